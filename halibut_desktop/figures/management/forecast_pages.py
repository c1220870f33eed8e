"""The pages of a forecast."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    BLUE,
    INK,
    RED,
    YEARS,
    Axis,
    Exhibit,
    Figure,
    Guide,
    Layer,
    Line,
    Listing,
    Panel,
    colour_of,
)
from halibut_desktop.figures.listings import given, tables, verdict
from halibut_desktop.figures.management import reference_figures
from halibut_desktop.figures.models.estimates import estimate_line
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.formats.exporting import catch_options
from halibut_engine.formats.exporting.headings import quantity
from halibut_engine.management.forecast.settings import STATUS_QUO

_LIMITS = {"biomass_limit": "Biomass limit", "f_limit": "F limit"}


def _options(result: Result, intervals: bool) -> Listing:
    frame = catch_options.options_text(result, intervals)
    caption = f"{catch_options.footnote(result)} " + (
        "In brackets are 95% of the iterations." if intervals else catch_options.CHANGES
    )
    return Listing(frame, list(frame.columns), caption, figures_from=1)


def _years(result: Result) -> Listing:
    frame = catch_options.years_text(result)
    caption = catch_options.footnote(result)
    return Listing(frame, list(frame.columns), caption, figures_from=2, section_column=True)


def _panels(result: Result, futures: dict[str, list[Line]], banded: bool) -> list[Panel]:
    """A panel for each column. Many lines need room, so they get a shorter history than a fan."""
    past, panels = result.tables["history"].tail(15 if banded else 4), []
    limited = dict(zip((catch_options.biomass_column(result), "fbar"), _LIMITS, strict=True))
    for column, lines in futures.items():
        known = past.dropna(subset=column)
        history = replace(estimate_line(known, column, INK, "Assessment"), width=1.5, band_label="")
        layers: list[Layer] = [history if banded else replace(history, low=None, high=None)]
        if history.x[-1] < lines[0].x[0]:
            ends = np.r_[history.x[-1], lines[0].x[0]], np.r_[history.y[-1], lines[0].y[0]]
            layers.append(Line(*ends, INK, width=1, dashed=True))
        layers += lines
        if (limit := result.settings.get(limited.get(column, ""))) is not None:
            layers.append(Guide(limit, _LIMITS[limited[column]], colour=RED))
        name, unit = quantity(column)
        panels.append(
            Panel(name, YEARS, Axis("tonnes" if unit == "t" else unit, from_zero=True), layers)
        )
    return panels


def _columns(result: Result) -> list[str]:
    return [catch_options.biomass_column(result), "catch", "fbar", "recruitment"]


def _line(rows: pd.DataFrame, column: str, colour: str, label: str, dashed: bool = False) -> Line:
    rows = rows.dropna(subset=column)
    return Line(numbers(rows, "year"), numbers(rows, column), colour, label, dashed=dashed)


def _each_option(result: Result, column: str) -> list[Line]:
    """Options beyond the palette's length are dashed."""
    return [
        _line(rows, column, colour_of(number), option, number >= 8)
        for number, (option, rows) in enumerate(
            result.tables["forecast"].groupby("option", sort=False)
        )
    ]


def all_options(result: Result) -> Figure:
    futures = {column: _each_option(result, column) for column in _columns(result)[:3]}
    return Figure(_panels(result, futures, False), "The fit's estimates, carried forward.")


def fans(result: Result, option: str) -> Figure:
    points, spread = (
        table[table["option"] == option]
        for table in (result.tables["forecast"], result.tables["projections"])
    )
    futures = {}
    for column in _columns(result):
        line, rows = _line(points, column, BLUE, option), spread[spread["quantity"] == column]
        inner, outer = (
            replace(line, low=numbers(rows, low), high=numbers(rows, high), band_label="")
            for low, high in (("p10", "p90"), ("p2_5", "p97_5"))
        )
        outer = replace(outer, label="", width=0.1, name="95%")
        futures[column] = [inner, outer] if len(rows) else [line]
    caption = "The line carries the fit's estimates forward."
    caption += " The fan holds 80% and 95% of the iterations." * bool(len(spread))
    return Figure(_panels(result, futures, True), caption)


def risks(result: Result) -> Figure:
    axis = Axis("Share of the iterations", from_zero=True)
    panels = [
        Panel(name, YEARS, axis, _each_option(result, column))
        for column, name in catch_options.risk_names(result).items()
    ]
    return Figure(panels, "The risk in each year, not up to it.", len(panels))


def pages(result: Result) -> dict[str, list[Exhibit]]:
    options = sorted(result.tables["catch_options"]["option"], key=STATUS_QUO.__ne__)
    return {
        "Catch options": [
            Exhibit("First year of each option", partial(_options, result, False)),
            *given(
                len(result.tables["projections"]),
                Exhibit("With 95% intervals", partial(_options, result, True)),
            ),
            Exhibit("Year by year", partial(_years, result)),
            *tables(result, "forecast_inputs"),
        ],
        "Futures": [
            Exhibit("All options", partial(all_options, result)),
            *given(catch_options.risk_names(result), Exhibit("Risks", partial(risks, result))),
            *[Exhibit(f"Stock: {one}", partial(fans, result, one)) for one in options],
            *tables(result, "projections"),
        ],
        "Reference points": [
            Exhibit("Per recruit", partial(reference_figures.per_recruit, result)),
            Exhibit("Stock and recruitment", partial(reference_figures.recruitment, result)),
            Exhibit("At equilibrium", partial(reference_figures.at_equilibrium, result)),
            *tables(result, "reference_points"),
        ],
        "Notes": [verdict(result)],
    }
