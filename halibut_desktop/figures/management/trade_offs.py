"""Figures that set procedures and operating models against each other."""

import numpy as np

from halibut_desktop.figures.description import (
    INK,
    RED,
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
from halibut_desktop.figures.management.projections import (
    biomass_column,
    names,
    procedure_colour,
    rows_where,
)
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result


def intervals(result: Result, objective: str) -> Figure:
    oms, procedures, panels = names(result, "om"), names(result, "procedure"), []
    # With more procedures than operating models, it is they that run along the axis.
    by_om = len(oms) >= len(procedures)
    along, series = (oms, procedures) if by_om else (procedures, oms)
    axis = Axis(
        "Operating model" if by_om else "Procedure", whole=True, names=dict(enumerate(along))
    )
    sideways = len(along) > 12 or max(map(len, along)) > 8  # long names need the upright axis
    for statistic, table in rows_where(result.tables["performance"], objective=objective).groupby(
        "statistic", sort=False
    ):
        layers: list[Layer] = [
            Guide(level, "Criterion", sideways, RED)
            for level in table["criterion"].dropna().unique()
        ]
        for number, name in enumerate(series):
            rows = rows_where(table, **{"procedure" if by_om else "om": name})
            x = np.arange(len(rows)) + 0.5 * (number + 0.5) / len(series) - 0.25
            marks = [
                Mark(f"{statistic}, {row.procedure} under {row.om}: {shown(row.value)}")
                for row in rows.itertuples()
            ]
            value, low, high = (numbers(rows, column) for column in ("value", "p10", "p90"))
            points = Points(
                x, value, colour_of(number), name, low=low, high=high, marks=marks, size=8
            )
            if sideways:
                bars = np.column_stack([low, high, np.full(len(x), np.nan)]).ravel()
                layers.append(Line(bars, x.repeat(3), points.colour, width=1.3))
                points = Points(value, x, points.colour, name, marks=marks, size=8)
            layers.append(points)
        axes = [axis, Axis("", from_zero=True)][:: -1 if sideways else 1]
        panels.append(Panel(statistic, axes[0], axes[1], layers))
    height = 90 + 17 * len(along) if sideways else 165
    return Figure(panels, "Medians have their 80% intervals.", 2 if sideways else 1, height)


def catch_against_risk(result: Result) -> Figure:
    table = result.tables["performance"]
    statistics = table["statistic"].unique().tolist()
    catch = [name for name in statistics if name.startswith("mean catch")][-1]
    panels = []
    for risk in [
        name
        for name in statistics
        if (name.startswith("P(") and "<" in name) or name.startswith("share of years SSB<")
    ][:4]:
        layers: list[Layer] = [
            Guide(level, "Criterion", True, RED)
            for level in rows_where(table, statistic=risk)["criterion"].dropna().unique()
        ]
        for procedure in names(result, "procedure"):
            x, y = (
                rows_where(table, statistic=name, procedure=procedure) for name in (risk, catch)
            )
            marks = [
                Mark(f"{procedure} under {om}: {risk} {chance:.2f}, {catch} {shown(tonnes)} t")
                for om, chance, tonnes in zip(x["om"], x["value"], y["value"], strict=True)
            ]
            label = procedure if len(names(result, "procedure")) <= 8 else ""
            layers.append(
                Points(
                    numbers(x, "value"),
                    numbers(y, "value"),
                    procedure_colour(result, procedure),
                    label,
                    marks=marks,
                    size=9,
                )
            )
        panels.append(
            Panel(
                risk,
                Axis("Probability", from_zero=True),
                Axis("Mean catch (t)", from_zero=True),
                layers,
            )
        )
    return Figure(
        panels,
        f"One point for each case; hover for its name. The catch is the median of {catch}.",
    )


def kobe(result: Result, om: str, procedures: list[str]) -> Figure:
    points = rows_where(result.tables["reference_points"], om=om)
    proxy, biomass = points[points["is_proxy"]].iloc[0], biomass_column(result)

    def track(
        years: np.ndarray, b: np.ndarray, f: np.ndarray, colour: str, label: str
    ) -> list[Layer]:
        x, y = b / proxy[biomass], f / proxy["fbar"]
        marks = [
            Mark(f"{label}, {year:.0f}: B/BMSY {a:.2f}, F/FMSY {c:.2f}")
            for year, a, c in zip(years, x, y, strict=True)
        ]
        return [
            Line(x, y, colour, label, width=1.2 if colour == INK else 3),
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
    for procedure in procedures:
        colour = procedure_colour(result, procedure)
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
            numbers(b, "year"), numbers(b, "median"), numbers(f, "median"), colour, procedure
        )
    caption = (
        "Median paths end in a square; rings are single iterations in the last year. Upper "
        "left is overfished and overfishing."
    )
    return Figure(
        [Panel(om, Axis("B / BMSY", from_zero=True), Axis("F / FMSY", from_zero=True), layers)],
        caption,
        1,
    )
