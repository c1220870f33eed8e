"""Small evaluations with the assessment in the loop, for the tests and the benchmark."""

import numpy as np
from support import simulate, study

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.management.mse import evaluation
from halibut_engine.management.mse.closed_loop import loop
from halibut_engine.management.mse.refits.sampling import Sampler
from halibut_engine.result import Remarks

MODEL_BASED = {"procedures": "M", "procedure.M.rule": "model-based"}
SMALL = simulate(n_years=20)[0].with_run(
    "MSE", MODEL_BASED | {"iterations": 4, "last_year": 2016}, model="mse"
)


def changed(project=SMALL, **settings):
    return project.with_run("MSE", {k.replace("__", "."): v for k, v in settings.items()})


def run(project=SMALL, **settings):
    return engine.run(changed(project, **settings), "MSE")


def batch(project, name="MSE", om=0):
    """The last procedure's, under one operating model."""
    chosen = study(project, name)
    simulator = evaluation.Simulator(chosen, evaluation.draw_futures(chosen, UNWATCHED), Remarks())
    return simulator.batch([*chosen.settings.rules.values()][-1], chosen.models[om], UNWATCHED)


def sampled(work, iteration, n_years, tac=None):
    """The data after fishing at a steady TAC, and the loop's own account of those years."""
    trial, future = work.trial, work.future(iteration)
    length = len(future.process)
    tacs = np.full(length, trial.known_catches[-1] if tac is None else tac, dtype=float)
    at_age = np.empty((3, length, *future.numbers.shape))
    account = loop.project(trial.dynamics, future, loop.given_tacs(tacs), at_age)
    sampler = Sampler(trial.monitoring, trial.dynamics, future, iteration)
    truth = at_age[:, :n_years, :, 0]
    samples, biology = sampler.samples(*truth), sampler.assumed_biology(*truth)
    return trial.refitter.with_samples(samples, biology), account


def assert_identical(one, other):
    assert list(one.tables) == list(other.tables)
    assert [name for name in one.tables if not one.tables[name].equals(other.tables[name])] == []
