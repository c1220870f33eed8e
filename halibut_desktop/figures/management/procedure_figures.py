"""What a procedure does: its shape, and what it would have advised in past years."""

import re
from functools import partial

import pandas as pd

from halibut_desktop.figures.description import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    YEARS,
    Axis,
    Choice,
    Exhibit,
    Figure,
    Guide,
    Layer,
    Line,
    Mark,
    Panel,
    Points,
    choosing,
    shown,
)
from halibut_desktop.figures.listings import has
from halibut_desktop.figures.management.cases import names, rows_where
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.management.mse.explaining.shapes import NOW

_PAST = "What it would have advised"


def _other_signal(match: re.Match[str]) -> str:
    """So that the two panels of a combined rule can share a legend."""
    return "Other signal" + " neutral" * bool(match[1])


def _shape(rows: pd.DataFrame) -> Panel:
    x, y = rows["x_label"].iloc[0], rows["y_label"].iloc[0]
    curves, points = rows[~rows["is_mark"]], rows[rows["is_mark"]]
    layers: list[Layer] = [
        Line(
            numbers(own, "x"),
            numbers(own, "y"),
            GREY if at else BLUE,
            re.sub("With (a neutral )?.*(level|trend)", _other_signal, name),
            width=1.4 if at else 2.2,
            dashed=at == 1,
        )
        for at, (name, own) in enumerate(curves.groupby("curve", sort=False))
    ]
    colours = iter((RED, GREEN))
    for name, own in points.groupby("curve", sort=False):
        at = numbers(own, "x"), numbers(own, "y")
        if name == NOW:
            mark = Mark(f"Now. {x}: {shown(at[0][0])}. {y}: {shown(at[1][0])}.")
            layers.append(Points(*at, ORANGE, NOW, marks=[mark], size=9))
        else:
            layers.append(Guide(at[0][0], name, True, next(colours, GREY)))
    return Panel("Its shape", Axis(x), Axis(y, from_zero=rows["y"].min() >= 0), layers)


def _past(past: pd.DataFrame) -> Panel:
    years = numbers(past, "year")
    layers: list[Layer] = [Line(years, numbers(past, "catch"), INK, "Catch", width=1.2)]
    if past["tac"].notna().any():
        layers.append(Points(years, numbers(past, "tac"), INK, "TAC", "ring"))
    layers.append(Points(years, numbers(past, "advised_tac"), BLUE, "Its advice", size=5))
    return Panel(_PAST, YEARS, Axis("tonnes", from_zero=True), layers)


def explained(shape: pd.DataFrame, past: pd.DataFrame, caption: str = "") -> Figure:
    panels = [_shape(rows) for _, rows in shape.groupby("x_label", sort=False)]
    if past["advised_tac"].notna().any():
        panels.append(_past(past[past["advised_tac"].notna().cummax()]))
    return Figure(panels, caption, len(panels), 220)


def _of_result(result: Result, procedure: str) -> Figure:
    shape, past, about = (
        rows_where(result.tables[name], procedure=procedure)
        for name in ("procedure_shapes", "past_advice", "procedures")
    )
    words = about[["formula", "past_note"]].fillna("").iloc[0]
    return explained(shape, past, f"{procedure}: {' '.join(words)}".strip())


def exhibits(result: Result) -> list[Exhibit]:
    if not has(result, "procedure_shapes"):
        return []
    procedures = names(result, "procedure")
    return [
        choosing(
            "How a procedure responds",
            partial(_of_result, result),
            Choice("procedure", "Procedure", procedures, procedures[0]),
            how="What the rule does at each level of what it reads, and its past advice.",
        )
    ]
