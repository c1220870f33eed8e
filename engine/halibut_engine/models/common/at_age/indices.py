"""Survey observations as one list of rows, and the fish that each of them counts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Ints, Numeric
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.biology import summed_to_plus_group
from halibut_engine.data.roles import Measure
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table, survey_key
from halibut_engine.models.common.at_age.inputs import CatchAtAge
from halibut_engine.models.common.at_age.settings import AtAgeSettings
from halibut_engine.models.common.zeros import AS_MISSING, note_zeros
from halibut_engine.result import Remarks


@dataclass(frozen=True)
class Series:
    """One survey at one age, or an aggregate index. It has one catchability."""

    survey: Table
    age: int | None
    plus: bool
    duration: float
    year: Ints  # positions in the model's years
    observed: Floats
    fitted: Flags  # false where it is left out
    counts: Floats  # (observations, ages): what a fish adds, less natural deaths before the survey
    f_share: Floats  # likewise: the share of the year's F that comes before it

    @property
    def label(self) -> str:
        return self.survey.name + ("" if self.age is None else f", age {self.age}")


class Indices:
    """The rows run series by series."""

    def __init__(self, series: list[Series], inputs: CatchAtAge) -> None:
        self.series = series
        sizes = [len(one.year) for one in series]
        self.of_row = np.repeat(np.arange(len(series)), sizes)
        self._starts = np.cumsum([0, *sizes[:-1]])
        self.year, self.observed, self.fitted, self.counts, self.f_share = (
            np.concatenate([getattr(one, name) for one in series])
            for name in ("year", "observed", "fitted", "counts", "f_share")
        )
        self.log_observed = np.log(self.observed)
        self.age = (self.counts > 0).argmax(axis=1)  # the youngest that is counted
        self._pooled = np.flatnonzero((self.counts > 0).sum(axis=1) > 1)
        youngest = np.arange(len(self.year)), self.age
        self._log_count, self._f_share = np.log(self.counts[youngest]), self.f_share[youngest]
        self._half = np.array([one.duration / 2 for one in series])[self.of_row]
        self._m = inputs.biology.natural_mortality[self.year, self.age]

    @cached_property
    def sizes(self) -> Floats:
        return self.sums(self.fitted * 1.0)

    def sums(self, values: Numeric) -> Numeric:
        """Over each series, along the last axis."""
        return np.add.reduceat(values, self._starts, axis=-1)

    def means(self, values: Numeric) -> Numeric:
        return self.sums(values * self.fitted) / self.sizes

    def centred(self, values: Numeric) -> Numeric:
        return values - self.means(values)[..., self.of_row]

    def variances(self, residual: Floats) -> Floats:
        return (self.sums(self.fitted * residual**2) / (self.sizes - 1)).clip(1e-8)

    def log_share(self, f: Numeric) -> Numeric:
        """The log of what a fish on 1 January adds to an index of one age; `f` is by row."""
        share = self._log_count - self._f_share * f
        if self._half.any():  # the mean survival during the survey, over that at its middle
            deaths = self._half * (f + self._m) + 1e-9
            share = share + np.log(np.sinh(deaths) / deaths)
        return share

    def log_fish(self, numbers: Numeric, f: Numeric) -> Numeric:
        """The log of each index but for q. The arguments are (..., years, ages)."""
        with np.errstate(divide="ignore"):
            logs = np.log(numbers)[..., self.year, self.age]
        logs += self.log_share(f[..., self.year, self.age])
        if len(rows := self._pooled):
            year = self.year[rows]
            alive = numbers[..., year, :] * np.exp(-self.f_share[rows] * f[..., year, :])
            logs[..., rows] = np.log((alive * self.counts[rows]).sum(axis=-1))
        return logs


def survey_series(
    stock: Stock,
    settings: AtAgeSettings,
    inputs: CatchAtAge,
    remarks: Remarks,
    timing: float | None = None,
) -> list[Series]:
    """The positive values of the surveys in use. `timing` stands in for their own."""
    found = []
    for name, own in settings.surveys.items():
        table = stock[survey_key(name)]
        if not (table.without(settings.left_out).block(inputs.years) > 0).any():
            remarks.note(f"{table.title} has no data in this run's years, so it is not used.")
            continue
        if timing is None and table.timing is None and table.measure is not Measure.SSB:
            remarks.warn(
                f"{table.title} has no timing, so mid-year is assumed. Set it on its table."
            )
        if later := [year for year in table.years_with_data() if year > inputs.years[-1]]:
            remarks.note(f"{table.title}: {spans(later)} is after the last year, and not used.")
        pooled = table.plus or (inputs.plus and own.ages.last == inputs.ages[-1])
        if table.ages and not pooled and f"{own.ages.last}+" in name:
            remarks.warn(
                f"{table.title}: age {own.ages.last} is fitted as a single age. If it is a "
                "plus group, as the name suggests, mark that on its table."
            )
        when = next(one for one in (timing, table.timing, 0.5) if one is not None)
        found += _series_of(table, settings, inputs, when, remarks)
    return found


def _series_of(
    table: Table, settings: AtAgeSettings, inputs: CatchAtAge, timing: float, remarks: Remarks
) -> list[Series]:
    own, biology, years = settings.surveys[table.name], inputs.biology, inputs.years
    ages, model_ages = own.ages.within(inputs.ages), np.array(inputs.ages)
    plus = bool(table.ages) and (
        (table.plus and ages[-1] == table.ages[-1]) or (inputs.plus and ages[-1] == inputs.ages[-1])
    )
    if plus and not table.plus:
        remarks.note(f"{table.title}: age {table.ages[-1]} is taken to include all older fish.")
    values, kept = (
        summed_to_plus_group(one, years, ages, plus)
        for one in (table, table.without(settings.left_out))
    )
    note_zeros(table.title, kept, AS_MISSING, remarks)
    f_share = m_share = np.full(inputs.catch.shape, timing)
    per_fish = np.ones(inputs.catch.shape)
    if table.measure is not Measure.NUMBERS:
        per_fish = biology.stock_weights
    if table.measure is Measure.EXPLOITABLE_BIOMASS:
        per_fish = per_fish * inputs.among(settings.exploitable_ages)
    if table.measure is Measure.SSB:
        if np.isnan(biology.maturity).any():
            raise InputError(f"{table.title} measures spawning biomass, so it needs Maturity.")
        per_fish = per_fish * biology.maturity
        f_share, m_share = biology.f_before_spawning, biology.m_before_spawning
    per_fish = per_fish * np.exp(-m_share * biology.natural_mortality)
    found = []
    for column, age in enumerate(ages if table.ages else [None]):
        pools = plus and age == ages[-1]
        covered = inputs.among(own.ages) if age is None else model_ages == age
        year = np.flatnonzero(values[:, column] > 0)
        counts = per_fish[year] * (covered | (pools & (model_ages > ages[-1])))
        for row in year[~counts.any(axis=1)]:
            raise InputError(
                f"{table.title}, {years[row]}: the weights or maturity are zero at every age "
                "that this index covers. Correct them, or change the survey's ages."
            )
        duration = table.duration if table.ages and timing == table.timing else 0.0
        observed, fitted = values[year, column], kept[year, column] > 0
        found.append(
            Series(table, age, pools, duration, year, observed, fitted, counts, f_share[year])
        )
    return found


def usable(
    series: list[Series], test: Callable[[Series], bool], reason: str, remarks: Remarks
) -> list[Series]:
    if dropped := [one.label for one in series if not test(one)]:
        remarks.note(f"Not used, {reason}: {listed(dropped, separator='; ')}.")
    if len(dropped) == len(series):
        raise InputError(
            "This model is tuned to surveys, and has none that it can use in the run's years "
            "and ages. Add a survey, or switch one on."
        )
    return [one for one in series if test(one)]


def with_two_points(series: list[Series], remarks: Remarks) -> list[Series]:
    return usable(series, lambda one: one.fitted.sum() > 1, "having under two values", remarks)
