"""Likelihood terms for how the stock and its fishing change from year to year."""

import cmath
from dataclasses import dataclass
from enum import Enum

import numpy as np

from halibut_engine.arrays import Ints
from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.parameters import add_hyperparameter
from halibut_engine.models.ssm.population import Population
from halibut_engine.models.ssm.settings import SsmSettings
from halibut_engine.numerics.terms import ABSENT, Term, value_of
from halibut_engine.numerics.variables import Parameter, Variables


class Process(Enum):
    RECRUITMENT = "Recruitment"
    SURVIVAL = "Process error"
    FISHING = "Fishing mortality"


@dataclass(frozen=True)
class ProcessPart:
    process: Process
    term: Term
    year: Ints  # of each row, as positions
    age: Ints


def recruitment(variables: Variables, settings: SsmSettings, population: Population) -> ProcessPart:
    """Independent lognormal recruits (eq. 1)."""
    recruits = population.log_n[:, 0]
    start = variables.random_start[recruits[0]]
    mean = variables.add_parameter(
        Parameter(
            "median_recruitment",
            "Median recruitment (thousands)",
            start,
            start - 12,
            start + 12,
            advice="The size of the stock is not determined: let the oldest ages share F or q.",
        )
    )
    log_sd = add_hyperparameter(variables, settings, "sd_recruitment", 0.5)
    term = Term(np.zeros(len(recruits)), [value_of(recruits), value_of(mean, -1)], log_sd)
    year = np.arange(len(recruits))
    return ProcessPart(Process.RECRUITMENT, term, year, np.zeros_like(year))


def survival(
    variables: Variables, settings: SsmSettings, inputs: Inputs, population: Population
) -> ProcessPart:
    """Each cohort's survivors, with lognormal process error (eq. 2)."""
    n_years, n_ages = population.log_n.shape
    year, age = (grid.ravel() for grid in np.mgrid[1:n_years, 1:n_ages])
    parents = np.eye(n_ages)[age - 1]
    parents[age == n_ages - 1, -1] = inputs.plus
    term = Term(
        np.zeros(len(year)),
        [
            value_of(population.log_n[year, age]),
            population.alive(year - 1, parents, 1, 1).times(-1),
        ],
        add_hyperparameter(variables, settings, "sd_process", 0.15),
    )
    return ProcessPart(Process.SURVIVAL, term, year, age)


def fishing(
    variables: Variables, settings: SsmSettings, inputs: Inputs, population: Population
) -> list[ProcessPart]:
    """log F: AR1 over years at young ages, and over years and ages at the rest (eq. 3)."""
    first, main, last = (
        inputs.ages.index(age)
        for age in (settings.fished_ages.first, settings.f_correlated_from, settings.f_flat_from)
    )
    logit_year = add_hyperparameter(variables, settings, "phi_f_year", 0.95)
    logit_age = None
    if last > main:
        logit_age = add_hyperparameter(variables, settings, "phi_f_age", 0.7)
    fields = [(main, last + 1, add_hyperparameter(variables, settings, "sd_f", 0.2), logit_age)]
    if main > first:
        fields.append(
            (first, main, add_hyperparameter(variables, settings, "sd_f_young", 0.7), None)
        )
    parts = []
    for start, end, log_sd, logit in fields:
        year, age = (grid.ravel() for grid in np.mgrid[1 : len(inputs.years), start:end])
        term = ar1_field(variables, population.log_f[:, start:end], log_sd, logit_year, logit)
        parts.append(ProcessPart(Process.FISHING, term, year, age))
    return parts


def ar1_field(
    variables: Variables, field: Ints, log_sd: int, logit_year: int, logit_age: int | None
) -> Term:
    """Innovations of a zero-mean field, (years, ages), whose first year has a flat density."""
    phi_year = variables.add_derived(_inverse_logit, logit_year)
    pools = [value_of(field[1:]), value_of(field[:-1], -1, phi_year)]
    zeros = np.zeros(field[1:].size)
    if logit_age is None:
        return Term(zeros, pools, log_sd)
    phi_age = variables.add_derived(_inverse_logit, logit_age)
    phi_both = variables.add_derived(
        lambda a, y: _inverse_logit(a) * _inverse_logit(y), logit_age, logit_year
    )
    stationary_log_sd = variables.add_derived(
        lambda s, a: s - 0.5 * cmath.log(1 - _inverse_logit(a) ** 2), log_sd, logit_age
    )
    younger = np.pad(field[:, :-1], ((0, 0), (1, 0)), constant_values=ABSENT)
    pools += [value_of(younger[1:], -1, phi_age), value_of(younger[:-1], 1, phi_both)]
    return Term(zeros, pools, np.where(younger[1:].ravel() == ABSENT, stationary_log_sd, log_sd))


def _inverse_logit(logit: complex) -> complex:
    return (1 + cmath.tanh(logit / 2)) / 2
