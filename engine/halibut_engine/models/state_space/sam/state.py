"""The `StockState` of a SAM fit."""

from dataclasses import replace

import numpy as np

from halibut_engine.basics.wording import spans
from halibut_engine.models.base import Context, Values
from halibut_engine.models.common.at_age.state import stock_state
from halibut_engine.population.state import StockState
from halibut_engine.result import Result


def sam_state(context: Context, values: Values, fit: Result) -> StockState:
    state, keys = stock_state(context, values, fit), np.array(values["n_sd_keys"])
    estimates = fit.tables["parameters"].set_index("parameter")["estimate"]
    sharing = (spans(np.array(state.ages)[keys == key].tolist()) for key in keys[1:])
    sds = [estimates[f"sd_n:{ages.replace(' ', '')}"] for ages in sharing]
    return replace(state, process_sd=np.array([0.0, *sds]))
