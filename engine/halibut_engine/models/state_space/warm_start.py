"""Start values from an earlier fit, which may have had other years, surveys or settings."""

import re

import numpy as np
from scipy.special import logit

from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.likelihood import StateSpace
from halibut_engine.result import Result


def start_from(earlier: Result, model: StateSpace, inputs: Inputs) -> None:
    """What the earlier fit lacks keeps its usual start; a new year takes the nearest one's."""
    variables, x = model.variables, model.variables.start()
    fleets, by_fleet = model.states.fleets, earlier.tables.get("fleet_at_age")
    known_states = [(earlier.tables["n"], "n", model.states.log_n)]
    if not fleets[1:]:
        known_states.append((earlier.tables["f"], "f", model.states.log_f))
    for fleet in fleets:
        if by_fleet is not None and len(table := by_fleet[by_fleet["fleet"] == fleet.name]):
            known_states.append((table, "f", fleet.log_f))
    for table, name, states in known_states:
        years, ages = np.unique(table["year"]), np.unique(table["age"])
        known = table[name].to_numpy(float).reshape(len(years), len(ages))
        rows = np.clip(np.array(inputs.years) - years[0], 0, len(years) - 1)
        columns = np.clip(np.array(inputs.ages) - ages[0], 0, len(ages) - 1)
        values = known[np.ix_(rows, columns)]
        variables.put(x, states, np.log(np.where(values > 0, values, np.nan)))
    if model.logit_shares and (table := earlier.tables.get("area_shares")) is not None:
        area, states = next(iter(model.logit_shares.items()))
        shares = table[table["area"] == area].pivot(index="year", columns="age", values="share")
        shares = shares.reindex(index=inputs.years[-len(states) :], columns=inputs.ages)
        variables.put(x, states, logit(shares.to_numpy(float)))

    table = earlier.tables["parameters"]
    links = dict(zip(map(lasting_name, table["parameter"]), table["link_estimate"], strict=True))
    variables.start_at(
        x, {one.name: links.get(lasting_name(one.name), np.nan) for one in variables.free}
    )


def lasting_name(name: str) -> str:
    """A q's name without the end of its period, which moves with the last year."""
    return re.sub(r"(?<=:\d{4})-\d{4}(?=:|$)", "", name)
