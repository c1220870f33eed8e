"""A project folder among failed saves, other saves, spreadsheets and git."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, changed

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_engine.formats.files import write_zip
from halibut_engine.formats.stored import folder_lock
from halibut_engine.formats.stored.project_file import (
    ChangedOnDisk,
    read_project,
    save_unless_changed,
)

FORMAT_1 = ROOT / "tests" / "stored" / "format-1.halibut"
CATCH, SUMMARY = "tables/catch_at_age.csv", "results/1/summary.csv"


@pytest.fixture(scope="module")
def project():
    return engine.open_project(FORMAT_1)


@pytest.fixture
def folder(project, tmp_path):
    (folder := tmp_path / "stock").mkdir()
    engine.save_project(project, folder)
    return folder


@pytest.fixture(params=["format 1", "today's format"])
def any_folder(request, folder):
    if request.param == "format 1":
        shutil.rmtree(folder)
        with zipfile.ZipFile(FORMAT_1) as archive:
            archive.extractall(folder)
    return folder


def opened(path):
    project, _, said = read_project(path)
    return project, " ".join(said)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def edit(file, change, encoding="utf-8"):
    file.write_bytes(change(file.read_text(encoding="utf-8")).encode(encoding))


def first_value(number):
    return lambda text: re.sub(r"(?m)^(\d{4}),[^,\n]*", rf"\1,{number}", text, count=1)


def revised(project):
    project = changed(changed(project, "landings", np.s_[1], 1), "catch_at_age", np.s_[1, 1], 2)
    return replace(project, description="revised")


def lock_in_excel(monkeypatch, name, then_all=False):
    real, failed = os.replace, []

    def swap(source, target):
        if Path(target).name == name or (failed and then_all):
            failed.append(target)
            raise PermissionError
        real(source, target)

    monkeypatch.setattr(os, "replace", swap)


def interrupt(project, folder, name="catch_at_age.csv"):
    with pytest.MonkeyPatch.context() as patch:
        lock_in_excel(patch, name, then_all=True)
        with pytest.raises(engine.InputError, match=r"changed already: tables/landings.*is safe"):
            engine.save_project(project, folder)


@pytest.mark.parametrize("name", ["catch_at_age.csv", "project.json"])
def test_a_failed_save_changes_nothing(project, folder, monkeypatch, name):
    before, new = contents(folder), revised(project)
    lock_in_excel(monkeypatch, name)
    with pytest.raises(engine.InputError, match=f"{name} could not be.*Nothing was changed"):
        engine.save_project(replace(new, runs=()), folder)
    assert contents(folder) == before


def test_a_table_that_is_open_in_excel_but_unchanged_does_not_stop_a_save(
    project, folder, monkeypatch
):
    lock_in_excel(monkeypatch, "catch_weights.csv")
    engine.save_project(revised(project), folder)
    assert opened(folder) == (revised(project), "")


KILLED_SAVE = """
import os, sys, halibut_engine as engine
swaps, swap = [], os.replace
def die(*paths):
    swaps.append(swap(*paths))
    if len(swaps) == int(sys.argv[3]):
        os._exit(9)
os.replace = die
engine.save_project(engine.open_project(sys.argv[1]), sys.argv[2])
"""


@pytest.mark.parametrize("swaps", [1, 2, 4])
def test_a_killed_save_hides_no_later_edit(project, folder, tmp_path, swaps):
    engine.save_project(revised(project), source := tmp_path / "new.halibut")
    assert subprocess.call([sys.executable, "-c", KILLED_SAVE, source, folder, str(swaps)]) == 9
    edit(folder / "tables/catch_weights.csv", first_value(777))
    expected = changed(revised(project), "catch_weights", np.s_[0, 0], 777)
    recovered, said = opened(folder)
    assert recovered == expected
    assert ("interrupted save" in said) == (swaps < 4)  # the last swap completes it
    engine.save_project(recovered, folder)
    assert opened(folder) == (expected, "")
    assert {path.name for path in folder.iterdir()} == {"project.json", "tables", "results"}


def test_a_table_that_both_a_save_and_a_later_edit_changed_is_kept_both_ways(project, folder):
    interrupt(revised(project), folder)
    edit(folder / CATCH, first_value(777))
    recovered, said = opened(folder)
    assert (recovered.table("catch_at_age").iloc[0, 0], recovered.description) == (777, "revised")
    assert f"used as they stand: {CATCH}" in said
    engine.save_project(recovered, folder)
    assert opened(folder) == (recovered, "")
    assert engine.open_project(folder / "interrupted-save-1.halibut") == revised(project)


def test_a_manifest_edited_after_an_interrupted_save_keeps_its_own_tables(project, folder):
    interrupt(revised(project), folder)
    edit(folder / "project.json", lambda text: json.dumps(json.loads(text) | {"name": "mine"}))
    recovered, said = opened(folder)
    assert recovered == replace(project, name="mine") and "was set aside" in said


def test_a_journal_of_format_1_hides_no_later_edit(project, folder):
    engine.save_project(revised(project), journal := folder / ".saving.halibut")
    for file in folder.rglob("*"):
        os.utime(file, (2e9, 2e9) if file == journal else (1e9, 1e9))
    edit(weights := folder / "tables/catch_weights.csv", first_value(777))
    os.utime(weights, (2.1e9, 2.1e9))
    assert opened(folder)[0] == changed(revised(project), "catch_weights", np.s_[0, 0], 777)


def test_a_save_never_touches_the_users_own_files(project, folder):
    own = ["tables/old_catch.csv", "tables/Survey_New.csv", "results/1/notes.csv"]
    for name in own:
        (folder / name).write_text("mine")
    survey = replace(project.stock.surveys[0], name="new")
    new = replace(project, stock=project.stock.with_tables([survey]), description=" ".join(own))
    for one in (new, new, replace(project, runs=())):
        engine.save_project(one, folder)
        assert opened(folder) == (one, "")
        assert [(folder / name).read_text() for name in own] == ["mine"] * 3
    assert not (folder / SUMMARY).exists()


def test_another_programs_manifest_is_not_replaced(project, tmp_path):
    (tmp_path / "project.json").write_text('{"title": "mine"}')
    with pytest.raises(engine.InputError, match="not a Halibut project's"):
        engine.save_project(project, tmp_path)
    assert contents(tmp_path) == {Path("project.json"): b'{"title": "mine"}'}


def test_saves_at_the_same_moment_do_not_mix(project, folder):
    rivals = [project, revised(project)]
    with ThreadPoolExecutor(3) as pool:
        for _ in range(5):
            saves = [pool.submit(engine.save_project, one, folder) for one in rivals]
            assert opened(folder)[0] in rivals
            assert [save.result() for save in saves] == [None, None]
            assert opened(folder) in [(one, "") for one in rivals]


def test_a_save_is_refused_while_another_lasts_or_after_an_edit(project, folder, monkeypatch):
    monkeypatch.setattr(folder_lock, "PATIENCE", 0.0)
    with folder_lock.locked(folder), pytest.raises(engine.InputError, match="is saving into"):
        engine.save_project(project, folder)
    shutil.rmtree(folder / "results")
    stamp = read_project(folder).stamp
    edit(folder / CATCH, first_value(777))
    with pytest.raises(ChangedOnDisk):
        save_unless_changed(project, folder, stamp)


def semicolons(text):
    return text.replace(",", ";")


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (semicolons, "cp1252"),
        (lambda text: semicolons(text).replace(".", ","), "utf-8-sig"),
        (lambda text: ",\n," + text.replace("\n", "\n,"), "utf-8"),
        (lambda text: "sep=;\n" + semicolons(text), "utf-8"),
        (lambda text: text.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (lambda text: text.replace("\n", ",,\r") + ",,,,\r", "utf-8"),
        (lambda text: re.sub(r"(?m)^(.+)$", r'"\1";;', text), "utf-8"),
        (lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text), "utf-8"),
        (lambda text: "\n".join(sorted(text.split(), reverse=True)), "utf-8"),
    ],
)
def test_tables_open_as_a_spreadsheet_saves_them(project, folder, change, encoding):
    for file in folder.glob("tables/*.csv"):
        edit(file, change, encoding)
    assert opened(folder) == (project, "")


def test_a_number_that_could_be_read_two_ways_is_warned_of(folder):
    (folder / "tables/landings.csv").write_text("year;landings\n1990;1.234\n1991;567\n")
    assert '"1.234" was read as 1.234' in opened(folder)[1]


def conflict(text):
    first, second, rest = text.split("\n", 2)
    return f"{first}\n<<<<<<< HEAD\n{second}\n=======\n{second}\n>>>>>>> theirs\n{rest}"


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        (CATCH, conflict, "line 2, holds a merge conflict"),
        ("project.json", conflict, "line 2, holds a merge conflict"),
        ("project.json", lambda text: text.replace('"name"', "name", 1), "line 5"),
        (CATCH, lambda text: text.replace(".", ","), 'cells separated by ","'),
        (CATCH, lambda text: "Catch at age\n" + text, "must begin with its headings"),
        (CATCH, lambda text: text.split("\n", 1)[1], "must begin with its headings"),
        (CATCH, lambda text: text + text.split()[-1], "is repeated"),
        (CATCH, lambda text: text.replace("year,1", "year,one"), "is not an age"),
        (CATCH, first_value("-"), "is not a number"),
        (CATCH, first_value("4.361.596"), "does not fit the decimal mark"),
        (CATCH, lambda text: text + (text.split()[-1] + "\n") * 1000, "only 1,000 years"),
        (CATCH, lambda text: "", "is empty"),
        (CATCH, None, "is missing"),
    ],
)
def test_an_input_that_cannot_be_read_is_named(folder, file, change, message):
    edit(folder / file, change) if change else (folder / file).unlink()
    with pytest.raises(engine.InputError, match=f"{file}.*{message}"):
        engine.open_project(folder)


def test_a_small_file_that_unpacks_to_a_huge_table_is_refused_unread(folder, tmp_path):
    members = {name.as_posix(): content for name, content in contents(folder).items()}
    members[CATCH] += b"2004,1,1,1,1,1,1\n" * 1_000_000
    write_zip(path := tmp_path / "big.halibut", members)
    with pytest.raises(engine.InputError, match=r"over the limit of 8 MB.*only 1,000 years"):
        engine.open_project(path)


def test_without_its_results_a_project_opens_with_a_warning(project, any_folder, capsys):
    shutil.rmtree(any_folder / "results")
    with pytest.warns(UserWarning, match=f"SSM were left out.*{SUMMARY} is missing"):
        bare = engine.open_project(any_folder)
    assert bare == project and bare.result("SSM") is None
    assert main(["list", str(any_folder)]) == 0
    printed = capsys.readouterr()
    assert "not run" in printed.out and printed.err.startswith("Warning: The stored results")


@pytest.mark.parametrize("change", [conflict, semicolons, lambda _: ""])
def test_a_result_that_cannot_be_read_is_left_out(any_folder, change):
    edit(any_folder / SUMMARY, change)
    bare, said = opened(any_folder)
    assert bare.result("SSM") is None and SUMMARY in said


def without_last_rows(text):
    return "".join(text.splitlines(keepends=True)[:-5])


@pytest.mark.parametrize(
    ("file", "change"),
    [
        (SUMMARY, without_last_rows),
        (SUMMARY, first_value(1.5)),
        ("results/1/n.csv", without_last_rows),
        ("results/1/f.csv", lambda text: text.replace(",0.", ",1.")),
        ("results/1/parameters.csv", lambda text: text[:-25]),
    ],
)
def test_an_altered_result_is_not_current_even_when_saved_again(any_folder, file, change):
    edit(any_folder / file, change)
    altered, said = opened(any_folder)
    assert not altered.is_current(altered.result("SSM")) and file in said
    engine.save_project(altered, any_folder)
    again = opened(any_folder)[0]
    assert not again.is_current(again.result("SSM"))


def test_an_altered_statistic_is_noticed(folder):
    edit(folder / "project.json", lambda text: re.sub(r'"nll": [-\d.]+', '"nll": 1', text))
    altered, said = opened(folder)
    assert not altered.is_current(altered.result("SSM")) and "project.json" in said


def test_line_ends_and_the_manifests_layout_alter_nothing(any_folder):
    edit(any_folder / "project.json", lambda text: json.dumps(json.loads(text), indent=4))
    for file in contents(any_folder):
        edit(any_folder / file, lambda text: text.replace("\n", "\r\n"), "utf-8-sig")
    project, said = opened(any_folder)
    assert project.is_current(project.result("SSM")) and not said
