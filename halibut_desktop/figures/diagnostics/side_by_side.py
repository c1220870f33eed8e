"""Several assessments' residuals, estimates at age, survey SDs and series, beside each other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    YEARS,
    Axis,
    Bubbles,
    Choice,
    Exhibit,
    Figure,
    Guide,
    Layer,
    Line,
    Listing,
    Mark,
    Panel,
    Points,
    choosing,
    colour_of,
)
from halibut_desktop.figures.listings import given, has
from halibut_desktop.figures.models import index_figures, observations, series
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.diagnostics.quantities import is_estimated
from halibut_engine.formats.exporting.headings import heading

_STANDARDISED, _LOG = "Standardised", "Log ratio"
_AT_AGE = {"N": "n", "F": "f"}
_FEW_PANELS = 9
Labels = Mapping[str, str]


def pages(results: Sequence[Result], labels: Labels) -> dict[str, list[Exhibit]]:
    at_age = [name for name, one in _AT_AGE.items() if sum(has(r, one) for r in results) > 1]
    estimates = [
        choosing(
            "Estimates at age",
            partial(_at_age, results, labels),
            Choice("estimate", "Estimate", at_age, first),
            how="Each line is one run. Look for the ages at which they part.",
        )
        for first in at_age[:1]
    ]
    sds = Exhibit(
        "Table: Survey SDs",
        partial(survey_sds, results, labels),
        how="Each column is one run. The smaller an SD, the more closely it follows that survey.",
    )
    yearly = [
        Exhibit(
            f"Table: {name} by run",
            partial(by_year, results, labels, column),
            how="Each column is one run. An empty cell is a year that it does not cover.",
        )
        for name, column in series.COLUMNS.items()
        if any(is_estimated(one, column) for one in results)
    ]
    return {
        "At age": estimates,
        "Fits": [
            *index_figures.exhibits(results, labels),
            *_residual_exhibits(results, labels),
            *given(any(has(one, "survey_sd.sd") for one in results), sds),
        ],
        "Years by runs": yearly,
    }


def _at_age(results: Sequence[Result], labels: Labels, estimate: str) -> Figure:
    """A plus group has a panel of its own, since it is not that age alone."""
    column = _AT_AGE[estimate]
    lines: dict[tuple[int, str], list[Line]] = {}
    for at, result in enumerate(results):
        if has(result, column):
            names = observations.model_age_names(result)
            wide = result.tables[column].groupby(["year", "age"])[column].sum(min_count=1).unstack()
            for age in wide.columns[wide.any()]:
                line = Line(wide.index.to_numpy(float), numbers(wide, age))
                line = series.run_line(line, at, labels[result.name], result.converged)
                lines.setdefault((age, names.get(age, str(age))), []).append(line)
    axis = Axis(heading(column), from_zero=True)
    return Figure([Panel(f"Age {key[1]}", YEARS, axis, lines[key]) for key in sorted(lines)], "", 3)


def _residual_exhibits(results: Sequence[Result], labels: Labels) -> list[Exhibit]:
    tables = (one.tables["residuals"].drop_duplicates("source") for one in results)
    sources = list(dict.fromkeys(s for t in tables for s in t.loc[t["table"] != "", "source"]))
    surveys = [*index_figures.surveys_of(results).values()] or sources
    runs, first = tuple(labels), tuple(surveys[: max(1, _FEW_PANELS // len(results))])
    exhibit = choosing(
        "Residuals",
        partial(residuals, results, labels),
        Choice("sources", "Data", sources, first),
        Choice("runs", "Runs", runs, runs),
        Choice("kind", "Residual", [_STANDARDISED, _LOG], _STANDARDISED),
        how="A pattern that every run shows lies in the data, or in what all of them assume.",
    )
    return given(sources, exhibit)


def residuals(
    results: Sequence[Result],
    labels: Labels,
    sources: Sequence[str],
    runs: Sequence[str],
    kind: str,
) -> Figure:
    """A source's panels have the same axes, and all bubbles one scale."""
    panels, full = [], 2.0 if kind == _STANDARDISED else 1.0
    name = "Standardised residual" if kind == _STANDARDISED else "Log residual"
    for source in sources:
        fits = {
            at: rows
            for at, one in enumerate(results)
            if one.name in runs and len(rows := _residual_rows(one, source, kind))
        }
        if not fits:
            continue
        whole = pd.concat(fits.values())
        years = replace(YEARS, limits=(whole["year"].min() - 0.8, whole["year"].max() + 0.8))
        for at, rows in fits.items():
            x, y, value = (numbers(rows, column) for column in ("year", "age", "residual"))
            marks = [Mark(one.text, None, one.cohort) for one in observations.marks(rows)]
            layers: list[Layer]
            if rows["age"].isna().all():
                reach = 1.1 * float(whole["residual"].abs().max()) or 1.0
                axis = Axis(name, limits=(-reach, reach))
                layers = [Guide(0), Points(x, value, colour_of(at), marks=marks, size=5)]
            else:
                low, high = float(whole["age"].min()), float(whole["age"].max())
                margin = max(0.8, 0.03 * (high - low))
                axis = replace(observations.across_axis(rows), limits=(low - margin, high + margin))
                key, censored = (-full, -full / 2, full / 2, full), rows["censored"].to_numpy()
                layers = [Bubbles(x, y, value, censored, marks, full, key, name)]
            title = f"{source.removeprefix('Survey ')}, {labels[results[at].name]}"
            panels.append(Panel(title, years, axis, layers))
    caption = "Filled: observed above predicted." + " Logs of that ratio, without zeros." * (
        kind == _LOG
    )
    columns = len(runs) if 1 < len(runs) <= 4 else 3 if len(runs) > 4 else 2
    return Figure(panels, caption if panels else "The chosen runs do not fit these data.", columns)


def _residual_rows(result: Result, source: str, kind: str) -> pd.DataFrame:
    rows = observations.rows_of(result, source)
    if kind == _LOG:
        rows = rows[(rows["observed"] > 0) & (rows["predicted"] > 0) & ~rows["censored"]]
        rows = rows.assign(residual=np.log(rows["observed"] / rows["predicted"]))
    return rows.dropna(subset="residual")


def _across(columns: Mapping[str, "pd.Series[float]"]) -> pd.DataFrame:
    """A column's name decides how it is rounded, so a run's own name cannot be it."""
    return pd.concat({f"run {at}": one for at, one in enumerate(columns.values())}, axis=1)


def survey_sds(results: Sequence[Result], labels: Labels) -> Listing:
    columns = {}
    for one in (one for one in results if has(one, "survey_sd.sd")):
        rows = one.tables["survey_sd"]
        rows = rows.assign(ages=[str(ages or "all") for ages in rows["ages"].fillna("")])
        rows = rows.assign(repeat=rows.groupby(["survey", "ages"]).cumcount())
        columns[labels[one.name]] = rows.set_index(["survey", "ages", "repeat"])["sd"]
    frame = _across(columns).reset_index().drop(columns="repeat")
    youngest = frame["ages"].str.extract(r"(\d+)")[0].astype(float).fillna(-1)
    frame = frame.iloc[np.lexsort([youngest, pd.factorize(frame["survey"])[0]])]
    caption = "SDs of the log index. An empty cell is a group of ages that the run does not have."
    return Listing(frame.reset_index(drop=True), ["Survey", "Ages", *columns], caption)


def by_year(results: Sequence[Result], labels: Labels, column: str) -> Listing:
    results = [one for one in results if is_estimated(one, column)]
    columns = {labels[one.name]: one.tables["summary"].set_index("year")[column] for one in results}
    meanings: dict[str, list[str]] = {}
    for one in results:
        meanings.setdefault(heading(column, one), []).append(one.name)
    said = [f"{name}: {', '.join(runs)}." for name, runs in meanings.items()]
    caption = " ".join(["Definitions differ.", *said]) if said[1:] else f"{next(iter(meanings))}."
    return Listing(_across(columns).sort_index().reset_index(), ["Year", *columns], caption)
