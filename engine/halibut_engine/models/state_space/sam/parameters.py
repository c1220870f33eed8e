"""SAM's parameters: shared between ages and fleets by key tables, and fixed or tied on request."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Ints, Numeric
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted, spans, suggestion
from halibut_engine.models.common.tables import parameter_row
from halibut_engine.models.state_space.likelihood import LOG_SD_BOUNDS
from halibut_engine.models.state_space.sam.kinds import Held
from halibut_engine.numerics.estimation import Estimate
from halibut_engine.numerics.parameters import Parameter
from halibut_engine.numerics.variables import Variables
from halibut_engine.result import Remarks


class Row(NamedTuple):
    """Of a key table."""

    name: str  # such as "q:IBTS"
    label: str  # such as "q of IBTS"
    keys: Ints
    ages: Sequence[int] | None


class Keyed(dict[int, tuple[Parameter, Numeric]]):
    """The parameters of one key table."""

    def at(self, keys: Ints) -> Numeric:
        """On their link scale, and zero at -1."""
        distinct, cells = np.unique(keys, return_inverse=True)
        links = [self[key][1] if key in self else 0.0 for key in distinct.tolist()]
        return np.stack(links)[cells.reshape(np.shape(keys))]


class Parameters:
    """Each has our name and SAM's, such as logFpar.0, and is estimated on SAM's scale."""

    def __init__(self, variables: Variables, held: Sequence[Held] | None) -> None:
        self.variables, self._held = variables, held or ()
        self._links: dict[str, Numeric] = {}
        self.sam_names: dict[str, str] = {}
        self._tied: list[
            tuple[Parameter, str]
        ] = []  # each with the name of the one that it follows
        self._counts: dict[str, int] = {}

    def add(self, vector: str, parameter: Parameter, key: int | None = None) -> Numeric:
        """Without a `key`, it is the next of SAM's `vector`."""
        key = self._counts.get(vector, 0) if key is None else key
        self._counts[vector], sam_name = key + 1, f"{vector}.{key}"
        names = self._tied_to({parameter.name, sam_name})
        link = next((self._links[name] for name in sorted(names) if name in self._links), None)
        if link is None:
            for name, value in self._held:
                if name in names and not isinstance(value, str):
                    parameter = replace(parameter, start=_link(parameter, name, value), fixed=True)
            link = self.variables.parameter(parameter)
        else:
            self._tied.append(
                (parameter, next(one for one in self.sam_names if self._links[one] is link))
            )
        self.sam_names[parameter.name] = sam_name
        self._links[parameter.name] = self._links[sam_name] = link
        return link

    def _tied_to(self, names: set[str]) -> set[str]:
        ties = [{one.parameter, one.at} for one in self._held if isinstance(one.at, str)]
        for _ in ties:
            names = names.union(*(pair for pair in ties if pair & names))
        return names

    def keyed(
        self, vector: str, rows: Sequence[Row], make: Callable[[int, str, str], Parameter]
    ) -> Keyed:
        """One parameter for each key in these rows. `make` is given a key, a name and a label."""
        found = Keyed()
        for key in sorted({key for row in rows for key in row.keys.tolist()} - {-1}):
            users = [
                (row, spans(np.array(row.ages)[row.keys == key].tolist()) if row.ages else "")
                for row in rows
                if key in row.keys
            ]
            first, ages = users[0]
            name = first.name + (ages and f":{ages.replace(' ', '')}")
            labels = [row.label + (ages and f", age {ages}") for row, ages in users]
            parameter = make(key, name, listed(labels, 3, " and "))
            found[key] = parameter, self.add(vector, parameter, key)
        return found

    def tell_of_unknown_names(self, remarks: Remarks) -> None:
        """A refit may lack a survey, and its parameters with it, so this is no error."""
        for name in dict.fromkeys(
            name for one in self._held for name in one if isinstance(name, str)
        ):
            if name not in self._links:
                remarks.warn(
                    f"There is no parameter {quoted(name)} to fix or tie."
                    + suggestion(name, self._links)
                )

    def report(self, estimate: Estimate, tables: dict[str, pd.DataFrame]) -> None:
        table = tables["parameters"]
        known = table.set_index("parameter")
        tied = [
            parameter_row(
                replace(own, fixed=False),
                float(estimate(self._links[other])),
                known.at[other, "link_se"],
                False,
            )
            for own, other in self._tied
        ]
        table = (
            pd.concat([table, pd.DataFrame(tied).assign(status="tied")], ignore_index=True)
            if tied
            else table
        )
        tables["parameters"] = table.assign(sam_name=table["parameter"].map(self.sam_names))


def _link(parameter: Parameter, name: str, value: float) -> float:
    if ":" not in name and name.rpartition(".")[2].isdigit():
        return value
    with np.errstate(invalid="ignore"):
        link = parameter.scale.to_link(value)
    if not abs(link) < 100:
        raise InputError(f"{parameter.label} ({name}) cannot be fixed at {value:g}.")
    return link


def sd_parameter(start: float, name: str, label: str, setting: str) -> Parameter:
    advice = f"Let more ages share that SD, in the key tables ({setting})."
    return Parameter(name, label, math.log(start), *LOG_SD_BOUNDS, advice=advice)


def around(name: str, label: str, start: float, reach: float, advice: str) -> Parameter:
    return Parameter(name, label, start, start - reach, start + reach, advice=advice)
