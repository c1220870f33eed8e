"""A least-squares fit, from start values to a verdict."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import listed
from halibut_engine.numerics.least_squares import (
    STEP,
    Minima,
    linearised,
    mean_square,
    minimise_squares,
)
from halibut_engine.numerics.optimiser import Optimum
from halibut_engine.numerics.parameters import Parameter
from halibut_engine.numerics.verdict import Verdict, judge


class Search:
    """Minimises the squares of targets less `model`, over the parameters that are not fixed."""

    def __init__(
        self, model: Callable[[Numeric], Numeric], parameters: list[Parameter], most_iterations: int
    ) -> None:
        self._model, self.parameters, self._most = model, parameters, most_iterations
        self.free = np.flatnonzero([not one.fixed for one in parameters])
        self.start, low, high = np.array([(p.start, p.low, p.high) for p in parameters]).T
        self._bounds = low[self.free], high[self.free]

    def whole(self, free: Numeric) -> Numeric:
        theta = np.empty((*free.shape[:-1], len(self.start)), dtype=free.dtype)
        theta[...] = self.start
        theta[..., self.free] = free
        return theta

    def slopes(self, free: Floats) -> Floats:
        return linearised(lambda one: self._model(self.whole(one)), free[None])[1][0]

    def minima(self, targets: Floats, start: Floats, goal: float, monitor: Monitor) -> Minima:
        return minimise_squares(
            lambda free: self._model(self.whole(free)),
            targets,
            start[self.free],
            self._bounds,
            self._most,
            goal,
            monitor,
        )


@dataclass(frozen=True)
class SquaresFit:
    search: Search
    optimum: Optimum  # of the free parameters, with the sum of squares in mean squares
    verdict: Verdict
    ssq: float
    mean_square: float

    @property
    def theta(self) -> Floats:
        return self.search.whole(self.optimum.theta)

    @property
    def warnings(self) -> list[str]:
        """The verdict's, with those about bounds made one: a floor on N can hold many."""
        held = [self.search.parameters[at].label for at in self.search.free[self.optimum.at_bound]]
        if len(held) < 3:
            return self.verdict.warnings
        return [
            f"{len(held)} parameters are at a bound, and the intervals take them as known: "
            f"{listed(held, separator='; ')}.",
            *self.verdict.warnings[len(held) :],
        ]

    def with_variances(self, variances: Floats) -> "SquaresFit":
        """With the sandwich covariance, for first rows whose weights do not even them out."""
        pull = self.verdict.covariance @ self.search.slopes(self.optimum.theta) / self.mean_square
        by_row = np.r_[variances, np.full(pull.shape[1] - len(variances), self.mean_square)]
        return replace(self, verdict=replace(self.verdict, covariance=pull * by_row @ pull.T))

    def nudged(self) -> Numeric | None:
        """Complex steps along the axes of the covariance, which carry it to any result."""
        covariance = self.verdict.covariance
        if not np.isfinite(covariance).all():
            return None
        variances, axes = np.linalg.eigh(covariance)
        steps = (axes * np.sqrt(variances.clip(0))).T
        return self.search.whole(self.optimum.theta + 1j * STEP * steps)

    def statistics(self, observations: int, parameters: int) -> dict[str, float]:
        return {
            "ssq": self.ssq,
            "observations": observations,
            "parameters": parameters,
            "mean_square": self.mean_square,
            "max_gradient": self.optimum.max_gradient,
            "iterations": self.optimum.iterations,
        }


def estimate(search: Search, target: Floats, freedom: int, monitor: Monitor) -> SquaresFit:
    if freedom < 1:
        raise InputError(
            "There are too few observations for this model's parameters. "
            "Add years or surveys, or use fewer ages."
        )
    found = search.minima(target[None], search.start, 1e-5, monitor)
    variance = float(mean_square(found.ssq, freedom)[0])
    hessian = found.curvature[0] / variance
    optimum = Optimum(
        found.theta[0],
        float(found.ssq[0] / variance / 2),
        found.gradient[0] / variance,
        found.at_bound[0],
        int(found.iterations[0]),
        hessian,
    )
    verdict = judge([search.parameters[at] for at in search.free], optimum, hessian)
    return SquaresFit(search, optimum, verdict, float(found.ssq[0]), variance)
