"""A hockey-stick rule on an assessment's estimates, and the forecast that makes it a TAC."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.population.reference_points import AgeRanges, Schedule


def hockey_stick(b_ratio: float, closure: float, trigger: float) -> float:
    """The share of the target F that applies at this B / BMSY (the manual's eq. 4)."""
    if b_ratio >= trigger:
        return 1.0
    return 0.0 if b_ratio <= closure else (b_ratio - closure) / (trigger - closure)


def limited(tac: float, before: float, most_down: float, most_up: float) -> float:
    """No share of a closed fishery's TAC could reopen it, so there the limits do not apply."""
    return min(max(tac, before * (1 - most_down)), before * (1 + most_up)) if before > 0 else tac


@dataclass(frozen=True)
class ShortForecast:
    """With no errors, and constant recruits. F is a multiple of the selectivity."""

    usual: Schedule
    ranges: AgeRanges
    recruits: float

    def next_year(self, numbers: Floats, z: Floats) -> Floats:
        alive = numbers * np.exp(-z)
        older = np.append(self.recruits, alive[:-1])
        older[-1] += alive[-1] * self.ranges.plus
        return older

    def z(self, f: float) -> Floats:
        return np.maximum(f * self.usual.selectivity + self.usual.natural_mortality, 1e-9)

    def catch(self, numbers: Floats, f: float) -> float:
        z = self.z(f)
        caught = numbers * f * self.usual.selectivity / z * -np.expm1(-z)
        return float(caught @ self.usual.catch_weights)

    def f_for(self, numbers: Floats, catch: float, most_f: float) -> float:
        from scipy.optimize import brentq

        if self.catch(numbers, most_f) <= catch:
            return most_f
        return float(brentq(lambda f: self.catch(numbers, f) - catch, 0, most_f, xtol=1e-10))


def biomass_of(kind: str, numbers: Floats, f: Floats, year: Schedule, ranges: AgeRanges) -> float:
    """`f` is at age. It matters only to the SSB, and only if fishing comes before spawning."""
    biomass = numbers * year.stock_weights
    if kind == "ssb":
        before = year.f_before_spawning * f + year.m_before_spawning * year.natural_mortality
        return float(biomass * np.exp(-before) @ year.maturity)
    return float(biomass.sum() if kind == "biomass" else biomass @ ranges.exploitable)
