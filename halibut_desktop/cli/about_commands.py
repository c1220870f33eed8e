"""`halibut about` and `models`."""

import argparse
import textwrap

import halibut_engine as engine
from halibut_desktop.cli.console import SUCCESS, warn
from halibut_desktop.cli.session import open_for_change
from halibut_engine.formats.stored.project_file import save_unless_changed
from halibut_engine.project.project import ABOUT, Run


def add_about_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN")
    for key in ABOUT:
        parser.add_argument(f"--{key}", metavar="TEXT", help='"" removes it')


def print_about(run: Run, indent: str = "") -> None:
    for key, text in run.about.items():
        print(f"{indent}{key.capitalize()}: " + text.replace("\n", f"\n{indent}  "))


def about(options: argparse.Namespace) -> int:
    project, stamp = open_for_change(options.project)
    changes = {key: text for key in ABOUT if (text := getattr(options, key)) is not None}
    if changes:
        project = project.with_about(options.run, **changes)
        save_unless_changed(project, options.project, stamp)
    run = project.home_of([options.run]).find_run(options.run)
    print_about(run)
    if not run.about:
        print(f"{run.name} has no group, description or notes.")
    return SUCCESS


def models(options: argparse.Namespace) -> int:
    for one in engine.models_for(engine.open_project(options.project, warn=warn)):
        print(f"{one.kind:10} {one.label}" + ": not with these data" * bool(one.obstacle))
        text = one.obstacle or f"{one.when} {one.asks}"
        print(textwrap.indent(textwrap.fill(text, 88), " " * 11))
    return SUCCESS
