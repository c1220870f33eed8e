"""The likelihood term of one survey's indices, whatever its q and SDs are shared with."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from halibut_engine.arrays import Floats, Ints
from halibut_engine.data.roles import Measure
from halibut_engine.errors import InputError
from halibut_engine.models.ssm.inputs import Inputs, Survey
from halibut_engine.models.ssm.population import Population
from halibut_engine.models.ssm.settings import StockSettings
from halibut_engine.numerics.terms import ABSENT, Term, value_of
from halibut_engine.numerics.variables import Parameter
from halibut_engine.setting_kinds import Span
from halibut_engine.wording import listed

IDLE_SD = 0.5  # of indices that are fitted exactly; it changes no estimate


@dataclass(frozen=True)
class Catchability:
    years: Span
    columns: Ints  # of the survey's values
    parameter: int  # ABSENT where every index is zero, so that q is zero


@dataclass(frozen=True)
class SurveySd:
    ages: str
    columns: Ints
    log_sd: int
    effect: int = ABSENT


class IndexRows(NamedTuple):
    term: Term
    year: Ints  # of each row, as positions
    column: Ints


@dataclass(frozen=True)
class SurveyPart:
    survey: Survey
    term: Term
    year: Ints
    column: Ints
    left_out: IndexRows | None  # for their predictions; they are not fitted
    catchabilities: list[Catchability]
    sds: list[SurveySd]
    detection_limit: float


class Index:
    """What a survey sees of the stock (eq. 7). A zero is some value below the detection limit."""

    def __init__(
        self,
        survey: Survey,
        settings: StockSettings,
        inputs: Inputs,
        population: Population,
        detection_limit: float = 0.0,
        area: str | None = None,
    ) -> None:
        self._survey, self._inputs, self._population = survey, inputs, population
        self._limit, self._area = detection_limit, area
        self._weights = _weights(survey, settings, inputs)
        for year, _ in np.argwhere(~self._weights.any(axis=2) & ~np.isnan(survey.values)):
            raise InputError(
                f"{survey.table.title}, {inputs.years[year]}: the weights or maturity are zero at "
                "every age that this index covers. Correct them, or change the survey's ages."
            )

    def log_ratios(self, x: Floats) -> Floats:
        """Of each index to the fish that it counts, to start q from."""
        fish = (self._weights * np.exp(x[self._population.log_n])[:, None, :]).sum(axis=2)
        return self._logs(self._survey.values) - np.log(np.where(fish > 0, fish, 1.0))

    def part(
        self, log_q: Ints, catchabilities: list[Catchability], sds: list[SurveySd]
    ) -> SurveyPart:
        """`log_q` is the parameter of each of the survey's values, or ABSENT."""
        fitted = self._rows(self._survey.values, log_q, sds)
        left_out = None
        if not np.isnan(self._survey.left_out).all():
            left_out = self._rows(self._survey.left_out, log_q, sds)
            left_out = left_out if len(left_out.year) else None
        return SurveyPart(self._survey, *fitted, left_out, catchabilities, sds, self._limit)

    def _logs(self, values: Floats) -> Floats:
        return np.log(np.where(values == 0, self._limit, values))

    def _rows(self, values: Floats, log_q: Ints, sds: list[SurveySd]) -> IndexRows:
        log_sd, effect = np.full((2, values.shape[1]), ABSENT)
        for sd in sds:
            log_sd[sd.columns], effect[sd.columns] = sd.log_sd, sd.effect
        known = (log_q != ABSENT) & (log_sd != ABSENT) & self._weights.any(axis=2)
        if self._area is not None:
            known &= self._population.logit_share[:, :1] != ABSENT
        year, column = np.nonzero(~np.isnan(values) & known)
        biology = self._inputs.biology
        f_share = m_share = np.full(self._inputs.catch.shape, self._survey.timing)
        if self._survey.table.measure is Measure.SSB:
            f_share, m_share = biology.f_before_spawning, biology.m_before_spawning
        alive = self._population.alive(
            year, self._weights[year, column], f_share[year], m_share[year], self._area
        )
        term = Term(
            self._logs(values[year, column]),
            [value_of(log_q[year, column], -1), alive.times(-1)],
            log_sd[column],
            effect[column],
            values[year, column] == 0,
        )
        return IndexRows(term, year, column)


def _weights(survey: Survey, settings: StockSettings, inputs: Inputs) -> Floats:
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


def q_parameter(name: str, label: str, start: float, survey: str) -> Parameter:
    advice = f"Let more ages of {survey} share a q, or leave those ages out."
    return Parameter(name, label, start, start - 15, start + 15, advice=advice)


def exact_fit_warning(survey: Survey, qs: Iterable[str], sds: Iterable[str]) -> str:
    return (
        f"{survey.table.title} has a single observation for each of these parameters, so it is "
        f"fitted exactly there and says nothing about the stock: {listed(qs, 4, '; ')}. "
        f"These cannot be estimated, and are held at {IDLE_SD}: {listed(sds, 4, '; ')}. "
        "Let ages share a q, or do not use the survey yet."
    )
