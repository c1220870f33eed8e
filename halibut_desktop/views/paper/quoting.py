"""What a card can send to the paper: itself, or one of its numbers."""

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtCore import QMimeData
from PySide6.QtWidgets import QApplication

from halibut_desktop.export.paper import numbers, plan
from halibut_desktop.export.paper.sources import Sources
from halibut_desktop.views.common import messages
from halibut_desktop.views.common.host import Host
from halibut_engine import InputError
from halibut_engine.project.figure_changes import Card
from halibut_engine.project.outline import typed

if TYPE_CHECKING:
    from halibut_desktop.export.paper.tags import Tagged

NUMBER_FORMAT = "application/x-halibut-number"  # as the outline's own text takes it
_RTF = "text/rtf"
_WINDOWS_RTF = 'application/x-qt-windows-mime;value="Rich Text Format"'


def add_to_paper(window: Host, card: Card) -> None:
    document = window.document
    assert document is not None
    project = document.project
    outline, section = plan.with_card(project, card)
    if outline == project.paper:
        window.say(f"It is in the paper already, under {section}.")
    else:
        document.edit("add to the paper", replace(project, paper=outline))
        window.say(f"Added to the paper, under {section}. The page Paper can move it.")


def _rtf(text: str, code: str) -> bytes:
    def escaped(character: str) -> str:
        is_plain = character.isascii() and character not in "\\{}"
        return character if is_plain else rf"\u{(ord(character) + 32768) % 65536 - 32768}?"

    shown = "".join(map(escaped, text))
    return (r"{\rtf1\ansi{\field{\*\fldinst{ " + code + r" }}{\fldrslt{" + shown + "}}}}").encode()


def _copy(window: Host, make: Callable[[Sources], "Tagged"], as_typed: str = "") -> None:
    assert window.document is not None
    try:
        number = make(Sources(window.document.project))
    except InputError as error:
        messages.tell(window, str(error))
        return
    data = QMimeData()
    data.setText(number.text)
    data.setData(_WINDOWS_RTF if sys.platform == "win32" else _RTF, _rtf(number.text, number.code))
    if as_typed:
        data.setData(NUMBER_FORMAT, as_typed.encode())
    QApplication.clipboard().setMimeData(data)
    window.say(f"Copied {number.text} as a field. Paste it into the paper, and Refresh updates it.")


def copy_number(window: Host, run: str, key: str) -> None:
    _copy(
        window,
        lambda sources: sources.number_field(Card.of_runs(run, key)),
        typed(run, key),
    )


def copy_cell(window: Host, card: Card, row: int, column: int) -> None:
    def make(sources: Sources) -> "Tagged":
        labels, heading = numbers.cell_address(sources.listing(card), row, column)
        return sources.number_field(card, row=labels, column=heading)

    _copy(window, make)
