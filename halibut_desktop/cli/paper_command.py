"""`halibut paper`: the outline of the project's paper."""

import argparse
from dataclasses import replace

from halibut_desktop.cli.console import SUCCESS, say
from halibut_desktop.cli.session import open_for_change
from halibut_desktop.export.changes import page_of
from halibut_engine import InputError, Outline, Part, Project
from halibut_engine.basics.wording import in_words
from halibut_engine.formats.stored.project_file import save_unless_changed
from halibut_engine.project import outline


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--title", metavar="TEXT")
    add("--authors", metavar="TEXT")
    add("--abstract", metavar="TEXT", help="if blank, it is written from the results")
    add("--runs", metavar="RUN", nargs="*", help="that the standard sections are written from")
    add("--add-heading", metavar="TEXT")
    add("--add-section", metavar="KEY", help="a standard one: " + ", ".join(outline.BODY))
    add("--add-text", metavar="TEXT", help="which may quote a number, as in {{SAM: ssb}}")
    add("--add-card", metavar=("RUN", "TITLE"), nargs=2, help="halibut figure lists the titles")
    add("--after", metavar="PLACE", help="a section's key, or a line's number")
    add("--remove", metavar="N", type=int, help="the line with this number")
    add("--reset", action="store_true", help="restore the standard sections")


def _position(paper: Outline, number: int, least: int = 1) -> int:
    if not least <= number <= len(paper.parts):
        raise InputError(f"The outline has no line {number}. It has {len(paper.parts)}.")
    return number - 1


def _added(project: Project, options: argparse.Namespace) -> list[Part]:
    parts = [Part(outline.HEADING, options.add_heading)] if options.add_heading else []
    parts += [outline.standard(options.add_section)] if options.add_section else []
    parts += [Part(outline.TEXT, options.add_text)] if options.add_text else []
    if options.add_card:
        from halibut_desktop.figures import cards

        page, results = page_of(project, options.add_card[:1])
        exhibit = cards.find(project, page.titled(options.add_card[1]), results)
        parts.append(Part(outline.CARD, card=exhibit.card))
    return parts


def _changed(project: Project, options: argparse.Namespace) -> Project:
    paper, added, after = project.paper, _added(project, options), options.after
    if after and not added:
        raise InputError("--after says where to add a part, and there is none to add.")
    if added and options.remove is not None:
        raise InputError("Add and remove in separate commands, since the lines' numbers change.")
    if options.reset:
        paper = replace(paper, parts=outline.USUAL_PARTS, left_out=())
    if options.remove is not None:
        at = _position(paper, options.remove)
        paper = replace(paper, parts=paper.parts[:at] + paper.parts[at + 1 :])
    at = _position(paper, int(after), 0) + 1 if after and after.isdecimal() else paper.end_of(after)
    given = {key: getattr(options, key) for key in ("title", "authors", "abstract", "runs")}
    changes = {key: value for key, value in given.items() if value is not None}
    return project.with_paper(
        paper, parts=(*paper.parts[:at], *added, *paper.parts[at:]), **changes
    )


def _line(part: Part) -> str:
    if part.card:
        return (
            f"  {part.card.title} ({in_words(part.card.names) or 'history'}) {part.text}".rstrip()
        )
    words = " ".join(part.text.split())
    return f"  {words}" if part.kind == outline.TEXT else f"{words} [{part.section or part.kind}]"


def paper(options: argparse.Namespace) -> int:
    from halibut_desktop.export.paper.plan import usual_runs

    before, stamp = open_for_change(options.project)
    if (project := _changed(before, options)).paper != before.paper:
        save_unless_changed(project, options.project, stamp)
        say(f"Saved {options.project}.")
    own = project.paper
    print(f"Title: {own.title or project.name}\nAuthors: {own.authors}")
    print(f"Abstract: {own.abstract or '(written from the results)'}")
    print(f"Runs: {', '.join(usual_runs(project))}")
    for number, part in enumerate(own.parts, 1):
        print(f"{number:3}  {_line(part)}")
    for card in own.left_out:
        print(f"Left out: {card.title} ({in_words(card.names)})")
    return SUCCESS
