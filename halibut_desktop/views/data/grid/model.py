"""An input table as Qt's grid sees it."""

from typing import Any

import numpy as np
from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QBrush, QFont

from halibut_desktop.document.clipboard import number_text
from halibut_desktop.figures.description import BLUE, GREY, ORANGE
from halibut_desktop.views.common import theme, widgets
from halibut_engine.basics.wording import exact_text, listed
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Table

Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_ROLES = {
    _Role.DisplayRole,
    _Role.EditRole,
    _Role.TextAlignmentRole,
    _Role.BackgroundRole,
    _Role.ForegroundRole,
    _Role.FontRole,
    _Role.ToolTipRole,
}


def _decimals(values: np.ndarray) -> int:
    """Enough for every value, up to four, so that the points line up."""
    present = values[np.isfinite(values)]
    most = 1 if len(present) and np.median(np.abs(present)) > 1000 else 4
    return next(
        (n for n in range(most) if np.allclose(present, present.round(n), rtol=0, atol=1e-9)), most
    )


def _as_saved(table: Table, saved: Table | None) -> np.ndarray:
    if saved is None or bool(saved.ages) != bool(table.ages):
        return table.values
    if table.role is Role.TAGS:  # rows can be matched only while none is added or removed
        return saved.values if saved.years == table.years else table.values
    return saved.block(table.years, table.ages)


class GridModel(QAbstractTableModel):
    typed = Signal(int, int, str)

    def __init__(self, parent: QObject, editable: bool = True) -> None:
        super().__init__(parent)
        self.table: Table | None = None
        self.cohort: int | None = None
        self._editable = editable
        self._decimals: list[int] = []
        self._saved = np.empty((0, 0))
        self._left_out: dict[str, np.ndarray] = {}

    def show(
        self,
        table: Table | None,
        saved: Table | None = None,
        left_out: dict[str, np.ndarray] | None = None,
    ) -> None:
        """`saved` is the table as last stored; `left_out` has a mask for each run."""
        old = self.table
        same_shape = bool(
            old
            and table
            and (old.key, old.years) == (table.key, table.years)
            and old.column_titles == table.column_titles
        )
        if not same_shape:
            self.beginResetModel()
        self.table, self._left_out = table, left_out or {}
        if table is not None:
            self._saved = _as_saved(table, saved)
            self._decimals = [_decimals(table.values)] * table.values.shape[1]
            if table.role is Role.TAGS:  # years stand beside counts
                self._decimals = [_decimals(column) for column in table.values.T]
        if same_shape:
            self.repaint()
        else:
            self.endResetModel()

    def repaint(self) -> None:
        self.dataChanged.emit(
            self.index(0, 0), self.index(self.rowCount() - 1, self.columnCount() - 1)
        )

    def rowCount(self, parent: Index = QModelIndex()) -> int:
        return len(self.table.years) if self.table else 0

    def columnCount(self, parent: Index = QModelIndex()) -> int:
        return self.table.values.shape[1] if self.table else 0

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        return flags | Qt.ItemFlag.ItemIsEditable if self._editable else flags

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        if role != _Role.DisplayRole or self.table is None:
            return None
        if orientation == Qt.Orientation.Vertical:
            return f" {self.table.years[section]} "
        return self.table.column_titles[section]

    def text(self, value: float, column: int = 0) -> str:
        if value != value:
            return ""
        rounded = f"{value:.{self._decimals[column]}f}"
        if value and not float(rounded):  # a small value must never look like a zero
            rounded = f"{value:.2g}"
        return rounded.replace(".", widgets.decimal_mark())

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        table = self.table
        if role not in _ROLES or table is None:
            return None
        at = index.row(), index.column()
        value = table.values.item(at)
        if role == _Role.DisplayRole:
            return self.text(value, at[1])
        if role == _Role.EditRole:
            return number_text(value, widgets.decimal_mark())
        if role == _Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        saved = self._saved.item(at)
        edited = value != saved and (value == value or saved == saved)
        runs = [name for name, mask in self._left_out.items() if mask[at]]
        if role == _Role.FontRole and (edited or runs):
            font = QFont()
            font.setBold(edited)
            font.setStrikeOut(bool(runs))
            return font
        if role == _Role.ForegroundRole and runs:
            return theme.colour(GREY)
        if role == _Role.BackgroundRole:
            if edited:
                return theme.colour(ORANGE, 80)
            if value != value:
                return QBrush(theme.colour(GREY, 90), Qt.BrushStyle.BDiagPattern)
            if table.ages and table.years[at[0]] - table.ages[at[1]] == self.cohort:
                return theme.colour(BLUE, 40)
        if role == _Role.ToolTipRole:
            said = [f"{table.place_at(*at)}: {exact_text(value) or 'missing'}."]
            said += [f"Was {exact_text(saved) or 'missing'}."] if edited else []
            said += [f"Left out of {listed(runs)}."] if runs else []
            return widgets.tip(" ".join(said))
        return None

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        if value != self.data(index, _Role.EditRole):
            self.typed.emit(index.row(), index.column(), str(value))
        return True
