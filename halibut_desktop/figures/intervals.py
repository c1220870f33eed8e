"""Intervals at other levels than the one that a result reports."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from halibut_engine.basics.arrays import Floats

LEVELS = (50.0, 80.0, 90.0, 95.0, 99.0)  # that the window offers, where any can be had


def _z(level: float) -> float:
    return NormalDist().inv_cdf(0.5 + level / 200)


@dataclass(frozen=True)
class Lognormal:
    value: Floats
    se_log: Floats

    def has(self, level: float) -> bool:
        return True

    def ends(self, level: float) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore", invalid="ignore"):
            factor = np.exp(_z(level) * self.se_log)
            return self.value / factor, self.value * factor


@dataclass(frozen=True)
class Quantiles:
    """Of draws. Only the levels that were kept can be had."""

    kept: Mapping[float, tuple[Floats, Floats]]  # by percentage

    def has(self, level: float) -> bool:
        return level in self.kept

    def ends(self, level: float) -> tuple[Floats, Floats]:
        return self.kept[level]


Spread = Lognormal | Quantiles


def behind(value: Floats, low: Floats | None, high: Floats | None) -> Spread | None:
    """What gave a 95% interval, if it was a standard error. Quantiles are never so symmetric."""
    if low is None or high is None:
        return None
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        down, up = np.log(value / low), np.log(high / value)
    known = np.isfinite(down + up) & (up > 0)
    is_empty = ~(high > low)
    is_vast = (low < 1e-300) & (high > 1e300)
    if not (known.any() and (known | is_empty | is_vast).all()):
        return None
    if not np.allclose(down[known], up[known], rtol=1e-7, atol=1e-12):
        return None
    return Lognormal(value, np.where(high == low, 0.0, up) / _z(95))
