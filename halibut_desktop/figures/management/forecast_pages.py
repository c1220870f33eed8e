"""The pages of a forecast."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    BLUE,
    INK,
    RED,
    YEARS,
    Axis,
    Choice,
    Exhibit,
    Figure,
    Guide,
    Layer,
    Line,
    Listing,
    Panel,
    Report,
    choosing,
    colour_of,
)
from halibut_desktop.figures.listings import given, tables, verdict
from halibut_desktop.figures.management import advice_figures, reference_figures
from halibut_desktop.figures.models.estimates import estimate_line
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.formats.exporting import advice_tables, catch_options
from halibut_engine.formats.exporting.headings import quantity
from halibut_engine.management.forecast.settings import MEDIAN, STATUS_QUO
from halibut_engine.management.rules.reference_points import DFO, ICES, NAFO, points_of

ADVICE_PAGE = "Advice"
_FANS = {"80%": ("p10", "p90"), "95%": ("p2_5", "p97_5")}
_LIMITS = {"biomass_limit": "Biomass limit", "f_limit": "F limit"}


def _options(result: Result, intervals: bool) -> Listing:
    frame = catch_options.options_text(result, intervals)
    caption = f"{catch_options.footnote(result)} " + (
        "In brackets are 95% of the iterations." if intervals else catch_options.CHANGES
    )
    return _listing(frame, caption)


def _listing(frame: pd.DataFrame, caption: str = "", figures_from: int | None = 1) -> Listing:
    return Listing(frame, list(frame.columns), caption, figures_from, figures_from == 2)


def _scenarios(result: Result, table: str = "catch_options") -> Listing:
    caption = f"{catch_options.footnote(result)} {advice_tables.scenarios_caption(result)}"
    caption = f"{caption} {advice_tables.discards_remark(result)}".rstrip()
    if advice_tables.framework_of(result) == ICES and result.settings["results"] != MEDIAN:
        caption += " Chances come from the iterations, so an SSB at Blim need not give 50%."
    if table == "catch_options":
        caption = f"{result.verdict} {advice_tables.status_text(result)}\n{caption}"
    return _listing(advice_tables.scenarios_text(result, table), caption)


def _advice(result: Result) -> list[Exhibit]:
    framework, said = advice_tables.framework_of(result), advice_tables.status_text(result)

    def table(title: str, text: Callable[[Result], pd.DataFrame], *rest: Any) -> Exhibit:
        return Exhibit(title, lambda: _listing(text(result), *rest))

    return [
        Exhibit("Catch scenarios", partial(_scenarios, result)),
        *given(
            framework != ICES,
            table("Risk table", _risks_by_option, advice_tables.risk_caption(result)),
        ),
        *given(
            framework != ICES and len(result.tables["projections"]),
            table("Medians and 80% intervals", advice_tables.projections_text, "", 2),
        ),
        Exhibit("Status", partial(Report, [("Status", [said]), ("Advice", [result.verdict])])),
        table("Assumptions", advice_tables.assumptions_text, "", None),
        *given(
            "fmsy_range" in result.tables,
            Exhibit("FMSY range", partial(_scenarios, result, "fmsy_range")),
        ),
        Exhibit(
            "Leaf plot" if framework == NAFO else "Rule and zones",
            partial(advice_figures.rule_plot, result),
        ),
        *given(
            framework == DFO, Exhibit("Four panels", partial(advice_figures.four_panels, result))
        ),
        Exhibit("Reference points used", partial(_points, result)),
    ]


def _risks_by_option(result: Result) -> pd.DataFrame:
    """With a column for each option, it fits a screen or a page."""
    turned = advice_tables.risk_text(result).set_index("Option").T
    return turned.rename_axis(index="Yield or risk", columns=None).reset_index()


def _points(result: Result) -> Listing:
    frame = advice_tables.points_text(points_of(result.settings))
    frame = (
        frame.rename(columns={"Basis": "Taken as"}) if frame["Basis"].any() else frame.iloc[:, :2]
    )
    return _listing(frame, "They are set under Definitions, each with its basis.")


def _fleets(result: Result) -> Listing:
    return _listing(
        advice_tables.fleets_text(result),
        "The fleets keep their shares of F at age. A fleet's F is its part of the whole F.",
    )


def _years(result: Result) -> Listing:
    return _listing(catch_options.years_text(result), catch_options.footnote(result), 2)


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
        layers += [*lines, *advice_figures.guides(result, column)]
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
    return Figure(_panels(result, futures, False), _lines_are(result))


def _lines_are(result: Result) -> str:
    past = "Past catches are those that the assessment predicts."
    if result.settings.get("results") == MEDIAN:
        return f"{past} Each line is the median of the iterations."
    return f"{past} Each line carries the fit's estimates forward."


def fans(result: Result, option: str, fan: Sequence[str] = tuple(_FANS)) -> Figure:
    points, spread = (
        table[table["option"] == option]
        for table in (result.tables["forecast"], result.tables["projections"])
    )
    futures = {}
    for column in _columns(result):
        line, rows = _line(points, column, BLUE, option), spread[spread["quantity"] == column]
        inner, *outer = (
            replace(line, low=numbers(rows, low), high=numbers(rows, high), band_label="")
            for low, high in map(_FANS.__getitem__, fan)
        )
        outer = [replace(one, label="", width=0.1, name=fan[-1]) for one in outer]
        futures[column] = [inner, *outer] if len(rows) else [line]
    caption = _lines_are(result)
    caption += f" The fan holds {' and '.join(fan)} of the iterations." * bool(len(spread))
    return Figure(_panels(result, futures, True), caption)


def risks(result: Result) -> Figure:
    axis = Axis("Share of the iterations", from_zero=True)
    panels = [
        Panel(name, YEARS, axis, _each_option(result, column))
        for column, name in catch_options.risk_names(result).items()
    ]
    return Figure(panels, "The risk in each year, not up to it.", len(panels))


def pages(result: Result) -> dict[str, list[Exhibit]]:
    options, framework = (
        result.tables["catch_options"]["option"],
        advice_tables.framework_of(result),
    )
    options = options if framework else sorted(options, key=STATUS_QUO.__ne__)
    fan = [Choice("fan", "The fan holds", tuple(_FANS), tuple(_FANS))]
    fan = fan if len(result.tables["projections"]) else []
    return {
        **({ADVICE_PAGE: _advice(result)} if framework else {}),
        "Catch options": [
            *given(
                not framework,
                Exhibit("First year of each option", partial(_options, result, False)),
            ),
            *given(
                len(result.tables["projections"]),
                Exhibit("With 95% intervals", partial(_options, result, True)),
            ),
            Exhibit("Year by year", partial(_years, result)),
            *given("fleet_catch" in result.tables, Exhibit("By fleet", partial(_fleets, result))),
            *tables(result, "forecast_inputs"),
        ],
        "Futures": [
            Exhibit("All options", partial(all_options, result)),
            *given(catch_options.risk_names(result), Exhibit("Risks", partial(risks, result))),
            *[choosing(f"Stock: {one}", partial(fans, result, one), *fan) for one in options],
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
