from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from refits import MODEL_BASED, SMALL, batch, changed, run, sampled
from support import shared, simulate

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.table import Table
from halibut_engine.management.mse.closed_loop import loop
from halibut_engine.management.mse.refits import assessed_loop
from halibut_engine.management.rules.model_rule import hockey_stick, limited
from halibut_engine.models.base import Context
from halibut_engine.models.state_space.fit import fit_inputs
from halibut_engine.models.state_space.m1.likelihood import formulation
from halibut_engine.models.state_space.records import Recorded
from halibut_engine.models.state_space.refits import Refits
from halibut_engine.models.state_space.warm_start import lasting_name
from halibut_engine.numerics.variables import Point
from halibut_engine.result import Remarks

NO_LIMITS = {"procedure__M__most_up": 100, "procedure__M__most_down": 1}
TAC = loop.QUANTITIES.index("tac")


@pytest.fixture(scope="module")
def near_perfect():
    project = simulate(noise=0.1)[0].with_run("SSM", {"sd_landings": 0.005})
    settings = MODEL_BASED | {"iterations": 5, "last_year": 2032, "data_lag": 1}
    return changed(project.with_run("MSE", settings, model="mse"), **NO_LIMITS)


@pytest.fixture(scope="module")
def halibut(sample):
    project = sample.with_run("MSE", MODEL_BASED | {"iterations": 40})
    project = project.with_run("MSE", {"operating_models": "OM1, OM5a, OM7, OM12, OM14"})
    names = project.find_run("MSE").settings["operating_models"]
    return {name: batch(project, om=at) for at, name in enumerate(names)}


@pytest.mark.parametrize("share", [0.5, 1.0])
def test_with_near_perfect_data_the_estimates_are_true_and_f_meets_its_target(near_perfect, share):
    result = run(
        near_perfect,
        procedure__M__f_target=share,
        procedure__M__b_trigger=0,
        procedure__M__b_closure=0,
    )
    rows, point = result.tables["estimates"], result.tables["reference_points"].query("is_proxy")
    assert result.statistics["failed_fits"] == 0 and len(rows) == 5 * 12
    errors = np.log(rows["estimated_biomass"] / rows["true_biomass"])
    assert abs(errors.mean()) < 0.01 and errors.abs().max() < 0.05
    assert rows["true_biomass"].max() > 1.5 * rows["true_biomass"].min()
    realised = result.tables["trajectories"].query("year > 2021")["fbar"]
    assert realised.median() == pytest.approx(share * point["fbar"].item(), rel=0.03)


def test_below_the_trigger_f_falls_along_the_stick(near_perfect):
    result = run(near_perfect, procedure__M__b_trigger=3, procedure__M__b_closure=0.5)
    rows = result.tables["trajectories"].query("year > 2021")
    point = result.tables["reference_points"].query("is_proxy").iloc[0]
    share = (rows["exploitable_biomass"] / point["exploitable_biomass"] - 0.5) / 2.5
    assert (rows["fbar"] / point["fbar"] / share).median() == pytest.approx(1, abs=0.05)


def test_the_hockey_stick_and_the_limits():
    shares = [hockey_stick(b, 0.3, 0.8) for b in (0, 0.3, 0.55, 0.8, 2)]
    assert shares == pytest.approx([0, 0, 0.5, 1, 1])
    assert [hockey_stick(b, 0.5, 0.5) for b in (0.49, 0.5)] == [0, 1]
    assert [limited(tac, 100, 0.2, 0.1) for tac in (0, 95, 500)] == pytest.approx([80, 95, 110])
    assert limited(40, 0, 1, 0.1) == 40


def test_refits_reach_the_optimum_of_an_ordinary_fit(halibut):
    work = halibut["OM1"]
    refits, fitted = work.trial.refitter, work.trial.refitter.start
    for n_years in (9, 10, 11):
        inputs = sampled(work, 0, n_years)[0]
        fitted = refits.fit(inputs, fitted, UNWATCHED)
    form = formulation(work.trial.refitter.settings)
    cold = fit_inputs(form, inputs, Context(None, quick=True), Remarks(), UNWATCHED)
    assert fitted.numbers.ravel() == pytest.approx(cold.tables["n"]["n"].to_numpy(), rel=1e-3)


def test_the_assessment_sees_the_same_surveys_as_the_index_rules(halibut):
    for name in ("OM1", "OM5a", "OM14"):
        work = halibut[name]
        inputs, (_, indices, _) = sampled(work, 1, 30)
        own = work.trial.monitoring.surveys
        at = next(at for at, one in enumerate(own) if one.index.name == "CAN_FALL_3LNO")
        survey = next(one for one in inputs.surveys if one.table.name == "CAN_FALL_3LNO")
        converted = survey.values * own[at].conversion * inputs.biology.stock_weights
        ratio = converted.sum(axis=1)[-22:] / indices[at, -22:, 0]  # from 2023
        gap = 7 if name == "OM14" else 0
        assert np.isnan(ratio[:gap]).all()
        assert ratio[gap:] == pytest.approx(1, abs=0.03)  # less what is under the detection limit
        ended = next(one for one in inputs.surveys if one.table.name == "CAN_SPRN_3LNO")
        assert np.isnan(ended.values[-29:]).all()


def test_catches_have_the_operating_models_errors(halibut):
    work = halibut["OM1"]
    errors, logits = [], []
    for iteration in range(40):
        inputs, (out, _, _) = sampled(work, iteration, 30)
        errors += [*np.log(inputs.landings[-29:] / out[1:, loop.QUANTITIES.index("catch"), 0])]
        exact = replace(work.trial.monitoring, catch_errors=None)
        true = sampled(replace(work, trial=replace(work.trial, monitoring=exact)), iteration, 30)[0]
        one, other = (
            np.log(data.catch[-29:, 6] / data.catch[-29:, 7:].sum(axis=1))
            for data in (inputs, true)
        )
        logits += [*(one - other)]
    assert (np.mean(errors), np.std(errors)) == pytest.approx((0, 0.1), abs=0.01)
    assert (np.mean(logits), np.std(logits)) == pytest.approx(
        (0, work.trial.monitoring.catch_errors.sd_composition), abs=0.025
    )


def test_the_assessment_does_not_know_of_a_change_in_m(halibut):
    assert np.nanmax(halibut["OM12"].trial.dynamics.m) == 0.2
    assert sampled(halibut["OM12"], 0, 30)[0].biology.natural_mortality == pytest.approx(0.12)


def assert_refills(trial, inputs):
    shared = trial.refitter.shared(inputs)
    own = Recorded.of(trial.refitter.likelihood(inputs))
    x, size = shared.refilled(inputs), own.laplace.free[-1] + 1
    assert np.array_equal(x[size:], own.laplace.start[size:])
    x[:size] = own.laplace.start[:size]
    for one, other in zip(shared.model.blocks, own.model.blocks, strict=True):
        found = Point(shared.model.variables, x)(one.density.nll)
        assert np.array_equal(found, Point(own.model.variables, x)(other.density.nll))


def test_a_shared_record_gives_exactly_the_likelihood_of_its_own_data(halibut):
    for work in halibut.values():
        for iteration, tac in ((0, None), (1, None), (2, 0), (1, 40)):
            assert_refills(work.trial, sampled(work, iteration, 12, tac)[0])


@pytest.fixture(scope="module")
def small():
    return batch(SMALL)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 2), st.integers(0, 5), st.booleans())))
def test_a_shared_record_follows_any_zeros_and_gaps(small, holes):
    inputs = sampled(small, 0, 3)[0]
    for table, back, age, is_zero in holes:
        values = [inputs.catch, *(one.values for one in inputs.surveys)][table]
        values[-back, age:] = 0.0 if is_zero else np.nan
    assert_refills(small.trial, inputs)


def test_a_biomass_index_and_a_changing_m_are_refitted_too():
    numbers, stock = simulate(n_years=20)[1], SMALL.stock
    weights, mortality = stock[Role.CATCH_WEIGHTS], stock[Role.NATURAL_MORTALITY]
    swing = 1 + 0.1 * np.sin(np.arange(21))[:, None]
    index = (numbers * weights.values).sum(axis=1, keepdims=True) * swing[::-1]
    tables = [
        Table(Role.SURVEY, weights.years, (), index, name="B", timing=0, measure=Measure.BIOMASS),
        replace(weights, values=weights.values * swing),
        replace(mortality, values=mortality.values * swing),
    ]
    work = batch(replace(SMALL, stock=stock.with_tables(tables)))
    for iteration in range(2):
        inputs, (_, indices, _) = sampled(work, iteration, 5)
        assert_refills(work.trial, inputs)
        assert inputs.surveys[-1].values[-4:, 0] == pytest.approx(indices[-1, 1:5, 0])
    advice = assessed_loop.run_iteration(work.trial, work.future(0), 0).advice
    assert (advice[1:, 0] == assessed_loop.CONVERGED).all()


def test_a_tac_rests_on_no_data_newer_than_the_lag(small):
    future = small.future(0)
    other = future._replace(observation=future.observation.copy())
    other.observation[:, 2] += 3
    one, two = (
        assessed_loop.run_iteration(
            replace(small.trial, rule=replace(small.trial.rule, most_up=9, most_down=1)), own, 0
        ).out[:, TAC, 0]
        for own in (future, other)
    )
    assert (one[:4] == two[:4]).all() and two[4] > 1.05 * one[4]


def test_a_failed_fit_keeps_the_tac_and_is_counted(monkeypatch):
    refit = Refits.fit

    def failing(refits, inputs, earlier, monitor):
        last = inputs.years[-1]
        if last == 2012 or (last == 2014 and earlier):
            raise engine.FitError("It stalled.")
        return refit(refits, inputs, earlier, monitor)

    monkeypatch.setattr(Refits, "fit", failing)
    result = run(iterations=1, procedure__M__interval=3, last_year=2020, **NO_LIMITS)
    tac = result.tables["trajectories"].set_index("year")["tac"]
    assert tac[2014] == tac[2013] and tac.loc[2011:].nunique() == 9
    assert result.tables["estimates"]["year"].tolist() == [2010, 2013, 2016]
    assert (result.statistics["fits"], result.statistics["failed_fits"]) == (4, 1)
    assert "M under Base (25.0%). It stalled." in " ".join(result.warnings)
    assert run(iterations=1).tables["refits"]["restarted"].item() == 1


def test_both_kinds_of_rule_meet_the_same_futures():
    result = run(procedures="M, Index", procedure__Index__rule="combined")
    paths = result.tables["trajectories"].groupby("procedure")
    model, index = (paths.get_group(name) for name in ("M", "Index"))
    assert model["recruitment"].to_numpy() == pytest.approx(index["recruitment"].to_numpy())
    change = model.groupby("iteration")["tac"].pct_change().abs()
    assert change.max() == pytest.approx(0.1)
    assert result.tables["performance"].groupby("procedure").size().nunique() == 1


@pytest.mark.parametrize(
    "settings",
    [
        {"survey.S1.area": "north", "survey.S2.area": "south"},
        {"correlated_process": True, "survey.S1.correlation": "AR1"},
    ],
)
def test_an_assessment_with_areas_or_correlated_errors_is_refitted(settings):
    result = run(SMALL.with_run("SSM", settings), iterations=1)
    rows = result.tables["estimates"]
    assert result.statistics["failed_fits"] == 0
    assert np.log(rows["estimated_biomass"] / rows["true_biomass"]).abs().mean() < 0.15


def test_a_closure_above_the_trigger_is_refused():
    with pytest.raises(engine.InputError, match=r"closure .* must not be above"):
        run(procedure__M__b_closure=0.9)


def test_the_released_sample_keeps_its_fingerprint(sample):
    catches = [15270] * 7 + [15039, 15864, 15156]
    released = sample.with_run("M1_O4", {"f_young": None}).with_run(
        "MSE", {"known_catches": catches, "assumed_years": "2016-2021", "om.OM13.catch_years": None}
    )
    sets = [key for key in released.find_run("MSE").settings if key.endswith(".set")]
    released = released.with_run("MSE", dict.fromkeys(sets))
    assert released.fingerprint(released.find_run("MSE")) == "5114ab733160a75c"


def test_the_samples_iterations_share_their_records(halibut):
    work = halibut["OM1"]
    refits = work.trial.refitter
    found = [refits.shared(sampled(work, iteration, 20)[0]) for iteration in range(3)]
    assert found[0] is found[1] is found[2]


def test_without_errors_the_data_are_what_the_likelihood_predicts_of_the_true_stock(sample):
    work = batch(sample.with_run("MSE-SSM", {"noise": False, "iterations": 1}), "MSE-SSM")
    trial, at_age = work.trial, np.empty((3, 30, 10, 1))
    loop.project(trial.dynamics, work.future(0), loop.given_tacs(np.full(30, 15156.0)), at_age)
    model = trial.refitter.likelihood(sampled(work, 0, 30)[0])
    variables, x = model.variables, model.variables.start()
    for place, parameter in enumerate(variables.free, start=variables.n_random):
        x[place] = trial.refitter.start.links[lasting_name(parameter.name)]
    variables.put(x, model.states.log_n[-30:], np.log(at_age[0, :, :, 0]))
    variables.put(x, model.states.log_f[-30:, 2:], np.log(at_age[1, :, 2:, 0]))
    truth = Point(variables, x)
    residuals = np.concatenate(
        [
            truth(one.density.residual)[(one.year > 2015) & (truth(one.density.bound) == 0)]
            for one in model.observations
        ]
    )
    assert len(residuals) > 1400 and np.abs(residuals).max() < 1e-8


@pytest.mark.parametrize("plus", [False, True])
def test_a_survey_of_some_ages_is_sampled_at_those(plus):
    work = batch(SMALL.with_run("SSM", {"survey.S1.ages": "2-4", "survey.S1.plus_group": plus}))
    inputs, (_, indices, _) = sampled(work, 0, 5)
    seen, weights = inputs.surveys[0].values[-4:], inputs.biology.stock_weights[-1, 1:4]
    shares = seen @ weights / indices[0, 1:5, 0]  # older fish weigh more than the plus group's age
    assert ((shares > (4 / 6) ** 1.5) & (shares < 1)).all() if plus else shares == pytest.approx(1)


def test_north_sea_cod_whose_last_year_has_only_a_survey():
    project = engine.import_project(shared("data/ices/north-sea-cod"), warn=lambda _: None)
    project = project.with_run("MSE", MODEL_BASED | {"iterations": 1}, model="mse")
    result = run(project, last_year=2023)
    rows = result.tables["estimates"]
    assert rows["year"].tolist() == [2015, *range(2015, 2022)]
    assert np.log(rows["estimated_biomass"] / rows["true_biomass"]).abs().mean() < 0.25
