"""Simulated futures of any quantities, operating models, procedures and evaluations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    GREEN,
    INK,
    PALETTE,
    RED,
    YEARS,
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
from halibut_desktop.figures.management.cases import biomass_column, names, places, rows_where
from halibut_desktop.figures.models.observations import numbers
from halibut_desktop.figures.reference_lines import guides
from halibut_engine import Result
from halibut_engine.formats.exporting import evaluations
from halibut_engine.formats.exporting.headings import quantity
from halibut_engine.management.performance.presets import PAPER
from halibut_engine.management.performance.tables import INDEX
from halibut_engine.management.rules.reference_points import NO_FRAMEWORK, points_of
from halibut_engine.population.totals import BIOMASSES

_HISTORY_SHOWN, _INDICES_SHOWN = 25, 10  # years
_MOST_SERIES = 2 * len(PALETTE)  # each colour solid, and dashed
_ENDS = {80: ("p10", "p90"), 90: ("p5", "p95"), 95: ("p2_5", "p97_5")}
NESTED, NO_BAND = "All, nested", "None"
TOGETHER, BY_OM, BY_PROCEDURE = LAYOUTS = ("Quantity", "Operating model", "Procedure")


class Case(NamedTuple):
    run: str
    om: str
    procedure: str


def bands(result: Result) -> list[str]:
    """Those that it kept."""
    kept = [level for level, (low, _) in _ENDS.items() if low in result.tables["projections"]]
    return [*(f"{level}%" for level in kept), NESTED, NO_BAND]


def quantities(result: Result) -> dict[str, str]:
    """The columns that it simulated, by their titles."""
    columns = result.tables["projections"]["quantity"].unique()
    return {_title(column): column for column in columns}


def _title(column: str, result: Result | None = None) -> str:
    return "Landings" if column == "landings" else quantity(column, result)[0]


def axis_of(column: str) -> Axis:
    unit = "Index" if column.startswith(INDEX) else quantity(column)[1]
    return Axis("tonnes" if unit == "t" else unit, from_zero=True)


def main_columns(result: Result) -> list[str]:
    first = biomass_column(result)
    return [first, "ssb" if first != "ssb" else "recruitment", "fbar", "catch"]


def _references(result: Result, om: str, column: str) -> list[Guide]:
    points = rows_where(result.tables["reference_points"], om=om)
    proxy, settings = points[points["is_proxy"]].iloc[0], result.settings
    measured = BIOMASSES[settings.get("reference_biomass") or "SSB"]
    agreed = guides(
        one
        for one in points_of(settings, NO_FRAMEWORK).values()
        if column == (measured if one.is_biomass else "fbar")
    )
    found = []
    has_points = bool(points_of(settings, NO_FRAMEWORK))
    # Beside the stock's own points, a proxy that no statistic uses would only be taken for one.
    is_used = not has_points or result.tables["performance"]["statistic"].str.contains("MSY").any()
    if is_used and column in proxy and pd.notna(proxy[column]):
        colour = INK if has_points else GREEN  # the stock's points have the other colours
        found.append(Guide(proxy[column], f"At {proxy['reference_point']}", colour=colour))
    if column == "ssb" and "limit_ssb" in proxy:
        found += [
            Guide(proxy["limit_ssb"], "Limit", colour=RED),
            Guide(proxy["upper_ssb"], "Upper"),
        ]
    elif column == biomass_column(result) and settings.get("objectives", PAPER) == PAPER:
        limit = settings["limit"]
        found.append(Guide(limit * proxy[column], f"Limit, {limit:g} BMSY", colour=RED))
    return found + agreed


def _observed(result: Result, column: str) -> list[Layer]:
    if "observed_indices" not in result.tables:
        return []
    rows = rows_where(result.tables["observed_indices"], survey=column.removeprefix(INDEX))
    rows = rows[rows["year"] >= result.tables["projections"]["year"].min() - _INDICES_SHOWN]
    marks = [
        Mark(f"{row.survey}, {row.year}: observed {shown(row[3])}") for row in rows.itertuples()
    ]
    return [Points(numbers(rows, "year"), numbers(rows, "index"), INK, "Observed", marks=marks)]


@dataclass(frozen=True)
class _Plot:
    results: Mapping[str, Result]  # by label; the first is the page's own
    labels: Mapping[Case, str]
    styles: Mapping[Case, int]
    levels: Sequence[int]  # of the bands, the narrowest first
    rows: Mapping[tuple[str, ...], pd.DataFrame]  # by case and quantity

    def fan(self, case: Case, column: str) -> list[Layer]:
        if (rows := self.rows.get((*case, column))) is None:
            return []
        style, label = self.styles[case], self.labels[case]
        line = Line(
            numbers(rows, "year"),
            numbers(rows, "median"),
            colour_of(style),
            label,
            band_label="",
            dashed=style >= len(PALETTE),
        )
        sentence = evaluations.sentences(self.results[case.run]).get(case.om)
        line = replace(
            line, name=f"{case.procedure} under {case.om} ({sentence})" if sentence else ""
        )
        fans = [
            replace(line, low=numbers(rows, low), high=numbers(rows, high), name=f"{level}%")
            for level in self.levels
            for low, high in [_ENDS[level]]
        ]
        wider = [replace(one, label="", width=0.1) for one in fans[1:]]
        return [replace(fans[0], name=line.name) if fans else line, *wider]

    def histories(self, cases: Sequence[Case], column: str) -> list[Layer]:
        """One black line, or where they differ, each in its own colour."""
        found: dict[bytes, Line] = {}
        for case in cases:
            past = rows_where(self.results[case.run].tables["history"], om=case.om).tail(
                _HISTORY_SHOWN
            )
            if column in past and past[column].notna().any():
                x, y, style = numbers(past, "year"), numbers(past, column), self.styles[case]
                line = Line(
                    x,
                    y,
                    colour_of(style),
                    width=1.2,
                    dashed=style >= len(PALETTE),
                    name=f"{self.labels[case]}, history",
                )
                found.setdefault(y.tobytes(), line)
        lines = list(found.values())
        return [*lines[1:], *(Line(one.x, one.y, INK, "History", width=1.5) for one in lines[:1])]

    def references(self, cases: Sequence[Case], column: str) -> tuple[list[Guide], bool]:
        """Those that hold for every case, and whether any other was left out."""
        models = dict.fromkeys((case.run, case.om) for case in cases)
        each = [_references(self.results[run], om, column) for run, om in models]
        levels = [{(one.label, one.value) for one in own} for own in each]
        shared = [one for one in each[0] if all((one.label, one.value) in own for own in levels)]
        return shared, any(len(own) > len(shared) for own in each)


def _like(result: Result, column: str, wanted: Sequence[str]) -> list[str]:
    """Another evaluation's cases of the same names, or else its first."""
    own = names(result, column)
    return [name for name in wanted if name in own] or own[:1]


def futures(
    result: Result,
    oms: Sequence[str],
    procedures: Sequence[str],
    columns: Sequence[str],
    band: str = "80%",
    layout: str = TOGETHER,
    others: Mapping[str, Result] | None = None,
) -> Figure:
    """`layout` says what has panels of its own. `others` are laid over, by their labels."""
    results = {result.name: result, **(others or {})}
    cases = [
        Case(run, om, procedure)
        for run, one in results.items()
        for om, procedure in product(_like(one, "om", oms), _like(one, "procedure", procedures))
    ]
    apart = {BY_OM: ["om"], BY_PROCEDURE: ["procedure"]}.get(layout, [])
    for field in ("procedure", "om") if len(procedures) > len(oms) else ("om", "procedure"):
        if len({_key(one, apart, False) for one in cases}) > _MOST_SERIES and field not in apart:
            apart.append(field)  # there are too many to tell apart in one panel
    levels = [
        level
        for level in _ENDS
        if band in (NESTED, f"{level}%")
        and all(f"{level}%" in bands(one) for one in results.values())
    ]
    rows = {
        (run, *key): own
        for run, one in results.items()
        for table in [one.tables["projections"]]
        for key, own in table[
            table["quantity"].isin(columns) & table["om"].isin(_like(one, "om", oms))
        ].groupby(["om", "procedure", "quantity"], sort=False)
    }
    plot = _Plot(results, *_keyed(result, cases, apart), levels, rows)
    groups: dict[tuple[str, ...], list[Case]] = {}
    for case in cases:
        groups.setdefault(_key(case, apart, True), []).append(case)
    panels, lacks_lines = [], False
    for column in columns:
        own = []
        for key, group in groups.items():
            lines, some_differ = plot.references(group, column)
            lacks_lines |= some_differ
            past = (
                _observed(result, column)
                if column.startswith(INDEX)
                else plot.histories(group, column)
            )
            fans = [layer for case in group for layer in plot.fan(case, column)]
            title = [_title(column, result)] * (len(columns) > 1 or not key) + [*key]
            own.append(
                Panel(", ".join(title), YEARS, axis_of(column), [*past, *fans, *lines], column)
            )
        panels += _on_one_scale(own) if apart else own
    said = [f"{_title(columns[0], result)}, on one scale."] * bool(apart and len(columns) == 1)
    said.append(_band_words(levels))
    if band not in (NESTED, NO_BAND) and not levels:
        said.append(f"A {band} band was not kept by every evaluation.")
    said += ["Reference lines that differ between the cases are left out."] * lacks_lines
    said += _about(results, cases)
    across = min(3, math.ceil(math.sqrt(len(panels))))
    if len(columns) > 1 and 1 < len(groups) <= 4:  # a row for each quantity
        across = len(groups)
    return Figure(panels, " ".join(filter(None, said)), across)


def _key(case: Case, apart: Sequence[str], of_panel: bool) -> tuple[str, ...]:
    return tuple(one for field, one in case._asdict().items() if (field in apart) == of_panel)


def _keyed(
    result: Result, cases: Sequence[Case], apart: Sequence[str]
) -> tuple[dict[Case, str], dict[Case, int]]:
    """Each case's label, which says what differs within a panel, and its place in the palette."""
    free = [field for field in Case._fields if field not in apart]
    differing = [field for field in free if len({getattr(one, field) for one in cases}) > 1]
    fields = differing or ["procedure"] * ("procedure" in free)
    labels = {one: ", ".join(getattr(one, field) for field in fields) or "Median" for one in cases}
    series = list(dict.fromkeys(labels.values()))
    among = names(result, fields[0]) if fields in (["om"], ["procedure"]) else series
    styles = dict(zip(series, places(series, among), strict=True))
    return labels, {one: styles[label] for one, label in labels.items()}


def _on_one_scale(panels: list[Panel]) -> list[Panel]:
    layers = [layer for panel in panels for layer in panel.layers]
    tops = [np.array([one.value]) for one in layers if isinstance(one, Guide)]
    tops += [
        one.y if one.high is None else one.high for one in layers if isinstance(one, Line | Points)
    ]
    top = np.nanmax(np.concatenate([[0.0], *tops]))
    return [replace(one, y=replace(one.y, limits=(0, 1.05 * top or 1))) for one in panels]


def _band_words(levels: Sequence[int]) -> str:
    *first, last = [f"{level}%" for level in levels] or [""]
    shares = f"{', '.join(first)} and {last}" if first else last
    return f"Medians, with {shares} of the iterations." if levels else "Medians."


def _about(results: Mapping[str, Result], cases: Sequence[Case]) -> list[str]:
    """What the legend and the titles leave unsaid."""
    said = []
    for run, result in results.items():
        oms = list(dict.fromkeys(one.om for one in cases if one.run == run))
        procedures = list(dict.fromkeys(one.procedure for one in cases if one.run == run))
        case = [f"for {procedures[0]}"] * (len(procedures) == 1) + [f"under {oms[0]}"] * (
            len(oms) == 1
        )
        if words := " ".join([f"{run} is"] * (len(results) > 1 and bool(case)) + case):
            said.append(f"{words}." if len(results) > 1 else f"{words[0].upper()}{words[1:]}.")
        said.append(evaluations.explained(result, oms))
    return list(dict.fromkeys(said))
