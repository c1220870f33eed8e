"""What the paper holds, and its outline in the project, the window and the command line."""

import re
from dataclasses import replace

import docx
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication
from support import simulate
from word_files import assert_valid, cells, table_under, text_of

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_desktop.document.document import Document
from halibut_desktop.export import FigureStyle, change_figure, export_paper
from halibut_desktop.export.paper import plan
from halibut_desktop.export.paper.sources import Sources
from halibut_desktop.export.word import fields
from halibut_desktop.figures.description import Figure, Guide
from halibut_desktop.views.common import messages
from halibut_desktop.views.exhibits import requests
from halibut_desktop.views.paper.outline_tree import OutlineTree, Place
from halibut_desktop.views.paper.paper_dialog import PaperDialog
from halibut_desktop.views.paper.refresh_commands import RefreshDialog
from halibut_engine import Part
from halibut_engine.formats.stored.project_file import sample_folders
from halibut_engine.project import edits
from halibut_engine.project.figure_changes import Card
from halibut_engine.project.outline import standard
from halibut_engine.project.registry import MODELS
from halibut_engine.settings.declaring import store_all

QUICK = FigureStyle(dpi=72)


@pytest.fixture(scope="module")
def advised():
    return engine.open_project("sample:greenland-halibut-advice")


@pytest.fixture(scope="module")
def small():
    project = simulate(n_years=12, n_ages=4, n_surveys=1)[0]
    project = edits.rename_run(project, project.run_names[0], "Fit")
    return project.with_result(engine.run(project))


def test_the_usual_paper_is_in_a_readers_order(advised, tmp_path):
    # Drawing is slow, so only the first figure is kept. tests/benchmarks/papers.py has them all.
    sources, entries = Sources(advised), plan.Plan(advised, ["SSM", "Advice"]).entries()
    drawn = [e.card for e in entries if e.card and isinstance(sources.item(e.card).content, Figure)]
    usual_paper = tmp_path / "p.docx"
    export_paper(advised.with_paper(left_out=drawn[1:]), None, usual_paper, style=QUICK)
    assert_valid(usual_paper)
    document, text = docx.Document(usual_paper), text_of(usual_paper)
    assert [one.text for one in document.paragraphs if one.style.name == "Heading 1"] == [
        *("Status and advice", "Data", "Methods", "Results", "Checks", "Comparison of runs"),
        *("References", "Appendix"),
    ]
    fit, advice = advised.result("SSM"), advised.result("Advice").statistics["advised_catch"]
    assert text.index(f"should not exceed {advice:,.0f} t") < text.index("Contents")
    assert text.index(fit.fingerprint) > text.rindex("Appendix")
    assert "Regular et al. (2017)" in text and "NAFO SCR Doc. 17-010." in text
    last, row = fit.tables["summary"].iloc[-1], cells(table_under(document, "Summary of the"))[-1]
    assert f"{last.ssb:,.0f} | {last.ssb_low:,.0f}–{last.ssb_high:,.0f}" in " | ".join(row)
    captions = [one.text for one in document.paragraphs if one.style.name == "Caption"]
    for kind, count in (("Figure", len(document.inline_shapes)), ("Table", len(document.tables))):
        own = [text for text in captions if text.startswith(kind)]
        numbers = [int(found[1]) for text in own if (found := re.match(r"\w+ (\d+)\.", text))]
        assert len(own) == count and numbers == list(range(1, len(numbers) + 1))
    assert not document.settings.element.xpath("w:updateFields")  # Word would ask a question


def test_every_sample_run_has_its_methods():
    kinds = set()
    for name in sample_folders():
        project = engine.open_project(f"sample:{name}")
        for run in {run.model: run for run in project.runs}.values():
            said = MODELS[run.model].methods(store_all(project.describe(run), project.values(run)))
            assert all(one.endswith(".") and "None" not in one for one in said.paragraphs)
            kinds.add(run.model)
    assert len(kinds) >= 10 and all(model.methods for model in MODELS.values())


@pytest.mark.parametrize(
    ("model", "settings", "words"),
    [
        ("ssm", {"natural_mortality": 0.31}, "(M) is 0.31 per year"),
        ("ssm", {"correlated_process": True}, "AR(1) over ages and years"),
        ("ssm", {"sd_process": 0.05}, "Process error SD = 0.05"),
        ("sam", {"recruitment": "Ricker"}, "around a Ricker curve"),
        ("sam", {"f_correlation": "parallel"}, "almost parallel"),
        ("sam", {"multiplier_years": "1995"}, "true catch in 1995"),
        ("xsa", {"shrinkage_years": 0, "shrinkage_ages": 0}, "F is not shrunk"),
        ("adapt", {"bootstrap": 50}, "50 bootstrap refits"),
        ("forecast", {"recruitment": "resampled"}, "are the medians"),
        ("eqsim", {"autocorrelated": False}, "deviations are independent"),
    ],
)
def test_the_methods_follow_the_settings(small, model, settings, words):
    def said(given):
        project = small.with_run("Other", given, model=model)
        run = project.find_run("Other")
        stored = store_all(project.describe(run), project.values(run))
        return " ".join(MODELS[model].methods(stored).paragraphs)

    assert words in said(settings) and words not in said({})


def test_doubts_come_first_and_nothing_is_dropped_silently(small, tmp_path):
    parts = [Part("text", "<b>{{Fit: nothing}}"), Part.of_card("Fit", "Retrospective")]
    bad = replace(small.result("Fit"), converged=False, caveats=("All assumed.",))
    remarks = export_paper(small.with_paper(parts=parts), bad, path := tmp_path / "p.docx")
    first = text_of(path).split("\n")[2]
    assert first.startswith("Fit HAS NOT CONVERGED") and first.endswith("All assumed.")
    assert 'no number "nothing"' in remarks[0] and "“Retrospective” is not in" in remarks[1]
    assert "<b>{{Fit: nothing}}" in text_of(path) and "is missing here" in text_of(path)


@pytest.mark.parametrize("name", ["p.halibut", ""])
def test_the_outline_is_stored_and_follows_a_renamed_run(small, tmp_path, name):
    parts = [
        standard("data"),
        Part("text", "Ünï {{Fit: ssb}}"),
        Part.of_card("Fit", "N at age", "N"),
    ]
    left_out = [Card("passage", ("Fit",), "Data")]
    project = small.with_paper(title="T", runs=["Fit"], parts=parts, left_out=left_out)
    project = edits.rename_run(project, "Fit", "Final")
    engine.save_project(project, tmp_path / name)
    paper = engine.open_project(tmp_path / name).paper
    assert paper == project.paper and paper.parts[1].text == "Ünï {{Final: ssb}}"
    assert paper.runs == paper.parts[2].card.runs == paper.left_out[0].runs == ("Final",)
    with pytest.raises(engine.InputError, match="no run named"):
        small.with_paper(runs=["Gone"])


def test_the_command_line_edits_the_outline(small, tmp_path, capsys):
    engine.save_project(small, path := tmp_path / "p.halibut")
    flags = ["--title", "Cod", "--add-text", "Mine.", "--add-card", "Fit", "Selectivity"]
    assert main(["paper", str(path), *flags, "--after", "data"]) == 0
    assert main(["paper", str(path), "--remove", "1"]) == 0
    assert "1  Data [data]\n  2    Mine.\n  3    Selectivity (Fit)" in capsys.readouterr().out
    assert engine.open_project(path).paper.title == "Cod"
    assert main(["paper", str(path), "--add-card", "Fit", "Selectivty"]) == 2
    assert "Did you mean Selectivity?" in capsys.readouterr().err


def test_the_window_edits_the_outline_and_undoes_it(app, small, qtbot):
    app.window.show_document(document := Document(small))
    asked, selectivity = requests.of(document), Card.of_runs("Fit", "Selectivity")
    for _ in range(2):
        asked.paper_wanted.emit(selectivity)
    asked.number_wanted.emit("Fit", "ssb")
    app.do("show_paper")
    page = app.workspace.paper_page
    qtbot.keyClicks(page.front.fields["title"], "Cod\r")
    page.tree.go_to(Place(0))
    page.add(Part("text"))
    qtbot.keyClicks(page.editor.text, "SSB is ")
    page.editor.text.paste()
    page.buttons["up"].click()
    trends = Card("passage", ("Fit",), "Trends")
    page.tree.item_at(Place(4, trends)).setCheckState(0, Qt.CheckState.Unchecked)
    paper = document.project.paper
    assert (paper.title, paper.parts[0].text) == ("Cod", "SSB is {{Fit: ssb}}")
    assert [one.section or one.card for one in paper.parts[4:7]] == [
        "results",
        selectivity,
        "checks",
    ]
    assert trends not in [one.card for one in plan.Plan(document.project, ["Fit"]).entries()]
    while document.history.canUndo():
        document.history.undo()
    assert document.project.paper == small.paper
    assert page.tree.topLevelItemCount() == len(small.paper.parts) + 1


def test_the_window_writes_and_refreshes_a_copied_number(app, small, tmp_path, monkeypatch):
    monkeypatch.setattr(messages, "offer", lambda _, text, *__: app.told.append(text))
    app.window.show_document(document := Document(small.with_paper(parts=[standard("methods")])))
    app.do("paper")
    dialog = app.window.findChild(PaperDialog)
    assert "Fit has not had these checks: retrospective" in dialog.checks.text()
    app.answers.append(path := tmp_path / "p.docx")
    dialog.go.click()
    app.settle()

    column = list(small.result("Fit").tables["summary"]).index("ssb")
    requests.of(document).cell_wanted.emit(Card.of_runs("Fit", "Table: Summary"), 3, column)
    copied = QApplication.clipboard().mimeData()
    rtf = next(copied.data(one) for one in copied.formats() if "rtf" in one or "Rich" in one)
    code, shown = re.search(r"fldinst{ (.+) }}{\\fldrslt{(.+?)}", bytes(rtf).decode()).groups()
    paper = docx.Document(path)
    paper.add_paragraph("Pasted: ")._p.extend(fields.field_runs(code, shown))
    paper.save(path)
    document.edit("", document.project.with_run("Fit", {"natural_mortality": 0.3}))
    app.do("refresh_paper", [path])
    old, new = (one.result("Fit").tables["summary"]["ssb"][3] for one in (small, document.project))
    assert shown == copied.text() == f"{old:,.0f}" and f"Pasted: {new:,.0f}" in text_of(path)
    assert "(M) is 0.3 per year" in text_of(path) and app.state != "out of date"
    assert f"{shown} → {new:,.0f}" in app.window.findChild(RefreshDialog).log.toPlainText()


@pytest.fixture(scope="module")
def jumping():
    """Few fish were mature in the last year, so the forecast's mean maturity lifts SSB."""
    project = simulate(n_years=12, n_ages=4, n_surveys=1)[0]
    maturity = project.table("maturity")
    maturity.loc[2001] *= 0.25
    project = project.with_table("maturity", maturity).with_run("SSM", {"last_year": 2001})
    project = project.with_result(fit := engine.run(project))
    last = fit.tables["summary"]["ssb"].iloc[-1]
    points = {"framework": "ices", "blim": 1.2 * last, "btrigger": 20 * last, "fmsy": 0.3}
    project = project.with_definitions(points)
    project = project.with_run("Advice", {"iterations": 100}, model="forecast")
    return project.with_result(engine.run(project, "Advice"))


def test_a_forecast_status_does_not_hide_that_the_last_estimate_is_below_the_limit(jumping):
    said = Sources(jumping).item(Card("passage", ("Advice",), "Status")).content.text
    last = jumping.result("SSM").tables["summary"].iloc[-1]
    assert f"SSB in {last.year + 1:.0f} is forecast at" in said
    assert f"for {last.year:.0f}, is {last.ssb:,.0f} t, below Blim" in said
    numbers = jumping.result("Advice").tables["forecast_inputs"]["n"].to_numpy()
    weights = jumping.stock.get("stock_weights") or jumping.stock.get("catch_weights")
    unchanged = numbers @ (weights.block([2001]) * jumping.stock.get("maturity").block([2001]))[0]
    assert f"With those of {last.year:.0f}, it would be {unchanged:,.0f} t." in said


def test_the_paper_uses_the_readers_names_and_tells_reference_lines_apart(jumping):
    def content(kind, title):
        return Sources(jumping).item(Card(kind, ("Advice",), title)).content

    notes = content("passage", "Notes").text
    assert "no TAC for" in notes and "past_tacs" not in notes
    assert "ICES" in content("listing", "Settings").frame[2].tolist()
    layers = [one for panel in content("run", "All options").panels for one in panel.layers]
    assert len({one.colour for one in layers if isinstance(one, Guide)}) == 3


def test_a_retitled_figure_is_added_from_its_dialog_under_its_new_title(app, small):
    app.window.show_document(
        Document(change_figure(small, "Fit", "Selectivity", {"title": "Dome"}))
    )
    app.workspace.tree.go_to(small.find_run("Fit").identity)
    card = app.show("Summary", "Selectivity")
    card.enlarge()
    card.dialog.card.buttons["add-to-paper"].click()
    assert card.dialog.said.text().startswith("Added to the paper")
    card.dialog.accept()
    app.do("show_paper")
    assert app.window.findChild(OutlineTree).findItems("Dome  (Fit)", Qt.MatchExactly)
