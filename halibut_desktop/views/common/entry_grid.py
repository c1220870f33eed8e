"""A grid of text whose cells are typed, pasted and deleted."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QModelIndex, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QTableWidget

Cells = Mapping[tuple[int, int], str]


class EntryGrid(QTableWidget):
    """Typing, pasting and deleting each ask for one change."""

    refused = Signal(str)

    def __init__(self, name: str, headings: Sequence[str]) -> None:
        super().__init__(0, len(headings))
        self.setAccessibleName(name)
        self.setHorizontalHeaderLabels(headings)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.itemChanged.connect(
            lambda item: self._enter({(item.row(), item.column()): item.text()})
        )

    def commit(self) -> None:
        if self.state() is QTableWidget.State.EditingState:
            self.setCurrentIndex(QModelIndex())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste(QGuiApplication.clipboard().text())
        elif event.matches(QKeySequence.StandardKey.Delete):
            self._enter({(one.row(), one.column()): "" for one in self.selectedIndexes()})
        else:
            super().keyPressEvent(event)

    def paste(self, text: str) -> None:
        top, left = max(self.currentRow(), 0), max(self.currentColumn(), 0)
        rows = [line.split("\t") for line in text.splitlines()]
        cells = {
            (top + down, left + across): one
            for down, row in enumerate(rows)
            for across, one in enumerate(row)
        }
        labels = {one.text() for one in map(self.verticalHeaderItem, range(self.rowCount())) if one}
        has_labels = len(rows) > 1 and all(row[1:] and row[0].strip() in labels for row in rows)
        if has_labels or any(
            row >= self.rowCount() or column >= self.columnCount() for row, column in cells
        ):
            self.refused.emit(
                "What you pasted does not fit here. Copy the values without their labels, and "
                "select the first cell that they belong in."
            )
        elif cells:
            self._enter(cells)

    def _enter(self, cells: Cells) -> None:
        raise NotImplementedError
