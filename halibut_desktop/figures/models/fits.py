"""Figures of observations against predictions."""

import math

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    BLUE,
    INK,
    RED,
    YEARS,
    Axis,
    Figure,
    Layer,
    Line,
    Mark,
    Panel,
    Points,
    shown,
)
from halibut_desktop.figures.listings import needs
from halibut_desktop.figures.models import observations
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, table_key
from halibut_engine.formats.exporting.headings import total_title


def _observed(rows: pd.DataFrame) -> Points:
    x, y = numbers(rows, "year"), numbers(rows, "observed")
    return Points(x, y, INK, "Observed", marks=observations.marks(rows), size=5)


@needs("summary.landings", "summary.predicted_landings")
def landings(result: Result) -> Figure:
    summary, residuals = result.tables["summary"], result.tables["residuals"]
    predicted = Line(
        numbers(summary, "year"), numbers(summary, "predicted_landings"), BLUE, "Predicted"
    )
    observed = _observed(residuals[residuals["table"] == Role.LANDINGS.value])
    layers: list[Layer] = [predicted, observed] if observed.marks else [predicted]
    if len(rest := summary[~summary["year"].isin(observed.x)].dropna(subset="landings")):
        x, y = numbers(rest, "year"), numbers(rest, "landings")
        label = "Observed, not fitted" if observed.marks else "Observed"
        layers.append(Points(x, y, INK, label, "ring"))
    caption = "The observed totals are not themselves fitted." * (not observed.marks)
    axis = Axis("tonnes", from_zero=True)
    return Figure([Panel(total_title(result), YEARS, axis, layers)], caption, columns=1)


@needs("catch.predicted_proportion")
def catch_proportions(result: Result) -> Figure:
    names, panels = observations.model_age_names(result), []
    for age, rows in result.tables["catch"].groupby("age"):
        if not rows["predicted"].any():
            continue
        years, title = numbers(rows, "year"), f"Age {names.get(age, age)}"
        observed, predicted = (
            numbers(rows, "observed_proportion"),
            numbers(rows, "predicted_proportion"),
        )
        marks = [
            Mark(
                f"{title} in {year}: observed {shown(seen)} of the catch, predicted "
                f"{shown(fitted)}",
                Cell(Role.CATCH.value, year, int(age)),
                year - int(age),
            )
            for year, seen, fitted in zip(rows["year"].tolist(), observed, predicted, strict=True)
        ]
        layers: list[Layer] = [
            Line(years, predicted, BLUE, "Predicted"),
            Points(years, observed, INK, "Observed", marks=marks, size=4),
        ]
        panels.append(Panel(title, YEARS, Axis("Proportion", from_zero=True), layers))
    return Figure(panels, columns=3)


def index(result: Result, stock: Stock, source: str) -> Figure:
    rows = observations.rows_of(result, source)
    table = stock.get(rows["table"].iloc[0])
    colour, names = (
        observations.table_colour(stock, rows["table"].iloc[0]),
        observations.age_names(rows),
    )
    limit = result.settings.get(f"survey.{table.name if table else ''}.detection_limit", np.nan)
    is_catch = not rows["table"].iloc[0].startswith(table_key(Role.SURVEY))
    axis, panels = Axis("thousands" if is_catch else "Index", log=True), []
    for age, own in rows.groupby("age", dropna=False):
        zeros = own[own["censored"]]
        layers: list[Layer] = [
            Line(numbers(own, "year"), numbers(own, "predicted"), colour, "Predicted"),
            _observed(own[~own["censored"]]),
        ]
        if len(zeros):
            at_limit, marks = np.full(len(zeros), limit), observations.marks(zeros)
            label = "Zero, at the detection limit"
            layers.append(
                Points(numbers(zeros, "year"), at_limit, RED, label, "below", marks=marks, size=8)
            )
        column = observations.across(rows).capitalize()
        title = source if pd.isna(age) else f"{column} {names.get(age, age)}"
        panels.append(Panel(title, YEARS, axis, layers))
    unit = f", in {table.unit}" if table and table.unit and not is_catch else ""
    return Figure(
        panels, f"{source}{unit}, on a log scale.", min(4, math.ceil(math.sqrt(len(panels))))
    )
