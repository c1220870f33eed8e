"""The surveys' fits summed over ages, or standardised, for one run or several."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    INK,
    YEARS,
    Axis,
    Choice,
    Exhibit,
    Figure,
    Layer,
    Line,
    Mark,
    Panel,
    Points,
    choosing,
    shown,
)
from halibut_desktop.figures.listings import given
from halibut_desktop.figures.models import observations
from halibut_desktop.figures.models.observations import numbers
from halibut_desktop.figures.models.series import run_line
from halibut_engine import Result
from halibut_engine.data.roles import Role
from halibut_engine.data.table import table_key

_Fits = dict[int, pd.DataFrame]  # one survey's rows, by the number of each run that fits it


def surveys_of(results: Sequence[Result]) -> dict[str, str]:
    """Each survey's source, by its name."""
    prefix, found = table_key(Role.SURVEY), {}
    for result in results:
        rows = result.tables["residuals"].drop_duplicates("source")
        for source, table in zip(rows["source"].tolist(), rows["table"].tolist(), strict=True):
            if table.startswith(prefix):
                found[table.removeprefix(prefix)] = source
    return found


def _fits(results: Sequence[Result], source: str) -> _Fits:
    """With a title for each age. An index without ages has an empty one."""
    found = {}
    for at, result in enumerate(results):
        if len(rows := observations.rows_of(result, source).dropna(subset="observed")):
            word = observations.across(rows)
            titles = [
                "" if pd.isna(age) else f"{word} {age}{'+' * is_plus}"
                for age, is_plus in zip(rows["age"], rows["plus_group"], strict=True)
            ]
            found[at] = rows.assign(title=titles)
    return found


def _predicted(
    results: Sequence[Result], labels: Mapping[str, str], at: int, values: "pd.Series[float]"
) -> Line:
    line, result = Line(values.index.to_numpy(float), values.to_numpy(float)), results[at]
    return run_line(line, at, labels.get(result.name, "Predicted"), result.converged or not labels)


def _distinct(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The runs' observations, which are the same unless the data changed between the fits."""
    rows = pd.concat(frames, ignore_index=True)
    rows = rows.assign(digits=rows["observed"].map("{:.9g}".format))
    return rows.drop_duplicates(["year", "digits"])


def summed(results: Sequence[Result], labels: Mapping[str, str]) -> Figure:
    panels, apart = [], []
    for name, source in surveys_of(results).items():
        if not (fits := _fits(results, source)):
            continue
        if not (ages := set.intersection(*(set(rows["title"]) for rows in fits.values()))):
            apart.append(name)
            continue
        sums = {
            at: rows[rows["title"].isin(ages)]
            .assign(ages=1)
            .groupby("year")[["observed", "predicted", "ages"]]
            .sum()
            for at, rows in fits.items()
        }
        layers: list[Layer] = [
            _predicted(results, labels, at, sums[at]["predicted"]) for at in sums
        ]
        seen = _distinct([one.reset_index() for one in sums.values()])
        for is_whole, rows in reversed([*seen.groupby(seen["ages"] == len(ages))]):
            marks = [
                Mark(f"{name}, {row.year}: observed {shown(row.observed)}")
                for row in rows.itertuples()
            ]
            x, y = numbers(rows, "year"), numbers(rows, "observed")
            points = Points(x, y, INK, "Observed", marks=marks, size=5)
            short = replace(points, label="Observed, some ages missing", symbol="ring", size=6)
            layers.append(points if is_whole else short)
        panels.append(Panel(name, YEARS, Axis("Index", from_zero=True), layers))
    caption = f"Sums over the ages that {'all the runs fit' if labels else 'are fitted'}."
    caption += f" The runs share no age of {', '.join(apart)}." * bool(apart)
    return Figure(panels, caption, 3 if len(panels) > 4 else 2 if len(panels) > 2 else 1)


def standardised(
    results: Sequence[Result], labels: Mapping[str, str], surveys: Sequence[str]
) -> Figure:
    sources, panels = surveys_of(results), []
    for name in surveys:
        if not (fits := _fits(results, sources[name])):
            continue
        for title in pd.concat(fits.values()).sort_values(["age", "plus_group"])["title"].unique():
            own = {at: rows[rows["title"] == title] for at, rows in fits.items()}
            seen = _distinct([*own.values()])
            seen = seen[(seen["observed"] > 0) & ~seen["censored"]]
            logs = np.log(numbers(seen, "observed"))
            if len(logs) < 2 or not np.ptp(logs):
                continue
            mean, sd = logs.mean(), logs.std(ddof=1)
            layers: list[Layer] = [
                _predicted(
                    results, labels, at, (np.log(rows.set_index("year")["predicted"]) - mean) / sd
                )
                for at, rows in own.items()
                if len(rows)
            ]
            marks = observations.marks(seen)
            if labels:  # a mark's prediction would be that of one run only
                marks = [
                    Mark(one.text.rpartition(", predicted")[0], None, one.cohort) for one in marks
                ]
            x, y = numbers(seen, "year"), (logs - mean) / sd
            layers.append(Points(x, y, INK, "Observed", marks=marks, size=4))
            place = f"{name}, {title}".removesuffix(", ")
            place = title.capitalize() if title and len(surveys) == 1 else place
            ends = " to ".join(shown(float(f"{end:.3g}")) for end in np.exp([min(logs), max(logs)]))
            panels.append(Panel(f"{place}: {ends}", YEARS, Axis("Standardised"), layers))
    caption = (
        f"{', '.join(surveys)}. Log indices, less the mean of those observed and over their SD. "
        "Titles give the lowest and highest index. Zeros, and series that never vary, are left out."
    )
    return Figure(panels, caption, max(1, min(3, math.ceil(math.sqrt(len(panels))))))


def exhibits(results: Sequence[Result], labels: Mapping[str, str]) -> list[Exhibit]:
    """`labels` are empty for one run."""
    if not (sources := surveys_of(results)):
        return []
    names, title = list(sources), "Standardised indices"
    figure = partial(standardised, results, labels)
    how = "Each index is in SDs from its own mean, so that ages and surveys can be compared."
    each = choosing(title, figure, Choice("surveys", "Surveys", names, (names[0],)), how=how)
    parts = [Exhibit(f"{title}: {name}", partial(figure, [name])) for name in names[1:]]
    has_ages = any(
        rows.loc[rows["source"].isin(sources.values()), "age"].notna().any()
        for rows in (one.tables["residuals"] for one in results)
    )
    how = "Whether the fit follows each survey's total. The most numerous ages count for most."
    return [
        *given(
            has_ages or labels,
            Exhibit("Indices summed over ages", partial(summed, results, labels), how=how),
        ),
        replace(each, parts=parts),
    ]
