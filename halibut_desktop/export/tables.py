"""Tables as rounded text, as HTML for the clipboard, and as CSV and Excel files."""

import csv
import html
import io
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import Bubbles, Figure, Guide, Line, Listing
from halibut_engine.basics.wording import exact_text
from halibut_engine.data.table import Table
from halibut_engine.formats.exporting.headings import LABEL_COLUMNS, quantity
from halibut_engine.formats.exporting.performance import FAIL, PASS
from halibut_engine.formats.exporting.xml_text import xml_text
from halibut_engine.formats.files import replacing

FIGURE = re.compile(rf"[{PASS}{FAIL}≤<> ]*[-+−]?\d[\d,.e+\-–() to%]*$")  # a number, written out
INTERVAL = "95% interval"
SIMULATED = "These data are simulated."
NOTHING = "\u200b"  # stands in a field with no text, which an editor might otherwise drop
TWO_DECIMALS = {"nll", "aic", "delta_aic"}  # only their differences matter
_AS_TEXT = """x:str sdnum="1033;0;@" style='mso-number-format:"\\@"'"""


def plain(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return None if pd.isna(value) else value


def bare(text: str) -> str:
    """Without the differences in spacing that a word processor may make unasked."""
    return " ".join(xml_text(text).replace(NOTHING, "").split())


def quantity_name(text: str) -> str:
    """Words for a key such as `ssb`. Text that is already words is left alone."""
    return quantity(text)[0] if text.isidentifier() and text.islower() else text


def _decimals(size: float) -> int:
    return 0 if size >= 100 or not size else 2 - math.floor(math.log10(size))


def _digits(value: float, decimals: int) -> str:
    if decimals > 6 or abs(value) >= 1e12:
        return f"{value:.2e}" if value else "0"
    return f"{value:z,.{decimals}f}"


def rounded(values: Sequence[Any], name: str = "") -> list[str]:
    """A column to three figures at its typical size, or each value so if the sizes vary widely."""
    values = [plain(value) for value in values]
    sizes = np.abs([one for one in values if isinstance(one, float) and math.isfinite(one) and one])
    typical = float(np.median(sizes)) if len(sizes) else 0.0
    if 0 < len(sizes) <= 12:  # in a short column, the smaller ones get their three figures too
        typical = float(sizes[sizes >= typical / 10].min())
    shared = 2 if name in TWO_DECIMALS else _decimals(typical)
    while shared and shared < 7 and name not in TWO_DECIMALS:
        if not np.allclose(sizes, sizes.round(shared - 1), rtol=1e-12, atol=0):
            break
        shared -= 1  # no trailing zeros in a whole column

    def text(value: Any) -> str:
        if not isinstance(value, int | float | np.integer):
            return "" if value is None else str(value)
        if name in LABEL_COLUMNS:
            return exact_text(float(value))
        if not isinstance(value, float) or not math.isfinite(value):
            return f"{value:,}"
        is_odd = value and not min(typical, 10 ** (1 - shared)) <= abs(value) < typical * 300
        if (
            is_odd
            and name not in TWO_DECIMALS
            and (abs(value) > typical or value != round(value, shared))
        ):
            own = _decimals(abs(value))
            return _digits(value, next((n for n in range(own) if value == round(value, n)), own))
        return _digits(value, shared)

    return [text(value) for value in values]


def input_listing(table: Table) -> Listing:
    frame = pd.DataFrame(table.values, columns=table.headings)
    frame.insert(0, "year", table.years)
    return Listing(frame, [table.year_title, *table.column_titles])


def figure_data(figure: Figure) -> Listing:
    """Every point that is drawn, one to a row."""
    columns = ["panel", "series", "x_axis", "x", "y_axis", "y", "low", "high", "value", "censored"]

    def parts() -> Iterator[pd.DataFrame]:
        for panel in figure.panels:
            for layer in panel.layers:
                own: dict[str, Any]
                if isinstance(layer, Guide):
                    own = {"series": layer.label, "x" if layer.vertical else "y": [layer.value]}
                elif isinstance(layer, Bubbles):
                    own = {"series": layer.key_label, "x": layer.x, "y": layer.y}
                    own |= {"value": layer.value, "censored": layer.censored}
                else:
                    name = layer.label or (layer.name if isinstance(layer, Line) else "")
                    own = {"series": name, "x": layer.x, "y": layer.y}
                    own |= {} if layer.low is None else {"low": layer.low, "high": layer.high}
                part = pd.DataFrame(own | {"panel": panel.title})
                for side, axis in (("x", panel.x), ("y", panel.y)):
                    part[f"{side}_axis"] = axis.label
                    if axis.names and side in part:
                        part[side] = [
                            axis.names.get(round(at), at) if at == at else at for at in part[side]
                        ]
                yield part

    frame = pd.concat(parts(), ignore_index=True)
    present = [column for column in columns if column in frame]
    return Listing(frame[present], present)


def _rows(listing: Listing) -> list[list[Any]]:
    return [list(map(plain, row)) for row in listing.frame.to_numpy(dtype=object).tolist()]


def _inert(text: str) -> str:
    """So that a spreadsheet does not take the text for a formula."""
    is_figure = not text.strip("+-0123456789.,() ")
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") and not is_figure else text


def save_csv(listing: Listing, path: Path, caution: str = "") -> None:
    """With every digit. A caution fills a column, where it survives sorting and scripts."""
    text = io.StringIO()
    rows = [[*listing.headings, *["caution"] * bool(caution)]]
    rows += [row + [caution] * bool(caution) for row in _rows(listing)]
    csv.writer(text).writerows(
        [
            exact_text(one)
            if isinstance(one, float)
            else _inert(one)
            if isinstance(one, str)
            else one
            for one in row
        ]
        for row in rows
    )
    with replacing(path) as file:
        # Excel needs the mark to read UTF-8.
        file.write(xml_text(text.getvalue()).encode("utf-8-sig"))


def save_sheet(listing: Listing, path: Path, title: str, caution: str = "") -> None:
    from halibut_engine.formats.exporting.excel import ALARM, QUIET, TITLE, Book, number_format

    book, rows = Book(), _rows(listing)
    page = book.page(title)
    page.line(title, font=TITLE)
    for text, font in ((listing.caption, QUIET), (caution, ALARM)):
        if text:
            page.line(text, font=font)
    page.line()
    formats, widths = [], []
    for name, values in listing.frame.items():
        is_number = values.dtype.kind in "fi" and name not in LABEL_COLUMNS
        formats.append(number_format(values.astype(float)) if is_number else "")
        texts = [len(one) for one in values if isinstance(one, str)]
        widths.append(min(60, max(12, max(texts, default=0) + 4)))
    page.widths(widths)
    page.headings(listing.headings)
    for row in rows:
        page.line(*row, formats=formats)
    book.save(path)


def to_html(
    rows: Sequence[Sequence[Any]],
    decimal: str,
    headed: bool,
    caution: str = "",
    exact: bool = False,
) -> str:
    """Word shows the rounded text; Excel and LibreOffice take every digit from the attributes."""
    body = rows[headed:]
    texts = zip(*(rounded(column) for column in zip(*body, strict=True)), strict=True)

    def cell(value: Any, text: str) -> str:
        if isinstance(value, int | float) and math.isfinite(value):
            digits = exact_text(value)
            text = (digits if exact else text).replace(",", "").replace(".", decimal)
            whole = f'x:num="{digits}" sdval="{digits}" sdnum="1033;"'
            return f'<td align="right" {whole}>{text}</td>'
        if isinstance(value, str) and _inert(value) != value:
            return f"<td {_AS_TEXT}>{html.escape(text)}</td>"
        side = "right" if FIGURE.match(text) else "left"
        return f'<td align="{side}">{html.escape(text)}</td>'

    lines = [
        "".join(f"<th>{html.escape(_inert(str(one)))}</th>" for one in row) for row in rows[:headed]
    ]
    lines += ["".join(map(cell, row, text)) for row, text in zip(body, texts, strict=True)]
    return (
        '<html xmlns:x="urn:schemas-microsoft-com:office:excel"><head><meta charset="utf-8"></head>'
        '<body><table border="1" cellspacing="0" cellpadding="3" style="border-collapse:collapse">'
        + "".join(f"<tr>{line}</tr>" for line in lines)
        + "</table>"
        + (f"<p>{html.escape(_inert(caution))}</p>" if caution else "")
        + "</body></html>"
    )
