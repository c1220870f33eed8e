"""Word's fields and the text in them: writing, finding and changing them.

Word and LibreOffice both keep a field whose code they do not know, wherever it is moved or copied.
Text is read as if every tracked change had been accepted.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import Any
from xml.sax.saxutils import escape

from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import RGBColor
from docx.text.font import Font

from halibut_desktop.export.tables import NOTHING
from halibut_engine.formats.exporting.xml_text import xml_text

Element = Any
NAMESPACE = nsdecls("w")
RED = RGBColor(0xB0, 0, 0x20)
_TEXT, _MARK, _CODE = qn("w:t"), qn("w:fldChar"), qn("w:instrText")
_CHARACTERS = {qn("w:br"): "\n", qn("w:cr"): "\n", qn("w:tab"): "\t", qn("w:noBreakHyphen"): "-"}
_TOKEN = re.compile(r"\d[\d,.]*\d|\w+|.", re.DOTALL)


def _texts_xml(text: str) -> str:
    lines = xml_text(text).split("\n")
    return "<w:br/>".join(f'<w:t xml:space="preserve">{escape(one)}</w:t>' for one in lines)


def mark_xml(kind: str) -> str:
    return f'<w:fldChar w:fldCharType="{kind}"/>'


def code_xml(code: str) -> str:
    return f'<w:instrText xml:space="preserve"> {escape(code)} </w:instrText>'


def field_xml(code: str, text: str, look: str = "") -> list[str]:
    """Its five runs. `look` is their `w:rPr`."""
    opening = mark_xml("begin"), code_xml(code), mark_xml("separate")
    parts = *opening, _texts_xml(text or NOTHING), mark_xml("end")
    return [f"<w:r {NAMESPACE}>{look}{one}</w:r>" for one in parts]


def field_runs(code: str, text: str) -> list[Element]:
    return [parse_xml(one) for one in field_xml(code, text)]


def is_deleted(element: Element) -> bool:
    """By a tracked change."""
    return next(element.iterancestors(qn("w:del"), qn("w:moveFrom")), None) is not None


def _is_piece(element: Element) -> bool:
    is_layout = element.get(qn("w:type")) in ("page", "column")
    return element.getparent().tag == qn("w:r") and not is_layout and not is_deleted(element)


def pieces_in(element: Element) -> list[Element]:
    """The elements that hold its characters."""
    return [one for one in element.iter(_TEXT, *_CHARACTERS) if _is_piece(one)]


def text_of(pieces: Iterable[Element]) -> str:
    return "".join(_CHARACTERS.get(one.tag) or one.text or "" for one in pieces)


def set_text(pieces: Sequence[Element], text: str) -> None:
    """Words that stay keep their own formatting, and new ones take that of what they replace."""
    owners = [at for at, one in enumerate(pieces) for _ in text_of([one])] or [0]
    old, new = _TOKEN.findall(text_of(pieces)), _TOKEN.findall(text)
    shares = [""] * len(pieces)
    for change, start, _, first, last in SequenceMatcher(None, old, new, False).get_opcodes():
        at = len("".join(old[:start])) - (change == "insert" and start > 0)
        for step, character in enumerate("".join(new[first:last])):
            shares[owners[at + step * (change == "equal")]] += character
    for piece, share in zip(pieces, shares, strict=True):
        if piece.tag == _TEXT and "\n" not in share:
            piece.text = xml_text(share)
            piece.set(qn("xml:space"), "preserve")
        elif share != text_of([piece]):
            for new_piece in list(parse_xml(f"<w:r {NAMESPACE}>{_texts_xml(share)}</w:r>")):
                piece.addprevious(new_piece)
            piece.getparent().remove(piece)


def set_alarm(runs: Iterable[Element], is_on: bool) -> None:
    """Bold and red, or neither."""
    for run in runs:
        font = Font(run)
        font.bold, font.color.rgb = is_on or None, RED if is_on else None


@dataclass
class Field:
    begin: Element
    codes: list[Element] = field(default_factory=list)
    pieces: list[Element] = field(default_factory=list)
    shows: bool = False  # whether it has a place for its text

    @property
    def code(self) -> str:
        return "".join(one.text or "" for one in self.codes).strip()

    @property
    def text(self) -> str:
        return text_of(self.pieces)

    def set_code(self, code: str) -> None:
        for at, one in enumerate(self.codes):
            one.text = "" if at else f" {code} "
            one.set(qn("xml:space"), "preserve")


def fields_in(root: Element, start: str) -> Iterator[Field]:
    """Those whose code starts with this. Word cuts a field into runs wherever it likes."""
    for simple in list(root.iter(qn("w:fldSimple"))):
        if (code := simple.get(qn("w:instr"), "").strip()).startswith(start):
            *opening, _, end = field_runs(code, "")
            for element in (*opening, *simple, end):
                simple.addprevious(element)
            simple.getparent().remove(simple)
    opened: list[Field] = []
    for element in list(root.iter(_TEXT, _MARK, _CODE, *_CHARACTERS)):
        kind = element.get(qn("w:fldCharType"))
        if not (opened or kind == "begin") or not _is_piece(element):
            continue
        if kind == "begin":
            opened.append(Field(element))
        elif kind == "separate":
            opened[-1].shows = True
        elif kind == "end":
            if (closed := opened.pop()).code.startswith(start):
                yield closed
        elif element.tag == _CODE:
            opened[-1].codes.append(element)
        elif opened[-1].shows:
            for one in opened:
                one.pieces.append(element)


def make_field(paragraph: Element, start: int, end: int, code: str, text: str) -> list[Element]:
    """In place of these of a paragraph's characters, and in the first one's formatting."""
    passed, made = 0, list[Element]()
    for piece in pieces_in(paragraph):
        own, run = text_of([piece]), piece.getparent()
        first, last = start - passed, end - passed
        passed += len(own)
        if last <= 0 or first >= len(own):
            continue
        piece.set(qn("xml:space"), "preserve")
        if made:
            piece.text = own[last:]
            continue
        piece.text, rest = own[:first], OxmlElement("w:r")
        rest.add_t(own[last:])
        rest.extend(list(piece.itersiblings()))
        made = field_runs(code, text)
        for new in reversed([*made, rest]):
            if run.rPr is not None:
                new.insert(0, deepcopy(run.rPr))
            run.addnext(new)
    return made
