"""Figures of a catch-at-length fit."""

import math

import numpy as np

from halibut_desktop.figures.description import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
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
from halibut_desktop.figures.models import observations
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result

LENGTH = Axis("Length (cm)")
_SEXES = {"female": ORANGE, "male": BLUE, "combined": BLUE}


def by_year(result: Result, source: str) -> Figure:
    panels = []
    for year, rows in observations.rows_of(result, source).groupby("year"):
        x = numbers(rows, "length")
        layers: list[Layer] = [
            Line(x, numbers(rows, "predicted"), BLUE, "Predicted"),
            Points(
                x,
                numbers(rows, "observed"),
                INK,
                "Observed",
                marks=observations.marks(rows),
                size=4,
            ),
        ]
        panels.append(Panel(str(year), LENGTH, Axis("Proportion", from_zero=True), layers))
    return Figure(panels, f"{source}: the bins that are fitted.", 4)


def pooled(result: Result, sources: list[str]) -> Figure:
    panels = []
    for source in sources:
        rows = observations.rows_of(result, source)
        means = (
            rows.groupby("length")[["observed", "predicted"]]
            .sum()
            .div(rows["year"].nunique())
            .reset_index()
        )
        x = numbers(means, "length")
        layers: list[Layer] = [
            Line(x, numbers(means, "predicted"), BLUE, "Predicted"),
            Points(x, numbers(means, "observed"), INK, "Observed"),
        ]
        panels.append(Panel(source, LENGTH, Axis("Proportion", from_zero=True), layers))
    return Figure(panels, "Means over the years.", math.ceil(math.sqrt(len(panels))))


@needs("selectivity.length", "growth.retained")
def selectivity(result: Result) -> Figure:
    panels = []
    for gear, own in result.tables["selectivity"].groupby("gear", sort=False):
        layers: list[Layer] = [
            Line(
                numbers(rows, "length"),
                numbers(rows, "selectivity"),
                _SEXES[sex],
                sex.capitalize(),
                dashed=sex == "male",
            )
            for sex, rows in own.groupby("sex", sort=False)
        ]
        panels.append(
            Panel(
                gear, Axis("Mean length at age (cm)"), Axis("Selectivity", from_zero=True), layers
            )
        )
    kept = [
        Line(
            numbers(rows, "length"),
            numbers(rows, "retained"),
            _SEXES[sex],
            sex.capitalize(),
            dashed=sex == "male",
        )
        for sex, rows in result.tables["growth"].groupby("sex", sort=False)
    ]
    panels.append(
        Panel(
            "Retention in the last year",
            Axis("Mean length at age (cm)"),
            Axis("Share kept", from_zero=True),
            kept,
        )
    )
    return Figure(panels, columns=3)


@needs("growth.length")
def growth(result: Result) -> Figure:
    sexes = list(result.tables["growth"].groupby("sex", sort=False))

    def panel(title: str, column: str, unit: str) -> Panel:
        lines = []
        for sex, rows in sexes[: 1 if column == "maturity" else None]:
            value, spread = numbers(rows, column), 1.96 * numbers(rows, "sd_length")
            ends = (value - spread, value + spread) if column == "length" else (None, None)
            lines.append(
                Line(
                    numbers(rows, "age"),
                    value,
                    _SEXES[sex],
                    sex.capitalize(),
                    low=ends[0],
                    high=ends[1],
                    band_label="",
                )
            )
        return Panel(title, Axis("Age", whole=True), Axis(unit, from_zero=True), lines)

    return Figure(
        [
            panel("Length", "length", "cm"),
            panel("Weight", "stock_weights", "kg"),
            panel("Maturity", "maturity", "proportion"),
        ],
        "The bands hold 95% of the fish.",
    )


@needs("fleet_f.f")
def fleet_f(result: Result) -> Figure:
    lines = [
        Line(numbers(rows, "year"), numbers(rows, "f"), colour_of(number), fleet)
        for number, (fleet, rows) in enumerate(
            result.tables["fleet_f"].groupby("fleet", sort=False)
        )
    ]
    return Figure(
        [Panel("Fully selected F", YEARS, Axis("per year", from_zero=True), lines)], columns=1
    )


def _path(years: np.ndarray, x: np.ndarray, y: np.ndarray) -> list[Layer]:
    marks = [
        Mark(f"{year:.0f}: {shown(a)}, {shown(b)}") for year, a, b in zip(years, x, y, strict=True)
    ]
    last = Points(x[-1:], y[-1:], ORANGE, f"{years[-1]:.0f}", "square", marks=marks[-1:], size=12)
    return [Line(x, y, BLUE, width=1), Points(x, y, BLUE, marks=marks), last]


@needs("summary.ssb", "summary.recruitment", "equilibrium")
def stock_and_recruitment(result: Result) -> Figure:
    """For a fit that relates the two, and so has an equilibrium of its own."""
    years, ssb, recruits = (
        numbers(result.tables["summary"], one) for one in ("year", "ssb", "recruitment")
    )
    axes = (
        Axis("SSB (t)", from_zero=True),
        Axis("Recruits a year later (thousands)", from_zero=True),
    )
    return Figure(
        [Panel("Stock and recruitment", *axes, _path(years[:-1], ssb[:-1], recruits[1:]))],
        columns=1,
    )


@needs("summary.ssb", "summary.fbar", "reference_points")
def phase(result: Result) -> Figure:
    years, ssb, f = (numbers(result.tables["summary"], one) for one in ("year", "ssb", "fbar"))
    msy = result.tables["reference_points"].iloc[0]
    guides = [Guide(msy["fbar"], "At MSY", colour=GREEN), Guide(msy["ssb"], "At MSY", True, GREEN)]
    axes = Axis("SSB (t)", from_zero=True), Axis("Total F (per year)", from_zero=True)
    return Figure([Panel("Phase plot", *axes, [*guides, *_path(years, ssb, f)])], columns=1)
