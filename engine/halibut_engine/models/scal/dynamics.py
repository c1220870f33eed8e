"""The population through the years, with F solved from the landings (eq. 3-5), and its adjoint.

A cell is one age of one sex. A name that starts with `d_` is the objective's derivative in that
quantity. Each `_back` function adds to the derivatives of its partner's inputs.
"""

import math
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.numerics.linking import kernel_using
from halibut_engine.numerics.vectors import dot
from halibut_engine.population.catch_solver import (
    MOST_F,
    set_mortality,
    set_shares,
    set_yields,
    solve_f,
    solve_linear,
)

_kernel = kernel_using(dot, solve_f)
EXACT, ONE_STEP, GIVEN = range(3)
_UNTAKEN_WEIGHT = 100.0**2  # on the squared log of landings that the cap on F leaves untaken


class Fishery(NamedTuple):
    n_sexes: int
    weight: Floats  # (cells,)
    retained: Floats  # (years, cells)
    killed: Floats  # (years, fleets, cells): the share of the fish caught that die
    landings: Floats  # (years, fleets)
    solver: int
    given_f: Floats  # (years, fleets)


class Trajectory(NamedTuple):
    numbers: Floats  # (years, cells), on 1 January
    z: Floats
    survival: Floats
    f: Floats  # (years, fleets)
    log_excess: Floats  # (years,): the landings removed, over those observed
    penalty: float


@_kernel
def _first_guess(biomass: Floats, selectivity: Floats, landings: Floats) -> Floats:
    guess = np.empty(len(landings))
    for g in range(len(landings)):
        guess[g] = landings[g] / dot(biomass, selectivity[g])
    return guess


@_kernel
def _prepare(
    fishery: Fishery,
    year: int,
    numbers: Floats,
    selectivity: Floats,
    biomass: Floats,
    landable: Floats,
    deadly: Floats,
    totals: Floats,
) -> float:
    """Returns the harvest rate: the sum over fleets of landings over landable biomass."""
    rate = 0.0
    for i in range(len(biomass)):
        biomass[i] = numbers[i] * fishery.weight[i]
    for g in range(len(landable)):
        total = 1e-300
        for i in range(len(biomass)):
            landable[g, i] = biomass[i] * selectivity[g, i] * fishery.retained[year, i]
            total += landable[g, i]
        for i in range(len(biomass)):
            deadly[g, i] = selectivity[g, i] * fishery.killed[year, g, i]
        totals[g] = total
        rate += fishery.landings[year, g] / total
    return rate


@_kernel
def _untaken(landings: Floats, f: Floats, landable: Floats, share: Floats) -> tuple[float, float]:
    """The log of the landings wanted over those taken, where the cap binds; and those taken."""
    highest, wanted, taken = 0.0, 0.0, 1e-300
    for g in range(len(f)):
        highest, wanted = max(highest, f[g]), wanted + landings[g]
    if highest < MOST_F:
        return 0.0, 1.0
    for g in range(len(f)):
        taken += f[g] * dot(landable[g], share[0])
    return max(0.0, math.log(wanted / taken)), taken


@_kernel
def project(
    fishery: Fishery,
    log_recruits: Floats,
    deviations: Floats,
    m: Floats,
    f_init: Floats,
    selectivity: Floats,
    log_rate: Floats,
) -> Trajectory:
    """`log_recruits` are for one sex: first the median, then those of each later year.

    Where `log_rate` is a number, that year's landings are scaled to give that harvest rate.
    """
    (n_years, n_fleets), n_cells, n_ages = fishery.landings.shape, len(m), len(deviations)
    numbers, z, survival = (
        np.empty((n_years, n_cells)),
        np.empty((n_years, n_cells)),
        np.empty((n_years, n_cells)),
    )
    f, log_excess, penalty = np.empty((n_years, n_fleets)), np.zeros(n_years), 0.0
    biomass, share, yields = np.empty(n_cells), np.empty((2, n_cells)), np.empty(n_fleets)
    landable, deadly, bend = (
        np.empty((n_fleets, n_cells)),
        np.empty((n_fleets, n_cells)),
        np.empty((n_fleets, n_fleets)),
    )
    landings, totals = np.empty(n_fleets), np.empty(n_fleets)
    set_mortality(f_init, m, selectivity, z[0], survival[0], share)
    for first in range(0, n_cells, n_ages):
        log_alive = log_recruits[0]
        for age in range(n_ages):
            numbers[0, first + age] = math.exp(log_alive + deviations[age])
            log_alive -= z[0, first + age]
        numbers[0, first + n_ages - 1] /= 1.0 - survival[0, first + n_ages - 1]

    for year in range(n_years):
        if year:
            for i in range(n_cells - 1):
                numbers[year, i + 1] = numbers[year - 1, i] * survival[year - 1, i]
            for first in range(0, n_cells, n_ages):
                last = first + n_ages - 1
                numbers[year, first] = math.exp(log_recruits[year])
                numbers[year, last] += numbers[year - 1, last] * survival[year - 1, last]
        rate = _prepare(
            fishery, year, numbers[year], selectivity, biomass, landable, deadly, totals
        )
        if not math.isnan(log_rate[year]):
            log_excess[year] = log_rate[year] - math.log(rate)
        excess, own = math.exp(log_excess[year]), f[year]
        for g in range(n_fleets):
            landings[g] = fishery.landings[year, g] * excess
        if fishery.solver == EXACT:
            solve_f(
                landable, deadly, m, landings, MOST_F, own, z[year], survival[year], share, yields
            )
        else:
            for g in range(n_fleets):
                own[g] = fishery.given_f[year, g]
            if fishery.solver == ONE_STEP:
                guess = _first_guess(biomass, selectivity, landings)
                set_mortality(guess, m, deadly, z[year], survival[year], share)
                set_yields(landable, deadly, share, yields, bend)
                for g in range(n_fleets):
                    step = (landings[g] - guess[g] * yields[g]) / (
                        yields[g] + guess[g] * bend[g, g] + 1e-300
                    )
                    own[g] = min(MOST_F, max(0.0, guess[g] + step))
            set_mortality(own, m, deadly, z[year], survival[year], share)
        if fishery.solver != GIVEN:
            penalty += 0.5 * _UNTAKEN_WEIGHT * _untaken(landings, own, landable, share)[0] ** 2
    return Trajectory(numbers, z, survival, f, log_excess, penalty)


@_kernel
def _landed_back(
    d_landed: Floats, f: Floats, landable: Floats, share: Floats, d_landable: Floats, d_z: Floats
) -> None:
    """For each fleet's landings, F x sum(landable x h), with that first F held."""
    for g in range(len(f)):
        weight = d_landed[g] * f[g]
        for i in range(len(d_z)):
            d_landable[g, i] += weight * share[0, i]
        for i in range(len(d_z)):
            d_z[i] += weight * landable[g, i] * share[1, i]


@_kernel
def _mortality_back(f: Floats, d_z: Floats, d_m: Floats, d_deadly: Floats) -> None:
    for i in range(len(d_z)):
        d_m[i] += d_z[i]
    for g in range(len(f)):
        for i in range(len(d_z)):
            d_deadly[g, i] += d_z[i] * f[g]


@_kernel
def _one_step_back(
    d_f: Floats,
    landings: Floats,
    guess: Floats,
    landable: Floats,
    deadly: Floats,
    m: Floats,
    d_landings: Floats,
    d_landable: Floats,
    d_deadly: Floats,
    d_m: Floats,
) -> Floats:
    """Returns the derivatives in the first guess."""
    n, n_cells = landable.shape
    z, survival, share, d_z = (
        np.empty(n_cells),
        np.empty(n_cells),
        np.empty((2, n_cells)),
        np.zeros(n_cells),
    )
    yields, bend, d_guess = np.empty(n), np.empty((n, n)), np.empty(n)
    set_mortality(guess, m, deadly, z, survival, share)
    set_yields(landable, deadly, share, yields, bend)
    for g in range(n):
        slope = yields[g] + guess[g] * bend[g, g] + 1e-300
        d_gap = d_f[g] / slope
        d_slope = -d_gap * (landings[g] - guess[g] * yields[g]) / slope
        d_yield, d_bend = d_slope - d_gap * guess[g], d_slope * guess[g]
        d_landings[g] += d_gap
        d_guess[g] = d_f[g] - d_gap * yields[g] + d_slope * bend[g, g]
        for i in range(n_cells):
            d_landable[g, i] += d_yield * share[0, i] + d_bend * deadly[g, i] * share[1, i]
            d_deadly[g, i] += d_bend * landable[g, i] * share[1, i]
            curve = (-survival[i] - 2.0 * share[1, i]) / z[i]
            d_z[i] += landable[g, i] * (d_yield * share[1, i] + d_bend * deadly[g, i] * curve)
    _mortality_back(guess, d_z, d_m, d_deadly)
    for g in range(n):
        d_guess[g] += dot(d_z, deadly[g])
    return d_guess


@_kernel
def project_back(
    fishery: Fishery,
    state: Trajectory,
    m: Floats,
    f_init: Floats,
    selectivity: Floats,
    log_rate: Floats,
    d_numbers: Floats,
    d_z: Floats,
    d_excess: Floats,
    d_selectivity: Floats,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Returns the derivatives in log_recruits, deviations, m, f_init and log_rate."""
    (n_years, n_fleets), n_cells = fishery.landings.shape, len(m)
    n_ages, numbers, survival = n_cells // fishery.n_sexes, state.numbers, state.survival
    d_recruits, d_rate, d_m = np.zeros(n_years), np.zeros(n_years), np.zeros(n_cells)
    biomass, d_biomass, share, extra = (
        np.empty(n_cells),
        np.empty(n_cells),
        np.empty((2, n_cells)),
        np.empty(n_cells),
    )
    landable, deadly = np.empty((n_fleets, n_cells)), np.empty((n_fleets, n_cells))
    d_landable, d_deadly = np.empty_like(landable), np.empty_like(deadly)
    yields, bend, jacobian = (
        np.empty(n_fleets),
        np.empty((n_fleets, n_fleets)),
        np.empty((n_fleets, n_fleets)),
    )
    d_f, d_landings = np.empty(n_fleets), np.empty(n_fleets)
    landings, totals = np.empty(n_fleets), np.empty(n_fleets)
    for year in range(n_years - 1, -1, -1):
        if year < n_years - 1:
            for i in range(n_cells - 1):
                extra[i] = d_numbers[year + 1, i + 1]
            for first in range(0, n_cells, n_ages):
                d_recruits[year + 1] += d_numbers[year + 1, first] * numbers[year + 1, first]
                extra[first + n_ages - 1] = d_numbers[year + 1, first + n_ages - 1]
            for i in range(n_cells):
                carried = extra[i] * survival[year, i]
                d_numbers[year, i] += carried
                d_z[year, i] -= carried * numbers[year, i]
        rate = _prepare(
            fishery, year, numbers[year], selectivity, biomass, landable, deadly, totals
        )
        excess, f, wanted = math.exp(state.log_excess[year]), state.f[year], 0.0
        for g in range(n_fleets):
            landings[g], d_f[g], d_landings[g] = fishery.landings[year, g] * excess, 0.0, 0.0
            wanted += landings[g]
        set_shares(state.z[year], survival[year], share)
        d_biomass.fill(0.0)
        extra.fill(0.0)
        d_landable.fill(0.0)
        d_deadly.fill(0.0)
        if fishery.solver != GIVEN:
            set_yields(landable, deadly, share, yields, bend)
            gap, taken = _untaken(landings, f, landable, share)
            if gap > 0:
                d_landings.fill(_UNTAKEN_WEIGHT * gap / wanted)
                _landed_back(
                    np.full(n_fleets, -_UNTAKEN_WEIGHT * gap / taken),
                    f,
                    landable,
                    share,
                    d_landable,
                    d_z[year],
                )
            for g in range(n_fleets):
                moves = 0 < f[g] < MOST_F
                d_f[g] = (
                    dot(d_z[year], deadly[g]) - _UNTAKEN_WEIGHT * gap / taken * yields[g]
                    if moves
                    else 0.0
                )
                for k in range(n_fleets):  # transposed, for the implicit function theorem
                    jacobian[k, g] = f[g] * bend[g, k] if moves and 0 < f[k] < MOST_F else 0.0
                jacobian[g, g] += yields[g] if moves else 1.0
        _mortality_back(f, d_z[year], d_m, d_deadly)
        if fishery.solver == EXACT:
            solve_linear(jacobian, d_f)
            for g in range(n_fleets):
                d_landings[g] += d_f[g]
                d_f[g] = -d_f[g]
            _landed_back(d_f, f, landable, share, d_landable, extra)
            _mortality_back(f, extra, d_m, d_deadly)
        elif fishery.solver == ONE_STEP:
            guess = _first_guess(biomass, selectivity, landings)
            d_guess = _one_step_back(
                d_f, landings, guess, landable, deadly, m, d_landings, d_landable, d_deadly, d_m
            )
            for g in range(n_fleets):
                d_open = d_guess[g] / dot(biomass, selectivity[g])
                d_landings[g] += d_open
                for i in range(n_cells):
                    d_biomass[i] -= d_open * guess[g] * selectivity[g, i]
                    d_selectivity[g, i] -= d_open * guess[g] * biomass[i]

        if not math.isnan(log_rate[year]):
            d_rate[year] = d_excess[year] + dot(d_landings, landings)
        for g in range(n_fleets):
            by_rate = (
                d_rate[year] * fishery.landings[year, g] / totals[g] / totals[g] / rate
                if d_rate[year]
                else 0.0
            )
            for i in range(n_cells):
                d_landable[g, i] = (d_landable[g, i] + by_rate) * fishery.retained[year, i]
                d_biomass[i] += d_landable[g, i] * selectivity[g, i]
            for i in range(n_cells):
                d_selectivity[g, i] += (
                    d_landable[g, i] * biomass[i] + d_deadly[g, i] * fishery.killed[year, g, i]
                )
        for i in range(n_cells):
            d_numbers[year, i] += d_biomass[i] * fishery.weight[i]

    d_deviations, z, lasting = np.zeros(n_ages), np.empty(n_cells), np.empty(n_cells)
    set_mortality(f_init, m, selectivity, z, lasting, share)
    for first in range(0, n_cells, n_ages):
        older = 0.0
        for i in range(first + n_ages - 1, first - 1, -1):
            d_log = d_numbers[0, i] * numbers[0, i]
            extra[i] = (
                -d_log * lasting[i] / (1.0 - lasting[i]) if i == first + n_ages - 1 else -older
            )
            d_deviations[i - first] += d_log
            older += d_log
        d_recruits[0] += older
    _mortality_back(f_init, extra, d_m, d_selectivity)
    for g in range(n_fleets):
        d_f[g] = dot(extra, selectivity[g])
    return d_recruits, d_deviations, d_m, d_f, d_rate
