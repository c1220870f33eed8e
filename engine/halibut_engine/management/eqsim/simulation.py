"""Draws the futures, projects them on all cores, and pools their last years."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import parallel_map
from halibut_engine.management.eqsim import kernel
from halibut_engine.management.eqsim.curves import Fits, Pairs, resampled
from halibut_engine.management.eqsim.kernel import OUTCOMES, Dynamics, Futures
from halibut_engine.management.eqsim.settings import EqsimSettings
from halibut_engine.numerics.random_streams import BLOCK, blocks_for, generator

_QUANTILES = {"": 0.5, "_low": 0.025, "_high": 0.975}
_SLICE = 50  # replicates to a kernel call, so that every core has work and Cancel is prompt


@dataclass(frozen=True)
class Replicates:
    fits: Fits
    futures: Futures

    def without_advice_error(self) -> "Replicates":
        ones = np.ones_like(self.futures.f_error)
        return Replicates(self.fits, self.futures._replace(f_error=ones, ssb_error=ones))


def _autoregressive(normals: Floats, rho: Floats | float) -> Floats:
    """Series of (replicates, years) with an SD of one, from their first year."""
    series, fresh = normals.T.copy(), np.sqrt(1 - rho**2)
    for year in range(1, len(series)):
        series[year] = rho * series[year - 1] + fresh * series[year]
    return series.T


def draw(
    stock: Dynamics,
    pairs: Pairs,
    curves: Sequence[str],
    blim: float,
    settings: EqsimSettings,
    monitor: Monitor,
) -> Replicates:
    """More replicates, or other curves, leave all other draws as they were."""
    count, years = settings.iterations, settings.years
    shape, phi = (count, years), settings.f_error_correlation
    futures = Futures(
        np.empty(shape, np.int64), np.empty(shape, np.int64), *(np.empty(shape) for _ in range(3))
    )

    def fill(block: int) -> Fits:
        def normals(what: str) -> Floats:
            return generator(settings.seed, block, what).standard_normal((years, BLOCK)).T

        def rows(what: str, table: Floats) -> np.ndarray:
            return generator(settings.seed, block, what).integers(len(table), size=(years, BLOCK)).T

        fits = resampled(curves, pairs, blim, generator(settings.seed, block, "pairs"), BLOCK)
        deviations = _autoregressive(normals("recruits"), fits.rho * settings.autocorrelated)
        deviations = deviations.clip(-settings.recruitment_clip, settings.recruitment_clip)
        drawn = (
            rows("biology", stock.natural_mortality),
            rows("fishery", stock.selectivity),
            np.exp(fits.sigma[:, None] * deviations),
            np.exp(settings.f_error / np.sqrt(1 - phi**2) * _autoregressive(normals("F"), phi)),
            np.exp(settings.ssb_error * normals("SSB")),
        )
        for whole, part in zip(futures, drawn, strict=True):
            whole[block * BLOCK : (block + 1) * BLOCK] = part[: count - block * BLOCK]
        return fits

    blocks = parallel_map(fill, blocks_for(count), monitor, "Fitting stock-recruit curves")
    fits = Fits(*(np.concatenate(field)[:count] for field in zip(*blocks, strict=True)))
    return Replicates(fits, futures)


def outcomes(
    stock: Dynamics,
    replicates: Replicates,
    targets: Floats,
    trigger: float,
    kept_years: int,
    monitor: Monitor,
) -> np.ndarray:
    """(OUTCOMES, targets, replicates, the last years)."""
    count = len(replicates.fits.a)
    found = np.empty((len(OUTCOMES), len(targets), count, kept_years), np.float32)

    def project(first: int) -> None:
        own = slice(first, first + _SLICE)
        fits = Fits._make(field[own] for field in replicates.fits)
        futures = Futures._make(field[own] for field in replicates.futures)
        kernel.project(stock, fits, futures, targets, float(trigger), found, first)

    parallel_map(project, range(0, count, _SLICE), monitor, "Simulating")
    return found


def summary(found: np.ndarray, targets: Floats, blim: float, monitor: Monitor) -> pd.DataFrame:
    """For each target F, medians with 95% intervals, and the share of years below Blim."""
    size = found[0, 0].size
    places = np.array(list(_QUANTILES.values())) * (size - 1)
    below = places.astype(int)

    def pooled(target: int) -> dict[str, float]:
        row = {"fbar": float(targets[target])}
        for name, values in zip(OUTCOMES, found[:, target], strict=True):
            ranked = np.sort(values, axis=None)  # several times faster than np.quantile
            low, high = ranked[below].astype(float), ranked[below + 1].astype(float)
            ends = low + (places - below) * (high - low)
            row |= {name + ending: end for ending, end in zip(_QUANTILES, ends, strict=True)}
        return row | {"risk": np.count_nonzero(found[OUTCOMES.index("ssb"), target] < blim) / size}

    return pd.DataFrame(parallel_map(pooled, range(len(targets)), monitor, "Summarising"))
