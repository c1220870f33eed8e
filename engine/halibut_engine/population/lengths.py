"""Size at age, and what size limits make of it. Arrays are (sexes, ages), females first."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.population.equilibrium import Equilibrium, unfished_ssb_per_recruit
from halibut_engine.population.recruitment import with_steepness
from halibut_engine.population.totals import AgeRanges, Schedule

AT_MEAN, OVER_SPREAD = RETENTIONS = ("mean length", "spread of lengths")


@dataclass(frozen=True)
class LifeHistory:
    length: Floats  # cm
    sd_length: Floats
    weight: Floats  # tonnes
    maturity: Floats
    bins: Floats
    key: Floats  # (sexes, ages, bins)

    def share_from(self, size: float) -> Floats:
        return self.key @ (self.bins >= size).astype(float)

    def share_over(self, size: float, retention: str) -> Floats:
        """Of each age, at least this long. The spread is the normal itself, so any size counts."""
        from scipy.special import ndtr

        if retention == AT_MEAN or size <= 0:
            return (self.length >= size).astype(float)
        return ndtr((self.length - size) / self.sd_length)


def killed_share(retained: Floats, discard_mortality: Floats) -> Floats:
    """Of the fish caught, as (..., fleets, cells), from the share retained, (..., cells)."""
    return retained[..., None, :] + (1 - retained[..., None, :]) * discard_mortality[:, None]


def fleet_equilibrium(
    life: LifeHistory,
    m: Floats,
    selectivity: Floats,
    retained: Floats,
    killed: Floats,
    f: Floats,
    legal: Floats,
    recruits: float,
    steepness: float,
) -> Equilibrium:
    """`selectivity` and `killed` are (fleets, cells), and `f` gives the fleets' shares.

    `recruits` are those of the unfished stock, in thousands of both sexes.
    """
    shares, weight = (f + 1e-300) / (f + 1e-300).sum(), 1000 * life.weight.ravel()
    landed, deadly = shares @ selectivity * retained, shares @ (selectivity * killed)
    per_death = weight * landed / np.where(deadly > 0, deadly, 1.0)  # kg landed
    schedule = Schedule(deadly, m, per_death, weight, life.maturity.ravel(), 0 * m, 0 * m)
    ages = AgeRanges(True, legal, np.ones(len(m), bool), False, len(life.length))
    ssb = recruits * unfished_ssb_per_recruit(schedule, ages)
    return Equilibrium(schedule, ages, with_steepness(steepness, recruits, ssb), by_total_f=True)
