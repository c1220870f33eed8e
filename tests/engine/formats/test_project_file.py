import errno
import json
import os
import subprocess
import sys
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, changed, names, simulate, stocks

import halibut_engine as engine
from halibut_engine.data import limits
from halibut_engine.formats.stored.project_file import FORMAT_VERSION
from halibut_engine.project.project import Run

STORED = ROOT / "tests" / "stored"


@given(stocks(), names, st.text(max_size=30), st.booleans())
def test_any_project_comes_back_unchanged(stock, name, description, as_folder):
    project = engine.Project(name, stock, (Run(name, "ssm", {"sd_f": 0.3}),), description)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) if as_folder else Path(folder) / "año 1.halibut"
        engine.save_project(project, path)
        assert engine.open_project(path) == project


def test_a_result_comes_back_whole_and_current(sample, base_fit, tmp_path):
    engine.save_project(sample.with_result(base_fit), tmp_path / "p.halibut")
    project = engine.open_project(tmp_path / "p.halibut")
    stored = project.result("M1_O3")
    assert project.is_current(stored)
    assert stored.to_dict() == base_fit.to_dict()
    for name, table in base_fit.tables.items():
        pd.testing.assert_frame_equal(stored.tables[name], table, check_exact=True)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_version_still_opens(version):
    project = engine.open_project(STORED / f"format-{version}.halibut")
    stored = project.result("SSM")
    assert project.is_current(stored)
    assert engine.run(project, "SSM").statistics["nll"] == pytest.approx(
        stored.statistics["nll"], abs=1e-3
    )


def test_format_2_holds_the_stocks_definitions():
    project = engine.open_project(STORED / "format-2.halibut")
    assert project.definitions == {"fbar_ages": "2-4", "fbar_weighting": "equal"}
    assert project.result("SSM").settings["fbar_ages"] == "2-4"
    assert project.stock["landings"].includes_discards
    assert project.is_current(project.result("XSA"))


def test_format_2_holds_accepted_advice_an_imported_fit_tags_and_precision():
    project = engine.open_project(STORED / "format-2-advice.halibut", warn=pytest.fail)
    assert project.accepted_names == ["Last year", "Advice for 2003"]
    assert {"tags", "precision_survey_S1", "landed_share"} <= set(project.table_names)
    assert project.definitions["blim"] == 43880
    assert project.is_current(project.result("Advice"))
    assert engine.run(project, "SAM").statistics["digits_agreed"] >= 4
    frozen = project.result("Advice for 2003").statistics["advised_catch"]
    assert engine.run(project, "Advice").statistics["advised_catch"] == pytest.approx(frozen, 1e-4)


def test_format_2_holds_notes_figure_changes_a_papers_outline_and_a_weighted_evaluation():
    project = engine.open_project(STORED / "format-2-paper.halibut", warn=pytest.fail)
    run = project.find_run("SSM")
    assert (run.group, run.notes) == ("Base cases", "Agreed on Tuesday.")
    assert list(project.figures.values()) == [{"unit": "kt"}]
    assert project.paper.title == "A simulated stock"
    assert "The stock held {{SSM: ssb}} t." in repr(project.paper)
    assert project.is_current(stored := project.result("MSE"))
    again = engine.run(project, "MSE").tables["scorecard"]["value"]
    assert again.tolist() == pytest.approx(stored.tables["scorecard"]["value"].tolist(), rel=1e-3)


def rewritten(path, member, change):
    with (
        zipfile.ZipFile(STORED / "format-1.halibut") as source,
        zipfile.ZipFile(path, "w") as target,
    ):
        for name in source.namelist():
            target.writestr(
                name, change(source.read(name)) if name == member else source.read(name)
            )
    return path


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        (
            "project.json",
            lambda b: b.replace(b'"format_version": 1', b'"format_version": 99'),
            "newer version",
        ),
        ("project.json", lambda b: b[:200], "is damaged"),
        ("project.json", lambda b: b.replace(b"tables/landings", b"../landings"), "is damaged"),
        (
            "tables/landings.csv",
            lambda b: b.replace(b"1992,", b"1992,x"),
            "year 1992.*not a number",
        ),
    ],
)
def test_a_bad_project_is_explained_and_left_alone(tmp_path, member, change, message):
    path = rewritten(tmp_path / "bad.halibut", member, change)
    before = path.read_bytes()
    with pytest.raises(engine.InputError, match=message):
        engine.open_project(path)
    assert path.read_bytes() == before


@given(st.data())
def test_a_mangled_manifest_gives_only_clear_errors(data):
    def mangle(content):
        manifest = node = json.loads(content)
        while True:
            key = data.draw(
                st.sampled_from(list(node) if isinstance(node, dict) else range(len(node)))
            )
            if (
                not isinstance(node[key], dict | list)
                or not node[key]
                or data.draw(st.integers(0, 3)) == 0
            ):
                node[key] = data.draw(
                    st.sampled_from([None, -1, 1e300, "", "x", [], {}, [1], True])
                )
                return json.dumps(manifest)
            node = node[key]

    with tempfile.TemporaryDirectory() as folder:
        try:
            project = engine.open_project(
                rewritten(Path(folder) / "p.halibut", "project.json", mangle)
            )
        except engine.InputError as error:
            assert str(error).endswith(".")
        else:
            assert all(isinstance(project.fingerprint(run), str | None) for run in project.runs)


def test_limits_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LARGEST_UNPACKED", 1000)
    with pytest.raises(engine.InputError, match="unpacks to over the limit"):
        engine.open_project(STORED / "format-1.halibut")
    monkeypatch.setattr(limits, "LARGEST_FILE", 1000)
    with pytest.raises(engine.InputError, match="over the limit"):
        engine.open_project(STORED / "format-1.halibut")


KILLED_SAVE = """
import os, sys, halibut_engine as engine
project = engine.open_project("sample:greenland-halibut-2015")
calls, flush = [], os.fsync
def die_on_call(descriptor):
    calls.append(descriptor)
    if len(calls) == int(sys.argv[2]):
        os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
        os._exit(9)
    flush(descriptor)
os.fsync = die_on_call
engine.save_project(project, sys.argv[1])
"""


@pytest.mark.parametrize(
    ("name", "write", "survivor"), [("p.halibut", 1, "old"), ("", 1, "old"), ("", 5, "new")]
)
def test_a_kill_during_a_save_leaves_a_whole_project(tmp_path, sample, name, write, survivor):
    old, path = simulate()[0], tmp_path / name
    engine.save_project(old, path)
    assert subprocess.call([sys.executable, "-c", KILLED_SAVE, str(path), str(write)]) == 9
    said = []
    assert engine.open_project(path, warn=said.append) == (old if survivor == "old" else sample)
    assert len(said) == (survivor == "new")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        ("fsync", OSError(errno.ENOSPC, "full"), "disk is full"),
        ("replace", PermissionError(), "open in Excel"),
    ],
)
def test_a_failed_write_keeps_the_old_file(tmp_path, sample, monkeypatch, call, error, message):
    def fail(*_):
        raise error

    engine.save_project(sample, tmp_path / "p.halibut")
    monkeypatch.setattr(os, call, fail)
    with pytest.raises(engine.InputError, match=message):
        engine.save_project(changed(sample, "landings", np.s_[0], 1), tmp_path / "p.halibut")
    assert engine.open_project(tmp_path / "p.halibut") == sample
    assert [path.name for path in tmp_path.iterdir()] == ["p.halibut"]


def test_saving_a_folder_removes_its_old_tables_and_nothing_else(tmp_path, sample):
    engine.save_project(sample, tmp_path)
    (tmp_path / "tables" / "mine.csv").write_text("kept")
    engine.save_project(replace(sample, stock=sample.stock.without_table("maturity")), tmp_path)
    assert not (tmp_path / "tables" / "maturity.csv").exists()
    assert (tmp_path / "tables" / "mine.csv").read_text() == "kept"
