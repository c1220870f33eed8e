"""The blocks that a likelihood is the sum of: processes, and observations.

Residuals, simulations and refits all ask the block, so none can disagree with the likelihood.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from halibut_engine.basics.arrays import Floats, Ints, Numeric
from halibut_engine.models.common.tables import residual_rows
from halibut_engine.numerics.densities.normal import AT_MOST, EXACT, Normal
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.variables import Point, Variables


@dataclass(frozen=True)
class Process:
    """The density of some random effects. It has a row for each of `years`, if they have years."""

    title: str
    density: Normal
    years: Sequence[int] = ()
    log_size: Expression | None = None  # the states, if their residuals are to be listed
    ages: Sequence[int] = ()  # of their columns
    plus: bool = False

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
    density: Normal
    year: Ints  # of each row of the density
    _variables: Variables

    def refill(self, x: Floats, values: Floats) -> None:
        """Write other observations of the same cells into x."""
        observed, bound = self._data(values)
        self._variables.put(x, self.density.value, observed)
        self._variables.put(x, self.density.bound, bound)

    @abstractmethod
    def _data(self, values: Floats) -> tuple[Floats, Floats]:
        """The value of each row of the density, and whether that is a bound."""

    @abstractmethod
    def simulate(self, at: Point, random: np.random.Generator) -> Floats:
        """New values wherever there are real ones."""

    @abstractmethod
    def residuals(self, at: Point) -> dict[str, Any]:
        """Columns for `residual_table`."""


class Lognormal(Observations):
    """A zero is some value below the detection limit; with none, below half the smallest."""

    def __init__(
        self,
        variables: Variables,
        table: str,
        title: str,
        years: Sequence[int],
        values: Floats,
        log_predicted: Expression,
        log_sd: Numeric,
        *,
        ages: Sequence[int] = (),
        plus: ArrayLike = False,
        fitted: ArrayLike = True,
        detection_limit: float | None = None,
    ) -> None:
        """A single series may come without columns. `plus` marks the cells that are plus groups."""
        self.table, self.title, self.detection_limit = table, title, detection_limit
        self._variables, self._values = variables, values
        cells = self._cells = np.nonzero(~np.isnan(values) & fitted)
        self.year = np.asarray(years)[cells[0]]
        self._age = np.asarray(ages)[cells[1]] if ages else None
        self._plus = np.broadcast_to(plus, values.shape)[cells]
        log_observed, bound = map(variables.data, self._data(values))
        log_sd = np.broadcast_to(log_sd, values.shape)
        self.density = Normal(log_observed, log_predicted[cells], log_sd[cells], bound)

    def _data(self, values: Floats) -> tuple[Floats, Floats]:
        seen = values[self._cells]
        limit = self.detection_limit or seen[seen > 0].min(initial=np.inf) / 2
        return np.log(np.where(seen > 0, seen, limit)), np.where(seen > 0, EXACT, AT_MOST)

    def simulate(self, at: Point, random: np.random.Generator) -> Floats:
        values, drawn = self._values.copy(), np.exp(self.density.draw(at, random))
        values[self._cells] = np.where(drawn < (self.detection_limit or 0), 0.0, drawn)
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
