"""SAM in the loop, and refits of another run than the operating models rest on."""

from dataclasses import replace

import numpy as np
import pytest
from refits import MODEL_BASED, SMALL, batch, changed, run, sampled
from sam_options import INDEX, OPTIONS, with_options
from support import shared, simulate

import halibut_engine as engine
from halibut_engine.management.mse.closed_loop import loop
from halibut_engine.management.mse.refits import assessed_loop
from halibut_engine.models.common.refitting import Sampled
from halibut_engine.models.state_space.records import Recorded
from halibut_engine.models.state_space.refits import Refits
from halibut_engine.numerics.variables import Point
from halibut_engine.project.workload import workload

CASES = OPTIONS | {"mean F": ({"survey.B.follows": "mean F"}, [INDEX])}


def on_sam(project, settings=None, **own):
    project = project.with_run("R", settings or {}, model="sam")
    return changed(project.with_run("MSE", MODEL_BASED, model="mse"), assessment="R", **own)


def errors_of(result):
    rows = result.tables["estimates"]
    return np.log(rows["estimated_biomass"] / rows["true_biomass"])


def test_with_near_perfect_data_sam_tracks_the_truth():
    rule = {"f_target": 0.7, "b_trigger": 0, "b_closure": 0, "most_up": 100, "most_down": 1}
    rule = {f"procedure__M__{key}": value for key, value in rule.items()}
    project = on_sam(simulate(noise=0.1)[0], iterations=3, last_year=2032, data_lag=1, **rule)
    result = engine.run(project, "MSE")
    rows, errors = result.tables["estimates"], errors_of(result)
    assert result.statistics["failed_fits"] == 0 and len(rows) == 3 * 12
    assert abs(errors.mean()) < 0.01 and errors.abs().max() < 0.05
    assert rows["true_biomass"].max() > 1.5 * rows["true_biomass"].min()
    realised = result.tables["trajectories"].query("year > 2021")["fbar"]
    point = result.tables["reference_points"].query("is_proxy")
    assert realised.median() == pytest.approx(0.7 * point["fbar"].item(), rel=0.03)


@pytest.mark.parametrize("name", CASES)
def test_each_option_is_simulated_and_refitted(name):
    work = batch(
        on_sam(with_options(*CASES[name]), uncertainty=False, last_year=2006, iterations=2)
    )
    refits = work.trial.refitter
    for iteration in range(2):
        inputs = sampled(work, iteration, 4)[0]
        record, own = refits.shared(inputs), Recorded.of(refits.likelihood(inputs))
        x, size = record.refilled(inputs), own.laplace.free[-1] + 1
        assert np.array_equal(x[size:], own.laplace.start[size:], equal_nan=True)
    for values in [*(one.values for one in inputs.surveys), *(f.values for f in inputs.fleets)]:
        assert (values[-3:] > 0).all()
    replicate = assessed_loop.run_iteration(work.trial, work.future(0), 0)
    fit, year, biomass = replicate.advice[1:, :3, 0].T
    truth = replicate.out[year.astype(int), loop.QUANTITIES.index("exploitable_biomass"), 0]
    assert (fit == assessed_loop.CONVERGED).all() and np.abs(np.log(biomass / truth)).mean() < 0.3


@pytest.mark.parametrize("name", ["power and link", "fleets", "weights", "mean F"])
def test_without_errors_the_data_are_what_sam_predicts_of_the_true_stock(name):
    still = {"noise": False, "uncertainty": False, "iterations": 1, "last_year": 2007}
    work = batch(on_sam(with_options(*CASES[name]), **still))
    trial, at_age = work.trial, np.empty((3, 6, 4, 1))
    tacs = loop.given_tacs(np.full(6, trial.known_catches[-1]))
    loop.project(trial.dynamics, work.future(0), tacs, at_age)
    model = trial.refitter.likelihood(sampled(work, 0, 6)[0])
    variables = model.variables
    variables.start_at(variables.start(), trial.refitter.start.links)
    x = variables.start()
    variables.put(x, model.states.log_n[-6:], np.log(at_age[0, :, :, 0]))
    for fleet, shares in zip(
        model.states.fleets, trial.monitoring.fleet_shares.values(), strict=True
    ):
        variables.put(x, fleet.log_f[-6:], np.log(at_age[1, :, :, 0] * shares[:, -1]))
    for block in model.observations:
        residuals = Point(variables, x)(block.density.residual)[block.year > 2002]
        assert len(residuals) >= 5 and np.abs(residuals).max() < 1e-8


def test_the_data_have_the_fits_sds_and_correlations_and_the_index_rules_errors():
    fixed = "rho_catch:1-3=0.7, sd_catch:1-4=0.25, rho:S1:1-3=0.5"
    chained = {"catch.correlation_keys": "0 0 0 -1", "survey.S1.correlation_keys": "1 1 1 -1"}
    project = with_options(OPTIONS["AR1"][0] | chained | {"fixed": fixed})
    work = batch(on_sam(project, iterations=30, uncertainty=False, last_year=2041))
    exact = replace(
        work, trial=replace(work.trial, monitoring=replace(work.trial.monitoring, seed=None))
    )
    errors = []
    for iteration in range(30):
        inputs, (_, indices, _) = sampled(work, iteration, 40, tac=2000)
        errors += [*np.log(inputs.catch / sampled(exact, iteration, 40, 2000)[0].catch)[-40:]]
        biomass = (inputs.surveys[0].values * inputs.biology.stock_weights).sum(axis=1)
        assert biomass[-39:] == pytest.approx(indices[0, 1:, 0], rel=1e-6)
    assert np.std(errors, axis=0) == pytest.approx(0.25, abs=0.015)
    assert np.corrcoef(np.transpose(errors))[0] == pytest.approx(0.7 ** np.arange(4), abs=0.06)
    shorter = sampled(work, 29, 20, tac=2000)[0].catch
    assert np.array_equal(shorter, inputs.catch[: len(shorter)], equal_nan=True)


def test_what_is_not_simulated_is_said():
    for name, words in (("tags", "Tags are not simulated"), ("maturity", "Maturity as known")):
        result = engine.run(on_sam(with_options(*CASES[name]), iterations=1, last_year=2003), "MSE")
        assert words in " ".join(result.notes)
    result = run(survey__S2__use=False, iterations=1, last_year=2011)
    assert "SSM get no new values of S2" in " ".join(result.warnings)


def test_a_table_is_summed_to_a_younger_plus_group_but_never_split():
    table, nan = Sampled(np.array([[1.0, 2, 3, 4]]), range(1, 5), True), np.nan
    assert table.at(range(2, 4), True).tolist() == [[2, 7]]
    assert np.array_equal(table.at(range(3, 6), True), [[3, nan, nan]], equal_nan=True)
    closed = table._replace(plus=False)
    assert np.array_equal(closed.at(range(2, 4), True), [[2, nan]], equal_nan=True)


@pytest.mark.parametrize("model", ["ssm", "sam"])
def test_an_xsa_basis_is_assessed_by_a_run_with_fewer_ages(model):
    project = simulate(noise=0.3)[0].with_run("XSA", {}, model="xsa")
    project = project.with_run("Other", {"last_year": 2019, "last_age": 5}, model=model)
    settings = MODEL_BASED | {"assessment": "XSA", "iterations": 2, "last_year": 2028}
    settings |= {"uncertainty": False}
    project = project.with_run("MSE", settings, model="mse")
    with pytest.raises(engine.InputError, match=r"refits XSA, but only .*procedure.M.assessment"):
        run(project)
    with pytest.raises(engine.InputError, match=r"SSM, which ends in 2020, but .* starts in 2019"):
        run(project, procedure__M__assessment="SSM")
    result = run(project, procedure__M__assessment="Other")
    errors = errors_of(result)  # the first is how the two runs differ on the real data
    assert result.statistics["failed_fits"] == 0 and (errors - errors[0]).abs().mean() < 0.06


def test_a_younger_plus_group_has_the_true_mean_weights():
    project = SMALL.with_run("Other", {"last_age": 4, "zero_catch": 0.001})
    work = batch(changed(project, assessment="SSM", procedure__M__assessment="Other", noise=False))
    inputs = sampled(work, 0, 7, tac=10000)[0]
    assert inputs.biology.catch_weights[-1, -1] > 1.005 * inputs.biology.catch_weights[-6, -1]
    assert (inputs.catch * inputs.biology.catch_weights)[-6:].sum(axis=1) == pytest.approx(10000)


def test_a_run_that_needs_data_which_are_not_simulated_is_refused():
    project = with_options(*CASES["fleets"]).with_run("MSE", MODEL_BASED, model="mse")
    with pytest.raises(engine.InputError, match="needs the catch of each fleet, but SSM has one"):
        run(project, assessment="SSM", procedure__M__assessment="R")
    with pytest.raises(engine.InputError, match=r"ages are 1-4\+, but SSM simulates only ages 1-3"):
        run(
            project.with_run("SSM", {"last_age": 3}), assessment="SSM", procedure__M__assessment="R"
        )


def test_a_long_run_stops_after_its_first_iterations_if_they_fail(monkeypatch):
    asked = []

    def failing(refits, inputs, earlier, monitor):
        asked.append(earlier)
        raise engine.FitError("The search stalled on q.")

    monkeypatch.setattr(Refits, "fit", failing)
    with pytest.raises(
        engine.FitError, match=r"SSM is too fragile.* 30 of the 30 fits.*stalled on q"
    ):
        run(iterations=1000)
    assert len(asked) < 100 * 12
    assert run(iterations=11, despite_failures=True).statistics["failed_fits"] == 66


def test_an_assessment_that_has_not_converged_is_named_before_the_run():
    project = SMALL.with_run("SSM", {"max_iterations": 1})
    project = project.with_result(engine.run(project, "SSM"))
    assert "SSM has not converged on the real data" in workload(project, "MSE").text


def test_north_sea_herring_is_refitted_though_two_of_its_years_have_no_catch():
    project = engine.import_project(shared("data/ices/north-sea-herring"), warn=lambda _: None)
    result = run(project.with_run("MSE", MODEL_BASED | {"iterations": 1}, model="mse"))
    (row,) = result.tables["refits"].itertuples()
    assert (row.fits, row.failed, row.restarted) == (20, 0, 0) and row.steadied > 0
    assert "F at age 0 in 1978" in " ".join(result.notes)
    assert errors_of(result).abs().mean() < 0.15
