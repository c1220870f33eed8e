"""Designing an evaluation in its grids, and the sliders' rough results."""

import re
from pathlib import Path

import pandas as pd
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QDialog, QMenu
from refits import changed
from support import shared_fit

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.project.accepting import with_live_twin
from halibut_engine.project.previewing import ROUGH_ITERATIONS, Previewer

TESTS = Path(__file__).parents[1]
QUICK = changed(procedure__M__rule="combined", iterations=150)


def opened(app, tmp_path, project, tab):
    if project.result(project.run_names[0]) is None:
        project = project.with_result(shared_fit(project, project.run_names[0]))
    engine.save_project(project, tmp_path / "stock.halibut")
    app.open(tmp_path / "stock.halibut")
    app.workspace.tree.go_to(app.document.project.find_run("MSE").identity)
    return turned_to(app, tab)


def turned_to(app, title):
    design = app.workspace.run_page.design
    design.show_tab(title)
    app.settle()
    return design.workbench.tab


def settings(app):
    return dict(app.document.project.find_run("MSE").settings)


def column_of(grid, heading):
    return [grid.horizontalHeaderItem(at).text() for at in range(grid.columnCount())].index(heading)


def cell(grid, name, heading):
    return grid.item(grid.names.index(name), column_of(grid, heading)).text()


def finish_typing(app, grid, text):
    editor = grid.indexWidget(grid.currentIndex())
    editor.selectAll()
    app.qtbot.keyClicks(editor, text + "\r")
    app.qtbot.wait(1)


def enter(app, grid, name, heading, text):
    """By the keyboard: a cell with options opens its menu, and any other its editor."""
    grid.setCurrentCell(grid.names.index(name), column_of(grid, heading))
    app.qtbot.keyClick(grid, Qt.Key.Key_F2)
    if menus := [one for one in grid.findChildren(QMenu) if one.isVisible()]:
        choose(menus[0], text)
    else:
        finish_typing(app, grid, text)


def choose(menu, text):
    menu.aboutToShow.emit()
    action = next(one for one in menu.actions() if one.text() == text)
    assert action.isEnabled()
    menu.hide()
    action.trigger()


def type_in(app, field, text):
    field.selectAll()
    app.qtbot.keyClicks(field, text + "\r")


def drag(slider, value):
    slider.setSliderDown(True)
    while slider.number != value:
        slider.setValue(slider.value() + (1 if slider.number < value else -1))


def wait_for_picture(app, tab, is_rough):
    def is_there():
        view = tab.preview.view
        return bool(view and view.is_rough == is_rough and not app.window.runner.jobs)

    app.qtbot.waitUntil(is_there, timeout=45_000)
    return tab.preview.view


def test_the_manual_goes_from_a_fit_to_a_scorecard(app):
    app.open("sample:greenland-halibut-advice")
    app.workspace.tree.go_to(app.document.project.find_run("SSM").identity)
    app.do("evaluate")
    app.document.edit("shorten", app.document.project.with_run("MSE", {"iterations": 100}))

    tab = turned_to(app, "Operating models")
    for name, effect in (
        ("Poor recruitment", "A period of poor or good recruitment"),
        ("Overrun", "Catch over or under the TAC"),
    ):
        tab.add.click()
        finish_typing(app, tab.grid, name)
        choose(tab.effects_menu, effect)
        if field := tab.fields.get(f"om.{name}.recruitment_years"):
            type_in(app, field, "2017-2024")
    enter(app, tab.grid, "Poor recruitment", "Weight", "0.5")
    enter(app, tab.grid, "Overrun", "Set", "robustness")
    assert cell(tab.grid, "Poor recruitment", "What it assumes") == "Recruits halved in 2017-2024"

    tab = turned_to(app, "Objectives")
    name = "Risk of a small catch"
    tab.add.click()
    finish_typing(app, tab.grid, name)
    for heading, text in (
        ("Quantity", "catch"),
        ("Summary", "probability"),
        ("Threshold", "5000"),
        ("Criterion", "0.2"),
    ):
        enter(app, tab.grid, name, heading, text)
    assert cell(tab.grid, name, "Criterion") == "≤ 0.2" and "below 5" in tab.definition.text()

    tab = turned_to(app, "Procedures")
    tab.add.click()
    dialog = tab.findChild(QDialog)
    dialog.grid.go_to("NAFO leaf")
    dialog.add.click()
    app.settle()
    drag(slider := tab.form.sliders["procedure.NAFO leaf.ftarget"], 0.12)
    slider.setSliderDown(False)
    app.settle()
    assert "0.12" in tab.formula.text()
    app.do("run")
    assert app.workspace.run_page.design.design_tab == ""

    manual, script = (TESTS.parent / "docs" / "mse.md").read_text("utf-8"), {}
    code = re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    exec(code.replace("design = {", 'design = {"iterations": 100,'), script)
    card = app.document.project.result("MSE").tables["scorecard"]
    pd.testing.assert_frame_equal(card, script["result"].tables["scorecard"])
    assert set(card["set"]) == {"reference", "robustness"} and name in set(card["name"])


def test_operating_models_are_arranged_and_every_step_is_undone(app, tmp_path):
    tab = opened(app, tmp_path, QUICK, "Operating models")
    before, buttons, bench = settings(app), tab.commands.buttons, app.workspace.run_page.design
    choose(tab.effects_menu, "Stock-recruit curve")
    curve = tab.fields["om.Base.recruitment"]
    curve.activated.emit(curve.findData("Beverton-Holt"))
    type_in(app, tab.fields["om.Base.steepness"], "0.6")
    buttons["Duplicate"].click()
    enter(app, tab.grid, "Base 2", "Name", "Base")
    assert "Choose another name" in bench.workbench.problem.text()
    assert cell(tab.grid, "Base 2", "Name") == "Base 2"
    enter(app, tab.grid, "Base 2", "Name", "<b>Low, late")
    buttons["Move up"].click()
    assert tab.grid.names == ["<b>Low, late", "Base"] and tab.grid.current == "<b>Low, late"
    assert cell(tab.grid, "<b>Low, late", "What it assumes").endswith("steepness 0.6")

    tab.removers["Stock-recruit curve"].click()
    choose(tab.effects_menu, "Another M, refitted")
    tab.fields["om.<b>Low, late.m_at_age"].item(0, 5).setText("0.4")
    assert settings(app)["om.<b>Low, late.m_at_age"] == [0.2] * 5 + [0.4]
    buttons["Delete"].click()
    buttons["Delete"].click()
    assert tab.grid.names == ["Base"] and "the only one" in bench.workbench.problem.text()

    tab.cross.click()
    dialog = tab.findChild(QDialog)
    dialog.factors[0].choice.setCurrentIndex(dialog.factors[0].choice.findData("steepness"))
    assert "steepness 0.7" in dialog.made.item(0, 1).text()
    dialog.factors[0].choice.setCurrentIndex(dialog.factors[0].choice.findData("m"))
    dialog.factors[1].grid.item(2, 0).setText("1.3")
    assert dialog.made.rowCount() == 2 * 3 - 1
    dialog.add.click()
    assert cell(tab.grid, "Base 2c", "What it assumes").count(";") == 2
    while app.document.history.canUndo():
        app.document.history.undo()
    assert settings(app) == before and cell(tab.grid, "Base", "What it assumes") == "As assessed"


def test_no_edit_of_one_procedure_changes_another(app, tmp_path):
    project = changed(QUICK, procedures="M,Heir", procedure__M__gamma=0.3)
    tab = opened(app, tmp_path, project, "Procedures")

    def heir():
        project = app.document.project
        values = project.values(project.find_run("MSE"))
        return [values[f"procedure.Heir.{key}"] for key in ("rule", "gamma", "mu")]

    type_in(app, tab.form.fields["procedure.M.mu"], "1.05")
    assert heir() == ["combined", 0.3, 1]
    enter(app, tab.grid, "M", "Kind", "ICES advice rule")
    assert heir() == ["combined", 0.3, 1] and "procedure.M.mu" not in settings(app)
    tab.commands.buttons["Delete"].click()
    assert heir() == ["combined", 0.3, 1] and tab.grid.names == ["Heir"]


def test_a_preset_is_edited_and_settings_that_cannot_run_stay_in_reach(app, tmp_path):
    tab = opened(app, tmp_path, QUICK, "Objectives")
    names, problem = tab.grid.names, app.workspace.run_page.design.workbench.problem
    enter(app, tab.grid, names[1], "Criterion", "40")
    assert "from 0 to 1" in problem.text() and tab.grid.names == names
    enter(app, tab.grid, names[1], "Criterion", "0.4")
    assert not problem.text() and cell(tab.grid, names[1], "Criterion") == "≤ 0.4"
    enter(app, tab.grid, names[0], "Name", "Where we end")
    assert tab.grid.names == ["Where we end", *names[1:]]
    assert cell(tab.grid, names[1], "Criterion") == "≤ 0.4"
    tab.choose_preset("ices")
    assert "needs Blim" in problem.text()
    tab.choose_preset("paper")
    assert tab.grid.names == names and cell(tab.grid, names[1], "Criterion") == "≤ 0.5"


def test_an_unfinished_objective_leaves_the_others_as_they_are(app, tmp_path):
    tab = opened(app, tmp_path, QUICK, "Objectives")
    grid, before, top = tab.grid, list(tab.grid.rows), tab.grid.mapTo(app.window, QPoint())
    tab.add.click()
    finish_typing(app, grid, "Mine")
    enter(app, grid, "Mine", "Quantity", "catch")
    enter(app, grid, "Mine", "Summary", "probability")
    app.qtbot.wait(1)
    assert cell(grid, "Mine", "Threshold") == "needed" and not cell(grid, "Mine", "Formula")
    assert grid.rows[:-1] == before and grid.mapTo(app.window, QPoint()) == top
    enter(app, grid, grid.names[1], "Criterion", "<20%")
    assert grid.rows[1][:-1] == before[1][:-1] and grid.rows[1][-1].text == "≤ 0.2"
    enter(app, grid, "Mine", "Threshold", "5000")
    assert cell(grid, "Mine", "Formula") == "P(catch<5000)"
    enter(app, grid, "Mine", "Years", "2900+")
    assert not cell(grid, "Mine", "Formula")


def test_known_catches_are_typed_by_year(app, tmp_path):
    tab = opened(app, tmp_path, changed(QUICK, known_catches=[900]), "Operating models")
    grid, first = tab.catches.grid, tab.design.source("Base").values["last_year"]
    assert [one.text for one in grid.rows[0]] == ["900", "", "", ""]
    grid.item(0, column_of(grid, str(first + 1))).setText("800")
    grid.item(0, 0).setText("950")
    assert settings(app)["known_catches"] == [950, 800]
    assert tab.catches.about.text().endswith(f"from {first + 2}.")
    grid.item(0, 3).setText("700")
    assert settings(app)["known_catches"] == [950, 800]
    assert "empty cell" in app.workspace.run_page.design.workbench.problem.text()


def test_an_evaluation_starts_straight_from_an_accepted_assessment(app):
    app.open("sample:greenland-halibut-advice")
    document, tree = app.document, app.workspace.tree
    points = {
        "framework": "ices",
        "fmsy": 0.1,
        "btrigger": 2 * document.project.definitions["blim"],
    }
    document.edit("ICES", document.project.with_definitions(points))
    tree.go_to(document.project.find_run("SSM").identity)
    app.do("accept")
    accepted, names = tree.place, document.project.run_names
    app.do("evaluate")
    assert document.project.run_names == [*names, "MSE"] and settings(app)["assessment"] == "SSM"
    assert document.project.result("MSE").settings["procedure.ICES.rule"] == "ICES"

    document.edit("later", document.project.with_run("SSM", {"first_year": 1980}))
    twinned, twin = with_live_twin(document.project, accepted.name)
    assert twinned.run_names[-1] == twin.name != "SSM" and twinned.is_current(twin.result)

    catch = document.project.table("catch_at_age")
    document.edit("revised", document.project.with_table("catch_at_age", 1.1 * catch))
    tree.go_to(accepted)
    app.do("evaluate", None)
    assert "changed since" in app.asked[-1] and document.project.run_names == [*names, "MSE"]


def test_a_drag_shows_rough_results_that_are_not_kept_and_is_one_edit(app, tmp_path):
    tab = opened(app, tmp_path, QUICK, "Procedures")
    tab.preview.switch.click()
    assert app.window.menus.actions["live"].isChecked()
    start, result = wait_for_picture(app, tab, False), app.document.project.result("MSE")
    drag(slider := tab.form.sliders["procedure.M.mu"], 1.05)
    rough = wait_for_picture(app, tab, True)
    assert tab.preview.status.text().startswith("Rough") and "1.05" in tab.formula.text()
    catches = [
        next(one.y[-1] for one in view.figure.panels[1].layers if one.label == "M")
        for view in (start, rough)
    ]
    assert rough.rows != start.rows and catches[1] > catches[0]
    assert app.document.project.result("MSE") is result and not app.document.history.count()
    slider.setSliderDown(False)
    assert wait_for_picture(app, tab, False).iterations == 150
    assert app.document.project.result("MSE").settings["procedure.M.mu"] == 1.05
    assert app.document.history.count() == 1 and tab.isVisible()
    app.do("undo")
    assert wait_for_picture(app, tab, False).rows == start.rows and slider.number == 1

    enter(app, tab.grid, "M", "Kind", "Hockey stick on B/BMSY")
    app.qtbot.wait(60)
    app.settle()
    assert "too slow" in tab.preview.status.text() and app.state == "out of date"


def test_a_rough_result_is_that_of_a_run_with_as_few_iterations():
    previewer = Previewer()
    project = changed(QUICK, procedures="M,Leaf", operating_models="Base,Poor")
    project = changed(project, procedure__Leaf__rule="NAFO leaf", om__Poor__recruitment_factor=0.5)
    for changes in ({}, {"procedure__M__mu": 0.95}, {"om__Poor__weight": 3}):
        project = changed(project, **changes)
        run = project.find_run("MSE")
        rough = previewer.rough(project, run, project.values(run), UNWATCHED)
        whole = engine.run(changed(project, iterations=ROUGH_ITERATIONS), "MSE")
        pd.testing.assert_frame_equal(rough.tables["scorecard"], whole.tables["scorecard"])
        assert not project.is_current(rough)


def test_a_stored_evaluation_opens_in_the_grids(app):
    app.open(TESTS / "stored" / "format-1-at-age.halibut")
    project = app.document.project
    runs = [one for one in project.runs if one.model == "mse"]
    assert runs
    for run in runs:
        app.workspace.tree.go_to(run.identity)
        table = run.result.tables["performance"]
        for title, column in (("Operating models", "om"), ("Procedures", "procedure")):
            assert turned_to(app, title).grid.names == table[column].unique().tolist()
        grid = turned_to(app, "Objectives").grid
        assert [row[1].text for row in grid.rows] == table["statistic"].unique().tolist()
    assert app.document.project == project
