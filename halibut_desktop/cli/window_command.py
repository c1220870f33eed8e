"""`halibut [PROJECT]`."""

import argparse

from halibut_desktop import system_libraries
from halibut_desktop.cli.console import FAILED, say
from halibut_engine.basics.errors import InputError
from halibut_engine.formats.stored.project_file import project_path


def open_window(options: argparse.Namespace) -> int:
    for source in options.sources:
        if options.console and not project_path(source).exists():
            raise InputError(f"There is no command or project {source}. See halibut --help.")
    if problem := system_libraries.obstacle():
        say(f"halibut: {problem}")
        return FAILED
    from halibut_desktop.views.shell.app import start

    return start(options.sources)
