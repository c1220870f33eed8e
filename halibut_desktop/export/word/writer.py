"""Writing a Word document: styles, numbered captions, tables that fit, and a table of contents."""

import io
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import docx
from docx.enum.text import WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import qn
from docx.shared import Length, Mm, Pt, RGBColor
from docx.text.font import Font

from halibut_desktop.export.drawing import POINTS_PER_MM
from halibut_desktop.export.options import STYLE_LIMITS, FigureStyle
from halibut_desktop.export.word import fields, grids
from halibut_desktop.export.word.fields import NAMESPACE, RED
from halibut_desktop.export.word.package import text_mark
from halibut_desktop.export.word.paging import LEADING, Line, Pager, line_count
from halibut_desktop.export.word.template import add_style, find_style, open_template
from halibut_desktop.figures.description import Listing
from halibut_engine.formats.exporting.xml_text import xml_text
from halibut_engine.formats.files import replacing
from halibut_engine.version import PROGRAM

_NAVY, _BLACK = RGBColor(0x1F, 0x4E, 0x6B), RGBColor(0, 0, 0)
_CELL, _WARNING = "Halibut Table", "Halibut Warning"
_ABOVE_FIGURE, _BELOW_FIGURE, _ABOVE_TABLE = 12, 3, 12  # points
_UNBROKEN = 0.3  # of a page: a table up to this height is not split
# Size, bold, colour, space before and after. A template's own styles of these names win.
_STYLES = {
    "Normal": (10, False, None, 0, 6),
    "Title": (18, True, _NAVY, 0, 10),
    "Subtitle": (12, False, _BLACK, 0, 8),
    "Heading 1": (15, True, _NAVY, 16, 6),
    "Heading 2": (12, True, _NAVY, 12, 4),
    "TOC Heading": (12, True, _NAVY, 12, 4),
    "toc 1": (10, False, None, 0, 2),
    "toc 2": (10, False, None, 0, 2),
    "Caption": (9, False, _BLACK, 8, 6),
    _CELL: (8, False, None, 0.5, 0.5),
    _WARNING: (10, True, RED, 0, 6),
}
_COMPACT = _STYLES | {
    "Normal": (9, False, None, 0, 4),
    "Title": (15, True, _NAVY, 0, 6),
    "Heading 2": (11, True, _NAVY, 7, 2),
    "Caption": (8, False, _BLACK, 8, 3),
    _CELL: (8, False, None, 0.25, 0.25),
    _WARNING: (9, True, RED, 0, 4),
}


class Span(NamedTuple):
    """Some of a paragraph's text. With a code, it is a field."""

    text: str
    code: str = ""
    is_alarm: bool = False
    is_bold: bool = False
    is_detail: bool = False  # of a caption, which its continuations do not repeat


Text = str | Sequence[Span]


def _spans(text: Text, alarm: str = "") -> list[Span]:
    own = [Span(text)] if isinstance(text, str) else list(text)
    return own + [Span(f" {alarm}", is_alarm=True)] * bool(alarm)


def _inherited(style: Any, read: Callable[[Any], Any], usual: Any) -> Any:
    for _ in range(10):  # a damaged template's styles may be based on each other
        if style is not None and (value := read(style)) is not None:
            return value
        style = style and style.base_style
    return usual


class Writer:
    """Adds to the end of a template, or of a blank A4 document."""

    def __init__(
        self, template: Path | None, title: str, footer: str, compact: bool = False
    ) -> None:
        self._looks, self._has_template = _COMPACT if compact else _STYLES, bool(template)
        document = self._document = open_template(template) if template else docx.Document()
        self._counts = {"Figure": 0, "Table": 0}
        self._styles: dict[str, Any] = {}
        self._page_texts: list[Any] = []  # in the table of contents
        self._heading_lines: list[int] = []  # of the headings that it lists
        section = document.sections[-1]
        if not (template and section.page_width and section.page_height):
            section.page_width, section.page_height = Mm(210), Mm(297)
        for side in ("left_margin", "right_margin", "top_margin", "bottom_margin"):
            if not template or getattr(section, side) is None:
                setattr(section, side, Mm(17 if compact else 20))
        # The room for text, in points.
        self.width = section.page_width.pt - section.left_margin.pt - section.right_margin.pt
        self.height = section.page_height.pt - section.top_margin.pt - section.bottom_margin.pt
        self.pager = Pager(self.height)
        for name in ("Normal", _CELL, _WARNING):
            self._style(name)
        if template:
            self._pass_template()
        else:
            line = section.footer.paragraphs[0]
            self._fill(line, [Span(f"{footer}  |  Page "), Span("1", "PAGE")])
            line.style.font.size, line.alignment, section.footer_distance = Pt(8), 1, Mm(10)
            for key, link in list(document.part.rels.items()):
                if link.reltype.endswith(
                    "stylesWithEffects"
                ):  # Word 2010's copy, without our styles
                    del document.part.rels[key]
            settings = document.settings.element
            for setting in settings.xpath("//w:compatSetting[@w:val='14']"):
                setting.set(qn("w:val"), "15")  # or Word opens it as an old document
            for zoom in settings.xpath("w:zoom"):  # the standard asks for it
                zoom.set(qn("w:percent"), "100")
        about = self.about = document.core_properties
        about.title, about.comments = xml_text(title)[:255], f"Written by {PROGRAM}"
        about.created = about.modified = datetime.now(UTC)
        about.author = about.author if template else PROGRAM
        self.paragraph(title, "Title")

    def _pass_template(self) -> None:
        for paragraph in self._document.paragraphs:
            self._measure(paragraph)
            if paragraph._p.xpath(".//w:br[@w:type='page'] | w:pPr/w:sectPr"):
                self.pager.add(Line(max(0, self.pager.room - 0.01)))
        for table in self._document.tables:
            for _ in table.rows:
                self.pager.add(Line(14))

    def _style(self, name: str) -> Any:
        """The template's own style, or else ours."""
        if name in self._styles:
            return self._styles[name]
        own = find_style(self._document, name)
        style = own or add_style(self._document, name, builtin=not name.startswith("Halibut"))
        self._styles[name] = style
        if own and self._has_template:
            return style
        size, bold, colour, before, after = self._looks[name]
        for dropped in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
            dropped.getparent().remove(dropped)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.bold, font.color.rgb = "Arial", Pt(size), bold, colour
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.0
        spacing.keep_with_next, spacing.widow_control = "Heading" in name, True
        if name.startswith("toc"):
            spacing.left_indent = Pt(14 * (int(name[-1]) - 1))
            spacing.tab_stops.add_tab_stop(
                Pt(self.width), WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS
            )
        if name.startswith("Heading") and not own:
            level = f'<w:outlineLvl {NAMESPACE} w:val="{int(name[-1]) - 1}"/>'
            style.element.get_or_add_pPr().append(parse_xml(level))
        return style

    def _metrics(self, style: Any) -> tuple[float, float, float, float]:
        """The font's size, a line's height, and the space before and after."""
        size = _inherited(style, lambda one: one.font.size, Pt(11)).pt
        spacing = _inherited(style, lambda one: one.paragraph_format.line_spacing, 1.0)
        before = _inherited(style, lambda one: one.paragraph_format.space_before, Pt(0))
        after = _inherited(style, lambda one: one.paragraph_format.space_after, Pt(8))
        height = spacing.pt if isinstance(spacing, Length) else spacing * size * LEADING
        return size, height, before.pt, after.pt

    def _measure(self, paragraph: Any) -> None:
        style, own = paragraph.style, paragraph.paragraph_format
        size, height, before, after = self._metrics(style)
        bold = _inherited(style, lambda one: one.font.bold, False) or any(
            len(run.text) > 60 and run.bold for run in paragraph.runs
        )
        keep = own.keep_with_next or _inherited(
            style, lambda one: one.paragraph_format.keep_with_next, False
        )
        lines = line_count(paragraph.text, size, self.width, bold)
        before = before if own.space_before is None else own.space_before.pt
        self.pager.paragraph(lines, height, before, after, keep, bool(own.keep_together))

    def _fill(self, paragraph: Any, text: Text) -> Any:
        for span in _spans(text):
            if span.code:
                runs = fields.field_runs(span.code, span.text)
                paragraph._p.extend(runs)
            else:
                runs = [paragraph.add_run(xml_text(span.text))._r]
            for run in runs if span.is_bold else ():
                Font(run).bold = True
            fields.set_alarm(runs if span.is_alarm else (), True)
        return paragraph

    def _add(self, text: Text, style: str) -> Any:
        return self._fill(self._document.add_paragraph("", self._style(style)), text)

    def at_full_width(self, style: FigureStyle) -> FigureStyle:
        _, _, least, most = STYLE_LIMITS["width_mm"]
        return replace(style, width_mm=min(max(self.width / POINTS_PER_MM, least), most))

    def paragraph(self, text: Text, style: str = "Normal", bold: bool = False) -> None:
        made = self._add([one._replace(is_bold=bold) for one in _spans(text)], style)
        before = made._p.getprevious()
        if before is not None and before.tag == qn("w:tbl") and "Heading" not in style:
            made.paragraph_format.space_before = Pt(10)
        self._measure(made)

    def warning(self, text: str) -> None:
        self.paragraph(text, _WARNING)

    def contents(self, headings: Sequence[tuple[str, int]]) -> None:
        """Of the headings, with their levels, that will follow. It is filled when opened."""
        self.paragraph("Contents", "TOC Heading")
        opening = fields.mark_xml("begin"), fields.code_xml(r'TOC \o "1-2" \h \z \u')
        for number, (text, level) in enumerate(headings):
            name = _bookmark(number)
            made = self._add([Span(f"{text}\t"), Span("1", rf"PAGEREF {name} \h")], f"toc {level}")
            self._measure(made)
            self._page_texts.append(made._p.xpath(".//w:t")[-1])
            link = OxmlElement("w:hyperlink", {qn("w:anchor"): name, qn("w:history"): "1"})
            link.extend(made._p.r_lst)
            before = [*opening, fields.mark_xml("separate")] * (number == 0)
            after = [fields.mark_xml("end")] * (number == len(headings) - 1)
            runs = [parse_xml(f"<w:r {NAMESPACE}>{one}</w:r>") for one in (*before, *after)]
            made._p.extend([*runs[: len(before)], link, *runs[len(before) :]])

    def heading(self, text: str, level: int) -> None:
        made, number = self._add(text, f"Heading {level}"), len(self._heading_lines)
        made.paragraph_format.keep_with_next = True
        if number < len(self._page_texts):
            self._heading_lines.append(self.pager.count)
            key = {qn("w:id"): str(70_000 + number)}  # clear of a template's own
            made._p.insert(
                1, OxmlElement("w:bookmarkStart", key | {qn("w:name"): _bookmark(number)})
            )
            made._p.append(OxmlElement("w:bookmarkEnd", key))
        self._measure(made)

    def room_around_figure(self, caption: Text) -> float:
        """The height of its caption and of the gaps, in points."""
        size, height, _, _ = self._metrics(self._style("Caption"))
        text = "Figure 00, continued. " + "".join(one.text for one in _spans(caption))
        return _ABOVE_FIGURE + _BELOW_FIGURE + height * line_count(text, size, self.width)

    def _caption(self, kind: str, text: Sequence[Span], continued: bool, before: float) -> Any:
        self._counts[kind] += not continued
        code = rf"SEQ {kind} \c \* ARABIC" if continued else rf"SEQ {kind} \* ARABIC"
        number = Span(str(self._counts[kind]), code)
        label = Span(f"{kind} "), number, Span(", continued" * continued + ".")
        text = [one for one in text if not (continued and one.is_detail)]
        spans = [*(one._replace(is_bold=True) for one in label), Span(" "), *text]
        caption = self._add(spans, "Caption")
        spacing = caption.paragraph_format
        spacing.keep_together, spacing.keep_with_next = True, kind == "Table"
        spacing.space_before = Pt(before)
        self._measure(caption)
        return caption

    def figure(
        self,
        png: bytes,
        caption: Text,
        alarm: str = "",
        continued: bool = False,
        *,
        room: float = 0,
        description: str = "",
    ) -> None:
        """It is shrunk to `room`, if that is given, and in any case to a page."""
        spans, holder = _spans(caption, alarm), self._add("", _CELL)
        spacing = holder.paragraph_format
        spacing.keep_with_next, spacing.space_before = True, Pt(_ABOVE_FIGURE)
        picture = holder.add_run().add_picture(io.BytesIO(png))
        room = room or max(self.height / 2, self.height - self.room_around_figure(spans) - 8)
        scale = min(1, self.width / picture.width.pt, room / picture.height.pt)
        picture.width, picture.height = round(picture.width * scale), round(picture.height * scale)
        for side in ("distL", "distR"):  # or LibreOffice shifts it into the margin
            picture._inline.set(side, "0")
        description = description or "".join(one.text for one in spans)
        picture._inline.docPr.set("descr", xml_text(description))
        self.pager.add(Line(picture.height.pt, _ABOVE_FIGURE, True))
        self._caption("Figure", spans, continued, _BELOW_FIGURE)

    def table(
        self,
        listing: Listing,
        caption: Text,
        alarm: str = "",
        code: Callable[[grids.Grid, int, int], str] | None = None,
    ) -> None:
        """In parts, if it is too wide. `code` marks a part, given its number and their count."""
        parts, style = grids.grids(listing, self.width), self._style(_CELL)
        for number, grid in enumerate(parts):
            made = self._caption("Table", _spans(caption, alarm), number > 0, _ABOVE_TABLE)
            heights, rows = self._row_heights(grid), grid.rows
            is_short = sum(heights) <= _UNBROKEN * self.height
            keeps = [  # a long table leaves no stray rows
                at < len(rows) - 1
                and (is_short or len(row) < len(rows[0]) or not 2 < at < len(rows) - 3)
                for at, row in enumerate(rows)
            ]
            for at, (height, keep) in enumerate(zip(heights, keeps, strict=True)):
                self.pager.add(Line(height, 0, keep, heights[0] * (at > 0)))
            own = code(grid, number, len(parts)) if code else ""
            made._p.addnext(
                parse_xml(grids.table_xml(grid, self.width, style.style_id, keeps, own))
            )

    def _row_heights(self, grid: grids.Grid) -> list[float]:
        size, height, before, after = self._metrics(self._style(_CELL))
        sized = zip(grid.columns, grid.widths(self.width), strict=True)
        widths = [width - column.indent for column, width in sized]
        rule = 0.25 * grids.wraps(grid, self.width)

        def lines(row: list[str], is_bold: bool) -> int:
            sized = zip(row, widths if len(row) == len(widths) else [sum(widths)], strict=True)
            return max(
                line_count(text, size, width - 2 * grids.PADDING, is_bold)
                if re.search(r"\s", text)
                else 1
                for text, width in sized
            )

        return [
            before + after + height * lines(row, at == 0) + (rule if at else 1.5)
            for at, row in enumerate(grid.rows)
        ]

    def save(self, path: Path) -> None:
        spacing = self._document.add_paragraph().paragraph_format  # Word needs one after a table
        spacing.space_before, spacing.space_after, spacing.line_spacing = 0, 0, Pt(1)
        self.pager.add(Line(0))
        for text, line in zip(self._page_texts, self._heading_lines, strict=True):
            text.text = str(self.pager.pages[line])
        self.about.identifier = text_mark(self._document.element)
        with replacing(path) as file:
            self._document.save(file)


def _bookmark(number: int) -> str:
    return f"_Toc7000{number:05}"
