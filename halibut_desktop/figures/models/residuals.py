"""Figures of standardised residuals."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from halibut_desktop.figures.description import (
    BLUE,
    GREY,
    INK,
    RED,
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
    Symbol,
    choosing,
)
from halibut_desktop.figures.listings import needs
from halibut_desktop.figures.models import observations
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.wording import listed
from halibut_engine.data.stock import Stock
from halibut_engine.diagnostics.residual_moments import moments
from halibut_engine.diagnostics.residual_tests import runs_test, tested, yearly_means

_RESIDUAL = Axis("Standardised residual")
_HOW = "Click a point to go to its cell; right-click to leave it out and refit."


def _points(rows: pd.DataFrame, x: Floats, colour: str, label: str = "Residual") -> list[Layer]:
    def layer(chosen: Flags, label: str, symbol: Symbol, size: float) -> list[Layer]:
        y, marks = numbers(rows[chosen], "residual"), observations.marks(rows[chosen])
        return (
            [Points(x[chosen], y, colour, label, symbol, marks=marks, size=size)] if marks else []
        )

    censored = rows["censored"].to_numpy()
    return layer(~censored, label, "circle", 5) + layer(censored, "Censored zero", "below", 8)


def _bubble_panel(result: Result, source: str, column: str) -> Panel:
    rows = observations.rows_of(result, source)
    rows = rows.assign(residual=rows[column])
    if rows["residual"].notna().any():
        rows = rows.dropna(subset="residual")
    if rows["age"].isna().all():
        return Panel(
            source, YEARS, _RESIDUAL, [Guide(0), *_points(rows, numbers(rows, "year"), BLUE, "")]
        )
    layers: list[Layer] = [
        Bubbles(
            numbers(rows, "year"),
            numbers(rows, "age"),
            numbers(rows, "residual"),
            rows["censored"].to_numpy(),
            observations.marks(rows),
            2.0,
            (-2, -1, 1, 2),
            "Residual",
        )
    ]
    if cells := observations.left_out_of(result, rows):
        marks = [Mark(f"{source}, {c.year}, {c.age}: left out", c, left_out=True) for c in cells]
        x, y = np.array([cell[1:] for cell in cells], dtype=float).T
        layers.append(Points(x, y, INK, "Left out", "cross", marks=marks, size=9))
    return Panel(source, YEARS, observations.across_axis(rows), layers)


def bubbles(result: Result, sources: list[str], column: str = "residual") -> Figure:
    is_process = not observations.rows_of(result, sources[0])["table"].iloc[0]
    caption = (
        "Filled: more fish than survival explains."
        if is_process
        else f"Filled: observed above predicted. {_HOW}"
    )
    if column == "one_step":
        caption = f"Each is predicted from the observations before it. {caption}"
    elif not is_process and tested(result.tables["residuals"])[0] == "one_step":
        caption = f"These are ordinary residuals; the checks test one-step-ahead ones. {caption}"
    panels = [_bubble_panel(result, source, column) for source in sources]
    return Figure(panels, caption, 2 if len(sources) > 2 else 1)


def patterns(result: Result, stock: Stock, source: str) -> Figure:
    rows = observations.rows_of(result, source)
    year, age = numbers(rows, "year"), numbers(rows, "age")
    against = [(YEARS, year)]
    if np.ptp(age) > 0:
        against.append((observations.across_axis(rows), age))
        if observations.across(rows) == "age":
            against.append((Axis("Cohort", whole=True), year - age))
    against.append((Axis("Predicted", log=True), numbers(rows, "predicted")))
    colour, panels = observations.table_colour(stock, rows["table"].iloc[0] or "process"), []
    for axis, x in against:
        layers = [Guide(0), *_points(rows, x, colour)]
        if axis.whole and len(np.unique(x)) < len(x):
            means = rows["residual"].groupby(x).mean()
            layers.append(
                Line(means.index.to_numpy(float), means.to_numpy(), INK, "Mean", width=1.5)
            )
        panels.append(Panel(f"By {axis.label.lower()}", axis, _RESIDUAL, layers))
    return Figure(panels, f"{source}. {_HOW if rows['table'].iloc[0] else ''}")


def _tested(result: Result) -> tuple[str, dict[str, pd.DataFrame]]:
    """A word on the kind of residual, and each source's rows with that kind as `residual`."""
    table, found = result.tables["residuals"], {}
    for source in table.loc[table["table"] != "", "source"].unique():
        column, rows = tested(observations.rows_of(result, source))
        if len(rows):
            found[source] = rows.assign(residual=rows[column])
    if tested(table)[0] != "one_step":
        return "Standardised residuals", found
    rest = [source for source, rows in found.items() if rows["one_step"].isna().all()]
    return "One-step-ahead residuals" + f" (ordinary ones for {listed(rest)})" * bool(rest), found


@needs("residuals")
def qq(result: Result) -> Figure:
    (kind, sources), panels = _tested(result), []
    for source, rows in sources.items():
        rows = rows.sort_values("residual")
        normal = ndtri((np.arange(len(rows)) + 0.5) / len(rows))
        layers = [
            Line(normal[[0, -1]], normal[[0, -1]], GREY, width=1),
            *_points(rows, normal, BLUE),
        ]
        panels.append(Panel(source, Axis("Normal quantile"), Axis("Residual"), layers))
    caption = f"{kind} follow the line if they are standard normal."
    return Figure(panels, caption, max(1, min(3, len(panels))))


@needs("residual_tests")
def runs(result: Result) -> Figure:
    (kind, sources), panels = _tested(result), []
    for source, rows in sources.items():
        means = yearly_means(rows, "residual")
        x, y = means.index.to_numpy(float), means.to_numpy()
        chance = runs_test(y)[1]
        colour, label = (RED, "Too few runs") if chance < 0.05 else (BLUE, "No sign of runs")
        low, high = np.minimum(y, 0), np.maximum(y, 0)
        layers: list[Layer] = [
            Guide(0),
            Points(x, y, colour, label, low=low, high=high, size=5, is_interval=False),
        ]
        title = source.removeprefix("Survey ") + f": p = {chance:.3f}" * (chance == chance)
        panels.append(Panel(title, YEARS, Axis("Mean residual"), layers))
    caption = f"{kind}, averaged by year. p is the chance of so few runs of one sign."
    return Figure(panels, caption, max(1, min(3, len(panels))))


_MOMENTS = {
    "source": "Source",
    "ages": "Ages",
    "observations": "Number",
    "log_variance": "Variance of logs",
    "skewness": "Skewness",
    "skewness_statistic": "Skewness over SE",
    "kurtosis": "Excess kurtosis",
    "kurtosis_statistic": "Kurtosis over SE",
    "chi_square": "Chi-square",
    "partial_chi_square": "Partial chi-square",
}
_EACH_AGE, _EACH_SOURCE = "Each age", "Each source"


def _moments(result: Result, rows: str) -> Listing:
    columns = [one for one in _MOMENTS if one != "ages" or rows == _EACH_AGE]
    frame = moments(result, rows == _EACH_AGE).reindex(columns=columns)
    caption = (
        "Of standardised residuals, without censored zeros. Chi-square is the sum of their "
        "squares. The variance is of log(observed / predicted). The partial chi-square, as in ICA, "
        "sums that log's square over log(predicted), and needs all predictions to exceed 1."
    )
    return Listing(frame, [_MOMENTS[one] for one in columns], caption)


def moments_exhibit(result: Result) -> Exhibit:
    return choosing(
        "Table: Distribution of residuals",
        partial(_moments, result),
        Choice("rows", "A row for", [_EACH_SOURCE, _EACH_AGE], _EACH_SOURCE),
        how="A skewness or kurtosis beyond two standard errors (SE) suggests they are not normal.",
    )
