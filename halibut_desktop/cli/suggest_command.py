"""`halibut suggest`."""

import argparse
import textwrap

import halibut_engine as engine
from halibut_desktop.cli import run_commands
from halibut_desktop.cli.console import progress_line, say
from halibut_desktop.cli.session import Session, tell_simpler, tell_warnings
from halibut_engine import Project, Result
from halibut_engine.models.common.stepwise import AIC, MARGIN


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="the run to start from; it is not changed")
    parser.add_argument("--criterion", metavar="AIC|BIC", default=AIC, help=f"default {AIC}")
    parser.add_argument(
        "--margin", metavar="GAIN", default=MARGIN, help=f"that a step needs; default {MARGIN:g}"
    )


def suggest(options: argparse.Namespace) -> int:
    session = Session(options)
    with progress_line(options.run, "Searching from") as progress:
        session.project, result = engine.suggest(
            session.project,
            options.run,
            progress,
            criterion=options.criterion,
            margin=options.margin,
        )
    tell_warnings(result)
    tell_simpler(session.project, result)
    status = session.finish([result], lambda one: _report(session.project, one))
    say(f"Saved as {result.name}." if options.save else "Not saved. With --save, the run is kept.")
    return status


def _report(project: Project, result: Result) -> str:
    """Each step's numbers come first, so that its words can be of any length."""
    from halibut_desktop.figures.suggestion import listing

    steps = listing(result)
    numbers = steps.frame.drop(columns="Change").to_string(index=False).splitlines()
    words = ["Change", *steps.frame["Change"]]
    lines = [f"{left}  {right}" for left, right in zip(numbers, words, strict=True)]
    return "\n".join(
        [run_commands.report(result, project), "", *lines, *textwrap.wrap(steps.caption, 100)]
    )
