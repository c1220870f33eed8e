"""Finding the minimum of G.

With the landings fixed, a slightly smaller stock is fished much harder, and collapses; so G has a
narrow, curved valley. The search therefore takes each year's harvest rate as a variable, which
keeps the stock stable, and lets the landings that it implies exceed those observed. An augmented
Lagrangian, and then Newton's method, drive that excess to zero, so the answer is G's own minimum.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.models.scal.objective import Evaluation, Objective
from halibut_engine.numerics.optimiser import Optimum, minimise
from halibut_engine.numerics.verdict import Verdict, judge

_SD = 0.05  # of the log excess, in the penalty
_TAKEN = 1e-8  # an excess that counts as none
_MOST_ATTEMPTS = 8
_FLAT = 1e-4  # a gradient that does


class Relaxed:
    """G, plus a normal penalty on the excess landings and a Lagrange term."""

    def __init__(self, objective: Objective, sd: float, monitor: Monitor) -> None:
        self.objective, self.sd, self._monitor = objective, sd, monitor
        self.multipliers = np.zeros(len(objective.inputs.years))
        self.excess_slopes = np.zeros((len(self.multipliers), len(objective.free)))
        self.last: Evaluation

    def both(self, theta: Floats) -> tuple[Evaluation, float, Floats]:
        self._monitor.check()
        at = self.objective.evaluate(self.objective.whole(theta))
        excess = at.state.log_excess
        value = at.value + float(excess @ (self.multipliers + 0.5 * excess / self.sd**2))
        if not math.isfinite(value):
            return at, math.inf, np.zeros(len(theta))
        return at, value, self.objective.gradient(at, self.multipliers + excess / self.sd**2)

    def evaluate(self, theta: Floats, error: float = 0.0) -> tuple[float, Floats]:
        self.last, value, gradient = self.both(theta)
        return value, gradient

    def accept(self) -> None:
        """Nothing is warm-started."""

    def information(self) -> Floats:
        """The Gauss-Newton matrix, from differences of the residuals."""
        objective, here, step = self.objective, self.last, 1e-6
        slopes = np.empty((len(objective.free), len(here.residuals)))
        for column, index in enumerate(objective.free):
            self._monitor.check()
            x = here.x.copy()
            x[index] += step
            there = objective.evaluate(x)
            slopes[column] = there.residuals
            self.excess_slopes[:, column] = (there.state.log_excess - here.state.log_excess) / step
        slopes -= here.residuals
        slopes *= objective.scales(here) / step
        return slopes @ slopes.T + np.diag(objective.precision[objective.free]) + self.stiffness()

    def stiffness(self) -> Floats:
        return self.excess_slopes.T @ self.excess_slopes / self.sd**2


@dataclass(frozen=True)
class Solution:
    at: Evaluation
    optimum: Optimum
    verdict: Verdict
    covariance: Floats  # with the landings fixed
    output_slopes: Floats
    hessian: Floats  # of the Lagrangian, without the penalty
    excess_slopes: Floats


def _bounds(objective: Objective) -> tuple[Floats, Floats]:
    free = [objective.layout.parameters[index] for index in objective.free]
    return np.array([one.low for one in free]), np.array([one.high for one in free])


Outputs = Callable[[Evaluation], Floats]


def search(
    objective: Objective, most_iterations: int, outputs: Outputs, monitor: Monitor
) -> Solution:
    """`outputs` are the quantities whose slopes are wanted, for their standard errors."""
    relaxed, theta, spent = (
        Relaxed(objective, _SD, monitor),
        objective.layout.start[objective.free],
        0,
    )
    curvature, goals = None, [3.0, 0.3, 0.03]
    for attempt in range(_MOST_ATTEMPTS):
        stage = monitor.part(1 - 0.4**attempt, 1 - 0.4 ** (attempt + 1))
        for number, goal in enumerate(goals):
            found = minimise(
                relaxed,
                theta,
                _bounds(objective),
                most_iterations - spent,
                stage.silent(),
                goal,
                curvature,
                math.inf,
            )
            theta, curvature, spent = found.theta, found.curvature, spent + found.iterations
            stage.report(0.2 * (number + 1), f"Fitting: G {relaxed.last.value:.2f}")
            if attempt == number == 0:
                curvature = relaxed.information() + 1e-6 * np.eye(len(theta))
            # Newton's step for the multipliers is far quicker than adding the penalty's slope.
            response = relaxed.excess_slopes @ np.linalg.solve(curvature, relaxed.excess_slopes.T)
            relaxed.multipliers += np.linalg.lstsq(
                response, relaxed.last.state.log_excess, rcond=1e-9
            )[0]
        # The search's own curvature is usually enough to finish, and the Hessian is costly.
        assert curvature is not None
        moving = ~found.at_bound
        polished = spent < most_iterations and _polish(relaxed, theta, curvature, moving)
        hessian, slopes = _differences(relaxed, theta, outputs, stage.part(0.6, 1))
        values, vectors = np.linalg.eigh(hessian[np.ix_(moving, moving)])
        saddle = values[0] < -1e-3  # as when two fleets are alike
        if measured := spent >= most_iterations or (polished and not saddle):
            break
        if saddle:
            theta[moving] += 0.5 * vectors[:, 0]
        elif _polish(relaxed, theta, hessian, moving):
            break
        curvature, goals = np.eye(len(theta)), [0.3 ** (attempt + 3)] * 2
        curvature[np.ix_(moving, moving)] = vectors * np.abs(values).clip(1e-3) @ vectors.T
    if not measured:
        rest = monitor.part(1 - 0.4 ** (attempt + 1), 1)
        hessian, slopes = _differences(relaxed, theta, outputs, rest)
    gradient = relaxed.evaluate(theta)[1]
    found = replace(found, theta=theta, nll=relaxed.last.value, gradient=gradient, iterations=spent)
    return _conclude(relaxed, found, hessian, slopes)


def _polish(relaxed: Relaxed, theta: Floats, hessian: Floats, moving: Flags) -> bool:
    """Newton's steps on `theta` and the multipliers. If they fail, both stay as they were."""
    rows = relaxed.excess_slopes.any(axis=1)
    slopes = relaxed.excess_slopes[np.ix_(rows, moving)]
    inverse = np.linalg.pinv(
        np.block(
            [[hessian[np.ix_(moving, moving)], slopes.T], [slopes, np.zeros((len(slopes),) * 2)]]
        ),
        1e-15,
        hermitian=True,
    )
    before, (low, high), point = (
        relaxed.multipliers.copy(),
        _bounds(relaxed.objective),
        theta.copy(),
    )
    step = None
    for _ in range(40):
        value, gradient = relaxed.evaluate(point)
        excess = relaxed.last.state.log_excess[rows]
        if not math.isfinite(value) or (point < low).any() or (point > high).any():
            break
        if np.abs(gradient[moving]).max() < _FLAT and np.abs(excess).max(initial=0) < _TAKEN:
            theta[:] = point
            return True
        wanted = -inverse @ np.r_[gradient[moving], excess]
        if step is not None:  # Broyden's update makes up for the Hessian's age
            change = step - wanted
            inverse += np.outer(wanted, step @ inverse) / (step @ change)
            wanted = wanted * (step @ step) / (step @ change)
        step = wanted
        if np.abs(step[: moving.sum()]).max() > 1:
            break
        point[moving] += step[: moving.sum()]
        relaxed.multipliers[rows] += step[moving.sum() :]
    relaxed.multipliers = before
    return False


def _differences(
    relaxed: Relaxed, theta: Floats, outputs: Outputs, monitor: Monitor
) -> tuple[Floats, Floats]:
    """The Hessian of `relaxed`, and the slopes of the outputs. It renews those of the excess."""
    objective, size, step = relaxed.objective, len(theta), 1e-6
    here = objective.evaluate(objective.whole(theta))
    multipliers = relaxed.multipliers + here.state.log_excess / relaxed.sd**2
    gradient, reported = objective.gradient(here, multipliers), outputs(here)
    hessian, slopes = np.empty((size, size)), np.empty((len(reported), size))
    for column in range(size):
        monitor.report(column / size, "Measuring the curvature")
        x = here.x.copy()
        x[objective.free[column]] += step
        there = objective.evaluate(x)
        hessian[column] = (objective.gradient(there, multipliers) - gradient) / step
        slopes[:, column] = (outputs(there) - reported) / step
        relaxed.excess_slopes[:, column] = (there.state.log_excess - here.state.log_excess) / step
    return np.nan_to_num((hessian + hessian.T) / 2 + relaxed.stiffness()), slopes


def _conclude(relaxed: Relaxed, found: Optimum, hessian: Floats, slopes: Floats) -> Solution:
    """Standard errors come from the Hessian on the surface where the landings are met."""
    objective, here = relaxed.objective, relaxed.last
    verdict = judge(
        [objective.layout.parameters[index] for index in objective.free], found, hessian
    )
    worst = int(np.abs(here.state.log_excess).argmax())
    if verdict.converged and abs(here.state.log_excess[worst]) > _TAKEN:
        text = (
            "Not converged. The model has not met the landings of "
            f"{objective.inputs.years[worst]}. "
            "Check them, and the fleets' selectivity."
        )
        verdict = replace(verdict, converged=False, text=text)
    covariance, held = verdict.covariance, relaxed.excess_slopes[relaxed.excess_slopes.any(axis=1)]
    if np.isfinite(covariance).all():
        shared = covariance @ held.T
        covariance = (
            covariance - shared @ np.linalg.pinv(held @ shared, 1e-15, hermitian=True) @ shared.T
        )
    return Solution(
        here,
        found,
        verdict,
        covariance,
        slopes,
        hessian - relaxed.stiffness(),
        relaxed.excess_slopes,
    )
