"""A user's Word template, which Word, LibreOffice and Google Docs each write in their own way."""

import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import OxmlElement

from halibut_engine.basics.errors import InputError
from halibut_engine.formats.files import read_bytes, refuse_huge_archive

_FAULTS = (
    AttributeError,
    EOFError,
    KeyError,
    SyntaxError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)


def open_template(path: Path) -> Any:
    content = io.BytesIO(read_bytes(path))
    try:
        refuse_huge_archive(zipfile.ZipFile(content), path.name)
        document = docx.Document(content)
        body = document.element.body
        if body.sectPr is None:  # the last pages' layout, which the paper takes
            body.append(OxmlElement("w:sectPr"))
    except _FAULTS:
        raise InputError(
            f"{path.name} cannot be the template. Save it as a Word document (.docx)."
        ) from None
    # Google Docs writes fractions where the standard, and python-docx, want whole numbers.
    for element in document.element.xpath("//w:sectPr/*"):
        for key, value in element.items():
            if re.fullmatch(r"-?\d*\.\d+([eE]-?\d)?", value):
                element.set(key, str(round(float(value))))
    return document


def find_style(document: Any, name: str) -> Any | None:
    """The paragraph style that stands for `name`, whatever the case of its name or its language."""
    styles = [style for style in document.styles if style.type == WD_STYLE_TYPE.PARAGRAPH]
    found = [style for style in styles if _plain(style.name) == _plain(name)]
    found += [style for style in styles if _plain(style.style_id) == _plain(name)]
    found += [style for style in styles if name == "Normal" and style.element.default]
    return next(iter(found), None)


def add_style(document: Any, name: str, builtin: bool) -> Any:
    """A paragraph style whose name and id no style of another kind has."""
    taken = {_plain(text) for style in document.styles for text in (style.name, style.style_id)}
    while _plain(name) in taken:
        name += " Paragraph"
    return document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin)


def _plain(name: str | None) -> str:
    return (name or "").replace(" ", "").lower()
