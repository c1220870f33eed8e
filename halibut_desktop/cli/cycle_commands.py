"""`halibut accept`, `next-year`, `history` and `bridge`."""

import argparse
import json

import halibut_engine as engine
from halibut_desktop.cli.console import SUCCESS, progress_line, warn
from halibut_desktop.cli.session import Session, current, open_for_change, status, tell_warnings
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.wording import listed
from halibut_engine.formats.stored.project_file import is_sample, save_unless_changed
from halibut_engine.project import accepting, advising, new_year
from halibut_engine.project.bridging import LATEST
from halibut_engine.result import plain_rows


def add_accept_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", nargs="?", help="an assessment or its forecast")
    one = parser.add_mutually_exclusive_group().add_argument
    one("--name", help="of the frozen assessment")
    one("--copy", action="store_true", help="copy the accepted RUN into live runs")
    one("--release", action="store_true", help="drop the accepted RUN, with its frozen data")


def _open_to_save(source: str) -> tuple[Project, str | None]:
    if is_sample(source):
        raise InputError("A sample cannot be changed. Make a copy first, with halibut copy.")
    return open_for_change(source)


def accept(options: argparse.Namespace) -> int:
    project, stamp = _open_to_save(options.project)
    if (options.copy or options.release) and not options.run:
        raise InputError(f"Name the accepted run: {listed(project.accepted_names) or 'none is'}.")
    if options.release:
        after, verb = engine.release(project, options.run), "Released"
    elif options.copy:
        after, verb = engine.copy_accepted(project, options.run), "Made the live"
    else:
        with progress_line(options.run or project.name) as progress:
            after, verb = engine.accept(project, options.run, options.name, progress), "Accepted"
    save_unless_changed(after, options.project, stamp)
    both = [*project.all_run_names, *after.all_run_names]
    names = [name for name in both if both.count(name) == 1]
    print(f"{verb} {' and '.join(names)}.")
    for name in names:
        if name in after.accepted_names:
            result = engine.run(after, name)
            tell_warnings(result)
            if advising.lacks_body(result):
                warn(f"{name} follows no advice body, so it has catch options and no advice.")
    return SUCCESS


def next_year(options: argparse.Namespace) -> int:
    project, stamp = _open_to_save(options.project)
    after = engine.start_next_year(project)
    year = new_year.newest_year(after)
    if after is project:
        print(f"{year} is started already, since its catch is empty.")
    else:
        save_unless_changed(after, options.project, stamp)
        print(f"Started {year}.")
    for one in new_year.still_to_do(after):
        print(f"  {one.text}")
    return SUCCESS


def history(options: argparse.Namespace) -> int:
    from halibut_engine.formats.exporting.headings import heading
    from halibut_engine.project.history import last_years

    project = engine.open_project(options.project, warn=warn)
    accepting.find_accepted(project)
    live = [current(project, name) for name in options.runs]
    for result in live:
        if "summary" not in result.tables:
            raise InputError(f"{result.name} is not a fitted assessment.")
    if not (fits := accepting.history(project, live)):
        raise InputError("No accepted assessment is as it was saved.")
    rows = last_years(project, fits)
    if options.json:
        tables = {"last_years": plain_rows(rows.astype(object).where(rows.notna(), None))}
        tables["series"] = [
            {"run": fit.name} | row for fit in fits for row in plain_rows(fit.tables["summary"])
        ]
        print(json.dumps(tables, allow_nan=False))
    else:
        headings = ["Now" if name.endswith("_now") else heading(name) for name in rows.columns]
        cells = rows.astype(object).where(rows.notna(), "")
        print(cells.to_string(index=False, header=headings, float_format="{:,.6g}".format))
    return status(live)


def bridge(options: argparse.Namespace) -> int:
    session = Session(options)
    with progress_line("the bridge") as progress:
        result = engine.bridge(session.project, options.run, options.since, progress)
    tell_warnings(result)
    return session.finish([result], _bridge_text)


def _bridge_text(result: Result) -> str:
    from halibut_desktop.figures.management.bridge_figures import listing

    table = listing(result, LATEST)
    width = table.frame["step"].str.len().max()
    rows = table.frame.assign(step=table.frame["step"].str.ljust(width))
    return f"{rows.to_string(index=False, header=list(table.headings))}\n{table.caption}"
