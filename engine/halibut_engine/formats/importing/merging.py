"""Putting imported tables into a project, and saying what that changes."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.formats.files import StrPath
from halibut_engine.formats.importing import account, sam_configuration
from halibut_engine.formats.importing.drafts import Draft, FileReading
from halibut_engine.formats.importing.updating import updated, with_known_details
from halibut_engine.project.edits import FIRST_RUN
from halibut_engine.project.project import Project, Run
from halibut_engine.project.registry import MODELS
from halibut_engine.settings.declaring import survey_prefix

_HOW_TO_APPROXIMATE: dict[account.Advice | None, str] = {
    account.as_flag: "import with --approximate",
    account.as_keyword: "import with approximate=True",
    None: "tick the box below",
}


def project_name(paths: list[StrPath]) -> str:
    first = Path(paths[0]).resolve()
    return first.parent.name if len(paths) > 1 else first.name if first.is_dir() else first.stem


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
    stock = updated(before, tables)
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
        name = project.unused_run_name(name)
        project = _with_known_settings(project, name, model, own)
        if reading.imported_fit:
            project = project.with_imported_fit(name, reading.imported_fit)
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
            found.append(account.Remark(account.Rank.OMISSION, said))
    return sorted(found, key=lambda remark: remark.rank)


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
