"""The age composition of the catch, as continuation-ratio logits (eq. 6)."""

from typing import Any

import numpy as np
from scipy.special import expit

from halibut_engine.basics.arrays import Flags, Floats, Numeric
from halibut_engine.data.roles import Role
from halibut_engine.models.common.blocks import NormalObservations
from halibut_engine.models.common.tables import residual_rows
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.numerics.densities.normal import AT_LEAST, AT_MOST, EXACT, Normal
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.variables import Point, Variables


def _older(numbers: Numeric) -> Numeric:
    """The sum of the ages after each."""
    return numbers @ np.tri(numbers.shape[1], k=-1)


def has_logits(catch: Floats) -> Flags:
    """An age needs an older one to be compared with, and a fish in one of them."""
    seen, known = ~np.isnan(catch), np.fmax(catch, 0.0)
    return seen & (_older(seen) > 0) & (known + _older(known) > 0)


class Composition(NormalObservations):
    """A zero gives an upper bound. Where only the older ages are all zero, it is a lower bound."""

    table, title = Role.CATCH.value, Role.CATCH.label

    def __init__(
        self,
        variables: Variables,
        inputs: Inputs,
        catch: Expression,
        log_sd: Expression,
        zero_catch: float,
    ) -> None:
        self._variables, self._values, self._zero_catch = variables, inputs.catch, zero_catch
        cells = self._cells = np.nonzero(has_logits(inputs.catch))
        self.year, self._age = np.array(inputs.years)[cells[0]], np.array(inputs.ages)[cells[1]]
        self._log_sd = log_sd
        self._catch = catch = inputs.as_recorded(catch, blank=0.0) * ~np.isnan(inputs.catch)
        observed, bound = map(variables.data, self._data(inputs.catch))
        predicted = np.log(catch[cells]) - np.log(_older(catch)[cells])
        self.density = Normal(observed, predicted, log_sd, bound)
        self.nll = self.density.nll

    def _with_older(self, values: Floats) -> tuple[Floats, Floats]:
        known = np.fmax(values, 0.0)
        return known[self._cells], _older(known)[self._cells]

    def _data(self, values: Floats) -> tuple[Floats, Floats]:
        own, older = self._with_older(values)
        bound = np.where(own == 0, AT_MOST, np.where(older == 0, AT_LEAST, EXACT))
        own, older = self._with_older(np.where(values == 0, self._zero_catch, values))
        return np.log(own / older), bound

    def simulate(self, at: Point, random: np.random.Generator) -> Floats:
        errors = random.normal(0, np.exp(at(self._log_sd)), self._values.shape[::-1]).T
        catch = with_logit_errors(at(self._catch), errors)
        return np.where(np.isnan(self._values), np.nan, catch * (catch >= self._zero_catch))

    def residuals(self, at: Point) -> dict[str, Any]:
        """Observed and predicted are this age's share of the fish that are at least as old."""
        (own, older), density = self._with_older(self._values), self.density
        shares = own / (own + older), expit(at(density.mean))
        censored = at(density.bound) != EXACT
        return residual_rows(
            self.title,
            self.table,
            self.year,
            self._age,
            *shares,
            density.standardised(at),
            censored,
        )


def with_logit_errors(caught: Floats, errors: Floats) -> Floats:
    """The same totals, with these errors in the continuation-ratio logits."""
    older = np.zeros_like(caught)
    older[:, :-1] = np.cumsum(caught[:, :0:-1], axis=1)[:, ::-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.fmax(expit(np.log(caught / older) + errors), 0.0)
    left = np.ones_like(caught)
    left[:, 1:] = np.cumprod(1 - share[:, :-1], axis=1)
    return caught.sum(axis=1, keepdims=True) * left * share
