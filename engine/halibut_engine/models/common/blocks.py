"""The blocks that a likelihood is the sum of: processes, and observations.

Residuals, simulations and refits all ask the block, so none can disagree with the likelihood.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from halibut_engine.basics.arrays import Flags, Floats, Ints, Numeric
from halibut_engine.models.common.tables import residual_rows
from halibut_engine.numerics.densities.correlated import Correlation
from halibut_engine.numerics.densities.mixture import draw_errors, with_heavy_tails
from halibut_engine.numerics.densities.normal import AT_MOST, EXACT, Normal
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.variables import Point, Variables


@dataclass(frozen=True)
class Process:
    """The density of some random effects. It has a row for each of `years`, if they have years."""

    title: str
    density: Numeric  # a Normal, if it has years
    years: Sequence[int] = ()
    log_size: Expression | None = None  # the states, if their residuals are to be listed
    ages: Sequence[int] = ()  # of their columns
    plus: bool = False
    heavy_tails: ArrayLike = 0.0  # the share of its errors that follow a t

    @cached_property
    def nll(self) -> Expression:
        return with_heavy_tails(self.density, self.heavy_tails)

    @property
    def year(self) -> Ints:
        """Of each row of the density."""
        return np.repeat(self.years, self.density.nll.nodes.size // len(self.years))

    def residuals(self, at: Point) -> dict[str, Any]:
        size = np.exp(at(self.log_size)).ravel()
        age = np.tile(self.ages, len(self.years)) if self.ages else None
        expected = size * np.exp(-at(self.density.residual)).ravel()
        standardised, plus = self.density.z(at).ravel(), self.plus and age == self.ages[-1]
        return residual_rows(
            self.title, "", self.year, age, size, expected, standardised, False, plus
        )


class Observations(ABC):
    """Those of one table. Values are (years, columns), and NaN where there is none."""

    table: str  # its key
    title: str
    year: Ints  # of each row
    nll: Expression
    has_one_step = True  # if not, they inform the predictions, but have ordinary residuals only

    @abstractmethod
    def as_normal(self, at: Point) -> Normal:
        """Independent rows that stand for them near this point, in one-step predictions."""

    @abstractmethod
    def simulate(self, at: Point, random: np.random.Generator) -> Floats:
        """New values wherever there are real ones."""

    @abstractmethod
    def residuals(self, at: Point) -> dict[str, Any]:
        """Columns for `residual_table`."""

    def refill(self, x: Floats, values: Floats) -> None:
        """Write other observations of the same cells into x."""
        raise NotImplementedError(f"{self.title} cannot be refilled")


class NormalObservations(Observations):
    density: Normal  # of each row by itself
    _variables: Variables

    def as_normal(self, at: Point) -> Normal:
        return self.density

    def refill(self, x: Floats, values: Floats) -> None:
        x[self._places[0]], x[self._places[1]] = self._data(values)

    @cached_property
    def _places(self) -> list[Ints]:
        return [self._variables.places(one) for one in (self.density.value, self.density.bound)]

    @abstractmethod
    def _data(self, values: Floats) -> tuple[Floats, Floats]:
        """The value of each row of the density, and whether that is a bound."""


class Lognormal(NormalObservations):
    """A zero is some value below the detection limit; with none, below half the smallest."""

    def __init__(
        self,
        variables: Variables,
        table: str,
        title: str,
        years: Sequence[int],
        values: Floats,
        log_predicted: Numeric,
        log_sd: Numeric,
        *,
        ages: Sequence[int] = (),
        plus: ArrayLike = False,
        fitted: Flags | bool = True,
        detection_limit: float | None = None,
        correlation: Correlation | None = None,
        heavy_tails: float = 0.0,
        unseen: Flags | bool = False,
    ) -> None:
        """A single series may come without columns. `plus` marks the cells that are plus groups.

        Missing cells are dropped, but those that are `unseen` become random effects.
        """
        self.table, self.title, self.detection_limit = table, title, detection_limit
        self.ages, self.correlation, self.heavy_tails = ages, correlation, heavy_tails
        self._variables, self._values = variables, values
        cells = self._cells = np.nonzero(~np.isnan(values) & fitted)
        self.year = np.asarray(years)[cells[0]]
        self._age = np.asarray(ages)[cells[1]] if ages else None
        self._plus = np.broadcast_to(plus, values.shape)[cells]
        log_observed, bound = map(variables.data, self._data(values))
        log_sd = np.broadcast_to(log_sd, values.shape)
        self.density = self.in_turn = Normal(
            log_observed, log_predicted[cells], log_sd[cells], bound
        )
        self.missing: list[Process] = []
        hidden = np.isnan(values) & fitted & unseen
        if correlation or hidden.any():
            self._join(years, log_predicted, log_sd, hidden)
        self.nll = with_heavy_tails(self.in_turn, heavy_tails)

    def _join(
        self, years: Sequence[int], log_predicted: Numeric, log_sd: Numeric, hidden: Flags
    ) -> None:
        """Each cell of a year is taken given the younger ones. No cell is taken given a zero."""
        row = np.full(self._values.shape, -1)
        row[self._cells] = np.arange(len(self.year))
        errors = np.where(row >= 0, self.density.residual[row], 0.0)
        if hidden.any():
            logs = np.log(np.where(self._values > 0, self._values, np.nan))
            start = np.nansum(logs, axis=0) / (self._values > 0).sum(axis=0).clip(1)
            errors = np.where(hidden, self._variables.states(start, hidden) - log_predicted, errors)
        log_sd, exact = np.where((row >= 0) | hidden, log_sd, 0.0), (row >= 0) & (self._values > 0)
        if self.correlation:
            given = self.correlation.normal(errors, log_sd, exact | hidden)
            errors, log_sd = given.residual, given.log_sd
        self.in_turn = Normal(errors[self._cells], 0, log_sd[self._cells], self.density.bound)
        if hidden.any():
            when = np.asarray(years)[np.nonzero(hidden)[0]].tolist()
            rows = Normal(errors[hidden], 0, log_sd[hidden])
            self.missing.append(Process(self.title, rows, when, heavy_tails=self.heavy_tails))

    def as_normal(self, at: Point) -> Normal:
        return self.in_turn

    def _data(self, values: Floats) -> tuple[Floats, Floats]:
        seen = values[self._cells]
        limit = self.detection_limit or seen[seen > 0].min(initial=np.inf) / 2
        return np.log(np.where(seen > 0, seen, limit)), np.where(seen > 0, EXACT, AT_MOST)

    def simulate(self, at: Point, random: np.random.Generator) -> Floats:
        if self.correlation or self.heavy_tails:
            z = draw_errors(random, self._values.shape, self.heavy_tails)
            z = z @ np.linalg.cholesky(self.correlation.matrix(at)).T if self.correlation else z
            logs = at(self.density.mean) + np.exp(at(self.density.log_sd)) * z[self._cells]
        else:
            logs = self.density.draw(at, random)
        values, drawn = self._values.copy(), np.exp(logs)
        values[self._cells] = np.where(drawn < (self.detection_limit or 0), 0.0, drawn)
        return values

    def with_errors(self, at: Point, z: Floats) -> Floats:
        """The values that these errors give. They are in SDs, and laid out as the values are."""
        values, log_sd = self._values.copy(), at(self.density.log_sd)
        values[self._cells] = np.exp(at(self.density.mean) + np.exp(log_sd) * z[self._cells])
        return values

    def residuals(self, at: Point) -> dict[str, Any]:
        seen, density = self._values[self._cells], self.density
        predicted, standardised = np.exp(at(density.mean)), density.standardised(at)
        return residual_rows(
            self.title,
            self.table,
            self.year,
            self._age,
            seen,
            predicted,
            standardised,
            seen == 0,
            self._plus,
        )
