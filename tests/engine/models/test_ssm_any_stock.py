import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import changed, gradients, objective, shared, simulate

import halibut_engine as engine

STOCK, NUMBERS, F = simulate()
WEIGHTS = STOCK.stock["catch_weights"].values


def fit(project=STOCK, **settings):
    return engine.run(
        project.with_run("SSM", {k.replace("__", "."): v for k, v in settings.items()})
    )


def with_index(project, values, measure):
    frame = pd.DataFrame({"index": values}, index=range(1990, 2021))
    return project.with_table(f"survey_{measure}", frame, timing=0.0, measure=measure)


def awkward():
    """Missing cells and years, zeros in odd places, and every kind of survey."""
    project = changed(STOCK, "catch_at_age", np.s_[4], np.nan)
    project = changed(project, "catch_at_age", np.s_[7, 2], np.nan)
    project = changed(project, "catch_at_age", np.s_[9, -2:], 0)
    project = changed(project, "catch_at_age", np.s_[11, 0], 0)
    project = changed(project, "landings", np.s_[14], np.nan)
    project = changed(project, "survey_S1", np.s_[3, 1], 0)
    project = with_index(
        project, (NUMBERS * WEIGHTS).sum(axis=1) * np.exp(np.sin(np.arange(31)) / 5), "biomass"
    )
    project = with_index(project, (NUMBERS * WEIGHTS)[:, 3:].sum(axis=1), "ssb")
    return project.with_run(
        "SSM",
        {
            "survey.S2.ages": "2-4",
            "survey.S2.plus_group": True,
            "survey.S1.q_breaks": "2005",
            "survey.S1.q_groups": "4+",
            "survey.ssb.sd": 0.3,
            "f_correlated_from": 2,
            "last_age": 6,
        },
    )


@pytest.mark.parametrize("which", ["awkward", "sample"])
def test_the_gradient_agrees_with_differences(which, sample):
    laplace, theta, _ = objective(awkward() if which == "awkward" else sample)
    gradient, numerical = gradients(laplace, theta)
    assert gradient == pytest.approx(numerical, rel=1e-4, abs=1e-3)


def test_a_simulated_stock_is_recovered_to_the_survey_year_after_the_catch():
    summary = fit().tables["summary"]
    assert summary["year"].iloc[-1] == 2020
    error = np.log(summary["biomass"] / (NUMBERS * WEIGHTS).sum(axis=1))
    assert np.abs(error).mean() < 0.1
    assert (np.abs(error) < 2 * summary["biomass_se_log"]).mean() > 0.85


def test_awkward_data_converge_and_say_what_was_done():
    result = engine.run(awkward())
    residuals = result.tables["residuals"].set_index(["table", "year"]).sort_index()
    assert result.converged
    assert "Only landings are fitted in 1994." in result.notes
    assert any("no total catch for 1 year (2004)" in text for text in result.warnings)
    assert residuals.loc[("catch_at_age", 1997), "age"].tolist() == [1, 2, 4, 5]
    assert residuals.loc[("catch_at_age", 1999), "censored"].tolist() == [False, False, False, True]
    assert residuals.loc[("catch_at_age", 1999), "residual"].iloc[-1] > 0


def test_predictions_follow_the_equations():
    tables = engine.run(awkward()).tables
    n, f = (tables[k].pivot(index="year", columns="age", values=k).to_numpy() for k in "nf")
    q = tables["parameters"].set_index("parameter")["estimate"]
    rows = tables["residuals"].set_index("source")
    pooled = rows.loc["Survey S2"].query("age == 4")["predicted"]
    np.testing.assert_allclose(
        pooled, q["q:S2:4+"] * (n * np.exp(-2 / 3 * (f + 0.2)))[:, 3:].sum(axis=1)
    )
    summary = tables["summary"]
    np.testing.assert_allclose(
        rows.loc["Survey biomass", "predicted"], q["q:biomass"] * summary["biomass"]
    )
    np.testing.assert_allclose(rows.loc["Survey ssb", "predicted"], q["q:ssb"] * summary["ssb"])
    landings = rows.loc["Landings"].set_index("year")["predicted"]
    np.testing.assert_allclose(
        landings, summary.set_index("year").loc[landings.index, "predicted_landings"]
    )


def test_spawning_time_lowers_ssb():
    share = STOCK.table("maturity") * 0 + 0.25
    tables = fit(
        STOCK.with_table("f_before_spawning", share).with_table("m_before_spawning", 2 * share)
    ).tables
    n, f = (tables[k].pivot(index="year", columns="age", values=k).to_numpy() for k in "nf")
    mature = n * WEIGHTS * STOCK.stock["maturity"].values
    np.testing.assert_allclose(
        tables["summary"]["ssb"], (mature * np.exp(-f / 4 - 0.1)).sum(axis=1)
    )


def test_units_do_not_change_the_answer():
    project = STOCK.with_table(
        "catch_at_age", STOCK.table("catch_at_age") * 1000, unit="individuals"
    )
    project = project.with_table("catch_weights", STOCK.table("catch_weights") * 1000, unit="g")
    project = project.with_table("landings", STOCK.table("landings") / 1000, unit="kt")
    pd.testing.assert_frame_equal(
        fit(project).tables["summary"], fit().tables["summary"], rtol=1e-4
    )


def test_leaving_out_is_the_same_as_missing():
    left = fit(
        left_out="survey_S1:2000:3, catch_at_age:2001, landings:2002", zero_catch=1, fbar_ages="3-5"
    )
    project = changed(STOCK, "survey_S1", np.s_[10, 2], np.nan)
    project = changed(
        changed(project, "catch_at_age", np.s_[11], np.nan), "landings", np.s_[12], np.nan
    )
    assert left.statistics["nll"] == pytest.approx(fit(project).statistics["nll"], abs=1e-6)
    assert left.statistics["observations"] == fit().statistics["observations"] - 7


@pytest.mark.parametrize(
    "key",
    [
        "sd_process",
        "sd_recruitment",
        "sd_f",
        "phi_f_age",
        "phi_f_year",
        "sd_composition",
        "sd_survey",
        "sd_survey_spread",
    ],
)
def test_fixing_a_parameter_at_its_estimate_keeps_the_nll(key, sample, base_fit):
    estimate = base_fit.tables["parameters"].set_index("parameter").loc[key, "estimate"]
    fixed = engine.run(sample.with_run("M1_O3", {key: estimate}))
    assert fixed.statistics["parameters"] == 77
    assert fixed.statistics["nll"] == pytest.approx(base_fit.statistics["nll"], abs=1e-4)


def test_so_does_fixing_the_young_ages_own_sd(sample):
    project = sample.with_run("M1_O3", {"f_young": "own"})
    free = engine.run(project)
    estimate = free.tables["parameters"].set_index("parameter").loc["sd_f_young", "estimate"]
    fixed = engine.run(project.with_run("M1_O3", {"sd_f_young": estimate}))
    assert fixed.statistics["parameters"] == 78
    assert fixed.statistics["nll"] == pytest.approx(free.statistics["nll"], abs=1e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {"phi_f_year": 1, "phi_f_age": 0},
        {"last_age": 5, "plus_group": False},
        {"last_age": 2},
        {"first_age": 2, "first_year": 1995, "last_year": 2012},
        {"fished_ages": "2-5"},
        {"survey__S1__use": False, "survey__S2__sd_groups": "1+"},
        {"total_catch": "sum of products", "natural_mortality": 0},
    ],
)
def test_other_shapes_of_model_converge(settings):
    result = fit(**settings)
    assert result.converged, result.verdict
    assert np.isfinite(result.tables["summary"]["biomass_high"]).all()


def test_a_year_without_fishing():
    project = changed(changed(STOCK, "catch_at_age", np.s_[20], 0), "landings", np.s_[20], 0)
    result = fit(project)
    fbar = result.tables["summary"].set_index("year")["fbar"]
    assert result.converged
    assert fbar[2010] < fbar[2009]


def test_an_unfinished_search_says_so():
    result = fit(max_iterations=2)
    assert not result.converged
    assert "Not converged" in result.verdict
    assert "Allow more iterations" in result.verdict


def test_undetermined_parameters_are_named():
    project = changed(STOCK, "catch_at_age", np.s_[:, -1], np.nan)
    result = fit(
        changed(project, "landings", np.s_[:8], np.nan),
        survey__S1__use=False,
        survey__S2__use=False,
        last_age=6,
        fished_ages="1-5",
    )
    said = " ".join([result.verdict, *result.warnings])
    assert "determine" in said
    assert "N at age 6+ in 1990" in said


@pytest.mark.parametrize(
    ("project", "settings", "message"),
    [
        (
            changed(STOCK, "catch_at_age", np.s_[2, 3], -5),
            {},
            "Catch at age, 1992, age 4: the value is negative",
        ),
        (
            changed(STOCK, "maturity", np.s_[0, 5], 100),
            {},
            "Maturity, 1990, age 6\\+: the value is above 1",
        ),
        (
            changed(STOCK, "catch_weights", np.s_[:, 1], np.nan),
            {},
            "Catch weights has no value at age 2",
        ),
        (STOCK.with_table("landings", STOCK.table("landings"), unit="kg"), {}, "Check the units"),
        (STOCK, {"fbar_ages": "4-9"}, "fbar_ages.*1-6, not 9"),
        (STOCK, {"sd_proces": 1}, "Did you mean sd_process"),
        (STOCK, {"sd_process": "high"}, "must be a number from"),
        (STOCK, {"survey__S1__plus_group": False}, "cannot be compared with a single age"),
    ],
)
def test_bad_input_is_named(project, settings, message):
    with pytest.raises(engine.InputError, match=message):
        fit(project, **settings)


def test_cancel_stops_a_fit_and_progress_only_rises():
    cancel, seen = threading.Event(), []

    def progress(fraction, text):
        seen.append(fraction)
        if fraction > 0.6:
            cancel.set()

    with pytest.raises(engine.Cancelled):
        engine.run(STOCK, None, progress, cancel)
    assert seen == sorted(seen)
    assert seen[-1] < 0.7


def test_threads_do_not_disturb_each_other(sample, base_fit):
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: engine.run(sample), range(3)))
    assert {result.statistics["nll"] for result in results} == {base_fit.statistics["nll"]}


def test_a_result_knows_only_the_inputs_it_used(sample, base_fit):
    assert sample.is_current(base_fit)
    assert changed(sample, "survey_EU_SUMR_3L", np.s_[0, 0], 1).is_current(base_fit)
    assert not changed(sample, "survey_EU_SUMR_3M", np.s_[0, 0], 1).is_current(base_fit)
    assert not sample.with_run("M1_O3", {"natural_mortality": 0}).is_current(base_fit)
    assert not sample.with_run("M1_O3", {"phi_f_age": 0}).is_current(base_fit)


ICES = [
    "greenland-inshore-cod",
    "nea-mackerel",
    "north-sea-cod",
    "north-sea-haddock",
    "north-sea-herring",
    "xsa-cod4",
    "xsa-her4",
    "xsa-ple4",
    "xsa-ple7a",
]
OTHERS = [
    "asap/ex1_SNEMAYT.dat",
    "asap/ex2_SNEMAYT.dat",
    "greenland-halibut-2015",
    "greenland-halibut-2007",
    "greenland-halibut-1999",
]


@pytest.mark.parametrize("source", [f"ices/{name}" for name in ICES] + OTHERS)
def test_real_stocks_converge_with_defaults(source):
    folder = shared(f"data/{source}")
    result = engine.run(engine.import_project(folder, warn=lambda _: None))
    summary = result.tables["summary"].set_index("year")
    assert result.converged, result.verdict
    assert 0.1 < summary["fbar"].median() < 1.5
    assert (summary["predicted_landings"] / summary["landings"]).median() == pytest.approx(
        1, abs=0.05
    )
    if (folder / "sam-summary.csv").exists():
        sam = pd.read_csv(folder / "sam-summary.csv", index_col=0).rename(columns=str.lower)["ssb"]
        assert np.corrcoef(np.log(summary["ssb"]), np.log(sam))[0, 1] > 0.98
        assert (summary["ssb"] / sam).median() == pytest.approx(1, abs=0.1)
