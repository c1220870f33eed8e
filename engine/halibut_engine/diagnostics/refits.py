"""Refitting a run with something changed. A refit that fails is marked, and the rest go on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from halibut_engine.basics.errors import FitError, InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import parallel_map
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.diagnostics.quantities import reported
from halibut_engine.models.base import Context, Model, Values
from halibut_engine.result import Result
from halibut_engine.settings.declaring import survey_prefix

BREAKDOWNS = (InputError, FitError, ArithmeticError, np.linalg.LinAlgError)
Tables = dict[str, pd.DataFrame]


class NotApplicable(InputError):
    """The check means nothing for this model or these data."""


@dataclass(frozen=True)
class Variant:
    values: Values | None = None
    stock: Stock | None = None
    held: Mapping[str, float] = field(default_factory=dict)
    start: Result | None = None  # in place of the full fit
    quick: bool = True
    problem: str = ""  # why this refit cannot be made


class Refit(NamedTuple):
    result: Result | None
    problem: str = ""  # why there is no result, or why it has not converged

    @property
    def converged(self) -> bool:
        return self.result is not None and self.result.converged


@dataclass(frozen=True)
class Subject:
    """The fit that is being checked."""

    model: Model
    stock: Stock
    values: Values
    fit: Result

    @property
    def summary(self) -> pd.DataFrame:
        return self.fit.tables["summary"].set_index("year")

    @cached_property
    def observed(self) -> pd.DataFrame:
        """The residual rows of data, as against those of processes."""
        rows = self.fit.tables["residuals"]
        return rows[rows["table"] != ""]

    @cached_property
    def first_years(self) -> dict[str, int]:
        """Of each table that is fitted."""
        return dict(self.observed.groupby("table")["year"].min())

    @cached_property
    def end(self) -> int:
        """A VPA may be tuned to a survey in the year after its last."""
        surveyed = self.observed["table"].isin([survey.key for survey in self.surveys])
        return int(max([self.values["last_year"], *self.observed.loc[surveyed, "year"]]))

    @property
    def surveys(self) -> list[Table]:
        return [survey for survey in self.stock.surveys if survey.key in self.first_years]

    def without(self, table: Table, change: Variant) -> Variant:
        """A survey, or the tags. Where the model has no switch, the refit is not given it."""
        values = change.values or self.values
        use = "fit_tags" if table.role is Role.TAGS else survey_prefix(table.name) + "use"
        if use in values:
            return replace(change, values={**values, use: False})
        return replace(change, stock=(change.stock or self.stock).without_table(table.key))

    def refit_all(self, changes: Sequence[Variant], monitor: Monitor, text: str) -> list[Refit]:
        monitor.report(0, text)
        return parallel_map(lambda one: self.refit(one, monitor.silent()), changes, monitor, text)

    def refit(self, change: Variant, monitor: Monitor) -> Refit:
        """From the full fit's estimates; and if that fails, from the model's own start."""
        if change.problem:
            return Refit(None, change.problem)
        start = change.start or (self.fit if self.model.warm_starts else None)
        context = Context(
            change.stock or self.stock, start=start, quick=change.quick, held=change.held
        )
        values = change.values or self.values
        warm = self._attempt(context, values, monitor)
        if warm.converged or start is None or change.start is not None:
            return warm
        cold = self._attempt(replace(context, start=None), values, monitor)
        return cold if cold.converged or warm.result is None else warm

    def _attempt(self, context: Context, values: Values, monitor: Monitor) -> Refit:
        monitor.check()
        try:
            result = self.model.fit(context, values, monitor)
        except BREAKDOWNS as error:
            return Refit(None, str(error))
        return Refit(result, "" if result.converged else result.verdict)


def objective_of(result: Result) -> str:
    """The name of the statistic that the model minimises."""
    return next((key for key in ("nll", "objective", "ssq") if key in result.statistics), "")


def series(full: Result, label: str, names: Sequence[Any], refits: Sequence[Refit]) -> pd.DataFrame:
    """Each refit's estimates by year, one below another."""
    columns = [label, "converged", "year", *reported(full)]
    frames = [
        one.result.tables["summary"][columns[2:]].assign(**{label: name}, converged=one.converged)
        for name, one in zip(names, refits, strict=True)
        if one.result
    ]
    if not frames:
        return pd.DataFrame(columns=columns)
    return pd.concat(frames, ignore_index=True)[columns]


def outcomes(full: Result, refits: Sequence[Refit]) -> pd.DataFrame:
    """A row for each refit: its objective against the full fit's, and its last year's estimates."""
    key, rows = objective_of(full), []
    for one in refits:
        value = one.result.statistics[key] if one.result else math.nan
        last = one.result.tables["summary"].iloc[-1] if one.result else {}
        rows.append(
            {"converged": one.converged, key: value, "change": value - full.statistics[key]}
            | {name: float(last.get(name, math.nan)) for name in reported(full)}
        )
    return pd.DataFrame(rows)


def failures(names: Sequence[str], refits: Sequence[Refit]) -> str:
    """A warning that names the refits that did not converge, with the first one's reason."""
    failed = [(name, one) for name, one in zip(names, refits, strict=True) if not one.converged]
    if not failed:
        return ""
    listing = "; ".join(name for name, _ in failed)
    return f"these refits did not converge, and are not judged: {listing}. {failed[0][1].problem}"
