"""The beta density, for proportions strictly between 0 and 1."""

import numpy as np
from scipy.special import expit, gammaln

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.graph.expression import apply
from halibut_engine.numerics.graph.tape import Operation
from halibut_engine.numerics.variables import Point


class Beta:
    """Its two shapes are the precision times the mean, and times one less the mean."""

    def __init__(self, value: Numeric, logit_mean: Numeric, log_precision: Numeric) -> None:
        precision, mean = np.exp(log_precision), expit(logit_mean)
        self._value, self._logit_mean = value, logit_mean
        a, b = self._shapes = precision * mean, precision * expit(-logit_mean)
        self.nll = gammaln(a) + gammaln(b) - gammaln(precision)
        self.nll -= (a - 1) * np.log(value) + (b - 1) * np.log(1 - value)
        self.nll += apply(Operation.CURVATURE, logit_mean, (1 + precision) * mean * (1 - mean))
        self.nll += apply(Operation.CURVATURE, log_precision + 0 * self.nll, 0.5)

    def draw(self, at: Point, random: np.random.Generator) -> Floats:
        return random.beta(at(self._shapes[0]), at(self._shapes[1]), self.nll.shape)

    def as_normal(self, at: Point) -> Normal:
        """Of the logit, with the same mean and variance of the value."""
        a, b = map(at, self._shapes)
        slope = a * b / (a + b) ** 2
        working = at(self._logit_mean) + (at(self._value) - a / (a + b)) / slope
        return Normal(working, self._logit_mean, -0.5 * np.log((1 + a + b) * slope))
