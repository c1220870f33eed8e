"""The commands and their flags. Scripts depend on them, so they only ever grow."""

import argparse

from halibut_desktop.cli import (
    about_commands,
    cycle_commands,
    data_commands,
    export_commands,
    figure_command,
    paper_command,
    run_commands,
    study_commands,
    suggest_command,
)
from halibut_desktop.cli.define_command import define
from halibut_desktop.cli.session import add_output_flags
from halibut_desktop.cli.window_command import open_window
from halibut_engine.project.registry import MODELS
from halibut_engine.version import PROGRAM

_PROJECT = "a .halibut file, a project folder, or sample:NAME"


def parse(argv: list[str], console: bool = True) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="halibut",
        usage="halibut [PROJECT]\n       halibut COMMAND ...",
        description="Fish stock assessment. Without a command, the window opens.",
        epilog="Exit status: 0 success, 1 a run failed or did not converge, 2 bad input or usage.",
    )
    parser.add_argument("--version", action="version", version=PROGRAM)
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", prog="halibut")
    commands = {}

    def command(
        name: str, function: object, text: str, project: bool = True
    ) -> argparse.ArgumentParser:
        subparsers.add_parser(name, help=text)
        own = commands[name] = argparse.ArgumentParser(
            f"halibut {name}", description=text, allow_abbrev=False
        )
        own.set_defaults(command=function)
        if project:
            own.add_argument("project", metavar="PROJECT", help=_PROJECT)
        return own

    run = command("run", run_commands.run, "run the named runs (default: the first)")
    run.add_argument("runs", metavar="RUN", nargs="*")
    run.add_argument(
        "--model", metavar="KIND", help="a new run with defaults: " + ", ".join(MODELS)
    )
    run.add_argument(
        "--set", metavar="KEY=VALUE", nargs="+", action="extend", default=[], help="change settings"
    )
    run.add_argument("--retro", metavar="N", type=int, default=0, help="add N retrospective peels")
    run.add_argument(
        "--cluster", metavar="ADDRESS", help="a Dask scheduler, for an MSE's refits in the loop"
    )

    diagnose = command("diagnose", study_commands.diagnose, "check a fit: all diagnostics, or some")
    study_commands.add_diagnose_flags(diagnose)

    compare = command("compare", study_commands.compare, "set assessments side by side")
    compare.add_argument("runs", metavar="RUN", nargs="+")

    sweep = command("sweep", study_commands.sweep, "run copies of a run over one or two settings")
    sweep.add_argument("run", metavar="RUN", nargs="?")
    sweep.add_argument(
        "--vary", metavar="KEY=V1,V2...", action="append", required=True, help="once or twice"
    )
    bridge = command("bridge", cycle_commands.bridge, "explain the change since an accepted run")
    bridge.add_argument("run", metavar="RUN", nargs="?", help="default: the advice")
    bridge.add_argument("--since", metavar="ACCEPTED", help="default: the latest")
    suggest = command(
        "suggest", suggest_command.suggest, "search from a run for a better structure"
    )
    suggest_command.add_flags(suggest)
    for running in (run, diagnose, compare, sweep, bridge, suggest):
        add_output_flags(running)

    accept = command("accept", cycle_commands.accept, "freeze an assessment with its advice")
    cycle_commands.add_accept_flags(accept)
    command("next-year", cycle_commands.next_year, "extend the tables, and list what is empty")
    history = command("history", cycle_commands.history, "set accepted assessments side by side")
    history.add_argument("runs", metavar="RUN", nargs="*", help="live assessments to add")
    history.add_argument("--json", action="store_true", help="print the tables as JSON")

    command("list", run_commands.list_project, "tables, runs and their settings keys")

    about = command("about", about_commands.about, "print or set a run's group, description, notes")
    about_commands.add_about_flags(about)
    command("models", about_commands.models, "the models that the data allow, and when to use each")

    command("define", define, "print, or set and save, the stock's definitions").add_argument(
        "definitions",
        metavar="KEY=VALUE",
        nargs="*",
        help="such as fbar_ages=5-9 or survey.NAME.use=no; the value auto removes a definition",
    )

    adopter = command("adopt", run_commands.adopt, "make a run's reference points the stock's")
    adopter.add_argument("run", metavar="RUN")

    copier = command("copy", data_commands.copy, "save a sample or a project under a new name")
    copier.add_argument("new", metavar="NEW", help="a .halibut file, or an empty folder")

    importer = command("import", data_commands.import_sources, "make a project from files", False)
    read = command("read", data_commands.read, "print one table as understood, as CSV", False)
    data_commands.add_reading_flags(importer, read)

    check = command("check", data_commands.check, "the data checks")
    check.add_argument("--json", action="store_true", help="print the findings as JSON")

    export = command("export", export_commands.export, "write a workbook, a paper or figures")
    export_commands.add_export_flags(export)

    figure = command("figure", figure_command.figure, "list a run's figures, or change one")
    figure_command.add_flags(figure)

    paper = command("paper", paper_command.paper, "print, or change and save, the paper's outline")
    paper_command.add_flags(paper)
    refresh = command("refresh", export_commands.refresh, "bring a written paper up to date")
    export_commands.add_refresh_flags(refresh)

    command("selftest", export_commands.selftest, "check this installation on the samples", False)

    template = command("template", data_commands.template, "write a blank input workbook", False)
    template.add_argument("file", metavar="FILE", help="an .xlsx file")

    if argv and argv[0] in commands:
        return commands[argv[0]].parse_intermixed_args(argv[1:])
    if (console and len(argv) > 1) or (argv and argv[0].startswith("-")):
        parser.parse_args(argv)
    return argparse.Namespace(command=open_window, sources=argv, console=console)
