"""A saved fit, from the drop to the verdict."""

from support import shared

from halibut_desktop.views.data.import_dialog import ImportDialog


def test_a_dropped_fit_is_repeated_after_one_click(app):
    app.open(shared("data/r-objects/north-sea-saithe-2025.RData"))
    dialog = app.window.findChild(ImportDialog)
    app.qtbot.waitUntil(dialog.import_button.isEnabled)
    assert 'the run "SAM". Its result will be compared' in dialog.run_made.text()
    dialog.import_button.click()
    app.settle()
    status = app.workspace.run_page.status
    app.qtbot.waitUntil(lambda: "It agrees with the imported fit to" in status.text())
    assert app.workspace.current_run.name == "SAM" and app.asked == []
