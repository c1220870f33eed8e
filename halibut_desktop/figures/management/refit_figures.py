"""Figures of the assessments that were made inside a simulation."""

from functools import partial

import numpy as np

from halibut_desktop.figures.description import (
    GREY,
    YEARS,
    Axis,
    Exhibit,
    Figure,
    Guide,
    Layer,
    Line,
    Mark,
    Panel,
    Points,
    shown,
)
from halibut_desktop.figures.listings import tables
from halibut_desktop.figures.management.projections import (
    biomass_column,
    procedure_colour,
    rows_where,
)
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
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
    return Figure(panels, caption)


def exhibits(result: Result) -> list[Exhibit]:
    if "refits" not in result.tables:
        return []
    return [
        *(
            Exhibit(
                f"Estimated against true: {row.om}, {row.procedure}",
                partial(estimated_against_true, result, row.om, row.procedure),
            )
            for row in result.tables["refits"].itertuples()
        ),
        *tables(result, "refits", "estimated_over_true"),
    ]
