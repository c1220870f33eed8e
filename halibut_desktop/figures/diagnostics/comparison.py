"""Assessments laid over each other."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import pandas as pd

import halibut_engine as engine
from halibut_desktop.figures.description import (
    YEARS,
    Axis,
    Choice,
    Exhibit,
    Figure,
    Listing,
    Panel,
    Report,
    choosing,
    shown,
)
from halibut_desktop.figures.diagnostics import side_by_side
from halibut_desktop.figures.models import series
from halibut_desktop.figures.models.estimates import estimate_line, trend_titles
from halibut_desktop.figures.reference_lines import drawn_on
from halibut_engine import InputError, Project, Result
from halibut_engine.diagnostics.quantities import QUANTITIES, available, is_estimated
from halibut_engine.formats.exporting.headings import heading, quantity

_MOST_BANDS = 4  # more would hide each other, so they start as dashed lines
_Tables = Callable[[], dict[str, pd.DataFrame]]


def exhibits(results: Sequence[Result], project: Project) -> list[Exhibit]:
    """Empty for fewer than two results."""
    if len(results) < 2:
        return []
    tables, labels = cache(partial(engine.compare, results)), _labels(results, project)
    (title, headline), *others = trend_titles(*results).items()
    estimated, looks = available(QUANTITIES, *results), (series.BANDS, series.LINES)
    trends = [
        Exhibit(title, partial(overlay, results, labels, headline)),
        choosing(
            "With intervals",
            partial(_with_intervals, results, labels),
            Choice("quantities", "Quantities", series.named(estimated), series.named(headline)),
            Choice("intervals", "Intervals", looks, looks[len(results) > _MOST_BANDS]),
        ),
        *[Exhibit(name, partial(overlay, results, labels, columns)) for name, columns in others],
        series.exhibit(results, labels),
    ]
    return [
        *drawn_on(trends, project, *results),
        Exhibit("Table: Fit statistics", partial(_statistics, tables, labels)),
        Exhibit("Table: Parameters", partial(_parameters, tables, labels)),
        Exhibit("Table: Differences in settings", partial(_settings, tables, labels, project)),
        Exhibit("Table: Differences in data", partial(_data, tables, labels)),
    ]


def further_pages(results: Sequence[Result], project: Project) -> dict[str, list[Exhibit]]:
    return side_by_side.pages(results, _labels(results, project)) if len(results) > 1 else {}


def _with_intervals(
    results: Sequence[Result], labels: dict[str, str], quantities: Sequence[str], intervals: str
) -> Figure:
    return overlay(results, labels, [series.COLUMNS[name] for name in quantities], intervals)


def _labels(results: Sequence[Result], project: Project) -> dict[str, str]:
    return {
        one.name: one.name
        + " (not converged)" * (not one.converged)
        + " (out of date)" * (not project.is_current(one))
        for one in results
    }


def overlay(
    results: Sequence[Result],
    labels: dict[str, str],
    columns: list[str],
    intervals: str = series.NONE,
) -> Figure:
    panels, cautions = [], ["With 95% intervals."] * (intervals == series.LINES)
    for column in columns:
        meanings: dict[str, list[str]] = {}
        lines = []
        for one in (one for one in results if is_estimated(one, column)):
            at, summary = results.index(one), one.tables["summary"]
            meanings.setdefault(quantity(column, one)[0], []).append(one.name)
            line = series.with_intervals(estimate_line(summary, column), intervals)
            lines.append(series.run_line(line, at, labels[one.name], one.converged))
        title, unit = quantity(column)
        if len(meanings) == 1:
            title = next(iter(meanings))
        else:
            title += " (definitions differ)"
            cautions += [f"{name}: {', '.join(runs)}." for name, runs in meanings.items()]
        axis = Axis("tonnes" if unit == "t" else unit, from_zero=True)
        panels.append(Panel(title, YEARS, axis, lines, quantity=column))
    return Figure(panels, " ".join(cautions), 2 if len(panels) > 2 else 1)


def _statistics(tables: _Tables, labels: dict[str, str]) -> Listing:
    frame = tables()["statistics"].dropna(axis="columns", how="all")
    frame = frame.assign(run=frame["run"].map(labels)).drop(columns="converged")
    headings = [heading(column) for column in frame.columns]
    for column in frame.select_dtypes(float):
        frame[column] = [f"{value:.2f}" if value == value else "" for value in frame[column]]
    caption = (
        "AIC is compared only within a group: converged runs that fit the same observations with "
        "the same kind of likelihood. Other runs' objectives cannot be compared."
    )
    return Listing(frame, headings, caption, 2)


def _runs_across(
    rows: pd.DataFrame, key: str, names: dict[str, str], labels: dict[str, str], title: str
) -> Listing:
    wide = rows.pivot(index=key, columns="run", values="value")
    wide = wide.reindex(index=rows[key].unique(), columns=list(labels)).fillna("")
    frame = pd.DataFrame(
        [[names.get(one, one), *row] for one, row in zip(wide.index, wide.to_numpy(), strict=True)]
    )
    frame.columns = [f"column {number}" for number in frame.columns]
    return Listing(frame, [title, *labels.values()])


def _parameters(tables: _Tables, labels: dict[str, str]) -> Listing | Report:
    rows = tables()["parameters"]
    if not len(rows):
        return Report([("These runs have no parameters", [])])
    names = dict(zip(rows["parameter"], rows["description"], strict=True))
    rows = rows.assign(value=rows["estimate"].map(shown))
    listing = _runs_across(rows, "parameter", names, labels, "Parameter")
    return Listing(listing.frame, listing.headings, "Each run's own page gives the intervals.", 1)


def _settings(tables: _Tables, labels: dict[str, str], project: Project) -> Listing | Report:
    rows, names = tables()["settings"], {"model": "Model"}
    if not len(rows):
        return Report([("The runs have the same settings", [])])
    for name in labels:
        try:
            known = project.describe(project.find_run(name))
        except InputError:
            continue
        names |= {one.key: f"{one.group}: " * ("." in one.key) + one.label for one in known}
    listing = _runs_across(rows, "setting", names, labels, "Setting")
    return Listing(
        listing.frame, listing.headings, "An empty cell is a setting that the run lacks."
    )


def _data(tables: _Tables, labels: dict[str, str]) -> Listing | Report:
    rows = tables()["data"]
    if not len(rows):
        return Report([("The runs use the same data", [])])
    listing = _runs_across(rows, "source", {}, labels, "Data")
    caption = "An empty cell is a source that is not fitted. Versions differ in their values."
    return Listing(listing.frame, listing.headings, caption)
