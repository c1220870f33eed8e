"""The Overview, the guide to the models, the tree, and the form's marks and search."""

from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication
from support import shared

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_desktop.document.document import Document
from halibut_desktop.figures.reference_lines import guides
from halibut_desktop.views.common import icons, messages, theme
from halibut_desktop.views.data.import_dialog import ImportDialog
from halibut_desktop.views.runs.run_about import RunAbout
from halibut_desktop.views.shell.main_window import MainWindow
from halibut_desktop.views.shell.places import Group, Page
from halibut_engine.management.rules.reference_points import points_of

VPA, ADVICE = "sample:greenland-halibut-2007", "sample:greenland-halibut-advice"
CTRL, LEFT = Qt.KeyboardModifier.ControlModifier, Qt.MouseButton.LeftButton


def states(app):
    app.workspace.tree.go_to(Page.OVERVIEW)
    return {title: row.step.state.value for title, row in app.workspace.overview.steps.rows.items()}


def press_step(app, title):
    app.workspace.tree.go_to(Page.OVERVIEW)
    app.workspace.overview.steps.rows[title].button.click()
    app.settle()


def test_a_new_stock_is_led_from_its_first_fit_to_catch_options(app):
    bare = replace(engine.open_project(VPA), runs=()).with_run("SSM")
    app.window.show_document(Document(bare))
    overview = app.workspace.overview
    assert overview.isVisible() and overview.guide.isVisible()
    assert "scal" not in overview.guide.buttons
    assert not overview.steps.rows["Checks"].button.isEnabled()
    overview.guide.buttons["xsa"].click()
    app.settle()
    assert app.document.project.run_names == ["XSA"] and app.workspace.run_page.isVisible()
    assert states(app)["Fit"] in ("done", "warning") and states(app)["Advice"] == "not run"
    assert overview.card.isVisible() and not overview.guide.isVisible()
    for _ in range(2):
        app.do("catch_options")
    assert app.document.project.run_names == ["XSA", "Catch options"] and app.state != "not run"

    app.do("accept", None)
    assert "no advice body" in app.asked[-1] and not app.document.project.accepted
    app.do("accept", "Accept only the assessment")
    assert app.document.project.accepted_names == ["XSA to 2007"] and not app.told


def test_one_click_leads_from_a_fit_to_its_own_mse(app, monkeypatch):
    app.open("sample:greenland-halibut-2015")
    workspace, started = app.workspace, []
    monkeypatch.setattr(workspace.run_jobs, "start", started.append)
    for source, name in (("M1_O4", "MSE"), ("M1_O1", "MSE 2"), ("M1_O1", "MSE 2")):
        workspace.tree.go_to(app.document.project.find_run(source).identity)
        app.do("evaluate")
        run = workspace.run_page.run
        assert (run.name, run.settings["assessment"]) == (name, source)
    assert started == [run.identity]


def test_the_overview_shows_no_advice_that_is_out_of_date(app):
    app.open(ADVICE)
    overview, shown = app.workspace.overview, []
    overview.headlines.show_headlines = shown.append
    advised = app.document.project.result("Advice").statistics["advised_catch"]
    app.document.edit("M", app.document.project.with_run("SSM", {"natural_mortality": 0.2}))
    assert states(app)["Fit"] == states(app)["Advice"] == "out of date"
    assert "OUT OF DATE" in overview.caution.text()
    assert "advised_catch" not in [one.key for one in shown[-1]]
    app.do("undo")
    assert shown[-1][-1].value == pytest.approx(advised) and not overview.caution.isVisible()
    press_step(app, "Advice")
    assert app.workspace.run_page.run.name == "Advice"


def test_words_are_taken_when_typed_and_never_by_merely_looking(app):
    app.open(ADVICE)
    tree, before = app.workspace.tree, app.document.project
    for place in [*Page, *(run.identity for run in before.runs), before.runs[0].identity]:
        tree.go_to(place)
    assert app.workspace.project_page.description.toPlainText() == before.description
    assert app.document.project is before
    about = app.window.findChild(RunAbout)
    about.notes_button.click()
    app.qtbot.keyClicks(about.notes, "Ask <b>Ana</b>")
    tree.go_to(before.runs[1].identity)
    assert [run.notes for run in app.document.project.runs] == ["Ask <b>Ana</b>", ""]
    assert "&lt;b&gt;Ana" in tree.item(before.runs[0].identity).toolTip(0)
    assert all(map(app.document.is_current, app.document.project.runs))
    app.do("undo")
    assert app.document.project == before


def test_undoing_a_new_year_closes_its_list(app):
    app.open(ADVICE)
    app.do("add_next_year")
    assert app.workspace.new_year.isVisible()
    app.do("undo")
    assert not app.workspace.new_year.isVisible()


def test_the_tree_filters_and_regroups_and_shows_one_page_for_a_click(app, monkeypatch):
    app.open(VPA)
    tree, project, shown = app.workspace.tree, app.document.project, []
    identity = {run.name: run.identity for run in project.runs}
    app.workspace.refreshed.connect(lambda: shown.append(tree.place))
    row = tree.visualItemRect(tree.item(identity["NFT2"]))
    app.qtbot.mouseClick(tree.viewport(), LEFT, pos=row.center())
    app.qtbot.keyClick(tree, Qt.Key.Key_Up)
    assert shown == [identity["NFT2"], identity["NFT1"]]

    tree.filter.setText("adapt WEIGHT")
    assert [name for name, one in identity.items() if not tree.item(one).isHidden()] == [
        "NFT1",
        "NFT2",
    ]
    tree.filter.setText("no such thing")
    assert tree.nothing.isVisible() and tree.place == identity["NFT1"]
    old, new = (Group(Page.ASSESSMENTS, name) for name in ("ADAPT runs", "Gavaris"))
    tree.go_to(old)
    assert [run.name for run in app.workspace.chosen_runs()] == ["NFT1", "NFT2", "B-ADAPT"]
    monkeypatch.setattr(messages, "ask_choice", app.answer)
    app.do("group_runs", "Gavaris")
    assert tree.place == new and tree.item(new).childCount() == 3
    arrow = QPoint(20, tree.visualItemRect(tree.item(new)).center().y())
    app.qtbot.mouseClick(tree.viewport(), LEFT, pos=arrow)
    app.document.edit("another run", app.document.project.with_run("More", model="xsa"))
    assert not tree.item(new).isExpanded()
    app.document.history.setIndex(0)
    assert app.document.project == project and tree.item(old).childCount() == 3


def test_the_form_marks_resets_and_searches_and_undo_works_in_a_field(app):
    app.open(VPA)
    form, before = app.workspace.run_page.form, app.document.project
    row = form.rows["natural_mortality"]
    assert not row.reset.isVisible()
    row.editor.setFocus()
    app.qtbot.waitUntil(row.editor.hasFocus)
    app.qtbot.keyClicks(row.editor, "0.3\r")
    assert row.reset.isVisible() and row.editor.property("changed")
    app.qtbot.keyClicks(row.editor, "5")
    app.qtbot.keyClick(row.editor, Qt.Key.Key_Z, CTRL)  # the typing
    assert row.editor.text() == "0.3"
    app.qtbot.keyClick(row.editor, Qt.Key.Key_Z, CTRL)  # the setting
    assert app.document.project == before and row.editor.text() == ""
    app.do("redo")
    row.reset.click()
    assert app.document.project == before

    def visible():
        return {key for key, one in form.rows.items() if one.isVisible()}

    form.search.setText("shrinkage_")
    assert visible() and all("shrinkage_" in key for key in visible())
    form.search.clear()
    form.only_changed.click()
    assert visible() == set(before.runs[0].settings)
    form.reset_all.click()
    assert app.document.project.runs[0].settings == {} and "first_year" in visible()
    app.do("undo")
    assert app.document.project == before


def test_fields_widen_and_show_their_whole_choice(app):
    app.open(ADVICE)
    app.workspace.tree.go_to(app.document.project.find_run("Advice").identity)
    form = app.workspace.run_page.form
    for group in form.headings:
        form.open_group(group)
    app.qtbot.wait(30)
    assert form.editors["framework"].currentText() == "auto: NAFO"
    for one in form.editors.values():
        if one.isVisible() and hasattr(one, "currentText"):
            assert one.fontMetrics().horizontalAdvance(one.currentText()) + 26 <= one.width()
    assert not form.reset_all.isEnabled()  # only its assessment is given, and that stays
    narrow = form.editors["seed"].width()
    form.setMinimumWidth(form.width() + 200)
    app.qtbot.waitUntil(lambda: form.editors["seed"].width() >= narrow + 90)


def test_the_window_starts_on_the_screen_with_room_for_its_title_bar(app):
    window = MainWindow()
    app.qtbot.addWidget(window)
    assert window.screen().availableGeometry().contains(window.geometry().adjusted(0, -30, 0, 0))
    app.open(ADVICE)
    least = app.window.minimumSizeHint()
    assert least.width() <= 1366 and least.height() <= 768 - 40 - 44  # a task bar, and the frame


def test_a_sam_folder_gives_only_its_own_run(app):
    app.window.files.import_paths([shared("data/sam/western-baltic-herring-fleets")])
    app.settle()
    dialog = app.window.findChild(ImportDialog)
    assert dialog.project.run_names == ["SAM"]
    dialog.reject()


def test_icons_follow_the_theme_and_text_stays_legible(qapp):
    def luminance(name):
        parts = QColor(name).getRgbF()[:3]
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in parts]
        return 0.05 + sum(w * c for w, c in zip((0.2126, 0.7152, 0.0722), linear, strict=True))

    for is_dark, name in ((1, "Dark"), (0, "Light")):
        theme.apply(name)
        drawn = icons.icon("add").pixmap(96, 96).toImage()
        assert drawn.pixelColor(48, 48) == QApplication.palette().text().color()
        pairs = [(a, b) for a in ("text", "quiet", "accent") for b in ("canvas", "surface", "tint")]
        for pair in [*pairs, ("white", "fill")]:
            low, high = sorted(luminance(theme.TOKENS[one][is_dark]) for one in pair)
            assert high / low >= 4.5, pair  # WCAG's level AA


def test_no_two_of_a_bodys_reference_lines_share_a_colour():
    keys = ("blim", "bpa", "btrigger", "bmsy", "fmsy", "fpa", "flim", "ftarget")
    lines = guides(points_of({key: at + 1.0 for at, key in enumerate(keys)}).values())
    assert len({one.colour for one in lines}) == len(keys)


def test_the_command_line_sets_and_lists_words_about_a_run(tmp_path, capsys):
    path = str(tmp_path / "stock.halibut")
    engine.save_project(engine.open_project(VPA), path)
    assert main(["about", path, "NFT2", "--notes", "Ask Ana", "--group", ""]) == 0
    assert set(engine.open_project(path).find_run("NFT2").about) == {"description", "notes"}
    capsys.readouterr()
    assert main(["list", path]) == main(["models", path]) == 0
    printed = capsys.readouterr().out
    assert "Notes: Ask Ana" in printed and "Group: XSA runs" in printed
    assert "Catch-at-length model: not with these data" in printed
