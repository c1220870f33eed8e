"""Figures of the assessments that were made inside a simulation."""

from dataclasses import replace
from functools import partial

import numpy as np

from halibut_desktop.figures.description import (
    GREY,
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
from halibut_desktop.figures.management.cases import (
    biomass_column,
    procedure_colour,
    rows_where,
)
from halibut_desktop.figures.management.scorecards import tables
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.formats.exporting.evaluations import explained
from halibut_engine.formats.exporting.headings import quantity


def estimated_against_true(result: Result, om: str, procedure: str) -> Figure:
    rows, errors, refits = (
        rows_where(result.tables[name], om=om, procedure=procedure)
        for name in ("estimates", "estimated_over_true", "refits")
    )
    colour = procedure_colour(result, procedure)

    def scatter(column: str, title: str, unit: str) -> Panel:
        true, estimated = (numbers(rows, f"{which}_{column}") for which in ("true", "estimated"))
        marks = [
            Mark(f"Iteration {iteration}, {year}: true {shown(x)}, estimated {shown(y)}")
            for iteration, year, x, y in zip(
                rows["iteration"], rows["year"], true, estimated, strict=True
            )
        ]
        ends = np.array([0, max(true.max(initial=0), estimated.max(initial=0))])
        layers: list[Layer] = [
            Line(ends, ends, GREY, "No error", width=1.2, dashed=True),
            Points(true, estimated, colour, procedure, "ring", marks=marks, size=4),
        ]
        return Panel(
            title,
            Axis(f"True ({unit})", from_zero=True),
            Axis(f"Estimated ({unit})", from_zero=True),
            layers,
        )

    low, middle, high = (numbers(errors, column) for column in ("p10", "median", "p90"))
    band = Line(numbers(errors, "year"), middle, colour, "", low, high, "", name="Median")
    panels = [
        scatter("biomass", quantity(biomass_column(result), result)[0], "t"),
        scatter("fbar", quantity("fbar", result)[0], "per year"),
        Panel("Biomass, estimated over true", YEARS, Axis("Ratio"), [Guide(1), band]),
    ]
    caption = (
        f"Each assessment's last year, under {om}. Points are from the first iterations; the band "
        f"holds 80% of all. {refits['failed'].item():,} of {refits['fits'].item():,} fits failed."
    )
    return Figure(panels, f"{caption} {explained(result, [om])}".strip())


def exhibits(result: Result) -> list[Exhibit]:
    if "refits" not in result.tables:
        return []
    title, refits = "Estimated against true", result.tables["refits"]
    figure = partial(estimated_against_true, result)
    choices = [
        Choice(key, label, refits[key].unique().tolist(), refits[key].iloc[0])
        for key, label in (("om", "Operating model"), ("procedure", "Procedure"))
    ]
    how = "Points near the dashed line are assessments that got the stock right."
    exhibit = replace(
        choosing(title, figure, *choices, how=how),
        choices=[one for one in choices if len(one.options) > 1],
        parts=[
            Exhibit(f"{title}: {row.om}, {row.procedure}", partial(figure, row.om, row.procedure))
            for row in refits.itertuples()
        ],
    )
    return [exhibit, *tables(result, "refits", "estimated_over_true")]
