"""Maximum marginal likelihood, from start values to a verdict and standard errors."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.basics.monitor import Monitor
from halibut_engine.numerics import banded
from halibut_engine.numerics.curvature import marginal_hessian
from halibut_engine.numerics.graph import kernels
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.optimiser import Optimum, minimise
from halibut_engine.numerics.variables import Point
from halibut_engine.numerics.verdict import judge


def search(laplace: Laplace, most_iterations: int, monitor: Monitor) -> Optimum:
    start, low, high = np.array([(one.start, one.low, one.high) for one in laplace.parameters]).T
    return minimise(laplace, start, (low, high), most_iterations, monitor)


class Estimate(Point):
    """The optimum, and the uncertainty of any expression there by the delta method.

    That includes the parameters' own. If `quick`, only the gradient is judged, and errors are NaN.
    """

    def __init__(
        self, laplace: Laplace, optimum: Optimum, monitor: Monitor, quick: bool = False
    ) -> None:
        super().__init__(laplace.variables, laplace.accepted.x)
        self.optimum, self.quick, hessian = optimum, quick, None
        self._laplace, self._n = laplace, laplace.variables.n_random
        if not quick:
            if laplace.mode is not laplace.accepted:  # the errors need its inverse
                laplace.evaluate(optimum.theta)
            hessian = marginal_hessian(laplace, self._shifts, optimum.at_bound, monitor)
        self.verdict = judge(laplace.parameters, optimum, hessian)

    def slopes(self, cells: Numeric) -> csr_array:
        """(cells, variables): in the random effects, and then in the free parameters."""
        (tape, sparsity, outputs), size = (
            self.variables.graph_of(cells, with_slopes=True),
            self._n + len(self.optimum.theta),
        )
        work = kernels.workspace(tape, len(sparsity.variable))
        work.value[: len(self.x)] = self.x
        kernels.forward(tape, work)
        kernels.carry_slopes(sparsity, work, size)
        shape = (len(tape.operation), size)
        return csr_array((work.slope, sparsity.variable, sparsity.slots), shape)[outputs]

    def errors(self, cells: Numeric) -> Floats:
        if np.isnan(self.verdict.covariance).any():
            return np.full(cells.shape, np.nan)
        slopes, laplace = self.slopes(cells), self._laplace
        random, moved = slopes[:, : self._n], slopes @ self._shifts
        variances = banded.quadratic_forms(
            laplace.envelope,
            laplace.accepted.factor,
            laplace.inverse,
            *(one.astype(np.int64) for one in (random.indptr, random.indices)),
            random.data,
        )
        variances += (moved @ self.verdict.covariance * moved).sum(axis=1)
        return np.sqrt(variances).reshape(cells.shape)

    def covariance(self, cells: Numeric) -> Floats:
        slopes = self.slopes(cells)
        random, moved = slopes[:, : self._n].toarray(), slopes @ self._shifts
        return random @ self._solved(random.T) + moved @ self.verdict.covariance @ moved.T

    def where_zero(self, cells: Numeric) -> Floats:
        """x, with the likeliest random effects at which these would be zero, were all linear."""
        slopes = self.slopes(cells)[:, : self._n].toarray()
        x, directions = self.x.copy(), self._solved(slopes.T)
        x[: self._n] -= directions @ np.linalg.lstsq(slopes @ directions, self(cells))[0]
        return x

    @cached_property
    def _shifts(self) -> Floats:
        return self._laplace.tangents()

    def _solved(self, columns: Floats) -> Floats:
        envelope, factor = self._laplace.envelope, self._laplace.accepted.factor
        return banded.solve_many(envelope, factor, np.ascontiguousarray(columns))
