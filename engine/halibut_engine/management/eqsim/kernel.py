"""The long projection. Each replicate meets every target F at once, so that its draws are scalars
and the innermost loops, which run over the targets, become vector instructions."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.management.eqsim.curves import Fits

OUTCOMES = ("landings", "catch", "ssb", "recruitment")
_RICKER, _BEVERTON_HOLT = 2, 3  # places in CURVES


class Dynamics(NamedTuple):
    """Arrays are (years to draw from, ages), unless they say otherwise. Weights are in kg."""

    natural_mortality: Floats
    spawner_weights: Floats  # stock weight times maturity
    catch_weights: Floats
    landing_weights: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats
    selectivity: Floats  # this and the next are drawn together, and apart from those above
    landed_share: Floats
    fbar_weights: Floats  # (ages,): 1 at the ages of mean F if it is weighted by numbers, else 0
    start: Floats  # (ages,), thousands
    lag: int  # the age of the recruits
    accumulates: bool


class Futures(NamedTuple):
    """Arrays are (replicates, years)."""

    biology: Ints  # rows of `Dynamics`
    fishery: Ints
    recruitment: Floats  # this and the next two are factors
    f_error: Floats
    ssb_error: Floats


@njit(inline="always")
def _decay(x: float) -> float:
    """exp(-x) for x >= 0, to 13 digits up to x = 10. The library's exp would not be vectorised."""
    y = min(x, 100.0) * (-1 / 256)
    tail = 1 / 24 + y * (1 / 120 + y * (1 / 720 + y * (1 / 5040)))
    value = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * tail)))
    for _ in range(8):
        value *= value
    return value


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def project(
    stock: Dynamics,
    fits: Fits,
    futures: Futures,
    targets: Floats,
    trigger: float,
    outcomes: NDArray[np.float32],
    first: int,
) -> None:
    """Fills `outcomes`, (OUTCOMES, targets, replicates, last years), from the replicate `first`.

    A `trigger` of zero leaves F alone. As in ICES's program, SSB is reduced by the mortality
    before spawning of the year before, since this year's F is set from it.
    """
    n_replicates, n_years = futures.biology.shape
    n_ages, n_targets, unkept = len(stock.start), len(targets), n_years - outcomes.shape[3]
    numbers, spawned = np.empty((n_ages, n_targets)), np.empty((n_years, n_targets))
    level, caught, landed = np.empty(n_targets), np.empty(n_targets), np.empty(n_targets)
    selected, counted = np.empty(n_targets), np.empty(n_targets)
    ageing, by_numbers = np.zeros(n_targets), stock.fbar_weights.any()

    for replicate in range(n_replicates):
        a, b, curve = fits.a[replicate], fits.b[replicate], fits.curve[replicate]
        for k in range(n_targets):
            level[k] = targets[k]
            for age in range(n_ages):
                numbers[age, k] = stock.start[age]
        for year in range(n_years):
            row, gear = futures.biology[replicate, year], futures.fishery[replicate, year]
            last_row = futures.biology[replicate, max(year - 1, 0)]
            last_gear = futures.fishery[replicate, max(year - 1, 0)]

            # From the oldest down, since recruits of age 0 come from this year's older spawners.
            spawned[year].fill(0.0)
            for age in range(n_ages - 1, -1, -1):
                if age == 0 and year < stock.lag:
                    numbers[0].fill(stock.start[0])
                elif age == 0:
                    parents, scale = year - stock.lag, a * futures.recruitment[replicate, year]
                    if curve == _RICKER:
                        for k in range(n_targets):
                            ssb = spawned[parents, k]
                            numbers[0, k] = scale * ssb * _decay(b * ssb)
                    elif curve == _BEVERTON_HOLT:
                        for k in range(n_targets):
                            ssb = spawned[parents, k]
                            numbers[0, k] = scale * ssb / (1 + b * ssb)
                    else:
                        for k in range(n_targets):
                            numbers[0, k] = scale * min(spawned[parents, k], b)
                weight = stock.spawner_weights[row, age]
                early_f = stock.f_before_spawning[last_row, age] * stock.selectivity[last_gear, age]
                early_m = (
                    stock.m_before_spawning[last_row, age] * stock.natural_mortality[last_row, age]
                )
                if weight > 0 and early_f + early_m > 0:
                    for k in range(n_targets):
                        alive = numbers[age, k] * _decay(level[k] * early_f + early_m)
                        spawned[year, k] += weight * alive
                else:
                    for k in range(n_targets):
                        spawned[year, k] += weight * numbers[age, k]

            error = futures.f_error[replicate, year]
            for k in range(n_targets):
                level[k] = targets[k] * error
            if trigger > 0:
                seen = futures.ssb_error[replicate, year] / trigger
                for k in range(n_targets):
                    level[k] *= min(1.0, spawned[year, k] * seen)
            if by_numbers:
                selected.fill(0.0)
                counted.fill(0.0)
                for age in range(n_ages):
                    for k in range(n_targets):
                        fish = stock.fbar_weights[age] * (numbers[age, k] + 1e-200)
                        counted[k] += fish
                        selected[k] += fish * stock.selectivity[gear, age]
                for k in range(n_targets):
                    level[k] *= counted[k] / selected[k]

            if year >= unkept:
                caught.fill(0.0)
                landed.fill(0.0)
                for age in range(n_ages):
                    m, selection = stock.natural_mortality[row, age], stock.selectivity[gear, age]
                    weight = stock.catch_weights[row, age]
                    kept = stock.landed_share[gear, age] * stock.landing_weights[row, age]
                    for k in range(n_targets):
                        f = level[k] * selection
                        fish = numbers[age, k] * f / max(f + m, 1e-300) * (1 - _decay(f + m))
                        caught[k] += fish * weight
                        landed[k] += fish * kept
                at, when = first + replicate, year - unkept
                for k in range(n_targets):
                    outcomes[0, k, at, when] = landed[k]
                    outcomes[1, k, at, when] = caught[k]
                    outcomes[2, k, at, when] = spawned[year, k]
                    outcomes[3, k, at, when] = numbers[0, k]

            # Each age hands its survivors on to the next. The youngest is filled next year.
            for age in range(n_ages):
                m, selection = stock.natural_mortality[row, age], stock.selectivity[gear, age]
                for k in range(n_targets):
                    alive = numbers[age, k] * _decay(level[k] * selection + m)
                    numbers[age, k], ageing[k] = ageing[k], alive
            if stock.accumulates:
                for k in range(n_targets):
                    numbers[n_ages - 1, k] += ageing[k]
