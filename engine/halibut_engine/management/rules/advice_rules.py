"""The F that ICES's, NAFO's and DFO's rules give at a biomass."""

from halibut_engine.basics.arrays import Numeric
from halibut_engine.management.rules.model_rule import hockey_stick

# The share of the way from Blim to Btrigger at which each curve gives half of Ftarget.
LEAF = {"upper edge": 0.25, "middle": 0.5, "lower edge": 0.75}
CUT_F, _ = BELOW_BLIM = ("cut F", "keep the rule's F")


def ices_f(ssb: Numeric, f: float, trigger: float) -> Numeric:
    return f * hockey_stick(ssb, 0.0, trigger)


def leaf_f(biomass: Numeric, ftarget: float, limit: float, trigger: float, curve: str) -> Numeric:
    x, half = hockey_stick(biomass, limit, trigger), LEAF[curve]
    return ftarget * x * (1 - half) / (x * (1 - half) + half * (1 - x))


def dfo_f(biomass: Numeric, f: float, lrp: float, usr: float, critical_f: float = 0.0) -> Numeric:
    return critical_f + (f - critical_f) * hockey_stick(biomass, lrp, usr)
