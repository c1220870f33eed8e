"""Heavy tails: a mixture of the normal density and Student's t."""

import math

import numpy as np

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.graph.expression import apply
from halibut_engine.numerics.graph.tape import Operation
from halibut_engine.numerics.variables import Point


class NormalAndT:
    """The rows of `normal`, whose errors in SDs follow a t, not rescaled, with chance `share`."""

    def __init__(self, normal: Normal, share: Numeric, degrees: float = 3.0) -> None:
        self._normal, self._share, self._degrees = normal, share, degrees
        z, half = normal.residual * np.exp(-normal.log_sd), (degrees + 1) / 2
        peak = math.lgamma(half) - math.lgamma(degrees / 2) - 0.5 * math.log(degrees * math.pi)
        squared = z**2
        t = np.exp(peak - half * np.log(1 + squared / degrees))
        bell = np.exp(-0.5 * squared) / math.sqrt(2 * math.pi)
        self.nll = normal.log_sd - np.log((1 - share) * bell + share * t)
        self.nll += apply(Operation.CURVATURE, z, 1.0)
        self.nll = np.where(np.greater(share, 0), self.nll, normal.nll)

    def draw(self, at: Point, random: np.random.Generator) -> Floats:
        z = draw_errors(random, self.nll.shape, self._share, self._degrees)
        return at(self._normal.mean) + np.exp(at(self._normal.log_sd)) * z


def draw_errors(
    random: np.random.Generator, shape: tuple[int, ...], share: Numeric, degrees: float = 3.0
) -> Floats:
    heavy = random.random(shape) < share
    return np.where(heavy, random.standard_t(degrees, shape), random.standard_normal(shape))


def with_heavy_tails(normal: Normal, share: Numeric) -> Numeric:
    """The nll of its rows."""
    return NormalAndT(normal, share).nll if np.any(share) else normal.nll
