"""Checking, comparing and sweeping runs, from the window and the command line."""

import json

import pytest
from on_screen import assert_shows
from PySide6.QtCore import QUrl
from PySide6.QtWidgets import QDialog
from support import simulate

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_desktop.figures.description import Line


@pytest.fixture
def file(tmp_path):
    project = simulate(16, 5)[0].with_run("<b>SAM", model="sam")
    engine.save_project(project, tmp_path / "p.halibut")
    return str(tmp_path / "p.halibut")


def dialog_of(app, action):
    app.do(action)
    return next(one for one in app.window.findChildren(QDialog) if one.isVisible())


def every_exhibit(app, page, section=None):
    for slot in page.cards.slots:
        if section in (None, slot.section) and not slot.exhibit.is_table:
            card = app.show(slot.section, slot.exhibit.title, page)
            assert_shows(card, card.content)


def test_one_click_fits_checks_and_links_each_line_to_its_plot(app, file, one_thread):
    app.open(file)
    page = app.workspace.run_page
    page.check_button.click()
    app.settle()
    assert page.exhibits.title == "Check of this fit"
    report = app.show("Diagnostics", "Check of this fit").report
    assert report.toPlainText().count("Threshold:") == 9
    reached = []
    for link in range(9):
        report.anchorClicked.emit(QUrl(f"#{link}"))
        reached.append(page.exhibits.title)
    assert reached[1:5] == [
        "Jitter",
        "Retrospective",
        "Leave one survey out",
        "Profile: Natural mortality",
    ]
    assert len(set(reached)) == 9
    every_exhibit(app, page.exhibits, "Diagnostics")


def test_checks_wait_their_turn_and_a_refusal_keeps_the_fit(app, file):
    app.open(file)
    for action in ("check_fit:hindcast", "check_fit:leave_one_out"):
        app.window.menus.actions[action].trigger()
    app.settle()
    dialog = dialog_of(app, "choose_checks:profile")
    dialog.target.setCurrentIndex(dialog.target.findData("sd_recruitment"))
    dialog.values.setText("0.2 x")
    dialog.accept()
    assert '"x"' in dialog.problem.text()
    dialog.values.setText("0.2 0.4 0.6")
    dialog.accept()
    app.settle()
    app.do("run_retrospective", "40")
    assert "peels" in app.told[-1]
    result = app.workspace.current_run.result
    assert {"mase", "leave_one_out"} <= set(result.tables)
    assert result.tables["profile"]["value"].tolist() == [0.2, 0.4, 0.6]
    assert app.state in ("done", "warning")


def test_a_sweep_runs_and_is_compared_and_can_be_undone(app, file):
    app.open(file)
    dialog = dialog_of(app, "sweep")
    dialog.rows[0][1].setText("0.1, 0.3")
    dialog.accept()
    app.settle()
    page = app.workspace.comparison_page
    assert page.isVisible()
    app.workspace.tree.select([run.identity for run in app.document.project.runs])
    assert page.status.text() == "Not run: SSM, <b>SAM."
    page.run_button.click()
    app.settle()
    every_exhibit(app, page.exhibits)
    app.document.edit("change", app.document.project.with_run("SSM", {"sd_landings": 0.2}))
    card = app.show("Trends", "Recruitment, biomass and F", page.exhibits)
    labels = [line.label for line in card.figure.figure.panels[0].layers]
    assert labels[:3] == ["SSM (out of date)", "<b>SAM", "SSM natural_mortality=0.1"]
    assert "OUT OF DATE" in card.caution
    app.do("undo")
    app.do("undo")
    assert app.document.project.run_names == ["SSM", "<b>SAM"]


def test_refit_as_i_edit_shows_the_fit_before_as_a_ghost(app, file):
    app.open(file)
    app.do("live")
    before = app.workspace.current_run.result.tables["summary"]["recruitment"].tolist()
    app.workspace.tree.go_to("survey_S1")
    app.grid.setCurrentIndex(app.grid.model().index(16, 0))
    app.type("900")
    app.settle()
    assert app.document.is_current(app.workspace.current_run)
    view = app.workspace.live_fit.exhibits
    app.qtbot.waitUntil(lambda: view.is_complete)
    now, ghost = (one for one in view.figure.figure.panels[0].layers if isinstance(one, Line))
    assert (ghost.label, ghost.y.tolist()) == ("Previous fit", before)
    assert now.y[-1] > 1.2 * before[-1]


def test_keys_are_edited_in_grids(app, file):
    app.open(file)
    app.workspace.tree.go_to(app.document.project.runs[1].identity)
    dialog = dialog_of(app, "edit_keys")
    dialog.cells["survey.S2.sd_keys"][2].setText("two")
    dialog.accept()
    assert dialog.problem.text().startswith("Observation SDs, S2, age 3: a key is a whole number")
    dialog.cells["survey.S2.sd_keys"][2].setText("1")
    dialog.accept()
    settings = app.workspace.current_run.settings
    assert settings["survey.S2.sd_keys"] == [2, 2, 1, 2, 2]
    assert settings["survey.S1.sd_keys"] == [1] * 5


def test_a_blank_key_table_is_filled_in_and_emptied_again(app, file):
    app.open(file)
    app.workspace.tree.go_to(app.document.project.runs[1].identity)
    for key, expected in (("0", [0, -1, -1, -1, -1]), ("-1", None)):
        dialog = dialog_of(app, "edit_keys")
        assert "survey.S1.correlation_keys" not in dialog.cells  # its errors are independent
        dialog.cells["survey.S1.power_keys"][0].setText(key)
        dialog.accept()
        settings = app.workspace.current_run.settings
        assert settings.get("survey.S1.power_keys") == expected
        assert "survey.S2.power_keys" not in settings


def test_a_new_forecast_builds_on_the_assessment_shown(app, file):
    app.open(file)
    app.workspace.tree.go_to(app.document.project.runs[1].identity)
    app.do("new_run:forecast")
    assert app.workspace.current_run.settings == {"assessment": "<b>SAM"}


def test_the_command_line(file, capsys, tmp_path):
    flags = [
        "--only",
        "profile",
        "hindcast",
        "--profile",
        "q:S1:2",
        "--profile",
        "sd_landings=0.1,0.2",
    ]
    assert main(["diagnose", file, *flags, "--save"]) == 0
    assert "Threshold: MASE under 1" in capsys.readouterr().out
    assert len(engine.open_project(file).result("SSM").tables["profile"]) == 11
    assert main(["compare", file, "SSM", "<b>SAM", "--json"]) == 0
    statistics = json.loads(capsys.readouterr().out)["statistics"]
    assert [(row["model"], row["delta_aic"]) for row in statistics] == [
        ("ssm", None),
        ("sam", None),
    ]
    varied = ["--vary", "survey.S1.sd_groups=1-2,3+;1+", "--xlsx", str(tmp_path / "s.xlsx")]
    assert main(["sweep", file, *varied, "--save"]) == 0
    assert "Differences in settings" in capsys.readouterr().out
    assert engine.open_project(file).result("SSM survey.S1.sd_groups=1-2, 3+").converged
    assert main(["compare", file, "SSM"]) == 2
