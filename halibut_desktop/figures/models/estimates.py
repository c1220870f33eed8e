"""Figures of what a model estimates."""

from typing import Any

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    BLUE,
    GREY,
    INK,
    YEARS,
    Axis,
    Figure,
    Layer,
    Line,
    Mark,
    Panel,
    Points,
    shades,
    shown,
)
from halibut_desktop.figures.intervals import behind
from halibut_desktop.figures.listings import needs
from halibut_desktop.figures.models.observations import (
    age_axis,
    model_age_names,
    numbers,
    table_colour,
)
from halibut_engine import Result
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import survey_key
from halibut_engine.diagnostics.quantities import (
    HEADLINE,
    QUANTITIES,
    TOTALS,
    available,
    is_estimated,
)
from halibut_engine.diagnostics.sources import is_by_period
from halibut_engine.formats.exporting.headings import quantity
from halibut_engine.project.standing import last_fished

STANDARD = "The stock at a glance"
TRENDS = {"Recruitment, biomass and F": HEADLINE, "Abundance and total biomass": TOTALS}


def trend_titles(*results: Result) -> dict[str, list[str]]:
    """The figures of trends that these results allow, each with its quantities."""
    names = available(QUANTITIES, *results)
    if {"recruitment", "abundance"} <= set(names):
        return {title: available(wanted, *results) for title, wanted in TRENDS.items()}
    return {"Biomass and F" if "fbar" in names else "Biomass": names}


def estimate_line(
    frame: pd.DataFrame, column: str, colour: str = BLUE, label: str = "Estimate"
) -> Line:
    low, high = (
        numbers(frame, c) if c in frame and frame[c].notna().any() else None
        for c in (f"{column}_low", f"{column}_high")
    )
    x, y = numbers(frame, "year"), numbers(frame, column)
    return Line(x, y, colour, label, low, high, spread=behind(y, low, high))


def summary_panel(result: Result, column: str, layers: list[Layer], note: str = "") -> Panel:
    name, unit = quantity(column, result)
    return Panel(
        name + note,
        YEARS,
        Axis("tonnes" if unit == "t" else unit, from_zero=True),
        layers,
        quantity=column,
    )


def trends(
    result: Result, columns: list[str], table: str = "summary", ghost: Result | None = None
) -> Figure:
    """`ghost` is the fit before the last edit."""
    panels = []
    for column in available(columns, result):
        layers: list[Layer] = [estimate_line(result.tables[table], column)]
        if ghost and quantity(column, ghost) == quantity(column, result):
            before = ghost.tables[table]
            x, y = numbers(before, "year"), numbers(before, column)
            label = "Previous fit" + " (not converged)" * (not ghost.converged)
            layers.append(Line(x, y, GREY, label, width=1.6, dashed=True))
        panels.append(summary_panel(result, column, layers))
    return Figure(panels, columns=2 if len(panels) > 2 else 1)


def standard(result: Result, biomass: str) -> Figure:
    """Catch, recruitment, F, and the biomass that the reference points measure."""
    summary, panels = result.tables["summary"], []
    if is_estimated(result, "landings"):
        catch = estimate_line(summary[["year", "landings"]], "landings", INK, "")
        panels.append(summary_panel(result, "landings", [catch]))
    for column in available(["recruitment", "fbar", biomass], result):
        rows = summary[summary["year"] <= last_fished(result)] if column == "fbar" else summary
        panels.append(summary_panel(result, column, [estimate_line(rows, column)]))
    return Figure(panels)


@needs("area_shares.share")
def area_shares(result: Result) -> Figure:
    table, names = result.tables["area_shares"], model_age_names(result)
    area = table["area"].iloc[-1]
    panels = [
        Panel(
            f"Age {names.get(age, age)}",
            YEARS,
            Axis("Share", limits=(0, 1)),
            [estimate_line(rows, "share", label=area)],
        )
        for age, rows in table[table["area"] == area].groupby("age")
    ]
    caption = f"The stock's share in {area}. Trust its trend more than its level, which q absorbs."
    return Figure(panels, caption, 4)


@needs("n.n", "f.f")
def at_age(result: Result, table: str) -> Figure:
    name, unit = quantity(table)
    names = model_age_names(result)
    axis = Axis(f"{name} ({unit})", from_zero=True)
    panels = [
        Panel(f"Age {names.get(age, age)}", YEARS, axis, [estimate_line(rows, table)])
        for age, rows in result.tables[table].groupby("age")
        if rows[table].any()
    ]
    return Figure(panels, columns=3)


@needs("f.selectivity")
def selectivity(result: Result) -> Figure:
    years = list(result.tables["f"].groupby("year"))
    labelled = {years[at][0] for at in np.linspace(0, len(years) - 1, 5).round().astype(int)}
    lines = [
        Line(
            numbers(rows, "age"),
            numbers(rows, "selectivity"),
            shade,
            str(year) if year in labelled else "",
            width=2.5 if year in labelled else 0.8,
            name=str(year),
        )
        for (year, rows), shade in zip(years, shades(len(years)), strict=True)
    ]
    axis = Axis("F over the year's highest F", from_zero=True)
    panel = Panel("Selectivity", age_axis(model_age_names(result)), axis, lines)
    return Figure([panel], "One line for each year.", 1)


def _with_bars(
    rows: pd.DataFrame, x: np.ndarray, column: str, colour: str, names: list[str], **style: Any
) -> Points:
    value, low, high = (numbers(rows, column + ending) for ending in ("", "_low", "_high"))
    marks = [
        Mark(f"{name}: {shown(v)} (95%: {shown(a)} to {shown(b)})")
        for name, v, a, b in zip(names, value, low, high, strict=True)
    ]
    spread = behind(value, low, high)
    return Points(x, value, colour, low=low, high=high, marks=marks, size=7, spread=spread, **style)


@needs("catchability.age")
def catchability(result: Result, stock: Stock) -> Figure:
    panels = []
    for survey, rows in result.tables["catchability"].groupby("survey", sort=False):
        colour = table_colour(stock, survey_key(survey))
        layers: list[Layer] = []
        periods = list(rows.groupby(["first_year", "last_year"]))
        if is_by_period(result, survey_key(survey)):  # its periods share one q
            periods = [(years, own.head(1).assign(age=pd.NA)) for years, own in periods]
        aggregate = periods[0][1]["age"].isna().all()
        for number, ((first, last), own) in enumerate(periods):
            x = np.nan_to_num(numbers(own, "age")) + 0.15 * (number - (len(periods) - 1) / 2)
            names = [
                f"q of {survey}, {first}-{last}" + ("" if aggregate else f", age {age}")
                for age in own["age"]
            ]
            label = f"{survey}, {first}-{last}" if len(periods) > 1 else ""
            symbol = ("circle", "ring", "square")[number % 3]
            layers += [
                Line(x, numbers(own, "q"), colour, width=1, dashed=number > 0),
                _with_bars(own, x, "q", colour, names, label=label, symbol=symbol),
            ]
        ages = (
            Axis("", whole=True, names={0: "All ages"})
            if aggregate
            else age_axis(model_age_names(result))
        )
        panels.append(Panel(survey, ages, Axis("q", log=True), layers))
    return Figure(panels, "Index per thousand fish, or per tonne, with 95% intervals.")


@needs("survey_sd.sd")
def survey_sds(result: Result, stock: Stock) -> Figure:
    frame = result.tables["survey_sd"].reset_index(drop=True)
    frame.loc[[is_by_period(result, survey_key(one)) for one in frame["survey"]], "ages"] = ""
    layers = [
        _with_bars(
            rows,
            rows.index.to_numpy(float),
            "sd",
            table_colour(stock, survey_key(survey)),
            [f"SD of {survey}" + (f", ages {ages}" if ages else "") for ages in rows["ages"]],
            label=survey,
        )
        for survey, rows in frame.groupby("survey", sort=False)
    ]
    ages = Axis(
        "Ages", whole=True, names={at: ages or "all" for at, ages in enumerate(frame["ages"])}
    )
    panel = Panel("Survey SDs", ages, Axis("SD of the log index", from_zero=True), layers)
    return Figure([panel], "With 95% intervals.", 1)
