"""A table's columns, their widths, and its XML."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, groupby, pairwise
from xml.sax.saxutils import escape, quoteattr

from halibut_desktop.export.drawing import text_width
from halibut_desktop.export.tables import FIGURE, INTERVAL
from halibut_desktop.export.word.fields import NAMESPACE, field_xml
from halibut_desktop.figures.description import Listing
from halibut_engine.formats.exporting.performance import FAIL
from halibut_engine.formats.exporting.xml_text import xml_text

PADDING = 3.0  # points, at each side of a cell
FAILED_SHADE, SECTION_SHADE = "F8D0CA", "E8ECEF"
_INDENT = 6
_SIZE = 8  # of the text, in points
_RULE = 'w:val="single" w:sz="6" w:space="0" w:color="444444"'


class Column:
    """Its least width, with text wrapped, and its full width, in points."""

    def __init__(self, heading: str, texts: Sequence[str]) -> None:
        self.heading, self.texts = heading, texts
        self.indent = 0  # points, to keep words clear of the numbers before them
        self.is_figures = all(FIGURE.match(text) for text in texts if text)
        longest = sorted(set(texts), key=len)[-6:]
        full = max(text_width(text, text.startswith(FAIL)) for text in longest)
        words = sorted({word for text in texts for word in text.split()}, key=len)[-3:]
        body = full if self.is_figures else max([min(full, 9), *map(text_width, words)])
        head = max((text_width(word, True) for word in heading.split()), default=0)
        size = _SIZE * 1.03
        self.text_width = full * size + 2 * PADDING
        self.least = min(max(body, head), 24) * size + 2 * PADDING
        self.full = max(
            self.least, max(full, min(text_width(heading, True), 9)) * size + 4 * PADDING
        )


@dataclass(frozen=True)
class Grid:
    """A table, or one of the parts that a wide one is printed in."""

    columns: list[Column]
    sections: list[str]  # of each row

    @property
    def rows(self) -> list[list[str]]:
        """The headings come first, and the name of a section is a row of one cell."""
        rows = [[one.heading for one in self.columns]]
        for section, numbers in groupby(range(len(self.sections)), self.sections.__getitem__):
            rows += [[section]] * bool(section)
            rows += [[one.texts[at] for one in self.columns] for at in numbers]
        return rows

    def width(self, room: float) -> int:
        return round(sum(self.widths(room)))

    def widths(self, room: float) -> list[float]:
        least, full = sum(one.least for one in self.columns), sum(one.full for one in self.columns)
        share = max(0, min(1, (room - least) / (full - least))) if full > least else 0
        scale = min(1, room / least)
        return [scale * (one.least + share * (one.full - one.least)) for one in self.columns]


def grids(listing: Listing, room: float, count: int = 0) -> list[Grid]:
    """The columns, shared evenly among `count` tables, or else the fewest that fit.

    Each has the first column, and an interval stays with its estimate.
    """
    skipped = int(listing.section_column)
    rows = [list(map(xml_text, row)) for row in listing.frame.to_numpy().tolist()]
    texts = list(zip(*rows, strict=True))
    headings = map(xml_text, listing.headings)
    first, *others = [Column(*one) for one in zip(headings, texts, strict=True)][skipped:]
    groups: list[list[Column]] = []
    for at, column in enumerate(others, 1 + skipped):
        if listing.figures_from is not None and at >= listing.figures_from:
            column.is_figures |= max(map(len, column.texts)) < 12
        if groups and column.heading == INTERVAL:
            groups[-1].append(column)
        else:
            groups.append([column])
    for before, column in pairwise([first, *others]):
        if before.is_figures and not column.is_figures:
            column.indent = _INDENT
            column.least, column.full = column.least + _INDENT, column.full + _INDENT
    parts = [[first]]
    for tried in [count] * bool(count and groups) or range(1, len(groups) + 1):
        size = -(-len(groups) // tried)
        parts = [[first, *chain(*groups[at : at + size])] for at in range(0, len(groups), size)]
        if all(sum(one.least for one in part) <= room for part in parts):
            break
    return [Grid(part, [row[0] if skipped else "" for row in rows]) for part in parts]


def _side_xml(column: Column) -> str:
    indent = f'<w:ind w:left="{20 * column.indent}"/>' * bool(column.indent)
    return f'{indent}<w:jc w:val="{"right" if column.is_figures else "left"}"/>'


def shade_xml(colour: str) -> str:
    return f'<w:shd {NAMESPACE} w:val="clear" w:color="auto" w:fill="{colour}"/>'


def table_xml(grid: Grid, room: float, style: str, keeps: Sequence[bool], code: str = "") -> str:
    """Written whole, because python-docx takes seconds to fill a table cell by cell.

    `keeps` says which rows stay on a page with the next. The first heading is a field of this code.
    """
    columns, widths = grid.columns, grid.widths(room)
    twips = [int(20 * width) for width in widths]

    def cell(
        text: str, width: int, side: str, bold: bool, keep: bool, extra: str, code: str
    ) -> str:
        look = f"<w:rPr>{'<w:b/>' * bold}</w:rPr>"
        plain = f'<w:r>{look}<w:t xml:space="preserve">{escape(text)}</w:t></w:r>'
        return (
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{extra}</w:tcPr><w:p><w:pPr>'
            f"<w:pStyle w:val={quoteattr(style)}/>{'<w:keepNext/>' * keep}"
            f"{side}</w:pPr>"
            f"{''.join(field_xml(code, text, look)) if code else plain}</w:p></w:tc>"
        )

    under = f'<w:tcBorders><w:bottom {_RULE}/></w:tcBorders><w:vAlign w:val="bottom"/>'
    rows = []
    for number, (texts, keep) in enumerate(zip(grid.rows, keeps, strict=True)):
        cells = []
        if len(texts) < len(columns):
            span = f'<w:gridSpan w:val="{len(columns)}"/>{shade_xml(SECTION_SHADE)}'
            cells.append(cell(texts[0], sum(twips), "", True, keep, span, ""))
        for text, one, width in zip(texts, columns, twips, strict=True) if not cells else ():
            failed = text.startswith(FAIL)
            extra = shade_xml(FAILED_SHADE) * failed if number else under
            own = code * (number == len(cells) == 0)
            cells.append(cell(text, width, _side_xml(one), failed or not number, keep, extra, own))
        repeats = "<w:tblHeader/>" * (not number)
        rows.append(f"<w:tr><w:trPr><w:cantSplit/>{repeats}</w:trPr>{''.join(cells)}</w:tr>")
    margins = "".join(
        f'<w:{side} w:w="{PADDING * 20:.0f}" w:type="dxa"/>' for side in ("left", "right")
    )
    sizes = "".join(f'<w:gridCol w:w="{width}"/>' for width in twips)
    inside = '<w:insideH w:val="single" w:sz="2" w:space="0" w:color="BBBBBB"/>' * wraps(grid, room)
    return (
        f'<w:tbl {NAMESPACE}><w:tblPr><w:tblW w:w="{sum(twips)}" w:type="dxa"/><w:tblBorders>'
        f"<w:top {_RULE}/><w:bottom {_RULE}/>{inside}</w:tblBorders>"
        '<w:tblLayout w:type="fixed"/>'
        f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr><w:tblGrid>{sizes}</w:tblGrid>"
        f"{''.join(rows)}</w:tbl>"
    )


def wraps(grid: Grid, room: float) -> bool:
    """Where texts wrap, faint lines tell the rows apart."""
    sized = zip(grid.columns, grid.widths(room), strict=True)
    return any(one.text_width > width + 1 for one, width in sized)
