"""`halibut define`."""

import argparse

from halibut_desktop.cli.console import SUCCESS, say, warn
from halibut_desktop.cli.run_commands import setting_pairs
from halibut_desktop.cli.session import open_for_change
from halibut_engine import Project, definitions, run_remarks
from halibut_engine.formats.project_file import save_unless_changed


def define(options: argparse.Namespace) -> int:
    changes = setting_pairs(options.definitions, "define")
    before, stamp = open_for_change(options.project)
    project = before
    if changes:
        project = before.with_definitions(changes)
        save_unless_changed(project, options.project, stamp)
    print_definitions(project)
    for old, run in zip(before.runs, project.runs, strict=True):
        if held := [key for key in run.settings if key not in old.settings]:
            restore = " ".join(f'"{key}=auto"' if " " in key else f"{key}=auto" for key in held)
            say(
                f"{run.name} keeps what its result was made with. To make it follow the "
                f"definitions, run it with --set {restore} --save."
            )
        elif project.fingerprint(run) != before.fingerprint(old):
            say(f"{run.name} follows the new definitions.")
        for text in run_remarks.differences(project, run.name):
            warn(f"{run.name}: {text}")
    return SUCCESS


def print_definitions(project: Project) -> None:
    values = project.definitions_in_force()
    first = project.first_assessment()
    for one in definitions.describe(project.stock):
        origin = ""
        if one.key not in project.definitions:
            origin = " (not defined)"
            if first and one.key in definitions.SUMMARY_KEYS:
                origin = f" (not defined; as in {first[0].name})"
        print(f"{one.key:36} {one.show(values.get(one.key)):10} {one.label}{origin}")
