"""Sampling the posterior of the catch-at-length model."""

import math
from functools import partial

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.models.common.posterior import Sampled, with_posterior
from halibut_engine.models.scal import report
from halibut_engine.models.scal.density import Density, Totals, theta_at, travel
from halibut_engine.models.scal.objective import Objective
from halibut_engine.models.scal.search import Solution
from halibut_engine.models.scal.settings import ScalSettings
from halibut_engine.numerics import nuts
from halibut_engine.result import Result


def _first_guess(totals: Totals, solution: Solution, sd_landings: float) -> tuple[Floats, Floats]:
    """The centre and covariance of the sampler's variables, from the fit."""
    centre, slopes = totals.position(solution.optimum.theta), solution.excess_slopes
    steps = 1e-6 * np.eye(len(centre))
    change = (
        np.array([theta_at(totals, centre + h) - theta_at(totals, centre - h) for h in steps])
        / 2e-6
    )
    hessian = solution.hessian + slopes.T @ slopes / sd_landings**2
    values, vectors = np.linalg.eigh(change @ hessian @ change.T)
    return centre, vectors / np.abs(values).clip(0.1) @ vectors.T


def sample(
    result: Result,
    objective: Objective,
    solution: Solution,
    settings: ScalSettings,
    monitor: Monitor,
) -> Result:
    totals, sd = Totals.of_like_fleets(objective, solution.at), float(settings.sd_landings)
    chains = nuts.sample(
        partial(travel, Density(objective.problem, totals, objective.layout.start, sd)),
        *_first_guess(totals, solution, sd),
        settings.chains,
        settings.iterations,
        settings.seed,
        monitor.part(0, 0.97),
    )
    thetas, series = np.apply_along_axis(partial(theta_at, totals), 2, chains.draws), []
    for chain in thetas:
        monitor.report(0.98, "Summarising the draws")
        series.append(
            [
                report.series(objective, objective.evaluate(objective.whole(theta)))
                for theta in chain
            ]
        )
    by_name = dict(zip(report.SERIES, np.moveaxis(np.array(series), 2, 0), strict=True))
    last, layout = objective.inputs.years[-1], objective.layout
    sampled = [
        Sampled(f"{name}:{last}", f"{label} in {last}", by_name[name][..., -1])
        for name, label in (("ssb", "SSB (t)"), ("exploitable_biomass", "Legal biomass (t)"))
    ]
    for column, index in enumerate(objective.free):
        one, sd = layout.parameters[index], layout.prior_sd[index]
        prior = (math.exp(objective.prior_centre[index]), sd) if math.isfinite(sd) else None
        sampled.append(
            Sampled(
                one.name, one.label, np.exp(thetas[..., column]), prior, index < layout.initial[0]
            )
        )
    return with_posterior(result, chains, sampled, by_name, settings.seed)
