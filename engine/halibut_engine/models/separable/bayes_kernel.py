"""The Bayes model's population and the density of its data, with the gradient by hand."""

import math
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.numerics.linking import kernel_using
from halibut_engine.numerics.trajectory import Walk, wants_gradient
from halibut_engine.numerics.vectors import decay, take_logs

_kernel = kernel_using(decay, wants_gradient)


class Data(NamedTuple):
    """`ends` divides the values: see `potential`."""

    ends: Ints
    low: Floats  # of the values with uniform priors, which come last
    high: Floats
    prior_mean: Floats  # of the others
    prior_precision: Floats
    natural_mortality: Floats  # (years, ages)
    weights: Floats
    accumulates: bool
    selection: Floats  # (ages,); estimates replace it from `first_estimated` on
    first_estimated: int
    log_landings: Floats  # NaN where not fitted
    landings_precision: float
    proportions: Floats  # (years, columns), NaN where not fitted
    column: Ints  # of each age; -1 for none
    series: Ints  # by survey observation
    survey: Ints
    log_index: Floats
    observation: Ints  # the rest are by each age that an observation counts
    cell: Ints  # in (years, ages), flattened
    counts: Floats
    f_share: Floats


@_kernel
def _fit_proportions(
    data: Data, precision: float, catch: Floats, by_catch: Floats
) -> tuple[float, float]:
    """Returns the nll and its slope in the precision, and adds to its slopes in the catch."""
    (n_years, n_columns), size = data.proportions.shape, data.proportions.size
    shares, aged = np.zeros((n_years, n_columns)), np.empty(n_years)
    for y in range(n_years):
        whole = 0.0
        for a in range(len(data.column)):
            c = data.column[a]
            if c >= 0 and not math.isnan(data.proportions[y, c]):
                shares[y, c] += catch[y, a]
                whole += catch[y, a]
        aged[y] = 1 / whole if whole else 0.0
        for c in range(n_columns):
            shares[y, c] *= aged[y]
    predicted, observed = shares.reshape(size), data.proportions.reshape(size)
    variances, by_share, total, by_precision = np.empty(size), np.empty(size), 0.0, 0.0
    for i in range(size):
        p, fitted = predicted[i], not math.isnan(observed[i])
        error, variance = p - observed[i], (p * (1 - p) + 0.01) / precision
        inverse = 1 / variance
        by_log_variance = 0.5 * (1 - error**2 * inverse)
        by_p = (error + by_log_variance * (1 - 2 * p) / precision) * inverse
        total += 0.5 * error**2 * inverse if fitted else 0.0
        by_precision -= by_log_variance if fitted else 0.0
        variances[i], by_share[i] = variance if fitted else 1.0, by_p if fitted else 0.0
    take_logs(variances)
    for i in range(size):
        total += 0.5 * variances[i]
    for y in range(n_years):
        mean_slope = 0.0
        for c in range(n_columns):
            mean_slope += shares[y, c] * by_share[y * n_columns + c]
        for a in range(len(data.column)):
            c = data.column[a]
            if c >= 0 and not math.isnan(data.proportions[y, c]):
                by_catch[y, a] += (by_share[y * n_columns + c] - mean_slope) * aged[y]
    return total, by_precision / precision


@_kernel
def _fit_surveys(
    data: Data, value: Floats, numbers: Floats, f: Floats, slope: Floats, by_n: Floats, by_f: Floats
) -> float:
    """Returns the nll, and adds to its slopes. The arrays at age are flat."""
    q, precisions, n_surveys = data.ends[2], data.ends[4], data.ends[5] - data.ends[4]
    seen, fish, total = np.empty(len(data.cell)), np.zeros(len(data.series)), 0.0
    for i in range(len(seen)):
        seen[i] = data.f_share[i] * f[data.cell[i]]
    decay(seen)
    for i in range(len(seen)):
        seen[i] *= data.counts[i] * numbers[data.cell[i]]
        fish[data.observation[i]] += seen[i]
    logs, squares, counted = fish.copy(), np.zeros(n_surveys), np.zeros(n_surveys)
    take_logs(logs)
    for row in range(len(fish)):
        survey, error = (
            data.survey[row],
            value[q + data.series[row]] + logs[row] - data.log_index[row],
        )
        squares[survey] += error**2
        counted[survey] += 1
        slope[q + data.series[row]] += value[precisions + survey] * error
        fish[row] = value[precisions + survey] * error / fish[row]
    for survey in range(n_surveys):
        precision = value[precisions + survey]
        total += 0.5 * (precision * squares[survey] - counted[survey] * math.log(precision))
        slope[precisions + survey] += 0.5 * (squares[survey] - counted[survey] / precision)
    for i in range(len(seen)):
        cell, part = data.cell[i], fish[data.observation[i]] * seen[i]
        by_n[cell] += part
        by_f[cell] -= part * data.f_share[i] * f[cell]
    return total


@_kernel
def potential(position: Floats, data: Data, numbers: Floats, f: Floats, slope: Floats) -> float:
    """Minus the log posterior. It fills in its gradient, and `numbers` and `f`, (years, ages).

    In order: the logs of F by year, of recruits, of the first year's older ages and of q; then the
    logits of selection, of the surveys' precisions, and of the drift, the process precision and the
    proportions' precision.
    """
    (n_years, n_ages), size, n = numbers.shape, numbers.size, len(position)
    recruits, initial, selected = data.ends[0], data.ends[1], data.ends[3]
    precisions, drift, first = data.ends[4], data.ends[5], data.first_estimated
    value, natural, total = position.copy(), np.empty(n), 0.0
    for i in range(selected):
        away = position[i] - data.prior_mean[i]
        total += 0.5 * data.prior_precision[i] * away**2
        slope[i], natural[i] = data.prior_precision[i] * away, -position[i]
    for i in range(selected, n):
        slope[i], natural[i] = 0.0, position[i]
    decay(natural)
    for i in range(selected, n):
        low, high = data.low[i - selected], data.high[i - selected]
        natural[i] = 1 / (1 + natural[i])
        value[i] = low + (high - low) * natural[i]

    precision, squares, steps = value[drift + 1], 0.0, 0.0
    for y in range(1, n_years):  # the random walk of log F
        step = value[y] - value[y - 1] - value[drift]
        squares, steps = squares + step**2, steps + step
        slope[y] += precision * step
        slope[y - 1] -= precision * step
    total += 0.5 * (precision * squares - (n_years - 1) * math.log(precision))
    slope[drift], slope[drift + 1] = -precision * steps, 0.5 * (squares - (n_years - 1) / precision)

    selection = data.selection.copy()
    for i in range(precisions - selected):
        selection[first + i] = value[selected + i]
    survival, catch, by_n, by_f = (
        np.empty(f.shape),
        np.empty(f.shape),
        np.empty(f.shape),
        np.empty(f.shape),
    )
    for y in range(n_years):
        for a in range(n_ages):
            f[y, a] = natural[y] * selection[a]
    # Flat, since a year's ages are too few for the processor to take together.
    all_n, all_f, all_m = (
        numbers.reshape(size),
        f.reshape(size),
        data.natural_mortality.reshape(size),
    )
    all_survival, all_catch = survival.reshape(size), catch.reshape(size)
    all_by_n, all_by_f = by_n.reshape(size), by_f.reshape(size)
    for i in range(size):
        all_survival[i] = all_f[i] + all_m[i]
    decay(all_survival)
    for a in range(n_ages - 1):
        numbers[0, a + 1] = natural[initial + a]
    numbers[0, 0] = natural[recruits]
    for y in range(n_years - 1):
        numbers[y + 1, 0] = natural[recruits + y + 1]
        for a in range(n_ages - 1):
            numbers[y + 1, a + 1] = numbers[y, a] * survival[y, a]
        if data.accumulates and n_ages > 1:
            numbers[y + 1, -1] += numbers[y, -1] * survival[y, -1]
    for i in range(size):
        inverse, dying = 1 / (all_f[i] + all_m[i]), 1 - all_survival[i]
        all_catch[i] = all_n[i] * all_f[i] * inverse * dying
        all_by_f[i] = 1 + all_f[i] * (all_survival[i] / dying - inverse)  # of log catch, so far

    for y in range(n_years):  # by_n holds the slopes in the catch, so far
        landings, by_landings = 0.0, 0.0
        for a in range(n_ages):
            landings += catch[y, a] * data.weights[y, a]
        if not math.isnan(data.log_landings[y]):
            error = math.log(landings) - data.log_landings[y]
            total += 0.5 * data.landings_precision * error**2
            by_landings = data.landings_precision * error / landings
        for a in range(n_ages):
            by_n[y, a] = by_landings * data.weights[y, a]
    if drift + 2 < n:
        nll, slope[drift + 2] = _fit_proportions(data, value[drift + 2], catch, by_n)
        total += nll
    for i in range(size):  # from here on, slopes are in log N and log F
        all_by_n[i] *= all_catch[i]
        all_by_f[i] *= all_by_n[i]
    total += _fit_surveys(data, value, all_n, all_f, slope, all_by_n, all_by_f)

    by_selection = np.zeros(n_ages)
    for y in range(n_years - 1, -1, -1):
        if y < n_years - 1 and n_ages > 1:
            stayed = 0.0  # the plus group's slope, for those that were in it already
            if data.accumulates:
                stayed = by_n[y + 1, -1] * numbers[y, -1] * survival[y, -1] / numbers[y + 1, -1]
                by_n[y, -1] += stayed
                by_f[y, -1] -= stayed * f[y, -1]
            by_n[y + 1, -1] -= stayed
            for a in range(n_ages - 1):
                by_n[y, a] += by_n[y + 1, a + 1]
                by_f[y, a] -= by_n[y + 1, a + 1] * f[y, a]
        by_level = 0.0
        for a in range(n_ages):
            by_level += by_f[y, a]
            by_selection[a] += by_f[y, a]
        slope[y] += by_level
        slope[recruits + y] += by_n[y, 0]
    for a in range(n_ages - 1):
        slope[initial + a] += by_n[0, a + 1]
    for i in range(precisions - selected):
        slope[selected + i] += by_selection[first + i] / value[selected + i]

    for i in range(selected, n):  # the logit's Jacobian
        p = natural[i]
        total -= math.log(p * (1 - p))
        width = data.high[i - selected] - data.low[i - selected]
        slope[i] = slope[i] * width * p * (1 - p) + 2 * p - 1
    return total


@_kernel
def travel(data: Data, walk: Walk) -> None:
    numbers, f, value = np.empty(data.weights.shape), np.empty(data.weights.shape), 0.0
    while wants_gradient(walk, value):
        value = potential(walk.wanted, data, numbers, f, walk.slope)
