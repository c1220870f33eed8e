"""The posterior of the catch-at-length model, in variables that suit the sampler.

Each year's harvest rate stands in for the error in its landings, which keeps the chains out of G's
narrow valley; that change has a unit Jacobian. The F before the first year needs another: fleets of
like selectivity trade it along a bent ridge, and on the log scale it stiffens sharply as it grows.
"""

import math

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.monitor import Monitor
from halibut_engine.models.common.posterior import Sampled, with_posterior
from halibut_engine.models.scal import report
from halibut_engine.models.scal.objective import Objective
from halibut_engine.models.scal.search import Relaxed, Solution
from halibut_engine.models.scal.settings import ScalSettings
from halibut_engine.numerics import nuts
from halibut_engine.result import Result


class _Totals:
    """In each group of log F, the first stands for their sum, and the rest for ratios to it."""

    _KNEE = 0.05  # the scale is logarithmic below this F, and linear above

    def __init__(self, groups: list[Ints]) -> None:
        self._groups = groups

    def of(self, theta: Floats) -> Floats:
        position = theta.copy()
        for group in self._groups:
            position[group] -= theta[group[0]]
            total = np.exp(theta[group]).sum() / self._KNEE
            position[group[0]] = total + np.log(-np.expm1(-total))
        return position

    def theta(self, position: Floats) -> Floats:
        theta = position.copy()
        for group in self._groups:
            ratios = position[group]
            log_total, ratios[0] = np.log(self._KNEE * np.logaddexp(0, ratios[0])), 0.0
            theta[group] = log_total + ratios - np.logaddexp.reduce(ratios)
        return theta

    def slopes(self, position: Floats, theta: Floats, by_theta: Floats) -> Floats:
        """Derivatives in theta, along the first axis, as derivatives in the position."""
        slopes = by_theta.copy()
        for group in self._groups:
            total, f = by_theta[group].sum(axis=0), np.exp(theta[group])
            slopes[group] -= np.multiply.outer(f / f.sum(), total)
            slopes[group[0]] = total * self._stretch(position[group[0]])
        return slopes

    def with_jacobian(
        self, position: Floats, value: float, gradient: Floats
    ) -> tuple[float, Floats]:
        for first in (group[0] for group in self._groups):
            stretch = self._stretch(position[first])
            value -= np.log(stretch)
            gradient[first] += stretch - 1 / (1 + np.exp(position[first]))
        return value, gradient

    @staticmethod
    def _stretch(position: float) -> float:
        """The derivative of the log of the sum."""
        return 1 / (1 + np.exp(-position)) / np.logaddexp(0, position)


def _like_fleets(objective: Objective, selectivity: Floats) -> list[Ints]:
    groups: dict[int, list[int]] = {}
    for fleet, index in enumerate(objective.layout.f_init):
        if index in objective.free:
            like = (
                one for one in groups if np.abs(selectivity[one] - selectivity[fleet]).mean() < 0.1
            )
            groups.setdefault(next(like, fleet), []).append(
                int(np.searchsorted(objective.free, index))
            )
    return [np.array(group) for group in groups.values()]


def sample(
    result: Result,
    objective: Objective,
    solution: Solution,
    settings: ScalSettings,
    monitor: Monitor,
) -> Result:
    relaxed, slopes = Relaxed(objective, settings.sd_landings, monitor), solution.excess_slopes
    totals, mode = _Totals(_like_fleets(objective, solution.at.selectivity)), solution.optimum.theta
    centre, hessian = (
        totals.of(mode),
        solution.hessian + slopes.T @ slopes / settings.sd_landings**2,
    )
    hessian = totals.slopes(centre, mode, totals.slopes(centre, mode, hessian).T)
    values, vectors = np.linalg.eigh(hessian)
    covariance = vectors / np.abs(values).clip(0.1) @ vectors.T

    def potential(position: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            theta = totals.theta(position)
            _, value, gradient = relaxed.both(theta)
            return totals.with_jacobian(position, value, totals.slopes(position, theta, gradient))

    chains = nuts.sample(
        potential,
        centre,
        covariance,
        settings.chains,
        settings.iterations,
        settings.seed,
        monitor.part(0, 0.97),
    )
    thetas, series = np.apply_along_axis(totals.theta, 2, chains.draws), []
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
