"""Accepting, starting a year, and the bridge."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import openpyxl
import pytest
from support import ATLANTIC, simulate

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_engine import InputError
from halibut_engine.data.stock import Stock
from halibut_engine.project import bridging, edits, new_year

POINTS = {"framework": "ices", "blim": 10, "btrigger": 20, "fmsy": 0.3}


@cache
def years():
    """Last year's project, accepted, and the same with this year's data."""
    whole = simulate()[0].stock
    last = whole["catch_at_age"].years[-1]
    cut, whole = (
        Stock(tuple(one.reshaped([y for y in one.years if y <= end]) for one in whole.tables))
        for end in (last - 1, last)
    )
    then = engine.Project("Stock", cut).with_definitions(POINTS).with_run("XSA", model="xsa")
    then = engine.accept(then.with_run("Advice", {"iterations": 100}, model="forecast"), name="Old")
    return then, replace(then, stock=whole), last


def scaled(project, key, factor):
    frame = project.table(key)
    frame.iloc[-4] *= factor
    return project.with_table(key, frame)


def frozen_state(project):
    (frozen,) = project.accepted
    results = [engine.run(project, name).to_dict() for name in project.accepted_names]
    return frozen.stock, dict(frozen.definitions), [run.settings for run in frozen.runs], results


@pytest.mark.parametrize("name", ["stock.halibut", "folder"])
def test_an_accepted_run_survives_edits_and_saving(tmp_path, name):
    then, now, _ = years()
    before = frozen_state(then)
    survey = now.stock.surveys[0]
    now = scaled(now, "catch_at_age", 2).with_definitions(
        {"fmsy": 0.2, "fbar_weighting": "numbers"}
    )
    now = edits.replace_table(now, survey.key, replace(survey, name="renamed"))
    now = edits.delete_runs(engine.start_next_year(now), ["XSA"])
    handed_out = engine.run(now, "Old").tables["summary"]
    handed_out["ssb"] = 0
    (tmp_path / "folder").mkdir()
    for _ in range(2):
        engine.save_project(now, tmp_path / name)
        now = engine.open_project(tmp_path / name, warn=pytest.fail)
    assert frozen_state(now) == before and now.is_current(now.result("Old"))
    with pytest.raises(InputError, match="Old is accepted, so it cannot be changed"):
        now.with_run("Old", {"last_age": 5})
    engine.save_project(engine.release(now, "Old"), tmp_path / name)
    assert not engine.open_project(tmp_path / name).accepted
    assert not (tmp_path / "folder" / "accepted").exists()


def test_altered_frozen_data_are_not_passed_off_as_accepted(tmp_path):
    engine.save_project(years()[0], tmp_path)
    file, said = tmp_path / "accepted/1/tables/catch_at_age.csv", []
    file.write_text("".join(file.read_text().splitlines(True)[:-1]))
    project = engine.open_project(tmp_path, warn=said.append)
    assert "accepted Old, Advice for" in said[0]
    with pytest.raises(InputError, match="altered or damaged"):
        engine.run(project, "Old")


def test_an_export_holds_the_frozen_data_and_a_copy_takes_todays(tmp_path):
    _, now, last = years()
    engine.export_workbook(now, now.result("Old"), tmp_path / "old.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "old.xlsx")["Catch at age"]
    assert [cell.value for cell in sheet["A"] if isinstance(cell.value, int)][-1] == last - 1
    with pytest.raises(InputError, match="data of its own"):
        engine.export_workbook(now, [now.result("Old"), now.result("XSA")], tmp_path / "no.xlsx")
    copied = engine.copy_accepted(now.with_definitions({"fbar_weighting": "numbers"}), "Old")
    settings = engine.run(copied, "Old copy").settings
    assert (settings["last_year"], settings["fbar_weighting"]) == (last, "equal")
    with pytest.raises(InputError, match="accepted already, as Old"):
        engine.accept(years()[0])


def test_a_bridges_steps_add_up_and_each_is_a_refit():
    then, now, last = years()
    now = scaled(now, "catch_at_age", 1.3).with_run("XSA", {"shrinkage_se": 1.0})
    now = now.with_definitions({"fmsy": 0.25}).with_run("Advice", {"intermediate_multiplier": 0.5})
    result = engine.bridge(now)
    rows = result.tables["bridge"]
    assert [step.partition(":")[0] for step in rows["step"]] == [
        "Accepted",
        "Revised",
        *[f"New {last}"] * (1 + len(now.stock.surveys)),
        "Setting",
        "Reference points",
        "Forecast",
    ]
    old, new = now.result("Old").tables["summary"], engine.run(now, "XSA").tables["summary"]
    for name in ("ssb", "fbar"):
        assert rows[f"{name}_step"].sum() == pytest.approx(new[name].iloc[-1] - old[name].iloc[-1])
        revision = result.tables["bridge_same_year"][f"{name}_step"].sum()
        assert revision == pytest.approx(new[name].iloc[-2] - old[name].iloc[-1])
    advised = [engine.run(one, "Advice").statistics["advised_catch"] for one in (then, now)]
    assert rows["advised_catch_step"].sum() == pytest.approx(advised[1] - advised[0])
    assert rows["ssb_step"].iloc[-2:].tolist() == [0, 0] and rows["advised_catch_step"].iloc[-2] < 0
    revised = then.with_table("catch_at_age", now.table("catch_at_age").iloc[:-1])
    assert rows["ssb"][1] == engine.run(revised, "XSA").tables["summary"]["ssb"].iloc[-1]


def test_a_step_that_does_not_converge_says_so():
    _, now, _ = years()
    # The fewer iterations come first, and are enough only with the looser tolerance.
    enough = engine.run(now.with_run("XSA", {"tolerance": 0.01}), "XSA").statistics["iterations"]
    now = now.with_run("XSA", {"max_iterations": int(enough) + 1, "tolerance": 0.01})
    result = engine.bridge(now)
    rows = result.tables[bridging.LATEST]
    assert rows["converged"].tolist()[-3:] == [True, False, True] and np.isnan(rows["ssb"].iloc[-2])
    assert "did not converge" in result.warnings[0] and "step before" in rows["note"].iloc[-1]
    assert rows["ssb_step"].sum() == pytest.approx(rows["ssb"].iloc[-1] - rows["ssb"].iloc[0])


@pytest.mark.parametrize(
    ("blank", "warns"),
    [([], False), ([0], True), ([0, 3], True), ([0, 1], False), ([0, 2, 4], False)],
)
def test_only_a_yearly_survey_that_lacks_its_new_year_is_warned_of(blank, warns):
    _, now, last = years()
    survey = now.stock.surveys[0]
    frame = now.table(survey.key).drop([last - back for back in blank])
    warnings = engine.run(now.with_table(survey.key, frame), "XSA").warnings
    assert any(f"{survey.title} has no value for {last}" in text for text in warnings) == warns


def test_a_survey_that_ran_a_year_ahead_is_expected_a_year_ahead():
    then, now, last = years()
    survey = now.stock.surveys[0]
    ahead = engine.accept(then.with_table(survey.key, now.table(survey.key)))
    warnings = engine.run(replace(ahead, stock=now.stock), "XSA").warnings
    assert sum(f"has no value for {last + 1}" in text for text in warnings) == 1


def test_a_new_year_lists_what_is_empty_and_is_started_once():
    _, now, last = years()
    started = engine.start_next_year(now.with_run("XSA", {"last_year": last}))
    assert engine.start_next_year(started) is started
    frame = started.table("catch_at_age")
    frame.iloc[-1, 1:] = 5
    said = [one.text for one in new_year.still_to_do(started.with_table("catch_at_age", frame))]
    assert f"Catch at age: {last + 1} lacks age {started.stock['catch_at_age'].ages[0]}." in said
    assert f"{now.stock.surveys[0].title}: {last + 1} is empty." in said
    assert said[-1] == f"XSA ends in {last} (last_year), so it will not use {last + 1}."


def test_the_cycle_from_the_command_line(tmp_path, capsys):
    _, now, last = years()
    engine.save_project(now, path := str(tmp_path / "stock.halibut"))

    def halibut(command, *rest, status=0):
        assert main([command, path, *rest]) == status
        return capsys.readouterr().out

    assert "Whole change" in halibut("bridge", "--save")
    assert halibut("accept") == f"Accepted XSA to {last} and Advice for {last + 2}.\n"
    assert "bridge" in json.loads(halibut("run", f"Advice for {last + 2}", "--json"))[0]["tables"]
    rows = json.loads(halibut("history", "--json"))["last_years"]
    assert [row["year"] for row in rows] == [last - 1, last] and "Old" in halibut("history")
    assert f"Catch at age: {last + 1} is empty." in halibut("next-year")
    assert "accepted" in halibut("list")
    halibut("run", "Old", "--set", "last_age=5", status=2)
    assert "Old copy" in halibut("accept", "Old", "--copy")
    assert halibut("accept", "Old", "--release").startswith("Released Old and")


def test_the_sample_is_current():
    """If this fails, run tests/making_the_cycle_sample.py."""
    sample = engine.open_project("sample:greenland-halibut-advice", warn=pytest.fail)
    assert all(sample.is_current(sample.result(name)) for name in sample.all_run_names)
    assert sample.result("Advice").tables["bridge"]["converged"].all()


def test_the_empty_bins_beyond_a_length_sample_are_not_still_to_do():
    project = engine.open_project(ATLANTIC)
    assert not [one.text for one in new_year.still_to_do(project) if one.cell]
    lacking = [one.text for one in new_year.still_to_do(engine.start_next_year(project))]
    assert "Lengths RV combined: 2014 is empty." in lacking
