"""Turning a block of cells into tables, whether it is wide, long, or a set of series."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import PurePath

import numpy as np

from halibut_engine.data.roles import Role
from halibut_engine.errors import InputError
from halibut_engine.formats.importing import guessing
from halibut_engine.formats.importing.blocks import AGE_HEADING, TOTAL, Block, find_blocks
from halibut_engine.formats.importing.drafts import Draft, Options, Reading, refuse_huge_table
from halibut_engine.formats.importing.sheets import NO_VALUE, Sheet, Stored
from halibut_engine.formats.numbers import (
    decimal_mark,
    doubtful_thousands,
    is_missing,
    looks_like_number,
    read_age,
    read_number,
    read_year,
)
from halibut_engine.models.scal.settings import BIOLOGY
from halibut_engine.wording import counted, listed, quoted, spans

_NOT_DATA = re.compile(
    r"(?:.*[ _(])?(?:cv|se|sd|lower\d*|upper\d*|effort|id|notes?|comments?)\)?", re.I
)
NOT_INPUT = "Made by Halibut Desktop"  # on the second row of our sheets that are not inputs


@dataclass
class _Part:
    """The cells of one table, as (year, age label, row, column)."""

    clues: list[str]
    layout: str
    cells: list[tuple[int | None, str, int, int]] = field(default_factory=list)


def read_sheet(sheet: Sheet, options: Options) -> Reading:
    if sheet.at(1, 0).startswith(NOT_INPUT):
        return Reading()
    if [sheet.at(0, column).lower() for column in (0, 1)] == ["parameter", "value"]:
        return _biology(sheet, options)
    blocks, stray = find_blocks(sheet, options.years_across)
    reading = Reading()
    for block in blocks:
        stated = {
            line[0].rstrip(":").title(): line[1]
            for line in block.above
            if len(line) > 1 and line[0].rstrip(":").title() in guessing.STATED
        }
        titles = [" ".join(line) for line in block.above if line[0].title() not in guessing.STATED]
        parts = list(_parts(block, reading))
        for part in parts:
            source = sheet.label
            if len(blocks) > 1:
                source += f", at {block.sheet.place(block.rows[0], block.key)}"
            if len(parts) > 1:
                source += f", {quoted(next(filter(None, part.clues), ''))}"
            clues = [*part.clues, *titles, sheet.name, PurePath(sheet.file).stem]
            reading.drafts.append(
                guessing.with_guesses(_draft(block, part, source, options), clues, stated)
            )
    landings = [draft for draft in reading.drafts if draft.role is Role.LANDINGS and draft.layout]
    if len(landings) > 1 and len(blocks) == 1:  # a column for each fleet
        guess = {"role": "Each column of landings was taken for a fleet."}
        reading.drafts = [
            replace(one, role=Role.FLEET, guesses=one.guesses | guess)
            if one.role is Role.LANDINGS
            else one
            for one in reading.drafts
            if not TOTAL.fullmatch(one.name)
        ]
    if stray:
        reading.not_carried.append(
            f"{sheet.label}: {counted(len(stray), 'number')} in no table, from {stray[0]}."
        )
    elif not blocks and any(map(any, sheet.rows)):
        reading.not_carried.append(f"{sheet.label}: no table with years or ages was found.")
    return reading


def _biology(sheet: Sheet, options: Options) -> Reading:
    reading, given = Reading(), [row for row in range(1, len(sheet.rows)) if sheet.at(row, 1)]
    for row in given:
        key, text = sheet.at(row, 0).lower(), sheet.at(row, 1)
        if key not in BIOLOGY:
            reading.not_carried.append(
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


def _parts(block: Block, reading: Reading) -> Iterator[_Part]:
    sheet = block.sheet
    columns = [
        c for c in block.columns if c != block.key and (block.heading(c) or block.header is None)
    ]
    direction = "across" if sheet.turned else "down"
    if not block.by_year:
        for column in columns:
            every_year = [(None, sheet.at(row, block.key), row, column) for row in block.rows]
            yield _Part([block.heading(column)], f"ages {direction}, no years", list(every_year))
        return

    age_column = next((c for c in columns if AGE_HEADING.fullmatch(block.heading(c))), None)
    at_age = [] if age_column is not None else [c for c in columns if read_age(block.heading(c))]
    others = [c for c in columns if c != age_column and c not in at_age]
    labels = [c for c in others if _holds_words(block, c)]
    skipped = [c for c in others if _NOT_DATA.fullmatch(block.heading(c))]
    series = [c for c in others if c not in labels and c not in skipped]
    for column in block.columns:
        amid_ages = (
            at_age and at_age[0] < column < at_age[-1] and column not in (*at_age, block.key)
        )
        heading = block.heading(column)
        if amid_ages and column in series and not TOTAL.fullmatch(heading):
            place = sheet.place(block.header or 0, column)
            block.error = f"{place} should be an age, but is {quoted(heading)}"
    if at_age:  # beside ages, only landings are a table of their own
        is_landings = {c: "landing" in block.heading(c).lower() for c in series}
        skipped += [c for c in series if not is_landings[c]]
        series = [c for c in series if is_landings[c]]
    elif len(series) > 1:
        skipped += [
            c for c in series if TOTAL.fullmatch(block.heading(c)) and age_column is not None
        ]
        series = [c for c in series if c not in skipped]
    if block.header is None and len(series) > 1:
        block.error = "there are no ages above the columns. Add a row such as: year, 1, 2, 3+"
        series = series[:1]
    labels = [c for c in labels if c not in skipped]
    for column in skipped:
        reading.not_carried.append(
            f"{sheet.label}: the values under {quoted(block.heading(column))}."
        )

    for group, rows in _groups(block, labels, age_column).items():
        for run in _runs_of_ages(block, at_age):
            merged = sheet.at((block.header or 0) - 1, run[0]) if len(run) < len(at_age) else ""
            cells = [(year, block.heading(c), row, c) for year, row in rows for c in run]
            yield _Part([*group, merged], f"years {direction}", list(cells))
        for column in series:
            cells = [
                (year, "" if age_column is None else sheet.at(row, age_column) or "?", row, column)
                for year, row in rows
            ]
            layout = f"years {direction}" if age_column is None else "long form"
            yield _Part([*group, block.heading(column)], layout, list(cells))


def _holds_words(block: Block, column: int) -> bool:
    texts = [block.sheet.at(row, column) for row in block.rows]
    texts = [text for text in texts if not is_missing(text) and text != NO_VALUE]
    return sum(not looks_like_number(text) for text in texts) > 0.6 * len(texts)


def _groups(
    block: Block, labels: list[int], age_column: int | None
) -> dict[tuple[str, ...], list[tuple[int, int]]]:
    """Each table's years and rows. A blank label or year, as under a merged cell, repeats."""
    sheet, year, names = block.sheet, 0, ("",) * len(labels)
    groups = defaultdict(list)
    keys = []
    for row in block.rows:
        year = read_year(sheet.at(row, block.key)) or year
        names = tuple(sheet.at(row, c) or name for c, name in zip(labels, names, strict=True))
        age = "" if age_column is None else sheet.at(row, age_column)
        if not TOTAL.fullmatch(age):
            groups[names].append((year, row))
            keys.append((year, age))
    # Where every row has its own year, words that keep changing are remarks, not names.
    if len(set(keys)) == len(keys) and len(groups) > 1 and min(map(len, groups.values())) < 3:
        return {(): sorted(pair for rows in groups.values() for pair in rows)}
    return {(" ".join(names),): rows for names, rows in groups.items()}


def _runs_of_ages(block: Block, columns: list[int]) -> list[list[int]]:
    """Tables side by side share one column of years; their ages start again under a new title."""
    runs: list[list[int]] = []
    seen: set[tuple[int, bool] | None] = set()
    for column in columns:
        age = read_age(block.heading(column))
        if not runs or (age in seen and block.sheet.at((block.header or 0) - 1, column)):
            runs.append([])
            seen = set()
        runs[-1].append(column)
        seen.add(age)
    return runs


def _draft(block: Block, part: _Part, source: str, options: Options) -> Draft:
    draft = Draft(source, layout=part.layout, notes=tuple(block.notes))
    labels = {label for _, label, _, _ in part.cells if label}
    try:
        if block.error:
            raise InputError(f"{source}: {block.error}.")
        return _filled(draft, block, part, options)
    except InputError as error:
        return replace(draft, ages=(0,) if labels else (), years=(0,), error=str(error))


def _filled(draft: Draft, block: Block, part: _Part, options: Options) -> Draft:
    sheet, source = block.sheet, draft.source
    is_lengths = any(
        "length" in text.lower() for line in block.above for text in line[:2] if line[0] == "Table"
    )
    ages: dict[str, tuple[int, bool]] = {}
    for _, label, row, column in part.cells:
        if label and label not in ages:
            age = read_age(label)
            if age is None:
                raise InputError(
                    f"{source}, {sheet.place(row, column)}: {quoted(label)} is not an age."
                )
            ages[label] = age
    numbers = sorted({age for age, _ in ages.values()})
    step = math.gcd(*np.diff(numbers).tolist()) if len(numbers) > 2 or is_lengths else 1
    all_ages = range(numbers[0], numbers[-1] + 1, step or 1) if numbers else range(0)
    years = sorted({year for year, _, _, _ in part.cells if year is not None})
    refuse_huge_table(source, len(years) or 1, len(all_ages) or 1)
    guesses, notes = {}, list(draft.notes)
    for label, (number, plus) in ages.items():
        if plus and number != all_ages[-1]:
            raise InputError(
                f"{source}: {quoted(label)} is a plus group, but there are older ages. "
                "Keep the plus group or the ages in it, not both."
            )
    if absent := set(all_ages) - set(numbers):
        guesses["ages"] = f"There is no age {spans(absent)}: it was left missing."

    texts = [sheet.at(row, column) for _, _, row, column in part.cells]
    typed = [text for text in texts if not isinstance(text, Stored)]
    decimal, unsure = (
        (options.decimal, "") if options.decimal else decimal_mark(typed, sheet.decimal)
    )
    if not options.decimal and (odd := doubtful_thousands(typed, decimal)):
        raise InputError(
            f"{source}, {sheet.place(*part.cells[texts.index(odd)][2:])}: {quoted(odd)} "
            "has another "
            "decimal mark than the small numbers around it. Correct it, or choose the decimal mark."
        )
    if unsure and not (sheet.decimal and "," not in unsure):
        guesses["decimal"] = (
            f"{quoted(unsure)} could hold a decimal mark or a thousands separator: it was read as "
            f"{read_number(unsure, decimal):g}. If that is wrong, choose the decimal mark."
        )
    row_of = {year: row for row, year in enumerate(years)}
    values = np.full((len(years) or 1, len(all_ages) or 1), np.nan)
    seen: dict[tuple[int, int], tuple[int, int]] = {}
    for (year, label, row, column), text in zip(part.cells, texts, strict=True):
        position = (
            0 if year is None else row_of[year],
            all_ages.index(ages[label][0]) if label else 0,
        )
        try:
            if position in seen:
                raise ValueError(f"it is also given at {sheet.place(*seen[position])}")
            if text == NO_VALUE:
                raise ValueError("its formula has no stored value. Open and save the file in Excel")
            values[position] = read_number(text, "." if isinstance(text, Stored) else decimal)
        except ValueError as problem:
            what = ", ".join(filter(None, [str(year or ""), label and f"age {label}"]))
            raise InputError(f"{source}, {sheet.place(row, column)} ({what}): {problem}.") from None
        seen[position] = row, column
    if not sheet.name and not sheet.turned:
        short = {row + 1 for _, _, row, column in part.cells if column >= len(sheet.rows[row])}
        if short:
            lines = listed(map(str, sorted(short)))
            guesses["rows"] = f"Line {lines} ends early: its last ages were left missing."
    return replace(
        draft,
        years=tuple(years),
        ages=tuple(all_ages),
        values=values,
        plus=any(plus for _, plus in ages.values()),
        guesses=guesses,
        notes=tuple(notes),
    )
