"""Maximum marginal likelihood, from start values to a verdict."""

from dataclasses import dataclass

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


def search(laplace: Laplace, most_iterations: int, monitor: Monitor) -> Optimum:
    parameters = laplace.variables.free.values()
    start, low, high = np.array([(one.start, one.low, one.high) for one in parameters]).T
    return minimise(laplace, start, (low, high), most_iterations, monitor)


def conclude(laplace: Laplace, optimum: Optimum, monitor: Monitor, quick: bool = False) -> Estimate:
    """Leaves `laplace` evaluated at the optimum. If `quick`, only the gradient is judged."""
    hessian = None if quick else difference_hessian(laplace, optimum, monitor)
    verdict = judge(list(laplace.variables.free.values()), optimum, hessian)
    return Estimate(optimum, verdict, laplace.accepted.x)
