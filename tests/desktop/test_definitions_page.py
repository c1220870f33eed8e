"""Definitions, and settings that do not apply, in the real window."""

import pytest
from support import simulate

from halibut_desktop.document.document import Document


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
    assert page.message.text() == "This has changed the runs SSM, MSE."
    assert stock.state in ("done", "warning")
    assert "not 1-2" in show_run(stock, "XSA").differences.text()
    stock.do("show_definitions")
    page.follow.click()
    assert stock.state == "out of date" and page.differences.toPlainText() == ""
    stock.do("undo")
    stock.do("undo")
    assert stock.document.project.definitions == {} and stock.state in ("done", "warning")
    assert page.form.editors["fbar_ages"].text() == ""


def test_the_form_hides_what_does_not_apply_and_renames(stock):
    page = show_run(stock, "MSE")
    form = page.form
    form.open_group("Operating model Base")
    assert not form.editors["om.Base.steepness"].isVisible()
    form.changed.emit("om.Base.recruitment", "Beverton-Holt")
    assert form.editors["om.Base.steepness"].isVisible()
    enter(stock, form, "om.Base.steepness", "0.6")
    enter(stock, form, "operating_models", "Steep")
    form.open_group("Operating model Steep")
    assert form.editors["om.Steep.steepness"].text() == "0.6"
    form.changed.emit("om.Steep.recruitment", None)
    assert "om.Steep.steepness" in page.idle.text()
    page.clear_idle.click()
    assert page.run.settings == {"operating_models": ["Steep"]} and not page.idle.isVisible()
