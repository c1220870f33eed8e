"""Excel's workbooks as plain grids of cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import exact_text
from halibut_engine.formats.files import refuse_huge_archive
from halibut_engine.formats.importing.sheets import NO_VALUE, Dash, Sheet, Stored, bounded
from halibut_engine.formats.numbers import clean

ZIP_MARK, XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FAR, _FEW = 1000, 50  # a few cells beyond so many empty rows or columns are strays
# A Strict workbook differs, for our purposes, only in the names of its namespaces.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_Rows = dict[int, list[str]]  # those that are not empty, by their number from 0


def workbook_sheets(content: bytes, file: str) -> list[Sheet]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            return _xls(content, file) if content.startswith(XLS_MARK) else _xlsx(content, file)
    except InputError:
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        raise InputError(
            f"{file} cannot be read as a workbook ({error}). It may be damaged or have a password: "
            "open it in Excel and save it again as .xlsx."
        ) from None


def _ordinary(content: bytes, file: str) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(content))
    refuse_huge_archive(archive, file)
    books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    if not any(_STRICT.search(archive.read(name)) for name in books):
        return content
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in archive.namelist():
            usual = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
            target.writestr(name, usual)
    return copy.getvalue()


def _xlsx(content: bytes, file: str) -> list[Sheet]:
    import openpyxl

    content = _ordinary(content, file)
    written, stored = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        for data_only in (False, True)
    )
    sheets = []
    for page, values in zip(written.worksheets, stored.worksheets, strict=True):
        page.reset_dimensions()  # other programs state them wrongly
        rows = _filled_rows(page.iter_rows(values_only=True), file)
        if any(cell.startswith("=") for row in rows.values() for cell in row):
            values.reset_dimensions()
            for number, cells in enumerate(values.iter_rows()):
                row = rows.get(number, [])
                for column, cell in enumerate(cells[: len(row)]):
                    if row[column].startswith("="):
                        never_worked_out = cell.value is None and cell.data_type == "n"
                        row[column] = NO_VALUE if never_worked_out else _text(cell.value)
        sheets.append(_sheet(file, page.title, rows, page.sheet_state != "visible"))
    return sheets


def _xls(content: bytes, file: str) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return [
        _sheet(
            file,
            page.name,
            _filled_rows(([value(cell) for cell in row] for row in page.get_rows()), file),
            bool(page.visibility),
        )
        for page in book.sheets()
    ]


def _filled_rows(rows: Iterable[Iterable[Any]], file: str) -> _Rows:
    numbers = []

    def filled() -> Iterable[list[str]]:
        for number, values in enumerate(rows):
            if values and (row := _trimmed([_text(value) for value in values])):
                numbers.append(number)
                yield row

    kept = bounded(filled(), file)
    return dict(zip(numbers, kept, strict=True))


def _sheet(file: str, title: str, rows: _Rows, hidden: bool) -> Sheet:
    cells = [(row, at) for row, texts in rows.items() for at, text in enumerate(texts) if text]
    height, width = (_extent([cell[axis] for cell in cells]) for axis in (0, 1))
    near = (_trimmed(rows.get(number, [])[:width]) for number in range(height))
    sheet = Sheet(file, clean(title), bounded(near, file), hidden=hidden)
    far_off = [sheet.place(row, at) for row, at in cells if row >= height or at >= width]
    return replace(sheet, far_off=tuple(far_off))


def _extent(positions: list[int]) -> int:
    last = sorted(positions)[-_FEW - 1 :]
    for before, after in pairwise(last):
        if after - before > _FAR:
            return before + 1
    return last[-1] + 1 if last else 0


def _trimmed(row: list[str]) -> list[str]:
    while row and not row[-1]:
        row.pop()
    return row


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(exact_text(value))
    if isinstance(value, datetime.date):
        return f"the date {value:%Y-%m-%d}"
    if hasattr(value, "ref"):  # an array formula
        return "="
    return Dash("0") if re.fullmatch(r" +- {2,}", str(value)) else clean(str(value))
