"""Any yearly series of one run or several, on shared axes or in panels."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from halibut_desktop.figures.description import (
    BLUE,
    PALETTE,
    YEARS,
    Axis,
    Choice,
    Exhibit,
    Figure,
    Guide,
    Layer,
    Line,
    Panel,
    Points,
    choosing,
    colour_of,
)
from halibut_desktop.figures.intervals import behind
from halibut_desktop.figures.models.estimates import estimate_line, summary_panel
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.diagnostics.quantities import QUANTITIES, available, is_estimated
from halibut_engine.formats.exporting.headings import quantity
from halibut_engine.project.standing import last_fished

# Columns of the summary, by the names under which they are chosen.
COLUMNS = {quantity(column)[0]: column for column in QUANTITIES}
BIOMASSES = {"Total": "biomass", "Exploitable": "exploitable_biomass", "SSB": "ssb"}
RATE, DEVIATIONS = "Exploitation rate", "Recruitment deviations"
SHARED, BY_SERIES, BY_RUN = "Shared axes", "By series", "By run"
BANDS, LINES, NONE = "Bands", "Dashed lines", "None"
_CATCHES = {"Catch": "landings", "Predicted catch": "predicted_landings"}
_RATE = Axis("Catch over biomass", from_zero=True)
_DEVIATION = Axis("Log deviation")


def named(columns: Collection[str]) -> tuple[str, ...]:
    return tuple(name for name, column in COLUMNS.items() if column in columns)


def run_line(line: Line, number: int, label: str, converged: bool) -> Line:
    """In the colour of a comparison's run. Dashes tell apart those that must share one."""
    dashed = number // len(PALETTE) % 2 == 1 or not converged
    return replace(line, colour=colour_of(number), label=label, width=1.8, dashed=dashed)


def with_intervals(line: Line, look: str) -> Line:
    if look == NONE:
        return replace(line, low=None, high=None, spread=None)
    return replace(line, outlined=True, band_label="") if look == LINES else line


def _catch_column(result: Result) -> str:
    """The model's own catch is the one that matches its biomass."""
    return next((c for c in reversed(_CATCHES.values()) if is_estimated(result, c)), "")


def exploitation_rate(result: Result, biomass: str) -> Line:
    summary = result.tables["summary"]
    summary = summary[summary["year"] <= last_fished(result)]
    catch, stock = numbers(summary, _catch_column(result)), estimate_line(summary, biomass)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        rate = catch / stock.y
        low, high = (None if end is None else catch / end for end in (stock.high, stock.low))
    return replace(stock, y=rate, low=low, high=high, spread=behind(rate, low, high))


def _usual_recruitment(result: Result) -> tuple[float, str]:
    """The level from which recruitment deviates, and its name."""
    rows = result.tables.get("parameters")
    if rows is not None and (is_level := rows["parameter"] == "recruitment").any():
        return float(rows.loc[is_level, "estimate"].iloc[0]), "estimated median"
    recruits = numbers(result.tables["summary"], "recruitment")
    return float(np.exp(np.log(recruits[recruits > 0]).mean())), "geometric mean"


def recruitment_deviations(result: Result) -> Line:
    summary = result.tables["summary"]
    ratio = numbers(summary, "recruitment") / _usual_recruitment(result)[0]
    return Line(numbers(summary, "year"), np.log(np.where(ratio > 0, ratio, np.nan)))


def _exploited(result: Result) -> str:
    return available(["exploitable_biomass"], result)[0]


def _names(result: Result) -> list[str]:
    found = [name for name, one in (COLUMNS | _CATCHES).items() if is_estimated(result, one)]
    found += [RATE] * bool(_catch_column(result))
    return found + [DEVIATIONS] * is_estimated(result, "recruitment")


class _Series(NamedTuple):
    name: str
    run: int
    meaning: str  # the name, with the ages that it covers
    axis: Axis
    line: Line


def _series(result: Result, run: int, name: str) -> _Series:
    if name == RATE:
        meaning = f"Catch over {_in_a_sentence(quantity(_exploited(result), result)[0])}"
        return _Series(name, run, meaning, _RATE, exploitation_rate(result, _exploited(result)))
    if name == DEVIATIONS:
        meaning = f"Recruitment against its {_usual_recruitment(result)[1]}"
        return _Series(name, run, meaning, _DEVIATION, recruitment_deviations(result))
    column = (COLUMNS | _CATCHES)[name]
    panel, line = summary_panel(result, column, []), estimate_line(result.tables["summary"], column)
    return _Series(name, run, panel.title, panel.y, line)


def _in_a_sentence(name: str) -> str:
    return name if name[:2].isupper() else name[0].lower() + name[1:]


def together(
    results: Sequence[Result],
    labels: Mapping[str, str],
    series: Sequence[str],
    layout: str,
    runs: Sequence[str] = (),
    intervals: str = BANDS,
) -> Figure:
    """Series in different units never share an axis."""
    found = [
        _series(result, at, name)
        for name in series
        for at, result in enumerate(results)
        if name in _names(result) and (result.name in runs or not runs)
    ]
    groups: dict[tuple[object, ...], list[_Series]] = {}
    for one in found:
        place = {SHARED: (), BY_SERIES: (one.name,), BY_RUN: (one.run,)}[layout]
        groups.setdefault((*place, one.axis.label), []).append(one)
    by_run = len(results) > 1 and layout != BY_RUN  # a line's label must name its run
    is_mixed = any(len({one.name for one in own}) > 1 for own in groups.values())

    def drawn(one: _Series) -> Line:
        result, line = results[one.run], with_intervals(one.line, intervals)
        if not by_run:
            label = one.meaning if len(results) == 1 else one.name
            return run_line(line, series.index(one.name), label, True)
        if is_mixed:
            label = f"{one.name}, {labels[result.name]}"
            return run_line(line, found.index(one), label, result.converged)
        return run_line(line, one.run, labels[result.name], result.converged)

    panels = []
    for own in groups.values():
        names, meanings = ({getattr(one, key) for one in own} for key in ("name", "meaning"))
        title = own[0].meaning if len(meanings) == 1 else own[0].name * (len(names) == 1)
        if not title and names <= set(named(BIOMASSES.values())):
            title = "Biomass"
        if len(results) > 1 and layout == BY_RUN:
            title = ", ".join(filter(None, [title, labels[results[own[0].run].name]]))
        layers: list[Layer] = [*[Guide(0)] * (DEVIATIONS in names), *map(drawn, own)]
        column = COLUMNS.get(own[0].name, "") if len(names) == 1 else ""
        panels.append(Panel(title, YEARS, own[0].axis, layers, quantity=column))
    caption = _differences(found, results) if found else "The chosen runs lack these series."
    if intervals == LINES and any(one.line.low is not None for one in found):
        caption = f"With 95% intervals. {caption}".strip()
    return Figure(panels, caption, 2 if len(panels) > 2 else 1, 165 if panels[1:] else 260)


def _differences(found: Sequence[_Series], results: Sequence[Result]) -> str:
    runs: dict[str, dict[str, list[str]]] = {}
    for one in found:
        runs.setdefault(one.name, {}).setdefault(one.meaning, []).append(results[one.run].name)
    said = [
        f"{meaning}: {', '.join(names)}."
        for own in runs.values()
        for meaning, names in own.items()
        if len(own) > 1
    ]
    return " ".join(["Definitions differ.", *said]) if said else ""


def exhibit(results: Sequence[Result], labels: Mapping[str, str]) -> Exhibit:
    """At first, the biomasses: on one plot for a run, and in a panel each for several."""
    names = list(dict.fromkeys(name for one in results for name in _names(one)))
    biomasses, several = named(BIOMASSES.values()), len(results) > 1
    runs = tuple(one.name for one in results)
    return choosing(
        "Chosen series",
        partial(together, results, labels),
        Choice("series", "Series", names, tuple(one for one in biomasses if one in names)),
        *[Choice("runs", "Runs", runs, runs)] * several,
        Choice(
            "layout",
            "Layout",
            [SHARED, BY_SERIES, *[BY_RUN] * several],
            BY_SERIES if several else SHARED,
        ),
        Choice("intervals", "Intervals", [BANDS, LINES, NONE], NONE if several else BANDS),
        how="Choose any series. Those in the same unit can share their axes.",
    )


def _rate_figure(result: Result, biomass: str) -> Figure:
    line = exploitation_rate(result, BIOMASSES[biomass])
    measure = _in_a_sentence(quantity(BIOMASSES[biomass], result)[0])
    caption = f"The model's whole catch in weight, over {measure}."
    caption += " The interval takes the catch as known." * (line.low is not None)
    return Figure([Panel(RATE, YEARS, _RATE, [line])], caption, 1)


def _deviations_figure(result: Result) -> Figure:
    (level, name), line = _usual_recruitment(result), recruitment_deviations(result)
    recruits = estimate_line(result.tables["summary"], "recruitment")
    low, high = np.minimum(line.y, 0), np.maximum(line.y, 0)
    stems = Points(line.x, line.y, BLUE, low=low, high=high, size=5, is_interval=False)
    panels = [
        summary_panel(result, "recruitment", [Guide(level, name.capitalize()), recruits]),
        Panel(DEVIATIONS, YEARS, _DEVIATION, [Guide(0), stems]),
    ]
    return Figure(panels, f"A deviation is the log of recruitment over its {name}.", 1)


def exhibits(result: Result) -> list[Exhibit]:
    names, found = _names(result), [exhibit([result], {})]
    if RATE in names:
        known = {one: name for name, one in BIOMASSES.items() if is_estimated(result, one)}
        biomass = Choice("biomass", "Biomass", [*known.values()], known[_exploited(result)])
        how = "The share of the biomass that was caught each year."
        found.append(choosing(RATE, partial(_rate_figure, result), biomass, how=how))
    if DEVIATIONS in names:
        how = "Above zero is a strong year class. Long runs on one side suggest a change of regime."
        found.append(Exhibit(DEVIATIONS, partial(_deviations_figure, result), how=how))
    return found
