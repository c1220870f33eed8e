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
    cells = estimate.slopes(errors)[:, :n_random].tocoo()
    evolves = np.isin(cells.col, cells.col[~is_observed[cells.row]])
    row, state, slope = cells.row[evolves], cells.col[evolves], cells.data[evolves]
    last_needed = np.full(n_random, -1)
    np.maximum.at(last_needed, state, time[row])

    found = np.full(len(time), np.nan)
    active, mean, covariance = np.empty(0, np.int64), np.empty(0), np.empty((0, 0))
    for now in np.unique(time):
        own = time[row] == now
        kept = last_needed[active] >= now
        states = np.union1d(active[kept], state[own])
        at = np.searchsorted(states, active[kept])
        known = mean[kept], covariance[np.ix_(kept, kept)]
        active, mean, covariance = states, np.zeros(len(states)), _FLAT * np.eye(len(states))
        mean[at], covariance[np.ix_(at, at)] = known

        chosen = np.flatnonzero(time == now)
        slopes = np.zeros((len(chosen), len(states)))
        places = np.searchsorted(chosen, row[own]), np.searchsorted(states, state[own])
        np.add.at(slopes, places, slope[own])
        order = np.argsort(is_observed[chosen], kind="stable")  # the year's processes come first
        chosen = chosen[order]
        found[chosen] = _absorb(
            mean, covariance, slopes[order], residual[chosen], variance[chosen], censored[chosen]
        )
    uniform = 1 - np.random.default_rng(1).random(censored.sum())
    found[censored] = ndtri_exp(np.log(uniform) + log_ndtr(found[censored]))
    return np.split(side * found, np.cumsum(sizes))[:n_observed]


def _absorb(
    mean: Floats,
    covariance: Floats,
    slopes: Floats,
    residuals: Floats,
    variances: Floats,
    censored: Flags,
) -> list[float]:
    """Update the states' moments with each row in turn, and return its standardised surprise."""
    surprises = []
    for slope, residual, own, is_bound in zip(
        slopes, residuals.tolist(), variances.tolist(), censored.tolist(), strict=True
    ):
        gain = covariance @ slope
        from_states = max(float(gain @ slope), 0.0)
        sd = math.sqrt(from_states + own)
        z = (residual + float(slope @ mean)) / sd
        shift, shrink = -z, 1.0
        if is_bound:  # the mean and variance of a truncated normal
            shift = math.exp(-0.5 * z * z - log_ndtr(z)) / math.sqrt(2 * math.pi)
            shrink = shift * (shift + z)
        mean += gain * (shift / sd)
        gain *= math.sqrt(shrink) / sd
        covariance -= gain[:, None] * gain
        surprises.append(z if from_states < _UNPREDICTED else math.nan)
    return surprises
