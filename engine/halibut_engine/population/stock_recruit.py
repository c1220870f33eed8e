"""Stock-recruitment curves."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from halibut_engine.basics.arrays import Floats


class Shape(IntEnum):
    MEAN = 0
    HOCKEY_STICK = 1
    BEVERTON_HOLT = 2


@dataclass(frozen=True)
class Recruitment:
    """Median recruits are `most` times 1, min(1, SSB / bend) or SSB / (SSB + bend)."""

    shape: Shape
    most: float
    bend: float = 0.0

    def at(self, ssb: Floats) -> Floats:
        if self.shape is Shape.MEAN:
            return np.full(ssb.shape, self.most)
        is_smooth = self.shape is Shape.BEVERTON_HOLT
        return self.most * ssb / (ssb + self.bend if is_smooth else ssb.clip(self.bend))

    def at_equilibrium(self, ssb_per_recruit: Floats) -> Floats:
        if self.shape is Shape.BEVERTON_HOLT:
            return np.maximum(0.0, self.most - self.bend / np.maximum(ssb_per_recruit, 1e-300))
        collapsed = (self.shape is Shape.HOCKEY_STICK) & (self.most * ssb_per_recruit < self.bend)
        return np.where(collapsed, 0.0, self.most)


def fitted_curve(shape: Shape, ssb: Floats, recruits: Floats) -> Recruitment:
    """By least squares in the logs. A hockey stick bends within the range of the SSB."""
    beyond = 1.0 if shape is Shape.HOCKEY_STICK else 100.0
    bends = np.geomspace(ssb.min() / beyond, ssb.max() * beyond, 1000)
    logs = np.log([recruits / Recruitment(shape, 1.0, bend).at(ssb) for bend in bends])
    best = logs.var(axis=1).argmin()
    return Recruitment(shape, float(np.exp(logs[best].mean())), float(bends[best]))


def beverton_holt(
    steepness: float, unfished_ssb_per_recruit: float, ssb: Floats, recruits: Floats
) -> Recruitment:
    """The curve of this steepness whose log residuals average zero, if there is one."""
    bend_per_most = unfished_ssb_per_recruit * (1 - steepness) / (4 * steepness)
    low, high = np.log(recruits).mean() + np.array([-1.0, 12.0])
    for _ in range(60):
        middle = (low + high) / 2
        predicted = np.exp(middle) * ssb / (ssb + np.exp(middle) * bend_per_most)
        low, high = (middle, high) if np.log(recruits / predicted).mean() > 0 else (low, middle)
    if high > np.log(recruits).mean() + 11.9:
        raise ValueError("too low to give the fit's recruits from its spawning biomass")
    return Recruitment(
        Shape.BEVERTON_HOLT, float(np.exp(high)), float(np.exp(high) * bend_per_most)
    )
