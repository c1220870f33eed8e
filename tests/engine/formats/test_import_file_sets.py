"""Lowestoft and ASAP files, and fuzzing of every parser."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import shared, simulate

import halibut_engine as engine
from halibut_engine.data.roles import Measure
from halibut_engine.formats.importing.sources import read_sources

HEAD = "Catch numbers\n1 2\n2001 2002\n1 3\n"
FLEETS = """Tuning
102
Trawl # the usual one
2001 2002
1 1 0.5 0.75
1 2
10 50 0 99
0 1 2 99
Eggs
2001 2002
1 1 0 0
-1 -1
1 400
1 -1
"""
ASAP = (
    "# ASAP VERSION 3.0\n2 2001 2 2 1 1\n# M\n.2 .2 .2 .2\n0 0.25\n0 1 0 1\n2\n1 2 1 "
    "2\n2 4 2 4\n1 1 2 2 1 1 2 1\n"
    + "1 1 1 1 1\n"
    + "1 1 0 1\n" * 8
    + "1 1 2 2\n1 2 1 0 0 0\n"
    + "0.5 0.5 30\n10 10 30\n1 0 20\n0 0 0\n"
    + "0 0 0\n" * 4
    + "0 0\n" * 4
    + "1 2 1 7 -1 1 1 2 1 1\n"
    + "1 1 0 1\n" * 8
    + "2001 50 .2 1 2 9\n2002 0 .2 0 0 0\n-23456\n#$A\n#$B\n#$Spring\n"
)


def imported(source):
    said = []
    return engine.import_project(source, warn=said.append), " ".join(said)


def from_text(folder, name, text):
    (Path(folder) / name).write_text(text, encoding="utf-8", errors="replace")
    return imported(Path(folder) / name)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("1\n1 0 3\n4 -1 6\n", [[1, 0, 3], [4, np.nan, 6]]),
        ("1 # code\n1,0,3, ! remark\n\n# comment\n4,5,6\nEnd of file\n", [[1, 0, 3], [4, 5, 6]]),
        ("1\n1 0\n3\n4 5\n6\n", [[1, 0, 3], [4, 5, 6]]),
        ("1\n0,5\t0\t3\n4\t5\t6\n", [[0.5, 0, 3], [4, 5, 6]]),
        ("2\n1 2 3\n", [[1, 2, 3]] * 2),
        ("3\n7\n", [[7] * 3] * 2),
        ("5\n7\n8\n", [[7] * 3, [8] * 3]),
    ],
)
def test_lowestoft_data_codes(tmp_path, body, expected):
    np.testing.assert_equal(
        from_text(tmp_path, "cn.dat", HEAD + body)[0].stock["catch_at_age"].values, expected
    )


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1\n1 2 3\n", "should have 2 rows"),
        ("1\n1 2 3\n4 5\n", r"line 7 \(2002\) has 2 of 3"),
        ("1\n1 2 3\n4 5 6 7\n", "another number of values"),
        ("1\n1 x 3\n4 5 6\n", r"line 6 \(2001\).*not a number"),
        ("4\n1\n", "data code"),
    ],
)
def test_lowestoft_faults(tmp_path, body, message):
    with pytest.raises(engine.InputError, match=message):
        from_text(tmp_path, "cn.dat", HEAD + body)


def test_fleets_effort_and_ssb_index(tmp_path):
    project, said = from_text(tmp_path, "fleet.txt", FLEETS)
    trawl, eggs = project.stock.surveys
    np.testing.assert_equal(trawl.values, [[5, 0], [np.nan, np.nan]])
    assert (trawl.timing, eggs.measure, eggs.ages) == (0.625, Measure.SSB, ())
    assert "Columns beyond the declared ages" in said


def test_asap_fleets_are_summed_and_scaled(tmp_path):
    project, said = from_text(tmp_path, "a.dat", ASAP)
    assert project.table("catch_at_age").to_numpy().tolist() == [[20, 10], [10, 10]]
    assert project.table("landings")["landings"].tolist() == [50, 30]
    assert project.table("catch_weights").loc[2001].tolist() == pytest.approx([1.5, 2])
    assert project.table("survey_Spring").to_numpy().tolist() == [[10, 20]]
    assert project.stock["survey_Spring"].timing == 0.5
    assert "The fleets were added together" in said


def test_a_lowestoft_export_imports_back(sample, tmp_path):
    engine.export_lowestoft(sample, tmp_path)
    for source in (tmp_path, tmp_path / "index.dat"):
        stock = imported(source)[0].stock
        for table in sample.stock.tables[:-5]:  # all but the rule indices
            assert np.array_equal(stock[table.key].block(table.years), table.values)
            assert (stock[table.key].timing, stock[table.key].plus) == (table.timing, table.plus)


def test_an_exported_stock_gives_the_same_fit(tmp_path):
    project = simulate()[0]
    engine.export_lowestoft(project, tmp_path)
    assert (
        engine.run(imported(tmp_path)[0]).statistics["nll"] == engine.run(project).statistics["nll"]
    )


def test_the_quirks_of_real_files():
    haddock, said = imported(shared("data/ices/north-sea-haddock/hadividx.dat"))
    assert haddock.table("landings").loc[1963, "landings"] == 271849
    assert haddock.table("natural_mortality").loc[2011, "0"] == 2.05
    assert haddock.table("survey_EngGFS Q3 GRT").loc[1977].tolist() == pytest.approx(
        np.array([53.48, 6.681, 3.206, 6.163, 0.925, 0.073, 0.091]) / 100
    )
    cod, said = imported(shared("data/ices/north-sea-cod"))
    assert len(cod.stock.surveys) == 2
    assert {"landed_share", "landing_weights", "discard_weights"} <= set(cod.table_names)
    assert "666" in said
    herring, _ = imported(shared("data/ices/north-sea-herring"))
    assert herring.table("catch_at_age").loc[1978:1979].isna().all(axis=None)
    assert (herring.table("catch_at_age") == 0).sum(axis=None) == 10


SEEDS = [
    HEAD + "1\n1 0 3\n4 -1 6\n",
    FLEETS,
    ASAP,
    "Index\n1\nla.dat\ncn.dat\ncw.dat\n****\n",
    "Catch\nyear,1,2,3+,total\n2001,0,1.5,7,8\n2002,,20,8,28\n\nage,M\n1,0.2\n2,0.2\n",
    "survey;year;age;value\nA;2001;1;0,5\nA;2001;2;3\nB;2002;1;4\n",
    "slot,age,year,season,iter,data,cv,month\ncatch.n,1,2001,1,1,5,.1,3\ncatch.n,1,2001,2,1,7,.2,9\n",
    "Year,Landings,Discards,Catch\n2001/02,5,1,6\n2002/03,7, -  ,7\n",
    "Catch category:All\nxyz\n1 2\n2021 2021\n1 2\n1\nin numbers\n8,250.5  12,300.25\n",
    "age\t2001\t2002\n1\t3\t4\n2+\t5\t6\n",
]
PIECES = [
    "",
    "\n",
    " ",
    ",",
    ";",
    "\t",
    '"',
    "-",
    "#",
    "+",
    "0",
    "-1",
    "9999",
    "2001",
    "1e999",
    "1e308",
    "9" * 40,
    "year",
    "age",
    "٣",
    "²",
    "\x00",
    "é",
]


@settings(max_examples=10 * settings.default.max_examples)
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES)), max_size=5),
)
def test_mangled_text_gives_a_project_or_a_clear_error(text, mutations):
    for position, length, piece in mutations:
        at = int(position * len(text))
        text = text[:at] + piece + text[at + length :]
    with tempfile.TemporaryDirectory() as folder:
        try:
            project, _ = from_text(folder, "catch.dat", text)
        except engine.InputError as error:
            assert len(str(error)) > 15
        else:
            assert project.table_names


@given(
    st.sampled_from([b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe"]), st.binary(max_size=300)
)
def test_random_bytes_give_a_clear_error(mark, content):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "x.xlsx").write_bytes(mark + content)
        with pytest.raises(engine.InputError, match=r"x\.xlsx"):
            read_sources([Path(folder) / "x.xlsx"])
