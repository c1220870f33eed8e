"""Definitions, and settings that do not apply, in the real window."""

from dataclasses import replace

import pytest
from support import simulate

from halibut_desktop.document.document import Document
from halibut_engine.result import ALTERED


@pytest.fixture
def stock(app):
    project = simulate(14, 6)[0].with_run("XSA", model="xsa")
    app.window.show_document(Document(project.with_run("MSE", model="mse")))
    return app


def show_run(app, name):
    app.workspace.tree.go_to(app.document.project.find_run(name).identity)
    return app.workspace.run_page


def enter(app, form, key, text):
    form.editors[key].selectAll()
    app.qtbot.keyClicks(form.editors[key], text + "\r")


def test_defining_following_and_undoing(stock):
    show_run(stock, "XSA")
    stock.do("run")
    stock.do("show_definitions")
    page = stock.workspace.definitions_page
    enter(stock, page.form, "fbar_ages", "2-40")
    assert "must lie within" in page.message.text() and stock.document.project.definitions == {}
    enter(stock, page.form, "fbar_ages", "1-2")
    assert page.differences.toPlainText().startswith("XSA:")
    assert "fbar_ages" not in page.differences.toPlainText()
    assert page.message.text().startswith("This has changed the runs SSM, MSE. Exploitable ages")
    assert stock.state in ("done", "warning")
    assert "not 1-2" in show_run(stock, "XSA").differences.text()
    stock.do("show_definitions")
    page.follow.click()
    assert stock.state == "out of date" and "Mean F" not in page.differences.toPlainText()
    assert "Exploitable ages" in page.differences.toPlainText()  # XSA keeps those of its result
    stock.do("undo")
    stock.do("undo")
    assert stock.document.project.definitions == {} and stock.state in ("done", "warning")
    assert page.form.editors["fbar_ages"].text() == ""


def test_reference_points_and_past_tacs_are_typed_in_grids(stock):
    stock.do("show_definitions")
    page = stock.workspace.definitions_page
    page.form.changed.emit("framework", "dfo")
    page.points.setCurrentCell(page.points.keys.index("lrp"), 0)
    page.points.paste("400\t=Lowest SSB\n800\n")
    page.points.item(page.points.keys.index("usr"), 0).setText("300")
    assert "LRP is 400 t, and must be below USR" in page.message.text()
    page.past.setCurrentCell(page.past.years.index(2002), 0)
    page.past.paste("150\t140\n160")
    page.past.item(0, 0).setText("lots")
    assert "TACs, 1990" in page.message.text() and page.past.item(0, 0).text() == ""
    assert stock.document.project.definitions == {
        "framework": "dfo",
        "lrp": 400,
        "lrp_basis": "=Lowest SSB",
        "usr": 800,
        "past_tacs": ["2002:150", "2003:160"],
        "past_advice": ["2002:140"],
    }


def test_a_setting_without_effect_is_named_and_can_be_cleared(stock):
    stock.document.edit("edit", stock.document.project.with_run("MSE", {"om.Base.steepness": 0.6}))
    page = show_run(stock, "MSE")
    page.design.show_tab("Results")
    assert "steepness of Base" in page.idle.text()
    page.clear_idle.click()
    assert page.run.settings == {} and not page.idle.isVisible()


def test_a_survey_left_out_shows_everywhere(stock):
    show_run(stock, "XSA").form.changed.emit("survey.S2.use", "no")
    stock.do("show_definitions")
    page, tree = stock.workspace.definitions_page, stock.workspace.tree
    assert page.differences.toPlainText().startswith("XSA:\nIt does not fit Survey S2")
    assert not page.follow.isEnabled()
    page.form.changed.emit("survey.S2.use", "no")
    assert page.differences.toPlainText() == ""
    tree.go_to("survey_S2")
    assert tree.currentItem().text(0) == "Survey S2 (off)"
    assert stock.workspace.table_page.unused.isVisible()
    stock.do("undo")
    assert tree.currentItem().text(0) == "Survey S2"
    assert not stock.workspace.table_page.unused.isVisible()


def test_the_banner_gives_several_warnings_and_knows_an_altered_result(stock):
    page = show_run(stock, "XSA")
    stock.do("run")
    result = replace(page.run.result, warnings=("One. Why.", "Two.", "Three.", "Four."))
    stock.document.record_result(page.run.identity, result)
    assert page.status.text().endswith("4 warnings, the first 3 here:\n• One.\n• Two.\n• Three.")
    altered = stock.document.project.with_result(replace(result, fingerprint=ALTERED))
    stock.window.show_document(Document(altered))
    assert show_run(stock, "XSA").status.text().startswith("This result has been altered")
