"""Maximum marginal likelihood from start values to verdict."""

from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.arrays import Floats
from halibut_engine.monitor import Monitor
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.optimiser import Optimum, difference_hessian, minimise
from halibut_engine.numerics.verdict import Verdict, judge


@dataclass(frozen=True)
class Estimate:
    optimum: Optimum
    verdict: Verdict
    x: Floats  # every variable


def estimate(laplace: Laplace, most_iterations: int, monitor: Monitor) -> Estimate:
    """Leaves `laplace` evaluated at the optimum."""
    parameters = list(laplace.variables.free.values())
    start, low, high = np.array([(one.start, one.low, one.high) for one in parameters]).T
    optimum = minimise(laplace, start, (low, high), most_iterations, monitor=monitor.part(0, 0.55))
    hessian = difference_hessian(laplace, optimum, monitor.part(0.55, 1))
    assert laplace.mode is not None
    return Estimate(optimum, judge(parameters, optimum, hessian), laplace.mode.x)
