from PySide6.QtCore import Qt

from halibut_desktop.figures.pages import pages
from halibut_engine.data.table import Cell


def test_ticking_discards_renames_the_total(app):
    app.open()
    app.workspace.go_to_cell(Cell("landings", 1990))
    app.workspace.table_page.details.discards.click()
    assert app.grid.grid_model.headerData(0, Qt.Orientation.Horizontal) == "Catch"
    found = Qt.MatchFlag.MatchExactly | Qt.MatchFlag.MatchRecursive
    assert app.workspace.tree.findItems("Catch", found)
    assert not app.workspace.tree.findItems("Landings", found)

    app.do("run")
    project = app.document.project
    shown = pages(project.runs[0].result, project.stock)
    titles = [exhibit.title for exhibits in shown.values() for exhibit in exhibits]
    assert "Catch" in titles and not [title for title in titles if "andings" in title]
    assert shown["Fit"][0].build().panels[0].title == "Catch"

    app.do("undo")
    assert app.document.project.stock["landings"].title == "Landings"
