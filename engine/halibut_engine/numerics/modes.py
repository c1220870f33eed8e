"""Looking for a better mode of the random effects, where errors have heavy tails.

Whichever values start as outliers tend to stay so, though it may be likelier that others are.
"""

from collections.abc import Sequence

import numpy as np

from halibut_engine.basics.arrays import Ints
from halibut_engine.basics.monitor import Monitor
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.estimation import Estimate
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.optimiser import Optimum, minimise

_OUTLYING = 4.0  # SDs
_MOST_OUTLIERS = 20
_MOST_MOVES = 5
_NEAR = 3  # years


def among_modes(
    laplace: Laplace,
    optimum: Optimum,
    rows: Sequence[tuple[Normal, Ints]],
    most_iterations: int,
    monitor: Monitor,
) -> Optimum:
    """`rows` are the densities with heavy tails, and their rows' years.

    The states are drawn to each outlier, alone and with those of nearby years. If the mode that
    they then settle in is better, the search goes on from there.
    """
    errors = np.concatenate([density.residual.ravel() for density, _ in rows])
    years = np.concatenate([year for _, year in rows])
    low, high = np.array([(one.low, one.high) for one in laplace.parameters]).T
    for _ in range(_MOST_MOVES):
        here = Estimate(laplace, optimum, monitor, quick=True)
        size = np.abs(np.concatenate([density.z(here).ravel() for density, _ in rows]))
        outliers = np.argsort(-size)[: min(int((size > _OUTLYING).sum()), _MOST_OUTLIERS)]
        groups = {(at,) for at in outliers.tolist()}
        groups |= {
            tuple(outliers[np.abs(years[outliers] - years[at]) <= _NEAR].tolist())
            for at in outliers
        }
        starts = [here.where_zero(errors[list(group)]) for group in sorted(groups)]
        if not sum(map(laplace.move_if_better, starts)):
            break
        optimum = minimise(laplace, optimum.theta, (low, high), most_iterations, monitor.silent())
    laplace.evaluate(optimum.theta)
    return optimum
