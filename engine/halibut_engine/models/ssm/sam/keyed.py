"""Parameters that a key table shares between ages, fleets and years."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from halibut_engine.arrays import Ints
from halibut_engine.models.ssm.parameters import LARGEST_SD, SMALLEST_SD
from halibut_engine.numerics.terms import ABSENT
from halibut_engine.numerics.variables import Parameter, Variables
from halibut_engine.wording import listed, spans

# The name and the label of a row of a key table, such as ("q:IBTS", "q of IBTS").
Owner = tuple[str, str]


def add_keyed(
    variables: Variables,
    rows: Mapping[Owner, tuple[ArrayLike, ArrayLike | None]],
    make: Callable[[int, str, str], Parameter],
) -> list[Ints]:
    """One parameter for each key in these rows, each a pair of keys and their ages.

    `make` is given a key, a name and a label. Returns each row's parameters, ABSENT at -1.
    """
    keys = [np.asarray(own) for own, _ in rows.values()]
    found = [np.full(len(own), ABSENT) for own in keys]
    for key in sorted({key for own in keys for key in own.tolist()} - {-1}):
        users = [
            (name, label, "" if ages is None else spans(np.asarray(ages)[own == key].tolist()))
            for ((name, label), (_, ages)), own in zip(rows.items(), keys, strict=True)
            if key in own
        ]
        name, _, ages = users[0]
        labels = [label + (ages and f", age {ages}") for _, label, ages in users]
        index = variables.add_parameter(
            make(key, name + (ages and f":{ages.replace(' ', '')}"), listed(labels, 3, " and "))
        )
        for own, parameters in zip(keys, found, strict=True):
            parameters[own == key] = index
    return found


def sd_parameter(start: float, name: str, label: str, setting: str) -> Parameter:
    bounds = math.log(SMALLEST_SD), math.log(LARGEST_SD)
    advice = f"Let more ages share that SD, in the key tables ({setting})."
    return Parameter(name, label, math.log(start), *bounds, advice=advice)
