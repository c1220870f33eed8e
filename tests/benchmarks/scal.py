"""SCAL's gradient and fit beside finite differences, and the time of its posterior and of HAL."""

from dataclasses import replace
from functools import partial

import numpy as np
from measuring import seconds
from support import ATLANTIC, SHARED, assert_posterior_starts_hal, original_scal, scal_objective

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.models.scal import report
from halibut_engine.models.scal.search import search


def by_finite_differences(objective):
    """Levenberg-Marquardt with the landings fixed; four corrections keep a step in the valley."""
    layout, x = objective.layout, objective.layout.start
    free, x[layout.recruitment] = np.setdiff1d(objective.free, layout.rates), np.log(1000)
    layout = objective.layout = replace(layout, rates=np.full(len(layout.rates), -1))

    def at(theta):
        moved = x.copy()
        moved[free] = theta
        return objective.evaluate(moved)

    def residuals(there, scales):
        priors = np.sqrt(objective.precision) * (there.x[:-1] - objective.prior_centre)
        return np.r_[there.residuals * scales, priors[free], np.sqrt(2 * there.state.penalty)]

    theta, damping = x[free], 1.0
    here = at(theta)
    for _ in range(200):
        scales = objective.scales(here)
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


def compare_fits(name, project):
    own, found = scal_objective(project), []
    ours = seconds(
        lambda: found.append(search(own, 2000, partial(report.outputs, own), UNWATCHED).at.value), 3
    )
    theirs = seconds(lambda: found.append(by_finite_differences(scal_objective(project))), 1)
    print(
        f"{name}: ours {ours:.2f} s (G {found[0]:.2f}); differences {theirs:.2f} s (G "
        f"{found[-1]:.2f}); x{theirs / ours:.1f}"
    )


def gradient_cost(project):
    objective = scal_objective(project)
    x, none = objective.layout.start, np.zeros(len(objective.inputs.years))
    return seconds(lambda: objective.evaluate(x), 200), seconds(
        lambda: objective.gradient(objective.evaluate(x), none), 200
    )


def ten_times(project):
    tables = [
        replace(one, years=range(1970, 2410), values=np.tile(one.block(range(1970, 2014)), (10, 1)))
        for one in project.stock.tables
    ]
    return replace(project, stock=project.stock.with_tables(tables))


sample = engine.open_project(ATLANTIC)
(value, gradient), (_, longer) = gradient_cost(sample), gradient_cost(ten_times(sample))
print(f"G {1e3 * value:.2f} ms; with its gradient {1e3 * gradient:.2f} ms, x{gradient / value:.1f}")
print(f"With ten times the years {1e3 * longer:.2f} ms, x{longer / gradient:.1f}")
projects = {"The sample": sample}
if (SHARED / "data" / "found").exists():
    projects["Original, exact"] = original_scal()
    projects["Original, one step"] = original_scal().with_run(
        "SCAL", {"solver": "one step", "length_constant": 0.01}
    )
for name, project in projects.items():
    compare_fits(name, project)
print(f"HAL, 32 x 1,000: {seconds(lambda: engine.run(sample, 'HAL'), 1):.1f} s")
posterior = engine.run(sample, "SCAL_posterior")
print(
    f"The posterior: {posterior.seconds:.0f} s. "
    f"{posterior.verdict}\n{posterior.tables['chains'].head(1)}"
)
assert_posterior_starts_hal(sample, posterior)
