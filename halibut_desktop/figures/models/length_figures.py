"""Figures of a catch-at-length fit."""

import math

from halibut_desktop.figures.description import (
    BLUE,
    INK,
    ORANGE,
    YEARS,
    Axis,
    Figure,
    Layer,
    Line,
    Panel,
    Points,
    colour_of,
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
def selectivity(result: Result, against: str = "length") -> Figure:
    across = Axis("Age", whole=True) if against == "age" else Axis("Mean length at age (cm)")
    panels = []
    for gear, own in result.tables["selectivity"].groupby("gear", sort=False):
        layers: list[Layer] = [
            Line(
                numbers(rows, against),
                numbers(rows, "selectivity"),
                _SEXES[sex],
                sex.capitalize(),
                dashed=sex == "male",
            )
            for sex, rows in own.groupby("sex", sort=False)
        ]
        panels.append(Panel(gear, across, Axis("Selectivity", from_zero=True), layers))
    kept = [
        Line(
            numbers(rows, against),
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
            across,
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
