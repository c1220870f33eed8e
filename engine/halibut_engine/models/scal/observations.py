"""The fit to indices and length compositions (eq. 6-8), and its adjoint."""

import math
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.numerics.linking import kernel_using
from halibut_engine.numerics.vectors import add_rows, decay, dot_rows, take_logs

_kernel = kernel_using(decay)


class Indices(NamedTuple):
    log_index: Floats  # (surveys, years); NaN where missing
    gear: Ints
    timing: Floats
    per_fish: Floats  # (surveys, cells): weight, or 1
    weight: Floats  # on the log of the variance: lambda (n - 1)


class Lengths(NamedTuple):
    """Samples, and the fitted bins of each in turn."""

    key: Floats  # (rows, cells sampled): the share of each cell that is in some range of bins
    constant: float
    weight: Floats  # (series,), on the log of the variance: lambda df
    series: Ints  # (samples,)
    gear: Ints
    year: Ints
    cells: Ints  # (samples, 2): the range of the sexes sampled
    start: Ints  # (samples + 1,), of its entries
    rows: Ints  # of the key, for each sample: those of its entries, and then of its whole
    entry_bin: Ints
    log_observed: Floats  # with the constant added


class Misfit(NamedTuple):
    residual: Floats
    squares: Floats  # for each survey or series
    fitted: Floats


@_kernel
def fit_indices(
    data: Indices, numbers: Floats, z: Floats, selectivity: Floats, log_q: Floats
) -> tuple[Misfit, Floats]:
    """A log q that is NaN is set to its best value. Also returns each cell's part in each index."""
    n_surveys, n_years = data.log_index.shape
    residual, squares = np.zeros((n_surveys, n_years)), np.zeros(n_surveys)
    available, per_fish = np.zeros((n_surveys, n_years)), np.zeros((n_surveys, n_years, z.shape[1]))
    for s in range(n_surveys):
        count, total, gear, timing = 0, 0.0, data.gear[s], data.timing[s]
        for year in range(n_years):
            if not math.isnan(data.log_index[s, year]):
                own, fish = per_fish[s, year], 0.0
                for i in range(len(own)):
                    own[i] = timing * z[year, i]
                decay(own)
                for i in range(len(own)):
                    own[i] *= data.per_fish[s, i]
                    fish += own[i] * numbers[year, i] * selectivity[gear, i]
                available[s, year] = fish
                residual[s, year] = data.log_index[s, year] - math.log(fish)
                count, total = count + 1, total + residual[s, year]
        if math.isnan(log_q[s]):
            log_q[s] = total / count
        for year in range(n_years):
            if not math.isnan(data.log_index[s, year]):
                residual[s, year] -= log_q[s]
                squares[s] += residual[s, year] ** 2
    return Misfit(residual.ravel(), squares, available.ravel()), per_fish


@_kernel
def fit_indices_back(
    data: Indices,
    misfit: Misfit,
    per_fish: Floats,
    numbers: Floats,
    selectivity: Floats,
    d_numbers: Floats,
    d_z: Floats,
    d_selectivity: Floats,
) -> Floats:
    """Returns the derivatives in log q."""
    n_surveys, n_years = data.log_index.shape
    d_log_q = np.zeros(n_surveys)
    for s in range(n_surveys):
        gear, timing = data.gear[s], data.timing[s]
        for year in range(n_years):
            if not math.isnan(data.log_index[s, year]):
                d_log = (
                    -2.0 * data.weight[s] * misfit.residual[s * n_years + year] / misfit.squares[s]
                )
                d_log_q[s] += d_log
                d_available = d_log / misfit.fitted[s * n_years + year]
                for i in range(numbers.shape[1]):
                    part = d_available * per_fish[s, year, i] * selectivity[gear, i]
                    d_numbers[year, i] += part
                    d_z[year, i] -= timing * part * numbers[year, i]
                for i in range(numbers.shape[1]):
                    d_selectivity[gear, i] += d_available * per_fish[s, year, i] * numbers[year, i]
    return d_log_q


@_kernel
def fit_lengths(data: Lengths, numbers: Floats, selectivity: Floats) -> tuple[Misfit, Floats]:
    """`fitted` are the predicted proportions. Also returns each sample's total before scaling."""
    residual, fitted = np.empty(len(data.entry_bin)), np.empty(len(data.entry_bin))
    squares, totals = np.zeros(len(data.weight)), np.empty(len(data.series))
    seen, at_length = np.empty(numbers.shape[1]), np.empty(len(data.key) + 1)
    for sample in range(len(data.series)):
        first, last = data.cells[sample, 0], data.cells[sample, 1]
        alive, selected = numbers[data.year[sample], first:], selectivity[data.gear[sample], first:]
        for i in range(last - first):
            seen[i] = alive[i] * selected[i]
        start, end = data.start[sample], data.start[sample + 1]
        rows, shares = data.rows[start + sample : end + sample + 1], fitted[start:end]
        dot_rows(data.key, rows, seen[: last - first], at_length)
        totals[sample] = total = at_length[len(shares)] + 1e-300
        for entry in range(len(shares)):
            shares[entry] = at_length[entry] / total
    for entry in range(len(fitted)):
        residual[entry] = fitted[entry] + data.constant + 1e-30
    take_logs(residual)
    for entry in range(len(fitted)):
        residual[entry] = data.log_observed[entry] - residual[entry]
    for sample in range(len(data.series)):
        own, mean, total = residual[data.start[sample] : data.start[sample + 1]], 0.0, 0.0
        for entry in range(len(own)):
            mean += own[entry]
        mean /= len(own)
        for entry in range(len(own)):
            own[entry] -= mean
            total += own[entry] ** 2
        squares[data.series[sample]] += total
    return Misfit(residual, squares, fitted), totals


@_kernel
def fit_lengths_back(
    data: Lengths,
    misfit: Misfit,
    totals: Floats,
    numbers: Floats,
    selectivity: Floats,
    d_numbers: Floats,
    d_selectivity: Floats,
) -> None:
    d_seen, d_length = np.empty(numbers.shape[1]), np.empty(len(data.key) + 1)
    for sample in range(len(data.series)):
        series, year, gear = data.series[sample], data.year[sample], data.gear[sample]
        scale, d_total = -2.0 * data.weight[series] / misfit.squares[series] / totals[sample], 0.0
        start, end = data.start[sample], data.start[sample + 1]
        residual, shares = misfit.residual[start:end], misfit.fitted[start:end]
        for entry in range(len(shares)):
            d_length[entry] = scale * residual[entry] / (shares[entry] + data.constant + 1e-30)
            d_total -= d_length[entry] * shares[entry]
        d_length[len(shares)] = d_total
        first, last = data.cells[sample, 0], data.cells[sample, 1]
        d_seen.fill(0.0)
        rows = data.rows[start + sample : end + sample + 1]
        add_rows(data.key, rows, d_length, d_seen[: last - first])
        alive, selected = numbers[year, first:], selectivity[gear, first:]
        d_alive, d_selected = d_numbers[year, first:], d_selectivity[gear, first:]
        for i in range(last - first):
            d_alive[i] += d_seen[i] * selected[i]
        for i in range(last - first):
            d_selected[i] += d_seen[i] * alive[i]
