"""What the commands that run things share: choosing runs, attempting them, storing the results."""

import argparse
import json
import os
import shlex
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

import halibut_engine as engine
from halibut_desktop.cli.console import FAILED, SUCCESS, progress_line, say, warn
from halibut_engine import FitError, InputError, Project, Result
from halibut_engine.formats.stored.project_file import is_sample, read_project, save_unless_changed
from halibut_engine.project.registry import DEFAULT_KIND
from halibut_engine.project.run_remarks import differences
from halibut_engine.project.runs import failed_result
from halibut_engine.project.workload import workload


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the results as JSON")
    parser.add_argument("--xlsx", metavar="FILE", help="write the results to a workbook")
    parser.add_argument("--save", action="store_true", help="store the settings and results")


def open_for_change(source: str) -> tuple[Project, str | None]:
    """The project, and the stamp that keeps a save from overwriting what is changed meanwhile."""
    project, stamp, said = read_project(source)
    for text in said:
        warn(text)
    return project, stamp


class Session:
    """An open project, and what the output flags ask for. Bad flags are refused before any run."""

    def __init__(self, options: argparse.Namespace) -> None:
        if options.save and is_sample(options.project):
            raise InputError("--save cannot change a sample. Make a copy first, with halibut copy.")
        if options.xlsx:
            require_workbook(options.xlsx)
        self._options = options
        self.project, self._stamp = open_for_change(options.project)

    def finish(self, results: Sequence[Result], report: Callable[[Result], str]) -> int:
        if self._options.json:
            print(json.dumps([result.to_dict() for result in results], allow_nan=False))
        else:
            print("\n\n".join(map(report, results)))
        return self.store(results)

    def store(self, results: Sequence[Result]) -> int:
        project, finished = self.project, [result for result in results if result.tables]
        if self._options.xlsx and finished:
            engine.export_workbook(project, finished, self._options.xlsx)
        if self._options.save:
            for result in finished:
                project = project.with_result(result)
            save_unless_changed(project, self._options.project, self._stamp)
        return status(results)


def chosen_runs(project: Project, names: list[str]) -> list[str]:
    if not names and not project.runs:
        raise InputError(f"The project has no runs. Use --model {DEFAULT_KIND} to make one.")
    found = [project.home_of([name]).find_run(name).name for name in dict.fromkeys(names)]
    return found or project.run_names[:1]


def attempt(project: Project, name: str, retro: int = 0, cluster: str | None = None) -> Result:
    project = project.home_of([name])
    if expected := workload(project, name, cluster).text:
        say(f"{name} needs {expected}")
    try:
        with progress_line(name) as progress:
            result = engine.run(project, name, progress, retro=retro, cluster=cluster)
    except FitError as error:  # the other runs still go ahead
        result = failed_result(project, name, error)
    tell_warnings(result)
    tell_simpler(project, result)
    return result


def current(project: Project, name: str) -> Result:
    """The stored result if it is current, or else a new one."""
    stored = project.result(name)
    if not (stored and project.is_current(stored)):
        return attempt(project, name)
    tell_warnings(stored)
    tell_simpler(project, stored)
    for text in differences(project, name):
        if text not in stored.warnings:
            warn(f"{name}: {text}")
    return stored


def tell_warnings(result: Result) -> None:
    for text in result.warnings if result.converged else (result.verdict, *result.warnings):
        warn(f"{result.name}: {text}")


def tell_simpler(project: Project, result: Result) -> None:
    for one in engine.simpler_models(project, result):
        changes = " ".join(argument(f"{key}={text}") for key, text in one.settings.items())
        say(f"{result.name}: A simpler model would do. {one.words} Use --set {changes}")


def argument(text: str) -> str:
    """As this system's shell takes it."""
    return subprocess.list2cmdline([text]) if os.name == "nt" else shlex.quote(text)


def status(results: Sequence[Result]) -> int:
    return SUCCESS if all(result.converged for result in results) else FAILED


def require_workbook(path: str) -> None:
    if Path(path).suffix.lower() != ".xlsx":
        raise InputError(f"A workbook's name must end in .xlsx, unlike {Path(path).name}.")
