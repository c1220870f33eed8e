"""Kinds of performance statistic, each with its Monte Carlo error. Any population can use them."""

import math
from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats


@dataclass(frozen=True)
class Statistic:
    statistic: str
    value: float
    mc_error: float
    p10: float = math.nan
    p90: float = math.nan
    most: float | None = None  # the criterion

    @property
    def passed(self) -> bool | None:
        return None if self.most is None else bool(self.value <= self.most)


def quantiles(values: Floats, shares: list[float]) -> Floats:
    """Over the last axis, as NumPy's default gives them, but from a single quick sort."""
    ordered = np.sort(values, axis=-1)
    at = np.clip(shares, 0, 1) * (values.shape[-1] - 1)
    low, high = ordered[..., np.floor(at).astype(int)], ordered[..., np.ceil(at).astype(int)]
    return np.moveaxis(low + (high - low) * (at % 1), -1, 0)


def median(name: str, values: Floats, most: float | None = None) -> Statistic:
    """With its 80% interval. The error is half the gap between the ranks one SD either side."""
    values = values[np.isfinite(values)]
    if not len(values):
        return Statistic(name, math.nan, math.nan)
    step = 0.5 / math.sqrt(len(values))
    low, below, middle, above, high = quantiles(
        values, [0.1, 0.5 - step, 0.5, 0.5 + step, 0.9]
    ).tolist()
    return Statistic(name, middle, (above - below) / 2, low, high, most)


def risk(name: str, happens: Flags, most: float | None = None) -> Statistic:
    """`happens` is (iterations,), or (years, iterations) for the share of years."""
    shares = happens.reshape(-1, happens.shape[-1]).mean(axis=0)
    return Statistic(
        name, float(shares.mean()), float(shares.std() / math.sqrt(len(shares))), most=most
    )


def risky_years(
    name: str, happens: Flags, level: float, most: float | None, inclusive: bool = False
) -> Statistic:
    """The count of years whose risk is over `level`. The error takes the years as independent."""
    chance = happens.mean(axis=1)
    error = np.sqrt(chance * (1 - chance) / happens.shape[1]).clip(1e-12)
    flips = [0.5 * math.erfc(gap / math.sqrt(2)) for gap in np.abs(chance - level) / error]
    count = (chance >= level if inclusive else chance > level).sum()
    return Statistic(name, float(count), math.sqrt(sum(p * (1 - p) for p in flips)), most=most)


def ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.nan)


def variation(catch: Floats) -> Floats:
    """The mean relative change from year to year; `catch` begins a year early.

    No change counts as zero, and reopening a closed fishery as 100%.
    """
    change, before = np.abs(np.diff(catch, axis=0)), catch[:-1]
    return np.where(before > 0, change / np.where(before > 0, before, 1.0), change > 0).mean(axis=0)
