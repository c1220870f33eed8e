"""The optimum of a likelihood that is nearly one just fitted, as when a year of data is added.

The whole search is one kernel, so that threads can take turns at Python's lock between fits.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from halibut_engine.basics.arrays import Flags, Floats, Ints
from halibut_engine.basics.errors import FitError
from halibut_engine.numerics import newton
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.linking import kernel_using
from halibut_engine.numerics.optimiser import Optimum, bfgs, direction, minimise

_kernel = kernel_using(newton.search, direction)
_FAR = 5.0  # in nll: after a smaller gain, the curvature still serves
_LOOSEST, _TIGHTEST = 1e-3, 1e-9  # squared distances from the mode
_RIDGE = 0.01  # so that a parameter which the data hardly see does not set the scale
_INFLATED = 9.0  # times a random effect's earlier variance
_MOST_ITERATIONS, _MOST_STEPS = 30, 40  # of the search, and of Newton's in one evaluation
_PATIENCE = 5  # failed evaluations


class Found(NamedTuple):
    optimum: Optimum
    x: Floats
    variances: Floats  # of the random effects
    # The Hessian in units of the information matrix. Unlike either, it hardly changes with data.
    shape: Floats

    @classmethod
    def by(cls, laplace: Laplace, optimum: Optimum) -> "Found":
        """By an ordinary search."""
        return cls(optimum, laplace.accepted.x, laplace.variances, np.eye(len(optimum.theta)))


class Flattened(FitError):
    """The likelihood is turning flat in these random effects, so the approximation fails."""

    def __init__(self, places: Ints) -> None:
        super().__init__("The likelihood is flat in some of the random effects.")
        self.places = places


def search_from(
    laplace: Laplace,
    ranges: Floats,
    shape: Floats,
    variances: Floats,
    most_iterations: int,
    goal: float,
) -> Found:
    """`ranges` are the start values, and their lower and upper bounds.

    `shape` is that of the earlier fit, and `variances` those of its random effects, or infinity.
    Without the goal met, it is `Flattened` if any of these have grown far larger. Otherwise an
    ordinary search goes on from there.
    """
    assert not laplace.variables.has_computed, "the kernel cannot call Python"
    (start, low, high), x = np.array(ranges, order="C"), laplace.start.copy()
    limits, most = np.maximum(_INFLATED * variances, 1.0), min(most_iterations, _MOST_ITERATIONS)
    x[laplace.free] = np.clip(start, low, high)
    nll, gradient, held, iterations, curvature, shape, reached = _search(
        laplace.joint, x, low, high, shape, limits, most, goal
    )
    optimum = Optimum(x[laplace.free], nll, gradient, held, iterations, curvature)
    if nll < math.inf and optimum.max_gradient <= goal:
        return Found(optimum, x, reached, shape)
    _check_flatness(reached, variances)
    if nll == math.inf:
        raise FitError("The model cannot be evaluated at the last fit's parameters.")
    laplace.start, laplace.failures_left = x, _PATIENCE
    optimum = minimise(laplace, optimum.theta, (low, high), most_iterations, goal=goal)
    if optimum.max_gradient > goal:
        _check_flatness(laplace.variances, variances)
    return Found.by(laplace, optimum)


def _check_flatness(variances: Floats, earlier: Floats) -> None:
    """Once a search has stalled, less of a sign is needed than to stop one."""
    if len(places := np.flatnonzero(variances > np.maximum(_INFLATED / 3 * earlier, 1.0))):
        raise Flattened(places)


@_kernel
def _product(a: Floats, b: Floats, is_lower: bool) -> Floats:
    """a' b, or only its lower triangle."""
    (n, rows), columns = a.shape, b.shape[1]
    product = np.zeros((rows, columns))
    for k in range(0, n - 3, 4):
        for i in range(rows):
            p, q, r, s = a[k, i], a[k + 1, i], a[k + 2, i], a[k + 3, i]
            if p or q or r or s:
                for j in range(np.uint64(min(i // 4 * 4 + 4, columns) if is_lower else columns)):
                    product[i, j] += (
                        p * b[k, j] + q * b[k + 1, j] + r * b[k + 2, j] + s * b[k + 3, j]
                    )
    for k in range(n // 4 * 4, n):
        for i in range(rows):
            for j in range(columns):
                product[i, j] += a[k, i] * b[k, j]
    return product


@_kernel
def _roots(joint: newton.Joint) -> tuple[Floats, Floats]:
    """The upper Cholesky factor of `Laplace.information`, and its inverse."""
    whitened = newton.whitened_cross(joint)
    taken, (n, size) = _product(whitened, whitened, np.bool_(True)), whitened.shape
    upper, inverse = np.zeros((size, size)), np.zeros((size, size))
    for i in range(size):
        for j in range(i, size):
            upper[i, j] = joint.hessian[joint.origin[n + j] + n + i] - taken[j, i]
        for k in range(i):
            above = upper[k, i]
            for j in range(np.uint64(i), np.uint64(size)):
                upper[i, j] -= above * upper[k, j]
        upper[i, i] = max(upper[i, i], 0.0) + _RIDGE
        root = math.sqrt(upper[i, i])
        for j in range(i, size):
            upper[i, j] /= root
    for i in range(size - 1, -1, -1):
        inverse[i, i] = 1 / upper[i, i]
        for k in range(i + 1, size):
            share = upper[i, k] / upper[i, i]
            for j in range(np.uint64(k), np.uint64(size)):
                inverse[i, j] -= share * inverse[k, j]
    return upper, inverse


@njit(inline="always")
def _between(outer: Floats, inner: Floats) -> Floats:
    """outer' inner outer, where inner is symmetric."""
    return _product(outer, _product(inner, outer, np.bool_(False)), np.bool_(False))


@njit(inline="always")
def _steepest(gradient: Floats, theta: Floats, low: Floats, high: Floats, held: Flags) -> float:
    """Of the parameters that no bound holds. It marks the others."""
    steepest = 0.0
    for i in range(len(held)):
        held[i] = theta[i] <= low[i] if gradient[i] > 0 else theta[i] >= high[i]
        steepest = max(steepest, 0.0 if held[i] else abs(gradient[i]))
    return steepest


@_kernel
def _search(
    joint: newton.Joint,
    x: Floats,
    low: Floats,
    high: Floats,
    shape: Floats,
    limits: Floats,
    most_iterations: int,
    goal: float,
) -> tuple[float, Floats, Flags, int, Floats, Floats, Floats]:
    """As `minimise`, but each mode is found only as exactly as the gradient's size calls for.

    It moves x, and gives up at the first sign of trouble.
    """
    n, size, band = len(joint.envelope.first), len(low), joint.envelope.size
    inverse, variances, held = np.empty(band), np.zeros(n), np.zeros(size, np.bool_)
    here = np.empty(band), np.empty((size, n)), inverse, np.zeros(size)
    there = np.empty(band), np.empty((size, n)), inverse, np.zeros(size)
    step, moved, change = np.zeros(size), np.empty(size), np.empty(size)
    nll, steepest, curvature, root_inverse = math.inf, math.inf, shape, shape
    iteration, length, expected = 0, 1.0, math.inf
    while length > 0.05:
        trial = x.copy()
        for i in range(size):
            trial[n + i] = min(max(x[n + i] + length * step[i], low[i]), high[i])
            moved[i] = trial[n + i] - x[n + i]
        tolerance = min(max((expected / 5) ** 2, _TIGHTEST), _LOOSEST)
        known = x if iteration else x[:0], here[0], here[1]
        reached, distance = newton.search(
            joint, trial, known, there, math.inf, tolerance, _MOST_STEPS
        )
        slope = slope_after = 0.0
        for i in range(size):
            slope, slope_after = slope + here[3][i] * moved[i], slope_after + there[3][i] * moved[i]
            change[i] = there[3][i] - here[3][i]
        # The fall can be lost in the mode's error when the gradient is not.
        is_level = reached < nll + 1e-3 and abs(slope_after) < -0.9 * slope
        if not (reached < nll + 1e-4 * slope or is_level):
            length *= 0.4 if iteration else 0.0
            continue
        before, steepest = steepest, _steepest(there[3], trial[n:], low, high, held)
        # The gradient's error is at most about the distance from the mode.
        if steepest <= goal and distance > (goal / 10) ** 2 and tolerance > _TIGHTEST:
            expected, steepest = 0.0, before
            continue
        gain, nll, (here, there), is_inflated = nll - reached, reached, (there, here), False
        for i in range(n + size):
            x[i] = trial[i]
        for i in range(n):
            variances[i] = inverse[joint.origin[i] + i]
            is_inflated |= i < len(limits) and variances[i] > limits[i]
        if gain > _FAR:
            root, root_inverse = _roots(joint)
            curvature = _between(root, shape)
        if iteration:
            curvature = bfgs(curvature, moved, change)
        if steepest <= goal or iteration == most_iterations or (is_inflated and steepest > before):
            break
        step = direction(curvature, here[3], x[n : n + size], held, low, high)
        iteration, length, expected = iteration + 1, 1.0, steepest / 30
    _steepest(here[3], x[n:], low, high, held)
    return nll, here[3], held, iteration, curvature, _between(root_inverse, curvature), variances
