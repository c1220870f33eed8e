"""What users stored and scripted with release 0.1.0. That release wrote the files read here."""

import argparse
import inspect
import json
import pkgutil

import numpy as np
import pytest
from support import ROOT

import halibut_engine as engine
from halibut_desktop.cli import arguments
from halibut_desktop.export.folder import file_name
from halibut_desktop.figures.pages import pages

STORED = ROOT / "tests" / "stored"
RELEASED = json.loads((STORED / "release-0.1.0.json").read_bytes())
CHAINS = {"Bayes"}  # their paths turn on the last bit
CORRECTED = {"Forecast"}  # its F at the reference points, where mean F is weighted by numbers


@pytest.fixture(scope="module")
def projects():
    paths = (STORED / f"format-1-at-{kind}.halibut" for kind in ("age", "length"))
    opened = [engine.open_project(path, warn=pytest.fail) for path in paths]
    return {name: project for project in opened for name in project.run_names}


def test_public_names_take_the_same_arguments():
    assert set(RELEASED["names"]) <= set(engine.__all__)
    for name, before in RELEASED["calls"].items():
        now = inspect.signature(pkgutil.resolve_name(name)).parameters.values()
        named = [f"{one.name}:{one.kind.name}" for one in now]
        by_place = [one for one in before if "POSITIONAL" in one]
        assert set(before) <= set(named) and named[: len(by_place)] == by_place, name
        added = [one for one, text in zip(now, named, strict=True) if text not in before]
        assert all(one.default is not one.empty for one in added), name


def test_commands_take_the_same_flags(monkeypatch):
    monkeypatch.setattr(argparse.ArgumentParser, "parse_intermixed_args", lambda own, _: own)
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(arguments.parse([command])._option_string_actions), command


@pytest.mark.parametrize("name", RELEASED["settings"])
def test_a_stored_result_is_current_keeps_its_figures_and_is_found_again(projects, name):
    project = projects[name]
    stored = project.result(name)
    assert project.is_current(stored) != (name in CORRECTED)
    keys = {one.key for one in project.describe(project.find_run(name))}
    assert set(RELEASED["settings"][name]) <= keys
    figures = {
        file_name(f"{page} {title}".lower(), set()): exhibit
        for page, exhibits in pages(stored, project.stock).items()
        for whole in exhibits
        for exhibit in (whole, *whole.parts)
        for title in (exhibit.title, exhibit.alias)
    }
    for figure in RELEASED["figures"][name]:
        assert figures[figure].build().panels

    again = engine.run(project, name)
    assert set(stored.statistics) <= set(again.statistics)
    for table in stored.tables.keys() & again.tables.keys():
        assert set(stored.tables[table]) <= set(again.tables[table]), table
    assert "checks" in stored.tables or set(stored.tables) <= set(again.tables)
    if name not in CHAINS | CORRECTED:
        table = next(
            one for one in ("summary", "catch_options", "performance") if one in again.tables
        )
        before = stored.tables[table].select_dtypes("float")
        np.testing.assert_allclose(again.tables[table][before.columns], before, 2e-3, 1e-9)


def test_stored_results_of_every_model_are_saved_whole(projects, tmp_path):
    for project in {id(one): one for one in projects.values()}.values():
        results = [run.result for run in project.runs if run.result]
        engine.save_project(project, tmp_path / "again.halibut")
        again = engine.open_project(tmp_path / "again.halibut", warn=pytest.fail)
        for result in results:
            assert again.is_current(again.result(result.name)) == project.is_current(result)
            for name, table in result.tables.items():
                assert again.result(result.name).tables[name].equals(table), name
