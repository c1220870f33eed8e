"""Stock-recruitment curves. `slope` is the recruits per tonne of the smallest spawning stock."""

import numpy as np

from halibut_engine.basics.arrays import Numeric


def beverton_holt(ssb: Numeric, slope: Numeric, crowding: Numeric) -> Numeric:
    return slope * ssb / (1 + crowding * ssb)


def ricker(ssb: Numeric, slope: Numeric, crowding: Numeric) -> Numeric:
    return slope * ssb * np.exp(-crowding * ssb)
