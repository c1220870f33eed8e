"""Options at reference points, and landings recorded after the last catch at age."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import changed, shared, simulate

import halibut_engine as engine
from halibut_engine.formats.exporting.catch_options import footnote

STOCK = simulate()[0]  # catch at age and landings to 2019, and surveys to 2020


def case(name):
    return engine.import_project(shared(f"cases/{name}/stock"), warn=lambda _: None)


def with_forecast(project, **chosen):
    return project.with_run("Next", {"iterations": 100} | chosen, model="forecast")


def forecast(project, **chosen):
    return engine.run(with_forecast(project, **chosen), "Next")


def landed(totals, model="sam", factor=1.0, **settings):
    table = STOCK.table("landings") * factor
    for year, total in totals.items():
        table.loc[year] = total
    project = replace(STOCK.with_table("landings", table), runs=())
    return project.with_run("Fit", settings, model=model)


def catches(result, option="Status quo"):
    return result.tables["forecast"].query("option == @option").set_index("year")["catch"]


@pytest.mark.parametrize("weighting", ["numbers", "equal"])
def test_the_catch_at_a_reference_point_with_a_strong_year_class(weighting):
    project = case("reference-point-catch")
    project = project.with_run("SSM", {"fbar_ages": "2-5", "fbar_weighting": weighting})
    options = forecast(project).tables["catch_options"].set_index("option")["catch"]
    assert options[["Status quo", "F40%SPR", "F0.1", "Fmax"]].tolist() == pytest.approx(
        [20_798, 22_032, 21_849, 43_933], rel=0.001
    )


@pytest.mark.parametrize("model", ["ssm", "adapt"])
def test_reporting_mean_f_otherwise_moves_no_catch_at_a_reference_point(model):
    equal, by_numbers, other_ages = (
        forecast(landed({}, model, fbar_weighting=weighting, fbar_ages=ages), rescaled=False)
        for weighting, ages in (("equal", "1-4"), ("numbers", "1-4"), ("numbers", "3-5"))
    )
    for name in ("F40%SPR", "F0.1"):
        np.testing.assert_allclose(catches(other_ages, name), catches(equal, name), rtol=1e-5)
    pd.testing.assert_frame_equal(
        *(one.tables["projections"].query("quantity != 'fbar'") for one in (equal, by_numbers))
    )


def test_the_year_after_the_last_ages_takes_its_landings():
    project = case("landings-after-last-ages").with_run("sam", model="sam")
    result = forecast(project, assessment="sam")
    assert catches(result)[[2019, 2020]].tolist() == pytest.approx([5_087, 15_442], rel=0.001)
    assert any("5,087" in note and "intermediate_catch" in note for note in result.notes)


@pytest.mark.parametrize("model", ["sam", "xsa", "adapt", "b-adapt", "ssm"])
def test_every_recorded_year_is_caught_and_the_options_follow(model):
    settings = {"total_catch": "sum of products"} if model == "ssm" else {}
    totals = {2020: 5000, 2021: 9000, 2022: 7000}
    result = forecast(landed(totals, model, **settings), years=2)
    for option in ("Zero catch", "Status quo"):
        assert catches(result, option)[list(totals)].to_dict() == pytest.approx(totals)
    assert "5,000 t in 2020 (mean F" in footnote(result)
    assert "SSB in 2023 is then" in footnote(result)
    assert result.verdict == "Forecast for 2023-2024."
    assert set(result.tables["catch_options"]["year"]) == {2023}
    assert not catches(result, "Zero catch")[[2023, 2024]].any()


@pytest.mark.parametrize("model", ["ssm", "separable"])
def test_landings_that_the_assessment_fits_are_not_taken_twice(model):
    result = forecast(landed({2020: 9000}, model))
    assert result.tables["history"].dropna(subset="catch")["year"].max() == 2020
    assert catches(result).index[0] == 2021


def test_recorded_years_give_what_a_tac_in_them_would():
    recorded = forecast(landed({2020: 5000, 2021: 9000}), tacs=9000, years=2)
    given = forecast(landed({}), intermediate_catch=5000, tacs=9000, years=3)
    for table in ("forecast", "projections"):
        pd.testing.assert_frame_equal(
            *(
                one.tables[table].query("option == 'TAC 9,000 t'").reset_index(drop=True)
                for one in (recorded, given)
            )
        )
    row = recorded.tables["catch_options"].iloc[1]
    assert row["catch_change"] == pytest.approx(100 * (row["catch"] / 9000 - 1))


def test_landings_are_taken_in_their_unit():
    project = landed({2020: 5000})
    project = project.with_table("landings", project.table("landings") * 1000, unit="kg")
    assert catches(forecast(project))[2020] == pytest.approx(5000)


def test_a_given_catch_comes_first_and_what_it_displaces_is_said():
    result = forecast(landed({2020: 5000, 2021: 9000}), intermediate_catch=6000)
    assert catches(result)[2020] == pytest.approx(6000)
    assert result.verdict == "Forecast for 2021-2023."
    assert "5,000 t in 2020, 9,000 t in 2021" in result.warnings[0]


def test_a_year_without_a_record_is_fished_at_the_multiplier():
    result = forecast(landed({2020: np.nan, 2021: 9000}), intermediate_multiplier=0)
    assert catches(result)[[2020, 2021]].tolist() == pytest.approx([0, 9000])
    assert "no value for 2020" in result.warnings[0]


@pytest.mark.parametrize(
    ("project", "chosen", "words"),
    [
        (landed({2020: 5000}), {"intermediate_multiplier": 0.5}, "had no effect"),
        (landed({2020: 0}), {}, "has 0 t in 2020"),
        (landed({2020: 9e5}), {}, "out of reach in 2020"),
        (landed({2020: 5000}, factor=0.5), {}, "times the fit's catch"),
        (landed({}, last_year=2016), {}, "To fix the catch of 2017, give it as intermediate_catch"),
    ],
)
def test_doubtful_landings_are_warned_of(project, chosen, words):
    assert words in " ".join(forecast(project, **chosen).warnings)


def test_adding_or_editing_later_landings_outdates_the_forecast_but_not_the_fit():
    before, after = (with_forecast(landed(totals)) for totals in ({}, {2020: 5000}))
    edited, fit = changed(after, "landings", -1, 5001), engine.run(before, "Fit")
    assert not after.is_current(engine.run(before, "Next"))
    assert not edited.is_current(engine.run(after, "Next"))
    assert after.is_current(fit) and edited.is_current(fit)


@pytest.mark.parametrize(
    ("weighting", "totals", "released", "is_current"),
    [
        ("equal", {}, "da6656fdbf07473a", True),
        ("numbers", {}, "7a86a055ef1e2851", False),
        ("equal", {2008: 5000}, "da6656fdbf07473a", False),
    ],
)
def test_a_forecast_of_the_first_release_is_current_only_if_it_was_right(
    weighting, totals, released, is_current
):
    project = engine.open_project("sample:greenland-halibut-2007")
    project = project.with_run("XSA", {"fbar_weighting": weighting})
    if totals:
        project = project.with_table("landings", pd.DataFrame({"landings": totals}))
    assert (project.fingerprint(project.find_run("Catch options")) == released) == is_current
