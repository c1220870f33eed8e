"""Figures of what a state-space model's options estimate: correlations, fleets, biology, tags."""

from dataclasses import replace
from math import ceil

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    YEARS,
    Axis,
    Bubbles,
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
from halibut_desktop.figures.models import observations
from halibut_desktop.figures.models.estimates import estimate_line
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, survey_key
from halibut_engine.formats.exporting.headings import heading, quantity

_BREAK = "recruitment_break"
_CURVES = ("recruitment_b", _BREAK)  # parameters that only a curve of SSB has


def _grid(panels: list[Panel], caption: str) -> Figure:
    return Figure(panels, caption, min(4, ceil(len(panels) ** 0.5)))


@needs("correlations")
def correlations(result: Result) -> Figure:
    panels = []
    for source, rows in result.tables["correlations"].groupby("source", sort=False):
        rows = rows[rows["age"] != rows["other_age"]]
        x, y, value = (numbers(rows, name) for name in ("age", "other_age", "correlation"))
        marks = [
            Mark(f"{source}, ages {a:.0f} and {b:.0f}: {one:.2f}")
            for a, b, one in zip(x, y, value, strict=True)
        ]
        key = (*(-0.5,) * bool((value < 0).any()), 0.2, 0.5, 1)
        bubbles = Bubbles(x, y, value, np.zeros(len(x), bool), marks, 1.0, key, "Correlation")
        ages = observations.across_axis(observations.rows_of(result, source))
        panels.append(Panel(source, ages, ages, [bubbles]))
    return _grid(panels, "Between the errors of two ages in one year.")


@needs("fleet_at_age", "fleet_f")
def fleet_f(result: Result) -> Figure:
    fleets = result.tables["fleet_f"].groupby("fleet", sort=False)
    lines = [
        replace(estimate_line(rows, "f", colour_of(at), f"Fleet {name}"), band_label="")
        for at, (name, rows) in enumerate(fleets)
    ]
    total = estimate_line(result.tables["summary"][["year", "fbar"]], "fbar", INK, "All fleets")
    title, axis = quantity("fbar", result)[0], Axis("per year", from_zero=True)
    return Figure([Panel(title, YEARS, axis, [*lines, total])], "With 95% intervals.", 1)


@needs("fleet_at_age")
def fleet_selectivity(result: Result) -> Figure:
    table, ages = result.tables["fleet_at_age"], observations.model_age_names(result)
    year = table.dropna(subset="observed")["year"].max()
    layers: list[Layer] = []
    for at, (name, rows) in enumerate(table[table["year"] == year].groupby("fleet", sort=False)):
        line = estimate_line(rows, "f", colour_of(at), f"Fleet {name}")
        layers.append(replace(line, x=numbers(rows, "age"), band_label=""))
    axes = observations.age_axis(ages), Axis("per year", from_zero=True)
    caption = "In the last year with a catch, with 95% intervals."
    return Figure([Panel(f"F at age in {year}", *axes, layers)], caption, 1)


@needs("fleet_at_age", "fleet_f")
def fleet_catch(result: Result) -> Figure:
    panels = []
    for at, (name, rows) in enumerate(result.tables["fleet_f"].groupby("fleet", sort=False)):
        years = numbers(rows, "year")
        layers: list[Layer] = [
            Line(years, numbers(rows, "predicted_landings"), colour_of(at), f"Predicted, {name}"),
            Points(years, numbers(rows, "landings"), INK, "Observed", size=5),
        ]
        panels.append(Panel(f"Fleet {name}", YEARS, Axis("tonnes", from_zero=True), layers))
    return _grid(panels, "Numbers times weights, summed over ages. Only the numbers are fitted.")


def smoothed(result: Result, key: str) -> Figure:
    """The process runs on for years beyond its table; only the model's years are of use."""
    table, names = result.tables["smoothed_biology"], observations.model_age_names(result)
    table = table[table["table"] == key]
    last = max(
        result.tables["summary"]["year"].max(), table.dropna(subset="observed")["year"].max()
    )
    axis, panels = Axis(heading(key), from_zero=True), []
    for age, rows in table[table["year"] <= last].groupby("age"):
        year, estimate, low, high = (numbers(rows, c) for c in ("year", "estimate", "low", "high"))
        seen, title = rows.dropna(subset="observed"), f"Age {names.get(age, age)}"
        marks = [
            Mark(
                f"{title} in {row.year}: observed {shown(row.observed)}, smoothed "
                f"{shown(row.estimate)}",
                Cell(key, row.year, row.age),
                row.year - row.age,
            )
            for row in seen.itertuples()
        ]
        x, y = numbers(seen, "year"), numbers(seen, "observed")
        layers: list[Layer] = [
            Line(year, estimate, BLUE, "Smoothed", low, high),
            Points(x, y, INK, "Observed", marks=marks, size=4),
        ]
        panels.append(Panel(title, YEARS, axis, layers))
    return _grid(panels, "The model uses the smoothed values in place of the table's.")


def _recaptures(rows: pd.DataFrame, by: str, axis: Axis) -> Panel:
    sums = rows.groupby(by)[["observed", "predicted"]].sum()
    x, expected = sums.index.to_numpy(float), numbers(sums, "predicted")
    layers: list[Layer] = [
        Points(x, expected, BLUE, "Expected", "square"),
        Points(x, numbers(sums, "observed"), INK, "Recaptured", "ring"),
    ]
    return Panel(f"By {axis.label.lower()}", axis, Axis("Recaptures", from_zero=True), layers)


@needs("tags")
def tags(result: Result) -> Figure:
    table = result.tables["tags"]
    table = table.assign(at_liberty=table["recapture_year"] - table["year"])
    ages = Axis("Age at release", whole=True, names=observations.model_age_names(result))
    each: list[Layer] = [Guide(0, colour=GREY)]
    for at, (kind, rows) in enumerate(table.groupby("type")):
        marks = [
            Mark(
                f"Released in {row.year} at age {row.age}: {shown(row.observed)} recaptured in "
                f"{row.recapture_year}, {shown(row.predicted)} expected",
                Cell(Role.TAGS.value, row.year),
            )
            for row in rows.itertuples()
        ]
        x, y = numbers(rows, "predicted"), numbers(rows, "residual")
        each.append(Points(x, y, colour_of(at + 1), f"Type {kind}", marks=marks, size=4))
    panels = [
        _recaptures(table, "year", Axis("Release year", whole=True)),
        _recaptures(table, "age", ages),
        _recaptures(table, "at_liberty", Axis("Years at liberty", whole=True)),
        Panel("Each row", Axis("Expected recaptures", log=True), Axis("Residual"), each),
    ]
    return Figure(panels, "Sums over the rows of tags, and each row's quantile residual.")


@needs("components")
def components(result: Result, stock: Stock) -> Figure:
    table, seen, panels = result.tables["components"], result.tables["residuals"], []
    first = seen.loc[seen["table"].isin(map(survey_key, table["survey"])), "year"].min()
    for name, rows in table[table["year"] >= first].groupby("survey", sort=False):
        line = estimate_line(rows, "share", observations.table_colour(stock, survey_key(name)), "")
        axis = Axis("Share of SSB", limits=(0, 1))
        panels.append(Panel(name, YEARS, axis, [replace(line, band_label="")]))
    return _grid(panels, "Each spawning component's share, with its 95% interval.")


def has_recruitment_curve(result: Result) -> bool:
    rows = result.tables.get("parameters")
    return rows is not None and bool(rows["parameter"].isin(_CURVES).any())


def recruitment_curve(result: Result) -> Figure:
    """As in the model, the first year's SSB stands in for those before it."""
    rows, age = observations.rows_of(result, "Recruitment"), result.settings["first_age"]
    ssb = numbers(result.tables["summary"], "ssb")[np.maximum(np.arange(len(rows)) + 1 - age, 0)]
    recruits, expected = numbers(rows, "observed"), numbers(rows, "predicted")
    marks = [
        Mark(f"Year class {year - age}: SSB {shown(x)} t, {shown(y)} thousand recruits")
        for year, x, y in zip(rows["year"], ssb, recruits, strict=True)
    ]
    curve, newest = pd.Series(expected, ssb), f"Year class {rows['year'].iloc[-1] - age}"
    corner = result.tables["parameters"].set_index("parameter")["estimate"].get(_BREAK, np.nan)
    if ssb.min() < corner < ssb.max():
        curve.loc[corner] = expected.max()
    curve = curve.sort_index()
    layers: list[Layer] = [
        Line(curve.index.to_numpy(), curve.to_numpy(), BLUE, "Fitted curve"),
        Points(ssb, recruits, INK, "Estimates", marks=marks),
        Points(ssb[-1:], recruits[-1:], ORANGE, newest, "square", marks=marks[-1:], size=10),
    ]
    axes = Axis("SSB (t)", from_zero=True), Axis(heading("recruitment", result), from_zero=True)
    caption = f"Each year class against its parents' SSB. Curve: {result.settings['recruitment']}."
    return Figure([Panel("Stock and recruitment", *axes, layers)], caption, 1)
