"""Files saved from R: their forms and limits, and FLR's objects."""

import gzip
import lzma
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from r_writing import START, Having, ints, save
from support import shared

import halibut_engine as engine
from halibut_engine.data import limits
from halibut_engine.formats.importing.r import parsing

MADE_BY_R = Path(__file__).parents[2] / "stored" / "r"
BY_AGE = np.array([[10.0, 20, 30], [4, 5, 6]])


def imported(*paths, **options):
    said = []
    return engine.import_project(paths, warn=said.append, **options), "\n".join(said)


def quant(values, unit="NA", ages=("1", "2")):
    values = np.array(values, float)
    values = values.reshape(*values.shape, *[1] * (6 - values.ndim))
    labels = {"age": list(ages), "year": ["2001", "2002", "2003"]}
    return Having(values, {"dimnames": labels, "units": unit})


def named(**numbers):
    return Having(list(numbers.values()), {"names": list(numbers)})


def stock(**slots):
    usual = {
        "range": named(plusgroup=2, minfbar=1, maxfbar=2),
        "catch.n": quant(BY_AGE, "10^6"),
        "stock.wt": quant(BY_AGE, "g"),
        "m": quant(BY_AGE / 100),
    }
    return Having(None, usual | {name.replace("_", "."): one for name, one in slots.items()})


def index(**slots):
    usual = {"range": named(startf=0.5, endf=0.7), "index": quant(BY_AGE), "name": "Trawl"}
    return Having(None, usual | {name.replace("_", "."): one for name, one in slots.items()})


@pytest.mark.parametrize(
    "name", ["version-3-xz.RData", "version-2-text-bzip2.RData", "native-gzip.rds"]
)
def test_every_form_is_known_by_its_content_and_its_code_is_passed_over(name, tmp_path):
    (path := tmp_path / "saved.txt").write_bytes((MADE_BY_R / name).read_bytes())
    project, said = imported(path)
    survey = project.stock["survey_Héron ?"]
    assert (survey.years, survey.ages, survey.timing) == ((2001, 2002, 2003), (1, 2), 0.5)
    assert survey.values.tolist() == [[1, 2], [3, 4], [5, 6]]
    assert "(a function)" in said and "(an environment)" in said


def test_the_library_is_loaded_only_for_such_a_file():
    code = "import sys, halibut_engine.formats.importing.sources; sys.exit('rdata' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_file_that_is_cut_short_or_changed_is_never_more_than_an_error(tmp_path):
    whole, path = (
        lzma.decompress((MADE_BY_R / "version-3-xz.RData").read_bytes()),
        tmp_path / "a.rds",
    )
    for length in (0, 3, 30, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(engine.InputError, match=r"a\.rds .*is damaged"):
            imported(path)
    random, refused = np.random.default_rng(1), 0
    for _ in range(40):
        changed = bytearray(whole)
        changed[-random.integers(1, 1200)] = random.integers(256)
        path.write_bytes(changed)
        try:
            imported(path)
        except engine.InputError:
            refused += 1
    assert refused > 10


@pytest.mark.parametrize(
    "body, said",
    [
        (ints(14, 2**31 - 1), "a vector over the limit"),
        (ints(14, -1, 5, 0), "a vector over the limit"),
        (ints(16, 1, 9, 2**31 - 1), "a vector over the limit"),
        (ints(19, 1) * 100_000, "nested over the limit"),
        (ints(2) * 100_000, "nested over the limit"),
        (ints(19, 2**31 - 1) + ints(14, 0) * 20_000, "over the limit of 10,000 pieces"),
        (ints(19, 3) + (ints(24, 10**6) + bytes(10**6)) * 3, "unpacks to over the limit"),
    ],
    ids=["numbers", "long vector", "text", "lists", "pairs", "many", "bomb"],
)
def test_limits_hold_on_a_workers_thread(body, said, tmp_path, monkeypatch):
    monkeypatch.setattr(parsing, "MOST_PIECES", 10_000)
    monkeypatch.setattr(limits, "LARGEST_UNPACKED", 2_500_000)
    (path := tmp_path / "a.rds").write_bytes(gzip.compress(START + body, 1))
    with ThreadPoolExecutor(1) as worker, pytest.raises(engine.InputError, match=said):
        worker.submit(imported, path).result()


def test_deep_and_long_objects_within_the_limits_are_passed_over(tmp_path):
    deep, long = ints(19, 1) * 1500 + ints(254), ints(2, 254) * 5000 + ints(254)
    project, said = imported(save(tmp_path / "a.RData", deep=deep, long=long, index=index()))
    assert project.table_names == ["survey_Trawl"] and "deep (a list), long" in said


def test_the_flr_files_give_the_tables_of_their_lowestoft_twins():
    folder = shared("data/r-objects")
    ours, _ = imported(folder / "whg4_stk.RData", folder / "whg4_idx.RData")
    twins, _ = imported(shared("data/sam/north-sea-whiting-2018"))
    assert {*ours.table_names} == {*twins.table_names, "landings"}
    assert ours.definitions == twins.definitions
    for twin in twins.stock.tables:
        own = ours.stock[twin.key]
        for detail in ("years", "ages", "plus", "unit", "timing", "includes_discards"):
            assert getattr(own, detail) == getattr(twin, detail), (twin.key, detail)
        np.testing.assert_allclose(own.values, twin.values, rtol=1e-8, err_msg=twin.key)


def test_a_stock_gives_its_units_plus_group_and_ages_of_mean_f(tmp_path):
    own = stock(catch_wt=quant(BY_AGE, "lb"), harvest=quant(BY_AGE))
    project, said = imported(save(tmp_path / "a.RData", own=own))
    catch = project.stock["catch_at_age"]
    assert (catch.unit, catch.plus, project.stock["stock_weights"].unit) == ("millions", True, "g")
    assert project.definitions["fbar_ages"] == "1-2"
    assert 'Its unit, "lb", is none of kg, g' in said and "harvest: estimates are no input" in said


def test_landings_and_discards_make_up_an_empty_catch(tmp_path):
    own = stock(
        catch_n=quant(BY_AGE * np.nan),
        landings_n=quant(3 * BY_AGE, "thousands"),
        discards_n=quant(1000 * BY_AGE, "1"),
        landings_wt=quant(np.full((2, 3), 2), "kg"),
        discards_wt=quant(np.full((2, 3), 400), "g"),
    )
    tables = imported(save(tmp_path / "a.RData", own=own))[0].stock
    np.testing.assert_allclose(tables["catch_at_age"].values, 4 * BY_AGE.T)
    np.testing.assert_allclose(tables["landed_share"].values, 0.75)
    np.testing.assert_allclose(tables["catch_weights"].values, 1.6)
    assert tables["catch_at_age"].includes_discards


def test_indices_give_their_effort_variances_and_names(tmp_path):
    indices = {
        "Fleet": index(
            index=quant(BY_AGE * np.nan),
            catch_n=quant(BY_AGE),
            effort=quant([[2, 0, 3]], ages=["all"]),
        ),
        "Acoustic": index(
            index=quant([[7, 8, 3]], ages=["all"]), index_var=quant([[0.1, 0.2, 0.3]], ages=["all"])
        ),
    }
    project, said = imported(save(tmp_path / "a.RData", indices=indices))
    np.testing.assert_equal(project.stock["survey_Fleet"].values, [[5, 2], [np.nan] * 2, [10, 2]])
    acoustic, variances = (project.stock[f"{of}survey_Acoustic"] for of in ("", "precision_"))
    assert (acoustic.ages, acoustic.timing, acoustic.duration) == ((), 0.6, 0.2)
    assert (variances.unit, variances.values.ravel().tolist()) == ("variance", [0.1, 0.2, 0.3])
    assert "divided by its effort" in said and "variance of the log index assumed" in said


@pytest.mark.parametrize("axis, what", [*enumerate(["units", "seasons", "areas", "iterations"], 2)])
def test_a_stock_in_parts_is_refused_by_name(axis, what, tmp_path):
    parts = np.concatenate([quant(BY_AGE).value, quant(2 * BY_AGE).value], axis)
    with pytest.raises(engine.InputError, match=f"a.RData: own@m has 2 {what}"):
        imported(save(tmp_path / "a.RData", own=stock(m=quant(parts))))


def test_equal_iterations_are_read_as_one(tmp_path):
    copies = quant(np.repeat(quant(BY_AGE).value, 3, axis=5))
    project, said = imported(save(tmp_path / "a.RData", own=index(index=copies)))
    assert project.stock["survey_Trawl"].values.shape == (3, 2) and "3 iterations" in said


def test_each_object_is_accounted_for_and_another_can_be_chosen(tmp_path):
    path = save(tmp_path / "a.RData", old=stock(), new=stock(m=quant(BY_AGE / 50)), note="x")
    project, said = imported(path)
    assert 'also holds new (an FLStock). Only "old" was read' in said and "note (text)" in said
    other, said = imported(path, roles={"old": "skip"})
    assert "old (an FLStock): you chose to skip it" in said
    assert [one.stock["natural_mortality"].values[0, 0] for one in (project, other)] == [0.1, 0.2]
    with pytest.raises(engine.InputError, match=r"no SAM fit.*It holds note \(text\)"):
        imported(save(path, note="x"))
