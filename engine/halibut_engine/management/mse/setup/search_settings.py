"""The settings of tuning, and of the grid of trade-offs."""

import math
from dataclasses import dataclass, replace
from itertools import product

from halibut_engine.management.performance.statistic_settings import STATISTIC
from halibut_engine.settings.conditions import when_given
from halibut_engine.settings.declaring import Setting, declared, setting
from halibut_engine.settings.kinds import Choice, Kind, Number, Several

# The control parameters, each with the range that is searched unless another is given.
RANGES = {
    "mu": (0.9, 1.1),
    "gamma": (0.0, 0.6),
    "alpha": (0.6, 1.4),
    "lambda_up": (0.0, 4.0),
    "lambda_down": (0.0, 4.0),
    "slope_target": (-0.05, 0.05),
    "most_up": (0.05, 0.25),
    "most_down": (0.05, 0.25),
    "catch": (0.0, 2.0),
    "f": (0.0, 1.0),
    "f_target": (0.4, 1.6),
    "b_trigger": (0.4, 1.2),
    "b_closure": (0.0, 0.4),
    **dict.fromkeys(("harvest_f", "fmsy", "ftarget", "removal_reference"), (0.25, 2.0)),
    **dict.fromkeys(("btrigger", "usr", "blim", "lrp"), (0.5, 2.0)),
    "critical_f": (0.0, 0.5),
}
# The ranges of these are multiples of one of the procedure's own values.
MULTIPLES = {
    key: key
    for key in (
        *("catch", "harvest_f", "fmsy", "ftarget", "removal_reference"),
        *("btrigger", "usr", "blim", "lrp"),
    )
} | {"critical_f": "removal_reference"}
GRID_STEPS = 5
TUNE, GRID, PROCEDURE, OPERATING_MODEL = "tune.", "grid.", "procedure.", "om."
_PARAMETER, _ANY = Choice(tuple(RANGES)), Number(-1e10, 1e10)
_TUNED = when_given("tune.parameter")
_GRIDDED = when_given("grid.first")
_AS_NAMED = "Its plain name or its formula."


@dataclass(frozen=True)
class Tuning:
    parameter: str = setting(
        "Tune", _PARAMETER, "The run finds its value first, and then uses it.", blank="off"
    )
    procedure: str = setting(
        "Of procedure", Kind(), "By default, the first.", _TUNED, refers_to=PROCEDURE
    )
    statistic: str = setting("So that", Kind(), _AS_NAMED, _TUNED, refers_to=STATISTIC)
    target: float = setting("Equals", _ANY, "The statistic's target.", _TUNED)
    om: str = setting(
        "Under",
        Kind(),
        "An operating model. By default, the first.",
        _TUNED,
        refers_to=OPERATING_MODEL,
    )
    low: float = setting("Search from", _ANY, "The parameter's lowest value.", _TUNED)
    high: float = setting("Search to", _ANY, "The parameter's highest value.", _TUNED)


@dataclass(frozen=True)
class Grid:
    first: str = setting(
        "First parameter", _PARAMETER, "Every pair of the values below is tried.", blank="off"
    )
    first_values: tuple[float, ...] = setting(
        "First values", Several(_ANY), "With commas.", _GRIDDED
    )
    second: str = setting("Second parameter", _PARAMETER, "Another of the same rule.", blank="off")
    second_values: tuple[float, ...] = setting(
        "Second values", Several(_ANY), "With commas.", _GRIDDED
    )
    procedure: str = setting(
        "Of procedure", Kind(), "By default, the first.", _GRIDDED, refers_to=PROCEDURE
    )
    om: str = setting(
        "Under",
        Kind(),
        "An operating model. By default, the first.",
        _GRIDDED,
        refers_to=OPERATING_MODEL,
    )
    risk: str = setting(
        "Risk", Kind(), f"Any statistic. {_AS_NAMED}", _GRIDDED, refers_to=STATISTIC
    )
    catch: str | None = setting(
        "Yield",
        Kind(),
        f"Any statistic. {_AS_NAMED}",
        _GRIDDED,
        blank="the mean catch",
        refers_to=STATISTIC,
    )
    variation: str | None = setting(
        "Stability",
        Kind(),
        f"Any statistic. {_AS_NAMED}",
        _GRIDDED,
        blank="the catch's variation",
        refers_to=STATISTIC,
    )

    @property
    def points(self) -> list[dict[str, float]]:
        unknown = (math.nan,) * GRID_STEPS  # values around a proxy, until that is found
        pairs = product(self.first_values or unknown, self.second_values or unknown)
        return [{self.first: one, self.second: other} for one, other in pairs]


def describe(procedures: tuple[str, ...], operating_models: tuple[str, ...]) -> list[Setting]:
    choices = {PROCEDURE: Choice(procedures), OPERATING_MODEL: Choice(operating_models)}
    return [
        replace(one, kind=choices.get(one.refers_to, one.kind))
        for one in declared(Tuning, TUNE, "Tuning") + declared(Grid, GRID, "Trade-off grid")
    ]
