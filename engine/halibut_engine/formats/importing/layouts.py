"""Turning a block of cells into tables, whether it is wide, long, or a set of series."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import counted, listed, quoted
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing import columns, error_columns, guessing, tags, vocabulary
from halibut_engine.formats.importing.blocks import STATED, TOTAL, Block, find_blocks
from halibut_engine.formats.importing.cells import Cells, read_cells
from halibut_engine.formats.importing.choices import Choices
from halibut_engine.formats.importing.columns import Columns
from halibut_engine.formats.importing.drafts import Draft, FileReading, ImportOptions, Share
from halibut_engine.formats.importing.sheets import Sheet, Stored
from halibut_engine.formats.importing.vocabulary import is_generic, plain
from halibut_engine.formats.numbers import (
    decimal_mark,
    is_missing,
    read_age,
    read_number,
    read_year,
)
from halibut_engine.project.registry import BIOLOGY

NOT_INPUT = "Made by Halibut Desktop"  # on the second row of our sheets that are not inputs
NO_TABLE = "no table with years or ages was found"
_Rows = list[tuple[int, int]]  # each a year and its row


@dataclass(frozen=True)
class _Part:
    """The cells of one table, and the words that are about it alone."""

    cells: Cells
    layout: str
    heading: str
    labels: tuple[str, ...] = ()
    strata: tuple[str, ...] = ()  # those of its labels over which catches add up
    telling: tuple[str, ...] = ()  # those that may say what it is
    hints: tuple[str, ...] = ()  # words that are the same in all its rows
    fleet: str = ""
    of_lengths: bool = False
    within_year: bool = False  # its labels are seasons
    has_effort: bool = False
    reason: str = ""  # why it is spare
    question: str = ""
    notes: tuple[str, ...] = ()
    timing: tuple[float, float, str] | None = None  # with its duration and any doubt


def read_sheet(
    sheet: Sheet, options: ImportOptions, choices: Choices, is_alone: bool = True
) -> FileReading:
    """`is_alone` if the file has no other sheet, so that its name is about this one."""
    if sheet.at(1, 0).startswith(NOT_INPUT):
        return FileReading(used=[f"{sheet.label} is this program's own, and holds no inputs"])
    if [sheet.at(0, column).lower() for column in (0, 1)] == ["parameter", "value"]:
        return _biology(sheet, options)
    if tagged := tags.read_tags(sheet, options.decimal):
        return tagged
    blocks, numbers, words = find_blocks(sheet, options.years_across)
    reading = FileReading()
    for block in blocks:
        reading.add(_read_block(sheet, block, options, choices, len(blocks) == 1, is_alone))
    if not blocks:
        reading.passed_over.append(f"{sheet.label}: {NO_TABLE}.")
    for places, what in ((numbers, "number"), (words, "text")) if blocks else ():
        if places:
            reading.passed_over.append(
                f"{sheet.label}: {counted(len(places), what)} in no table, at "
                f"{listed(places, 4, '; ')}."
            )
    if sheet.far_off:
        reading.passed_over.append(
            f"{sheet.label}: {listed(sheet.far_off)}, far beyond the rest of the sheet."
        )
    return reading


def _read_block(
    sheet: Sheet, block: Block, options: ImportOptions, choices: Choices, only: bool, is_alone: bool
) -> FileReading:
    lines = [(line[0].rstrip(":").title(), line) for line in block.above]
    stated = {key: line[1] for key, line in lines if key in STATED and len(line) > 1}
    titles = [" ".join(line) for key, line in lines if key not in STATED]
    place = "" if only else block.sheet.place(block.rows[0], block.key)
    whole = sheet.label + (f", at {place}" if place else "")
    names = (sheet.file, sheet.name, *(() if only else (place.removeprefix("cell "), *titles[:1])))
    reading, kept = FileReading(), []
    for column in block.columns:
        heading = block.heading(column)
        if column == block.key:
            continue
        if heading and choices.skips(*names, heading):
            reading.passed_over.append(f"{whole}, {quoted(heading)}: you chose to skip it.")
        elif heading or block.header is None:
            kept.append(column)
        elif row := next((row for row in block.rows if block.sheet.at(row, column)), None):
            at = block.sheet.place(row, column)
            if block.by_year and read_age(block.heading(column + 1)):
                block.error = f"{at} has a value but no age above it"
            reading.passed_over.append(f"{whole}: the values from {at}, which have no heading.")
    parts = list(_by_year(block, kept, reading) if block.by_year else _by_age(block, kept))
    live = [part for part in parts if not part.reason]
    headings = {part.heading for part in live}
    several = len(headings) > 1
    around = [*titles, sheet.name, PurePath(sheet.file).stem]
    # Words around several tables are about none of them in particular.
    n_own = 0 if several else len(titles) + (only and 1 + is_alone)
    for part in parts:
        is_spare_column = part.reason and part.heading not in headings
        telling = part.heading if several or is_spare_column else ""
        label = " ".join(part.labels)
        item = telling if is_spare_column else f"{label} {telling}".strip()
        of_all = " ".join(
            [*(one for one in part.labels if one not in part.strata), telling]
        ).strip()
        draft = Draft(
            whole + (f", {quoted(item, 80)}" if item and (len(live) > 1 or part.reason) else ""),
            layout=part.layout,
            notes=(*block.notes, *part.notes),
            names=(*names, label, *part.labels, part.heading),
            name=_name(part, several),
            part=part.strata,
            fleet=part.fleet,
            whole=whole + (f", {quoted(of_all, 80)}" if of_all else ""),
        )
        of_lengths = part.of_lengths or stated.get("Table") == Role.LENGTHS.label
        draft = read_cells(draft, block, part.cells, options.decimal, of_lengths)
        is_count = plain(part.heading) == "n"  # as a file's name, it is the stock's numbers
        own = ["" if is_count else part.heading, *part.telling, *around[:n_own]]
        clues = guessing.Clues(own, [*around[n_own:], *part.hints], stated, of_lengths)
        draft = _with_timing(guessing.with_guesses(draft, clues), part)
        if part.has_effort and draft.role is Role.SURVEY:
            said = "Its values were not divided by the effort beside them."
            draft = replace(draft, guesses=draft.guesses | {"effort": said})
        if part.reason:
            owner = _owner(part, live)
            errors_of = (*draft.names[:-1], owner.heading) if owner else ()
            reading.spare.append(replace(draft, errors_of=errors_of).set_aside(part.reason))
        else:
            reading.drafts.append(draft.asking(part.question) if part.question else draft)
    if not any(part.within_year for part in live):
        _make_fleets(reading)
    return reading


def _owner(part: _Part, live: list[_Part]) -> _Part | None:
    """The table whose errors it holds."""
    beside = [one for one in live if one.labels == part.labels and one.cells]
    if not (part.cells and beside):
        return None
    starts = [one.cells[0][3] for one in beside]
    left = max((start for start in starts if start < part.cells[0][3]), default=None)
    at = error_columns.owner_of(
        part.heading, [one.heading for one in beside], None if left is None else starts.index(left)
    )
    return None if at is None else beside[at]


def _name(part: _Part, with_heading: bool) -> str:
    """From its labels, if it has any; with its column, if they are not enough."""
    words = [*part.labels, *([part.heading] if with_heading else [])]
    has_label = not all(map(is_generic, part.labels))
    return " ".join(word for word in words if not is_generic(word)) if has_label else ""


def _with_timing(draft: Draft, part: _Part) -> Draft:
    if part.timing is None or draft.timing is not None:
        return draft
    timing, duration, doubt = part.timing
    if draft.role is not Role.SURVEY:
        notes = (*draft.notes, "The timings beside it count only for a survey.")
        return replace(draft, timing=timing, duration=duration, notes=notes)
    guesses = draft.guesses | ({"timing": doubt} if doubt else {})
    return replace(draft, timing=timing, duration=duration, guesses=guesses)


def _make_fleets(reading: FileReading) -> None:
    """Several series of landings side by side are fleets, unless one of them is the whole catch."""
    series = [
        one
        for one in reading.drafts
        if one.role is Role.LANDINGS and one.share in (None, Share.LANDED)
    ]
    totals = [one for one in series if TOTAL.fullmatch(one.name)]
    if len(series) - len(totals) < 2 or len({one.share for one in series}) > 1:
        return
    for at, draft in enumerate(reading.drafts):
        if not any(draft is one for one in series):
            continue
        if any(draft is one for one in totals):
            reading.drafts[at] = draft.set_aside("a total of the fleets beside it")
        else:
            fleet = replace(draft, role=Role.FLEET)
            reading.drafts[at] = fleet.asking("Each series of landings was taken for a fleet.")


def _biology(sheet: Sheet, options: ImportOptions) -> FileReading:
    given = [row for row in range(1, len(sheet.rows)) if sheet.at(row, 1)]
    reading = FileReading(used=[f"{sheet.label} -> growth and maturity"] if given else [])
    for row in given:
        key, text = sheet.at(row, 0).lower(), sheet.at(row, 1)
        if key not in BIOLOGY:
            reading.passed_over.append(
                f"{sheet.label}: {quoted(key)} is not one of {', '.join(BIOLOGY)}."
            )
            continue
        try:
            mark = (
                "."
                if isinstance(text, Stored)
                else options.decimal or decimal_mark([text], None)[0]
            )
            reading.biology[key] = read_number(text, mark)
        except ValueError as problem:
            raise InputError(f"{sheet.label}, {sheet.place(row, 1)} ({key}): {problem}.") from None
    return reading


def _by_age(block: Block, kept: list[int]) -> Iterator[_Part]:
    layout = f"ages {'across' if block.sheet.turned else 'down'}, no years"
    for column in kept:
        heading = block.heading(column)
        cells: Cells = [(None, block.sheet.at(row, block.key), row, column) for row in block.rows]
        is_error = vocabulary.is_uncertainty(heading) or vocabulary.is_sample_size(heading)
        reason = "errors or sample sizes, which the models do not take" if is_error else ""
        yield _Part(cells, layout, heading, reason=reason)


def _by_year(block: Block, kept: list[int], reading: FileReading) -> Iterator[_Part]:
    sheet, found = block.sheet, columns.sort_columns(block, kept)
    if remarks := [c for c in found.remarks if len(set(columns.filled_down(block, c))) > 1]:
        named = ", ".join(quoted(block.heading(c)) for c in remarks)
        reading.passed_over.append(f"{sheet.label}: the words under {named}.")
    groups, question = _first_iteration(block, found, _groups(block, found))
    slots = [at for at, c in enumerate(found.labels) if plain(block.heading(c)) == "slot"]
    is_index = any(labels[at] == "index" for labels in groups for at in slots)
    headings = [block.heading(column) for column in found.labels]
    about_all = ["survey"] if "survey" in map(columns.label_kind, map(block.heading, kept)) else []
    if found.age is not None and plain(block.heading(found.age)) == "age or length":
        about_all += ["individuals", "g"]  # InterCatch's units
    longest = max(map(len, groups.values()))
    for labels, rows in groups.items():
        words = [{sheet.at(row, c) for _, row in rows} - {""} for c in found.remarks]
        hints = [one.pop() for one in words if len(one) == 1]
        pairs = [
            one for one in zip(headings, labels, strict=True) if not columns.is_iteration(one[0])
        ]
        telling = [text for heading, text in pairs if columns.may_name_role(heading, text)]
        errors = [text for text in telling if vocabulary.names_errors(text) or _is_limit(text)]
        reason = "errors or limits, in no form that gives a precision" if errors else ""
        if is_index and labels[slots[0]] != "index":
            reason = "of a survey's slots, only the index is read"
        elif slots and labels[slots[0]] == "stock":
            reason = "an assessment's estimate"
        is_lone = len(rows) == 1 and longest > 3 and not reason
        slip = "Only one row has this label: it may be a slip for another." if is_lone else ""
        common = _Part(
            [],
            f"years {'across' if sheet.turned else 'down'}",
            "",
            tuple(_label(*pair) for pair in pairs),
            tuple(_label(*pair) for pair in pairs if columns.adds_up(pair[0])),
            tuple(telling),
            (*about_all, *hints),
            fleet=" ".join(text for heading, text in pairs if columns.is_fleet(heading)),
            of_lengths="Lngt" in hints,
            within_year=any(map(columns.is_within_year, headings)),
            has_effort=columns.EFFORT in found.spare.values() and bool(found.runs),
            reason=reason,
            question=" ".join(filter(None, (question, found.question, slip))),
            timing=_timing(block, found.timings, rows),
        )
        yield from _of_group(block, found, rows, common)


def _is_limit(label: str) -> bool:
    return " " not in plain(label) and vocabulary.is_uncertainty(label)


def _label(heading: str, text: str) -> str:
    if columns.label_kind(heading) == "sex":
        text = {"m": "male", "f": "female"}.get(text.lower(), text)
    return f"{heading} {text}" if text.isdigit() else text


def _of_group(block: Block, found: Columns, rows: _Rows, common: _Part) -> Iterator[_Part]:
    sheet = block.sheet
    for run in found.runs:
        is_error = len(found.runs) > 1 and vocabulary.is_uncertainty(run.title)
        yield replace(
            common,
            cells=[(year, age, row, c) for year, row in rows for c, age in run.ages.items()],
            heading=run.title,
            of_lengths=columns.is_length(run.title) and "age" not in run.title.lower(),
            reason="errors or limits, in no form that gives a precision"
            if is_error
            else common.reason,
            question=f"{common.question} {run.question}".strip(),
        )
    ages = {row: "" for _, row in rows}
    if found.age is not None:
        given = {row: sheet.at(row, found.age) for _, row in rows}
        totals = [row for row, age in given.items() if TOTAL.fullmatch(age)]
        # Rows that have no ages at all are a series.
        if not all(row in totals or is_missing(age) or age == "-1" for row, age in given.items()):
            ages = {row: age or "?" for row, age in given.items() if row not in totals}
            places = listed((sheet.place(row, found.age) for row in totals), 3, "; ")
            common = replace(
                common,
                layout="long form",
                of_lengths=common.of_lengths or columns.is_length(block.heading(found.age)),
                notes=(f"The totals at {places} were left out.",) if totals else (),
            )
    unused = {} if common.timing else dict.fromkeys(found.timings, "no fraction of the year")
    for column, reason in (dict.fromkeys(found.values, "") | found.spare | unused).items():
        yield replace(
            common,
            cells=[(year, ages[row], row, column) for year, row in rows if row in ages],
            heading=block.heading(column),
            reason=reason or common.reason,
            timing=_timing(block, _timings_of(block, found, column), rows),
        )


def _groups(block: Block, found: Columns) -> dict[tuple[str, ...], _Rows]:
    groups = defaultdict(list)
    filled = (columns.filled_down(block, column) for column in (block.key, *found.labels))
    for row, year, *labels in zip(block.rows, *filled, strict=True):
        groups[tuple(labels)].append((read_year(year) or 0, row))
    return groups


def _first_iteration(
    block: Block, found: Columns, groups: dict[tuple[str, ...], _Rows]
) -> tuple[dict[tuple[str, ...], _Rows], str]:
    for at, column in enumerate(found.labels):
        if columns.is_iteration(block.heading(column)):
            first, *others = dict.fromkeys(labels[at] for labels in groups)
            kept = {labels: rows for labels, rows in groups.items() if labels[at] == first}
            return kept, f"It has {1 + len(others)} iterations, and only the first was read."
    return groups, ""


def _timings_of(block: Block, found: Columns, column: int) -> list[int]:
    """A heading such as "spring timing" is about the column "spring" alone."""

    def owners(timing: int) -> list[int]:
        words = set(plain(block.heading(timing)).split())
        return [c for c in found.values if set(plain(block.heading(c)).split()) < words]

    return [timing for timing in found.timings if column in (owners(timing) or [column])]


def _timing(block: Block, timings: list[int], rows: _Rows) -> tuple[float, float, str] | None:
    """From a column of timings or months, or from a start and an end."""
    means, doubts = [], []
    for column in timings:
        heading, texts = block.heading(column), [block.sheet.at(row, column) for _, row in rows]
        try:
            times = np.array([read_number(text.replace(",", "."), ".") for text in texts])
        except ValueError:
            return None
        years = np.array([year for year, _ in rows])
        times = np.where((times > years) & (times < years + 1), times - years, times).round(10)
        times = times[~np.isnan(times)]
        if "month" in heading.lower():
            times = (times - 0.5) / 12
            doubts.append(f"Its timing is the middle of the month under {quoted(heading)}.")
        if not times.size or times.min() < 0 or times.max() > 1:
            return None
        if np.ptp(times):
            doubts.append(f"Its timing under {quoted(heading)} varies: the mean was taken.")
        means.append(round(float(times.mean()), 10))
    if len(means) == 2 and any(re.search("start", block.heading(c), re.I) for c in timings):
        return round(sum(means) / 2, 10), round(abs(means[1] - means[0]), 10), " ".join(doubts)
    if len(means) > 1:
        doubts.append(f"Its timing is that under {quoted(block.heading(timings[0]))}.")
    return (means[0], 0.0, " ".join(doubts)) if means else None
