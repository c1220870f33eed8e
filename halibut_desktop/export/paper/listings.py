"""The tables that only a paper has: of its data, settings, checks and origin. Cells are text."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from halibut_desktop.export.contents import as_text
from halibut_desktop.export.paper import checks
from halibut_desktop.export.tables import input_listing, rounded
from halibut_desktop.figures.description import Listing
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.wording import exact_text, spans
from halibut_engine.data.table import Table
from halibut_engine.diagnostics import CHECKS, LOOK
from halibut_engine.diagnostics.quantities import available
from halibut_engine.formats.exporting.headings import heading
from halibut_engine.formats.exporting.performance import FAIL
from halibut_engine.project.registry import model_named
from halibut_engine.project.run_remarks import settings_in_effect
from halibut_engine.project.standing import biomass_column, last_fished
from halibut_engine.settings.kinds import Choice, Names

DATA, SERIES, SUMMARY = "Input data", "Series with one value a year", "Summary of the assessment"
OF_CHECKS, SETTINGS, DIFFERENCES = "Checks of the fit", "Settings", "Settings that differ"
RUNS = "Runs"


def _listing(
    headings: Sequence[str], rows: Sequence[Sequence[str]], caption: str = "", **details: Any
) -> Listing:
    return Listing(pd.DataFrame(rows), headings, caption, **details)


def tables_used(project: Project, results: Sequence[Result]) -> list[Table]:
    try:
        runs = [project.find_run(result.name) for result in results]
        used = {table for run in runs for table in project.tables_used(run, project.values(run))}
    except InputError:  # a run has gone, or can no longer say
        used = set()
    return [table for table in project.stock.tables if table in used or not used]


def _data(project: Project, results: Sequence[Result]) -> Listing:
    rows = [
        (
            table.title + " (simulated)" * table.simulated,
            spans(table.years_with_data()),
            "-".join(dict.fromkeys([table.headings[0], table.headings[-1]])) if table.ages else "",
            table.unit,
            "" if table.timing is None else f"{table.timing:.3g}",
        )
        for table in tables_used(project, results)
    ]
    headings = ["Table", "Years", "Ages or lengths", "Unit", "Time of year"]
    return _listing(headings, rows, "The methods say which of their years and ages are fitted.")


def _series(project: Project, results: Sequence[Result]) -> Listing:
    tables = [one for one in tables_used(project, results) if not one.ages and is_series(one)]
    years = sorted({year for table in tables for year in table.years_with_data()})
    columns = [rounded(table.block(years)[:, 0].tolist()) for table in tables]
    headings = [
        table.title + f" ({table.unit})" * bool(table.unit) + ", simulated" * table.simulated
        for table in tables
    ]
    return _listing(["Year", *headings], list(zip(map(str, years), *columns, strict=True)))


def is_series(table: Table) -> bool:
    return not table.ages and table.values.shape[1] == 1


def of_input(table: Table) -> Listing:
    listing = input_listing(table)
    columns = [rounded(values.tolist(), name) for name, values in listing.frame.items()]
    rows = [row for row in zip(*columns, strict=True) if any(row[1:])]
    if len(rows) > 1 and len({row[1:] for row in rows}) == 1:
        rows = [(spans(table.years_with_data()), *rows[0][1:])]
    unit = f" ({table.unit})" * bool(table.unit)
    return _listing(
        listing.headings, rows, f"{table.title}{unit}, by year and {table.role.across}."
    )


def _summary(project: Project, results: Sequence[Result]) -> Listing:
    fit = results[0]
    names = available(["recruitment", biomass_column(project, fit), "fbar"], fit)
    wanted = ["year", *(name + end for name in names for end in ("", "_low", "_high")), "landings"]
    frame = fit.tables["summary"].filter(wanted)
    said = ""
    if "fbar" in names and last_fished(fit) < frame["year"].max():
        said = f"F after {last_fished(fit)} rests on no catch."
    listing = Listing(frame, [heading(one, fit, "summary") for one in frame], said)
    return as_text(listing) or _listing([], [])


def _with_minus(text: str) -> str:
    """A line may break after a hyphen, which would part a number from its sign."""
    return re.sub(r"(?<=[ (])-(?=\d)", "\N{MINUS SIGN}", text)


def _checks(project: Project, results: Sequence[Result]) -> Listing:
    fit = results[0]
    rows = [
        (
            row.check,
            f"{FAIL} " * (row.outcome == LOOK) + row.outcome,
            *map(_with_minus, (row.finding, row.threshold)),
        )
        for row in (fit.tables["checks"].itertuples() if "checks" in fit.tables else ())
    ]
    rows += [(CHECKS[key], "not made", "", "") for key in checks.missing(fit)]
    return _listing(["Check", "Outcome", "Finding", "Threshold"], rows)


def _setting_text(value: Any, blank: str) -> str:
    if isinstance(value, list):
        return Names().show(tuple(_setting_text(one, blank) for one in value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return exact_text(float(f"{value:.8g}"))
    return blank if value is None else str(value)


def _described(project: Project, result: Result) -> dict[str, tuple[str, str, str]]:
    """The group, label and value of each setting that had a value and an effect."""
    result = replace(result, settings=settings_in_effect(project, result))
    runs = [run for run in project.runs if run.name == result.name]
    known = {one.key: one for run in runs for one in project.describe(run)}

    def described(key: str, value: Any) -> tuple[str, str, str]:
        if (one := known.get(key)) is None:
            return "Other", key, _setting_text(value, "automatic")
        label = one.label + f" ({one.unit})" * bool(one.unit)
        value = one.kind.label(value) if isinstance(one.kind, Choice) else value
        return one.group or "General", label, _setting_text(value, one.blank)

    return {k: described(k, v) for k, v in result.settings.items() if v not in (None, [], "")}


def _settings(project: Project, results: Sequence[Result]) -> Listing:
    rows = list(_described(project, results[0]).values())
    groups = list(dict.fromkeys(row[0] for row in rows))
    rows.sort(key=lambda row: groups.index(row[0]))
    said = "Settings, as used. Those without a value or an effect are not listed."
    return _listing(["Group", "Setting", "Value"], rows, said, section_column=True)


def _differences(project: Project, results: Sequence[Result]) -> Listing:
    first, *others = results
    own, rows, unset = _described(project, first), [], ("", "", "not set")
    for other in others:
        theirs = _described(project, other)
        for key, (group, label, _) in (own | theirs).items():
            values = theirs.get(key, unset)[2], own.get(key, unset)[2]
            rows += [(other.name, f"{group}: {label}", *values)] * (values[0] != values[1])
    headings = ["Run", "Setting", "Value", f"In {first.name}"]
    return _listing(headings, rows or [("", "None", "", "")], section_column=True)


def _runs(project: Project, results: Sequence[Result]) -> Listing:
    rows = [
        (
            one.name,
            model_named(one.model).label,
            ("done" if one.converged else "NOT CONVERGED")
            + ("" if project.is_current(one) else ", OUT OF DATE"),
            one.version,
            one.fingerprint,
            "none" if one.seed is None else str(one.seed),
        )
        for one in results
    ]
    headings = ["Run", "Model", "State", "Program version", "Input fingerprint", "Seed"]
    return _listing(headings, rows, "The same fingerprint means the same data and settings.")


LISTINGS: dict[str, Callable[[Project, Sequence[Result]], Listing]] = {
    DATA: _data,
    SERIES: _series,
    SUMMARY: _summary,
    OF_CHECKS: _checks,
    SETTINGS: _settings,
    DIFFERENCES: _differences,
    RUNS: _runs,
}
