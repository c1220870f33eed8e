"""The diagnostics, against refits made by hand and against stocks whose truth is known."""

from dataclasses import replace
from functools import cache
from itertools import combinations
from threading import Event

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import ROOT, SAMPLE, changed, simulate, without_zeros

import halibut_engine as engine
from halibut_engine import FitError, InputError
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.diagnostics import self_test
from halibut_engine.diagnostics.residual_tests import runs_test, yearly_means
from halibut_engine.project import registry, runs

PROJECT = simulate(25)[0]  # catch 1990-2014, surveys to 2015
QUICK = {"peels": 3, "jitters": 4, "simulations": 4}


@cache
def fit():
    return engine.run(PROJECT)


@cache
def checked():
    return engine.diagnose(PROJECT, fit(), **QUICK)


def last(result, column="ssb"):
    return result.tables["summary"][column].iloc[-1]


def test_a_peel_is_the_assessment_of_that_year_with_the_surveys_lead():
    project = PROJECT
    for key, end in (
        ("catch_at_age", 2012),
        ("landings", 2012),
        ("survey_S1", 2013),
        ("survey_S2", 2013),
    ):
        project = project.with_table(key, project.table(key).loc[:end])
    then = engine.run(project).tables["summary"]
    peel = checked().tables["retrospective"].query("peel == 2")
    assert peel["year"].tolist() == then["year"].tolist()
    np.testing.assert_allclose(peel["ssb"], then["ssb"], rtol=1e-4)


def test_a_peel_does_not_know_the_weights_of_its_survey_year():
    weights = PROJECT.table("catch_weights").loc[:2014]
    weights.loc[2014] *= 1.5
    project = PROJECT.with_table("catch_weights", weights)
    peel = engine.run(project, retro=1).tables["retrospective"]
    plain = checked().tables["retrospective"].query("peel == 1")
    np.testing.assert_allclose(peel["ssb"], plain["ssb"], rtol=1e-3)


@pytest.mark.parametrize("model", ["ssm", "sam"])
def test_a_survey_of_the_last_three_years_survives_five_peels(model):
    project = changed(PROJECT, "survey_S2", slice(0, -3), np.nan).with_run("R", model=model)
    result = engine.run(project, "R", retro=5)
    assert set(result.tables["mohns_rho"]["peels"]) == {"1-5"}
    assert "Retrospective: Survey S2 has no years left in peel 3-5, and is dropped." in result.notes


def test_a_survey_of_one_year_names_what_it_cannot_estimate():
    result = engine.run(changed(PROJECT, "survey_S2", slice(0, -1), np.nan))
    assert result.converged
    (warning,) = [text for text in result.warnings if "single observation" in text]
    assert "q of S2, age 1" in warning
    assert "SD of S2, age 1-2" in warning


def test_one_failed_refit_is_marked_and_the_rest_go_on(monkeypatch):
    model = registry.MODELS["ssm"]

    def frail(context, values, monitor):
        if values["last_year"] == 2013:
            raise FitError("It broke.")
        return model.fit(context, values, monitor)

    before = checked()
    monkeypatch.setitem(registry.MODELS, "ssm", replace(model, fit=frail))
    result = engine.diagnose(PROJECT, before, "retrospective", peels=3)
    assert set(result.tables["mohns_rho"]["peels"]) == {"1, 3"}
    assert result.warnings[-1].endswith("leaves out peel 2, which did not converge. It broke.")
    assert result.tables["checks"].set_index("check").loc["Retrospective", "outcome"] != "passed"
    monkeypatch.undo()
    assert engine.diagnose(PROJECT, result, "retrospective", peels=3).warnings == before.warnings


def test_leaving_a_survey_out_is_a_run_without_it():
    without = engine.run(PROJECT.with_run("SSM", {"survey.S1.use": False}))
    rows = checked().tables["leave_one_out"].query("survey == 'S1'")
    assert rows["ssb"].iloc[-1] == pytest.approx(last(without), rel=1e-3)


def test_jitter_finds_the_better_optimum_of_an_unfinished_fit():
    assert checked().tables["jitter"]["change"].abs().max() < 1e-4
    worse = replace(fit(), statistics={**fit().statistics, "nll": fit().statistics["nll"] + 1})
    result = engine.diagnose(PROJECT, worse, "jitter", jitters=2)
    assert "better optimum, with nll lower by 1" in result.warnings[-1]


def test_a_profile_is_the_fit_at_each_value_and_its_parts_add_up():
    row = fit().tables["parameters"].set_index("parameter").loc["q:S1:3"]
    wanted = {"natural_mortality": [0.1, 0.3], "q:S1:3": [row["low"], row["estimate"], row["high"]]}
    wanted |= {"natural_mortality_factor": [0.5, 1.5]}
    tables = engine.diagnose(PROJECT, fit(), "profile", profile=wanted).tables
    change = tables["profile"].set_index(["parameter", "value"])["change"]
    by_hand = engine.run(PROJECT.with_run("SSM", {"natural_mortality": 0.3})).statistics["nll"]
    assert change["natural_mortality", 0.3] == pytest.approx(
        by_hand - fit().statistics["nll"], abs=1e-4
    )
    assert change["natural_mortality_factor"].tolist() == pytest.approx(
        change["natural_mortality"].tolist(), abs=1e-4
    )
    assert change["q:S1:3"].tolist() == pytest.approx([1.92, 0, 1.92], abs=0.4)
    parts = tables["profile_parts"].groupby(["parameter", "value"])["change"].sum()
    np.testing.assert_allclose(parts.loc[change.index], change, atol=1e-8)


def test_the_self_test_recovers_a_stock_that_follows_the_model():
    rows = engine.diagnose(PROJECT, fit(), "self_test", simulations=24).tables["self_test"]
    rows = rows.query("quantity == 'ssb'")
    assert abs(rows["bias"].mean()) < 0.05
    assert 0.88 < rows["coverage"].mean() <= 1


def test_a_simulated_stock_is_not_fished_hard_where_no_fish_were_caught():
    project = engine.open_project(SAMPLE)
    subject = runs.subject_of(project, engine.run(project, "M1_O3"))
    trial = self_test._trial(subject, UNWATCHED)
    assert not project.table("catch_at_age").iloc[:14, :4].any(axis=None)
    random = np.random.default_rng(1)
    young = [trial.draw(random)[1].catch[:14, :4] for _ in range(60)]
    assert np.nanmax(young) < 20  # thousands; the limit of detection is 0.5


def test_results_do_not_depend_on_the_threads(monkeypatch):
    before = checked()
    monkeypatch.setenv("HALIBUT_THREADS", "1")
    again = engine.diagnose(PROJECT, fit(), ["jitter", "self_test"], **QUICK)
    for name in ("jitter", "self_test"):
        pd.testing.assert_frame_equal(again.tables[name], before.tables[name], check_exact=True)


def test_a_hindcast_never_sees_what_it_predicts():
    rows = checked().tables["hindcast"]
    assert sorted(set(rows["year"])) == [2013, 2014, 2015]
    project = changed(PROJECT, "survey_S1", -1, 3 * PROJECT.stock["survey_S1"].values[-1])
    other = engine.diagnose(project, engine.run(project), "hindcast", peels=3).tables["hindcast"]
    np.testing.assert_allclose(other["predicted"], rows["predicted"], rtol=1e-3)
    own, index = rows.query("table == 'survey_S1'"), np.log(PROJECT.table("survey_S1"))
    naive = index.diff().loc[2013:].abs().to_numpy().mean()
    expected = np.log(own["observed"] / own["predicted"]).abs().mean() / naive
    assert checked().tables["mase"]["mase"].iloc[0] == pytest.approx(expected)


def test_one_step_residuals_agree_with_tmb():
    theirs = pd.read_csv(ROOT / "tests" / "stored" / "one_step_tmb.csv", dtype={"age": "Int64"})
    both = theirs.merge(
        engine.run(without_zeros()).tables["residuals"], on=["table", "year", "age"]
    )
    assert len(both) == len(theirs) > 200
    # TMB finds a new mode at each step. We linearise once, as its own fullGaussian does.
    gaps = both[["one_step", "fullGaussian"]].sub(both["oneStepGaussianOffMode"], axis=0).abs()
    for size in (gaps.mean(), gaps.max()):
        assert size["one_step"] < size["fullGaussian"] / 2


def test_one_step_residuals_are_standard_normal_with_censored_zeros():
    found, censored = [], 0
    for seed in range(4):
        project = simulate(40, seed=seed)[0]
        index = project.table("survey_S2")
        limit = float(np.quantile(index, 0.2))
        project = project.with_table("survey_S2", index.where(index >= limit, 0.0))
        project = project.with_run("SSM", {"survey.S2.detection_limit": limit})
        rows = engine.run(project).tables["residuals"].query("table.str.startswith('survey')")
        found += rows["one_step"].dropna().tolist()
        censored += rows.loc[rows["censored"], "one_step"].count()
    assert censored > 150
    assert stats.kstest(found, "norm").pvalue > 0.01
    assert np.std(found) == pytest.approx(1, abs=0.06)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.booleans(), min_size=5, max_size=11).filter(lambda signs: len(set(signs)) == 2))
def test_the_runs_test_counts_every_order(signs):
    runs, chance = runs_test(np.where(signs, 1.0, -1.0))
    orders = [
        np.isin(range(len(signs)), above) for above in combinations(range(len(signs)), sum(signs))
    ]
    assert chance == pytest.approx(np.mean([np.diff(one).sum() + 1 <= runs for one in orders]))


def test_every_check_is_judged_against_a_stated_threshold_and_is_stored(tmp_path):
    checks = checked().tables["checks"]
    assert len(checks) == 9
    assert checks["threshold"].str.len().min() > 10
    assert checks["outcome"][:2].tolist() == ["look closer", "passed"]
    assert checks["finding"][0].endswith("At a bound: F SD.")
    engine.save_project(PROJECT.with_result(checked()), tmp_path / "a.halibut")
    project = engine.open_project(tmp_path / "a.halibut")
    again = engine.diagnose(project, project.result("SSM"), "residuals")
    pd.testing.assert_frame_equal(again.tables["checks"], checks)


@pytest.mark.parametrize("model", ["sam", "xsa", "adapt", "separable"])
def test_other_models_are_checked_as_far_as_they_can_be(model):
    project = PROJECT.with_run("R", model=model)
    if "bootstrap" in project.values(project.find_run("R")):
        project = project.with_run("R", {"bootstrap": 0})
    result = engine.diagnose(project, engine.run(project, "R"), **QUICK)
    checks = result.tables["checks"].set_index("check")
    assert (checks.loc["Jitter", "outcome"] == "not judged") == (model == "xsa")
    assert set(result.tables["mohns_rho"]["peels"]) == {"1-3"}
    assert (result.tables["mase"]["predictions"] > 0).all()
    assert set(result.tables["self_test"]["simulations"]) == {4}


@pytest.mark.parametrize("model", ["adapt", "separable"])
def test_simulating_without_errors_gives_the_fit_back(model, monkeypatch):
    class Errorless:
        def normal(self, mean, sd):
            return 0 * sd

    monkeypatch.setattr(self_test, "generator", lambda *_: Errorless())
    project = PROJECT.with_run("R", model=model)
    result = engine.diagnose(project, engine.run(project, "R"), "self_test", simulations=2)
    assert result.tables["self_test"]["bias"].abs().max() < 1e-5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"checks": "retro"}, 'no check "retro"'),
        ({"peels": 22}, "peels must be from 1 to 21"),
        ({"simulations": 1}, "number of simulations"),
        ({"checks": "profile", "profile": "sd_proces"}, "Did you mean sd_process"),
        ({"checks": "profile", "profile": {"sd_process": [-1, 1]}}, "cannot be -1"),
        ({"checks": "profile", "profile": {"natural_mortality": [0.1, 9]}}, "from 0 to 5"),
    ],
)
def test_bad_requests_are_named(options, message):
    with pytest.raises(InputError, match=message):
        engine.diagnose(PROJECT, fit(), **options)


def test_an_old_result_is_refused_and_cancel_stops_the_checks():
    with pytest.raises(InputError, match="out of date"):
        engine.diagnose(PROJECT.with_run("SSM", {"sd_landings": 0.2}), fit())
    cancel, seen = Event(), []

    def progress(fraction, _):
        seen.append(fraction)
        if fraction > 0.05:
            cancel.set()

    with pytest.raises(engine.Cancelled):
        engine.diagnose(PROJECT, fit(), None, progress, cancel)
    assert seen == sorted(seen)
    assert seen[-1] < 0.2


def test_aic_is_compared_only_on_the_same_observations_and_likelihood():
    project, results = engine.sweep(
        PROJECT, "SSM", {"natural_mortality": [0.1, "0.3"], "survey.S2.use": [True, False]}
    )
    assert results[1].name == "SSM natural_mortality=0.1, survey.S2.use=no"
    assert all(project.result(one.name) is one for one in results)
    sam = engine.run(PROJECT.with_run("SAM", model="sam"), "SAM")
    edited = replace(engine.run(changed(PROJECT, "survey_S1", (3, 3), 9.0)), name="Edited")
    tables = engine.compare([*results, sam, edited, replace(fit(), converged=False)])
    statistics = tables["statistics"]
    assert statistics["aic_group"].tolist() == ["A", "B", "A", "B", "", "", ""]
    gap = abs(results[0].statistics["aic"] - results[2].statistics["aic"])
    assert sorted(statistics["delta_aic"][[0, 2]]) == pytest.approx([0, gap])
    assert statistics["delta_aic"][4:].isna().all()
    data = tables["data"].set_index(["source", "run"])["value"]
    assert data["Survey S1", "Edited"].endswith("(version 2)")
    assert data["Survey S2", results[1].name] == ""
    assert set(engine.compare(results[::2])["settings"]["setting"]) == {"natural_mortality"}
    assert (
        engine.sweep(project, "SSM", {"natural_mortality": [0.1], "survey.S2.use": ["no"]})[0]
        == project
    )


@pytest.mark.parametrize(
    ("varied", "message"),
    [
        ({}, "one setting or two"),
        ({"last_age": [5, 40]}, "With last_age=40"),
        ({"sd_landings": "0.1"}, "list of values"),
        ({"natural_mortalty": [0.1]}, "Did you mean"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_runs(varied, message):
    with pytest.raises(InputError, match=message):
        engine.sweep(PROJECT, "SSM", varied)


def test_runs_in_lengths_follow_the_size_of_the_fish_and_not_rounding():
    rows = pd.DataFrame({"year": [1, 1, 2, 2], "length": [10, 20] * 2, "residual": [-1, 1, 2, -2]})
    assert yearly_means(rows, "residual").tolist() == [1, -2]
    assert np.isnan(runs_test(1e-17 * np.array([1, 1, 1, 1, -1, -1, -1, -1]))[1])
