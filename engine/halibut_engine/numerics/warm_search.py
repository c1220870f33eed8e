"""The optimum of a likelihood that is nearly one just fitted, as when a year of data is added."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.errors import FitError
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.newton import AT_MODE
from halibut_engine.numerics.optimiser import Optimum, minimise, positive

_FAR = 5.0  # in nll: after a smaller gain, the curvature still serves
_LOOSEST, _TIGHTEST = 1e-4, 1e-10  # squared distances from the mode
_RIDGE = 0.01  # so that a parameter which the data hardly see does not set the scale
_INFLATED = 9.0  # times a random effect's earlier variance
_PATIENCE, _MOST_STEPS = 5, 60  # failed evaluations, and Newton's steps in one


class Found(NamedTuple):
    optimum: Optimum
    # The Hessian in units of the information matrix. Unlike either, it hardly changes with data.
    shape: Floats


class Flattened(FitError):
    """The likelihood is turning flat in these random effects, so the approximation fails."""

    def __init__(self, places: Ints) -> None:
        super().__init__("The likelihood is flat in some of the random effects.")
        self.places = places


class _Hurried:
    """An objective that finds each mode only as exactly as the gradient's size calls for."""

    def __init__(
        self, laplace: Laplace, bounds: Floats, shape: Floats | None, variances: Floats
    ) -> None:
        self._laplace, self._bounds, self._shape = laplace, bounds, shape
        self._limits = np.maximum(_INFLATED * variances, 1.0)
        self._steepest = self._accepted_steepest = math.inf
        self.root = np.eye(len(laplace.free))  # of the information
        self.inflated: Ints = np.empty(0, np.int64)

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        laplace, (low, high), expected = self._laplace, self._bounds, self._accepted_steepest / 30
        while True:
            laplace.tolerance = min(max((expected / 20) ** 2, _TIGHTEST), _LOOSEST)
            nll, gradient = laplace.evaluate(theta)
            if laplace.mode is None:
                return nll, gradient
            is_held = np.where(gradient > 0, theta <= low, theta >= high)
            self._steepest = float(np.abs(gradient).max(initial=0.0, where=~is_held))
            # The gradient's error is at most about the distance from the mode.
            is_exact = laplace.mode.distance <= (self._steepest / 3) ** 2
            if is_exact or laplace.tolerance == _TIGHTEST:
                return nll, gradient
            expected = min(self._steepest, expected / 2)

    def accept(self) -> None:
        self._laplace.accept()
        variances = self._laplace.variances[: len(self._limits)]
        self.inflated = np.flatnonzero(variances > self._limits)
        if len(self.inflated) and self._steepest > self._accepted_steepest:
            raise Flattened(self.inflated)
        self._accepted_steepest = self._steepest

    def information(self) -> Floats:
        matrix = self._laplace.information()
        matrix.flat[:: len(matrix) + 1] += _RIDGE
        try:
            self.root = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            self.root = np.linalg.cholesky(matrix := positive(matrix))
        return matrix if self._shape is None else self.root @ self._shape @ self.root.T


def search_from(
    laplace: Laplace,
    ranges: Floats,
    shape: Floats | None,
    variances: Floats,
    most_iterations: int,
    goal: float,
) -> Found:
    """`ranges` are the start values, and their lower and upper bounds.

    `shape` is that of the earlier fit, and `variances` those of its first random effects.
    Without the goal met, it is `Flattened` if any of these have grown far larger.
    """
    laplace.failures_left, laplace.most_steps = _PATIENCE, _MOST_STEPS
    start, low, high = ranges
    hurried = _Hurried(laplace, ranges[1:], shape, variances)
    optimum = minimise(hurried, start, (low, high), min(most_iterations, 30), goal=goal, far=_FAR)
    if optimum.max_gradient <= goal:
        inverse = dtrtri(hurried.root, lower=True)[0]
        return Found(optimum, inverse @ optimum.curvature @ inverse.T)
    if len(hurried.inflated):
        raise Flattened(hurried.inflated)
    laplace.tolerance, laplace.failures_left = AT_MODE, _PATIENCE
    with suppress(FitError):
        optimum = minimise(laplace, optimum.theta, (low, high), most_iterations, goal=goal)
    return Found(optimum, np.eye(len(start)))
