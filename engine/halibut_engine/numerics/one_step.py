"""One-step-ahead residuals: each observation against its prediction from the earlier ones.

They come from a Kalman filter on the model linearised at its mode. The parameters, and random
effects that follow no process in time, stay at their estimates.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from halibut_engine.basics.arrays import Flags, Floats, Ints
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.estimation import Estimate
from halibut_engine.numerics.graph.kernels import censored_loss
from halibut_engine.numerics.linking import kernel_using

_FLAT = 1e6  # the variance of a state of which nothing is known yet
_UNPREDICTED = 50.0  # a variance of prediction that only a flat density can explain


def one_step_residuals(
    estimate: Estimate, densities: Sequence[Normal], times: Sequence[Ints], n_observed: int
) -> list[Floats]:
    """For each of the first `n_observed` densities; NaN where the past does not predict a row.

    The other densities are processes. `times` has the time of each row. A censored row gets a
    seeded random quantile beyond its bound, so that it too is standard normal.
    """
    sizes = [len(one) for one in times]
    time, is_observed = np.concatenate(times), np.repeat(np.arange(len(sizes)) < n_observed, sizes)
    bound, log_sd = (
        np.concatenate([estimate(getattr(one, name)).ravel() for one in densities])
        for name in ("bound", "log_sd")
    )
    censored, side = bound != 0, np.where(bound < 0, -1.0, 1.0)
    errors = np.concatenate([one.residual.ravel() for one in densities]) * side
    residual, variance = estimate(errors), np.exp(2 * log_sd)
    n_random = estimate.variables.n_random
    order = np.lexsort((is_observed, time))  # a year's processes come first
    slopes = estimate.slopes(errors[order])
    row, state = np.repeat(np.arange(len(time)), np.diff(slopes.indptr)), slopes.indices
    evolves = np.zeros(slopes.shape[1], bool)
    evolves[state[~is_observed[order][row]]] = True
    kept = evolves[state] & (state < n_random)
    row, state = row[kept], state[kept].astype(np.int64)
    first_row, last_row = np.full(n_random, len(time)), np.full(n_random, len(time))
    first_row[state[::-1]], last_row[state] = row[::-1], row
    rows = np.arange(len(time) + 1)
    in_use = np.searchsorted(np.sort(first_row), rows[1:]) - np.searchsorted(
        np.sort(last_row), rows[:-1]
    )
    found, n_seats = np.empty(len(time)), 4 * (in_use.max(initial=0) // 4 + 1)
    found[order] = _filtered(
        (np.searchsorted(row, rows), state, slopes.data[kept]),
        (residual[order], variance[order], censored[order]),
        last_row,
        np.full(n_random, -1),
        np.arange(n_seats),
        np.zeros((n_seats + 2, n_seats)),
    )
    uniform = 1 - np.random.default_rng(1).random(censored.sum())
    found[censored] = ndtri_exp(np.log(uniform) + log_ndtr(found[censored]))
    return np.split(side * found, np.cumsum(sizes))[:n_observed]


@kernel_using(censored_loss)
def _filtered(
    slopes: tuple[Ints, Ints, Floats],
    rows: tuple[Floats, Floats, Flags],
    last_row: Ints,
    seat: Ints,
    vacant: Ints,
    room: Floats,
) -> Floats:
    """Update the states' moments with each row in turn, and return its standardised surprise.

    A state has a seat in the covariance matrix from its first row to its last.
    """
    (starts, state, slope), (residuals, variances, censored) = slopes, rows
    covariance, mean, gain = room[2:], room[0], room[1]
    surprises, n_vacant, seats = residuals.copy(), len(vacant), np.uint64(len(vacant))
    for row in range(len(residuals)):
        cells = range(starts[row], starts[row + 1])
        for at in cells:
            if seat[state[at]] < 0:
                n_vacant -= 1
                own = seat[state[at]] = vacant[n_vacant]
                mean[own], covariance[own, own] = 0.0, _FLAT
        for t in range(seats):
            gain[t] = 0.0
        for at in cells:
            own, weight = seat[state[at]], slope[at]
            surprises[row] += weight * mean[own]
            for t in range(seats):
                gain[t] += weight * covariance[own, t]
        from_states = 0.0
        for at in cells:
            from_states += slope[at] * gain[seat[state[at]]]
        sd = math.sqrt(max(from_states, 0.0) + variances[row])
        z = surprises[row] / sd
        pull, shrink = z, 1.0
        if censored[row]:  # the mean and variance of a truncated normal
            _, pull, shrink, _ = censored_loss(z)
        surprises[row] = z if from_states < _UNPREDICTED else math.nan
        for at in cells:
            if last_row[state[at]] == row:
                own = vacant[n_vacant] = seat[state[at]]
                n_vacant, gain[own] = n_vacant + 1, 0.0
                for t in range(seats):
                    covariance[own, t] = covariance[t, own] = 0.0
        for t in range(seats):
            mean[t] -= gain[t] * (pull / sd)
            gain[t] *= math.sqrt(shrink) / sd
        for s in range(seats):
            share = gain[s]
            for t in range(seats):
                covariance[s, t] -= share * gain[t]
    return surprises
