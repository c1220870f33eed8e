"""A survey's indices as observations, whatever its q and SDs are shared with."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Ints, Numeric
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.data.biology import Biology
from halibut_engine.data.roles import Measure
from halibut_engine.models.common.blocks import Lognormal
from halibut_engine.models.common.settings import StockSettings
from halibut_engine.models.state_space.inputs import Inputs, Survey
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.parameters import Parameter
from halibut_engine.numerics.variables import Variables
from halibut_engine.settings.kinds import Span

IDLE_SD = 0.5  # of indices that are fitted exactly; it changes no estimate


@dataclass(frozen=True)
class Catchability:
    years: Span  # in which it was surveyed
    rows: slice  # of the survey's values
    columns: Ints
    log_q: Expression | None  # None where every index is zero, so that q is zero


@dataclass(frozen=True)
class SurveySd:
    ages: str
    columns: Ints
    log_sd: Expression


class SurveyModel:
    """What one survey counts, and its parameters."""

    def __init__(
        self,
        survey: Survey,
        settings: StockSettings,
        inputs: Inputs,
        detection_limit: float | None = None,
    ) -> None:
        self.survey, self._inputs, self._limit = survey, inputs, detection_limit
        self.catchabilities: Sequence[Catchability] = ()
        self.sds: Sequence[SurveySd] = ()
        self.left_out: Lognormal | None = None  # for their predictions; they are not fitted
        self._settings = settings
        self._sees = _per_fish(survey, settings, inputs, None).any(axis=1, keepdims=True)
        for year, _ in np.argwhere(~self._sees & ~np.isnan(survey.values)):
            raise InputError(
                f"{survey.table.title}, {inputs.years[year]}: the weights or maturity are zero at "
                "every age that this index covers. Correct them, or change the survey's ages."
            )

    def log_counted(self, log_fish: Numeric, biology: Biology | None = None) -> Numeric:
        """(years, the survey's columns), from the fish at age. A plus group sums the older ones."""
        if not self.survey.ages:
            per_fish = _per_fish(self.survey, self._settings, self._inputs, biology)
            return np.log((per_fish * np.exp(log_fish)).sum(axis=1, keepdims=True))
        first, last = map(self._inputs.ages.index, (self.survey.ages[0], self.survey.ages[-1]))
        if not self.survey.settings.plus_group or last == len(self._inputs.ages) - 1:
            return log_fish[:, first : last + 1]
        oldest = np.log(np.exp(log_fish[:, last:]).sum(axis=1, keepdims=True))
        return np.hstack([log_fish[:, first:last], oldest])

    def log_ratios(self, log_n: Floats) -> Floats:
        """Of each index to the fish that it counts, to start q from."""
        values = self.survey.values
        with np.errstate(divide="ignore"):
            counted = self.log_counted(np.broadcast_to(log_n, self._inputs.catch.shape))
        return np.log(np.where(values == 0, self._limit or np.nan, values)) - counted

    @cached_property
    def _q(self) -> tuple[Numeric, Flags]:
        return self._spread([((q.rows, q.columns), q.log_q) for q in self.catchabilities])

    @cached_property
    def _sd(self) -> tuple[Numeric, Flags]:
        return self._spread([((slice(None), sd.columns), sd.log_sd) for sd in self.sds])

    @property
    def log_q(self) -> Numeric:
        return self._q[0]

    @property
    def log_sd(self) -> Numeric:
        return self._sd[0]

    def observations(
        self,
        variables: Variables,
        log_index: Numeric,
        log_sd: Numeric,
        when: Flags | bool = True,
        **errors: Any,
    ) -> Lognormal:
        """`errors` are further options of `Lognormal`."""
        survey, ages = self.survey, np.array(self.survey.ages or [-1])
        known = self._q[1] & self._sd[1] & self._sees & when

        def block(values: Floats, **options: Any) -> Lognormal:
            return Lognormal(
                variables,
                survey.table.key,
                survey.table.title,
                self._inputs.years,
                values,
                log_index,
                log_sd,
                ages=survey.ages,
                plus=(ages == ages[-1]) & survey.settings.plus_group,
                fitted=known,
                detection_limit=self._limit,
                **options,
            )

        if (known & ~np.isnan(survey.left_out)).any():
            self.left_out = block(survey.left_out)
        return block(survey.values, **errors)

    def _spread(
        self, groups: list[tuple[tuple[slice, Ints], Expression | None]]
    ) -> tuple[Numeric, Flags]:
        """Each group's value in its cells, and which cells have one."""
        given = [(cells, value) for cells, value in groups if value is not None]
        group = np.zeros(self.survey.values.shape, np.int64)
        for number, (cells, _) in enumerate(given, start=1):
            group[cells] = number
        values: list[Numeric] = [0.0, *(value for _, value in given)]
        return np.stack(values)[group], group > 0


def _per_fish(
    survey: Survey, settings: StockSettings, inputs: Inputs, biology: Biology | None
) -> Numeric:
    """(years, ages): what a fish adds to an index without ages."""
    biology = biology or inputs.biology
    weights = biology.stock_weights
    per_fish = {
        Measure.NUMBERS: np.ones(weights.shape),
        Measure.BIOMASS: weights,
        Measure.SSB: weights * biology.maturity,
        Measure.EXPLOITABLE_BIOMASS: weights * inputs.among(settings.exploitable_ages),
    }[survey.table.measure]
    return per_fish * inputs.among(survey.settings.ages)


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
