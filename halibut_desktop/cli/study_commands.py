"""`halibut diagnose`, `compare` and `sweep`."""

import argparse
import json
import textwrap
from collections.abc import Sequence
from functools import partial

import halibut_engine as engine
from halibut_desktop.cli import run_commands
from halibut_desktop.cli.console import progress_line, warn
from halibut_desktop.cli.session import Session, chosen_runs, current, tell_warnings
from halibut_engine import Result, diagnostics
from halibut_engine.diagnostics import CHECKS
from halibut_engine.project.studies import split_values
from halibut_engine.result import plain_rows


def add_diagnose_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("runs", metavar="RUN", nargs="*")
    add(
        "--only",
        metavar="CHECK",
        nargs="+",
        action="extend",
        choices=list(CHECKS),
        help="of: " + ", ".join(CHECKS),
    )
    add("--peels", metavar="N", type=int, help=f"default {diagnostics.PEELS}")
    for name, default in (
        ("jitters", diagnostics.JITTERS),
        ("simulations", diagnostics.SIMULATIONS),
        ("seed", diagnostics.SEED),
    ):
        add(f"--{name}", metavar="N", type=int, default=default, help=f"default {default}")
    add(
        "--profile",
        metavar="NAME[=V1,V2...]",
        action="append",
        default=[],
        help="a parameter or setting to profile (default: M)",
    )


def diagnose(options: argparse.Namespace) -> int:
    session, results = Session(options), []
    named = (text.rpartition("=") if "=" in text else (text, "", "") for text in options.profile)
    profile = {name: split_values(values) or None for name, _, values in named}
    for name in chosen_runs(session.project, options.runs):
        result = current(session.project, name)
        if result.tables:
            with progress_line(name, "Checking") as progress:
                checked = engine.diagnose(
                    session.project,
                    result,
                    options.only,
                    progress,
                    peels=options.peels,
                    jitters=options.jitters,
                    simulations=options.simulations,
                    profile=profile,
                    seed=options.seed,
                )
            for text in checked.warnings:
                if text not in result.warnings:
                    warn(f"{name}: {text}")
            result = checked
        results.append(result)
    return session.finish(results, _findings)


def _findings(result: Result) -> str:
    if "checks" not in result.tables:
        return f"{result.name}: {result.verdict}"
    lines = [result.name, *(f"Note: {text}" for text in result.caveats)]
    for row in result.tables["checks"].itertuples():
        text = row.finding + f" Threshold: {row.threshold}" * bool(row.threshold)
        lines += [f"{row.check}: {row.outcome}", textwrap.indent(textwrap.fill(text, 96), "    ")]
    return "\n".join(lines)


def compare(options: argparse.Namespace) -> int:
    session = Session(options)
    names = chosen_runs(session.project, options.runs)
    results = [current(session.project, name) for name in names]
    _print_comparison(results, options.json)
    return session.store(results)


def sweep(options: argparse.Namespace) -> int:
    session = Session(options)
    (name,) = chosen_runs(session.project, [options.run] if options.run else [])
    names = session.project.names_for(session.project.find_run(name))
    varied = run_commands.setting_pairs(options.vary, "--vary")
    settings = {key: split_values(text, names) for key, text in varied.items()}
    with progress_line(name, "Sweeping") as progress:
        session.project, results = engine.sweep(session.project, name, settings, progress)
    for result in results:
        tell_warnings(result)
    if options.json or sum("residuals" in result.tables for result in results) < 2:
        return session.finish(results, partial(run_commands.report, project=session.project))
    _print_comparison(results, False)
    return session.store(results)


def _print_comparison(results: Sequence[Result], as_json: bool) -> None:
    tables = engine.compare([result for result in results if result.tables])
    if as_json:
        print(
            json.dumps({name: plain_rows(rows) for name, rows in tables.items()}, allow_nan=False)
        )
        return
    for text in dict.fromkeys(text for result in results for text in result.caveats):
        print(f"Note: {text}")
    last = tables["series"].groupby("run", sort=False).tail(1)
    names = (name for one in results if one.tables for name in run_commands.printed_columns(one))
    last = last[["run", "converged", "year", *dict.fromkeys(names)]]
    for rows, digits in ((tables["statistics"], "{:.2f}"), (last, "{:.6g}")):
        rows = rows.dropna(axis="columns", how="all")
        print(rows.to_string(index=False, na_rep="", float_format=digits.format), end="\n\n")
    print("AIC is compared only within a group, whose runs fit the same observations alike.")
    for name, key in (("settings", "setting"), ("data", "source")):
        if len(rows := tables[name]):
            wide = rows.pivot(index=key, columns="run", values="value")
            wide = wide.reindex(index=rows[key].unique(), columns=rows["run"].unique())
            print(
                f"\nDifferences in {name}\n{wide.rename_axis(index=None, columns=None).to_string()}"
            )
