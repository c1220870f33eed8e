"""Levenberg-Marquardt for many data sets at once, with derivatives by the complex step.

A model maps parameters (..., P) to fitted values (..., R) by analytic operations alone. A tiny
imaginary step in a parameter then gives its derivatives to full precision, at no cost in code.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Ints, Numeric
from halibut_engine.basics.errors import FitError
from halibut_engine.basics.monitor import UNWATCHED, Monitor

Predictor = Callable[[Numeric], Numeric]  # real or complex, with any leading axes
STEP = 1e-30
_LONGEST_STEP = 2.0


@dataclass(frozen=True)
class Minima:
    """The first axis is the data set. The gradient and curvature are of half the sum of squares."""

    theta: Floats
    ssq: Floats
    gradient: Floats
    curvature: Floats  # JᵀJ
    at_bound: Flags
    iterations: Ints
    converged: Flags


def linearised(model: Predictor, theta: Floats) -> tuple[Floats, Floats]:
    """The fitted values (sets, R) and their derivatives (sets, P, R)."""
    with np.errstate(all="ignore"):
        fitted = model(theta[:, None, :] + 1j * STEP * np.eye(theta.shape[1]))
        return fitted[:, 0].real, fitted.imag / STEP


def minimise_squares(
    model: Predictor,
    targets: Floats,
    start: Floats,
    bounds: tuple[Floats, Floats],
    most_iterations: int,
    goal: float,
    monitor: Monitor = UNWATCHED,
) -> Minima:
    """Fit each row of `targets`, until its largest gradient is under `goal` mean squares."""
    low, high = bounds

    def measured(theta: Floats, target: Floats) -> list[Floats]:
        fitted, slopes = linearised(model, theta)
        with np.errstate(all="ignore"):
            errors = fitted - target
            gradient, curvature = (slopes @ errors[..., None])[..., 0], slopes @ slopes.mT
            ssq = np.where(np.isfinite(gradient).all(axis=1), (errors**2).sum(axis=1), np.inf)
        return [theta, ssq, gradient, curvature]

    count, eye = len(targets), np.eye(len(start))
    first = measured(np.clip(start, low, high)[None], targets)
    state = [np.array(np.broadcast_to(part, (count, *part.shape[1:]))) for part in first]
    theta, ssq, gradient, curvature = state
    if not np.isfinite(ssq).all():
        raise FitError("The model cannot be evaluated at its start values.")
    damping, iterations = np.full(count, 1e-3), np.zeros(count, dtype=np.int64)
    while True:
        held = ((theta <= low) & (gradient > 0)) | ((theta >= high) & (gradient < 0))
        pull = np.where(held, 0.0, gradient)
        converged = np.abs(pull).max(axis=1) < goal * mean_square(ssq, targets.shape[1])
        going = np.flatnonzero(~converged & (iterations < most_iterations) & (damping < 1e12))
        if not len(going):
            return Minima(theta, ssq, gradient, curvature, held, iterations, converged)
        monitor.report(1 - 0.9 ** iterations.max(), "Fitting")
        free = ~held[going]
        matrix = curvature[going] * (free[:, :, None] & free[:, None, :])
        matrix += eye * (damping[going, None, None] * (1 + matrix))
        step = -np.linalg.solve(matrix, pull[going, :, None])[..., 0]
        step /= (np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP).clip(1)
        trial = measured(np.clip(theta[going] + step, low, high), targets[going])
        better = trial[1] <= ssq[going] * (1 + 1e-13)  # the last gains are lost in rounding
        for whole, part in zip(state, trial, strict=True):
            whole[going[better]] = part[better]
        damping[going] = (damping[going] * np.where(better, 0.2, 8.0)).clip(1e-10)
        iterations[going] += 1


def mean_square(ssq: Floats, freedom: int) -> Floats:
    """Floored, so that a perfect fit can still be judged."""
    return np.maximum(ssq / freedom, 1e-8)
