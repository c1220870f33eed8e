"""Data simulated from a known configuration of SAM's model, and what a suggestion finds of it."""

from itertools import pairwise

import numpy as np

from halibut_engine import Project
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table

AGES, YEARS = np.arange(1, 8), range(1981, 2021)
# The ages at which a new group begins, or a choice.
TRUTH = {
    "f_keys": {2, 3, 4},
    "f_correlation": "AR1",
    "f_sd_keys": set(),
    "n_sd_keys": {2},
    "catch_sd_keys": {2},
    "catch.correlation": "independent",
    "survey.A.q_keys": {2, 3, 4, 5, 6},
    "survey.A.sd_keys": set(),
    "survey.A.correlation": "AR1",
    "survey.A.correlation_keys": set(),
    "survey.B.q_keys": {2, 3},
    "survey.B.sd_keys": {5},
    "survey.B.correlation": "independent",
}
POWERS = ("power_keys", "variance_keys")  # the truth has none
MAIN = {  # where it differs from the defaults
    "F flat from age 4": lambda found: max(found["f_keys"]) == 4,
    "the catch's SD at age 1": lambda found: 2 in found["catch_sd_keys"],
    "A's correlation": lambda found: found["survey.A.correlation"] == "AR1",
    "B's SD from age 5": lambda found: 5 in found["survey.B.sd_keys"],
    "B's q flat from age 3": lambda found: max(found["survey.B.q_keys"]) == 3,
}


def simulated(seed):
    random, shape = np.random.default_rng(seed), (len(YEARS), len(AGES))

    def errors(sd, rho=0.0, size=7):
        matrix = rho ** np.abs(np.subtract.outer(range(size), range(size)))
        return sd * random.normal(size=(len(YEARS), size)) @ np.linalg.cholesky(matrix).T

    log_f = np.log([0.05, 0.15, 0.3, 0.45]) + errors(0.12, 0.7, 4).cumsum(axis=0)
    f = np.exp(log_f[:, np.minimum(AGES, 4) - 1])
    z, process = f + 0.2, np.exp(errors(np.where(AGES == 1, 0.4, 0.15)))
    numbers = np.tile(1e5 * np.exp(-0.5 * (AGES - 1)), (len(YEARS), 1))
    for year in range(1, len(YEARS)):
        alive = numbers[year - 1] * np.exp(-z[year - 1])
        numbers[year] = [numbers[year - 1, 0], *alive[:-2], alive[-2:].sum()] * process[year]
    catch = numbers * f / z * -np.expm1(-z) * np.exp(errors(np.where(AGES == 1, 0.6, 0.15)))
    surveyed = 1e-3 * numbers * np.exp(-z / 2)
    a = surveyed * 0.7 ** np.minimum(AGES, 6) * np.exp(errors(0.3, 0.7))
    b = surveyed * 2.0 ** np.minimum(AGES, 3) * np.exp(errors(np.where(AGES < 5, 0.2, 0.5)))

    def table(role, values, **details):
        values = np.broadcast_to(values, shape)
        return Table(role, tuple(YEARS), tuple(AGES), values, plus=True, **details)

    tables = (
        table(Role.CATCH, catch),
        table(Role.CATCH_WEIGHTS, 0.1 * AGES**1.5),
        table(Role.MATURITY, np.clip((AGES - 1) / 3, 0, 1)),
        table(Role.NATURAL_MORTALITY, 0.2),
        table(Role.SURVEY, a, name="A", timing=0.5),
        table(Role.SURVEY, b, name="B", timing=0.5),
    )
    return Project("Known", Stock(tables)).with_run("SAM", model="sam")


def structure(result):
    """In the form of `TRUTH`."""

    def read(value):
        if isinstance(value, str):
            return value
        pairs = enumerate(pairwise(value or ()), 2)
        return {age for age, (younger, older) in pairs if younger != older >= 0}

    return {key: read(result.settings[key]) for key in TRUTH}


def recovered(result):
    return [name for name, holds in MAIN.items() if holds(structure(result))]


def added(result, start):
    """What it has that is neither true nor where it started."""
    found, before = structure(result), structure(start)
    wrong = [key for key, value in result.settings.items() if key.endswith(POWERS) and value]
    for key, true in TRUTH.items():
        if isinstance(true, str):
            wrong += [key] * (found[key] not in (true, before[key]))
        else:
            wrong += [f"{key}:{age}" for age in (found[key] ^ true) & (found[key] ^ before[key])]
    return wrong
