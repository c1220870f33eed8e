import subprocess
import sys
from dataclasses import replace
from functools import reduce

import openpyxl
import pytest
from on_screen import assert_shows
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QLabel, QMenu
from support import ATLANTIC, SAMPLE, simulate

import halibut_engine as engine
from halibut_desktop.figures.pages import pages
from halibut_desktop.views.common import theme
from halibut_desktop.views.paper.workbook_dialog import WorkbookDialog
from halibut_engine.data.table import Cell
from halibut_engine.project import edits


def assert_every_kind_is_drawn(app, result, stock):
    """Every exhibit is built. Of those that differ only in a survey or fleet, one is drawn."""
    names = sorted({one.name for one in stock.tables if one.name}, key=len, reverse=True)
    for page, exhibits in pages(result, stock).items():
        kinds = {}
        for exhibit in exhibits:
            kind = reduce(lambda title, name: title.replace(name, ""), names, exhibit.title)
            kinds.setdefault(kind, (exhibit.title, exhibit.build()))
        for title, content in kinds.values():
            assert_shows(app.show(page, title), content)


def test_the_whole_journey(app, qtbot, tmp_path):
    qtbot.mouseClick(app.window.start_page.samples[SAMPLE], Qt.LeftButton)
    app.settle()
    assert app.state == "not run"
    qtbot.mouseClick(app.workspace.overview.steps.rows["Fit"].button, Qt.LeftButton)
    assert app.state == "running"
    app.settle()
    first = app.workspace.current_run.result
    assert (app.state, round(first.statistics["nll"], 2)) == ("done", 1133.43)

    app.workspace.go_to_cell(Cell("catch_at_age", 2010, 7))
    app.type("22000")
    assert app.document.project.table("catch_at_age").loc[2010, "7"] == 22000
    assert app.state == "out of date"
    app.do("run")
    assert app.state == "done"
    assert app.workspace.current_run.result.statistics["nll"] != first.statistics["nll"]

    app.do("undo")
    assert app.state == "done"
    assert app.workspace.current_run.result is first

    path = tmp_path / "flétan noir.halibut"
    app.do("save", path)
    assert not app.window.isWindowModified()
    app.do("close")
    app.open(path)
    assert app.state == "done"

    app.do("export", tmp_path / "results.xlsx")
    app.window.findChild(WorkbookDialog).go.click()
    app.settle()
    summary = openpyxl.load_workbook(tmp_path / "results.xlsx")["Summary"]
    assert summary["B5"].value == first.tables["summary"]["recruitment"][0]


def test_the_window_opens_without_the_heavy_libraries():
    script = (
        "import sys; from PySide6.QtWidgets import QApplication; import halibut_desktop.cli\n"
        "from halibut_desktop.views.shell.app import make_window\n"
        "app = QApplication([]); window = make_window(app); window.show()\n"
        "print([name for name in ('numba', 'scipy', 'pandas', 'pyqtgraph') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


@pytest.mark.parametrize("which", ["sample", "unconverged"])
def test_every_page_draws(app, tmp_path, sample, which):
    project = sample
    if which == "unconverged":
        project = simulate(16, 5)[0].with_run("SSM", {"max_iterations": 1, "survey.S2.use": False})
        project = project.with_table(
            "survey_B", project.table("landings").set_axis(["index"], axis=1)
        )
        project = replace(project, stock=project.stock.without_table("maturity"))
        theme.apply("Dark")
    result = engine.run(project, retro=2)
    engine.save_project(project.with_result(result), tmp_path / "p.halibut")
    app.open(tmp_path / "p.halibut")
    assert ("Not converged" in app.workspace.run_page.status.text()) == (which == "unconverged")
    assert_every_kind_is_drawn(app, result, project.stock)
    plots = app.workspace.table_page.plots
    for key in {project.stock[key].role: key for key in project.table_names[:6]}.values():
        app.workspace.tree.go_to(key)
        for at in range(plots.chooser.count()):
            plots.choose(plots.chooser.itemText(at))
            app.qtbot.waitUntil(lambda: plots.is_complete)
            assert plots.figure.panels


def test_a_bubble_shows_its_cohort_leads_to_its_cell_and_can_be_left_out(app, qtbot):
    app.open()
    app.do("run")

    def point_at():
        figure = app.show("Residuals", "Bubbles: Survey CAN_FALL_3LNO").figure
        panel = figure.panels[0]
        position = panel.pixel_of(1999, 1)
        move = QMouseEvent(
            QEvent.MouseMove,
            QPointF(position),
            QPointF(position),
            Qt.NoButton,
            Qt.NoButton,
            Qt.NoModifier,
        )
        QApplication.sendEvent(panel.viewport(), move)
        return figure, panel, position

    def choose_from_menu(text):
        figure, panel, position = point_at()
        panel.contextMenuEvent(QContextMenuEvent(QContextMenuEvent.Mouse, position, position))
        menu = next(menu for menu in figure.findChildren(QMenu) if menu.isVisible())
        next(action for action in menu.actions() if action.text() == text).trigger()
        menu.close()
        app.settle()

    figure, panel, position = point_at()
    assert "1999, age 1: observed 0.04" in figure.readout.text()
    assert panel.lit_points() == 10
    choose_from_menu("Leave out this observation and refit")
    run = app.workspace.current_run
    assert (app.state, run.result.statistics["observations"]) == ("done", 1287)
    assert run.settings["left_out"] == ["survey_CAN_FALL_3LNO:1999:1"]

    figure, panel, position = point_at()
    qtbot.mouseClick(panel.viewport(), Qt.LeftButton, pos=position)
    index = app.grid.currentIndex()
    assert app.grid.table.cell(index.row(), index.column()) == Cell("survey_CAN_FALL_3LNO", 1999, 1)
    assert index.data(Qt.FontRole).strikeOut()
    app.workspace.tree.go_to(run.identity)
    choose_from_menu("Put back this observation and refit")
    assert app.workspace.current_run.result.statistics["observations"] == 1288


def test_cancel_leaves_no_result(app, qtbot):
    app.open()
    qtbot.mouseClick(app.workspace.run_page.run_button, Qt.LeftButton)
    qtbot.mouseClick(app.workspace.run_page.run_button, Qt.LeftButton)
    app.window.runner.wait()
    qtbot.wait(20)
    assert app.state == "not run"


def test_a_result_that_arrives_after_an_edit_is_out_of_date(app):
    app.open()
    app.window.menus.actions["run"].trigger()
    renamed = edits.rename_run(app.document.project, "M1_O3", "base")
    app.document.edit("edit", renamed.with_run("base", {"sd_f": 0.3}))
    app.settle()
    assert (app.state, app.workspace.current_run.result.name) == ("out of date", "base")
    assert "Out of date" in app.workspace.run_page.status.text()


def test_settings_are_typed_checked_and_undone(app, qtbot):
    app.open()
    page = app.workspace.run_page
    field = page.form.editors["natural_mortality"]
    qtbot.keyClicks(field, "lots\r")
    assert "must be a number from 0 to 5" in page.problem.text()
    qtbot.keyClicks(field, "0.2")
    app.do("run")  # without Enter: what is being typed still counts
    assert app.workspace.current_run.result.statistics["nll"] == pytest.approx(1134.0477, abs=0.01)
    app.do("undo")
    assert (field.text(), field.placeholderText(), app.state) == (
        "",
        "from the table",
        "out of date",
    )


def test_new_duplicate_rename_and_delete_runs(app):
    app.open()
    names = app.document.project.run_names
    app.do("run")
    app.do("duplicate_run")
    assert (app.workspace.current_run.name, app.state) == ("M1_O3 copy", "done")
    app.do("rename_run", "M1_O1")
    assert "already a run named" in app.told[0]
    app.do("rename_run", "<b>A&B</b>")
    label = next(one for one in app.workspace.findChildren(QLabel) if one.text() == "<b>A&B</b>")
    assert label.textFormat() == Qt.PlainText
    app.do("delete_runs")
    app.do("new_run:ssm")
    assert app.document.project.run_names == [*names, "SSM"]
    for _ in range(4):
        app.do("undo")
    assert app.document.project.run_names == names


def test_a_data_error_stops_a_run_and_leads_to_its_cell(app):
    app.open()
    app.workspace.go_to_cell(Cell("maturity", 1980, 12))
    app.type("100")
    app.do("run")
    assert app.state == "failed"
    checks = app.workspace.checks
    app.workspace.tree.go_to("landings")
    assert checks.isVisible()
    checks.itemActivated.emit(checks.item(0))
    assert app.grid.currentIndex().data() == "100"


def test_a_retrospective_from_the_menu(app):
    app.open()
    app.do("run_retrospective", "2")
    assert app.workspace.run_page.exhibits.title == "Retrospective"


def test_two_rules_are_compared_in_the_window(app, qtbot):
    app.open()
    app.document.edit("shorten", app.document.project.with_run("MSE", {"iterations": 100}))
    app.workspace.tree.go_to(app.document.project.find_run("MSE").identity)
    page = app.workspace.run_page
    assert "2016-2020 are assumed" in page.caveat.text()
    for key, text in (
        ("operating_models", "OM1, OM10"),
        ("procedures", "Combined, Bolder"),
        ("procedure.Bolder.mu", "1"),
    ):
        if key.endswith("mu"):
            page.form.open_group("Procedure Bolder")
        page.form.editors[key].selectAll()
        qtbot.keyClicks(page.form.editors[key], text + "\r")
    app.do("run")
    result = app.workspace.current_run.result
    assert_every_kind_is_drawn(app, result, app.document.project.stock)

    listing = app.show("Performance", "Medians and risks").listing
    listing.filter.setText("mean catch 2025-2044")
    listing.copy(everything=True)
    headings, _, catches, caution = (
        line.split("\t") for line in QApplication.clipboard().text().splitlines()
    )
    assert headings[2:5] == ["Criterion", "OM1, Combined", "OM1, Bolder"]
    assert float(catches[3]) < float(catches[4])
    assert "assumed" in caution[0]
    app.document.edit("edit", app.document.project.with_run("M1_O4", {"sd_f": 0.3}))
    assert app.state == "out of date"


def test_warming_up_runs_every_kind_of_model(app):
    app.window.warm_up()
    app.settle()
    assert app.told == []
    assert app.window.notice.isHidden()


def test_the_atlantic_halibut_pages_draw_and_say_what_is_simulated(app, one_thread):
    app.open(ATLANTIC)
    assert "simulated" in app.workspace.run_page.caveat.text()
    project = app.document.project.with_run(
        "SCAL", {"posterior": True, "iterations": 20, "chains": 2}
    )
    app.document.edit(
        "edit", project.with_run("HAL", {"iterations": 20, "tacs": "2400", "target_fs": "0.14"})
    )
    for name in ("SCAL", "HAL"):
        app.workspace.tree.go_to(app.document.project.find_run(name).identity)
        app.do("run")
        assert_every_kind_is_drawn(app, app.workspace.current_run.result, project.stock)
    app.workspace.go_to_cell(Cell("lengths_RV combined", 1990, 56))
    app.type("0.5")
    assert app.document.project.table("lengths_RV combined").loc[1990, "56"] == 0.5
