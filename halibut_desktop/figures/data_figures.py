"""The plots beside an input table's grid."""

from functools import partial

import numpy as np

from halibut_desktop.figures.description import (
    GREY,
    YEARS,
    Axis,
    Bubbles,
    Exhibit,
    Figure,
    Line,
    Mark,
    Panel,
    Points,
    shades,
    shown,
)
from halibut_engine.basics.arrays import Floats
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Cell, Table


def exhibits(table: Table, colour: str) -> list[Exhibit]:
    if table.role is Role.TAGS:
        return [Exhibit("Recaptures", partial(_recaptures, table))]
    series = Exhibit("Time series", partial(_time_series, table, colour))
    if len(table.ages) < 2 or not table.role.is_observed:
        return [series]
    found = [
        Exhibit(f"Proportions at {table.role.across}", partial(_proportions, table)),
        series,
        Exhibit("Catch curves", partial(_catch_curves, table)),
    ]
    if table.role is Role.LENGTHS:
        return found[:1]
    if table.role is Role.SURVEY and len(table.ages) > 1 + table.plus:
        found.append(Exhibit("Internal consistency", partial(_consistency, table, colour)))
    return found


def _quantity(table: Table) -> str:
    if table.role is Role.PRECISION:
        return {"CV": "CV", "weight": "Weight", "variance": "Variance of the log"}[table.unit]
    name = (
        "Landings"
        if table.role is Role.FLEET
        else "Index"
        if table.headings == ["index"] or table.role is Role.SURVEY
        else table.title
        if table.role is Role.LANDINGS
        else table.role.label.removesuffix(" of")
    )
    return f"{name} ({table.unit})" if table.unit else name


def _age_axis(table: Table) -> Axis:
    return Axis(
        table.role.across.capitalize(), whole=True, names={table.ages[-1]: table.headings[-1]}
    )


def _mark(table: Table, row: int, column: int) -> Mark:
    cell = table.cell(row, column)
    cohort = None if cell.age is None or table.role is Role.LENGTHS else cell.year - cell.age
    return Mark(
        f"{table.place(cell)}: {shown(table.values[row, column])} {table.unit}", cell, cohort
    )


def _unbroken(table: Table) -> tuple[Floats, Floats]:
    years = range(table.years[0], table.years[-1] + 1)
    return np.array(years, dtype=float), table.block(years)


def _time_series(table: Table, colour: str) -> Figure:
    years, values = _unbroken(table)
    axis = Axis(_quantity(table), from_zero=True)
    if len(table.ages) > 1:
        lines = [
            Line(years, values[:, column], shade, f"Age {table.headings[column]}", width=1.5)
            for column, shade in enumerate(shades(len(table.ages)))
        ]
        axis = Axis(axis.label, log=True) if table.role.is_observed else axis
        return Figure([Panel("", YEARS, axis, lines)], columns=1)
    marks = [_mark(table, row, 0) for row in range(len(table.years))]
    points = Points(np.array(table.years, dtype=float), table.values[:, 0], colour, marks=marks)
    return Figure([Panel("", YEARS, axis, [Line(years, values[:, 0], colour), points])], columns=1)


def _proportions(table: Table) -> Figure:
    values = table.values.clip(0)
    totals = np.nansum(values, axis=1, keepdims=True)
    shares = values / np.where(totals > 0, totals, np.nan)
    row, column = np.nonzero(shares > 0)
    bubbles = Bubbles(
        np.array(table.years, dtype=float)[row],
        np.array(table.ages, dtype=float)[column],
        shares[row, column],
        np.zeros(len(row), dtype=bool),
        [_mark(table, *at) for at in np.argwhere(shares > 0).tolist()],
        0.3,
        (0.05, 0.2, 0.5),
        "Share of the year's total",
    )
    return Figure([Panel("", YEARS, _age_axis(table), [bubbles])], columns=1)


def _recaptures(table: Table) -> Figure:
    released, recaught, count = np.array(table.years), table.values[:, 0], table.values[:, 4]
    some = (count > 0) & ~np.isnan(recaught)
    pairs, at = np.unique(np.column_stack([released, recaught])[some], axis=0, return_inverse=True)
    totals = np.bincount(at.ravel(), count[some], len(pairs)).astype(float)
    marks = [
        Mark(
            f"Released in {year:.0f}: {shown(total)} recaptured in {later:.0f}",
            Cell(table.key, int(year)),
        )
        for (year, later), total in zip(pairs.tolist(), totals.tolist(), strict=True)
    ]
    most = float(totals.max(initial=1))
    key = sorted({max(1.0, float(f"{most * part:.1g}")) for part in (0.05, 0.3, 0.9)})
    bubbles = Bubbles(
        pairs[:, 0], pairs[:, 1], totals, totals < 0, marks, most / 2, key, "Tags recaptured"
    )
    axes = Axis("Year of release", whole=True), Axis("Year of recapture", whole=True)
    return Figure([Panel("", *axes, [bubbles])], columns=1)


def _catch_curves(table: Table) -> Figure:
    ages = np.array(table.ages[: len(table.ages) - table.plus])
    cohorts = range(table.years[0] - ages[-1], table.years[-1] - ages[0] + 1)
    lines = []
    for cohort, shade in zip(cohorts, shades(len(cohorts)), strict=True):
        values = np.diagonal(table.block((cohort + ages).tolist(), ages.tolist()))
        years = np.where(np.isnan(values), np.nan, cohort + ages)
        lines.append(Line(years, values, shade, width=1.3, name=f"Cohort {cohort}"))
    caption = "Each line follows one cohort. Once fish are fully selected, its slope is about -Z."
    return Figure([Panel("", YEARS, Axis(_quantity(table), log=True), lines)], caption, 1)


def _consistency(table: Table, colour: str) -> Figure:
    following = table.block([year + 1 for year in table.years])
    panels = []
    for column in range(len(table.ages) - 1 - table.plus):
        rows = np.flatnonzero((table.values[:, column] > 0) & (following[:, column + 1] > 0))
        x, y = table.values[rows, column], following[rows, column + 1]
        layers: list[Line | Points] = [
            Points(x, y, colour, marks=[_mark(table, row, column) for row in rows.tolist()])
        ]
        title = f"Ages {table.ages[column]} and {table.ages[column + 1]}"
        if len(rows) > 2 and np.ptp(x) > 0 and np.ptp(y) > 0:
            title += f": r = {np.corrcoef(np.log(x), np.log(y))[0, 1]:.2f}"
            ends = np.array([x.min(), x.max()])
            fitted = np.polyval(np.polyfit(np.log(x), np.log(y), 1), np.log(ends))
            layers.insert(0, Line(ends, np.exp(fitted), GREY, width=1.2))
        axes = Axis(f"Age {table.ages[column]}", log=True), Axis("A year later", log=True)
        panels.append(Panel(title, *axes, layers))
    return Figure(panels, "A cohort's index against its index a year later; r is for the logs.")
