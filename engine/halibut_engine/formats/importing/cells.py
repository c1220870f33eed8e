"""Reading a table's cells into numbers, by year and age."""

import math
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import counted, listed, quoted, spans
from halibut_engine.formats.importing.blocks import Block
from halibut_engine.formats.importing.drafts import Draft, refuse_huge_table
from halibut_engine.formats.importing.sheets import NO_VALUE, Dash, Sheet, Stored
from halibut_engine.formats.numbers import (
    decimal_mark,
    doubtful_thousands,
    is_season,
    read_age,
    read_number,
)

Cells = list[tuple[int | None, str, int, int]]  # year, the age as written, row and column
_FOOTNOTE_MARK = re.compile(r"(?<=\d) ?[*\u2020\u2021]+$")


def read_cells(
    draft: Draft, block: Block, cells: Cells, decimal: str | None, of_lengths: bool
) -> Draft:
    """A fault becomes the draft's error, so that the other tables can still be shown."""
    try:
        if block.error:
            raise InputError(f"{draft.source}: {block.error}.")
        draft = _filled(draft, block.sheet, cells, decimal, of_lengths)
    except InputError as error:
        ages = (0,) if any(label for _, label, _, _ in cells) else ()
        return replace(draft, ages=ages, years=(0,), error=str(error))
    years = (block.sheet.at(row, block.key) for _, _, row, _ in cells)
    if season := next(filter(is_season, years), ""):
        doubt = f"Each season was given its first year: {season} is {season[:4]}."
        return replace(draft, guesses=draft.guesses | {"years": doubt})
    return draft


def unsure_mark(text: str, decimal: str) -> str:
    return (
        f"{quoted(text)} could hold a decimal mark or a thousands separator: it was read as "
        f"{read_number(text, decimal):g}. If that is wrong, choose the decimal mark."
    )


def _on_marks(sheet: Sheet, cells: Cells, texts: list[str]) -> dict[str, str]:
    """What was made of dashes and of marks for footnotes."""
    kinds: dict[str, tuple[str, Callable[[str], object]]] = {
        "zeros": ("Excel's accounting dash was read as zero", lambda text: isinstance(text, Dash)),
        "dashes": (
            "A dash was read as missing, not as zero",
            lambda text: text in ("-", "\u2013", "\u2014"),
        ),
        "marks": ("A footnote's mark was passed over", _FOOTNOTE_MARK.search),
    }
    said = {}
    for about, (what, applies) in kinds.items():
        if found := [cell for cell, text in zip(cells, texts, strict=True) if applies(text)]:
            place = sheet.place(*found[0][2:])
            said[about] = f"{what}, in {counted(len(found), 'cell')} from {place}."
    return said


def _place(source: str, sheet: Sheet, cell: tuple[int | None, str, int, int]) -> str:
    year, label, row, column = cell
    age = read_age(label)
    what = ", ".join(filter(None, [str(year or ""), age and f"age {age[0]}"]))
    return f"{source}, {sheet.place(row, column)} ({what})"


def read_numbers(
    source: str, sheet: Sheet, cells: Cells, chosen: str | None
) -> tuple[list[float], dict[str, str]]:
    """With what was guessed. `chosen` is the user's decimal mark."""
    texts = [sheet.at(row, column) for _, _, row, column in cells]
    guesses = _on_marks(sheet, cells, texts)
    if "marks" in guesses:
        texts = [
            _FOOTNOTE_MARK.sub("", text) if text[-1:] in "*\u2020\u2021" else text for text in texts
        ]
    typed = [text for text in texts if not isinstance(text, Stored)]
    decimal, unsure = (chosen, "") if chosen else decimal_mark(typed, sheet.decimal)
    if not chosen and (odd := doubtful_thousands(typed, decimal)):
        raise InputError(
            f"{source}, {sheet.place(*cells[texts.index(odd)][2:])}: {quoted(odd)} "
            "has another decimal mark than the small numbers around it. Correct it, or choose "
            "the decimal mark."
        )
    if unsure and not (sheet.decimal and "," not in unsure):
        guesses["decimal"] = unsure_mark(unsure, decimal)
    numbers = []
    for cell, text in zip(cells, texts, strict=True):
        try:
            if text == NO_VALUE:
                raise ValueError("its formula has no stored value. Open and save the file in Excel")
            numbers.append(read_number(text, "." if isinstance(text, Stored) else decimal))
        except ValueError as problem:
            raise InputError(f"{_place(source, sheet, cell)}: {problem}.") from None
    return numbers, guesses


def _filled(
    draft: Draft, sheet: Sheet, cells: Cells, chosen: str | None, is_lengths: bool
) -> Draft:
    source = draft.source
    ages: dict[str, tuple[int, bool]] = {}
    for _, label, row, column in cells:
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
    years = sorted({year for year, _, _, _ in cells if year is not None})
    refuse_huge_table(source, len(years) or 1, len(all_ages) or 1)
    guesses = {}
    for label, (number, plus) in ages.items():
        if plus and number != all_ages[-1]:
            raise InputError(
                f"{source}: {quoted(label)} is a plus group, but there are older ages. "
                "Keep the plus group or the ages in it, not both."
            )
    if absent := set(all_ages) - set(numbers):
        guesses["ages"] = f"There is no age {spans(absent)}: it was left missing."

    read, on_numbers = read_numbers(source, sheet, cells, chosen)
    guesses |= on_numbers
    row_of = {year: row for row, year in enumerate(years)}
    values = np.full((len(years) or 1, len(all_ages) or 1), np.nan)
    seen: dict[tuple[int, int], tuple[int, int]] = {}
    for (year, label, row, column), value in zip(cells, read, strict=True):
        position = (
            0 if year is None else row_of[year],
            all_ages.index(ages[label][0]) if label else 0,
        )
        if position in seen:
            place = _place(source, sheet, (year, label, row, column))
            raise InputError(f"{place}: it is also given at {sheet.place(*seen[position])}.")
        seen[position], values[position] = (row, column), value
    if not sheet.name and not sheet.turned:
        short = {row + 1 for _, _, row, column in cells if column >= len(sheet.rows[row])}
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
    )
