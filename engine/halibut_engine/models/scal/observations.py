"""The fit to indices and length compositions (eq. 6-8), and its adjoint."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from halibut_engine.basics.arrays import Floats, Ints

_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


class Indices(NamedTuple):
    log_index: Floats  # (surveys, years); NaN where missing
    gear: Ints
    timing: Floats
    per_fish: Floats  # (surveys, cells): weight, or 1
    weight: Floats  # on the log of the variance: lambda (n - 1)


class Lengths(NamedTuple):
    """Samples, and the fitted bins of each in turn."""

    key: Floats  # (cells, bins)
    constant: float
    weight: Floats  # (series,), on the log of the variance: lambda df
    series: Ints  # (samples,)
    gear: Ints
    year: Ints
    cells: Ints  # (samples, 2): the range of the sexes sampled
    smallest: Ints  # bins under this one are not predicted
    ends: Ints  # (samples, 2): the bins into which the tails are pooled
    start: Ints  # (samples + 1,), of its entries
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
        count = 0
        for year in range(n_years):
            if not math.isnan(data.log_index[s, year]):
                for i in range(z.shape[1]):
                    per_fish[s, year, i] = data.per_fish[s, i] * math.exp(
                        -data.timing[s] * z[year, i]
                    )
                    available[s, year] += (
                        per_fish[s, year, i] * numbers[year, i] * selectivity[data.gear[s], i]
                    )
                residual[s, year] = data.log_index[s, year] - math.log(available[s, year])
                count += 1
        if math.isnan(log_q[s]):
            log_q[s] = residual[s].sum() / count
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
        gear = data.gear[s]
        for year in range(n_years):
            if not math.isnan(data.log_index[s, year]):
                d_log = (
                    -2.0 * data.weight[s] * misfit.residual[s * n_years + year] / misfit.squares[s]
                )
                d_log_q[s] += d_log
                d_available = d_log / misfit.fitted[s * n_years + year]
                for i in range(numbers.shape[1]):
                    part = d_available * per_fish[s, year, i]
                    d_numbers[year, i] += part * selectivity[gear, i]
                    d_selectivity[gear, i] += part * numbers[year, i]
                    d_z[year, i] -= data.timing[s] * part * numbers[year, i] * selectivity[gear, i]
    return d_log_q


@_kernel
def fit_lengths(data: Lengths, numbers: Floats, selectivity: Floats) -> tuple[Misfit, Floats]:
    """`fitted` are the predicted proportions. Also returns each sample's total before scaling."""
    n_bins = data.key.shape[1]
    residual, fitted = np.empty(len(data.entry_bin)), np.empty(len(data.entry_bin))
    squares, totals, at_length = (
        np.zeros(len(data.weight)),
        np.empty(len(data.series)),
        np.empty(n_bins),
    )
    for sample in range(len(data.series)):
        at_length.fill(0.0)
        for i in range(data.cells[sample, 0], data.cells[sample, 1]):
            seen, key = (
                numbers[data.year[sample], i] * selectivity[data.gear[sample], i],
                data.key[i],
            )
            for b in range(n_bins):
                at_length[b] += seen * key[b]
        at_length[: data.smallest[sample]] = 0.0
        totals[sample] = at_length.sum() + 1e-300
        first, last = data.ends[sample]
        at_length[first] += at_length[:first].sum()
        at_length[last] += at_length[last + 1 :].sum()
        start, end, mean = data.start[sample], data.start[sample + 1], 0.0
        for entry in range(start, end):
            fitted[entry] = at_length[data.entry_bin[entry]] / totals[sample]
            residual[entry] = data.log_observed[entry] - math.log(
                fitted[entry] + data.constant + 1e-30
            )
            mean += residual[entry] / (end - start)
        for entry in range(start, end):
            residual[entry] -= mean
            squares[data.series[sample]] += residual[entry] ** 2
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
    n_bins = data.key.shape[1]
    d_length = np.empty(n_bins)
    for sample in range(len(data.series)):
        series, year, gear = data.series[sample], data.year[sample], data.gear[sample]
        scale, d_total = -2.0 * data.weight[series] / misfit.squares[series] / totals[sample], 0.0
        d_length.fill(0.0)
        for entry in range(data.start[sample], data.start[sample + 1]):
            part = scale * misfit.residual[entry] / (misfit.fitted[entry] + data.constant + 1e-30)
            d_length[data.entry_bin[entry]] = part
            d_total -= part * misfit.fitted[entry]
        first, last = data.ends[sample]
        d_length[:first] = d_length[first]
        d_length[last + 1 :] = d_length[last]
        for b in range(n_bins):
            d_length[b] = d_length[b] + d_total if b >= data.smallest[sample] else 0.0
        for i in range(data.cells[sample, 0], data.cells[sample, 1]):
            d_seen, key = 0.0, data.key[i]
            for b in range(n_bins):
                d_seen += d_length[b] * key[b]
            d_numbers[year, i] += d_seen * selectivity[gear, i]
            d_selectivity[gear, i] += d_seen * numbers[year, i]
