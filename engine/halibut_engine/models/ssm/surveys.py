"""Likelihood terms for survey indices, their catchabilities and their SDs."""

import math
from dataclasses import dataclass

import numpy as np

from halibut_engine.arrays import Floats, Ints
from halibut_engine.data.roles import Measure
from halibut_engine.errors import InputError
from halibut_engine.models.ssm.inputs import Inputs, Survey
from halibut_engine.models.ssm.parameters import add_hyperparameter
from halibut_engine.models.ssm.population import Population
from halibut_engine.models.ssm.settings import SsmSettings
from halibut_engine.numerics.terms import ABSENT, Term, value_of
from halibut_engine.numerics.variables import Parameter, Variables
from halibut_engine.result import Remarks
from halibut_engine.setting_kinds import Span
from halibut_engine.wording import listed


@dataclass(frozen=True)
class Catchability:
    years: Span
    columns: Ints  # of the survey's values
    parameter: int  # ABSENT where every index is zero, so that q is zero


@dataclass(frozen=True)
class SurveySd:
    ages: str
    columns: Ints
    effect: int


@dataclass(frozen=True)
class SurveyPart:
    survey: Survey
    term: Term
    year: Ints  # of each row, as positions
    column: Ints
    catchabilities: list[Catchability]
    sds: list[SurveySd]
    log_sd: int


def add_sd_effects(variables: Variables, inputs: Inputs) -> list[list[SurveySd]]:
    """A random effect for each group of ages whose SD is estimated, unless there is just one."""
    groups = [
        [
            (label, columns)
            for label, columns in _age_groups(survey, survey.settings.sd_groups)
            if (survey.values[:, columns] > 0).any()
        ]
        for survey in inputs.surveys
    ]
    estimated = [survey.settings.sd is None for survey in inputs.surveys]
    several = sum(len(own) for own, free in zip(groups, estimated, strict=True) if free) > 1
    return [
        [
            SurveySd(
                label, columns, variables.add_random(np.zeros(1))[0] if several and free else ABSENT
            )
            for label, columns in own
        ]
        for own, free in zip(groups, estimated, strict=True)
    ]


def sd_spread(
    variables: Variables, settings: SsmSettings, sds: list[list[SurveySd]]
) -> Term | None:
    """The survey SDs' random effects (eq. 8)."""
    effects = [sd.effect for own in sds for sd in own if sd.effect != ABSENT]
    if not effects:
        return None
    log_sd = add_hyperparameter(variables, settings, "sd_survey_spread", 0.3)
    return Term(np.zeros(len(effects)), [value_of(effects)], log_sd)


def indices(
    variables: Variables,
    settings: SsmSettings,
    inputs: Inputs,
    population: Population,
    sds: list[list[SurveySd]],
    remarks: Remarks,
) -> list[SurveyPart]:
    """Lognormal indices, a zero being some value below the detection limit (eq. 7)."""
    shared_log_sd = ABSENT
    if any(survey.settings.sd is None for survey in inputs.surveys):
        shared_log_sd = add_hyperparameter(variables, settings, "sd_survey", 0.5)
    start = variables.start()
    start_numbers = np.exp(start[population.log_n])
    parts = []
    for survey, own_sds in zip(inputs.surveys, sds, strict=True):
        name, log_sd = survey.table.name, shared_log_sd
        if survey.settings.sd is not None:
            fixed = Parameter(
                f"sd:{name}", f"SD of {name}", math.log(survey.settings.sd), fixed=True
            )
            log_sd = variables.add_parameter(fixed)
        weights = _weights(survey, settings, inputs)
        fish = (weights * start_numbers[:, None, :]).sum(axis=2)
        _refuse_empty_pools(survey, inputs, fish)
        log_index = np.log(
            np.where(survey.values == 0, survey.settings.detection_limit, survey.values)
        )
        catchabilities, log_q = _add_catchabilities(
            variables, survey, inputs, log_index - np.log(np.where(fish > 0, fish, 1.0)), remarks
        )
        year, column = np.nonzero(~np.isnan(survey.values) & (log_q != ABSENT))
        effect = np.full(survey.values.shape[1], ABSENT)
        for sd in own_sds:
            effect[sd.columns] = sd.effect
        f_share = m_share = np.full(inputs.catch.shape, survey.timing)
        if survey.table.measure is Measure.SSB:
            f_share, m_share = inputs.biology.f_before_spawning, inputs.biology.m_before_spawning
        alive = population.alive(year, weights[year, column], f_share[year], m_share[year])
        term = Term(
            log_index[year, column],
            [value_of(log_q[year, column], -1), alive.times(-1)],
            log_sd,
            effect[column],
            survey.values[year, column] == 0,
        )
        parts.append(SurveyPart(survey, term, year, column, catchabilities, own_sds, log_sd))
    return parts


def _weights(survey: Survey, settings: SsmSettings, inputs: Inputs) -> Floats:
    """What a fish of each age adds to each index: (years, survey columns, ages)."""
    ages = np.array(inputs.ages)
    if survey.ages:
        counted = np.equal.outer(survey.ages, ages)
        counted[-1] |= survey.settings.plus_group & (ages > survey.ages[-1])
        return np.broadcast_to(counted.astype(float), (len(inputs.years), *counted.shape))
    weights, biology = inputs.biology.stock_weights, inputs.biology
    per_fish = {
        Measure.NUMBERS: np.ones_like(weights),
        Measure.BIOMASS: weights,
        Measure.SSB: weights * biology.maturity,
        Measure.EXPLOITABLE_BIOMASS: weights * inputs.among(settings.exploitable_ages),
    }[survey.table.measure]
    covered: Floats = per_fish * inputs.among(survey.settings.ages)
    return covered[:, None, :]


def _refuse_empty_pools(survey: Survey, inputs: Inputs, fish: Floats) -> None:
    for year, _ in np.argwhere((fish == 0) & ~np.isnan(survey.values)):
        raise InputError(
            f"{survey.table.title}, {inputs.years[year]}: the weights or maturity are zero at "
            "every age that this index covers. Correct them, or change the survey's ages."
        )


def _age_groups(survey: Survey, shared: tuple[Span, ...]) -> list[tuple[str, Ints]]:
    """Each group's label and columns."""
    if not survey.ages:
        return [("", np.zeros(1, dtype=np.int64))]
    members: dict[Span, list[int]] = {}
    for age in survey.ages:
        group = next((span for span in shared if span.holds(age)), Span(age, age))
        members.setdefault(group, []).append(age)
    open_ended = survey.ages[-1] if survey.settings.plus_group else None
    return [
        (
            str(Span(ages[0], None if ages[-1] == open_ended else ages[-1])),
            np.array(ages) - survey.ages[0],
        )
        for ages in members.values()
    ]


def _add_catchabilities(
    variables: Variables, survey: Survey, inputs: Inputs, log_ratio: Floats, remarks: Remarks
) -> tuple[list[Catchability], Ints]:
    """Returns them, and the parameter that belongs to each of the survey's values."""
    years, name = np.array(inputs.years), survey.table.name
    period = np.searchsorted(sorted(survey.settings.q_breaks), years, side="right")
    surveyed = ~np.isnan(survey.values).all(axis=1)
    periods = np.unique(period[surveyed])
    log_q = np.full(survey.values.shape, ABSENT)
    found, empty = [], []
    for number in periods:
        rows = np.flatnonzero(surveyed & (period == number))
        span = Span(int(years[rows[0]]), int(years[rows[-1]]))
        for ages, columns in _age_groups(survey, survey.settings.q_groups):
            cells = np.ix_(rows, columns)
            if np.isnan(survey.values[cells]).all():
                continue
            when = [str(span)] if len(periods) > 1 else []
            detail = ", ".join(when + ([f"age {ages}"] if ages else []))
            parameter = ABSENT
            if (survey.values[cells] > 0).any():
                start = float(np.nanmean(log_ratio[cells]))
                parameter = log_q[cells] = variables.add_parameter(
                    Parameter(
                        ":".join(["q", name, *when, *([ages] if ages else [])]),
                        ", ".join(filter(None, [f"q of {name}", detail])),
                        start,
                        start - 15,
                        start + 15,
                        advice=f"Let more ages of {name} share a q, or leave those ages out.",
                    )
                )
            else:
                empty.append(detail)
            found.append(Catchability(span, columns, parameter))
    if empty:
        remarks.note(f"{survey.table.title} is always zero at {listed(empty)}, so q is zero there.")
    return found, log_q
