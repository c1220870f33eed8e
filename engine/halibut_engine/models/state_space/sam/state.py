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
    state = replace(state, process_sd=np.array([0.0, *sds]))
    if not values["by_fleet"]:
        return state
    fleets = {
        name: {
            column: rows[column].to_numpy(float).reshape(state.f.shape)
            for column in ("f", "catch_weights")
        }
        for name, rows in fit.tables["fleet_at_age"].groupby("fleet", sort=False)
    }
    f_by_fleet = {str(name): own["f"] for name, own in fleets.items()}
    # The fleets take the same fish, so F weighs their weights as their catches would.
    weights = np.average(
        [own["catch_weights"] for own in fleets.values()],
        0,
        np.array([*f_by_fleet.values()]) + 1e-300,
    )
    return replace(
        state, f_by_fleet=f_by_fleet, biology=replace(state.biology, catch_weights=weights)
    )
