"""Writing formatted sheets, in which numbers are numbers and text is only ever text."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from halibut_engine.formats.exporting.xml_text import xml_text
from halibut_engine.formats.files import replacing
from halibut_engine.version import PROGRAM

_font = partial(Font, name="Calibri", size=11)
TITLE, BOLD = _font(bold=True, size=13), _font(bold=True)
QUIET, ALARM = _font(color="666666"), _font(bold=True, color="B00020")
_HEADING = _font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F4E6B")
_INDENTED = Alignment(horizontal="left", indent=1)  # clear of the number before it
BY_SIZE = "General"  # for a column so mixed that each cell needs its own format
_CENTRED = Alignment(horizontal="center", vertical="center", wrap_text=True)
_WRAPPED = Alignment(horizontal="left", vertical="top", wrap_text=True)


class Worksheet:
    def __init__(self, sheet: Any) -> None:
        self.sheet = sheet
        self.row = 0
        self.name: str = sheet.title
        self.labels: list[str] = []  # of its columns

    def line(
        self,
        *values: Any,
        font: Font | None = None,
        formats: Sequence[str] = (),
        wrap: bool = False,
    ) -> None:
        self.row += 1
        for column, value in enumerate(values):
            cell = self.sheet.cell(self.row, column + 1)
            _put(cell, value)
            if font:
                cell.font = font
            if formats and formats[column]:
                own = formats[column] == BY_SIZE and isinstance(value, Real)
                cell.number_format = _format_for(abs(value)) if own else formats[column]
            if wrap:
                cell.alignment = _WRAPPED
            elif formats and column and cell.data_type == "s":
                cell.alignment = _INDENTED
        if wrap:
            widths = [
                self.sheet.column_dimensions[get_column_letter(c + 1)].width
                for c in range(len(values))
            ]
            lines = max(math.ceil(len(str(v)) / w) for v, w in zip(values, widths, strict=True))
            self.sheet.row_dimensions[self.row].height = min(400, 15 * max(1, lines))

    def widths(self, widths: Iterable[float]) -> None:
        for column, width in enumerate(widths, start=1):
            self.sheet.column_dimensions[get_column_letter(column)].width = width

    def headings(self, labels: Sequence[Any], freeze: int = 1) -> None:
        self.line(*labels)
        self.labels = [str(one) for one in labels]
        lines = 1
        for cell in self.sheet[self.row][: len(labels)]:
            (cell.font, cell.fill), cell.alignment = _HEADING, _CENTRED
            width = self.sheet.column_dimensions[cell.column_letter].width
            lines = max(lines, math.ceil(len(str(cell.value)) / (width - 3)))
        self.sheet.row_dimensions[self.row].height = 15 * lines + 3
        self.sheet.freeze_panes = f"{get_column_letter(freeze + 1)}{self.row + 1}"
        self.sheet.print_title_rows = f"{self.row}:{self.row}"

    def link(self, target: "Worksheet") -> None:
        """From the first cell of the last line."""
        cell, name = self.sheet.cell(self.row, 1), target.name.replace("'", "''")
        cell.hyperlink = Hyperlink(cell.coordinate, f"'{name}'!A1")
        cell.font = _font(color="0563C1", underline="single")

    def shade(self, row: int, column: int, colour: str) -> None:
        self.sheet.cell(row, column).fill = PatternFill("solid", fgColor=colour)


def _put(cell: Any, value: Any) -> None:
    if isinstance(value, bool | np.bool_):
        cell.value = "yes" if value else "no"
    elif isinstance(value, str):
        cell.value = xml_text(value)[:32_000] or None
        if value:
            cell.data_type = "s"  # not a formula, and not an error code
            if value[0] in "=+-@":
                cell.quotePrefix = True  # nor once it is edited
    elif isinstance(value, Real) and math.isfinite(value):
        cell.value = repr(float(value)).removesuffix(".0")  # the library would drop the 17th digit
        cell.data_type = "n"


class Book:
    def __init__(self) -> None:
        self._book = Workbook()
        self._book.remove(self._book.active)
        self._book.properties.creator = PROGRAM

    def page(self, title: str, colour: str | None = None) -> Worksheet:
        stem = re.sub(r"[\[\]:*?/\\]", "_", xml_text(title))[:31].strip("' ") or "Sheet"
        name, number = stem, 1
        while name.lower() in map(str.lower, [*self._book.sheetnames, "History"]):
            number += 1
            name = f"{stem[:26]} ({number})"
        sheet = self._book.create_sheet(name)
        sheet.sheet_properties.tabColor = colour
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        return Worksheet(sheet)

    def save(self, path: Path) -> None:
        with replacing(path) as file:
            self._book.save(file)


def number_format(values: Any) -> str:
    """Decimals to suit the column's typical size. The cell keeps every digit."""
    sizes = np.abs(np.asarray(values, dtype=float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not len(sizes) or (sizes % 1 == 0).all():
        return "#,##0"
    small, large = np.percentile(sizes, [10, 90])
    return (
        _format_for(small) if small >= 1000 or _format_for(small) == _format_for(large) else BY_SIZE
    )


def _format_for(size: float) -> str:
    return "0.00E+00" if 0 < size < 0.001 else "#,##0" if size >= 1000 else "0.000" if size else "0"
