"""Faults in the data reach the runs that they could affect, and implausible answers are told."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from support import ATLANTIC, changed, shared, simulate, stocks

import halibut_engine as engine
from halibut_engine.data.checks import check_stock
from halibut_engine.data.roles import Measure, Role
from halibut_engine.diagnostics.plausibility import doubts_about
from halibut_engine.formats.exporting.headings import heading

STOCK = simulate(20, noise=0.5)[0]
S1 = STOCK.stock["survey_S1"]


def with_tables(project, *tables):
    return replace(project, stock=project.stock.with_tables(tables))


def found(project, check):
    return [one for one in engine.check(project) if one.check == check]


def fitted(project, model="ssm", **settings):
    return engine.run(project.with_run("Try", settings, model=model), "Try")


def said(result, words):
    return [text for text in result.warnings if words in text]


def imported(path):
    return engine.import_project(shared(path), warn=lambda _: None)


def in_grams(project, role):
    weights = project.stock[Role.CATCH_WEIGHTS]
    both = with_tables(project, replace(weights, role=Role.STOCK_WEIGHTS))
    return with_tables(both, replace(weights, role=role, values=1000 * weights.values))


@pytest.mark.parametrize(
    "key",
    ["survey_S1", "catch_at_age", "landings", "catch_weights", "maturity", "natural_mortality"],
)
def test_a_year_of_zeros_is_found_in_any_table(key):
    (finding,) = found(changed(STOCK, key, np.s_[7], 0), "zero_year")
    assert (finding.table, finding.year, finding.serious) == (key, 1997, True)


def test_a_zero_in_an_index_without_ages_is_found():
    index = replace(S1, name="Sum", ages=(), values=S1.values[:, :1], measure=Measure.BIOMASS)
    (finding,) = found(changed(with_tables(STOCK, index), index.key, 4, 0), "zero_year")
    assert finding.problem == "Survey Sum is zero in 1994."


@pytest.mark.parametrize(
    ("settings", "warned"),
    [
        ({}, True),
        ({"left_out": "survey_S1:1994:2"}, True),
        ({"left_out": "survey_S1:1994"}, False),
        ({"first_year": 1995}, False),
        ({"survey.S1.use": False}, False),
    ],
)
@pytest.mark.parametrize("model", ["ssm", "xsa"])
def test_a_finding_reaches_only_the_runs_that_use_its_cells(model, settings, warned):
    result = fitted(changed(STOCK, "survey_S1", np.s_[4], 0), model, **settings)
    assert bool(said(result, "S1 is zero at every age in 1994")) == warned
    assert not any("has no values" in note for note in result.notes)


def test_a_left_out_year_that_still_makes_the_total_is_told():
    project = changed(STOCK, "catch_at_age", np.s_[4], 0)
    settings = {"total_catch": "sum of products", "left_out": "catch_at_age:1994"}
    assert said(fitted(project, **settings), "leave out landings:1994 too")
    settings["left_out"] += ", landings:1994"
    assert not said(fitted(project, **settings), "1994")


def test_routine_findings_are_notes():
    result = fitted(changed(STOCK, "survey_S2", np.s_[9, 2], 100 * S1.values[9, 2]))
    assert not said(result, "far from")
    assert "Data check: Survey S2, 1999, age 3: far from the years around." in result.notes


def test_the_cancelled_survey_year():
    project = imported("cases/survey-year-of-zeros/stock")
    result = fitted(project)
    assert result.warnings[0].startswith("Survey spring is zero at every age in 2019.")
    assert said(result, "Mean F is over 3")
    mended = fitted(project, left_out="survey_spring:2019")
    assert mended.tables["summary"]["ssb"].iloc[-1] == pytest.approx(33_564, abs=1)
    assert not said(mended, "zero")


@pytest.mark.parametrize("role", [Role.STOCK_WEIGHTS, Role.CATCH_WEIGHTS])
@pytest.mark.parametrize("has_total", [True, False])
def test_weights_in_grams_are_found_either_way_round(role, has_total):
    project = STOCK if has_total else replace(STOCK, stock=STOCK.stock.without_table("landings"))
    project = in_grams(project, role)
    (finding,) = [one for one in found(project, "unit_slip") if "heavier" in one.problem]
    assert finding.table == role.value and "1,000 times heavier" in finding.problem
    result = fitted(project, "xsa")
    assert finding.message in result.warnings[:2]
    assert said(result, "Biomass is implausibly " + ("high" if "stock" in role.value else "low"))


@pytest.mark.parametrize(
    ("case", "model"), [("stock-weights-in-grams", "xsa"), ("unit-error-missed-by-run", "sam")]
)
def test_the_plaice_in_wrong_units(case, model):
    project = imported(f"cases/{case}/plaice")
    (finding,) = found(project, "unit_slip")
    assert fitted(project, model).warnings[0] == finding.message


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("model", ["forecast", "mse"])
def test_management_hears_once_of_a_fault_in_its_assessment(model, stored):
    project = in_grams(STOCK, Role.STOCK_WEIGHTS)
    project = project.with_result(engine.run(project)) if stored else project
    result = fitted(project, model, iterations=100)
    assert len(said(result, "times heavier")) == len(said(result, "implausibly high")) == 1


def test_a_total_that_is_not_fitted_still_tells_on_the_catch():
    project = changed(STOCK, "catch_at_age", np.s_[:], 1000 * STOCK.stock[Role.CATCH].values)
    assert "times the landings" in fitted(project, "xsa").warnings[0]
    assert not said(fitted(changed(STOCK, "landings", 4, 0), "xsa"), "Landings")


def test_a_change_of_units_reaches_a_run_that_has_only_the_odd_years():
    project = replace(STOCK, stock=STOCK.stock.without_table("landings"))
    project = changed(
        project, "catch_at_age", np.s_[13:], 1000 * project.table("catch_at_age")[13:]
    )
    assert len(said(fitted(project, "xsa", first_year=2003), "1,000 times")) == 1
    assert not said(fitted(project, "xsa", last_year=2002), "1,000 times")


def _part_copied(rows, columns):
    values = STOCK.stock["survey_S2"].values[::-1].copy()
    values[rows, columns] = S1.values[rows, columns]
    return replace(S1, values=values)


@pytest.mark.parametrize(
    "copy",
    [
        S1,
        replace(S1, values=(S1.values * 37.3).round(1)),
        replace(S1, values=S1.values / S1.values.mean(axis=0)),
        S1.reshaped(range(1995, 2000), range(2, 4)),
        replace(S1, years=range(1989, 2010), ages=range(6)),
        replace(S1, ages=(), values=S1.values.sum(axis=1, keepdims=True)),
        replace(S1, ages=(), values=S1.values[:, :1]),
        _part_copied(np.s_[:5], np.s_[:]),
        _part_copied(np.s_[:], 2),
    ],
)
def test_a_repeated_survey_is_found(copy):
    (finding,) = found(with_tables(STOCK, replace(copy, name="Other")), "repeated_survey")
    assert finding.problem.startswith("Survey Other repeats Survey S1 in ")


def test_a_repeat_concerns_only_a_run_that_fits_both():
    project = with_tables(STOCK, replace(S1.reshaped(range(1990, 1996)), name="Old"))
    assert said(fitted(project, "xsa"), "Old repeats Survey S1 in 1990-1995")
    for settings in ({"survey.S1.use": False}, {"first_year": 1996}):
        assert not said(fitted(project, "xsa", **settings), "repeats")


def test_independent_surveys_are_no_copies():
    for seed in range(20):
        assert not found(simulate(n_surveys=4, noise=0.3, seed=seed)[0], "repeated_survey")


def aged_to_four(key, older):
    values = STOCK.stock[key].values[:5]
    project = changed(STOCK, key, np.s_[:5, 3], values[:, 3:].sum(axis=1))
    return changed(project, key, np.s_[:5, 4:], older)


def test_a_plus_group_that_changes_is_told_until_it_is_fitted():
    project = aged_to_four("catch_at_age", np.nan)
    (finding,) = found(project, "plus_group_changes")
    assert "above 4 in 1990-1994" in finding.problem and "plus_group_varies" in finding.advice
    assert fitted(project).warnings[0] == finding.message
    for settings in ({"plus_group_varies": True}, {"first_year": 1995}):
        assert not said(fitted(project, **settings), "plus_group_varies")
    assert not said(fitted(STOCK, left_out="catch_at_age:1994:6"), "plus_group_varies")


def test_the_catch_that_was_aged_only_to_four():
    project = imported("cases/plus-group-changes/stock")
    assert "above 4 in 2005-2010" in fitted(project).warnings[0]
    result = fitted(project, plus_group_varies=True)
    assert not said(result, "2005-2010")
    assert result.tables["summary"]["ssb"].iloc[-1] == pytest.approx(34_377, rel=0.03)


@pytest.mark.parametrize(("key", "older"), [("catch_at_age", 0), ("survey_S1", np.nan)])
def test_a_plus_group_is_known_by_its_size(key, older):
    (finding,) = found(aged_to_four(key, older), "hidden_plus_group")
    assert (finding.table, finding.year, finding.age) == (key, 1990, 4)
    assert not found(changed(STOCK, key, np.s_[:5, 4:], older), "hidden_plus_group")


def test_old_haddock_that_no_data_see_are_told_and_the_advice_works():
    project = imported("data/ices/north-sea-haddock")
    warning = fitted(project).warnings[0]
    assert warning.startswith("The recent SSB may be far too high") and "age 7 (f_flat" in warning
    flat = fitted(project, f_flat_from=7)
    assert flat.tables["summary"].set_index("year")["ssb"][2006] == pytest.approx(70_000, rel=0.03)
    assert doubts_about(flat).warnings == []


def test_herring_that_vanish_in_the_first_years_are_told():
    project = imported("data/ices/north-sea-herring")
    assert "early years, 1947-1952, is implausible" in fitted(project, "separable").warnings[0]
    for model in ("ssm", "sam"):
        assert doubts_about(fitted(project, model)).warnings == []


@pytest.mark.parametrize("model", ["xsa", "adapt", "separable", "bayes"])
def test_zeros_are_counted(model):
    project = changed(changed(STOCK, "survey_S1", np.s_[3:6, 0], 0), "catch_at_age", (8, 2), 0)
    notes = " ".join(
        fitted(project, model, **{"iterations": 100} if model == "bayes" else {}).notes
    )
    assert "3 zeros in Survey S1: a zero counts as missing" in notes
    assert "1 zero in Catch at age: a zero " in notes


def test_a_total_is_landings_only_if_it_is_a_table_without_discards():
    total = STOCK.table("landings")
    gross = STOCK.with_table("landings", total, includes_discards=True)
    assert gross.with_table("landings", total).stock["landings"].title == "Catch"
    assert list(gross.table("landings")) == ["landings"]
    assert heading("landings", fitted(STOCK)) == "Landings (t)"
    for result in (
        fitted(gross),
        fitted(gross, "separable", landings_years="1990-2009"),
        fitted(STOCK, "xsa"),
        fitted(STOCK, total_catch="sum of products"),
    ):
        assert heading("landings", result) == "Catch (t)"
        assert heading("predicted_landings", result) == "Predicted catch (t)"
    with pytest.raises(engine.InputError, match="only landings and catch_at_age"):
        STOCK.with_table("maturity", STOCK.table("maturity"), includes_discards=True)


@pytest.mark.filterwarnings("error")
@given(stocks())
def test_any_tables_can_be_checked(stock):
    assert all(one.problem and one.why and one.advice for one in check_stock(stock))


def test_the_catch_at_length_model_counts_its_zeros():
    project = engine.open_project(ATLANTIC)
    survey = project.stock.surveys[0]
    row = survey.years.index(survey.years_with_data()[3])
    result = engine.run(changed(project, survey.key, row, 0), "SCAL")
    assert f"1 zero in {survey.title}: a zero counts as missing." in result.notes
    assert result.warnings[0].startswith(f"{survey.title} is zero in {survey.years[row]}.")
