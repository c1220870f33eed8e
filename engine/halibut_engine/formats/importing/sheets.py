"""A plain grid of cells, and delimited text as one."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from halibut_engine.basics.errors import InputError
from halibut_engine.data import limits
from halibut_engine.formats.numbers import clean, looks_like_number, read_age, read_year

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_DASH = "=accounting dash"
NO_VALUE = "=formula with no stored value"


class Stored(str):
    """The text of a cell that a workbook holds as a number, so its decimal mark is certain."""


class Dash(str):
    """A zero that Excel's accounting format wrote as a padded dash."""


@dataclass(frozen=True)
class Sheet:
    file: str
    name: str  # empty for a text file
    rows: list[list[str]]
    decimal: str | None = None  # the mark to expect where the cells do not say
    turned: bool = False
    hidden: bool = False
    far_off: tuple[str, ...] = ()  # the places of stray cells, which are not in `rows`

    @property
    def label(self) -> str:
        return f"{self.file}, sheet {self.name}" if self.name else self.file

    def at(self, row: int, column: int) -> str:
        inside = 0 <= row < len(self.rows) and 0 <= column < len(self.rows[row])
        return self.rows[row][column] if inside else ""

    def place(self, row: int, column: int) -> str:
        row, column = (column, row) if self.turned else (row, column)
        if not self.name:
            return f"line {row + 1}, column {column + 1}"
        letters, column = "", column + 1
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(65 + letter) + letters
        return f"cell {letters}{row + 1}"

    def transposed(self) -> "Sheet":
        width = max(map(len, self.rows), default=0)
        if width * len(self.rows) > 4 * limits.MOST_CELLS:
            raise InputError(f"{self.label} is over the limit of {limits.MOST_CELLS:,} cells.")
        columns = [
            [self.at(row, column) for row in range(len(self.rows))] for column in range(width)
        ]
        return replace(self, rows=columns, turned=not self.turned)


def decode(content: bytes, file: str) -> tuple[str, str]:
    """The text, with plain line ends, and a doubt if the encoding had to be guessed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    head = content[:400]
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    doubt = ""
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"{file} is damaged: it is not whole {encoding} text.") from None
        text = content.decode("cp1252", errors="replace")
        doubt = "The file is not Unicode, and was read as Western European: check the names."
    if not text.strip():
        raise InputError(f"{file} is empty.")
    return re.sub(r"\r\n?", "\n", text).replace("\x1a", ""), doubt


def text_sheet(text: str, file: str) -> Sheet:
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared and declared[1] != '"':
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        head = "\n".join(text[:200_000].split("\n")[:200])
        scores = {mark: _score(_split(head, mark, file)) for mark in "\t;|," if mark in head}
        separator = max(scores, key=lambda mark: scores[mark], default=" ")
        if scores.get(separator, 0) <= 0 < _score(_split(head, " ", file)):
            separator = " "
    rows = bounded(_split(text, separator, file), file)
    if separator != " " and (dash := _accounting_dash(text, separator)):
        written = csv.reader(
            io.StringIO(dash.sub(_DASH, text)), delimiter=separator, skipinitialspace=True
        )
        for row, cells in zip(rows, written, strict=False):
            row[:] = [Dash("0") if b == _DASH else a for a, b in zip(row, cells, strict=False)]
    # R leaves out the heading over its row names.
    headless = len(rows) > 1 and len(rows[0]) + 1 == len(rows[1]) and rows[0]
    if headless and all(read_age(cell) or read_year(cell) for cell in rows[0]):
        rows[0] = ["", *rows[0]]
    return Sheet(file, "", rows, "." if separator == "," else None)


def _accounting_dash(text: str, separator: str) -> re.Pattern[str] | None:
    """Excel pads that format's cells and no others, unlike someone who lines up columns."""
    mark = re.escape(separator)
    dash = re.compile(rf'(?<={mark})"? +[$€£]? *- +"?(?={mark}|$)', re.MULTILINE)
    has_bare_year = re.search(rf"(^|{mark})\d{{4}}({mark}|$)", text, re.MULTILINE)
    has_zero = re.search(rf"{mark} +0([.,]0+)? +({mark}|$)", text, re.MULTILINE)
    return dash if has_bare_year and not has_zero and dash.search(text) else None


def _split(text: str, separator: str, file: str) -> Iterator[list[str]]:
    if separator == " ":
        for line in text.split("\n"):
            yield [clean(a or b) for a, b in re.findall(r'"([^"]*)"|(\S+)', line)]
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            yield [clean(cell) for cell in row]
    except csv.Error as error:
        raise InputError(f"{file}, line {reader.line_num}, cannot be read: {error}.") from None


def _score(rows: Iterable[list[str]]) -> int:
    """Cells that are numbers, less those that look like numbers run together."""
    cells = [cell for row in rows if len(row) > 1 for cell in row if cell[:1].isdigit()]
    return sum(1 if looks_like_number(cell) or read_age(cell) else -1 for cell in cells)


def bounded(rows: Iterable[list[str]], label: str) -> list[list[str]]:
    kept, cells = [], 0
    for row in rows:
        cells += len(row) + 1
        if cells > limits.MOST_CELLS:
            raise InputError(f"{label} is over the limit of {limits.MOST_CELLS:,} cells.")
        kept.append(row)
    return kept
