"""`halibut define`."""

import argparse

from halibut_desktop.cli.console import SUCCESS, say, warn
from halibut_desktop.cli.run_commands import setting_pairs
from halibut_desktop.cli.session import open_for_change
from halibut_engine import Project
from halibut_engine.basics.wording import listed
from halibut_engine.formats.stored.project_file import save_unless_changed
from halibut_engine.management.rules import reference_points
from halibut_engine.project import defining, definitions, run_remarks

_ALWAYS = (reference_points.ADVICE, reference_points.GROUP, reference_points.PAST)


def define(options: argparse.Namespace) -> int:
    changes = setting_pairs(options.definitions, "define")
    before, stamp = open_for_change(options.project)
    project = before
    if changes:
        project = before.with_definitions(changes)
        save_unless_changed(project, options.project, stamp)
    print_definitions(project)
    held, followed = defining.outcome(before, project)
    if followed:
        say(f"This has changed the run{'s' * (len(followed) > 1)} {listed(followed, 30)}.")
    for name, keys in held.items():
        restore = " ".join(f'"{key}=auto"' if " " in key else f"{key}=auto" for key in keys)
        say(
            f"{name} keeps what its result was made with. To make it follow the definitions, "
            f"run it with --set {restore} --save."
        )
    for name in project.run_names:
        for text in run_remarks.differences(project, name):
            warn(f"{name}: {text}")
    return SUCCESS


def print_definitions(project: Project) -> None:
    values = defining.in_force(project)
    first = defining.first_assessment(project)
    for one in definitions.describe(project.stock):
        origin = ""
        if one.key not in project.definitions:
            if one.key in definitions.ADVICE_KEYS and one.group not in _ALWAYS:
                continue  # bases and codes are many, and seldom wanted
            origin = " (not defined)"
            if first and one.key in definitions.SUMMARY_KEYS:
                origin = f" (not defined; as in {first[0].name})"
        print(f"{one.key:36} {one.show(values.get(one.key)):10} {one.label}{origin}")
