"""The negative binomial density, for counts that vary more than Poisson's."""

import numpy as np
from scipy.special import expit, gammaln, log_expit

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.numerics.graph.expression import apply
from halibut_engine.numerics.graph.tape import Operation
from halibut_engine.numerics.variables import Point


class NegativeBinomial:
    """The variance is the mean over p. A count need not be whole."""

    def __init__(self, count: Numeric, log_mean: Numeric, logit_p: Numeric) -> None:
        size, p = self._size, self._p = np.exp(log_mean + logit_p), expit(logit_p)
        self.nll = gammaln(size) + gammaln(count + 1) - gammaln(count + size)
        self.nll -= size * log_expit(logit_p) + count * log_expit(-logit_p)
        self.nll += apply(Operation.CURVATURE, log_mean, np.exp(log_mean) * p)
        self.nll += apply(Operation.CURVATURE, logit_p + 0 * self.nll, 0.5 * (1 - p) ** 2)

    def draw(self, at: Point, random: np.random.Generator) -> Floats:
        return random.negative_binomial(at(self._size), at(self._p), self.nll.shape).astype(float)
