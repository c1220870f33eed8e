"""Giving a table in a Word file new contents, while it keeps the formatting that it has."""

from collections.abc import Hashable, Sequence
from copy import deepcopy
from difflib import SequenceMatcher

from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import qn
from docx.text.font import Font

from halibut_desktop.export.tables import NOTHING, bare
from halibut_desktop.export.word import fields
from halibut_desktop.export.word.fields import Element
from halibut_desktop.export.word.grids import FAILED_SHADE, SECTION_SHADE, Grid, shade_xml
from halibut_engine.formats.exporting.performance import FAIL

# What other parts of the document point to, so that it must outlive its cell.
_RANGES = [
    qn(f"w:{kind}{end}") for kind in ("commentRange", "bookmark") for end in ("Start", "End")
]
_NOTES = [qn(f"w:{kind}Reference") for kind in ("comment", "footnote", "endnote")]
_TRACKED = [qn(f"w:{name}") for name in ("ins", "del", "rPrChange", "pPrChange", "tcPrChange")]
_AFTER_SHADE = (
    *("w:noWrap", "w:tcMar", "w:textDirection", "w:tcFitText", "w:vAlign", "w:hideMark"),
    *("w:headers", "w:cellIns", "w:cellDel", "w:cellMerge", "w:tcPrChange"),
)


def _text(cell: Element) -> str:
    return bare(fields.text_of(fields.pieces_in(cell)))


def texts_of(table: Element) -> list[list[str]]:
    return [[_text(cell) for cell in row.tc_lst] for row in table.tr_lst]


def _sources(old: Sequence[Hashable], new: Sequence[Hashable]) -> list[int | None]:
    """For each new row or column, the old one that becomes it. The first stays the first."""
    found: list[int | None] = [0]
    for _, start, end, first, last in SequenceMatcher(None, old[1:], new[1:], False).get_opcodes():
        found += [at + 1 if at < end else None for at in range(start, start + last - first)]
    return found


def _blank_like(cell: Element) -> Element:
    new, paragraph, run = OxmlElement("w:tc"), OxmlElement("w:p"), OxmlElement("w:r")
    runs = [one.getparent() for one in fields.pieces_in(cell)]
    looks = cell.tcPr, cell.p_lst[0].pPr, runs[0].rPr if runs else None
    for element, look in zip((new, paragraph, run), looks, strict=True):
        element.extend([] if look is None else [deepcopy(look)])
    run.add_t("")
    paragraph.append(run)
    new.append(paragraph)
    for tracked in list(new.iter(*_TRACKED)):
        tracked.getparent().remove(tracked)
    if _text(cell).startswith(FAIL):
        _mark(new, False)
    return new


def _shade(cell: Element, colour: str) -> None:
    look = cell.get_or_add_tcPr()
    look.remove_all("w:shd")
    if colour:
        look.insert_element_before(parse_xml(shade_xml(colour)), *_AFTER_SHADE)


def _mark(cell: Element, has_failed: bool) -> None:
    _shade(cell, FAILED_SHADE * has_failed)
    for piece in fields.pieces_in(cell):
        Font(piece.getparent()).bold = has_failed or None


def _remove(element: Element, heir: Element) -> None:
    """Its comments, notes and bookmarks pass to the cell `heir`."""
    for one in list(element.iter(*_RANGES, *_NOTES)):
        if one.tag in _NOTES:
            run, look = OxmlElement("w:r"), one.getparent().rPr
            run.extend([one] if look is None else [deepcopy(look), one])
            one = run
        heir.p_lst[-1].append(one)
    element.getparent().remove(element)


def _set(cell: Element, text: str) -> None:
    if (old := _text(cell)) == bare(text):
        return
    if not fields.pieces_in(cell):
        cell.p_lst[0].add_r().add_t("")
    fields.set_text(fields.pieces_in(cell), text)
    if old.startswith(FAIL) != text.startswith(FAIL):
        _mark(cell, text.startswith(FAIL))


def _change_columns(table: Element, grid: Grid, room: float, widen: bool) -> None:
    old = texts_of(table)[0]
    sources = _sources(old, [bare(one) for one in grid.rows[0]])
    if sources == list(range(len(old))) and not widen:
        return
    twips = [int(20 * width) for width in grid.widths(room)]
    for row in table.tr_lst:
        cells = row.tc_lst
        if len(cells) < len(old):
            cells[0].grid_span, cells[0].width = len(twips), 635 * sum(twips)
            continue
        for at in set(range(len(old))) - set(sources):
            _remove(cells[at], cells[0])
        before = cells[0]
        for source, width in zip(sources, twips, strict=True):
            if source is None:
                before.addnext(_blank_like(cells[-1] if before is cells[0] else before))
            before = before.getnext() if source is None else cells[source]
            before.width = 635 * width  # in EMU
    sizes = table.tblGrid
    sizes[:] = [OxmlElement("w:gridCol", {qn("w:w"): str(width)}) for width in twips]
    for whole in table.xpath("w:tblPr/w:tblW[@w:type='dxa']"):
        whole.set(qn("w:w"), str(sum(twips)))


def _new_row(like: Element, is_section: bool) -> Element:
    row, cells = OxmlElement("w:tr"), like.tc_lst
    if like.trPr is not None:
        row.append(deepcopy(like.trPr))
        row.trPr.remove_all("w:ins", "w:del", "w:trPrChange")
    row.extend(map(_blank_like, cells[:1] if is_section else cells))
    if is_section and cells[1:]:
        row.tc_lst[0].grid_span = len(cells)
        _shade(row.tc_lst[0], SECTION_SHADE)
        Font(fields.pieces_in(row)[0].getparent()).bold = True
    return row


def _swap_borders(first: Element, second: Element) -> None:
    """LibreOffice saves a table's bottom rule as that of its last row's cells."""
    for pair in zip(first.tc_lst, second.tc_lst, strict=False):
        looks = [cell.get_or_add_tcPr() for cell in pair]
        borders = [look.find(qn("w:tcBorders")) for look in looks]
        for look in looks:
            look.remove_all("w:tcBorders")
        for look, own in zip(looks, reversed(borders), strict=True):
            if own is not None:
                look.insert_element_before(own, "w:shd", *_AFTER_SHADE)


def update_table(table: Element, grid: Grid, room: float, widen: bool = False) -> None:
    """Rows and columns are known by their first cells, so a year keeps its highlight or comment.

    The widths stay as they are, unless the columns change or `widen` asks for new ones.
    """
    _change_columns(table, grid, room, widen)
    old, wanted, texts = table.tr_lst, grid.rows, texts_of(table)
    keys = [[(len(row), bare(row[0])) for row in rows] for rows in (texts, wanted)]
    plain_rows = [row for row in old[1:] if len(row.tc_lst) == len(wanted[0])]
    like = plain_rows[len(plain_rows) // 2 - (len(plain_rows) == 2)]
    rows: list[Element] = []
    for source, row in zip(_sources(*keys), wanted, strict=True):
        if source is None or len(texts[source]) != len(row):
            rows.append(_new_row(like, len(row) < len(wanted[0])))
            rows[-2].addnext(rows[-1])
        else:
            rows.append(old[source])
    if rows[-1] is not old[-1]:
        _swap_borders(old[-1], rows[-1])
        for look in rows[-1].xpath("w:tc/w:p/w:pPr"):
            look.remove_all("w:keepNext")
    heir = rows[0]
    for row in old:
        if row in rows:
            heir = row
        else:
            _remove(row, heir.tc_lst[0])
    for row, own in zip(rows, wanted, strict=True):
        for at, (cell, text) in enumerate(zip(row.tc_lst, own, strict=True)):
            _set(cell, text or NOTHING * (row is rows[0] and at == 0))


def is_regular(table: Element, mark: fields.Field) -> bool:
    """Whether it still has the shape that `update_table` needs, with `mark` in its first cell."""
    first, *rest = [row.tc_lst for row in table.tr_lst]
    counts = {len(cells) for cells in rest}
    is_first = next(mark.begin.iterancestors(qn("w:tc"))) is first[0]
    return is_first and len(first) in counts and counts <= {1, len(first)}
