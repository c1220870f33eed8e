"""The population's equations, and the compiled forms that must agree with them."""

import numpy as np
import pytest
from support import simulate, study

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.basics.uncertainty import Block, Covariance
from halibut_engine.management.assessment import state_of
from halibut_engine.management.mse import evaluation
from halibut_engine.management.mse.closed_loop import loop
from halibut_engine.population import dynamics
from halibut_engine.population.catch_solver import multiple_for_catch, take_landings
from halibut_engine.population.equilibrium import per_recruit, reference_multiples
from halibut_engine.population.recruitment import with_steepness
from halibut_engine.population.totals import AgeRanges, Schedule, stock_totals, total_catch
from halibut_engine.project.registry import MODELS

HALF = np.log(2)


def test_a_year_by_hand():
    numbers, z = np.array([80.0, 40, 20]), np.full(3, HALF)
    assert dynamics.next_year(numbers, z, 7.0, True) == pytest.approx([7, 40, 30])
    assert dynamics.next_year(numbers, z, 7.0, False) == pytest.approx([7, 40, 20])
    assert dynamics.catch_at_age(numbers, z / 4, z) == pytest.approx([10, 5, 2.5])
    assert dynamics.numbers_for_catch(10, HALF / 4, HALF) == pytest.approx(80)
    assert dynamics.a_year_earlier(40, 10, 0.75 * HALF, True) == pytest.approx((80, HALF / 4))
    assert dynamics.steady_numbers(z, True) == pytest.approx([1, 0.5, 0.5])


def test_a_complex_step_gives_the_slope_of_the_catch():
    catch = dynamics.catch_at_age(1.0, 0.3 + 1e-30j, 0.3 + 1e-30j)  # with no M, 1 - exp(-F)
    assert catch.imag / 1e-30 == pytest.approx(np.exp(-0.3))


@pytest.mark.parametrize("n_fleets", [1, 3])
def test_the_solver_finds_each_fleets_f(n_fleets):
    random = np.random.default_rng(1)
    numbers, m = random.uniform(10, 99, (5, 8)), random.uniform(0.1, 0.4, (5, 8))
    weight, retained = random.uniform(0.2, 1, (2, 8))
    selectivity, killed = random.uniform(0, 1, (5, n_fleets, 8)), np.full((n_fleets, 8), 0.9)
    true = random.uniform(0.01, 1.2, (5, n_fleets))
    f = true[..., None] * selectivity
    z = m + (f * killed).sum(axis=1)
    landings = dynamics.catch_at_age(numbers[:, None], f, z[:, None]) @ (weight * retained)
    alive, found, taken = take_landings(
        numbers, weight, selectivity, retained, killed, m, landings, np.full(5, 3.0)
    )
    assert found == pytest.approx(true, rel=1e-10)
    assert alive == pytest.approx(dynamics.survivors(numbers, z), rel=1e-10)
    assert taken == pytest.approx(landings.sum(axis=1), rel=1e-10)


@pytest.mark.parametrize(("catch", "f"), [(0, 0), (50, HALF), (99.9, 3), (500, 3)])
def test_the_solver_stops_at_the_highest_f_and_needs_no_natural_mortality(catch, f):
    one, none = np.ones(2), np.zeros(2)
    biology = Schedule(one, none, one, one, one, none, none)
    numbers, selectivity = np.array([[7.0, 100]]), np.array([[0.0, 1]])
    found = multiple_for_catch(catch, numbers, selectivity, biology, np.array([3.0]))
    assert found == pytest.approx([f], rel=1e-10)


def test_reference_points_of_a_stock_that_does_not_grow():
    """A recruit yields F / Z, and leaves 1 / (1 - exp(-Z)) spawners."""
    one, m = np.ones(4), 0.2
    schedule = Schedule(one, m * one, one, one, one, 0 * one, 0 * one)
    ages = AgeRanges(True, one > 0, one > 0, False)
    assert per_recruit(0.3, schedule, ages)["catch"] == pytest.approx([0.6])
    found = reference_multiples(schedule, ages, 0.4)
    assert found["F40%SPR"] == pytest.approx(-np.log1p(np.expm1(-m) / 0.4) - m, rel=1e-9)
    assert found["F0.1"] == pytest.approx(m * (10**0.5 - 1), rel=1e-8)
    assert np.isnan(found["Fmax"])


@pytest.mark.parametrize("steepness", [0.3, 0.75, 1.0])
def test_steepness_is_the_share_of_recruits_at_a_fifth_of_the_spawners(steepness):
    found = with_steepness(steepness, 50.0, 1000.0).at(np.array([1000.0, 200]))
    assert found == pytest.approx([50, 50 * steepness])


def test_blocks_of_a_covariance_are_found_by_name():
    known = Covariance("", np.diag([1.0, 4, 9, np.nan]), {Block.N: 2, Block.F: 1, Block.Q: 1})
    assert known.root(Block.F, Block.N) == pytest.approx(np.diag([3, 1, 2]))
    assert known.root(Block.N, Block.Q) is None


@pytest.mark.parametrize("recruitment", ["mean", "hockey stick", "Beverton-Holt"])
def test_the_compiled_loop_follows_the_equations(recruitment):
    settings = {"iterations": 1, "noise": False, "om.Base.recruitment": recruitment}
    evaluated = study(simulate()[0].with_run("MSE", settings, model="mse"))
    model, future = evaluated.models[0], evaluation.draw_futures(evaluated, UNWATCHED)["Base"][0]
    state, usual = model.conditioning.state, model.equilibrium.schedule
    tacs = np.full(len(future.process), 1.2 * evaluated.settings.known_catches[-1])
    at_age = np.empty((3, len(tacs), *future.numbers.shape))
    out = loop.project(model.dynamics, future, loop.given_tacs(tacs), at_age)[0][1:, :, 0]
    (numbers, f, z), found = at_age[:, 1:, :, 0], dict(zip(loop.RECORDED, out.T, strict=True))

    totals = stock_totals(numbers, f, usual, state.ranges)
    for name, values in (totals | {"catch": total_catch(numbers, f, usual)}).items():
        assert found[name] == pytest.approx(values, rel=1e-8), name
    selectivity, most = np.tile(usual.selectivity, (len(f), 1)), np.full(len(f), 3.0)
    multiples = multiple_for_catch(tacs[0], numbers, selectivity, usual, most)
    assert f == pytest.approx(multiples[:, None] * selectivity, rel=1e-8)
    recruits = model.equilibrium.recruitment.at(totals["ssb"])
    expected = dynamics.next_year(numbers, z, recruits, state.ranges.plus)
    assert numbers[1:] == pytest.approx(expected[:-1], rel=1e-10)


def state_and_fit(project, name):
    source, fit = project.context(project.find_run(name)).find(name), engine.run(project, name)
    return state_of(project.stock, source, fit), fit


@pytest.mark.parametrize("kind", ["ssm", "sam", "xsa", "adapt", "separable"])
def test_a_state_at_age_gives_its_fits_totals_and_uncertainty(kind):
    state, fit = state_and_fit(simulate()[0].with_run("Fit", {}, model=kind), "Fit")
    for name, values in stock_totals(state.numbers, state.f, state.biology, state.ranges).items():
        assert values == pytest.approx(fit.tables["summary"][name].to_numpy()), name
    assert state.uncertainty.of(Block.N, Block.F).shape[1] == 2 * len(state.ages)
    assert state.process_sd.any() == (kind in ("ssm", "sam"))


def test_the_catch_at_length_models_adjoint_form_follows_the_equations():
    project = engine.open_project("sample:atlantic-halibut-2013")
    state, fit = state_and_fit(project, "SCAL")
    by_sex = len(state.years), state.ranges.sexes, -1
    numbers, z = state.numbers.reshape(by_sex), state.f + state.biology.natural_mortality
    older = dynamics.a_year_older(dynamics.survivors(numbers, z.reshape(by_sex)), True)
    assert numbers[1:, :, 1:] == pytest.approx(older[:-1], rel=1e-9)
    ssb = stock_totals(state.numbers, state.f, state.biology, state.ranges)["ssb"]
    assert ssb == pytest.approx(fit.tables["summary"]["ssb"].to_numpy())


def test_the_bayes_models_adjoint_form_follows_the_equations():
    project = engine.open_project("sample:greenland-halibut-1999")
    state, _ = state_and_fit(project.with_run("Bayes", {"iterations": 20, "chains": 2}), "Bayes")
    alive = dynamics.survivors(state.numbers, state.f + state.biology.natural_mortality)
    older = dynamics.a_year_older(alive, state.accumulates)
    assert state.numbers[1:, 1:] == pytest.approx(older[:-1], rel=1e-9)


def test_each_run_builds_on_the_assessments_that_give_what_it_needs():
    accepted = {
        kind: {other for other in MODELS if MODELS[kind].can_build_on(MODELS[other])}
        for kind in ("forecast", "mse", "hal", "ssm")
    }
    at_age = {"ssm", "sam", "xsa", "adapt", "b-adapt", "separable", "bayes"}
    assert accepted == {
        "forecast": {*at_age, "scal"},
        "mse": {*at_age, "scal"},
        "hal": {"scal"},
        "ssm": set(),
    }
