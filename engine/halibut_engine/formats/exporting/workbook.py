"""The results workbook: verdicts, results, settings and inputs."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.basics.wording import listed
from halibut_engine.formats.exporting import evaluation_sheets, headings, scorecard
from halibut_engine.formats.exporting.excel import (
    ALARM,
    BOLD,
    QUIET,
    TITLE,
    Book,
    Worksheet,
    number_format,
)
from halibut_engine.formats.exporting.input_workbook import write_inputs
from halibut_engine.formats.exporting.workbook_contents import (
    GROUPS,
    INPUTS,
    RESULTS,
    SETTINGS,
    chosen_contents,
    group_of,
)
from halibut_engine.formats.files import StrPath
from halibut_engine.formats.importing.layouts import NOT_INPUT
from halibut_engine.project.project import Project
from halibut_engine.project.registry import model_named
from halibut_engine.project.run_remarks import differences, settings_in_effect
from halibut_engine.result import ALTERED, Result
from halibut_engine.settings.kinds import Names
from halibut_engine.version import VERSION

_TAB = "1F4E6B"
_AS_MATRIX = {"n": "n", "f": "f"}  # also given with ages across, as papers print them


def cautions(project: Project, result: Result) -> list[str]:
    """What must be said wherever this result's numbers go."""
    texts = (*result.caveats, *later_warnings(project, result))
    return alarms(project, result) + [f"{result.name}: {text}" for text in texts]


def later_warnings(project: Project, result: Result) -> list[str]:
    """Where it differs from definitions that the stock was given after it ran."""
    return [text for text in differences(project, result.name) if text not in result.warnings]


def alarms(project: Project, result: Result) -> list[str]:
    """The gravest cautions, which are short enough for every caption."""
    said = [] if result.converged else [f"{result.name} HAS NOT CONVERGED: do not use its numbers."]
    if result.fingerprint == ALTERED:
        said.append(f"{result.name} IS OUT OF DATE: its stored result has been altered.")
    elif not project.is_current(result):
        said.append(
            f"{result.name} IS OUT OF DATE: its data or settings have changed since it ran."
        )
    return said


def export_workbook(
    project: Project,
    results: Sequence[Result],
    path: StrPath,
    monitor: Monitor = UNWATCHED,
    contents: str | Iterable[str] | None = None,
) -> None:
    if Path(path).suffix.lower() != ".xlsx":
        raise InputError(f"A workbook's name must end in .xlsx, unlike {Path(path).name}.")
    project, book = project.home_of(result.name for result in results), Book()
    names = list(dict.fromkeys(name for result in results for name in result.tables))
    wanted, described = chosen_contents(contents, names), list[tuple[Worksheet, str]]()
    said = [text for result in results for text in cautions(project, result)]

    def page(title: str, heading: str = "", group: str = RESULTS) -> Worksheet:
        new = book.page(title, _TAB)
        described.append((new, GROUPS.get(group, "Verdicts, warnings and notes")))
        new.line(heading or title, font=TITLE)
        runs = ", ".join(result.name for result in results)
        new.line(f"{NOT_INPUT} {VERSION}. {project.name}: {runs}", font=QUIET)
        for text in said:
            new.line(text, font=ALARM)
        new.line()
        return new

    index = page("Index")
    _about(page("About", group=""), project, results)
    for result in (one for one in results if "performance" in wanted.intersection(one.tables)):
        for which in scorecard.sets(result):
            title = scorecard.TITLES[which]
            evaluation_sheets.scorecard_of(page(title, f"{title} of {result.name}"), result, which)
        evaluation_sheets.in_full(page("Performance", f"Performance of {result.name}"), result)
    for number, name in enumerate(name for name in names if name in wanted):
        monitor.report(number / (len(names) + 2), "Writing the workbook")
        having = [result for result in results if name in result.tables]
        title = headings.table_title(name)
        if name in _AS_MATRIX and not any("sex" in result.tables[name] for result in having):
            column = _AS_MATRIX[name]
            frames = [_ages_across(result, name, column) for result in having]
            _table(
                page(title, headings.heading(column).replace(" (", " at age (")), having, frames, ""
            )
            title += " intervals"
        _table(
            page(title, group=group_of(name)),
            having,
            [result.tables[name] for result in having],
            name,
        )
    if SETTINGS in wanted:
        _settings(page("Settings", group=SETTINGS), project, results)
    if INPUTS in wanted:
        described += [
            (one, GROUPS[INPUTS]) for one in write_inputs(book, list(project.stock.tables))
        ]
    _index(index, described[1:])
    monitor.report(0.9, "Saving the workbook")
    book.save(Path(path))


def _index(page: Worksheet, described: list[tuple[Worksheet, str]]) -> None:
    page.widths([34, 36, 70])
    page.headings(["Sheet", "Part", "Its columns"])
    for sheet, group in described:
        page.line(sheet.name, group, listed(sheet.labels, 6, "; "), wrap=True)
        page.link(sheet)


def _ages_across(result: Result, name: str, column: str) -> pd.DataFrame:
    wide = result.tables[name].pivot(index="year", columns="age", values=column)
    plus = "+" if result.settings.get("plus_group") else ""
    wide.columns = [f"age {age}{plus if age == wide.columns[-1] else ''}" for age in wide.columns]
    return wide.reset_index()


def _about(page: Worksheet, project: Project, results: Sequence[Result]) -> None:
    page.widths([26, 110])
    page.line("Stock", project.name, wrap=True)
    if project.description:
        page.line("About the data", project.description, wrap=True)
    for result in results:
        page.line()
        page.line("Run", result.name, font=BOLD)
        page.line("Model", model_named(result.model).label)
        page.line("Verdict", result.verdict, wrap=True, font=None if result.converged else ALARM)
        for label, texts in (("Warning", result.warnings), ("Note", result.notes)):
            for text in texts:
                page.line(label, text, wrap=True)
        for key, value in result.statistics.items():
            page.line(
                headings.heading(key, result),
                value,
                wrap=True,
                formats=["", "0.0000" if key in ("nll", "aic") else number_format([value])],
            )
        page.line("Program version", result.version)
        page.line("Input fingerprint", result.fingerprint)
        if result.seed is not None:
            page.line("Seed", result.seed, wrap=True)


def _table(page: Worksheet, results: list[Result], frames: list[pd.DataFrame], name: str) -> None:
    """Several runs are stacked, with a column to tell them apart."""
    several = len(results) > 1
    if several:
        frames = [frame.assign(run=one.name) for one, frame in zip(results, frames, strict=True)]
    frame = pd.concat(frames, ignore_index=True)
    columns = sorted(frame.columns, key=lambda column: column != "run")
    formats, widths = [], []
    for column in columns:
        values = frame[column]
        numeric = values.dtype.kind in "fi" and column not in headings.LABEL_COLUMNS
        formats.append(number_format(values.astype(float)) if numeric else "")
        longest = (
            values.astype(str).str.len().max() if values.dtype.kind == "O" and len(values) else 0
        )
        widths.append(10 if column in headings.LABEL_COLUMNS else min(60, max(14, longest + 4)))
    page.widths(widths)
    page.headings(
        [headings.heading(c, None if several else results[0], name) for c in columns], 1 + several
    )
    for row in frame[columns].itertuples(index=False):
        page.line(*row, formats=formats)


def _settings(page: Worksheet, project: Project, results: Sequence[Result]) -> None:
    page.widths([30, 30, *[20] * len(results), 44])
    page.headings(["Group", "Setting", *(result.name for result in results), "Key"], 2)
    runs = [run for run in project.runs if any(run.name == result.name for result in results)]
    known = {one.key: one for run in runs for one in project.describe(run)}
    in_effect = [settings_in_effect(project, result) for result in results]
    for key in dict.fromkeys(key for settings in in_effect for key in settings):
        setting = known.get(key)
        values: list[Any] = []
        for settings in in_effect:
            value = settings.get(key, "")
            if isinstance(value, list):
                value = Names().show(tuple(map(str, value)))
            values.append(setting.blank if value is None and setting else value)
        if setting:
            label = f"{setting.label} ({setting.unit})" if setting.unit else setting.label
            page.line(setting.group, label, *values, key, wrap=True)
        elif any(settings.get(key) for settings in in_effect):
            page.line("", "", *values, key, wrap=True)
