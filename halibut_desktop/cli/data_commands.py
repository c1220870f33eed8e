"""`halibut import`, `copy`, `read`, `check` and `template`."""

import argparse
import glob
import json
from dataclasses import asdict
from pathlib import Path

import halibut_engine as engine
from halibut_desktop.cli.console import BAD_INPUT, SUCCESS, say, warn
from halibut_desktop.cli.run_commands import pairs
from halibut_engine import InputError, Project
from halibut_engine.basics.wording import counted, exact_text, listed, quoted
from halibut_engine.data.checks import ERROR
from halibut_engine.formats.importing import account, choices, merging, updating
from halibut_engine.formats.importing.drafts import Draft, FileReading, ImportOptions
from halibut_engine.formats.importing.sources import read_sources
from halibut_engine.formats.stored.project_file import is_sample, project_path
from halibut_engine.formats.stored.stored_tables import table_to_csv


def add_reading_flags(importer: argparse.ArgumentParser, read: argparse.ArgumentParser) -> None:
    importer.add_argument(
        "sources", metavar="SOURCE", nargs="+", help="workbooks, files or a folder"
    )
    importer.add_argument("-o", "--output", metavar="PROJECT", required=True)
    existing = importer.add_mutually_exclusive_group()
    existing.add_argument("--update", action="store_true", help="import into an existing PROJECT")
    existing.add_argument("--overwrite", action="store_true", help="replace an existing PROJECT")
    importer.add_argument(
        "--timing", metavar="SURVEY=FRACTION", action="append", default=[], help="a survey's timing"
    )
    importer.add_argument(
        "--unit", metavar="TABLE=UNIT", action="append", default=[], help="a table's unit"
    )
    importer.add_argument(
        "--approximate",
        action="store_true",
        help="if a SAM configuration has options that are not supported, make a run without them",
    )

    read.add_argument("file", metavar="FILE")
    read.add_argument("--table", metavar="NAME", help="its name or number, if there are several")
    for reader in (importer, read):
        reader.add_argument("--decimal", choices=[".", ","], metavar="MARK", help='"." or ","')
        reader.add_argument(
            "--role",
            metavar="NAME=ROLE",
            action="append",
            default=[],
            help="what a file, sheet or column is: a table's key, such as catch_at_age or "
            "survey_NAME, or skip",
        )


def _read(sources: list[str], options: argparse.Namespace) -> FileReading:
    return read_sources(
        sources, ImportOptions(options.decimal, roles=pairs(options.role, "--role"))
    )


def _matching(source: str) -> list[str]:
    """Windows leaves wildcards to the program."""
    if Path(source).exists() or not {"*", "?"} & set(source):
        return [source]
    if found := sorted(glob.glob(source.replace("[", "[[]"))):
        return found
    raise InputError(f"No file matches {source}.")


def _report(remarks: list[account.Remark]) -> None:
    for remark in remarks:
        if remark.rank < account.Rank.LEFT_OUT:
            warn(remark.text)
        else:
            say(f"Note: {remark.text}")


def _named(drafts: list[Draft], name: str) -> int:
    for number, draft in sorted(enumerate(drafts), key=lambda pair: pair[1].role is None):
        if name in (draft.key, draft.name, str(number + 1)):
            return number
    raise InputError(
        f"There is no table {quoted(name)}. There are: {listed((one.key for one in drafts), 30)}."
    )


def _is_taken(path: Path) -> bool:
    return path.exists() and (path.is_file() or any(path.iterdir()))


def copy(options: argparse.Namespace) -> int:
    if _is_taken(project_path(options.new)):
        raise InputError(f"{options.new} exists. Choose another name.")
    engine.save_project(engine.open_project(options.project, warn=warn), options.new)
    print(f"Saved {options.new}.")
    return SUCCESS


def import_sources(options: argparse.Namespace) -> int:
    output = Path(options.output)
    options.sources = [path for source in options.sources for path in _matching(source)]
    if options.update:
        project = engine.open_project(options.output, warn=warn)
    elif _is_taken(output) and not options.overwrite:
        raise InputError(
            f"{output} exists. Add --update to import into it, or --overwrite to replace it."
        )
    else:
        project = Project(merging.project_name(options.sources))
    if is_sample(options.output):
        raise InputError("A sample cannot be changed. Give the project a name of your own.")
    reading = _read(options.sources, options)
    drafts = reading.drafts = [
        updating.with_known_details(one, project.stock) for one in reading.drafts
    ]
    for name, unit in pairs(options.unit, "--unit").items():
        drafts[_named(drafts, name)] = drafts[_named(drafts, name)].corrected(unit=unit)
    for name, timing in pairs(options.timing, "--timing").items():
        try:
            fraction = float(timing)
        except ValueError:
            raise InputError(
                f"--timing takes a fraction of the year, not {quoted(timing)}."
            ) from None
        drafts[_named(drafts, name)] = drafts[_named(drafts, name)].corrected(timing=fraction)
    reading = choices.without_faults(reading)
    if faulty := [one for one in reading.tables if one.error and len(reading.tables) > 1]:
        flag = account.as_flag(choices.name_for(faulty[0], reading), choices.SKIP)
        raise InputError(f"{faulty[0].error} Correct it, or leave that table out with {flag}.")
    updated = merging.merged(project, reading, options.approximate)
    _report(merging.remarks(updated, reading, account.as_flag, options.approximate))
    engine.save_project(updated, output)
    print("\n".join(account.tables_read(reading)))
    if options.update:
        for change in updating.changes(project.stock, updated.stock):
            print(f"{change.table}, {change.place}: {change.old or 'new'} -> {change.new}")
    print(f"Saved {output} with the tables {', '.join(updated.table_names)}.")
    if findings := engine.check(updated):
        say(f"The data checks have {counted(len(findings), 'finding')}: see halibut check.")
    return SUCCESS


def read(options: argparse.Namespace) -> int:
    reading = choices.without_faults(_read([options.file], options))
    drafts = reading.drafts
    if not drafts:
        raise InputError(
            " ".join([f"{options.file} has no table to show.", *reading.not_carried[:3]])
        )
    draft = (
        drafts[_named(drafts, options.table)] if options.table else (reading.tables or drafts)[0]
    )
    if draft.years or draft.error:
        text = table_to_csv(draft.table())
    else:
        headings = draft.table(every_year=(1,)).headings
        text = f"year,{','.join(headings)}\nall,{','.join(map(exact_text, draft.values[0]))}\n"
    discards = ", including discards" if draft.includes_discards else ""
    say(f"{draft.source}: read as {draft.key} ({draft.layout}{discards}).")
    _report(account.remarks(reading, account.as_flag, only=draft))
    if len(drafts) > 1 and not options.table:
        warn(
            f"There are {len(drafts)} tables; choose with --table: "
            f"{listed((one.key for one in drafts), 30)}."
        )
    print(text, end="")
    return SUCCESS


def check(options: argparse.Namespace) -> int:
    findings = engine.check(engine.open_project(options.project, warn=warn))
    if options.json:
        print(json.dumps([asdict(finding) | {"message": finding.message} for finding in findings]))
    else:
        lines = [f"{one.severity}: {one.problem}\n  {one.why} {one.advice}" for one in findings]
        print("\n".join(lines) or "The data checks found nothing.")
    return BAD_INPUT if any(finding.severity == ERROR for finding in findings) else SUCCESS


def template(options: argparse.Namespace) -> int:
    if Path(options.file).exists():
        raise InputError(
            f"{options.file} exists, and may have been filled in. Choose another name."
        )
    engine.export_template(options.file)
    return SUCCESS
