"""Input tables as the project file holds them: CSV, with a description in JSON.

A folder's tables are also read as a spreadsheet may have saved them again.
"""

import csv
import io
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import counted, exact_text, quoted
from halibut_engine.data import limits
from halibut_engine.data.roles import TAG_COLUMNS, Measure, Role
from halibut_engine.data.table import Table
from halibut_engine.formats import numbers

LARGEST_TABLE = 40 * limits.MOST_YEARS * limits.MOST_AGES  # bytes
TABLE_LIMITS = f"A table may have only {limits.MOST_YEARS:,} years and {limits.MOST_AGES} ages."
_MISSING = {"", "na", "nan", "#n/a"}  # not a dash, which Excel also writes for zero


def table_to_csv(table: Table) -> str:
    lines = [["year", *table.headings]]
    lines += [
        [str(year), *map(exact_text, row)]
        for year, row in zip(table.years, table.values.tolist(), strict=True)
    ]
    return "".join(",".join(line) + "\n" for line in lines)


def describe_table(table: Table) -> dict[str, Any]:
    about: dict[str, Any] = {"role": table.role.value, "unit": table.unit}
    if table.role.is_named:
        about["name"] = table.name
    if table.role is Role.SURVEY:
        about |= {"timing": table.timing, "measure": table.measure.value}
        about |= {"duration": table.duration} if table.duration else {}
    about |= {"includes_discards": True} if table.includes_discards else {}
    return about | ({"simulated": True} if table.simulated else {})


def table_from_csv(about: dict[str, Any], text: str, warn: Callable[[str], None]) -> Table:
    file = about["file"]
    is_tags = about["role"] == Role.TAGS.value
    header, rows, separator = _cells(
        text, file, limits.MOST_TAG_ROWS if is_tags else limits.MOST_YEARS
    )
    if is_tags and tuple(header[1:]) != TAG_COLUMNS:
        raise InputError(f"{file} must have the headings year, {', '.join(TAG_COLUMNS)}.")
    ages, plus = ((), False) if is_tags else _ages(header, file)
    rows.sort(key=lambda row: _year(row[0], file))
    values = _values(header, rows, separator, file, warn)
    years = tuple(_year(row[0], file) for row in rows)
    try:
        return Table(
            Role(about["role"]),
            years,
            ages,
            values,
            plus=plus,
            unit=str(about["unit"]),
            name=str(about.get("name", "")),
            timing=about.get("timing"),
            duration=about.get("duration", 0.0),
            simulated=bool(about.get("simulated")),
            includes_discards=bool(about.get("includes_discards")),
            measure=Measure(about.get("measure", "numbers")),
        )
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _cells(text: str, file: str, most_rows: int) -> tuple[list[str], list[list[str]], str]:
    """The headings, the rows and their separator, without the empty cells around them."""
    text = re.sub(r'\A"?sep=."?\n', "", text.lstrip("\n"), flags=re.IGNORECASE)
    first = text.partition("\n")[0]
    separator = next((mark for mark in "\t;|" if mark in first), ",")
    rows = _split(text, separator, file, most_rows)
    if rows and not any(any(row[1:]) for row in rows) and "," in rows[0][0]:
        # A spreadsheet that expected semicolons has held each whole line in one cell.
        separator, rows = ",", _split("\n".join(row[0] for row in rows), ",", file, most_rows)
    margin = min((next(at for at, cell in enumerate(row) if cell) for row in rows), default=0)
    rows = [row[margin:] for row in rows]
    header = rows.pop(0) if rows else []
    while header and not header[-1]:
        header.pop()
    if len(header) < 2 or header[0].isdigit():
        raise InputError(
            f'{file} must begin with its headings, such as "year,1,2,3+", unlike {quoted(first)}.'
        )
    for row in rows:
        if len(row) < len(header) or any(row[len(header) :]):
            raise InputError(
                f"{file}, year {quoted(row[0])}: the row has {counted(len(row), 'cell')} separated "
                f"by {'tabs' if separator.isspace() else quoted(separator)}, but there are "
                f"{len(header)} headings. Give it one cell for each, with decimal points."
            )
    return header, [row[: len(header)] for row in rows], separator


def _split(text: str, separator: str, file: str, most_rows: int) -> list[list[str]]:
    rows: list[list[str]] = []
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [numbers.clean(cell) for cell in row]):
                rows.append(cells)
            if len(rows) > most_rows + 1:
                raise InputError(f"{file} is too long. {TABLE_LIMITS}")
    except csv.Error as error:
        raise InputError(f"{file}, line {reader.line_num}, cannot be read: {error}.") from None
    return rows


def _ages(header: list[str], file: str) -> tuple[tuple[int, ...], bool]:
    """With whether the last is a plus group. A series has none."""
    ages = [numbers.read_age(label) for label in header[1:]]
    if ages == [None] and not header[1][0].isdigit():
        return (), False
    for label, age in zip(header[1:], ages, strict=True):
        if age is None:
            raise InputError(f"{file}: the heading {quoted(label)} is not an age or a length.")
    return tuple(age[0] for age in ages if age), bool(ages[-1] and ages[-1][1])


def _year(text: str, file: str) -> int:
    year = int(text) if re.fullmatch(r"[0-9]{1,4}", text) else numbers.read_year(text)
    if year is None:
        raise InputError(f"{file}: a row begins with {quoted(text)}, which is not a year.")
    return year


def _values(
    header: list[str], rows: list[list[str]], separator: str, file: str, warn: Callable[[str], None]
) -> Floats:
    cells = [cell for row in rows for cell in row[1:]]
    decimal, unsure, slip = ".", "", ""
    if any("," in cell for cell in cells):
        decimal, unsure = numbers.decimal_mark(cells, "," if separator == ";" else ".")
        slip = numbers.doubtful_thousands(cells, decimal)
    elif separator != ",":  # 1.234 may be a spreadsheet's way of writing 1234
        unsure = numbers.decimal_mark(cells, ".")[1]
    if doubt := unsure or slip:
        warn(f"{file}: {quoted(doubt)} was read as {_number(doubt, decimal):g}. Check the table.")
    values = np.full((len(rows), len(header) - 1), np.nan)
    for at, row in enumerate(rows):
        for column, cell in enumerate(row[1:]):
            try:
                values[at, column] = _number(cell, decimal)
            except ValueError as problem:
                raise InputError(
                    f"{file}, year {row[0]}, column {header[column + 1]}: {problem}."
                ) from None
    return values


def _number(cell: str, decimal: str) -> float:
    if cell.lower() in _MISSING:
        return math.nan
    if re.fullmatch(rf"-?[0-9]+([{decimal}][0-9]+)?(e[+-][0-9]+)?", cell):  # -1 is a number here
        return float(cell.replace(",", "."))
    if not numbers.looks_like_number(cell):
        raise ValueError(f"{quoted(cell)} is not a number")
    return numbers.read_number(cell, decimal)
