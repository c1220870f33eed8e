"""The yearly cycle in the window."""

from dataclasses import replace

import docx
from PySide6.QtCore import Qt

from halibut_desktop.figures.cards import pages_of
from halibut_desktop.views.shell.places import Accepted, Page
from halibut_engine.project.figure_changes import Card

SAMPLE = "sample:greenland-halibut-advice"


def test_a_new_survey_number_gives_the_advice_and_its_sheet_in_five_clicks(app, tmp_path):
    app.open(SAMPLE)
    tree, bar, clicks = app.workspace.tree, app.window.menus.toolbar, []
    before = app.document.project.result("Advice").statistics["advised_catch"]

    def click(widget, rectangle):
        clicks.append(widget)
        app.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, pos=rectangle.center())
        app.settle()

    def press(action):
        button = bar.widgetForAction(app.window.menus.actions[action])
        click(button, button.rect())

    (item,) = tree.findItems("Survey EU_SUMR_3M", Qt.MatchFlag.MatchRecursive)
    click(tree.viewport(), tree.visualItemRect(item))
    app.qtbot.wait(20)
    cell = app.grid.visualRect(app.grid.grid_model.index(len(app.grid.table.years) - 1, 4))
    assert app.grid.viewport().rect().contains(cell)
    click(app.grid.viewport(), cell)
    app.type("25")
    press("advise")
    advised = app.workspace.run_page.run.result.statistics["advised_catch"]
    assert advised > 1.01 * before and f"{advised:,.0f} t" in app.workspace.run_page.status.text()
    app.answers.append(tmp_path / "sheet.docx")
    press("advice_sheet")
    assert len(clicks) + len(app.asked) == 5 and not app.told  # the last is Save
    sheet = docx.Document(tmp_path / "sheet.docx").element.xml
    assert f"{advised:,.0f}" in sheet and "The advice for 2016 was" in sheet


def test_advice_offers_a_body_that_was_chosen_after_the_first_forecast(app):
    app.open(SAMPLE)
    document, page = app.document, app.workspace.run_page
    plain = document.project.with_run("Advice", {"iterations": 100})
    defined = {key: one for key, one in plain.definitions.items() if key != "framework"}
    document.edit("no body", replace(plain, definitions=defined))
    app.do("advise")
    assert "choose an Advice body" in page.standing.text()
    document.edit("a body", document.project.with_definitions({"framework": "nafo"}))
    app.do("show_definitions")
    defining = app.workspace.definitions_page
    assert "Advice:\nNo advice body" in defining.differences.toPlainText()
    defining.follow.click()
    assert document.project.values(document.project.find_run("Advice"))["framework"] == "nafo"
    app.do("undo")
    app.do("advise", "Only catch options")
    assert app.workspace.shown().tab == "Catch options"
    app.do("advise", "Follow NAFO")
    assert page.run.result.settings["framework"] == "nafo"
    assert app.workspace.shown().tab == "Advice" and "Advice body" not in page.standing.text()


def test_accepted_runs_outlast_undo_and_are_released_only_on_purpose(app):
    app.open(SAMPLE)
    document, workspace = app.document, app.workspace
    document.edit("describe", document.project.with_definitions({"blim_basis": "Made up"}))
    app.do("accept")
    frozen = document.project.accepted[-1]
    assert workspace.tree.place == Accepted("SSM to 2015") and workspace.source.project is frozen
    assert document.modified and not app.window.menus.actions["delete_runs"].isEnabled()
    app.do("undo")
    assert frozen.definitions["blim_basis"] != document.project.definitions["blim_basis"]

    app.do("add_next_year")
    assert app.grid.table.years[app.grid.currentIndex().row()] == 2016
    app.qtbot.waitUntil(
        lambda: app.grid.viewport().rect().contains(app.grid.visualRect(app.grid.currentIndex()))
    )
    waiting = len(workspace.new_year.to_do)
    app.type("15000")
    assert len(workspace.new_year.to_do) == waiting - 1
    assert document.project.accepted[-1] is frozen

    for name in frozen.run_names:
        workspace.tree.go_to(Accepted(name))
        for exhibit in pages_of(frozen, Card.of_runs(name))["Frozen inputs"]:
            assert "2016" not in exhibit.build().frame.iloc[:, 0].tolist()
    app.do("release", "Keep it")
    assert document.project.accepted[-1] is frozen
    app.do("release", "Release")
    assert "SSM to 2015" not in document.project.accepted_names
    app.do("undo")
    assert document.project.accepted[-1] is frozen
    app.do("show_history")
    assert workspace.tree.place is Page.HISTORY


def test_the_bridge_runs_in_the_background_and_turns_to_its_page(app):
    app.open(SAMPLE)
    app.document.edit("fewer draws", app.document.project.with_run("Advice", {"iterations": 100}))
    app.do("accept")
    app.document.edit("lower F", app.document.project.with_definitions({"ftarget": 0.1}))
    app.do("bridge")
    assert app.workspace.shown().tab == "Bridge"
    app.show("Bridge", "Table: Bridge")
    rows = app.workspace.run_page.run.result.tables["bridge"]
    assert rows["step"].tolist() == ["Accepted: SSM to 2015", "Reference points: Ftarget"]
    assert rows["advised_catch_step"][1] < 0
