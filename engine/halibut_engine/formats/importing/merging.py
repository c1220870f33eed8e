"""Putting imported tables into a project, and saying what that changes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, Table
from halibut_engine.formats.files import StrPath
from halibut_engine.formats.importing import account, sam_configuration
from halibut_engine.formats.importing.drafts import Draft, FileReading, Share
from halibut_engine.formats.importing.guessing import UNNAMED
from halibut_engine.project.edits import FIRST_RUN
from halibut_engine.project.project import Project, Run
from halibut_engine.project.registry import MODELS
from halibut_engine.settings.declaring import survey_prefix

_HOW_TO_APPROXIMATE: dict[account.Advice | None, str] = {
    account.as_flag: "import with --approximate",
    account.as_keyword: "import with approximate=True",
    None: "tick the box below",
}


@dataclass(frozen=True)
class Change:
    table: str  # its title
    place: str
    old: str
    new: str
    cell: Cell | None = None


def project_name(paths: list[StrPath]) -> str:
    first = Path(paths[0]).resolve()
    return first.parent.name if len(paths) > 1 else first.name if first.is_dir() else first.stem


def with_known_details(draft: Draft, stock: Stock) -> Draft:
    """What an update does not state stays as the project has it."""
    same = [
        t
        for t in stock.tables
        if t.role is draft.role and t.name.lower() in ("", draft.name.lower())
    ]
    if not same:
        return draft
    old = same[0]
    if old.name:  # that it has a survey's name also answers what it is
        answered = {"role": draft.role} if draft.question == UNNAMED else {}
        draft = draft.corrected(name=old.name, **answered)
    if not draft.unit:
        guesses = {k: text for k, text in draft.guesses.items() if k != "unit" or old.unit == "kg"}
        draft = replace(draft, unit=old.unit, guesses=guesses)
    if old.includes_discards and draft.share is not Share.LANDED:
        draft = replace(draft, includes_discards=True)
    if "measure" in draft.guesses and not old.ages:
        draft = draft.corrected(measure=old.measure)
    if "plus" in draft.guesses and draft.ages[-1:] == old.ages[-1:]:
        draft = draft.corrected(plus=old.plus)
    if draft.timing is None:
        return replace(draft, timing=old.timing, duration=draft.duration or old.duration)
    return draft


def seems_another_stock(stock: Stock, reading: FileReading) -> bool:
    """Whether the files' catch at age has other ages, or mostly other numbers, than the stock's."""
    old = stock.get(Role.CATCH)
    draft = next((one for one in reading.tables if one.role is Role.CATCH), None)
    if old is None or draft is None or not old.years_with_data():
        return False
    try:
        new = with_known_details(draft, stock).table(old.years).in_standard_units()
    except InputError:  # the preview says what is wrong
        return False
    was = old.in_standard_units().block(new.years, new.ages)
    both = (was > 0) & (new.values > 0)
    if not both.any():
        return new.ages != old.ages
    return bool(np.isclose(was[both], new.values[both], rtol=0.1).mean() < 0.5)


def sam_run(reading: FileReading, approximate: bool = False) -> str | None:
    """The name of the run that a SAM configuration makes, if it makes one."""
    if sam_configuration.lacking(reading):
        return sam_configuration.APPROXIMATION if approximate else None
    return sam_configuration.RUN if sam_configuration.RUN in reading.runs else None


def merged(project: Project, reading: FileReading, approximate: bool = False) -> Project:
    """The years that a draft has replace the project's; its other years stay.

    `approximate` asks for a run even of a SAM configuration with options that we lack.
    """
    reading = sam_configuration.with_weights_following(reading)
    drafts = reading.tables
    if not drafts and not reading.biology:
        said = [remark.text for remark in account.remarks(reading, account.as_flag)[:3]]
        raise InputError(" ".join(["None of the tables is to be imported.", *said]))
    dated = [draft.years for draft in drafts if not draft.error]
    years = [year for span in dated + [t.years for t in project.stock.tables] for year in span]
    every_year = tuple(range(min(years), max(years) + 1)) if years else ()
    tables = [draft.table(every_year) for draft in drafts]
    before = project.stock
    stock = before.with_tables(_updated(before.get(t.key), t) for t in Stock(tuple(tables)).tables)
    project = replace(project, stock=stock)
    # An update leaves the stock's definitions, and so the meaning of its runs, as they are.
    new = {} if project.runs else dict(reading.definitions)
    new |= {_use(one): False for one in drafts if not (one.in_use or before.get(one.key))}
    for key in new.keys() - project.definitions.keys():
        with suppress(InputError):  # `remarks` reports it
            project = project.with_definitions({key: new[key]})
    if not project.runs:
        project = _with_first_runs(project, reading)
    if name := sam_run(reading, approximate):
        model, given = (
            reading.runs[sam_configuration.RUN][0],
            sam_configuration.run_settings(reading),
        )
        own = {key: value for key, value in given.items() if project.definitions.get(key) != value}
        project = _with_known_settings(project, project.unused_run_name(name), model, own)
    for run in project.runs if reading.biology else ():
        if run.model in MODELS and MODELS[run.model].biology:
            project = project.with_run(run.name, reading.biology)
    return project


def _use(survey: Draft) -> str:
    return f"{survey_prefix(survey.name)}use"


def _undefined(project: Project, reading: FileReading) -> list[str]:
    """What the files define that the project, once they are merged into it, does not."""
    given = dict(reading.definitions) if "fbar_ages" in reading.definitions else {}
    given |= {_use(one): False for one in reading.tables if not one.in_use}
    return [
        f"the definition {key}={str(value).lower()}, which the files give. The project "
        + (f"keeps {project.definitions[key]}." if key in project.definitions else "has none.")
        for key, value in given.items()
        if project.definitions.get(key) != value
    ]


def remarks(
    project: Project, reading: FileReading, advice: account.Advice | None, approximate: bool = False
) -> list[account.Remark]:
    """The account of merging the reading into what is now `project`."""
    reading = sam_configuration.with_weights_following(reading)
    omissions = sam_configuration.refusal(reading, approximate, _HOW_TO_APPROXIMATE[advice])
    omissions += reading.omissions + _undefined(project, reading)
    found = account.remarks(replace(reading, omissions=omissions), advice)
    if sam_run(reading, approximate):
        run = project.runs[-1]
        try:
            project.values(run)
        except InputError as error:
            said = f"The run {run.name} cannot be fitted as it is. {error}"
            return [account.Remark(account.Rank.OMISSION, said), *found]
    return found


def _survey_settings(reading: FileReading, run: str) -> dict[str, Any]:
    return {
        survey_prefix(draft.name) + key: value
        for draft in reading.tables
        if draft.role is Role.SURVEY and draft.in_use
        for key, value in draft.settings.get(run, {}).items()
    }


def _with_known_settings(project: Project, name: str, model: str, given: dict[str, Any]) -> Project:
    known = {one.key for one in project.describe(Run(name, model, given))}
    return project.with_run(name, {key: given[key] for key in given if key in known}, model=model)


def _with_first_runs(project: Project, reading: FileReading) -> Project:
    for model in MODELS.values():
        if first := model.first_run(project.stock):
            for name, (kind, given) in (reading.runs or {first: (model.kind, {})}).items():
                project = _with_known_settings(project, name, kind, given)
            return project
    return project.with_run(FIRST_RUN, _survey_settings(reading, FIRST_RUN))


def _updated(old: Table | None, new: Table) -> Table:
    if old is None or np.isnan(old.values).all():
        return new
    if new.ages != old.ages:
        if set(old.years_with_data()) <= set(new.years):
            return new
        raise InputError(
            f"{old.title} has ages {_ages(old)} in the project but {_ages(new)} in the file. "
            "Give the new years the same ages, or import all the years."
        )
    scale = old.role.units[new.unit] / old.role.units[old.unit] if old.role.units else 1.0
    table = old.reshaped(sorted({*old.years, *new.years}))
    values = table.values.copy()
    values[np.searchsorted(table.years, new.years)] = new.values * scale
    unit = old.unit if old.role.units else new.unit
    return replace(
        new,
        years=table.years,
        values=values,
        unit=unit,
        plus=old.plus or new.plus,
        simulated=old.simulated or new.simulated,
    )


def _ages(table: Table) -> str:
    return f"{table.headings[0]}-{table.headings[-1]}" if table.ages else "none"


def changes(before: Stock, after: Stock) -> list[Change]:
    found = []
    for new in after.tables:
        old = before.get(new.key)
        if old is None:
            found.append(Change(new.title, "whole table", "", f"{new.years[0]}-{new.years[-1]}"))
            continue
        details: dict[str, Callable[[Table], str]] = {
            "ages": _ages,
            "unit": lambda table: table.unit,
            "timing": lambda table: _shown(np.nan if table.timing is None else table.timing),
            "duration": lambda table: _shown(table.duration),
            "discards": lambda table: "included" if table.includes_discards else "not included",
            "measures": lambda table: table.measure.label,
        }
        found += [
            Change(new.title, place, show(old), show(new))
            for place, show in details.items()
            if show(old) != show(new)
        ]
        if bool(old.ages) == bool(new.ages):
            was = old.block(new.years, new.ages)
            differs = ~np.isclose(was, new.values, rtol=1e-12, atol=0, equal_nan=True)
            for row, column in np.argwhere(differs):
                cell = new.cell(row, column)
                shown = (_shown(was[row, column]), _shown(new.values[row, column]))
                found.append(Change(new.title, new.place(cell), *shown, cell))
    return found


def _shown(value: float) -> str:
    return "missing" if np.isnan(value) else f"{value:.12g}"
