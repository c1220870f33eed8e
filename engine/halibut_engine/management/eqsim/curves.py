"""Stock-recruit curves, fitted by least squares on logs to the year classes and to resamples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Ints
from halibut_engine.management.eqsim.settings import AT_BLIM, BEVERTON_HOLT, CURVES, HOCKEY_STICK
from halibut_engine.population.recruitment import beverton_holt, hockey_stick, ricker

_FORMS = (hockey_stick, hockey_stick, ricker, beverton_holt)  # of each of CURVES
_STRAIGHT = 0.01  # b times the largest SSB; below this, a curve is a line through the origin
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Pairs:
    """Each year class's recruits, in thousands, and the SSB that spawned them, in tonnes."""

    years: Ints
    ssb: Floats
    recruits: Floats


class Fits(NamedTuple):
    """Each array is (samples,)."""

    curve: Ints  # a place in CURVES
    a: Floats
    b: Floats
    sigma: Floats  # the root mean square of the sample's log residuals
    rho: Floats  # their lag-1 correlation in the real series

    def at(self, ssb: Floats) -> Floats:
        """Median recruits, as (samples, values of SSB)."""
        recruits = np.empty((len(self.a), len(ssb)))
        for place, form in enumerate(_FORMS):
            own = self.curve == place
            recruits[own] = form(ssb, self.a[own, None], self.b[own, None])
        return recruits

    def straight(self, pairs: Pairs) -> Flags:
        """Those that never level off, so that the stock has no equilibrium."""
        is_curved = self.curve > CURVES.index(HOCKEY_STICK)
        return is_curved & (self.b * pairs.ssb.max() < 1.01 * _STRAIGHT)


def fitted(name: str, pairs: Pairs, blim: float = np.nan, counts: Floats | None = None) -> Fits:
    """`counts` is (samples, pairs): how often each is drawn. By default, the real series."""
    counts = np.ones((1, len(pairs.ssb))) if counts is None else counts
    weights, place = counts / len(pairs.ssb), CURVES.index(name)

    def logs(b: Floats) -> Floats:
        """log a plus the residuals. Given b, the best log a is their mean."""
        return np.log(pairs.recruits / _FORMS[place](pairs.ssb, 1.0, b[:, None]))

    def centred(b: Floats) -> tuple[Floats, Floats]:
        values = logs(b)
        log_a = (weights * values).sum(axis=1)
        return log_a, values - log_a[:, None]

    def variance(b: Floats) -> Floats:
        return (weights * centred(b)[1] ** 2).sum(axis=1)

    if name == AT_BLIM:
        b = np.full(len(weights), blim)
    else:
        # A hockey stick's sum of squares has many dips: search a grid, then its best interval.
        grid = _candidates(name, pairs.ssb)
        on_grid = logs(grid).T
        best = (weights @ on_grid**2 - (weights @ on_grid) ** 2).argmin(axis=1)
        low, high = grid[(best - 1).clip(0)], grid[(best + 1).clip(max=len(grid) - 1)]
        for _ in range(25):  # golden section, for all samples at once
            left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
            falls = variance(left) > variance(right)
            low, high = np.where(falls, left, low), np.where(falls, high, right)
        b = (low + high) / 2
    log_a, residuals = centred(b)
    rho = _lag_one(residuals, pairs.years)
    return Fits(np.full(len(b), place), np.exp(log_a), b, np.sqrt(variance(b)), rho)


def _candidates(name: str, ssb: Floats) -> Floats:
    if name == HOCKEY_STICK:
        return np.union1d(np.geomspace(ssb.min(), ssb.max(), 300), ssb)
    most = 100 / (ssb.min() if name == BEVERTON_HOLT else ssb.max())
    return np.geomspace(_STRAIGHT / ssb.max(), most, 300)


def _lag_one(residuals: Floats, years: Ints) -> Floats:
    """Between year classes that follow one another; zero if too few do."""
    first = np.flatnonzero(np.diff(years) == 1)
    if len(first) < 3:
        return np.zeros(len(residuals))
    x, y = (
        part - part.mean(axis=1, keepdims=True)
        for part in (residuals[:, first], residuals[:, first + 1])
    )
    spread = np.sqrt((x**2).sum(axis=1) * (y**2).sum(axis=1))
    return ((x * y).sum(axis=1) / np.maximum(spread, 1e-300)).clip(-1, 1)


def resampled(
    names: Sequence[str], pairs: Pairs, blim: float, random: np.random.Generator, samples: int
) -> Fits:
    """For each resample of the pairs, with replacement, the curve that fits it best."""
    size = len(pairs.ssb)
    counts = random.multinomial(size, np.full(size, 1 / size), samples).astype(float)
    rivals = [fitted(name, pairs, blim, counts) for name in names]
    best = np.argmin([one.sigma for one in rivals], axis=0)
    return Fits(*(np.choose(best, field) for field in zip(*rivals, strict=True)))
