"""The negative binomial density, for counts that vary more than Poisson's."""

import numpy as np
from scipy.special import betainc, expit, gammaln, log_expit, ndtri

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.graph.expression import apply
from halibut_engine.numerics.graph.tape import Operation
from halibut_engine.numerics.variables import Point


class NegativeBinomial:
    """The variance is the mean over p. A count need not be whole."""

    def __init__(self, count: Numeric, log_mean: Numeric, logit_p: Numeric) -> None:
        self._count, self._log_mean = count, log_mean
        size, p = self._size, self._p = np.exp(log_mean + logit_p), expit(logit_p)
        self.nll = gammaln(size) + gammaln(count + 1) - gammaln(count + size)
        self.nll -= size * log_expit(logit_p) + count * log_expit(-logit_p)
        self.nll += apply(Operation.CURVATURE, log_mean, np.exp(log_mean) * p)
        self.nll += apply(Operation.CURVATURE, logit_p + 0 * self.nll, 0.5 * (1 - p) ** 2)

    def draw(self, at: Point, random: np.random.Generator) -> Floats:
        return random.negative_binomial(at(self._size), at(self._p), self.nll.shape).astype(float)

    def as_normal(self, at: Point) -> Normal:
        """Of the log, with the same mean and variance of the count."""
        log_mean = at(self._log_mean)
        working = log_mean + at(self._count) * np.exp(-log_mean) - 1
        return Normal(working, self._log_mean, -0.5 * (log_mean + np.log(at(self._p))))

    def standardised(self, at: Point) -> Floats:
        """A seeded random quantile within the count's own step, as a standard normal value."""
        size, p, count = at(self._size), at(self._p), at(self._count)
        below = np.where(count >= 1, betainc(size, count.clip(1), p), 0.0)
        quantile = np.random.default_rng(1).uniform(below, betainc(size, count + 1, p))
        return ndtri(quantile.clip(1e-15, 1 - 1e-15))
