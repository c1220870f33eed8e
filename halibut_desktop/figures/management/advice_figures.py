"""Each body's own figures, from a forecast under its framework."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from halibut_desktop.figures import reference_lines
from halibut_desktop.figures.description import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    RED,
    YEARS,
    Axis,
    Figure,
    Guide,
    Layer,
    Line,
    Mark,
    Panel,
    Points,
    shown,
)
from halibut_desktop.figures.models.estimates import estimate_line
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.formats.exporting.advice_tables import past_values
from halibut_engine.formats.exporting.catch_options import biomass_column
from halibut_engine.management.rules.advice_rules import LEAF, dfo_f, ices_f, leaf_f
from halibut_engine.management.rules.reference_points import DFO, ICES, NAFO, ROLES, points_of
from halibut_engine.management.rules.status import BIOMASS_NAMES, zone_names

_YELLOW, _PROJECTED = "#E6C700", (BLUE, PALETTE[3], PALETTE[7])


def guides(result: Result, column: str) -> list[Guide]:
    """The points of the body's rule that belong on a plot of this column."""
    if (roles := ROLES.get(result.settings.get("framework", ""))) is None:
        return []
    keys = {
        biomass_column(result): {roles.limit, roles.trigger},
        "fbar": {roles.target_f, roles.most_f},
    }
    points = points_of(result.settings)
    return reference_lines.guides(points[key] for key in keys.get(column, ()))


def four_panels(result: Result) -> Figure:
    """DFO's standard figure."""
    past, column = result.tables["history"], biomass_column(result)
    years, fished = numbers(past, "year"), past.dropna(subset="fbar")
    catch: list[Layer] = [Line(numbers(fished, "year"), _catch(fished), INK, "Catch")]
    if tacs := past_values(result, "past_tacs"):
        x, y = np.array(list(tacs.items()), float).T
        marks = [Mark(f"TAC for {year}: {shown(tac)} t") for year, tac in tacs.items()]
        catch.append(Points(x, y, ORANGE, "TAC", "square", marks=marks))
    m = Line(years, numbers(past, "natural_mortality"), GREY, "M", width=1.5)
    name = BIOMASS_NAMES[column]
    panels: dict[str, tuple[str, list[Layer]]] = {
        "(A) Catch": ("tonnes", catch),
        f"(B) {name}": ("tonnes", [estimate_line(past, column, BLUE, ""), *guides(result, column)]),
        "(C) Mortality": (
            "per year",
            [estimate_line(fished, "fbar", BLUE, "F"), m, *guides(result, "fbar")],
        ),
        "(D) Recruitment": ("thousands", [estimate_line(past, "recruitment", BLUE, "")]),
    }
    return Figure(
        [
            Panel(title, YEARS, Axis(unit, from_zero=True), layers)
            for title, (unit, layers) in panels.items()
        ],
        "Catch and TAC; biomass with the LRP and USR; F with the removal reference and M; "
        "and recruitment.",
    )


def _catch(rows: pd.DataFrame) -> np.ndarray:
    """As reported, or else as the model has it."""
    return rows["landings"].fillna(rows["catch"]).to_numpy(float)


def rule_plot(result: Result) -> Figure:
    """F against biomass, over the zones. For NAFO this is the leaf plot."""
    framework, points = result.settings["framework"], points_of(result.settings)
    limit, trigger, _, most = (points[key].value for key in ROLES[framework])
    column, past = biomass_column(result), result.tables["history"].dropna(subset="fbar")
    last, futures = past.tail(1), _futures(result, column)
    right = 1.06 * np.nanmax(
        [1.3 * trigger, past[column].max(), last[f"{column}_high"].max()]
        + [one.x.max() for one in futures]
    )
    top = 1.08 * np.nanmax([1.2 * most, past["fbar"].max(), last["fbar_high"].max()])
    edges = (0.0, limit, trigger, right)
    layers: list[Layer] = [
        _area(np.array(edges[at : at + 2]), np.zeros(2), np.full(2, top), colour, name)
        for at, (name, colour) in enumerate(
            zip(zone_names(framework), (RED, _YELLOW, GREEN), strict=True)
        )
    ]
    layers += _rule(result, np.r_[0, np.linspace(limit, trigger, 60), right])
    across = np.array([0.0, right])
    if framework == NAFO:
        layers += [
            Line(across, np.full(2, points[key].value), INK, points[key].name, width=1, dashed=dash)
            for key, dash in (("flim", False), ("ftarget", True))
        ]
    x, y = numbers(past, column), numbers(past, "fbar")
    marks = [
        Mark(f"{year}: {shown(biomass)} t, F {shown(f)}")
        for year, biomass, f in zip(past["year"], x, y, strict=True)
    ]
    bar = np.r_[numbers(last, f"{column}_low"), numbers(last, f"{column}_high")]
    first_year, last_year = (str(past["year"].iloc[at]) for at in (0, -1))
    ends = numbers(last, "fbar_low"), numbers(last, "fbar_high")
    layers += [
        Line(x, y, GREY, width=1, name="Assessment"),
        Points(x, y, GREY, marks=marks, size=4),
        Line(bar, np.repeat(y[-1], 2), INK, width=1, name="95% interval"),
        Points(x[:1], y[:1], INK, first_year, "square", marks=marks[:1], size=8),
        Points(x[-1:], y[-1:], INK, last_year, "circle", *ends, marks=marks[-1:], size=9),
        *futures,
    ]
    panel = Panel(
        f"{framework.upper()} rule and zones",
        Axis(f"{BIOMASS_NAMES[column]} (t)", limits=(0, right)),
        Axis("F (per year)", limits=(0, top)),
        layers,
    )
    caption = (
        f"The zones part at {points[ROLES[framework].limit]} and "
        f"{points[ROLES[framework].trigger]}. The grey path is the assessment, with 95% intervals "
        f"on {last_year}, and the forecast continues it."
    )
    return Figure([panel], caption, 1, least_height=380)


def _area(x: np.ndarray, low: np.ndarray, high: np.ndarray, colour: str, name: str) -> Line:
    label = name[0].upper() + name[1:]
    return Line(x, low, colour, "", low, high, label, 0.1, name=label, is_interval=False)


def _rule(result: Result, biomass: np.ndarray) -> list[Line]:
    framework, points = result.settings["framework"], points_of(result.settings)
    limit, trigger, f, _ = (points[key].value for key in ROLES[framework])

    def line(rule: Callable[[float], float]) -> Line:
        return Line(biomass, np.array([*map(rule, biomass)]), INK, "Rule")

    if framework == ICES:
        return [line(lambda b: ices_f(b, f, trigger))]
    if framework == DFO:
        return [line(lambda b: dfo_f(b, f, limit, trigger, result.settings["critical_f"]))]
    high, middle, low = (
        line(partial(leaf_f, ftarget=f, limit=limit, trigger=trigger, curve=one)) for one in LEAF
    )
    return [replace(middle, label="Leaf", low=low.y, high=high.y, band_label="", is_interval=False)]


def _futures(result: Result, column: str) -> list[Line]:
    """The advice, and for NAFO the next two options."""
    rows, past = result.tables["forecast"], result.tables["history"]
    rows = pd.concat([past.dropna(subset="fbar").tail(1), rows.dropna(subset="fbar")])
    names = result.tables["catch_options"]["option"]
    lines = []
    for name, colour in zip(
        names[: 3 if result.settings["framework"] == NAFO else 1], _PROJECTED, strict=False
    ):
        own = rows[rows["option"].isna() | (rows["option"] == name)]
        lines.append(Line(numbers(own, column), numbers(own, "fbar"), colour, name))
    return lines
