"""EqSim in the window and on the command line."""

import pytest
from on_screen import assert_shows
from PySide6.QtCore import Qt
from support import SAMPLE, shared_fit

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_desktop.figures.pages import pages


@pytest.fixture
def path(tmp_path):
    project = engine.open_project(SAMPLE)
    project = project.with_result(shared_fit(project, project.run_names[0]))
    project = project.with_run("EqSim", {"iterations": 100, "years": 40}, model="eqsim")
    engine.save_project(project, tmp_path / "stock.halibut")
    return tmp_path / "stock.halibut"


def test_dragging_blim_and_adopting(app, path):
    app.open(path)
    app.workspace.tree.go_to(app.document.project.find_run("EqSim").identity)
    app.do("run")
    before, result = app.document.project.definitions, app.document.project.result("EqSim")
    for exhibits in pages(result, app.document.project.stock).values():
        assert all(one.build() for one in exhibits)
    view = app.show("Recruitment", "Stock and recruitment")
    assert_shows(view, view.figure.figure)
    panel, blim = view.figure.panels[0], result.statistics["blim"]
    start, end = (panel.pixel_of(x, 30_000) for x in (blim, 0.8 * blim))
    app.qtbot.mousePress(panel.viewport(), Qt.MouseButton.LeftButton, pos=start)
    app.qtbot.mouseRelease(panel.viewport(), Qt.MouseButton.LeftButton, pos=end)
    app.settle()
    moved = app.document.project.result("EqSim").statistics["blim"]
    assert moved == pytest.approx(0.8 * blim, rel=0.02)

    button = app.workspace.run_page.points.adopt
    button.click()
    app.settle()
    assert app.document.project.definitions["blim"] == moved and not app.told
    assert app.document.is_current(app.workspace.current_run) and not button.isEnabled()
    app.do("undo")
    assert app.document.project.definitions == before and button.isEnabled()


def test_the_command_line(path, capsys):
    assert main(["run", str(path), "EqSim"]) == 0
    printed = capsys.readouterr()
    assert "Blim is not given" in printed.err and "FMSY, before the cap" in printed.out
    assert main(["adopt", str(path), "EqSim"]) == 0
    project = engine.open_project(path)
    result = project.result("EqSim")
    assert project.is_current(result)
    assert project.definitions["fmsy"] == pytest.approx(result.statistics["fmsy"], rel=5e-3)
