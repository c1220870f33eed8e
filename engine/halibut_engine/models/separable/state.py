"""The `StockState` of a separable model's fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.models.base import Context, Values
from halibut_engine.models.common.at_age.state import at_age, stock_state, without_process
from halibut_engine.population.state import StockState
from halibut_engine.result import Result


@dataclass(frozen=True)
class LognormalCatch:
    sd: Floats  # (ages,)

    def sampled(
        self, caught: Floats, weights: Floats, stream: Callable[[str], "np.random.Generator"]
    ) -> tuple[Floats, Floats]:
        seen = caught * np.exp(self.sd * stream("catch").standard_normal(caught.shape))
        return seen, (seen * weights).sum(axis=1)


def separable_state(context: Context, values: Values, fit: Result) -> StockState:
    state = stock_state(context, values, fit)
    state = replace(state, accumulates=state.accumulates and values.get("plus_accumulates", True))
    if "catch" not in fit.tables:
        return without_process(state, "No catch at age is fitted, so it is simulated exactly.")
    observed, predicted = (
        at_age(fit, "catch", f"{name}_proportion") for name in ("observed", "predicted")
    )
    seen = (observed > 0) & (predicted > 0)
    logs = np.log(np.divide(observed, predicted, out=np.ones(seen.shape), where=seen))
    errors = LognormalCatch(np.sqrt((logs**2).sum(axis=0) / seen.sum(axis=0).clip(1)))
    said = "The catch at age is simulated with lognormal errors the size of each age's residuals."
    return replace(without_process(state, said), catch_errors=errors)
