"""Figures of the diagnostics that refit a run."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    YEARS,
    Axis,
    Choice,
    Figure,
    Guide,
    Layer,
    Line,
    Mark,
    Panel,
    Points,
    Symbol,
    colour_of,
    shades,
    shown,
)
from halibut_desktop.figures.listings import needs
from halibut_desktop.figures.models import observations, series
from halibut_desktop.figures.models.estimates import (
    estimate_line,
    summary_panel,
)
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import survey_key
from halibut_engine.diagnostics.profile import LIMIT
from halibut_engine.diagnostics.quantities import HEADLINE, QUANTITIES, available
from halibut_engine.diagnostics.refits import objective_of
from halibut_engine.diagnostics.retrospective import convention_in_words, survey_abundance
from halibut_engine.formats.exporting.headings import quantity

_PARTS_SHOWN = 8


def _refit_line(rows: pd.DataFrame, column: str, colour: str, label: str) -> Line:
    converged = bool(rows["converged"].all())
    label += "" if converged else " (not converged)"
    x, y = numbers(rows, "year"), numbers(rows, column)
    return Line(x, y, colour, label, width=1.4, dashed=not converged)


def quantity_choice(result: Result) -> Choice:
    options, usual = (series.named(available(one, result)) for one in (QUANTITIES, HEADLINE))
    return Choice("quantities", "Quantities", options, usual)


def _columns(result: Result, quantities: Sequence[str]) -> list[str]:
    return [series.COLUMNS[name] for name in quantities] or available(HEADLINE, result)


@needs("mohns_rho")
def retrospective(result: Result, quantities: Sequence[str] = ()) -> Figure:
    peels = [rows for _, rows in result.tables["retrospective"].groupby("peel")]
    rho, panels = result.tables["mohns_rho"].set_index("quantity"), []
    for column in _columns(result, quantities):
        layers: list[Layer] = [estimate_line(result.tables["summary"], column, INK, "All years")]
        for rows, shade in zip(peels, shades(len(peels)), strict=True):
            line = _refit_line(rows, column, shade, f"To {rows['year'].max()}")
            layers += [line, Points(line.x[-1:], line.y[-1:], shade)]
        value = float(rho.loc[column, "rho"])
        panels.append(
            summary_panel(result, column, layers, f": ρ = {value:.3f}" * (value == value))
        )
    return Figure(
        panels,
        "Mohn's ρ is the mean relative difference from the full fit. "
        f"{convention_in_words(result)} "
        f"Peels used: {rho['peels'].iloc[0] or 'none'}.",
    )


@needs("survey_retrospective")
def survey_retrospective(result: Result) -> Figure:
    whole, panels = survey_abundance(result), []
    for survey, own in result.tables["survey_retrospective"].groupby("survey", sort=False):
        rows, peels = whole[whole["survey"] == survey], [one for _, one in own.groupby("peel")]
        layers: list[Layer] = [
            Line(numbers(rows, "year"), numbers(rows, "abundance"), INK, "All years")
        ]
        for rows, shade in zip(peels, shades(len(peels)), strict=True):
            line = _refit_line(rows, "abundance", shade, f"To {rows['year'].max()}")
            layers += [line, Points(line.x[-1:], line.y[-1:], shade)]
        panels.append(Panel(survey, YEARS, Axis("thousands", from_zero=True), layers))
    return Figure(panels, "Numbers at the start of the year, times the survey's selectivity.")


@needs("leave_one_out")
def leave_one_out(result: Result, stock: Stock, quantities: Sequence[str] = ()) -> Figure:
    panels = []
    for column in _columns(result, quantities):
        layers: list[Layer] = [estimate_line(result.tables["summary"], column, INK, "All surveys")]
        for survey, rows in result.tables["leave_one_out"].groupby("survey", sort=False):
            colour = observations.table_colour(stock, survey_key(survey))
            layers.append(_refit_line(rows, column, colour, f"Without {survey}"))
        panels.append(summary_panel(result, column, layers))
    return Figure(panels, "Refits without each survey in turn.")


def _change_axis(result: Result) -> Axis:
    return Axis(f"Change in {objective_of(result)}")


def _stock_size(result: Result) -> str:
    return available(["exploitable_biomass"], result)[0]


def _last_year_panel(result: Result, x: Axis, layers: list[Layer]) -> Panel:
    summary = result.tables["summary"]
    name, _ = quantity(_stock_size(result), result)
    guide = Guide(summary[_stock_size(result)].iloc[-1], "This fit")
    title = f"{name}, in {summary['year'].iloc[-1]}"
    return Panel(title, x, Axis("tonnes", from_zero=True), [guide, *layers])


def _by_convergence(rows: pd.DataFrame, x: str, y: str) -> list[Layer]:
    def layer(own: pd.DataFrame, colour: str, label: str) -> Points:
        marks = [
            Mark(f"{x.capitalize()} {shown(a)}: {shown(b)}") for a, b in own[[x, y]].to_numpy(float)
        ]
        symbol: Symbol = "circle" if colour == BLUE else "cross"
        return Points(numbers(own, x), numbers(own, y), colour, label, symbol, marks=marks, size=8)

    good, bad = rows[rows["converged"]], rows[~rows["converged"] & rows[y].notna()]
    kinds = ((good, BLUE, "Converged"), (bad, RED, "Not converged"))
    return [layer(*kind) for kind in kinds if len(kind[0])]


@needs("jitter")
def jitter(result: Result) -> Figure:
    rows, starts = result.tables["jitter"], Axis("Start", whole=True)
    change = rows["change"].dropna()
    # Rounding error must not fill the panel.
    axis = replace(_change_axis(result), limits=(-1.0, 1.0) if (change.abs() < 0.9).all() else None)
    panels = [
        Panel(
            "Fit", starts, axis, [Guide(0, "This fit"), *_by_convergence(rows, "start", "change")]
        ),
        _last_year_panel(result, starts, _by_convergence(rows, "start", _stock_size(result))),
    ]
    broken = f" {len(rows) - len(change)} broke down." * (len(change) < len(rows))
    return Figure(panels, f"Refits from scattered starts. Below zero is a better fit.{broken}", 1)


def profile(result: Result, parameter: str) -> Figure:
    rows, parts = (
        table[table["parameter"] == parameter]
        for table in (result.tables["profile"], result.tables["profile_parts"])
    )
    good, across = rows[rows["converged"]], Axis(rows["description"].iloc[0])
    x, change = numbers(good, "value"), numbers(good, "change")
    guides: list[Layer] = [
        Guide(value, "This fit", vertical=True) for value in rows["fitted"].iloc[:1].dropna()
    ]
    total = [*guides, Line(x, change), *_by_convergence(rows, "value", "change")]
    if objective_of(result) == "nll" and len(good):
        total.append(Guide(min(change.min(), 0) + LIMIT, "95% limit", colour=ORANGE))
    panels = [
        Panel("Total", across, _change_axis(result), total),
        _last_year_panel(result, across, [Line(x, numbers(good, _stock_size(result)))]),
    ]
    caption = "Changes are from this fit, so lower is better."
    if len(parts):
        wide = parts.pivot_table("change", "value", "part", sort=False).sort_index()
        largest = (wide.max() - wide.min()).nlargest(_PARTS_SHOWN).index
        lines = [
            Line(wide.index.to_numpy(float), numbers(wide, part), colour_of(at), part, width=1.6)
            for at, part in enumerate(part for part in wide if part in largest)
        ]
        if len(rest := wide.columns.difference(largest)):
            others = wide[rest].sum(axis=1).to_numpy()
            lines.append(Line(lines[0].x, others, GREY, "The rest", width=1.6, dashed=True))
        panels.insert(1, Panel("By source", across, _change_axis(result), [*guides, *lines]))
        caption += " Sources whose lines fall in opposite directions disagree."
    return Figure(panels, caption, len(panels), 260)


@needs("self_test")
def self_test(result: Result) -> Figure:
    table, panels = result.tables["self_test"], []
    for column in available(HEADLINE, result):
        rows = table[table["quantity"] == column]
        median, low, high = (100 * numbers(rows, name) for name in ("bias", "p10", "p90"))
        line = Line(numbers(rows, "year"), median, BLUE, "Median", low, high, "80% of simulations")
        title = quantity(column, result)[0]
        reach = 1.08 * np.nan_to_num(np.abs([low, high])).max(initial=1)
        axis = Axis("Error (%)", limits=(-min(reach, 100), reach))
        panels.append(Panel(title, YEARS, axis, [Guide(0), line]))
    count = table["simulations"].max()
    return Figure(panels, f"Estimates against the truth, in {count} simulated data sets.")


def coverage(result: Result) -> Figure:
    table, panels = result.tables["self_test"], []
    for column in available(HEADLINE, result):
        rows = table[table["quantity"] == column]
        line = Line(numbers(rows, "year"), 100 * numbers(rows, "coverage"))
        axis = Axis("Coverage (%)", limits=(0, 104))
        panels.append(Panel(quantity(column, result)[0], YEARS, axis, [Guide(95), line]))
    return Figure(panels, "How often the 95% interval held the truth.")


@needs("hindcast")
def hindcast(result: Result) -> Figure:
    """Ages are shown together, as the geometric mean of those that every refit predicted."""
    table, panels = result.tables["hindcast"], []
    for row in result.tables["mase"].dropna(subset="mase").itertuples():
        own = table[table["source"] == row.source]
        counts = own.groupby("age", dropna=False)["year"].transform("size")
        own = own[counts == counts.max()]
        means = np.exp(np.log(own[["observed", "predicted", "naive"]]).groupby(own["year"]).mean())
        x = means.index.to_numpy(float)
        layers: list[Layer] = [
            Line(x, numbers(means, "observed"), INK, width=1),
            Points(x, numbers(means, "observed"), INK, "Observed"),
            Points(x, numbers(means, "predicted"), BLUE, "Predicted unseen", "square", size=8),
            Points(x, numbers(means, "naive"), ORANGE, "Last value before", "ring", size=8),
        ]
        title = f"{row.source.removeprefix('Survey ')}: MASE {row.mase:.2f}"
        panels.append(Panel(title, YEARS, Axis("Index", log=True), layers))
    caption = "Geometric means over ages. MASE is under 1 where the model beats the last value."
    return Figure(panels, caption, min(3, max(1, ceil(len(panels) ** 0.5))))
