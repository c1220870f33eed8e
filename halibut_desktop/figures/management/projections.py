"""Figures of simulated futures."""

import math

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    BLUE,
    GREEN,
    INK,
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
    colour_of,
    shown,
)
from halibut_desktop.figures.listings import needs
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.formats.exporting.headings import heading, quantity
from halibut_engine.management.performance.tables import INDEX
from halibut_engine.population.totals import BIOMASSES

_HISTORY_SHOWN = 25  # years
_FANS = "Medians, with 80% and 95% of the iterations."


def names(result: Result, column: str) -> list[str]:
    return result.tables["performance"][column].unique().tolist()


def procedure_colour(result: Result, procedure: str) -> str:
    return colour_of(names(result, "procedure").index(procedure))


def biomass_column(result: Result) -> str:
    return BIOMASSES[result.settings.get("biomass", "SSB")]


def rows_where(frame: pd.DataFrame, **labels: str) -> pd.DataFrame:
    return frame[np.all([frame[column] == label for column, label in labels.items()], axis=0)]


def _axis(column: str) -> Axis:
    unit = quantity(column)[1]
    return Axis("tonnes" if unit == "t" else unit, from_zero=True)


def _fans(result: Result, om: str, column: str, procedures: list[str]) -> list[Layer]:
    layers: list[Layer] = []
    for procedure in procedures:
        rows = rows_where(result.tables["projections"], om=om, quantity=column, procedure=procedure)
        x, middle, colour = (
            numbers(rows, "year"),
            numbers(rows, "median"),
            procedure_colour(result, procedure),
        )
        if len(procedures) == 1:
            wide = numbers(rows, "p2_5"), numbers(rows, "p97_5")
            layers.append(Line(x, middle, colour, "", *wide, band_label="", width=0.1, name="95%"))
        ends = numbers(rows, "p10"), numbers(rows, "p90")
        layers.append(Line(x, middle, colour, procedure, *ends, band_label=""))
    return layers[::-1]  # so that the hover readout gives the 80% band


def _references(result: Result, om: str, column: str) -> list[Layer]:
    points = rows_where(result.tables["reference_points"], om=om)
    proxy = points[points["is_proxy"]].iloc[0]
    layers: list[Layer] = (
        [Guide(proxy[column], f"At {proxy['reference_point']}", colour=GREEN)]
        if column in proxy
        else []
    )
    if column == "ssb" and "limit_ssb" in proxy:
        layers += [
            Guide(proxy["limit_ssb"], "Limit", colour=RED),
            Guide(proxy["upper_ssb"], "Upper"),
        ]
    elif column == biomass_column(result):
        limit = result.settings["limit"]
        layers.append(Guide(limit * proxy[column], f"Limit, {limit:g} BMSY", colour=RED))
    return layers


def _panel(result: Result, om: str, column: str, procedures: list[str], title: str) -> Panel:
    past = rows_where(result.tables["history"], om=om).tail(_HISTORY_SHOWN)
    layers = [
        Line(numbers(past, "year"), numbers(past, column), INK, "History", width=1.5),
        *_fans(result, om, column, procedures),
        *_references(result, om, column),
    ]
    return Panel(title, YEARS, _axis(column), layers)


def _main_columns(result: Result) -> list[str]:
    first = biomass_column(result)
    return [first, "ssb" if first != "ssb" else "exploitable_biomass", "fbar", "catch"]


def _caption(procedures: list[str]) -> str:
    return _FANS if len(procedures) == 1 else "Medians, with 80% of the iterations."


def stock(result: Result, om: str, procedures: list[str]) -> Figure:
    panels = [
        _panel(result, om, column, procedures, quantity(column, result)[0])
        for column in _main_columns(result)
    ]
    return Figure(panels, _caption(procedures))


def trajectories(result: Result, om: str, procedure: str) -> Figure:
    single = rows_where(result.tables["trajectories"], om=om, procedure=procedure)
    panels = []
    for panel, column in zip(
        stock(result, om, [procedure]).panels, _main_columns(result), strict=True
    ):
        lines = [
            Line(
                numbers(rows, "year"),
                numbers(rows, column),
                colour_of(number + 1),
                width=1.1,
                name=f"iteration {number}",
            )
            for number, rows in single.groupby("iteration")
        ]
        panels.append(Panel(panel.title, panel.x, panel.y, [*panel.layers, *lines]))
    return Figure(panels, f"{_FANS} The thin lines are single futures.")


def indices(result: Result, om: str, procedures: list[str]) -> Figure:
    first = result.tables["projections"]["year"].min() - 10
    panels = []
    for survey, rows in result.tables["observed_indices"].groupby("survey", sort=False):
        rows = rows[rows["year"] >= first]
        marks = [
            Mark(f"{survey}, {row.year}: observed {shown(row[3])}") for row in rows.itertuples()
        ]
        observed = Points(
            numbers(rows, "year"), numbers(rows, "index"), INK, "Observed", marks=marks
        )
        layers = [*_fans(result, om, INDEX + survey, procedures), observed]
        panels.append(Panel(survey, YEARS, Axis("Index", from_zero=True), layers))
    return Figure(panels, _caption(procedures))


def side_by_side(result: Result, column: str, procedures: list[str]) -> Figure:
    panels = [_panel(result, om, column, procedures, om) for om in names(result, "om")]
    rows = result.tables["projections"].query("quantity == @column and procedure in @procedures")
    top = max(
        rows["p90"].max(), result.tables["history"].groupby("om").tail(_HISTORY_SHOWN)[column].max()
    )
    shared = Axis(_axis(column).label, from_zero=True, limits=(0, 1.05 * top))
    caption = f"{quantity(column, result)[0]}, on one scale. {_caption(procedures)}"
    return Figure(
        [Panel(one.title, one.x, shared, one.layers) for one in panels],
        caption,
        min(3, math.ceil(math.sqrt(len(panels)))),
    )


@needs("equilibrium", "reference_points")
def equilibrium(result: Result, om: str) -> Figure:
    curve, points = (
        rows_where(result.tables[name], om=om) if om else result.tables[name]
        for name in ("equilibrium", "reference_points")
    )
    panels = []
    for column in (
        "catch",
        biomass_column(result) if biomass_column(result) != "ssb" else "biomass",
        "ssb",
        "spr",
    ):
        layers: list[Layer] = [Line(numbers(curve, "fbar"), numbers(curve, column), BLUE)]
        for number, (name, rows) in enumerate(
            points.dropna(subset="fbar").groupby("reference_point", sort=False)
        ):
            layers.append(
                Points(
                    numbers(rows, "fbar"),
                    numbers(rows, column),
                    colour_of(number + 1),
                    name,
                    size=11,
                )
            )
        panels.append(
            Panel(
                quantity(column, result)[0],
                Axis(heading("fbar", result), from_zero=True),
                _axis(column),
                layers,
            )
        )
    return Figure(
        panels, "At equilibrium, with average selectivity and biology and no random error."
    )
