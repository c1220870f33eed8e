import json

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog
from refits import SMALL, changed

import halibut_engine as engine
from halibut_desktop.cli import main


def opened(app, tmp_path, project):
    engine.save_project(project, tmp_path / "stock.halibut")
    app.open(tmp_path / "stock.halibut")
    app.workspace.tree.go_to(app.document.project.find_run("MSE").identity)
    return app.workspace.run_page.strategy


def click_a_point(app, page, exhibit, at):
    panel = app.show(page, exhibit).figure.panels[0]
    points = panel.panel.layers[-1]
    place = panel.pixel_of(points.x[at], points.y[at])
    app.qtbot.mouseClick(panel.viewport(), Qt.MouseButton.LeftButton, pos=place)
    app.settle()
    return points.y[at]


def value(app, procedure, statistic):
    table = app.document.project.result("MSE").tables["performance"]
    return table.set_index(["procedure", "statistic"])["value"][procedure, statistic]


def test_one_button_tunes_and_a_click_keeps_the_value(app, tmp_path):
    tools = opened(app, tmp_path, changed(procedure__M__rule="combined", iterations=250))
    assert tools.time.isHidden() and tools.cluster.isHidden()
    tools.tune.click()
    dialog = tools.findChild(QDialog)
    app.qtbot.keyClicks(dialog.fields["low"], "5")
    assert "must be below" in dialog.problem.text() and not dialog.start.isEnabled()
    app.qtbot.keyClick(dialog.fields["low"], Qt.Key.Key_Backspace)
    app.qtbot.keyClicks(dialog.fields["target"], "1.2")
    dialog.start.click()
    app.settle()
    assert app.workspace.run_page.exhibits.title == "The search for the target"
    assert value(app, "M", "B2016/BMSY") == pytest.approx(1.2, abs=0.005)
    reached = click_a_point(app, "Tuning", "The search for the target", 0)
    assert value(app, "M 2", "B2016/BMSY") == reached != value(app, "M", "B2016/BMSY")


def test_a_click_on_the_frontier_makes_a_procedure(app, tmp_path):
    project = changed(procedure__M__rule="combined", procedure__M__alpha=0.8, iterations=250)
    tools = opened(app, tmp_path, project)
    tools.grid.click()
    tools.findChild(QDialog).start.click()
    app.settle()
    catch = click_a_point(app, "Tuning", "Catch, risk and stability", 0)
    assert value(app, "M 2", "mean catch 2011-2016") == catch
    app.do("undo")
    assert app.document.project.find_run("MSE").settings["procedures"] == ["M"]


def test_a_run_with_refits_shows_its_time_its_place_and_its_estimates(app, tmp_path):
    tools = opened(app, tmp_path, changed(iterations=2))
    assert tools.time.text().startswith("12 fits: about") and "thread" in tools.time.text()
    app.answers += ["not an address", ""]
    tools.cluster.click()
    assert "cluster" in tools.time.text()
    app.do("run")
    assert "like tcp://HOST:8786" in app.workspace.run_page.status.text()
    tools.cluster.click()
    app.do("run")
    figure = app.show("Refits", "Estimated against true").figure.figure
    assert len(figure.panels[0].layers[-1].x) == 12 and "0 of 12 fits failed" in figure.caption


def test_the_command_line_tells_the_time_and_takes_a_cluster(tmp_path, capsys):
    path = tmp_path / "stock.halibut"
    engine.save_project(SMALL, path)
    command = ["run", str(path), "MSE", "--set", "iterations=1"]
    assert main([*command, "--cluster", "not an address"]) == 2
    assert main([*command, "--json", "--save"]) == 0
    printed, told = capsys.readouterr()
    assert "MSE needs 6 fits: about" in told and "like tcp://HOST:8786" in told
    saved = engine.open_project(path).result("MSE")
    assert saved.to_dict()["tables"]["estimates"] == json.loads(printed)[0]["tables"]["estimates"]


def test_a_clicked_point_keeps_the_proxies_that_it_was_tried_with(app, tmp_path):
    """Left blank, the new procedure's Btrigger would follow its own Blim."""
    grid = {"first": "blim", "first_values": 1000, "second": "fmsy", "second_values": 1.5}
    project = changed(procedure__M__rule="ICES", **{f"grid__{k}": v for k, v in grid.items()})
    opened(app, tmp_path, project)
    app.do("run")
    catch = click_a_point(app, "Tuning", "Catch, risk and stability", 0)
    assert value(app, "M 2", "mean catch 2011-2016") == catch
