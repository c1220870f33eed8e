"""A hockey-stick rule on an assessment's estimates, and limits on a TAC's change."""

import numpy as np

from halibut_engine.basics.arrays import Numeric


def hockey_stick(biomass: Numeric, closure: float, trigger: float) -> Numeric:
    """The share of the target F that applies at this biomass."""
    if trigger <= closure:
        return 1.0 * (biomass >= trigger)
    return np.minimum(np.maximum((biomass - closure) / (trigger - closure), 0.0), 1.0)


def limited(
    tac: Numeric, before: Numeric, most_down: float | None, most_up: float | None
) -> Numeric:
    """No share of a closed fishery's TAC could reopen it, so there the limits do not apply."""
    low = 0.0 if most_down is None else before * (1 - most_down)
    high = np.inf if most_up is None else before * (1 + most_up)
    return np.where(before > 0, np.minimum(np.maximum(tac, low), high), tac)
