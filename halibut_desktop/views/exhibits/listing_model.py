"""A listing's rows as Qt shows them: sorted, filtered and in sections."""

import re
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QStyle, QStyledItemDelegate, QStyleOptionViewItem, QTableView, QWidget

from halibut_desktop.export.tables import TWO_DECIMALS, plain, quantity_name
from halibut_desktop.figures.description import Listing, shown
from halibut_desktop.views.common import theme, widgets
from halibut_engine.formats.exporting.headings import LABEL_COLUMNS
from halibut_engine.formats.exporting.performance import FAIL

Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_TEXT_ROLES, _TIP = {int(_Role.DisplayRole), int(_Role.AccessibleTextRole)}, int(_Role.ToolTipRole)


def _first_number(text: object) -> float:
    match = re.search(r"-?\d[\d,]*\.?\d*", str(text))
    return float(match[0].replace(",", "")) if match else np.nan


class ListingModel(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.listing = Listing(pd.DataFrame(), [])
        self.rows: list[list[Any]] = []
        self.sections: list[int] = []
        self.places: list[int] = []  # of the shown rows, in the listing
        self._looks: dict[tuple[int, int], tuple[str, bool, str]] = {}
        self._names: list[str] = []
        self._order: tuple[int, bool] = (-1, True)
        self._filter = ""
        self.heading_length = 18  # letters on a line

    def show(self, listing: Listing, words: str) -> None:
        self.beginResetModel()
        self.listing, self._filter, self._names = listing, words, list(listing.frame.columns)
        frame, (column, ascending) = listing.frame.reset_index(drop=True), self._order
        if 0 <= column < frame.shape[1]:
            key = (lambda texts: texts.map(_first_number)) if self.is_figure(column) else None
            frame = frame.sort_values(
                frame.columns[column], ascending=ascending, kind="stable", key=key
            )
        if words.strip() and len(frame):
            labels = [c for c in frame.columns if frame[c].dtype.kind == "O" or c in LABEL_COLUMNS]
            text = (
                frame[labels or self._names]
                .astype(str)
                .fillna("")
                .agg(" ".join, axis=1)
                .str.lower()
            )
            frame = frame[
                np.all(
                    [text.str.contains(word, regex=False) for word in words.lower().split()], axis=0
                )
            ]
        self._looks = {}
        self.places = frame.index.tolist()
        self.rows, self.sections = frame.to_numpy(dtype=object).tolist(), []
        if listing.section_column and column < 0:  # each section's name becomes a row of its own
            for at in range(len(self.rows) - 1, -1, -1):
                if at == 0 or self.rows[at][0] != self.rows[at - 1][0]:
                    self.rows.insert(at, ["", self.rows[at][0], *[None] * (frame.shape[1] - 2)])
            self.sections = [at for at, row in enumerate(self.rows) if not row[0]]
        self.endResetModel()

    def is_figure(self, column: int) -> bool:
        return self.listing.figures_from is not None and column >= self.listing.figures_from

    def for_copying(self, row: int, column: int) -> Any:
        """Written figures lose their commas, which another locale would read as decimal marks."""
        value = plain(self.rows[row][column])
        if self.is_figure(column) and isinstance(value, str):
            return value.replace(",", "").replace(".", widgets.decimal_mark())
        return value

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._order = column, order == Qt.SortOrder.AscendingOrder
        self.show(self.listing, self._filter)

    def rowCount(self, parent: Index = QModelIndex()) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = QModelIndex()) -> int:
        return len(self.listing.headings)

    def text(self, row: int, column: int) -> str:
        value = plain(self.rows[row][column])
        name = self._names[column]
        if isinstance(value, float) and name in TWO_DECIMALS:
            return f"{value:,.2f}"
        if name == "quantity" and value:
            return quantity_name(value)
        return "" if value is None else shown(value) if isinstance(value, float) else str(value)

    def look(self, row: int, column: int) -> tuple[str, bool, str]:
        """A cell's text, whether it is set to the right, and the colour that marks it."""
        if (row, column) not in self._looks:
            value = self.rows[row][column]
            is_text = isinstance(value, str)
            mark = theme.BAD if is_text and value.startswith(FAIL) else ""
            self._looks[row, column] = (
                self.text(row, column),
                self.is_figure(column) or not is_text,
                mark or theme.NEUTRAL * (row in self.sections),
            )
        return self._looks[row, column]

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        if role in _TEXT_ROLES:
            return self.look(index.row(), index.column())[0]
        if role == _TIP and isinstance(value := self.rows[index.row()][index.column()], str):
            return widgets.tip(self.listing.tip(value) or value * (len(value) > 50))
        return None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        if role != _TIP and role not in _TEXT_ROLES:
            return None
        if role == _Role.ToolTipRole and orientation == Qt.Orientation.Horizontal:
            return widgets.tip(self.listing.tip(self.listing.headings[section]))
        if role == _Role.DisplayRole and orientation == Qt.Orientation.Horizontal:
            return "\n".join(self.heading_lines(section))
        return None

    def heading_lines(self, column: int) -> list[str]:
        parts = self.listing.headings[column].replace(", ", ",\n").replace(" (", "\n(")
        return [
            line
            for part in parts.split("\n")
            for line in textwrap.wrap(part, self.heading_length, break_long_words=False)
        ]


class Cells(QStyledItemDelegate):
    """Qt's own would ask the model seven questions of each cell, which stalls a scrolling page."""

    _LEFT = int(Qt.AlignmentFlag.AlignVCenter)
    _RIGHT = int(Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight)
    _WRAP, _SELECTED = int(Qt.TextFlag.TextWordWrap), QStyle.StateFlag.State_Selected
    PADDING = 6

    def __init__(self, view: QTableView, model: ListingModel) -> None:
        super().__init__(view)
        self._model = model
        self.wraps = False

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        text, is_right, mark = self._model.look(index.row(), index.column())
        box = option.rect
        if option.state & self._SELECTED:
            painter.fillRect(box, theme.colour(theme.accent().name(), 60))
        if mark:
            painter.fillRect(box, theme.colour(mark, 50))
            painter.save()
            font = painter.font()
            font.setBold(True)
            painter.setFont(font)
        if text:
            box = box.adjusted(self.PADDING, 0, -self.PADDING, 0)
            if is_right or not self.wraps:  # a number must not be cut short without a sign
                text = painter.fontMetrics().elidedText(
                    text, Qt.TextElideMode.ElideRight, box.width()
                )
            flags = self._RIGHT if is_right else self._LEFT
            painter.drawText(box, flags | self._WRAP * self.wraps, text)
        if mark:
            painter.restore()
