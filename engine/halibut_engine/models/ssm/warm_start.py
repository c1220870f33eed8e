"""Start values from an earlier fit, which may have had other years, surveys or settings."""

import re
from dataclasses import replace

import numpy as np
from scipy.special import logit

from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.likelihood import Likelihood
from halibut_engine.numerics.terms import ABSENT
from halibut_engine.result import Result


def start_from(earlier: Result, model: Likelihood, inputs: Inputs) -> None:
    """What the earlier fit lacks keeps its usual start; a new year takes the nearest one's."""
    variables, population = model.variables, model.population
    states = np.array(variables.random_start)
    for name, index in (("n", population.log_n), ("f", population.log_f)):
        table = earlier.tables[name]
        years, ages = np.unique(table["year"]), np.unique(table["age"])
        known = table[name].to_numpy(float).reshape(len(years), len(ages))
        rows = np.clip(np.array(inputs.years) - years[0], 0, len(years) - 1)
        columns = np.clip(np.array(inputs.ages) - ages[0], 0, len(ages) - 1)
        values = known[np.ix_(rows, columns)]
        usable = (index != ABSENT) & (index < len(states)) & (values > 0)
        states[index[usable]] = np.log(values[usable])
    if population.areas and (table := earlier.tables.get("area_shares")) is not None:
        shares = table[table["area"] == population.areas[0]]
        shares = shares[shares["year"].isin(inputs.years) & shares["age"].isin(inputs.ages)]
        index = population.logit_share[
            shares["year"] - inputs.years[0], shares["age"] - inputs.ages[0]
        ]
        states[index[index != ABSENT]] = logit(shares["share"].to_numpy()[index != ABSENT])
    variables.random_start[:] = states.tolist()

    table = earlier.tables["parameters"]
    links = dict(zip(map(lasting_name, table["parameter"]), table["link_estimate"], strict=True))
    for place, parameter in variables.free.items():
        link = links.get(lasting_name(parameter.name), np.nan)
        if np.isfinite(link):
            variables.parameters[place] = replace(parameter, start=link)


def lasting_name(name: str) -> str:
    """A q's name without the end of its period, which moves with the last year."""
    return re.sub(r"(?<=:\d{4})-\d{4}(?=:|$)", "", name)
