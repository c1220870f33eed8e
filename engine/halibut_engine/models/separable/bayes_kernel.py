"""The Bayes model's population and the density of its data, with the gradient by hand."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from halibut_engine.basics.arrays import Floats, Ints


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
    year: Ints  # the rest are by survey observation
    youngest: Ints
    oldest: Ints
    series: Ints
    survey: Ints
    log_index: Floats
    counts: Floats  # (observations, ages)
    f_share: Floats


@njit(cache=True, nogil=True, error_model="numpy")
def potential(position: Floats, data: Data, numbers: Floats, f: Floats) -> tuple[float, Floats]:
    """Minus the log posterior, and its gradient. It fills in `numbers` and `f`, (years, ages).

    In order: the logs of F by year, of recruits, of the first year's older ages and of q; then the
    logits of selection, of the surveys' precisions, and of the drift, the process precision and the
    proportions' precision.
    """
    n_years, n_ages = numbers.shape
    recruits, initial, q, selected, precisions, drift = data.ends
    value, slope, total = np.empty(len(position)), np.zeros(len(position)), 0.0
    for i in range(len(position)):
        if i < selected:
            value[i], away = position[i], position[i] - data.prior_mean[i]
            total += 0.5 * data.prior_precision[i] * away**2
            slope[i] = data.prior_precision[i] * away
        else:
            low, high = data.low[i - selected], data.high[i - selected]
            value[i] = low + (high - low) / (1 + math.exp(-position[i]))

    for y in range(1, n_years):  # the random walk of log F
        step, precision = value[y] - value[y - 1] - value[drift], value[drift + 1]
        total += 0.5 * (precision * step**2 - math.log(precision))
        slope[y] += precision * step
        slope[y - 1] -= precision * step
        slope[drift] -= precision * step
        slope[drift + 1] += 0.5 * (step**2 - 1 / precision)

    survival, by_n, by_f = np.empty(f.shape), np.zeros(f.shape), np.zeros(f.shape)
    n_columns, first = data.proportions.shape[1], data.first_estimated
    catch, share, by_share = np.empty(n_ages), np.empty(n_columns), np.empty(n_columns)
    for y in range(n_years):
        level, landings = math.exp(value[y]), 0.0
        for c in range(n_columns):
            share[c] = by_share[c] = 0.0
        for a in range(n_ages):
            is_estimated = 0 <= a - first < precisions - selected
            f[y, a] = level * (value[selected + a - first] if is_estimated else data.selection[a])
            z = f[y, a] + data.natural_mortality[y, a]
            survival[y, a] = math.exp(-z)
            if a == 0 or y == 0:
                numbers[y, a] = math.exp(value[initial + a - 1 if a else recruits + y])
            else:
                numbers[y, a] = numbers[y - 1, a - 1] * survival[y - 1, a - 1]
                if data.accumulates and a == n_ages - 1:
                    numbers[y, a] += numbers[y - 1, a] * survival[y - 1, a]
            catch[a] = numbers[y, a] * f[y, a] / z * (1 - survival[y, a])
            landings += catch[a] * data.weights[y, a]
            if data.column[a] >= 0 and not math.isnan(data.proportions[y, data.column[a]]):
                share[data.column[a]] += catch[a]
        by_landings, aged, mean_slope = 0.0, 0.0, 0.0
        if not math.isnan(data.log_landings[y]):
            error = math.log(landings) - data.log_landings[y]
            total += 0.5 * data.landings_precision * error**2
            by_landings = data.landings_precision * error / landings
        for c in range(n_columns):
            aged += share[c]
        for c in range(n_columns):
            if not math.isnan(data.proportions[y, c]):
                p, precision = share[c] / aged, value[drift + 2]
                error, variance = p - data.proportions[y, c], (p * (1 - p) + 0.01) / precision
                total += 0.5 * (error**2 / variance + math.log(variance))
                by_log_variance = 0.5 * (1 - error**2 / variance)
                slope[drift + 2] -= by_log_variance / precision
                by_share[c] = (error + by_log_variance * (1 - 2 * p) / precision) / variance
                mean_slope += p * by_share[c]
        for a in range(n_ages):  # from here on, slopes are in log N and log F
            by_catch, c = by_landings * data.weights[y, a], data.column[a]
            if c >= 0 and not math.isnan(data.proportions[y, c]):
                by_catch += (by_share[c] - mean_slope) / aged
            z = f[y, a] + data.natural_mortality[y, a]
            by_n[y, a] = by_catch * catch[a]
            by_f[y, a] = by_n[y, a] * (
                1 + f[y, a] * (survival[y, a] / (1 - survival[y, a]) - 1 / z)
            )

    for row in range(len(data.year)):
        y, fish, at = data.year[row], 0.0, precisions + data.survey[row]
        for a in range(data.youngest[row], data.oldest[row] + 1):
            catch[a] = (
                data.counts[row, a] * numbers[y, a] * math.exp(-data.f_share[row, a] * f[y, a])
            )
            fish += catch[a]
        error = value[q + data.series[row]] + math.log(fish) - data.log_index[row]
        total += 0.5 * (value[at] * error**2 - math.log(value[at]))
        slope[at] += 0.5 * (error**2 - 1 / value[at])
        slope[q + data.series[row]] += value[at] * error
        for a in range(data.youngest[row], data.oldest[row] + 1):
            part = value[at] * error * catch[a] / fish
            by_n[y, a] += part
            by_f[y, a] -= part * data.f_share[row, a] * f[y, a]

    for y in range(n_years - 1, -1, -1):
        for a in range(n_ages):
            if y < n_years - 1 and (a < n_ages - 1 or data.accumulates):
                older = min(a + 1, n_ages - 1)
                part = by_n[y + 1, older] * numbers[y, a] * survival[y, a] / numbers[y + 1, older]
                by_n[y, a] += part
                by_f[y, a] -= part * f[y, a]
            slope[y] += by_f[y, a]
            if 0 <= a - first < precisions - selected:
                slope[selected + a - first] += by_f[y, a] / value[selected + a - first]
            if a == 0 or y == 0:
                slope[initial + a - 1 if a else recruits + y] += by_n[y, a]

    for i in range(selected, len(position)):  # the logit's Jacobian
        p = 1 / (1 + math.exp(-position[i]))
        total -= math.log(p * (1 - p))
        width = data.high[i - selected] - data.low[i - selected]
        slope[i] = slope[i] * width * p * (1 - p) + 2 * p - 1
    return total, slope
