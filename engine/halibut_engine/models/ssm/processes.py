"""Likelihood terms for how the stock and its fishing change from year to year."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial

import numpy as np

from halibut_engine.arrays import Flags, Ints
from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.parameters import add_hyperparameter
from halibut_engine.models.ssm.population import Population
from halibut_engine.models.ssm.settings import STATIONARY_SD, SsmSettings
from halibut_engine.numerics.terms import ABSENT, Pool, Term, value_of
from halibut_engine.numerics.variables import Parameter, Variables


class Process(Enum):
    RECRUITMENT = "Recruitment"
    SURVIVAL = "Process error"
    FISHING = "Fishing mortality"
    AREAS = "Area shares"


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


def survival_errors(inputs: Inputs, population: Population, year: Ints, age: Ints) -> list[Pool]:
    """log N less the log of the survivors of the year before (eq. 2)."""
    parents = np.eye(len(inputs.ages))[age - 1]
    parents[age == len(inputs.ages) - 1, -1] = inputs.plus
    return [
        value_of(population.log_n[year, age]),
        population.alive(year - 1, parents, 1, 1).times(-1),
    ]


def survival(
    variables: Variables, settings: SsmSettings, inputs: Inputs, population: Population
) -> ProcessPart:
    n_years, n_ages = population.log_n.shape
    year, age = (grid.ravel() for grid in np.mgrid[1:n_years, 1:n_ages])
    errors = partial(survival_errors, inputs, population)
    log_sd = add_hyperparameter(variables, settings, "sd_process", 0.15)
    if not settings.correlated_process:
        term = Term(np.zeros(len(year)), errors(year, age), log_sd)
    else:
        logit_year = add_hyperparameter(variables, settings, "phi_process_year", 0.3)
        logit_age = None
        if n_ages > 2:
            logit_age = add_hyperparameter(variables, settings, "phi_process_age", 0.3)
        term = ar1_field(variables, errors, year, age, log_sd, logit_year, logit_age, True)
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
    log_sd_f = add_hyperparameter(variables, settings, "sd_f", 0.2)
    fields = [(main, last + 1, log_sd_f, logit_age)]
    log_sd_young = None
    if settings.f_young == STATIONARY_SD:
        log_sd_young = variables.add_derived(
            lambda s, *logits: s - sum(cmath.log(1 - _inverse_logit(a) ** 2) for a in logits) / 2,
            *(one for one in (log_sd_f, logit_year, logit_age) if one is not None),
        )
        fields += [(first, main, log_sd_young, None)] if main > first else []
    elif main > first:
        fields.append(
            (first, main, add_hyperparameter(variables, settings, "sd_f_young", 0.7), None)
        )
    parts = []
    for start, end, log_sd, logit in fields:
        year, age = (grid.ravel() for grid in np.mgrid[1 : len(inputs.years), start:end])
        field = partial(_states, population.log_f)
        term = ar1_field(variables, field, year, age, log_sd, logit_year, logit, False)
        if log_sd_young is not None:
            term = replace(term, log_sd=np.where(age <= main, log_sd_young, term.log_sd))
        parts.append(ProcessPart(Process.FISHING, term, year, age))
    return parts


def area_shares(
    variables: Variables, settings: SsmSettings, population: Population
) -> list[ProcessPart]:
    """The logit of the first area's share: AR1 over years and ages (eq. 9)."""
    if not population.areas:
        return []
    year, age = np.nonzero(population.logit_share != ABSENT)
    term = ar1_field(
        variables,
        partial(_states, population.logit_share),
        year,
        age,
        add_hyperparameter(variables, settings, "sd_area", 0.2),
        add_hyperparameter(variables, settings, "phi_area_year", 0.85),
        add_hyperparameter(variables, settings, "phi_area_age", 0.85),
        stationary=True,
    )
    return [ProcessPart(Process.AREAS, term, year, age)]


def _states(index: Ints, year: Ints, age: Ints) -> list[Pool]:
    return [value_of(index[year, age])]


def ar1_field(
    variables: Variables,
    field: Callable[[Ints, Ints], list[Pool]],
    year: Ints,
    age: Ints,
    log_sd: int,
    logit_year: int,
    logit_age: int | None,
    stationary: bool,
) -> Term:
    """The innovations of a zero-mean field, in a rectangle of years and ages.

    Unless it is `stationary`, it starts the year before, with a flat density.
    """
    has_earlier = year > year.min() - (not stationary)
    has_younger = age > age.min()
    pools = field(year, age)
    log_sds = np.full(len(year), log_sd)

    def lean_on(by_year: Flags | int, by_age: Flags | int, rows: Flags, *logits: int) -> None:
        phi = variables.add_derived(lambda *all: math.prod(map(_inverse_logit, all)), *logits)
        pools.extend(
            replace(pool, coefficient=phi).times((-1) ** len(logits)).only(rows)
            for pool in field(year - by_year, age - by_age)
        )

    def widen(rows: Flags, logit: int) -> None:
        """At an edge, the SD is that of the stationary series."""
        for own in np.unique(log_sds[rows]).tolist():
            wider = variables.add_derived(
                lambda s, a: s - 0.5 * cmath.log(1 - _inverse_logit(a) ** 2), own, logit
            )
            log_sds[rows & (log_sds == own)] = wider

    lean_on(has_earlier, 0, has_earlier, logit_year)
    widen(~has_earlier, logit_year)
    if logit_age is not None:
        lean_on(0, has_younger, has_younger, logit_age)
        lean_on(has_earlier, has_younger, has_earlier & has_younger, logit_age, logit_year)
        widen(~has_younger, logit_age)
    return Term(np.zeros(len(year)), pools, log_sds)


def _inverse_logit(logit: complex) -> complex:
    return (1 + cmath.tanh(logit / 2)) / 2
