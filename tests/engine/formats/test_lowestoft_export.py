"""The Lowestoft export, against what SAM's and FLR's readers require of a file set."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support import changed, simulate

import halibut_engine as engine
from halibut_engine.data.roles import Role


@pytest.fixture
def project():
    """No landings, a gap, and a survey named by a digit that runs a year beyond the catch."""
    project = changed(simulate(n_years=7, n_surveys=1)[0], "catch_weights", np.s_[2, 3], np.nan)
    stock, survey = project.stock, project.stock.surveys[0]
    stock = stock.without_table("landings").without_table(survey.key)
    return replace(project, stock=stock.with_tables([replace(survey, name="2J3K")]))


def table(file):
    """Its type code, its first and last year and age, and its values."""
    lines = file.read_text().splitlines()
    values = np.array([line.replace("NA", "nan").split() for line in lines[5:]], dtype=float)
    first, last, youngest, oldest = map(int, " ".join(lines[2:4]).split())
    assert values.shape == (last - first + 1, oldest - youngest + 1 if lines[4] == "1" else 1)
    return int(lines[1].split()[1]), (first, last, youngest, oldest), values


def test_sam_finds_each_file_with_the_years_that_it_wants(project, tmp_path):
    engine.export_lowestoft(project, tmp_path)
    for stems, last in (("cn cw lw dw lf", 1996), ("sw mo nm pf pm", 1997)):
        for stem in stems.split():
            assert table(tmp_path / f"{stem}.dat")[1] == (1990, last, 1, 6)
    weights = project.table("catch_weights").to_numpy()[:-1]
    for stem in ("cw", "lw", "dw"):
        assert np.array_equal(table(tmp_path / f"{stem}.dat")[2], weights, equal_nan=True)
    assert (table(tmp_path / "lf.dat")[2] == 1).all()


@pytest.mark.parametrize(("discards", "codes"), [(False, [1, 2, 3]), (True, [1, 25, 26])])
def test_flr_finds_tables_that_all_have_the_first_ones_years(project, tmp_path, discards, codes):
    catch = replace(project.stock[Role.CATCH], includes_discards=discards)
    engine.export_lowestoft(replace(project, stock=project.stock.with_tables([catch])), tmp_path)
    names = (tmp_path / "index.dat").read_text().splitlines()[2:10]
    tables = [table(tmp_path / name) for name in names]
    assert [one[0] for one in tables] == [*codes, 4, 5, 6, 7, 8]
    assert {one[1] for one in tables} == {(1990, 1996, 1, 6)}
    assert np.isnan(tables[0][2]).all()


def test_r_can_read_every_surveys_name_and_period(project, tmp_path):
    survey = replace(project.stock.surveys[0], timing=0.9, duration=0.4)
    others = [replace(survey, name=name) for name in ("Île d'Yeu", "a#1", "a_1")]
    engine.export_lowestoft(replace(project, stock=project.stock.with_tables(others)), tmp_path)
    lines = (tmp_path / "survey.dat").read_text(encoding="utf-8").splitlines()[2:]
    names = [line for line in lines if re.match("[A-Za-z#]", line)]
    assert names == ["Survey 2J3K", "Survey Île d_Yeu", "a_1", "a_1_"]
    assert lines[lines.index("a_1") + 2] == "1 1 0.8 1"


@pytest.mark.parametrize("source", ["", "index.dat"])
def test_it_imports_back_with_its_gaps_and_later_years(project, tmp_path, source):
    engine.export_lowestoft(project, tmp_path)
    stock = engine.import_project(tmp_path / source, warn=lambda _: None).stock
    assert stock.get(Role.LANDINGS) is None
    for role in (Role.CATCH, Role.MATURITY, Role.NATURAL_MORTALITY):
        assert np.array_equal(stock[role].values, project.stock[role].values)
    assert np.isnan(stock[Role.CATCH_WEIGHTS].values[2, 3])
    assert np.array_equal(stock.surveys[0].values, project.stock.surveys[0].values)


def test_what_is_added_cut_or_lacking_is_said(project, tmp_path):
    engine.export_lowestoft(project, tmp_path)
    short = project.stock[Role.MATURITY].reshaped([1990, 1991])
    stock = project.stock.with_tables([short]).without_table("natural_mortality")
    said = " ".join(engine.export_lowestoft(replace(project, stock=stock), tmp_path))
    assert "Maturity: the nearest year's values were written for 1992-1997" in said
    assert "Catch weights: the catch has no years 1997" in said and "has gaps in 1992" in said
    assert "nm.dat was not written. SAM needs one. The one in the folder is not from" in said
