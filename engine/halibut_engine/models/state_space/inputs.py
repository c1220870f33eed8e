"""The observations of one run, on the model's years and ages."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Numeric
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import counted, listed, spans
from halibut_engine.data.biology import (
    Biology,
    biology,
    early_plus_groups,
    summed_to_plus_group,
    with_varying_plus_group,
)
from halibut_engine.data.precision import log_variances, precision_of
from halibut_engine.data.roles import CATCH_TITLE, Measure, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, Table, survey_key
from halibut_engine.models.common.settings import FROM_CATCH, FROM_TABLE, StockSettings, SurveyAges
from halibut_engine.models.state_space.settings import RELATIVE, UNWEIGHTED
from halibut_engine.result import Remarks
from halibut_engine.settings.kinds import Observation, Span

if TYPE_CHECKING:
    from halibut_engine.numerics.variables import Variables


@dataclass(frozen=True)
class Weights:
    """How well each of a table's values is known."""

    variances: Floats  # of the log values; NaN where none is given
    relative: bool

    def estimated(self, values: Floats) -> Flags:
        return ~np.isnan(values) & (self.relative | np.isnan(self.variances))

    def centred(self, values: Floats) -> "Weights":
        """Relative weights whose geometric mean is one, so that the SD is a typical value's."""
        used = self.variances[~np.isnan(self.variances) & ~np.isnan(values)]
        size = np.exp(np.log(used).mean()) if self.relative and len(used) else 1.0
        return replace(self, variances=self.variances / size)

    def log_sd(self, own: Numeric, otherwise: Numeric) -> Numeric:
        """`own` is the estimated log SD that a relative weight scales."""
        given = ~np.isnan(self.variances)
        log_root = 0.5 * np.log(np.where(given, self.variances, 1.0))
        return np.where(given, own + log_root if self.relative else log_root, otherwise)


@dataclass(frozen=True)
class Survey:
    table: Table
    settings: SurveyAges
    timing: float
    ages: range  # empty for an aggregate index
    values: Floats  # (years, ages), or (years, 1)
    left_out: Floats  # the values that the run leaves out, and NaN elsewhere
    weights: "Weights | None" = None

    @property
    def at_spawning(self) -> bool:
        return self.table.measure is Measure.SSB

    @property
    def has_own_sd(self) -> Flags:
        """The values whose SD is not simply given."""
        return self.weights.estimated(self.values) if self.weights else ~np.isnan(self.values)


@dataclass(frozen=True)
class Inputs:
    """Arrays are (years, ages) or (years,). NaN is missing or left out."""

    years: range
    ages: range
    plus: bool
    fished: Flags  # (ages,)
    biology: Biology
    catch: Floats  # thousands
    landings: Floats  # tonnes
    surveys: list[Survey]
    total_title: str  # "Landings", or "Catch" if it includes discards
    early_plus: Mapping[int, int]  # the years whose catch ends in a younger plus group, and its age
    changing: tuple[str, ...] = field(default=(), kw_only=True)  # parts of `biology` to be refilled

    def biology_in(self, variables: "Variables") -> Biology:
        parts = {name: variables.data(getattr(self.biology, name)) for name in self.changing}
        return replace(self.biology, **parts)  # type: ignore[arg-type]

    def is_open_ended(self, survey: Survey) -> bool:
        """Whether its last column holds all older fish."""
        is_oldest = self.plus and self.ages[-1] in survey.ages
        return bool(survey.ages) and (survey.settings.plus_group or is_oldest)

    @property
    def open_ended(self) -> Flags:
        """(years, ages): the cells of the catch that hold all older fish."""
        last = [self.early_plus.get(year, self.ages[-1]) for year in self.years]
        return np.equal.outer(last, self.ages) & self.plus

    def as_recorded(self, caught: Numeric, blank: float = np.nan) -> Numeric:
        """Numbers caught, with each early plus group summed, and `blank` at the ages after it."""
        if not self.early_plus:
            return caught
        grouped = np.logical_or.accumulate(self.open_ended, axis=1)
        total = np.where(grouped, caught, 0.0).sum(axis=1, keepdims=True)
        return np.where(self.open_ended, total, np.where(grouped, blank, caught))

    @property
    def observed(self) -> dict[str, Floats]:
        """By their tables' keys."""
        fishery = {Role.LANDINGS.value: self.landings, Role.CATCH.value: self.catch}
        return fishery | {survey.table.key: survey.values for survey in self.surveys}

    @property
    def indices(self) -> list[tuple[str, Floats]]:
        return [(survey.table.title, survey.values) for survey in self.surveys]

    def with_observed(self, values: Mapping[str, Floats]) -> "Inputs":
        values = self.observed | dict(values)
        return replace(
            self,
            landings=values[Role.LANDINGS.value],
            catch=values[Role.CATCH.value],
            surveys=[replace(one, values=values[one.table.key]) for one in self.surveys],
        )

    def among(self, span: Span) -> Flags:
        return np.array([span.holds(age) for age in self.ages])

    def age_label(self, age: int) -> str:
        return f"{age}+" if self.plus and age == self.ages[-1] else str(age)


def prepare(
    stock: Stock,
    settings: StockSettings,
    fished_ages: Span,
    total_catch: str | None,
    used: Mapping[str, Any],
    remarks: Remarks,
    smoothed: Collection[Role] = (),
) -> Inputs:
    """With no `total_catch` to fit, the landings are the sum of products, for comparison."""
    years = range(settings.first_year, settings.last_year + 1)
    ages = range(settings.first_age, settings.last_age + 1)
    plus = settings.plus_group
    _report_left_out(stock, settings, total_catch, remarks)
    early: dict[int, int] = {}
    if settings.plus_group_varies:
        early = early_plus_groups(stock[Role.CATCH], years, ages, plus)
        stock = with_varying_plus_group(stock, years, remarks)
    if early and not (
        plus and ages[-1] == fished_ages.last and min(early.values()) >= fished_ages.first
    ):
        raise InputError(
            f"The catch of {spans(early)} ends in a plus group. To fit it, the model needs a plus "
            f"group too, and every age from {min(early.values())} must be fished."
        )
    known = biology(stock, years, ages, plus, settings.natural_mortality, remarks, smoothed)
    table = stock[Role.CATCH].in_standard_units()
    if plus and not table.plus:
        remarks.note(f"Age {table.ages[-1]} of Catch at age is taken to include all older fish.")
    fished = np.array([fished_ages.holds(age) for age in ages])

    def at_fished_ages(catch: Table) -> Floats:
        numbers = summed_to_plus_group(catch, years, ages, plus)
        numbers[:, : max(0, catch.ages[0] - ages[0])] = np.nan
        return np.where(fished, numbers, np.nan)

    catch = at_fished_ages(table.without(settings.left_out))
    if total_catch == FROM_TABLE:
        totals = stock[Role.LANDINGS].in_standard_units().without(settings.left_out)
        landings = totals.block(years)[:, 0]
    else:
        landings = (at_fished_ages(table) * known.catch_weights)[:, fished].sum(axis=1)
        for cell in settings.left_out:
            if cell.table == Role.LANDINGS.value and cell.year in years:
                landings[years.index(cell.year)] = np.nan
    if total_catch == FROM_CATCH:
        remarks.note("The total catch is the sum of catch at age times catch weights.")
    surveys = [
        _survey(stock, stock[survey_key(name)], own, settings.left_out, years, remarks)
        for name, own in used.items()
    ]
    title = stock[Role.LANDINGS].title if total_catch == FROM_TABLE else CATCH_TITLE
    inputs = Inputs(
        years, ages, plus, fished, known, catch, landings, [s for s in surveys if s], title, early
    )
    inputs = replace(inputs, catch=inputs.as_recorded(catch))
    _check(inputs, remarks)
    if total_catch is not None:
        _check_totals(inputs, remarks)
    outside = [
        age
        for age in np.array(table.ages)[(table.block(years) > 0).any(axis=0)].tolist()
        if not fished_ages.holds(min(age, ages[-1]) if plus else age)
    ]
    if outside:
        remarks.warn(
            f"The catch at ages {spans(outside)} is outside the fished ages, and not fitted."
        )
    return inputs


def zeros_in(tables: list[tuple[str, Floats]]) -> str:
    """Such as "3 zeros in Survey spring, 1 zero in Catch at age"; empty if there are none."""
    counts = [(title, int((values == 0).sum())) for title, values in tables]
    return ", ".join(f"{counted(count, 'zero')} in {title}" for title, count in counts if count)


def _survey(
    stock: Stock,
    table: Table,
    settings: Any,
    left_out: tuple[Cell, ...],
    years: range,
    remarks: Remarks,
) -> Survey | None:
    ages = range(0)
    both = (table, table.without(left_out))
    whole, values = (one.block(years) for one in both)
    if table.ages:
        ages = settings.ages.within(range(table.ages[0], table.ages[-1] + 1))
        whole, values = (
            summed_to_plus_group(one, years, ages, settings.plus_group) for one in both
        )
        if settings.plus_group and not table.plus:
            remarks.note(f"{table.title}: age {table.ages[-1]} is taken to include all older fish.")
    if not (values > 0).any():
        remarks.warn(f"{table.title} has no positive value in this run's years, so it is not used.")
        return None
    if table.timing is None:
        remarks.warn(f"{table.title} has no timing, so mid-year is assumed. Set it on its table.")
    timing = 0.5 if table.timing is None else table.timing
    weights = weights_of(stock, table, settings.weighting, years, ages, remarks)
    unseen = np.where(np.isnan(values), whole, np.nan)
    return Survey(table, settings, timing, ages, values, unseen, weights)


def weights_of(
    stock: Stock, table: Table, weighting: str | None, years: range, ages: range, remarks: Remarks
) -> Weights | None:
    precision = precision_of(stock, table.key)
    if precision is None:
        return None
    if weighting in (None, UNWEIGHTED):
        remarks.note(f'{precision.title} is not used. To use it, set its "weighting".')
        return None
    variances = log_variances(precision, years, ages, remarks)
    lacking = int((np.isnan(variances) & (table.block(years, ages or None) > 0)).sum())
    remarks.note(
        f"{table.title} is weighted by its precision ({weighting})."
        + (f" {counted(lacking, 'value')} without one have the estimated SD." if lacking else "")
    )
    return Weights(variances, weighting == RELATIVE)


def _report_left_out(
    stock: Stock, settings: StockSettings, total_catch: str | None, remarks: Remarks
) -> None:
    for cell in settings.left_out:
        if cell.table == Role.LANDINGS.value and total_catch == FROM_CATCH:
            continue
        table = stock.get(cell.table)
        if table is None or not table.role.is_observed or not table.mask([cell]).any():
            remarks.warn(f"{Observation().show(cell)} is to be left out, but is no observation.")
    if settings.left_out:
        names = listed(Observation().show(cell) for cell in settings.left_out)
        remarks.note(f"Left out: {names}.")


def _check(inputs: Inputs, remarks: Remarks) -> None:
    years = np.array(inputs.years)
    weightless = (inputs.biology.catch_weights[:, inputs.fished] == 0).all(axis=1)
    if weightless.any():
        raise InputError(
            f"Catch weights are zero at all fished ages in {spans(years[weightless].tolist())}. "
            "Give the weights, or leave the cells empty."
        )
    for survey in inputs.surveys:
        if survey.at_spawning and np.isnan(inputs.biology.maturity).any():
            raise InputError(
                f"{survey.table.title} measures spawning biomass, so it needs Maturity."
            )
    if not inputs.surveys:
        remarks.warn("No survey is fitted, so the latest years rest on the model's assumptions.")


def _check_totals(inputs: Inputs, remarks: Remarks) -> None:
    if not (inputs.landings > 0).any():
        raise InputError("There is no total catch in the model's years. Fill in its table.")
    years = np.array(inputs.years)
    no_total, no_ages = np.isnan(inputs.landings), np.isnan(inputs.catch).all(axis=1)
    if (no_total & no_ages).any():
        remarks.note(
            f"There is no catch for {spans(years[no_total & no_ages].tolist())}: F there is "
            "predicted from other years and the surveys."
        )
    if (no_total & ~no_ages).any():
        unscaled = years[no_total & ~no_ages].tolist()
        remarks.warn(
            f"There is no total catch for {counted(len(unscaled), 'year')} ({spans(unscaled)}), "
            "so only the age composition is fitted there."
        )
    if (no_ages & ~no_total).any():
        what = "landings are" if inputs.total_title == Role.LANDINGS.label else "the total is"
        remarks.note(f"Only {what} fitted in {spans(years[no_ages & ~no_total].tolist())}.")
