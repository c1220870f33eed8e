"""`halibut figure`."""

import argparse
from contextlib import suppress
from typing import TYPE_CHECKING

from halibut_desktop.cli.console import SUCCESS, say
from halibut_desktop.cli.session import open_for_change
from halibut_desktop.export.changes import page_of
from halibut_engine import InputError
from halibut_engine.basics.wording import quoted
from halibut_engine.formats.stored.project_file import save_unless_changed
from halibut_engine.project.figure_changes import CHOICE, reader

if TYPE_CHECKING:
    from halibut_desktop.figures.description import Exhibit


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "runs", metavar="RUN", nargs="+", help="several are compared; or a table's key, or history"
    )
    parser.add_argument("--title", help="the figure; without it, the titles are listed")
    parser.add_argument(
        "--set",
        metavar="KEY=VALUE",
        nargs="+",
        action="extend",
        default=[],
        help="such as unit=kt or panel.ssb.y_max=200; the value auto takes a change back",
    )
    parser.add_argument("--reset", action="store_true", help="take back all its changes")


def figure(options: argparse.Namespace) -> int:
    from halibut_desktop.figures import cards, editing

    edits = dict(map(_pair, options.set))
    if (edits or options.reset) and not options.title:
        raise InputError("Say which figure to change, with --title.")
    project, stamp = open_for_change(options.project)
    page, results = page_of(project, options.runs)
    if not options.title:
        for name, exhibits in cards.pages_of(project, page, results).items():
            print(
                name, *(f"  {e.title}{' (changed)' * bool(e.changes)}" for e in exhibits), sep="\n"
            )
        return SUCCESS
    exhibit = cards.find(project, page.titled(options.title), results)
    if edits or options.reset:
        exhibit = cards.with_changes(exhibit, {}) if options.reset else exhibit
        exhibit = cards.with_changes(exhibit, editing.edited(exhibit, edits))
        project = project.with_figure(page.titled(exhibit.title), exhibit.changes)
        save_unless_changed(project, options.project, stamp)
        say(f"Saved {options.project}.")
    _describe(exhibit)
    return SUCCESS


def _pair(text: str) -> tuple[str, str | None]:
    """The name of a panel or series may hold "=" too."""
    if "=" not in text:
        raise InputError(f"--set takes KEY=VALUE, not {quoted(text)}.")
    cuts = [at for at, letter in enumerate(text) if letter == "="]
    for at in cuts:
        with suppress(InputError):
            reader(text[:at])
            break
    else:
        at = cuts[0]
    return text[:at], None if text[at + 1 :] == "auto" else text[at + 1 :]


def _describe(exhibit: "Exhibit") -> None:
    from halibut_desktop.figures import cards, changing
    from halibut_desktop.figures.description import Figure

    print(exhibit.title)
    if isinstance(content := cards.unchanged(exhibit, exhibit.changes), Figure):
        print("Panels:", "; ".join(changing.panel_names(content)))
        print("Series:", "; ".join(dict.fromkeys(changing.series_names(content).values())))
    for one in exhibit.choices:
        print(f"{CHOICE}.{one.key}:", "; ".join(one.options))
    print("Changes:" if exhibit.changes else "No changes.")
    for key, value in exhibit.changes.items():
        words = {True: "yes", False: "no"}[value] if isinstance(value, bool) else value
        print(f"  {key}={', '.join(value) if isinstance(value, list) else words}")
