"""Blocks of cells to and from a spreadsheet's clipboard text."""

import csv
import io
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from halibut_engine import InputError
from halibut_engine.basics.wording import exact_text, quoted
from halibut_engine.data import tags
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Table
from halibut_engine.formats.importing.drafts import refuse_huge_table
from halibut_engine.formats.importing.sheets import Sheet
from halibut_engine.formats.importing.tags import read_tags
from halibut_engine.formats.numbers import (
    clean,
    decimal_mark,
    doubtful_thousands,
    read_age,
    read_number,
    read_year,
)


def number_text(value: float, decimal: str) -> str:
    return exact_text(value).replace(".", decimal)


def to_text(rows: Iterable[Iterable[object]], decimal: str) -> str:
    def text(value: object) -> str:
        if isinstance(value, float):
            return number_text(value, decimal)
        words = "" if value is None else clean(str(value))
        return (
            f"'{words}" if isinstance(value, str) and words[:1] in ("=", "+", "-", "@") else words
        )

    return "".join("\t".join(map(text, row)) + "\n" for row in rows)


def typed_number(text: str, decimal: str) -> float:
    """The user's own decimal mark, or the other one where that cannot be mistaken."""
    return read_number(clean(text), decimal_mark([clean(text)], decimal)[0])


def with_values(table: Table, cells: Iterable[tuple[int, int]], values: Iterable[float]) -> Table:
    changed = table.values.copy()
    for cell, value in zip(cells, values, strict=True):
        changed[cell] = value
    return replace(table, values=changed)


def pasted(table: Table, text: str, selection: list[tuple[int, int]], decimal: str) -> Table:
    """Paste at the selection's corner, adding years as needed. One value fills the selection.

    A block that brings its own years, or ages, is placed by them.
    """
    lines = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n")
    try:
        block = [
            [clean(cell) for cell in row] or [""]
            for row in csv.reader(io.StringIO(lines + "\n"), "excel-tab")
        ]
    except csv.Error:
        raise InputError("The clipboard does not hold a block of cells.") from None
    if table.role is Role.TAGS and (rows := _whole_tag_rows(table, block, decimal)):
        return tags.joined(table, rows)
    refuse_huge_table("The clipboard", len(block), max(map(len, block)))
    top, left = min(row for row, _ in selection), min(column for _, column in selection)
    if len(block) == len(block[0]) == 1:
        targets = [(row, column, block[0][0]) for row, column in selection]
    elif table.role is Role.TAGS:
        targets = _within(table, block, top, left)
    else:
        placed = _placed(table, block, top, left)
        table = table.reshaped(sorted({*table.years, *(year for year, _, _ in placed)}))
        targets = [(table.years.index(year), column, entry) for year, column, entry in placed]
    mark, _ = decimal_mark((entry for _, _, entry in targets), decimal)
    if odd := doubtful_thousands([entry for _, _, entry in targets], mark):
        raise InputError(
            f"{quoted(odd)} has another decimal mark than the rest. Nothing was pasted."
        )
    cells, values = [], []
    for row, column, entry in targets:
        cells.append((row, column))
        try:
            values.append(read_number(entry, mark))
        except ValueError as problem:
            place = table.place_at(row, column)
            raise InputError(f"{table.title}, {place}: {problem}. Nothing was pasted.") from None
    return with_values(table, cells, values)


def _whole_tag_rows(table: Table, block: list[list[str]], decimal: str) -> Table | None:
    """Rows that bring their headings or their years of release."""
    headings = [table.year_title, *table.column_titles]
    reading = read_tags(Sheet("The clipboard", "", block, decimal), None)
    if reading is None and len(block[0]) == len(headings):
        reading = read_tags(Sheet("The clipboard", "", [headings, *block], decimal), None)
    return reading.drafts[0].table() if reading else None


def _within(
    table: Table, block: list[list[str]], top: int, left: int
) -> list[tuple[int, int, str]]:
    if top + len(block) > len(table.years) or left + max(map(len, block)) > len(table.headings):
        raise InputError(
            f"The block runs past the end of {table.title}. To add rows, copy all seven columns, "
            "from the year of release to the type. Nothing was pasted."
        )
    return [
        (row, column, entry)
        for row, entries in enumerate(block, top)
        for column, entry in enumerate(entries, left)
    ]


def _placed(
    table: Table, block: list[list[str]], top: int, left: int
) -> list[tuple[int, int, str]]:
    width = len(table.headings)
    has_headings = len(block) > 1 and len(block[0]) > 1 and _are_years(table, block[1:], width)
    has_headings = has_headings and read_year(block[0][0]) is None
    rows = block[1:] if has_headings else block
    if _are_years(table, rows, width):
        years = [read_year(row[0]) or 0 for row in rows]
        rows = [row[1:] for row in rows]
        left = 0 if len(rows[0]) == width else left
    else:
        extra = range(table.years[-1] + 1, table.years[-1] + 1 + len(rows))
        years = [*table.years[top:], *extra][: len(rows)]
    columns = list(range(left, left + max(map(len, rows))))
    if has_headings and table.ages:
        columns = [_column_of(table, label) for label in block[0][1:]]
    if max(columns) >= width or max(map(len, rows)) > len(columns):
        raise InputError(
            f"The block is {max(map(len, rows))} columns wide, which runs past the end of "
            f"{table.title}. Add ages, or paste further left. Nothing was pasted."
        )
    return [
        (year, column, entry)
        for year, row in zip(years, rows, strict=True)
        for column, entry in zip(columns, row, strict=False)
    ]


def _are_years(table: Table, rows: list[list[str]], width: int) -> bool:
    years = [read_year(row[0], table.years[0] - 50, table.years[-1] + 50) or 0 for row in rows]
    if not all(years) or len(rows[0]) < 2:
        return False
    steps = np.diff(years)
    in_step = len(years) > 2 and np.median(steps) == 1
    return bool((steps > 0).all() and (in_step or len(rows[0]) == width + 1))


def _column_of(table: Table, label: str) -> int:
    age = read_age(label)
    if age is None or age[0] not in table.ages or (age[1] and age[0] != table.ages[-1]):
        raise InputError(f"{table.title} has no age {quoted(label)}. Nothing was pasted.")
    return table.ages.index(age[0])
