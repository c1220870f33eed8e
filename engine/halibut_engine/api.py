"""Public functions that load their libraries only when they are called."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence

from halibut_engine.basics.errors import InputError
from halibut_engine.data.checks import Finding, check_stock
from halibut_engine.formats.files import StrPath
from halibut_engine.project.project import Project
from halibut_engine.project.workload import workload
from halibut_engine.result import Result


def check(project: Project) -> list[Finding]:
    """The data checks, errors first."""
    return check_stock(project.stock)


def expected_seconds(project: Project, name: str, cluster: str | None = None) -> float:
    """Of a run's refits in the loop, or of a long fit; zero for any other run."""
    return workload(project, name, cluster).seconds


def import_project(
    sources: StrPath | Iterable[StrPath],
    into: Project | None = None,
    *,
    decimal: str | None = None,
    roles: Mapping[str, str] | None = None,
    approximate: bool = False,
    warn: Callable[[str], None] = warnings.warn,
) -> Project:
    """Make a project from files or folders, or update the project `into` from them.

    `warn` is told of every guess, and of all that was left behind, the most important first.
    `decimal` is "." or ",", for files in which 1,234 could mean two things. `roles` gives a table's
    key, or "skip", to the name of a file, sheet or column. A SAM configuration with an option that
    this program lacks makes no run, unless `approximate` asks for one that does without.
    """
    from halibut_engine.formats.importing import account, choices, drafts, merging, updating
    from halibut_engine.formats.importing.sources import read_sources

    paths = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if decimal not in (None, ".", ","):
        raise InputError('The decimal mark must be "." or ",".')
    reading = read_sources(paths, drafts.ImportOptions(decimal, roles=roles or {}))
    project = into or Project(merging.project_name(paths))
    reading.drafts = [updating.with_known_details(one, project.stock) for one in reading.drafts]
    reading = choices.without_faults(reading)
    project = merging.merged(project, reading, approximate)
    for remark in merging.remarks(project, reading, account.as_keyword, approximate):
        warn(remark.text)
    return project


def export_workbook(
    project: Project,
    results: Result | Sequence[Result],
    path: StrPath,
    *,
    contents: str | Iterable[str] | None = None,
) -> None:
    """Write results, with their verdicts, settings and inputs, to an .xlsx file.

    `contents` names the groups of sheets, or the result tables, that it is to hold.
    """
    from halibut_engine.formats.exporting import workbook

    listed = [results] if isinstance(results, Result) else results
    workbook.export_workbook(project, listed, path, contents=contents)


def export_inputs(project: Project, path: StrPath) -> None:
    """Write the input tables to an .xlsx file that imports back unchanged."""
    from halibut_engine.formats.exporting import input_workbook

    input_workbook.export_inputs(project.stock, path)


def export_lowestoft(project: Project, folder: StrPath) -> list[str]:
    """Write the input tables as a Lowestoft file set. Returns remarks on what was written."""
    from halibut_engine.formats.exporting import lowestoft_export

    return lowestoft_export.export_lowestoft(project.stock, project.name, folder)


def export_sam(project: Project, result: Result, folder: StrPath) -> list[str]:
    """Write a fit of SAM's model as files with which SAM repeats it in R. Returns remarks."""
    from halibut_engine.formats.exporting import sam_export

    return sam_export.export_sam(project, result, folder)


def export_template(path: StrPath) -> None:
    """Write a blank .xlsx file with a sheet for each kind of input table."""
    from halibut_engine.formats.exporting import input_workbook

    input_workbook.export_template(path)
