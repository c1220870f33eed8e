"""Stock-recruitment curves. `slope` is the recruits per tonne of the smallest spawning stock."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from halibut_engine.basics.arrays import Floats, Numeric


def beverton_holt(ssb: Numeric, slope: Numeric, crowding: Numeric) -> Numeric:
    return slope * ssb / (1 + crowding * ssb)


def ricker(ssb: Numeric, slope: Numeric, crowding: Numeric) -> Numeric:
    return slope * ssb * np.exp(-crowding * ssb)


def hockey_stick(ssb: Numeric, slope: Numeric, bend: Numeric) -> Numeric:
    return slope * np.minimum(ssb, bend)


class Shape(IntEnum):
    MEAN = 0
    HOCKEY_STICK = 1
    BEVERTON_HOLT = 2
    RICKER = 3


RECRUITMENTS = ("mean", "hockey stick", "Beverton-Holt")  # as settings name the first Shapes


@dataclass(frozen=True)
class Recruitment:
    """A curve that rises to `most`. It gets there, or Beverton-Holt's half way, at SSB `bend`.

    Ricker's falls again beyond it.
    """

    shape: Shape
    most: Numeric
    bend: Numeric = 0.0

    def at(self, ssb: Floats) -> Floats:
        if self.shape is Shape.MEAN or not np.any(self.bend):
            return np.full(ssb.shape, self.most)
        if self.shape is Shape.HOCKEY_STICK:
            return hockey_stick(ssb, self.most / self.bend, self.bend)
        if self.shape is Shape.RICKER:
            return ricker(ssb, np.e * self.most / self.bend, 1 / self.bend)
        return beverton_holt(ssb, self.most / self.bend, 1 / self.bend)

    def at_equilibrium(self, ssb_per_recruit: Floats) -> Floats:
        if self.shape is Shape.BEVERTON_HOLT:
            return np.maximum(0.0, self.most - self.bend / np.maximum(ssb_per_recruit, 1e-300))
        if self.shape is Shape.RICKER:
            each = np.maximum(ssb_per_recruit, 1e-300)
            return np.maximum(0.0, 1 + np.log(self.most * each / self.bend)) * self.bend / each
        collapsed = (self.shape is Shape.HOCKEY_STICK) & (self.most * ssb_per_recruit < self.bend)
        return np.where(collapsed, 0.0, self.most)


def fitted_curve(shape: Shape, ssb: Floats, recruits: Floats) -> Recruitment:
    """By least squares in the logs. A hockey stick bends within the range of the SSB."""
    beyond = 1.0 if shape is Shape.HOCKEY_STICK else 100.0
    least = ssb.max() / 100 if shape is Shape.RICKER else ssb.min() / beyond
    bends = np.geomspace(least, ssb.max() * beyond, 1000)
    logs = np.log([recruits / Recruitment(shape, 1.0, bend).at(ssb) for bend in bends])
    best = logs.var(axis=1).argmin()
    return Recruitment(shape, float(np.exp(logs[best].mean())), float(bends[best]))


def with_steepness(steepness: float, recruits: Numeric, ssb: Numeric) -> Recruitment:
    """Beverton-Holt's curve through the recruits and SSB of the unfished stock."""
    most, bend = 4 * steepness * recruits, (1 - steepness) * ssb
    return Recruitment(Shape.BEVERTON_HOLT, most / (5 * steepness - 1), bend / (5 * steepness - 1))


def fitted_with_steepness(
    steepness: float, unfished_ssb_per_recruit: float, ssb: Floats, recruits: Floats
) -> Recruitment:
    """Beverton-Holt's curve of this steepness whose log residuals average zero, if there is one."""
    from scipy.optimize import brentq

    bend_per_most = unfished_ssb_per_recruit * (1 - steepness) / (4 * steepness)

    def curve(log_most: float) -> Recruitment:
        most = float(np.exp(log_most))
        return Recruitment(Shape.BEVERTON_HOLT, most, most * bend_per_most)

    def residual(log_most: float) -> float:
        return float(np.log(recruits / curve(log_most).at(ssb)).mean())

    low, high = np.log(recruits).mean() + np.array([-1.0, 11.9])
    if residual(high) > 0:
        raise ValueError("too low to give the fit's recruits from its spawning biomass")
    return curve(brentq(residual, low, high, xtol=1e-14))
