"""A bounded quasi-Newton search that starts from the model's own guess at its Hessian.

General-purpose optimisers begin with no curvature and need several times as many gradients.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.errors import FitError
from halibut_engine.basics.monitor import UNWATCHED, Monitor

_LONGEST_STEP = 1.0  # in any one parameter, on its log or logit scale
_NOISE = 1e-5  # a rise in the nll that rounding can explain


class Objective(Protocol):
    def evaluate(self, theta: Floats) -> tuple[float, Floats]: ...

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

    @property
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
    low, high = bounds
    theta = np.clip(start, low, high)
    nll, gradient = objective.evaluate(theta)
    if not math.isfinite(nll):
        raise FitError("The model cannot be evaluated at its start values.")
    objective.accept()
    fresh = curvature is None
    curvature = _positive(objective.information()) if curvature is None else curvature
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

        found = _line_search(objective, here, _direction(curvature, here, bounds), bounds)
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
        curvature = _bfgs(curvature, theta - here.theta, gradient - here.gradient)


def difference_hessian(
    objective: Objective, optimum: Optimum, monitor: Monitor = UNWATCHED
) -> Floats:
    """Differences of the exact gradient. Leaves `objective` evaluated at the optimum."""
    size = len(optimum.theta)
    hessian = np.zeros((size, size))
    step = 1e-4
    for i in np.flatnonzero(~optimum.at_bound):
        monitor.report(i / size, "Standard errors")
        theta = optimum.theta.copy()
        theta[i] += step
        hessian[i] = (objective.evaluate(theta)[1] - optimum.gradient) / step
    objective.evaluate(optimum.theta)
    hessian[:, optimum.at_bound] = 0.0
    return (hessian + hessian.T) / 2


def _positive(matrix: Floats) -> Floats:
    ridge = 1e-6
    while ridge < 1e12:
        ridged = np.nan_to_num(matrix) + ridge * np.eye(len(matrix))
        try:
            np.linalg.cholesky(ridged)
        except np.linalg.LinAlgError:
            ridge *= 30
        else:
            return ridged
    return np.eye(len(matrix))


def _direction(curvature: Floats, here: Optimum, bounds: tuple[Floats, Floats]) -> Floats:
    """The Newton step, damped until it is short, for the parameters that no bound holds."""
    moving = ~here.at_bound
    damping = 0.0
    while True:
        step = np.zeros(len(moving))
        matrix = curvature[np.ix_(moving, moving)] + (damping + 1e-12) * np.eye(moving.sum())
        step[moving] = -np.linalg.solve(matrix, here.gradient[moving])
        blocked = ((here.theta <= bounds[0]) & (step < 0)) | (
            (here.theta >= bounds[1]) & (step > 0)
        )
        longest = np.abs(step).max()
        if blocked.any():
            moving = moving & ~blocked
        elif longest > 2 * _LONGEST_STEP:
            damping = max(4 * damping, 0.01 * here.max_gradient)
        else:
            scaled: Floats = step / max(1.0, longest / _LONGEST_STEP)
            return scaled


def _line_search(
    objective: Objective, here: Optimum, step: Floats, bounds: tuple[Floats, Floats]
) -> tuple[Floats, float, Floats] | None:
    length = 1.0
    for _ in range(12):
        theta = np.clip(here.theta + length * step, *bounds)
        nll, gradient = objective.evaluate(theta)
        slope = float(here.gradient @ (theta - here.theta))
        if slope < 0 and nll <= here.nll + 1e-4 * slope:
            return theta, nll, gradient
        # Near the optimum the gradient is still exact when the fall is lost in rounding.
        if nll < here.nll + _NOISE and abs(gradient @ (theta - here.theta)) < -0.9 * slope:
            return theta, nll, gradient
        rise = nll - here.nll - slope
        length *= min(0.5, max(0.15, -0.5 * slope / rise)) if rise > 0 else 0.5
    return None


def _bfgs(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update, with Powell's damping to keep the matrix positive definite."""
    expected = curvature @ step
    before, after = float(step @ expected), float(step @ change)
    if before <= 0:
        return curvature
    if after < 0.2 * before:
        share = 0.8 * before / (before - after)
        change = share * change + (1 - share) * expected
        after = 0.2 * before
    return curvature - np.outer(expected, expected) / before + np.outer(change, change) / after
