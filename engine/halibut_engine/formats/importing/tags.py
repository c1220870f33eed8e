"""A table of tags, which is known by its headings."""

import re
from dataclasses import replace

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.data.roles import TAG_COLUMNS, Role
from halibut_engine.formats.importing.blocks import TOTAL
from halibut_engine.formats.importing.cells import Cells, read_numbers
from halibut_engine.formats.importing.drafts import Draft, FileReading
from halibut_engine.formats.importing.sheets import Sheet
from halibut_engine.formats.importing.vocabulary import plain
from halibut_engine.formats.numbers import looks_like_number, read_year

_RELEASE, _TYPE = "release_year", "type"
_COUNT = r"(n|no|num|numbers?|fish|tags)?(of)?"
# Each without its spaces and capitals.
_HEADINGS = {
    _RELEASE: r"(rel(eased?)?|tag(ging)?)(y|yr|year)|year(of)?(released?|tag(ged|ging))|year",
    "recapture_year": r"recap(tured?)?(y|yr|year)|year(of)?recap(tured?)?",
    "year_class": r"yearclass|cohort|yc",
    "scanned": rf"{_COUNT}(scan(ned)?|screened)",
    "released": rf"{_COUNT}(released?|releases|tagged)",
    "recaptured": rf"{_COUNT}(recap(tured|tures)?|recovered|recoveries)",
    _TYPE: r"(tag)?type",
}
_SAMS = {"R": "released", "r": "recaptured"}
_MOST_TITLES = 30  # lines


def _meaning(heading: str) -> str:
    word = plain(re.sub(r"\(.*?\)", "", heading)).replace(" ", "")
    known = (name for name, pattern in _HEADINGS.items() if re.fullmatch(pattern, word))
    return _SAMS.get(heading) or next(known, "")


def _header(sheet: Sheet) -> int | None:
    for row, cells in enumerate(sheet.rows[:_MOST_TITLES]):
        found = {_meaning(text) for text in cells if text[:1].isalpha()} - {""}
        if len(found) >= 4 and found & {"recapture_year", "recaptured"}:
            return row
    return None


def read_tags(sheet: Sheet, decimal: str | None) -> FileReading | None:
    """None if the sheet holds no table of tags."""
    header = _header(sheet)
    if header is None:
        return None
    above = [[text.lower() for text in row if text] for row in sheet.rows[:header]]
    draft = Draft(
        sheet.label,
        role=Role.TAGS,
        layout="a row for each release and recapture",
        names=(sheet.file, sheet.name),
        simulated=["simulated", "yes"] in above,
    )
    reading = FileReading()
    try:
        reading.drafts.append(_filled(draft, sheet, header, decimal, reading.passed_over))
    except InputError as error:
        reading.drafts.append(replace(draft, years=(0,), error=str(error)))
    return reading


def _columns(sheet: Sheet, header: int, passed_over: list[str]) -> dict[str, int]:
    headings = sheet.rows[header]
    below = sheet.rows[header + 1 :]
    if not sheet.name and below and all(len(row) == len(headings) + 1 for row in below if any(row)):
        headings = ["", *headings] if any(row[-1] for row in below if row) else headings  # from R
    columns: dict[str, int] = {}
    for column, heading in enumerate(headings):
        if (name := _meaning(heading)) in columns:
            raise InputError(
                f"{sheet.label}: {quoted(headings[columns[name]])} and {quoted(heading)} both mean "
                f"{quoted(name.replace('_', ' '))}. Rename or remove one of them."
            )
        if name:
            columns[name] = column
        elif heading:
            passed_over.append(f"{sheet.label}, {quoted(heading)}: no column of a table of tags.")
    if lacking := [name.replace("_", " ") for name in _HEADINGS if name not in (*columns, _TYPE)]:
        raise InputError(
            f"{sheet.label}: the tags have no column {listed(map(quoted, lacking))}. "
            "Add it, or give it that heading."
        )
    for row, cells in enumerate(below, start=header + 1):
        for column in range(len(headings), len(cells)):
            if looks_like_number(cells[column]):
                place = sheet.place(row, column)
                raise InputError(f"{sheet.label}: {place} has a value but no heading.")
    return columns


def _filled(
    draft: Draft, sheet: Sheet, header: int, decimal: str | None, passed_over: list[str]
) -> Draft:
    columns = _columns(sheet, header, passed_over)
    given = [name for name in TAG_COLUMNS if name in columns]
    years: list[int] = []
    cells: Cells = []
    for row in range(header + 1, len(sheet.rows)):
        texts, place = sheet.rows[row], sheet.place(row, columns[_RELEASE])
        label = sheet.at(row, columns[_RELEASE])
        if year := read_year(label):
            years.append(year)
            cells += [(year, "", row, columns[name]) for name in given]
        elif texts == sheet.rows[header] or not any(texts):
            continue
        elif any(map(TOTAL.fullmatch, texts)) or not any(map(looks_like_number, texts)):
            passed_over.append(f"{sheet.label}: the words or totals in the row of {place}.")
        else:
            raise InputError(
                f"{sheet.label}: {place} should be a year of release, but is {quoted(label)}."
            )
    numbers, guesses = read_numbers(draft.source, sheet, cells, decimal)
    values = np.reshape(numbers, (len(years), len(given)))
    if _TYPE not in columns:
        values = np.column_stack([values, np.ones(len(years))])
        guesses[_TYPE] = "There is no column of types: all the tags were taken for type 1."
    return replace(draft, years=tuple(years), values=values, guesses=guesses)
