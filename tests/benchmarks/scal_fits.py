"""SCAL's fit beside finite differences. `scal.py` runs it with each checkout's code."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
from support import ATLANTIC, SHARED, original_scal, scal_objective

import halibut_engine as engine
from halibut_engine.models.scal import report
from halibut_engine.models.scal.objective import Objective
from halibut_engine.models.scal.search import Monitor, search  # Monitor's home differs by checkout


def by_finite_differences(objective):
    """Levenberg-Marquardt with the landings fixed; four corrections keep a step in the valley."""
    layout, x = objective.layout, objective.layout.start
    free, x[layout.recruitment] = np.setdiff1d(objective.free, layout.rates), np.log(1000)
    objective = Objective(objective.inputs, replace(layout, rates=np.full(len(layout.rates), -1)))

    def at(theta):
        moved = x.copy()
        moved[free] = theta
        return objective.evaluate(moved)

    def residuals(there, scales):
        priors = np.sqrt(objective.precision) * (there.x[:-1] - objective.prior_centre)
        data = np.concatenate([there.indices.residual, there.lengths.residual]) * scales
        return np.concatenate([data, priors[free], [np.sqrt(2 * there.state.penalty)]])

    (n_surveys, n_years), lengths = (
        objective.inputs.indices.log_index.shape,
        objective.inputs.lengths,
    )
    source = np.r_[
        np.arange(n_surveys).repeat(n_years),
        n_surveys + lengths.series.repeat(np.diff(lengths.start)),
    ]
    theta, damping = x[free], 1.0
    here = at(theta)
    for _ in range(200):
        squares = np.r_[here.indices.squares, here.lengths.squares]
        scales = np.sqrt(2 * objective.weights / squares)[source]
        e = residuals(here, scales)
        slopes = (
            np.array(
                [residuals(at(theta + step), scales) - e for step in 1e-7 * np.eye(len(theta))]
            )
            / 1e-7
        )
        hessian, gradient = slopes @ slopes.T, slopes @ e
        if gradient @ np.linalg.solve(hessian, gradient) < 0.01:
            break
        for _ in range(30):
            inverse = np.linalg.inv(hessian + damping * np.eye(len(theta)))
            step = -inverse @ gradient
            step /= max(1, np.abs(step).max() / 0.5)
            trial = theta + step
            for _ in range(4):
                trial = trial - inverse @ (
                    slopes @ (residuals(at(trial), scales) - e - step @ slopes)
                )
            if (there := at(trial)).value < here.value:
                theta, here, damping = trial, there, damping / 5
                break
            damping *= 5
    return here.value


def by_search(objective):
    return search(objective, 2000, partial(report.outputs, objective), Monitor()).at.value


def timed(fit, objective):
    start = time.process_time()
    value = fit(objective)
    return time.process_time() - start, value


projects = {"The sample": engine.open_project(ATLANTIC)}
if (SHARED / "data" / "found").exists():
    projects["Original, exact"] = original_scal()
    projects["Original, one step"] = original_scal().with_run(
        "SCAL", {"solver": "one step", "length_constant": 0.01}
    )
for name, project in projects.items():
    (ours, found), (theirs, rough) = (
        min(timed(fit, scal_objective(project)) for _ in range(3))
        for fit in (by_search, by_finite_differences)
    )
    print(
        f"{name}: ours {ours:.3f} s (G {found:.2f}); differences {theirs:.3f} s "
        f"(G {rough:.2f}); x{theirs / ours:.1f}"
    )
