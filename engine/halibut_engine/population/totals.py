"""A year's fishing and biology at age, and the totals of a stock under them."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Numeric
from halibut_engine.data.biology import Biology
from halibut_engine.population.dynamics import catch_at_age, mean_f, survivors

# As settings name them, and as `stock_totals` does.
BIOMASSES = {"exploitable": "exploitable_biomass", "SSB": "ssb", "total": "biomass"}


@dataclass(frozen=True)
class Schedule:
    """Fishing and biology at age. Arrays are (ages,), or (years, ages) for years to draw from."""

    selectivity: Floats
    natural_mortality: Floats
    catch_weights: Floats
    stock_weights: Floats
    maturity: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats

    def averaged(self) -> "Schedule":
        return Schedule(**{name: values.mean(axis=0) for name, values in vars(self).items()})

    def in_years(self, rows: Numeric) -> "Schedule":
        return Schedule(**{name: values[rows] for name, values in vars(self).items()})


@dataclass(frozen=True)
class AgeRanges:
    """With two sexes, the last axis of every array holds the females' ages and then the males'."""

    plus: bool
    exploitable: Flags | Floats  # or the share of each age that is
    fbar: Flags
    fbar_by_numbers: bool
    sexes: int = 1

    def mean_f(self, f: Numeric, numbers: Numeric) -> Numeric:
        return mean_f(f, self.fbar * (numbers + 1e-200 if self.fbar_by_numbers else 1.0))


@dataclass(frozen=True)
class _TotalF(AgeRanges):
    over_mean: float = 1.0

    def mean_f(self, f: Numeric, numbers: Numeric) -> Numeric:
        return self.over_mean * super().mean_f(f, numbers)


def with_total_f(ranges: AgeRanges, selectivity: Floats) -> AgeRanges:
    """A fit at length reports its fleets' total F. At one selectivity, that follows the mean."""
    return _TotalF(**vars(ranges), over_mean=1 / selectivity.mean())


def yearly_schedule(f: Floats, biology: Biology, ranges: AgeRanges) -> Schedule:
    """Each year's selectivity averages 1 at the ages of mean F. An unknown maturity is zero."""
    known = {name: np.where(np.isnan(one), 0.0, one) for name, one in vars(biology).items()}
    return Schedule(f / f[:, ranges.fbar].mean(axis=1, keepdims=True), **known)


def stock_totals(
    numbers: Numeric, f: Numeric, biology: Biology | Schedule, ranges: AgeRanges
) -> dict[str, Numeric]:
    """Sums over ages, in tonnes, and mean F."""
    biomass = numbers * biology.stock_weights
    before = biology.f_before_spawning * f + biology.m_before_spawning * biology.natural_mortality
    return {
        "biomass": _summed(numbers, biology.stock_weights),
        "exploitable_biomass": _summed(biomass, ranges.exploitable),
        "ssb": _summed(survivors(biomass, before), biology.maturity),
        "fbar": ranges.mean_f(f, numbers),
    }


def total_catch(numbers: Numeric, f: Numeric, biology: Biology | Schedule) -> Numeric:
    """In tonnes."""
    caught = catch_at_age(numbers, f, f + biology.natural_mortality)
    return _summed(caught, biology.catch_weights)


def _summed(values: Numeric, weights: Numeric) -> Numeric:
    """Over ages. A matrix product is several times faster, where one row of weights serves all."""
    return values @ (1.0 * weights) if weights.ndim == 1 else (values * weights).sum(axis=-1)
