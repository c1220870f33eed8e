"""The F of each fleet that takes its landings: Baranov's equation, solved for all fleets together.

It is compiled, since a simulation solves it for every iteration and a fit for every year.
A cell is one age of one sex.
"""

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.numerics.linking import kernel_using
from halibut_engine.numerics.vectors import decay, dot
from halibut_engine.population.totals import Schedule

_kernel = kernel_using(decay)
MOST_F = 3.0  # of one fleet, unless a run sets its own


def multiple_for_catch(
    catch: float, numbers: Floats, selectivity: Floats, biology: Schedule, most: Floats
) -> Floats:
    """One fleet's multiple of its selectivity that takes the catch, or `most` if that cannot.

    `numbers` and `selectivity` are (stocks, ages), and `most` is (stocks,).
    """
    (n_stocks, n_ages), m = numbers.shape, biology.natural_mortality + 1e-12
    arrays = (
        numbers,
        biology.catch_weights,
        selectivity[:, None],
        np.ones(n_ages),
        np.ones((1, n_ages)),
        np.broadcast_to(m, numbers.shape),
        np.full((n_stocks, 1), catch),
        most,
    )
    # Another layout or type would be compiled anew.
    return take_landings(*(np.array(one, float, order="C") for one in arrays))[1][:, 0]


@_kernel
def take_landings(
    numbers: Floats,
    weight: Floats,
    selectivity: Floats,
    retained: Floats,
    killed: Floats,
    m: Floats,
    landings: Floats,
    most_f: Floats,
) -> tuple[Floats, Floats, Floats]:
    """One year for many stocks at once. Returns survivors, F and landings.

    `numbers` and `m` are (stocks, cells), `selectivity` (stocks, fleets, cells) and `landings`
    (stocks, fleets). No fleet's F passes `most_f`, which is (stocks,). Of the fish that are
    caught, the share `retained` is landed, and `killed`, which is (fleets, cells), die.
    """
    n_fleets, n_cells = killed.shape
    survivors, f, taken = np.empty(numbers.shape), np.empty(landings.shape), np.zeros(len(numbers))
    landable, deadly, yields = (
        np.empty((n_fleets, n_cells)),
        np.empty((n_fleets, n_cells)),
        np.empty(n_fleets),
    )
    z, share = np.empty(n_cells), np.empty((2, n_cells))
    for at in range(len(numbers)):
        for g in range(n_fleets):
            for i in range(n_cells):
                landable[g, i] = numbers[at, i] * weight[i] * selectivity[at, g, i] * retained[i]
                deadly[g, i] = selectivity[at, g, i] * killed[g, i]
        solve_f(
            landable,
            deadly,
            m[at],
            landings[at],
            most_f[at],
            f[at],
            z,
            survivors[at],
            share,
            yields,
        )
        for g in range(n_fleets):
            taken[at] += f[at, g] * dot(landable[g], share[0])
        for i in range(n_cells):
            survivors[at, i] *= numbers[at, i]
    return survivors, f, taken


@_kernel
def set_mortality(
    f: Floats, m: Floats, deadly: Floats, z: Floats, survival: Floats, share: Floats
) -> None:
    """`share` is (2, cells): h = (1 - exp(-Z)) / Z, and its derivative."""
    for i in range(len(z)):
        z[i] = m[i]
    for g in range(len(f)):
        for i in range(len(z)):
            z[i] += f[g] * deadly[g, i]
    for i in range(len(z)):
        survival[i] = z[i]
    decay(survival)
    set_shares(z, survival, share)


@_kernel
def set_shares(z: Floats, survival: Floats, share: Floats) -> None:
    for i in range(len(z)):
        inverse = 1.0 / z[i]
        share[0, i] = (1.0 - survival[i]) * inverse
        share[1, i] = (survival[i] - share[0, i]) * inverse


@_kernel
def set_yields(
    landable: Floats, deadly: Floats, share: Floats, yields: Floats, bend: Floats
) -> None:
    """Each fleet's landings for a unit of its F, and their derivatives in every F."""
    last = len(yields) - 1
    for g in range(len(yields)):
        for p in range(0, len(yields), 4):  # four sums in one pass take little longer than one
            q, r, s = min(p + 1, last), min(p + 2, last), min(p + 3, last)
            total = a = b = c = d = 0.0
            for i in range(landable.shape[1]):
                total += landable[g, i] * share[0, i]
                slope = landable[g, i] * share[1, i]
                a, b = a + slope * deadly[p, i], b + slope * deadly[q, i]
                c, d = c + slope * deadly[r, i], d + slope * deadly[s, i]
            yields[g], bend[g, p], bend[g, q], bend[g, r], bend[g, s] = total, a, b, c, d


@_kernel
def solve_linear(matrix: Floats, vector: Floats) -> None:
    """In place, without pivoting: the catch equation's Jacobian has a dominant diagonal."""
    for g in range(len(vector)):
        for k in range(len(vector)):
            if k != g:
                multiple = matrix[k, g] / matrix[g, g]
                vector[k] -= multiple * vector[g]
                for j in range(g, len(vector)):
                    matrix[k, j] -= multiple * matrix[g, j]
    for g in range(len(vector)):
        vector[g] /= matrix[g, g]


@_kernel
def solve_f(
    landable: Floats,
    deadly: Floats,
    m: Floats,
    landings: Floats,
    most_f: float,
    f: Floats,
    z: Floats,
    survival: Floats,
    share: Floats,
    yields: Floats,
) -> None:
    """Newton's method for all F together. `landable` is biomass x selectivity x retention."""
    n = len(f)
    jacobian, step = np.empty((n, n)), np.empty(n)
    rate = 0.0
    for g in range(n):
        total = 0.0
        for i in range(len(z)):
            total += landable[g, i]
        f[g] = landings[g] * (1.0 + 0.5 * m[0]) / max(total, 1e-300)
        rate += f[g]
    for g in range(n):  # the stock thins as it is fished
        f[g] = min(most_f, f[g] * (1.0 + 0.45 * min(rate, 1.0)))
    for _ in range(100):
        set_mortality(f, m, deadly, z, survival, share)
        set_yields(landable, deadly, share, yields, jacobian)
        for g in range(n):
            step[g] = landings[g] - f[g] * yields[g]
            held = (f[g] >= most_f and step[g] > 0) or not yields[g] > 0
            for k in range(n):
                jacobian[g, k] = 0.0 if held else f[g] * jacobian[g, k]
            jacobian[g, g] += 1.0 if held else yields[g]
            step[g] = 0.0 if held else step[g]
        solve_linear(jacobian, step)
        largest = 0.0
        for g in range(n):
            step[g] = min(most_f, max(f[g] + step[g], 0.5 * f[g])) - f[g]
            f[g] += step[g]
            largest = max(largest, abs(step[g]))
        if largest < 1e-7:  # what remains is under 1e-13, and so is the error of this last update
            for g in range(n):
                for i in range(len(z)):
                    change = step[g] * deadly[g, i]
                    z[i] += change
                    survival[i] *= 1.0 - change
            set_shares(z, survival, share)
            return
