"""Suggesting a configuration, from the window and the command line."""

import json
import shlex

import openpyxl
import pytest
from on_screen import assert_shows
from PySide6.QtWidgets import QDialog
from support import simulate

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_desktop.export.paper.sections import Sections
from halibut_desktop.figures.suggestion import PAGE, TITLE


@pytest.fixture
def file(tmp_path):
    """Its process errors are too small to be estimated."""
    project = simulate(12, 4, 1, seed=3)[0].with_run("XSA", model="xsa")
    engine.save_project(project, tmp_path / "p.halibut")
    return str(tmp_path / "p.halibut")


def test_suggest_adds_a_run_and_turns_to_its_steps_and_can_be_undone(app, file):
    app.open(file)
    before, page = app.document.project.runs, app.workspace.run_page
    page.suggest.click()
    dialog = next(one for one in app.window.findChildren(QDialog) if one.isVisible())
    dialog.margin.setValue(20)
    dialog.accept()
    app.settle()
    assert app.document.project.runs[:2] == before
    assert page.run.name == "SSM suggested"
    assert app.document.is_current(page.run)
    assert "gain 20," in page.run.result.notes[0]
    assert "Mohn's rho before and after" in app.show(PAGE, TITLE).content.caption
    card = app.show(PAGE, "The stock after each step")
    assert_shows(card, card.content)
    app.do("undo")
    assert app.document.project.runs == before
    app.workspace.tree.go_to(before[1].identity)
    assert not page.suggest.isVisible()
    assert not app.window.menus.actions["suggest"].isEnabled()


def test_one_click_takes_the_simpler_model_and_refits(app, file):
    app.open(file)
    app.do("run")
    page = app.workspace.run_page
    before = page.run.result.statistics["parameters"]
    assert "is at a bound" in page.simpler.text()
    page.simpler.use.click()
    app.settle()
    assert app.document.is_current(page.run)
    assert page.run.result.statistics["parameters"] == before - 1


def test_the_command_line_names_the_set_that_leaves_a_bound(file, capsys):
    assert main(["run", file, "SSM", "--json"]) == 0
    out, said = capsys.readouterr()
    flags = shlex.split(said.partition(" Use ")[2].splitlines()[0])
    assert main(["run", file, "SSM", "--json", *flags]) == 0
    before, after = (json.loads(one)[0]["statistics"] for one in (out, capsys.readouterr().out))
    assert after["parameters"] == before["parameters"] - 1


def test_the_command_prints_saves_and_exports_the_steps(file, tmp_path, capsys):
    book = tmp_path / "steps.xlsx"
    flags = "--margin", "20", "--save", "--xlsx", str(book)
    assert main(["suggest", file, "SSM", "--json", *flags]) == 0
    (printed,) = json.loads(capsys.readouterr().out)
    assert main(["run", file, "SSM suggested", "--json"]) == 0
    (again,) = json.loads(capsys.readouterr().out)
    steps = printed["tables"].pop("steps")
    assert (printed["tables"], printed["statistics"]) == (again["tables"], again["statistics"])
    project = engine.open_project(file)
    result = project.result("SSM suggested")
    assert list(result.tables["steps"]["change"]) == [row["change"] for row in steps]
    assert steps[1]["change"] in [row[1] for row in openpyxl.load_workbook(book)[TITLE].values]
    assert TITLE in [one.card.title for one in Sections(project, [result]).checks()]
    assert main(["suggest", file, "SSM", "--criterion", "BIC", "--margin", "20"]) == 0
    assert "SSM suggested 2" in capsys.readouterr().out
    assert engine.open_project(file).run_names == project.run_names
