"""The account of an import: where everything went, with what matters most first."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

from halibut_engine.basics.wording import spans
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing.choices import SKIP, name_for
from halibut_engine.formats.importing.drafts import Draft, FileReading

NOT_CARRIED = "Not carried over: "
Advice = Callable[[str, str], str]  # how to give a name a role, in the caller's own terms


class Rank(IntEnum):
    FAULT = 0
    QUESTION = 1
    OMISSION = 2  # the answer will differ from the source's
    GUESS = 3
    LEFT_OUT = 4
    NOTE = 5


@dataclass(frozen=True)
class Remark:
    rank: Rank
    text: str


def as_flag(name: str, key: str) -> str:
    pair = f"{name}={key}"
    return "--role " + (pair if re.fullmatch(r"[\w.:=+][\w.:=+-]*", pair) else f'"{pair}"')


def as_keyword(name: str, key: str) -> str:
    return f"roles={{{name!r}: {key!r}}} (on the command line, {as_flag(name, key)})"


def remarks(
    reading: FileReading, advice: Advice | None = None, only: Draft | None = None
) -> list[Remark]:
    """All that is not simply in a table. What is said of several tables is said once.

    Given `only`, the others that are imported go unmentioned, and so do default units and timings.
    """
    found = [Remark(Rank.FAULT, f"Not imported: {text}") for text in _faults(reading)]
    sources: dict[tuple[Rank, str], list[str]] = defaultdict(list)
    asked: dict[tuple[Rank, str], Draft] = {}
    for draft in reading.drafts + reading.spare:
        if only is not None and draft.role and draft is not only:
            continue
        for said in _said_of(draft, draft.doubts if only is None else list(draft.guesses.values())):
            sources[said].append(draft.source)
            asked.setdefault(said, draft)
    for (rank, text), places in sources.items():
        line = f"{_joined(places)}: {text}"
        if advice and text == asked[rank, text].unit_question:
            key = asked[rank, text].key
            line += f" Put (g) or (kg) in its title, or import it with --unit {key}=g or {key}=kg."
        elif rank is Rank.QUESTION and advice:
            line += " " + _how_to_settle(asked[rank, text], reading, advice, len(places) > 1)
        found.append(Remark(rank, NOT_CARRIED + line if rank is Rank.LEFT_OUT else line))
    found += [Remark(Rank.OMISSION, NOT_CARRIED + text) for text in reading.omissions]
    found += [Remark(Rank.LEFT_OUT, NOT_CARRIED + text) for text in reading.passed_over]
    return sorted(dict.fromkeys(found), key=lambda remark: remark.rank)


def _faults(reading: FileReading) -> list[str]:
    return [one.error for one in reading.drafts if one.error and not one.reason]


def _said_of(draft: Draft, doubts: list[str]) -> Iterator[tuple[Rank, str]]:
    if draft.question:
        yield Rank.QUESTION, draft.question + ("" if draft.role else " It was not imported.")
    elif draft.role is None and draft.reason:
        yield Rank.LEFT_OUT, f"{draft.reason}."
    if draft.role is not None:
        if draft.unit_question:
            yield Rank.QUESTION, draft.unit_question
        asked = (draft.question, draft.unit_question)
        yield from ((Rank.GUESS, text) for text in doubts if text not in asked)
        yield from ((Rank.NOTE, text) for text in draft.notes)


def _joined(sources: list[str]) -> str:
    """Tables of one file or sheet share its name."""
    items: dict[str, list[str]] = defaultdict(list)
    for source in dict.fromkeys(sources):
        file, comma, item = source.partition(', "')
        items[file] += [f'"{item}'] if comma else []
    return "; ".join(", ".join([file, *own]) for file, own in items.items())


def _how_to_settle(draft: Draft, reading: FileReading, advice: Advice, several: bool) -> str:
    role = draft.role or draft.proposal or Role.SURVEY
    key = role.value + (f"_{draft.name}" if role.is_named else "")
    flag = advice(name_for(draft, reading), key)
    return f"Settle {'each as in' if several else 'it with'} {flag}, or another role, or {SKIP}."


def tables_read(reading: FileReading) -> list[str]:
    """A line for each table that is imported, and for each file that gave something else."""
    lines = []
    for draft in (one for one in reading.tables if not one.error):
        about = [spans(draft.years) or "every year"]
        if draft.ages and draft.role:
            plus = "+" if draft.plus else ""
            about.append(f"{draft.role.across}s {draft.ages[0]}-{draft.ages[-1]}{plus}")
        about += [draft.unit] if draft.unit else []
        about += ["including discards"] if draft.includes_discards else []
        lines.append(f"{draft.source} -> {draft.key} ({', '.join(about)})")
    return lines + reading.used
