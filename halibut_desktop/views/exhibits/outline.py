"""A page's outline. Only the section that is being read is open, and likewise its families."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from halibut_desktop.figures.description import INK
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.exhibits.card_list import Slot
from halibut_desktop.views.exhibits.listing_model import Index

_SECTION, _FAMILY, _CARD = range(3)


class _Row(NamedTuple):
    kind: int
    slot: Slot  # that it leads to
    family: str = ""  # the start that its title shares with its neighbours', as in "Bubbles: "


def _rows(slots: Sequence[Slot]) -> Iterator[_Row]:
    def family(slot: Slot) -> str:
        return "".join(slot.exhibit.title.partition(": ")[:2])

    for _, in_section in groupby(slots, lambda one: one.section):
        own = list(in_section)
        yield _Row(_SECTION, own[0])
        for name, alike in groupby(own, family):
            members = list(alike)
            if 2 < len(members) < len(own):
                yield _Row(_FAMILY, members[0], name)
                yield from (_Row(_CARD, one, name) for one in members)
            else:
                yield from (_Row(_CARD, one) for one in members)


def _text(row: _Row) -> str:
    exhibit = row.slot.exhibit
    if row.kind == _SECTION:
        return row.slot.section
    if row.kind == _FAMILY:
        return "Tables" if exhibit.is_table else row.family.removesuffix(": ")
    if row.family:
        text = exhibit.heading.removeprefix(row.family)
        return text if exhibit.changes.get("title") else text[:1].upper() + text[1:]
    return exhibit.heading + " (table)" * (exhibit.is_table and row.slot.section != "Tables")


class _Indented(QStyledItemDelegate):
    """Rows are set in by their depth, and a long title takes a second line."""

    def __init__(self, view: QListWidget) -> None:
        super().__init__(view)
        self._view = view

    def _indent(self, index: Index) -> int:
        return 9 + 9 * int(index.data(Qt.ItemDataRole.UserRole))

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        metrics, room = (
            self._view.fontMetrics(),
            self._view.viewport().width() - self._indent(index),
        )
        is_long = metrics.horizontalAdvance(index.data()) > room - 2 and " " in index.data()
        return QSize(1, (1 + is_long) * metrics.lineSpacing() + 7)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        box, state, text = option.rect, option.state, index.data()
        is_current, font = bool(state & QStyle.StateFlag.State_Selected), self._view.font()
        painter.save()
        if is_current and self._view.hasFocus():
            painter.fillRect(box, theme.colour(theme.accent().name(), 30))
        bar = theme.accent() if is_current else theme.border()
        painter.fillRect(box.left(), box.top(), 2, box.height(), bar)
        font.setBold(index.data(Qt.ItemDataRole.UserRole) == 0)
        is_dark = font.bold() or state & QStyle.StateFlag.State_MouseOver
        painter.setFont(font)
        painter.setPen(bar if is_current else theme.colour(INK) if is_dark else theme.quiet())
        box, metrics = box.adjusted(self._indent(index), 3, 0, 0), painter.fontMetrics()
        words, cut = text.split(" "), 1
        while metrics.horizontalAdvance(
            " ".join(words[: cut + 1])
        ) <= box.width() - 2 and cut < len(words):
            cut += 1
        is_tall = box.height() > 2 * metrics.lineSpacing()
        for line in [" ".join(words[:cut]), " ".join(words[cut:])] if is_tall else [text]:
            painter.drawText(
                box, metrics.elidedText(line, Qt.TextElideMode.ElideMiddle, box.width())
            )
            box = box.adjusted(0, metrics.lineSpacing(), 0, 0)
        painter.restore()


class Outline(QWidget):
    chosen = Signal(object, bool)  # a card's slot, and whether its section was asked for

    def __init__(self) -> None:
        super().__init__()
        self._rows: list[_Row] = []
        self._followed: Slot | None = None
        self.list = widgets.outline_list()
        self.list.setAccessibleName("On this page")
        self.list.setItemDelegate(_Indented(self.list))
        self.list.viewport().installEventFilter(self)
        self.list.currentRowChanged.connect(self._jump)
        self.list.itemClicked.connect(lambda: self._jump(self.list.currentRow()))
        title = widgets.label("On this page", size=0.92, quiet=True)
        title.setContentsMargins(9, 0, 0, 0)
        self.setLayout(widgets.column(title, (self.list, 1), spacing=4))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:  # which titles need two lines depends on the width
            self.list.scheduleDelayedItemsLayout()
        return False

    def offer(self, slots: Sequence[Slot]) -> None:
        self._rows = list(_rows(slots))
        with QSignalBlocker(self.list):
            self.list.clear()
            for row in self._rows:
                depth = 0 if row.kind == _SECTION else 1 + (row.kind == _CARD and bool(row.family))
                QListWidgetItem(self.list).setData(Qt.ItemDataRole.UserRole, depth)
        self.name_rows()

    def name_rows(self) -> None:
        for at, row in enumerate(self._rows):
            if (item := self.list.item(at)).text() != (text := _text(row)):
                item.setText(text)
                item.setToolTip(widgets.tip(text))

    def follow(self, slot: Slot | None) -> None:
        at = next((at for at, row in enumerate(self._rows) if row[:2] == (_CARD, slot)), None)
        if slot is not self._followed and at is not None:
            self._open(self._rows[at])
            with QSignalBlocker(self.list):
                self.list.setCurrentRow(at)

    def _jump(self, at: int) -> None:
        if at >= 0:
            row = self._rows[at]
            self._open(next(one for one in self._rows if one[:2] == (_CARD, row.slot)))
            self.chosen.emit(row.slot, row.kind == _SECTION)

    def _open(self, current: _Row) -> None:
        self._followed = current.slot
        for at, row in enumerate(self._rows):
            is_open = row.slot.section == current.slot.section
            if row.kind == _CARD and row.family:
                is_open &= row.family == current.family
            self.list.setRowHidden(at, row.kind != _SECTION and not is_open)
