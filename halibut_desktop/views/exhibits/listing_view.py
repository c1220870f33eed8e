"""A read-only result table that sorts, filters and copies."""

import re
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from PySide6.QtCore import QAbstractTableModel, QEvent, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QFont, QFontMetrics, QKeySequence, QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QLineEdit, QTableView, QWidget

from halibut_desktop.export.tables import TWO_DECIMALS, plain, quantity_name
from halibut_desktop.figures.description import Listing, shown
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.exhibits import exhibit_export
from halibut_engine.basics.wording import counted
from halibut_engine.formats.exporting.headings import LABEL_COLUMNS
from halibut_engine.formats.exporting.performance import FAIL

Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_MOST_ROWS, _ROWS_OF_LONG = 32, 14  # that a card shows: all of a short table, or some of a long one


def _first_number(text: str) -> float:
    match = re.search(r"-?\d[\d,]*\.?\d*", text)
    return float(match[0].replace(",", "")) if match else np.nan


class _Model(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.listing = Listing(pd.DataFrame(), [])
        self.rows: list[list[Any]] = []
        self.sections: list[int] = []
        self.places: list[int] = []  # of the shown rows, in the listing
        self._order: tuple[int, bool] = (-1, True)
        self._filter = ""

    def show(self, listing: Listing, words: str) -> None:
        self.beginResetModel()
        self.listing, self._filter = listing, words
        frame, (column, ascending) = listing.frame.reset_index(drop=True), self._order
        if 0 <= column < frame.shape[1]:
            key = (lambda texts: texts.map(_first_number)) if self.is_figure(column) else None
            frame = frame.sort_values(
                frame.columns[column], ascending=ascending, kind="stable", key=key
            )
        if words.strip() and len(frame):
            labels = [c for c in frame.columns if frame[c].dtype.kind == "O" or c in LABEL_COLUMNS]
            text = frame[labels].astype(str).fillna("").agg(" ".join, axis=1).str.lower()
            frame = frame[
                np.all(
                    [text.str.contains(word, regex=False) for word in words.lower().split()], axis=0
                )
            ]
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
        name = self.listing.frame.columns[column]
        if isinstance(value, float) and name in TWO_DECIMALS:
            return f"{value:,.2f}"
        if name == "quantity" and value:
            return quantity_name(value)
        return "" if value is None else shown(value) if isinstance(value, float) else str(value)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.DisplayRole:
            return self.text(index.row(), index.column())
        value = self.rows[index.row()][index.column()]
        if role == _Role.ToolTipRole and isinstance(value, str):
            return widgets.tip(self.listing.tip(value))
        failed = isinstance(value, str) and value.startswith(FAIL)
        if role == _Role.FontRole and (failed or index.row() in self.sections):
            font = QFont()
            font.setBold(True)
            return font
        if role == _Role.BackgroundRole and (failed or index.row() in self.sections):
            return theme.colour(theme.BAD if failed else theme.NEUTRAL, 50)
        if role == _Role.TextAlignmentRole and self.is_figure(index.column()):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == _Role.TextAlignmentRole and not isinstance(
            self.rows[index.row()][index.column()], str
        ):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        return None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        if role == _Role.ToolTipRole and orientation == Qt.Orientation.Horizontal:
            return widgets.tip(self.listing.tip(self.listing.headings[section]))
        if role == _Role.DisplayRole and orientation == Qt.Orientation.Horizontal:
            parts = self.listing.headings[section].replace(", ", ",\n").replace(" (", "\n(")
            return "\n".join(
                textwrap.fill(part, 18, break_long_words=False) for part in parts.split("\n")
            )
        return None


class _Table(QTableView):
    """On a scrolling page it leaves the wheel to the page, until it is clicked."""

    yields_wheel = was_clicked = False

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = event.angleDelta()
        if self.yields_wheel and not self.was_clicked and abs(turn.y()) >= abs(turn.x()):
            event.ignore()
        else:
            super().wheelEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self.was_clicked = False

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.was_clicked = True
        super().mousePressEvent(event)


class ListingView(QWidget):
    def __init__(self, fills: bool = True) -> None:
        """Unless it `fills` the room that it is given, it takes the height of its rows."""
        super().__init__()
        self._fills = fills
        self.caution = ""  # goes with whatever is copied or exported
        self.name = "Table"
        self.model = _Model(self)
        self.table = _Table(sortingEnabled=True, wordWrap=False)
        self.table.yields_wheel = not fills
        self.table.setTabKeyNavigation(False)
        self.table.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.table.setAlternatingRowColors(True)
        self.table.setModel(self.model)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        copy = widgets.action(self.table, "Copy", self.copy, QKeySequence.StandardKey.Copy)
        copy.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.model.modelReset.connect(self._span_sections)
        self.filter = QLineEdit(placeholderText="Filter rows", clearButtonEnabled=True)
        self.filter.textChanged.connect(lambda words: self.model.show(self.model.listing, words))
        self._caption = widgets.label(size=0.92, quiet=True)
        self._count = widgets.label(size=0.92, quiet=True, wrap=False)
        self._bar = widgets.holder(widgets.row((self.filter, 1), self._count, spacing=12))
        self.setLayout(widgets.column(self._bar, (self.table, 1), self._caption))

    def _fit(self) -> None:
        table, rows = self.table, len(self.model.listing.frame) + len(self.model.sections)
        is_long = rows > _MOST_ROWS
        self._bar.setVisible(is_long or bool(self.filter.text()))
        self._count.setText(
            counted(len(self.model.listing.frame), "row")
            + ". Click the table to scroll it." * (not self._fills)
        )
        if not self._fills:
            is_wide = table.horizontalHeader().length() > self.width() - 4 - 16 * is_long
            table.setFixedHeight(
                table.horizontalHeader().sizeHint().height()
                + (_ROWS_OF_LONG if is_long else rows) * table.verticalHeader().defaultSectionSize()
                + is_wide * table.horizontalScrollBar().sizeHint().height()
                + 2 * table.frameWidth()
            )

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def current_cell(self) -> tuple[int, int] | None:
        """Its row and column in the listing, however the rows are sorted or filtered."""
        index = self.table.currentIndex()
        if not index.isValid() or index.row() in self.model.sections:
            return None
        above = sum(row < index.row() for row in self.model.sections)
        return self.model.places[index.row() - above], index.column()

    def export(self, suffix: str) -> None:
        exhibit_export.export_table(self, self.model.listing, self.name, self.caution, suffix)

    def _span_sections(self) -> None:
        self.table.clearSpans()
        self.table.setColumnHidden(0, bool(self.model.sections))
        for row in self.model.sections:
            self.table.setSpan(row, 1, 1, self.model.columnCount() - 1)

    def show_listing(self, listing: Listing) -> None:
        if list(listing.headings) != list(self.model.listing.headings):
            self.filter.clear()
            self.table.sortByColumn(-1, Qt.SortOrder.AscendingOrder)
        self.model.show(listing, self.filter.text())
        self._caption.setText(listing.caption)
        self._caption.setVisible(bool(listing.caption))
        bold = self.font()
        bold.setBold(True)

        def measure(text: str) -> int:
            font = bold if text.startswith(FAIL) else self.font()
            return QFontMetrics(font).horizontalAdvance(text)

        every = range(0, len(self.model.rows), 1 + len(self.model.rows) // 300)
        sample = [row for row in every if row not in self.model.sections]
        for column, (_, values) in enumerate(listing.frame.items()):
            texts = {self.model.text(row, column) for row in sample}
            if values.dtype.kind == "O" and not self.model.sections:
                texts |= set(map(str, values.dropna().unique()))
            widest = max(map(measure, sorted(texts, key=len)[-5:]), default=0)
            header = self.table.horizontalHeader().sectionSizeHint(column)
            self.table.setColumnWidth(column, max(header, min(420, widest + 18)))
        self._fit()

    def copy(self, everything: bool = False) -> None:
        chosen = [] if everything else self.table.selectedIndexes()
        rows = sorted({index.row() for index in chosen}) or range(self.model.rowCount())
        columns = sorted({index.column() for index in chosen}) or range(self.model.columnCount())
        if self.model.sections:  # whose names have rows of their own
            columns = [column for column in columns if column]
        lines = [[self.model.for_copying(row, column) for column in columns] for row in rows]
        if headed := len(rows) == self.model.rowCount():
            lines.insert(0, [self.model.listing.headings[column] for column in columns])
        exhibit_export.copy_table(lines, headed, self.caution, exact=not everything)
