"""Kinds of performance statistic, each with its Monte Carlo error. Any population can use them.

Each is worked out from a sample, which is (operating models, years, iterations), and the operating
models' weights. An iteration meets the same future under every operating model, so errors come from
the spread between whole iterations.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.management.performance.statistic_settings import HIGHER, LOWER

Sample = NDArray[Any]


class Estimate(NamedTuple):
    value: float
    mc_error: float
    p10: float = math.nan
    p90: float = math.nan


Summary = Callable[[Sample, Floats], Estimate]


@dataclass(frozen=True)
class Statistic:
    statistic: str  # its formula
    value: float
    mc_error: float
    p10: float = math.nan
    p90: float = math.nan
    criterion: float | None = None
    better: str = LOWER
    name: str = ""  # in plain words
    # What it was worked out from and how, so that operating models can be pooled.
    sample: Sample | None = field(default=None, compare=False, repr=False)
    summary: Summary | None = field(default=None, compare=False, repr=False)

    @property
    def passed(self) -> bool | None:
        if self.criterion is None or math.isnan(self.value):
            return None
        return meets(self.value, self.criterion, self.better)


def meets(value: float, criterion: float, better: str) -> bool:
    """A share that equals its criterion must not fail through rounding."""
    gap = criterion - value if better == HIGHER else value - criterion
    return bool(gap <= 1e-12 * abs(criterion))


def measured(
    formula: str, summary: Summary, sample: Sample, criterion: float | None, better: str = LOWER
) -> Statistic:
    """`sample` is (iterations,) or (years, iterations), under one operating model."""
    sample = sample.reshape(-1, sample.shape[-1])
    found = summary(sample[None], np.ones(1))
    return Statistic(formula, *found, criterion, better, sample=sample, summary=summary)


def pooled(statistics: Sequence[Statistic], weights: Sequence[float]) -> Statistic:
    """One statistic over the iterations of several operating models, each counting by its weight.

    Where the criterion depends on the operating model, the strictest holds.
    """
    first = statistics[0]
    if len(statistics) == 1:
        return first
    assert first.summary, "only a statistic that was measured can be pooled"
    sample = np.array([one.sample for one in statistics])
    found = first.summary(sample, np.divide(weights, sum(weights)))
    return replace(first, **found._asdict(), criterion=strictest(statistics), sample=None)


def strictest(statistics: Sequence[Statistic]) -> float | None:
    criteria = [one.criterion for one in statistics if one.criterion is not None]
    return (max if statistics[0].better == HIGHER else min)(criteria, default=None)


def quantiles(values: Floats, shares: list[float]) -> Floats:
    """Over the last axis, as NumPy's default gives them, but from a single quick sort."""
    ordered = np.sort(values, axis=-1)
    at = np.clip(shares, 0, 1) * (values.shape[-1] - 1)
    low, high = ordered[..., np.floor(at).astype(int)], ordered[..., np.ceil(at).astype(int)]
    return np.moveaxis(low + (high - low) * (at % 1), -1, 0)


def _quantile_function(sample: Floats, weights: Floats) -> Callable[[list[float]], list[float]]:
    """Of the finite values. With equal weights it is NumPy's default."""
    known = np.isfinite(sample)
    values = sample[known]
    if (weights == weights[0]).all():
        values.sort()
        ranks = np.arange(len(values))
        return lambda shares: np.interp(np.multiply(shares, ranks[-1]), ranks, values).tolist()
    order = values.argsort()
    each = np.broadcast_to(weights[:, None, None], sample.shape)[known][order]
    places = each.cumsum() - each / 2 - each[0] / 2
    return lambda shares: np.interp(np.multiply(shares, places[-1]), places, values[order]).tolist()


def _error(by_iteration: Floats) -> float:
    gaps = by_iteration - by_iteration.sum() / len(by_iteration)
    return math.sqrt(gaps @ gaps) / len(gaps)


def median_of(sample: Floats, weights: Floats) -> Estimate:
    """With its 80% interval. The error is half the gap between the ranks one SD either side."""
    known = np.isfinite(sample)
    if not known.any():
        return Estimate(math.nan, math.nan)
    quantile = _quantile_function(sample, weights)
    step = 0.5 / math.sqrt(np.count_nonzero(known))
    if sample[..., 0].size > 1:  # several values from each iteration
        sides = np.where(known, np.sign(sample - quantile([0.5])[0]), 0.0) / 2
        step = _error(weights @ sides.mean(axis=1)) / (weights @ known.mean(axis=(1, 2)))
    low, below, middle, above, high = quantile([0.1, 0.5 - step, 0.5, 0.5 + step, 0.9])
    return Estimate(middle, (above - below) / 2, low, high)


def mean_of(sample: Floats, weights: Floats) -> Estimate:
    """With the 80% interval of the values. Those that are not finite are left out."""
    known = np.isfinite(sample)
    if not known.any():
        return Estimate(math.nan, math.nan)
    sums, counts = (weights @ one.sum(axis=1) for one in (np.where(known, sample, 0.0), known))
    mean = float(sums.sum() / counts.sum())
    low, high = _quantile_function(sample, weights)([0.1, 0.9])
    return Estimate(mean, _error(sums - mean * counts) / counts.mean(), low, high)


def chance_of(happens: Flags, weights: Floats) -> Estimate:
    """On average over the years."""
    shares = weights @ happens.mean(axis=1)
    return Estimate(float(shares.mean()), _error(shares))


def _yearly_chances(happens: Flags, weights: Floats) -> tuple[Floats, Floats]:
    if len(weights) == 1:  # counting is several times faster
        chance = np.count_nonzero(happens[0], axis=1) / happens.shape[2]
        return chance, np.sqrt(chance * (1 - chance) / happens.shape[2])
    shares = np.einsum("m,myi->yi", weights, happens)
    return shares.mean(axis=1), shares.std(axis=1) / math.sqrt(shares.shape[1])


def largest_chance_of(happens: Flags, weights: Floats) -> Estimate:
    """The error is that of the worst year's chance."""
    chance, error = _yearly_chances(happens, weights)
    return Estimate(float(chance.max()), float(error[chance.argmax()]))


def _risky_years_of(level: float, inclusive: bool, happens: Flags, weights: Floats) -> Estimate:
    chance, error = _yearly_chances(happens, weights)
    gaps = (chance - level).round(12)
    flips = [0.5 * math.erfc(gap / math.sqrt(2)) for gap in np.abs(gaps) / error.clip(1e-12)]
    count = (gaps >= 0 if inclusive else gaps > 0).sum()
    return Estimate(float(count), math.sqrt(sum(p * (1 - p) for p in flips)))


def risky_years_of(level: float, inclusive: bool) -> Summary:
    """The count of years whose risk is over `level`. The error takes the years as independent."""
    return partial(_risky_years_of, level, inclusive)


def median(formula: str, values: Floats, better: str = HIGHER) -> Statistic:
    return measured(formula, median_of, values.copy(), None, better)


def risk(formula: str, happens: Flags, most: float | None = None, better: str = LOWER) -> Statistic:
    """`happens` is (iterations,), or (years, iterations) for the share of years."""
    return measured(formula, chance_of, happens, most, better)


def ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.nan)


def variation(catch: Floats) -> Floats:
    """The mean relative change from year to year; `catch` begins a year early.

    No change counts as zero, and reopening a closed fishery as 100%.
    """
    change, before = np.abs(np.diff(catch, axis=0)), catch[:-1]
    return np.where(before > 0, change / np.where(before > 0, before, 1.0), change > 0).mean(axis=0)
