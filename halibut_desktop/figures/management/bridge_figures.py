"""The bridge from an accepted assessment, as waterfalls and tables."""

from functools import partial

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    Axis,
    Exhibit,
    Figure,
    Layer,
    Line,
    Listing,
    Mark,
    Panel,
    Points,
    shown,
)
from halibut_desktop.figures.listings import given, has
from halibut_engine import Result
from halibut_engine.formats.exporting.headings import heading, quantity
from halibut_engine.project.advising import ADVISED_CATCH
from halibut_engine.project.bridging import CHANGE, LATEST, SAME_YEAR

PAGE = "Bridge"
_YEAR_OF = {"fbar": "fbar_year", "advised_catch": "advice_year"}
_HALF_BAR, _LONGEST_TITLE = 0.3, 50
_HOW = {
    LATEST: "Each step refits with one more change, and gives its latest year.",
    SAME_YEAR: "Each step refits with one more change, and gives the accepted run's last year.",
}
_ORDER = "The steps add up to the whole change, but each one's share depends on their order."


def exhibits(result: Result) -> list[Exhibit]:
    return given(
        has(result, LATEST),
        Exhibit("From the accepted run to this", partial(waterfall, result, LATEST)),
        Exhibit("Revision of the accepted year", partial(waterfall, result, SAME_YEAR)),
        Exhibit("Table: Bridge", partial(listing, result, LATEST)),
        Exhibit("Table: Bridge in the same year", partial(listing, result, SAME_YEAR)),
    )


def _quantities(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows.columns if name + CHANGE in rows and rows[name].notna().any()]


def _years(rows: pd.DataFrame, name: str) -> str:
    years = rows[_YEAR_OF.get(name, "year")].dropna()
    return " to ".join(dict.fromkeys(map(str, (years.iloc[0], years.iloc[-1]))))


def _caption(rows: pd.DataFrame, table: str) -> str:
    failed = [f'"{row.step}": {row.note}' for row in rows[~rows["converged"]].itertuples()]
    return " ".join([_HOW[table], _ORDER, *failed])


def waterfall(result: Result, table: str) -> Figure:
    rows = result.tables[table]
    titles = [
        (title if len(title) <= _LONGEST_TITLE else title[: _LONGEST_TITLE - 1] + "…")
        for title in [*rows["step"], "Now"]
    ]
    top = len(rows)
    limits = (-0.6, top + 0.6)
    panels = []
    for name in sorted(_quantities(rows), key=ADVISED_CATCH.__ne__):  # the last may need scrolling
        label, unit = quantity(name)
        names = {top - at: title for at, title in enumerate(titles)}
        panels.append(
            Panel(
                f"{label}, {_years(rows, name)}",
                Axis("tonnes" if unit == "t" else unit),
                Axis("", whole=True, limits=limits, names=names),
                _bars(rows, name),
            )
        )
    return Figure(panels, _caption(rows, table), 1, 70 + 17 * len(titles))


def _bars(rows: pd.DataFrame, name: str) -> list[Layer]:
    """From the top down: the accepted value, a floating bar for each step, and today's value."""
    values, changes = rows[name].to_numpy(float), rows[name + CHANGE].to_numpy(float)
    y, reached = np.arange(len(rows), 0.0, -1), rows[name].ffill().to_numpy(float)
    links = np.column_stack([y, y - 1, y * np.nan]).ravel()
    layers: list[Layer] = [Line(np.repeat(reached, 3), links, GREY, width=1.0)]
    for label, colour, own in (("Up", BLUE, changes >= 0), ("Down", ORANGE, changes < 0)):
        start, end, at = (values - changes)[own], values[own], y[own]
        if not own.any():
            continue
        gap, low, high = at * np.nan, at - _HALF_BAR, at + _HALF_BAR
        across = np.column_stack([start, end, end, start, start, gap]).ravel()
        up = np.column_stack([low, low, high, high, low, gap]).ravel()
        # A band between the first two corners of each outline fills its bar.
        floor, roof = (np.column_stack([v, v, gap, gap, gap, gap]).ravel() for v in (low, high))
        layers.append(Line(across, up, colour, label, floor, roof, "", 1.5, is_interval=False))
        marks = [
            Mark(f"{title}: {'+' * bool(change >= 0)}{shown(change)}, to {shown(value)}")
            for title, change, value in zip(rows["step"][own], changes[own], end, strict=True)
        ]
        layers.append(Points(end, at, colour, marks=marks, size=4.0))
    ends = [
        Mark(f"{title}: {shown(value)}")
        for title, value in ((rows["step"].iloc[0], values[0]), ("Now", values[-1]))
    ]
    layers.append(Points(values[[0, -1]], np.array([y[0], 0.0]), INK, marks=ends, size=9.0))
    if (failed := ~rows["converged"].to_numpy(bool)).any():
        why = [Mark(text) for text in rows["note"][failed]]
        layers.append(Points(reached[failed], y[failed], RED, "No result", "cross", marks=why))
    return layers


def listing(result: Result, table: str) -> Listing:
    """With the whole change as its last row."""
    rows = result.tables[table]
    columns, headings, years = {"step": [*rows["step"], "Whole change"]}, ["Step"], []
    for name in _quantities(rows):
        digits = 4 if name == "fbar" else 0
        changes = [*rows[name + CHANGE], rows[name + CHANGE].sum()]
        columns[name] = [f"{v:,.{digits}f}" if v == v else "" for v in [*rows[name], np.nan]]
        columns[name + CHANGE] = [f"{v:+z,.{digits}f}" if v == v else "" for v in changes]
        headings += [heading(name), "Change"]
        years.append(f"{quantity(name)[0]}: {_years(rows, name)}.")
    return Listing(pd.DataFrame(columns), headings, " ".join([*years, _caption(rows, table)]), 1)
