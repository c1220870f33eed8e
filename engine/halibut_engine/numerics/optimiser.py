"""A bounded quasi-Newton search that starts from the model's own guess at its Hessian.

General-purpose optimisers begin with no curvature and need several times as many gradients.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.errors import FitError
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.numerics.linking import kernel_using

_kernel = kernel_using()
_LONGEST_STEP = 1.0  # in any one parameter, on its log or logit scale
_ROUGH = 1e-4  # the error allowed in a gradient, as a share of the one before
_NOISE = 1e-5  # a rise in the nll that rounding can explain


class Objective(Protocol):
    def evaluate(self, theta: Floats, error: float = 0.0) -> tuple[float, Floats]: ...

    def accept(self) -> None: ...

    def information(self) -> Floats: ...


@dataclass(frozen=True)
class Optimum:
    theta: Floats
    nll: float
    gradient: Floats
    at_bound: Flags
    iterations: int
    curvature: Floats  # the search's estimate of the Hessian

    @cached_property
    def max_gradient(self) -> float:
        return float(np.abs(self.gradient[~self.at_bound]).max(initial=0.0))


def minimise(
    objective: Objective,
    start: Floats,
    bounds: tuple[Floats, Floats],
    most_iterations: int = 500,
    monitor: Monitor = UNWATCHED,
    goal: float = 1e-5,
    curvature: Floats | None = None,
    far: float = 0.5,
) -> Optimum:
    """Search until the largest gradient is under `goal`; `objective` is left at the optimum.

    The curvature is asked for afresh after any step that gains more than `far`.
    """
    low, high = bounds = np.array(bounds[0], float), np.array(bounds[1], float)
    theta = np.clip(start, low, high)
    nll, gradient = objective.evaluate(theta)
    if not math.isfinite(nll):
        raise FitError("The model cannot be evaluated at its start values.")
    objective.accept()
    fresh = curvature is None
    curvature = _positive(objective.information()) if curvature is None else curvature
    curvature = np.ascontiguousarray(curvature)
    done, idle, iteration = 0.0, 0, 0
    while True:
        held = ((theta <= low) & (gradient > 0)) | ((theta >= high) & (gradient < 0))
        here = Optimum(theta, nll, gradient, held, iteration, curvature)
        # Where the inner Hessian turns singular the approximation falls without limit.
        singular = far < 1 and iteration > 5 and here.max_gradient > 1e4
        if here.max_gradient < goal or iteration == most_iterations or idle > 8 or singular:
            return here
        done = max(done, (2 - math.log10(here.max_gradient)) / (2 - math.log10(goal)))
        monitor.report(done, f"Fitting: nll {nll:.2f}")
        iteration += 1

        step = direction(curvature, gradient, theta, held, low, high)
        found = _line_search(objective, here, step, bounds)
        if found is None:
            objective.evaluate(theta)
            if fresh:
                return here
            curvature, fresh = _positive(objective.information()), True
            continue
        theta, nll, gradient = found
        objective.accept()
        idle = idle + 1 if here.nll - nll < 1e-10 else 0
        fresh = here.nll - nll > far
        if fresh:
            curvature = _positive(objective.information())
        curvature = bfgs(curvature, theta - here.theta, gradient - here.gradient)


def _positive(matrix: Floats) -> Floats:
    ridge, diagonal = 1e-6, np.diag_indices(len(matrix))
    finite = matrix if np.isfinite(matrix).all() else np.nan_to_num(matrix)
    while ridge < 1e12:
        ridged = finite.copy()
        ridged[diagonal] += ridge
        try:
            np.linalg.cholesky(ridged)
        except np.linalg.LinAlgError:
            ridge *= 30
        else:
            return ridged
    return np.eye(len(matrix))


@_kernel
def _solved(matrix: Floats, ridge: float, vector: Floats, moving: Flags) -> Floats:
    """In the rows and columns that are `moving`. NaN if those are not positive definite."""
    n = len(vector)
    factor, answer = np.zeros((n, n)), np.zeros(n)
    for i in range(n):
        if not moving[i]:
            continue
        for j in range(i + 1):
            if moving[j]:
                rest = matrix[i, j]
                for k in range(np.uint64(j)):
                    rest -= factor[i, k] * factor[j, k]
                factor[i, j] = rest * factor[j, j] if j < i else 1 / math.sqrt(rest + ridge)
        rest = vector[i]
        for k in range(np.uint64(i)):
            rest -= factor[i, k] * answer[k]
        answer[i] = rest * factor[i, i]
    for i in range(n - 1, -1, -1):
        answer[i] *= factor[i, i]
        for k in range(np.uint64(i)):
            answer[k] -= factor[i, k] * answer[i]
    return answer


@_kernel
def direction(
    curvature: Floats, gradient: Floats, theta: Floats, held: Flags, low: Floats, high: Floats
) -> Floats:
    """The Newton step, damped until it is short, for the parameters that no bound holds."""
    moving, steepest, damping = np.empty(len(held), np.bool_), 0.0, 0.0
    for i in range(len(held)):
        moving[i] = not held[i]
        steepest = max(steepest, 0.0 if held[i] else abs(gradient[i]))
    while damping < math.inf:
        step = _solved(curvature, damping + 1e-12, gradient, moving)
        blocked, longest = False, 0.0
        for i in range(len(step)):
            step[i] = -step[i]
            longest = max(longest, abs(step[i]) if math.isfinite(step[i]) else math.inf)
            if (theta[i] <= low[i] and step[i] < 0) or (theta[i] >= high[i] and step[i] > 0):
                blocked, moving[i] = True, False
        if blocked:
            continue
        if longest <= 2 * _LONGEST_STEP:
            for i in range(len(step)):
                step[i] /= max(1.0, longest / _LONGEST_STEP)
            return step
        damping = max(4 * damping, 0.01 * steepest, 1e-12)
    return np.zeros(len(held))


def _line_search(
    objective: Objective, here: Optimum, step: Floats, bounds: tuple[Floats, Floats]
) -> tuple[Floats, float, Floats] | None:
    # Further out, an error could lead the search to another optimum.
    length, error = 1.0, _ROUGH * here.max_gradient if here.max_gradient < 1 else 0.0
    for _ in range(12):
        theta = np.clip(here.theta + length * step, *bounds)
        nll, gradient = objective.evaluate(theta, error)
        slope = float(here.gradient @ (theta - here.theta))
        if slope < 0 and nll <= here.nll + 1e-4 * slope:
            return theta, nll, gradient
        # Near the optimum the gradient is still exact when the fall is lost in rounding.
        if nll < here.nll + _NOISE and abs(gradient @ (theta - here.theta)) < -0.9 * slope:
            return theta, nll, gradient
        rise = nll - here.nll - slope
        length *= min(0.5, max(0.15, -0.5 * slope / rise)) if rise > 0 else 0.5
    return None


@_kernel
def bfgs(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update, with Powell's damping to keep the matrix positive definite."""
    n, before, after = len(step), 0.0, 0.0
    expected, updated = np.zeros(n), curvature.copy()
    for i in range(n):
        for j in range(n):
            expected[i] += curvature[i, j] * step[j]
        before, after = before + step[i] * expected[i], after + step[i] * change[i]
    if before <= 0:
        return updated
    if after < 0.2 * before:
        share, change = 0.8 * before / (before - after), change.copy()
        for i in range(n):
            change[i] = share * change[i] + (1 - share) * expected[i]
        after = 0.2 * before
    for i in range(n):
        gained, lost = change[i] / after, expected[i] / before
        for j in range(n):
            updated[i, j] += gained * change[j] - lost * expected[j]
    return updated
