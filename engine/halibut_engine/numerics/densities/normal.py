"""The normal density, also of values that are known only to lie beyond a bound."""

import math

import numpy as np
from scipy.special import log_ndtr

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.numerics.graph.expression import apply
from halibut_engine.numerics.graph.tape import Operation
from halibut_engine.numerics.variables import Point

EXACT, AT_MOST, AT_LEAST = 0.0, 1.0, -1.0


class Normal:
    """A row is censored where `bound` is AT_MOST or AT_LEAST: its value is then that bound."""

    def __init__(
        self, value: Numeric, mean: Numeric, log_sd: Numeric, bound: Numeric = EXACT
    ) -> None:
        residual = value - mean
        self.nll = apply(Operation.NORMAL, residual, log_sd, bound)
        self.value, self.mean, self.residual, self.log_sd, self.bound = (
            np.broadcast_to(one, self.nll.shape) for one in (value, mean, residual, log_sd, bound)
        )

    def draw(self, at: Point, random: np.random.Generator) -> Floats:
        return random.normal(at(self.mean), np.exp(at(self.log_sd)))

    def z(self, at: Point) -> Floats:
        return at(self.residual) * np.exp(-at(self.log_sd))

    def standardised(self, at: Point) -> Floats:
        """The error in SDs; for a censored row, its expected value given the bound."""
        z, side = self.z(at), at(self.bound)
        hazard = np.exp(-0.5 * z * z - log_ndtr(side * z)) / math.sqrt(2 * math.pi)
        return np.where(side == EXACT, z, -side * hazard)
