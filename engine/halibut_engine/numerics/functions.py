"""Functions of arrays or expressions that NumPy lacks. This loads no large library."""

import numpy as np

from halibut_engine.basics.arrays import Numeric


def mean_decay(rate: Numeric) -> Numeric:
    """The mean of exp(-rate t) for t from 0 to 1."""
    if hasattr(rate, "mean_decay"):
        return rate.mean_decay()
    rate = rate + 1e-300
    return -np.expm1(-rate) / rate
