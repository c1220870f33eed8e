"""Writing a Word document: styles, numbered captions, tables that fit, and landscape pages."""

import io
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import chain, groupby
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import docx
from docx.enum.section import WD_ORIENT
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt, RGBColor

from halibut_desktop.export.drawing import POINTS_PER_MM, text_width
from halibut_desktop.export.options import STYLE_LIMITS, FigureStyle
from halibut_desktop.export.tables import FIGURE, INTERVAL
from halibut_desktop.export.template import add_style, find_style, open_template
from halibut_desktop.figures.description import Listing
from halibut_engine.formats.exporting.performance import FAIL
from halibut_engine.formats.exporting.xml_text import xml_text
from halibut_engine.formats.files import replacing
from halibut_engine.version import PROGRAM

_W = nsdecls("w")
_NAVY, _RED = RGBColor(0x1F, 0x4E, 0x6B), RGBColor(0xB0, 0, 0x20)
_PADDING = 3.0  # points, at each side of a cell
_PREFACE = 2.5  # its level among the headings
_CELL, _WARNING = "Halibut Table", "Halibut Warning"
# Size, bold, colour, space before and after. A template's own styles of these names win.
_STYLES = {
    "Normal": (10, False, None, 0, 6),
    "Title": (18, True, _NAVY, 0, 10),
    "Heading 1": (15, True, _NAVY, 16, 6),
    "Heading 2": (12, True, _NAVY, 12, 4),
    "Heading 3": (10, True, _NAVY, 8, 3),
    "Caption": (9, False, RGBColor(0, 0, 0), 8, 6),
    _CELL: (8, False, None, 0.5, 0.5),
    _WARNING: (10, True, _RED, 0, 6),
}
_COMPACT = _STYLES | {
    "Normal": (9, False, None, 0, 4),
    "Title": (15, True, _NAVY, 0, 6),
    "Heading 2": (11, True, _NAVY, 7, 2),
    "Caption": (8, False, RGBColor(0, 0, 0), 8, 3),
    _CELL: (8, False, None, 0.25, 0.25),
    _WARNING: (9, True, _RED, 0, 4),
}


def _field(paragraph: Any, code: str, shown: str) -> None:
    for part in (
        '<w:fldChar w:fldCharType="begin"/>',
        f'<w:instrText xml:space="preserve"> {code} </w:instrText>',
        '<w:fldChar w:fldCharType="separate"/>',
        f"<w:t>{shown}</w:t>",
        '<w:fldChar w:fldCharType="end"/>',
    ):
        paragraph._p.append(parse_xml(f"<w:r {_W}>{part}</w:r>"))


class Writer:
    """Adds to the end of a template, or of a blank A4 document. A compact one stays upright."""

    def __init__(
        self, template: Path | None, title: str, footer: str, compact: bool = False
    ) -> None:
        self._is_compact, self._looks = compact, _COMPACT if compact else _STYLES
        document = self._document = open_template(template) if template else docx.Document()
        self._counts = {"Figure": 0, "Table": 0}
        self._headings: list[tuple[str, float]] = []  # they wait to see which way the page lies
        self._is_turned = False
        section = document.sections[-1]
        if not (template and section.page_width and section.page_height):
            section.page_width, section.page_height = Mm(210), Mm(297)
        for side in ("left_margin", "right_margin", "top_margin", "bottom_margin"):
            if not template or getattr(section, side) is None:
                setattr(section, side, Mm(17 if compact else 20))
        self._styles = {name: self._style(name, keep=bool(template)) for name in _STYLES}
        if not template:
            line = section.footer.paragraphs[0]
            line.add_run(xml_text(f"{footer}  |  Page "))
            _field(line, "PAGE", "1")
            line.style.font.size, line.alignment, section.footer_distance = Pt(8), 1, Mm(10)
            for setting in document.settings.element.xpath("//w:compatSetting[@w:val='14']"):
                setting.set(docx.oxml.ns.qn("w:val"), "15")  # or Word opens it as an old document
        about = document.core_properties
        about.title, about.comments = xml_text(title)[:255], f"Written by {PROGRAM}"
        about.created = about.modified = datetime.now(UTC)
        about.author = about.author if template else PROGRAM
        # The room for text, in points.
        self.width = section.page_width.pt - section.left_margin.pt - section.right_margin.pt
        self.height = section.page_height.pt - section.top_margin.pt - section.bottom_margin.pt
        self._turned_width = self.width + max(0, section.page_height.pt - section.page_width.pt)
        self.paragraph(title, "Title")

    def _style(self, name: str, keep: bool) -> Any:
        """The document's own style if it is to be kept, or else ours."""
        style = find_style(self._document, name)
        if style is None:
            style = add_style(self._document, name, builtin=not name.startswith("Halibut"))
            if name.startswith("Heading"):
                level = f'<w:outlineLvl {_W} w:val="{int(name[-1]) - 1}"/>'
                style.element.get_or_add_pPr().append(parse_xml(level))
        elif keep:
            return style
        size, bold, colour, before, after = self._looks[name]
        for fonts in style.element.xpath("w:rPr/w:rFonts"):
            fonts.getparent().remove(fonts)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.bold, font.color.rgb = "Arial", Pt(size), bold, colour
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.0
        spacing.keep_with_next = name.startswith("Heading")
        return style

    def _add(self, text: str, style: str) -> Any:
        return self._document.add_paragraph(xml_text(text), self._styles[style])

    def heading(self, text: str, level: int) -> None:
        """It is dropped if nothing comes under it."""
        self._headings = [one for one in self._headings if one[1] < level] + [(text, level)]

    def preface(self, text: str) -> None:
        """A warning that stays with the heading above it."""
        self._headings.append((text, _PREFACE))

    def at_full_width(self, style: FigureStyle) -> FigureStyle:
        _, _, least, most = STYLE_LIMITS["width_mm"]
        return replace(style, width_mm=min(max(self.width / POINTS_PER_MM, least), most))

    def room_around_figure(self, caption: str) -> float:
        """The height of its caption and of the gaps, in points."""
        size = self._looks["Caption"][0]
        return 28 + 1.2 * size * (1 + (text_width(caption) + 8) * size // self.width)

    def _begin(self, turned: bool = False) -> None:
        if turned != self._is_turned:
            self._is_turned, section = turned, self._document.add_section()
            self._shrink(self._document.paragraphs[-1])
            section.different_first_page_header_footer = False
            for numbering in section._sectPr.xpath("w:pgNumType[@w:start]"):
                del numbering.attrib[docx.oxml.ns.qn("w:start")]
            section.page_width, section.page_height = section.page_height, section.page_width
            is_wide = section.page_width > section.page_height
            section.orientation = WD_ORIENT.LANDSCAPE if is_wide else WD_ORIENT.PORTRAIT
        for text, level in self._headings:
            style = _WARNING if level == _PREFACE else f"Heading {level}"
            self._add(text, style).paragraph_format.keep_with_next = True
        self._headings = []

    def _shrink(self, paragraph: Any) -> None:
        """So that an empty paragraph cannot spill onto a page of its own."""
        spacing = paragraph.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = 0, 0, Pt(1)

    def paragraph(self, text: str, style: str = "Normal", bold: bool = False) -> None:
        self._begin()
        made = self._add(text, style)
        if bold:
            made.runs[0].bold = True
        before = made._p.getprevious()
        if before is not None and before.tag.endswith("}tbl"):
            made.paragraph_format.space_before = Pt(10)

    def warning(self, text: str) -> None:
        self.paragraph(text, _WARNING)

    def _caption(self, kind: str, text: str, alarm: str, continued: bool) -> Any:
        self._counts[kind] += not continued
        caption = self._add(f"{kind} ", "Caption")
        repeat = r" \c" * continued
        _field(caption, rf"SEQ {kind}{repeat} \* ARABIC", str(self._counts[kind]))
        caption.add_run(", continued" * continued + ".")
        for run in caption.runs:
            run.bold = True
        caption.add_run(f" {xml_text(text)}")
        if alarm:
            run = caption.add_run(f" {xml_text(alarm)}")
            run.bold, run.font.color.rgb = True, _RED
        caption.paragraph_format.keep_together = True
        return caption

    def figure(self, png: bytes, caption: str, alarm: str = "", continued: bool = False) -> None:
        self._begin()
        holder = self._add("", _CELL)
        holder.paragraph_format.keep_with_next, holder.paragraph_format.space_before = True, Pt(14)
        picture = holder.add_run().add_picture(io.BytesIO(png))
        room = max(self.height / 2, self.height - self.room_around_figure(f"{caption} {alarm}"))
        scale = min(1, self.width / picture.width.pt, room / picture.height.pt)
        picture.width, picture.height = round(picture.width * scale), round(picture.height * scale)
        for side in ("distL", "distR"):  # or LibreOffice shifts it into the margin
            picture._inline.set(side, "0")
        picture._inline.docPr.set("descr", xml_text(caption))
        self._caption("Figure", caption, alarm, continued).paragraph_format.space_before = Pt(2)

    def table(self, listing: Listing, caption: str, alarm: str = "") -> None:
        """Upright if it fits, else on a landscape page, else in parts with its first column."""
        skipped = int(listing.section_column)
        headings, rows = list(listing.headings[skipped:]), listing.frame.to_numpy().tolist()
        sections = [row[0] if skipped else "" for row in rows]
        rows = [row[skipped:] for row in rows]
        columns = [_Column(*one) for one in zip(headings, zip(*rows, strict=True), strict=True)]
        if self._is_compact and listing.figures_from is not None:
            for column in columns[listing.figures_from :]:
                column.is_figures = True
        least = sum(column.least for column in columns)
        # A landscape page that is open takes a middling table too, which saves a page break.
        turned = least > self.width or (self._is_turned and not self._headings and len(rows) < 25)
        turned = turned and not self._is_compact
        room = self._turned_width if turned else self.width
        self._begin(turned)
        for number, part in enumerate(_parts(columns, room)):
            made = self._caption("Table", caption, alarm, number > 0)
            made.paragraph_format.keep_with_next = True
            made.paragraph_format.space_before = Pt(12)
            xml = _table_xml(
                [columns[at] for at in part], sections, room, self._styles[_CELL].style_id
            )
            made._p.addnext(parse_xml(xml))

    def save(self, path: Path) -> None:
        self._shrink(self._document.add_paragraph())  # Word needs one after a last table
        with replacing(path) as file:
            self._document.save(file)


class _Column:
    """Its least width, with text wrapped, and its full width, in points."""

    def __init__(self, heading: str, texts: Sequence[str]) -> None:
        self.heading, self.texts = heading, texts
        self.is_figures = all(FIGURE.match(text) for text in texts if text)
        longest = sorted(set(texts), key=len)[-6:]
        full = max(text_width(text, text.startswith(FAIL)) for text in longest)
        words = sorted({word for text in texts for word in text.split()}, key=len)[-3:]
        body = full if self.is_figures else max([min(full, 9), *map(text_width, words)])
        head = max((text_width(word, True) for word in heading.split()), default=0)
        size = _STYLES[_CELL][0] * 1.03
        self.text_width = full * size + 2 * _PADDING
        self.least = min(max(body, head), 24) * size + 2 * _PADDING
        self.full = max(
            self.least, max(full, min(text_width(heading, True), 9)) * size + 4 * _PADDING
        )


def _parts(columns: list[_Column], room: float) -> list[list[int]]:
    """Columns shared evenly among the fewest tables that fit. An interval keeps its estimate."""
    groups: list[list[int]] = []
    for at, column in enumerate(columns[1:], 1):
        if groups and column.heading == INTERVAL:
            groups[-1].append(at)
        else:
            groups.append([at])
    parts = [[0]]
    for count in range(1, len(groups) + 1):
        size = -(-len(groups) // count)
        parts = [[0, *chain(*groups[at : at + size])] for at in range(0, len(groups), size)]
        if all(sum(columns[at].least for at in part) <= room for part in parts):
            break
    return parts


def _table_xml(columns: list[_Column], sections: list[str], room: float, style: str) -> str:
    """Written whole, because python-docx takes seconds to fill a table cell by cell."""
    least, full = sum(one.least for one in columns), sum(one.full for one in columns)
    share = min(1, (room - least) / (full - least)) if full > least else 0
    widths = [one.least + max(0, share) * (one.full - one.least) for one in columns]
    twips = [int(20 * width * min(1, room / least)) for width in widths]
    rule = 'w:val="single" w:sz="6" w:space="0" w:color="444444"'

    def cell(text: str, width: int, *, right: bool, bold: bool, keep: bool, extra: str = "") -> str:
        return (
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{extra}</w:tcPr><w:p><w:pPr>'
            f"<w:pStyle w:val={quoteattr(style)}/>{'<w:keepNext/>' * keep}"
            f'<w:jc w:val="{"right" if right else "left"}"/></w:pPr><w:r><w:rPr>{"<w:b/>" * bold}'
            f'</w:rPr><w:t xml:space="preserve">{escape(xml_text(text))}</w:t></w:r></w:p></w:tc>'
        )

    def shade(colour: str) -> str:
        return f'<w:shd w:val="clear" w:color="auto" w:fill="{colour}"/>'

    def row(cells: str, is_heading: bool = False) -> str:
        return f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * is_heading}</w:trPr>{cells}</w:tr>"

    under = f'<w:tcBorders><w:bottom {rule}/></w:tcBorders><w:vAlign w:val="bottom"/>'
    sized = list(zip(columns, twips, strict=True))
    heads = (
        cell(one.heading, width, right=one.is_figures, bold=True, keep=True, extra=under)
        for one, width in sized
    )
    rows = [row("".join(heads), True)]
    for section, numbers in groupby(range(len(sections)), sections.__getitem__):
        if section:
            span = f'<w:gridSpan w:val="{len(columns)}"/>' * (len(columns) > 1) + shade("E8ECEF")
            rows.append(
                row(cell(section, sum(twips), right=False, bold=True, keep=True, extra=span))
            )
        for at in numbers:
            # A short table stays on one page, and a long one leaves no stray rows.
            keep = at < len(sections) - 1 and (
                len(sections) <= 25 or not 2 < at < len(sections) - 3
            )
            cells = []
            for one, width in sized:
                text = one.texts[at]
                failed = text.startswith(FAIL)
                extra = shade("F8D0CA") * failed
                cells.append(
                    cell(text, width, right=one.is_figures, bold=failed, keep=keep, extra=extra)
                )
            rows.append(row("".join(cells)))
    margins = "".join(
        f'<w:{side} w:w="{_PADDING * 20:.0f}" w:type="dxa"/>' for side in ("left", "right")
    )
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in twips)
    # Where texts wrap, faint lines tell the rows apart.
    wraps = any(one.text_width > width + 1 for one, width in zip(columns, widths, strict=True))
    inside = '<w:insideH w:val="single" w:sz="2" w:space="0" w:color="BBBBBB"/>' * wraps
    return (
        f'<w:tbl {_W}><w:tblPr><w:tblW w:w="{sum(twips)}" w:type="dxa"/><w:tblBorders>'
        f"<w:top {rule}/><w:bottom {rule}/>{inside}</w:tblBorders>"
        '<w:tblLayout w:type="fixed"/>'
        f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr><w:tblGrid>{grid}</w:tblGrid>"
        f"{''.join(rows)}</w:tbl>"
    )
