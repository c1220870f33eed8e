"""Figures that set procedures and operating models against each other."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    INK,
    PALETTE,
    RED,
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
    Symbol,
    choosing,
    colour_of,
    shown,
)
from halibut_desktop.figures.management.cases import biomass_column, names, places, rows_where
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.formats.exporting import evaluations
from halibut_engine.formats.exporting.performance import is_share, with_unit
from halibut_engine.management.performance.scorecard import REFERENCE
from halibut_engine.management.performance.statistic_settings import LOWER

_SYMBOLS: tuple[Symbol, ...] = ("circle", "square", "ring", "cross", "below")
_EACH, _POOLED = "Each operating model", "The reference set"


def _points(x: np.ndarray, y: np.ndarray, place: int, label: str, marks: list[Mark]) -> Points:
    """Once the colours have run out, the symbol changes."""
    symbol = _SYMBOLS[place // len(PALETTE) % len(_SYMBOLS)]
    return Points(x, y, colour_of(place), label, symbol, marks=marks, size=8)


def _cases(table: pd.DataFrame, sentences: dict[str, str]) -> list[str]:
    return [
        f"{procedure} under {om}" + (f" ({sentences[om]})" if om in sentences else "")
        for procedure, om in zip(table["procedure"], table["om"], strict=True)
    ]


def _among(result: Result, oms: Sequence[str], procedures: Sequence[str]) -> pd.DataFrame:
    table = evaluations.performance(result)
    return table[table["om"].isin(oms) & table["procedure"].isin(procedures)]


def intervals(
    result: Result, objective: str, oms: Sequence[str], procedures: Sequence[str]
) -> Figure:
    # With more procedures than operating models, it is they that run along the axis.
    by_om, sentences, panels = len(oms) >= len(procedures), evaluations.sentences(result), []
    along, series, column = (oms, procedures, "procedure") if by_om else (procedures, oms, "om")
    axis = Axis(
        "Operating model" if by_om else "Procedure", whole=True, names=dict(enumerate(along))
    )
    sideways = len(along) > 12 or max(map(len, along)) > 8  # long names need the upright axis
    chosen = rows_where(_among(result, oms, procedures), objective=objective)
    for statistic, table in chosen.groupby("statistic", sort=False):
        layers: list[Layer] = [
            Guide(level, "Criterion", sideways, RED)
            for level in table["criterion"].dropna().unique()
        ]
        for number, place in enumerate(places(series, names(result, column))):
            rows = rows_where(table, **{column: series[number]})
            x = np.arange(len(rows)) + 0.5 * (number + 0.5) / len(series) - 0.25
            value, low, high = (numbers(rows, one) for one in ("value", "p10", "p90"))
            marks = [
                Mark(f"{case}: {statistic} {shown(one)}")
                for case, one in zip(_cases(rows, sentences), value, strict=True)
            ]
            points = _points(x, value, place, series[number], marks)
            if sideways:
                bars = np.column_stack([low, high, np.full(len(x), np.nan)]).ravel()
                layers.append(
                    Line(bars, x.repeat(3), points.colour, width=1.3, name="80% interval")
                )
            layers.append(
                replace(points, x=value, y=x) if sideways else replace(points, low=low, high=high)
            )
        unit = with_unit(statistic, " ").strip(" ()")
        axes = [axis, Axis({"t": "tonnes"}.get(unit, unit), from_zero=True)][
            :: -1 if sideways else 1
        ]
        panels.append(Panel(f"{table['name'].iloc[0]}: {statistic}", axes[0], axes[1], layers))
    height = 90 + 17 * len(along) if sideways else 165
    said = ["Bars are 80% intervals."] * bool(chosen["p10"].notna().any())
    caption = " ".join([*said, evaluations.explained(result, list(oms))]).strip()
    return Figure(panels, caption, 2 if sideways else 1, height)


def catch_against_risk(
    result: Result,
    up: str,
    across: Sequence[str],
    points: str,
    oms: Sequence[str],
    procedures: Sequence[str],
) -> Figure:
    """The statistics go by their plain names."""
    table, sentences, panels = _among(result, oms, procedures), evaluations.sentences(result), []
    if points == _POOLED:
        table = rows_where(evaluations.scorecard(result), set=REFERENCE).assign(
            om="the reference set"
        )
    formulas = dict(zip(table["name"], table["statistic"], strict=True))
    for name in across:
        layers: list[Layer] = [
            Guide(level, "Criterion", one == name, RED)
            for one in (name, up)
            for level in rows_where(table, name=one)["criterion"].dropna().unique()
        ]
        for procedure, place in zip(
            procedures, places(procedures, names(result, "procedure")), strict=True
        ):
            x, y = (rows_where(table, name=one, procedure=procedure) for one in (name, up))
            marks = [
                Mark(f"{case}: {formulas[name]} {shown(a)}, {formulas[up]} {shown(b)}")
                for case, a, b in zip(_cases(x, sentences), x["value"], y["value"], strict=True)
            ]
            layers.append(
                _points(numbers(x, "value"), numbers(y, "value"), place, procedure, marks)
            )
        axes = Axis(with_unit(formulas[name]), from_zero=True), Axis(with_unit(formulas[up], up))
        panels.append(Panel(name, *axes, layers))
    said = f"{up} ({formulas[up]})"
    if points == _POOLED:
        return Figure(panels, f"{said}, for each procedure over the weighted reference set.")
    caption = f"{said}, for each procedure under each operating model; hover for its name."
    return Figure(panels, f"{caption} {evaluations.explained(result, list(oms))}".strip())


def exhibit(result: Result, cases: Sequence[Choice]) -> Exhibit:
    """`cases` are the choices of operating models and procedures."""
    table = evaluations.performance(result).drop_duplicates("statistic")
    every, oms, procedures = table["name"].tolist(), names(result, "om"), names(result, "procedure")
    catches = table["name"][table["statistic"].str.match("(mean|median|expected) catch")].tolist()
    risks = table[table["statistic"].map(is_share) & (table["better"] == LOWER)]
    risks = risks[risks["criterion"].notna()] if risks["criterion"].notna().any() else risks
    can_pool = len(oms) > 1 and "scorecard" in result.tables
    points = _POOLED if can_pool and len(procedures) > 2 else _EACH
    choices = [
        Choice("up", "Up", every, (catches or every)[-1]),
        Choice("across", "Across", every, tuple(risks["name"].tolist() or every)[:4]),
        *[Choice("points", "A point for", (_POOLED, _EACH), points)] * can_pool,
    ]
    figure = partial(catch_against_risk, result, points=points, oms=oms, procedures=procedures)
    how = "The best procedures are at the top left: more catch, for less risk."
    return choosing("Catch against risk", figure, *choices, *cases, how=how)


def kobe(result: Result, om: str, procedures: Sequence[str]) -> Figure:
    points = rows_where(result.tables["reference_points"], om=om)
    proxy, biomass = points[points["is_proxy"]].iloc[0], biomass_column(result)

    def track(
        years: np.ndarray,
        b: np.ndarray,
        f: np.ndarray,
        colour: str,
        label: str,
        dashed: bool = False,
    ) -> list[Layer]:
        x, y = b / proxy[biomass], f / proxy["fbar"]
        marks = [
            Mark(f"{label}, {year:.0f}: B/BMSY {a:.2f}, F/FMSY {c:.2f}")
            for year, a, c in zip(years, x, y, strict=True)
        ]
        return [
            Line(x, y, colour, label, width=1.2 if colour == INK else 3, dashed=dashed),
            Points(x, y, colour, marks=marks, size=4),
            Points(x[-1:], y[-1:], colour, symbol="square", marks=marks[-1:], size=11),
        ]

    past = rows_where(result.tables["history"], om=om)
    layers = [
        Guide(1),
        Guide(1, vertical=True),
        *track(
            numbers(past, "year"), numbers(past, biomass), numbers(past, "fbar"), INK, "History"
        ),
    ]
    for procedure, place in zip(
        procedures, places(procedures, names(result, "procedure")), strict=True
    ):
        colour = colour_of(place)
        b, f = (
            rows_where(result.tables["projections"], om=om, procedure=procedure, quantity=name)
            for name in (biomass, "fbar")
        )
        final = rows_where(result.tables["final_status"], om=om, procedure=procedure)
        layers.insert(
            0,
            Points(
                numbers(final, "b_ratio"), numbers(final, "f_ratio"), colour, symbol="ring", size=3
            ),
        )
        layers += track(
            numbers(b, "year"),
            numbers(b, "median"),
            numbers(f, "median"),
            colour,
            procedure,
            place >= len(PALETTE),
        )
    agreed = result.settings.get("fmsy")
    caption = (
        f"FMSY here is {proxy['reference_point']}, {proxy['fbar']:.3g}"
        + (f", and not the stock's agreed {agreed:g}" if agreed else "")
        + "; BMSY is the biomass at that F. "
        "Median paths end in a square; rings are single iterations in the last year. Upper "
        "left is overfished and overfishing. " + evaluations.explained(result, [om])
    ).strip()
    return Figure(
        [Panel(om, Axis("B / BMSY", from_zero=True), Axis("F / FMSY", from_zero=True), layers)],
        caption,
        1,
    )
