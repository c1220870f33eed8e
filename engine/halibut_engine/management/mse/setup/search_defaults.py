"""Defaults and checks for tuning and the grid. While they are off, their settings are unset."""

from typing import Any

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.management.mse.setup import settings as keys
from halibut_engine.management.mse.setup.conditions import (
    COMBINED,
    CONSTANT_CATCH,
    CONSTANT_F,
    MODEL_BASED,
    SLOPE,
    TARGET,
)
from halibut_engine.management.mse.setup.search_settings import GRID, RANGES, TUNE
from halibut_engine.models.base import Values
from halibut_engine.settings.declaring import declared

_LIMITS = ("most_up", "most_down")
_LEVEL, _SLOPE = ("gamma", "alpha"), ("lambda_up", "lambda_down", "slope_target")
CONTROLS = {
    COMBINED: ("mu", *_LEVEL, *_SLOPE, *_LIMITS),
    TARGET: ("mu", *_LEVEL, *_LIMITS),
    SLOPE: ("mu", *_SLOPE, *_LIMITS),
    CONSTANT_CATCH: ("catch",),
    CONSTANT_F: ("f",),
    MODEL_BASED: ("f_target", "b_trigger", "b_closure", "mu", *_LIMITS),
}
PARAMETERS = {one.key: one for one in declared(keys.ModelProcedure) if one.key in RANGES}
_GRID_STEPS, _MOST_POINTS = 5, 400


def usual_range(values: Values, procedure: str, parameter: str) -> tuple[float, float]:
    def own(key: str) -> Any:
        return values[f"procedure.{procedure}.{key}"]

    low, high = RANGES[parameter]
    if parameter == "catch":
        return low, high * own("catch")
    if own("rule") != MODEL_BASED:
        return low, high
    return {
        "mu": RANGES["f_target"],  # here it does not compound from year to year
        "b_trigger": (max(low, own("b_closure")), max(high, 2 * own("b_closure"))),
        "b_closure": (low, min(high, own("b_trigger"))),
    }.get(parameter, (low, high))


def usual_values(values: Values, procedure: str, parameter: str) -> tuple[float, ...]:
    steps = np.linspace(*usual_range(values, procedure, parameter), _GRID_STEPS)
    return tuple(float(f"{step:.6g}") for step in steps.round(9))


def usual_risk(values: Values) -> str:
    return f"P(B{values['last_year']}<{values['near_target']:g}BMSY)"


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
    parameter, usual = values["tune.parameter"], f"B{values['last_year']}/BMSY"
    _check_control(values, procedure, parameter)
    if values.setdefault("tune.statistic", usual) == usual:
        values.setdefault("tune.target", 1.0)
    if "tune.target" not in values:
        raise InputError(f"Tuning needs a target for {values['tune.statistic']} (tune.target).")
    low, high = usual_range(values, procedure, parameter)
    low, high = values.setdefault("tune.low", low), values.setdefault("tune.high", high)
    if low >= high:
        raise InputError(f"Tuning: tune.low ({low:g}) must be below tune.high ({high:g}).")
    _check_values(values, procedure, {parameter: (low, high)}, "Tuning")


def _complete_grid(values: dict[str, Any], procedure: str) -> None:
    if len({values.get("grid.first"), values.get("grid.second")} - {None}) < 2:
        raise InputError("The grid needs two different parameters (grid.first and grid.second).")
    tried = {}
    for key in ("grid.first", "grid.second"):
        _check_control(values, procedure, values[key])
        given = values.get(f"{key}_values") or usual_values(values, procedure, values[key])
        tried[values[key]] = values[f"{key}_values"] = tuple(sorted(set(given)))
    if (count := np.prod([len(one) for one in tried.values()])) > _MOST_POINTS:
        raise InputError(f"The grid has {count:,} points, and may have at most {_MOST_POINTS}.")
    _check_values(values, procedure, tried, "The grid")
    values.setdefault("grid.risk", usual_risk(values))


def _check_control(values: Values, procedure: str, parameter: str) -> None:
    rule = values[f"procedure.{procedure}.rule"]
    if parameter not in CONTROLS[rule]:
        raise InputError(
            f"Procedure {procedure} has the {rule} rule, on which {parameter} has no effect. "
            f"Choose from: {', '.join(CONTROLS[rule])}."
        )


def _check_values(
    values: Values, procedure: str, tried: dict[str, tuple[float, ...]], who: str
) -> None:
    for parameter, own in tried.items():
        for value in own:
            try:
                PARAMETERS[parameter].read(value)
            except InputError as error:
                raise InputError(f"{who}: {error}") from None
    closures, triggers = (
        tried.get(key, [values[f"procedure.{procedure}.{key}"]])
        for key in ("b_closure", "b_trigger")
    )
    if tried.keys() & {"b_closure", "b_trigger"} and max(closures) > min(triggers):
        raise InputError(f"{who} would put the closure (b_closure) above the trigger (b_trigger).")
