"""A listing's rows as Qt shows them: sorted, filtered and in sections."""

import re
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QWidget

from halibut_desktop.export.tables import TWO_DECIMALS, plain, quantity_name
from halibut_desktop.figures.description import Listing, shown
from halibut_desktop.views.common import theme, widgets
from halibut_engine.formats.exporting.headings import LABEL_COLUMNS
from halibut_engine.formats.exporting.performance import FAIL

Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole


def _first_number(text: str) -> float:
    match = re.search(r"-?\d[\d,]*\.?\d*", text)
    return float(match[0].replace(",", "")) if match else np.nan


class ListingModel(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.listing = Listing(pd.DataFrame(), [])
        self.rows: list[list[Any]] = []
        self.sections: list[int] = []
        self.places: list[int] = []  # of the shown rows, in the listing
        self._order: tuple[int, bool] = (-1, True)
        self._filter = ""
        self.heading_length = 18  # letters on a line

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
            return widgets.tip(self.listing.tip(value) or value * (len(value) > 50))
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
            return "\n".join(self.heading_lines(section))
        return None

    def heading_lines(self, column: int) -> list[str]:
        parts = self.listing.headings[column].replace(", ", ",\n").replace(" (", "\n(")
        return [
            line
            for part in parts.split("\n")
            for line in textwrap.wrap(part, self.heading_length, break_long_words=False)
        ]
