"""The posterior density of the catch-at-length model, in variables that suit the sampler.

Each year's harvest rate stands in for the error in its landings, which keeps the chains out of G's
narrow valley; that change has a unit Jacobian. The F before the first year needs another. Fleets of
like selectivity trade it along a bent ridge, so their total is sampled, and their ratios. Totals
trade with each other too, through the stock that they leave; so each is put on a scale on which
the log of that stock falls evenly.
"""

import math
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.models.scal.objective import Evaluation, Objective, Problem, evaluate, gradient
from halibut_engine.numerics.linking import kernel_using
from halibut_engine.numerics.trajectory import Walk, wants_gradient

_kernel = kernel_using(evaluate, wants_gradient)
_KNEE = 0.05  # below this F the scale is logarithmic, so that F stays positive


class Totals(NamedTuple):
    """In each group of log F, the first stands for their sum, and the rest for ratios to it.

    The sum F is sampled as x, where c log(1 + F / c) = knee log(1 + exp(x)).
    """

    members: Ints  # group by group, among the free parameters
    start: Ints  # (groups + 1,), of its members
    saturation: Floats  # c: beyond it, more F takes ever less

    @classmethod
    def of_like_fleets(cls, objective: Objective, at: Evaluation) -> "Totals":
        groups: dict[int, list[int]] = {}
        for fleet, index in enumerate(objective.layout.f_init):
            if index in objective.free:
                apart = np.abs(at.selectivity - at.selectivity[fleet]).mean(axis=1)
                like = next((one for one in groups if apart[one] < 0.1), fleet)
                groups.setdefault(like, []).append(int(np.searchsorted(objective.free, index)))
        # Where old fish are caught the stock falls as 1 / (M + F); under a dome, as exp(-F).
        oldest = at.selectivity[list(groups), len(objective.layout.initial) - 1]
        return cls(
            np.array([one for group in groups.values() for one in group], np.int64),
            np.cumsum([0, *map(len, groups.values())], dtype=np.int64),
            2 * max(at.m.mean(), _KNEE) / oldest.clip(0.1),
        )

    def position(self, theta: Floats) -> Floats:
        position = theta.copy()
        for number, most in enumerate(self.saturation):
            group = self.members[self.start[number] : self.start[number + 1]]
            position[group] -= theta[group[0]]
            total = most * np.log1p(np.exp(theta[group]).sum() / most) / _KNEE
            position[group[0]] = total + np.log(-np.expm1(-total))
        return position


class Density(NamedTuple):
    problem: Problem
    totals: Totals
    fixed: Floats  # all the parameters, of which the free are replaced
    sd_landings: float


@_kernel
def _total(x: float, saturation: float) -> tuple[float, float, float]:
    """The log of a group's F, its slope in x, and the slope of that slope's log."""
    rise = 1 / (1 + math.exp(-x))
    f = saturation * math.expm1(_KNEE * np.logaddexp(0.0, x) / saturation)
    stretch = _KNEE * rise * (1 / f + 1 / saturation)
    return math.log(f), stretch, 1 - rise + _KNEE * rise / saturation - stretch


@_kernel
def theta_at(totals: Totals, position: Floats) -> Floats:
    theta = position.copy()
    for number in range(len(totals.saturation)):
        group, ratios = totals.members[totals.start[number] : totals.start[number + 1]], 0.0
        theta[group[0]] = 0.0
        for i in group:
            ratios += math.exp(theta[i])
        first = _total(position[group[0]], totals.saturation[number])[0] - math.log(ratios)
        for i in group:
            theta[i] += first
    return theta


@_kernel
def to_position(totals: Totals, position: Floats, theta: Floats, slope: Floats) -> float:
    """Change a potential's gradient from theta's to the position's. Returns the potential's change.

    That is minus the log of the Jacobian.
    """
    change = 0.0
    for number in range(len(totals.saturation)):
        group, by_total = totals.members[totals.start[number] : totals.start[number + 1]], 0.0
        log_total, stretch, bend = _total(position[group[0]], totals.saturation[number])
        for i in group:
            by_total += slope[i]
        for i in group:
            slope[i] -= math.exp(theta[i] - log_total) * by_total
        slope[group[0]] = by_total * stretch - bend
        change -= math.log(stretch)
    return change


@_kernel
def travel(density: Density, walk: Walk) -> None:
    problem, x, value = density.problem, density.fixed.copy(), 0.0
    d_excess = np.empty(len(problem.rates))
    while wants_gradient(walk, value):
        theta = theta_at(density.totals, walk.wanted)
        for i in range(len(theta)):
            x[problem.free[i]] = theta[i]
        at = evaluate(problem, x)
        value = at.value
        for year, excess in enumerate(at.state.log_excess):
            d_excess[year] = excess / density.sd_landings**2
            value += 0.5 * excess * d_excess[year]
        for i, slope in enumerate(gradient(problem, at, d_excess)):
            walk.slope[i] = slope
        value += to_position(density.totals, walk.wanted, theta, walk.slope)
