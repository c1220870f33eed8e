"""Defaults and checks for tuning and the grid. While they are off, their settings are unset."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.management.mse.setup.control_points import described
from halibut_engine.management.mse.setup.procedure_kinds import (
    KINDS,
    ORDERED,
    PARAMETERS,
    own_values,
    usual_range,
)
from halibut_engine.management.mse.setup.search_settings import GRID, GRID_STEPS, TUNE
from halibut_engine.management.performance import objective_settings
from halibut_engine.management.performance.statistic_settings import LOWER
from halibut_engine.models.base import Values

_MOST_POINTS = 400


def usual_risk(values: Values) -> str:
    """The paper's, or else the first statistic that should be low, for choice with a criterion."""
    known, rows = objective_settings.formulas(values), objective_settings.rows(values)
    usual = f"P(B{values['last_year']}<{values['near_target']:g}BMSY)"
    first = min(
        rows, key=lambda name: (rows[name].direction != LOWER, rows[name].criterion is None)
    )
    return usual if usual in known.values() else known[first]


def usual_goal(values: Values, statistic: str | None = None) -> tuple[str, float | None]:
    """A statistic to tune to, and its target: 1 for the final B/BMSY, or else its criterion."""
    known, usual = objective_settings.formulas(values), f"B{values['last_year']}/BMSY"
    targets = {known[name]: row.criterion for name, row in objective_settings.rows(values).items()}
    statistic = statistic or (usual if usual in targets else usual_risk(values))
    return statistic, 1.0 if statistic == usual else targets[statistic]


def complete(values: dict[str, Any]) -> None:
    for prefix, switches, finish in (
        (TUNE, ["parameter"], _complete_tuning),
        (GRID, ["first", "second"], _complete_grid),
    ):
        if any(values.get(prefix + key) for key in switches):
            values.setdefault(prefix + "om", values["operating_models"][0])
            finish(values, values.setdefault(prefix + "procedure", values["procedures"][0]))
        else:
            values.update({key: None for key in values if key.startswith(prefix)})


def _complete_tuning(values: dict[str, Any], procedure: str) -> None:
    parameter = values["tune.parameter"]
    own = own_values(values, procedure)
    _check_control(procedure, own, parameter)
    named = values.get("tune.statistic") and objective_settings.formula_of(values, "tune.statistic")
    values["tune.statistic"], target = usual_goal(values, named)
    if values.setdefault("tune.target", target) is None:
        raise InputError(f"Tuning needs a target for {values['tune.statistic']} (tune.target).")
    given = values.get("tune.low"), values.get("tune.high")
    values["tune.low"], values["tune.high"] = searched_range(own, parameter, *given)


def searched_range(
    own: Values, parameter: str, low: float | None, high: float | None
) -> tuple[float | None, float | None]:
    """An end stays None while it depends on a proxy that is yet to be found."""
    if usual := usual_range(own, parameter):
        low, high = usual[0] if low is None else low, usual[1] if high is None else high
    if low is not None and high is not None:
        if low >= high:
            raise InputError(f"Tuning: tune.low ({low:g}) must be below tune.high ({high:g}).")
        _check_values(own, {parameter: (low, high)}, "Tuning")
    return low, high


def _complete_grid(values: dict[str, Any], procedure: str) -> None:
    if len({values.get("grid.first"), values.get("grid.second")} - {None}) < 2:
        raise InputError("The grid needs two different parameters (grid.first and grid.second).")
    own, keys = own_values(values, procedure), ("grid.first", "grid.second")
    for key in keys:
        _check_control(procedure, own, values[key])
    tried = tried_values(own, {values[key]: values.get(f"{key}_values") for key in keys})
    values |= {f"{key}_values": tried[values[key]] or None for key in keys}
    values.setdefault("grid.risk", usual_risk(values))
    for key in values.keys() & {"grid.risk", "grid.catch", "grid.variation"}:
        values[key] = objective_settings.formula_of(values, key)


def tried_values(
    own: Values, given: dict[str, tuple[float, ...] | None]
) -> dict[str, tuple[float, ...]]:
    """Of a grid's two parameters. They stay empty while they depend on a proxy."""
    tried = {
        key: tuple(sorted(set(one or _usual_values(own, key, given)))) for key, one in given.items()
    }
    if (count := np.prod([len(one) for one in tried.values()])) > _MOST_POINTS:
        raise InputError(f"The grid has {count:,} points, and may have at most {_MOST_POINTS}.")
    _check_values(own, tried, "The grid")
    return tried


def _usual_values(own: Values, parameter: str, gridded: Iterable[str]) -> list[float]:
    if (ends := usual_range(own, parameter)) is None:
        return []
    low, high = ends
    for lower, upper in ORDERED.get(own["rule"], ()):
        below, above = usual_range(own, lower), usual_range(own, upper)
        if {lower, upper} == set(gridded) and below and above and below[1] > above[0]:
            between = (own[lower] + own[upper]) / 2  # so that no pair is out of order
            low, high = (low, between) if parameter == lower else (between, high)
    steps = np.linspace(low, high, GRID_STEPS).round(9)
    return [min(max(float(f"{step:.6g}"), low), high) for step in steps]


def _check_control(procedure: str, own: Values, parameter: str) -> None:
    controls = KINDS[own["rule"]].controls
    if parameter not in controls:
        raise InputError(
            f"Procedure {procedure} has the {own['rule']} rule, on which {parameter} has no "
            f"effect. Choose from: {', '.join(controls)}."
        )


def _check_values(own: Values, tried: dict[str, tuple[float, ...]], who: str) -> None:
    for parameter, values in tried.items():
        for value in values:
            try:
                PARAMETERS[parameter].read(value)
            except InputError as error:
                raise InputError(f"{who}: {error}") from None
    for pair in ORDERED.get(own["rule"], ()):
        lows, highs = (tried.get(key, () if own[key] is None else [own[key]]) for key in pair)
        if lows and highs and max(lows) > min(highs):
            raise InputError(f"{who} would put {described(pair[0])} above {described(pair[1])}.")
