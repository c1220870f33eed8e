"""A grid that is driven like a spreadsheet."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import (
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    QTimer,
    Signal,
)
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractItemDelegate, QApplication, QLineEdit, QTableView, QWidget

from halibut_desktop.document import clipboard
from halibut_desktop.export.tables import SIMULATED, input_listing
from halibut_desktop.views.common import widgets
from halibut_desktop.views.data.grid.model import GridModel
from halibut_desktop.views.exhibits import exhibit_export
from halibut_engine import InputError
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Cell, Table

Index = QModelIndex | QPersistentModelIndex
_Move = QTableView.CursorAction
_Key = QKeySequence.StandardKey


class Grid(QTableView):
    edited = Signal(str, object)  # what was done, and the new table
    refused = Signal(str)

    def __init__(self, editable: bool = True) -> None:
        super().__init__()
        self.grid_model = GridModel(self, editable)
        self._fitted = ""  # the table that the columns were last fitted to
        self.setModel(self.grid_model)
        self.setWordWrap(False)
        # A column half hidden at the left would show the tails of its numbers.
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerItem)
        self.setSelectionMode(QTableView.SelectionMode.ExtendedSelection)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.grid_model.typed.connect(self._type)
        self.horizontalHeader().setDefaultSectionSize(30)
        self.grid_model.modelReset.connect(self._fit_columns)
        self.grid_model.dataChanged.connect(self._fit_columns)
        commands: list[tuple[str, Callable[[], object], QKeySequence.StandardKey | str]] = [
            ("Cu&t", self.cut, _Key.Cut),
            ("&Copy", self.copy, _Key.Copy),
            ("Copy with years and ages", partial(self.copy, True), "Ctrl+Shift+C"),
            ("&Paste", self.paste, _Key.Paste),
            ("Clear to &missing", self.clear_cells, _Key.Delete),
            ("Fill &down", partial(self.fill, 0), "Ctrl+D"),
            ("Fill &right", partial(self.fill, 1), "Ctrl+R"),
        ]
        for text, command, keys in commands if editable else commands[1:3]:
            widgets.action(self, text, command, keys).setShortcutContext(
                Qt.ShortcutContext.WidgetShortcut
            )

    @property
    def table(self) -> Table:
        assert self.grid_model.table is not None
        return self.grid_model.table

    def _fit_columns(self) -> None:
        """Columns only ever widen while a table is shown, so that they do not jump about."""
        if table := self.grid_model.table:
            is_same, self._fitted = table.key == self._fitted, table.key
            for column, values in enumerate(np.abs(table.values).T):
                largest = (
                    "0" * 7
                    if np.isnan(values).all()
                    else self.grid_model.text(np.nanmax(values), column)
                )
                text = max(largest, table.column_titles[column], "000", key=len)
                width = self.fontMetrics().horizontalAdvance(text + "0") + 6
                if table.role is Role.TAGS:  # its headings are words, in bold
                    width = max(width, self.horizontalHeader().sectionSizeHint(column) + 8)
                self.setColumnWidth(column, max(width, self.columnWidth(column) * is_same))

    def natural_width(self) -> int:
        return self.horizontalHeader().length() + self.verticalHeader().sizeHint().width() + 24

    def selection(self) -> list[tuple[int, int]]:
        chosen = self.selectedIndexes() or [self.currentIndex()]
        return sorted((index.row(), index.column()) for index in chosen if index.isValid())

    def go_to(self, cell: Cell) -> None:
        table = self.table
        row = min(int(np.searchsorted(table.years, cell.year)), len(table.years) - 1)
        column = (
            0
            if cell.age is None or not table.ages
            else int(np.clip((cell.age - table.ages[0]) // table.step, 0, len(table.ages) - 1))
        )
        index = self.grid_model.index(row, column)
        flag = QItemSelectionModel.SelectionFlag
        self.selectionModel().setCurrentIndex(
            index, flag.ClearAndSelect | (flag.Rows if cell.age is None else flag.NoUpdate)
        )
        across = self.horizontalScrollBar().value()
        self.scrollTo(index, QTableView.ScrollHint.PositionAtCenter)
        self.horizontalScrollBar().setValue(across)
        self.setFocus()

    def commit_editor(self) -> None:
        """Take what is being typed, before a save or a run reads the table."""
        if (editor := self.indexWidget(self.currentIndex())) is not None:
            self.commitData(editor)
            self.closeEditor(editor, QAbstractItemDelegate.EndEditHint.NoHint)

    def _type(self, row: int, column: int, text: str) -> None:
        table = self.table
        place = table.place_at(row, column)
        try:
            value = clipboard.typed_number(text, widgets.decimal_mark())
        except ValueError as problem:
            self.refused.emit(f"{table.title}, {place}: {problem}. Correct it, or press Esc.")
            QTimer.singleShot(0, self, partial(self._reopen, table.key, row, column, text))
        else:
            self.edited.emit(
                f"edit {place}", clipboard.with_values(table, [(row, column)], [value])
            )

    def _reopen(self, key: str, row: int, column: int, text: str) -> None:
        if self.isVisible() and self.table.key == key:
            self.setCurrentIndex(self.grid_model.index(row, column))
            self.edit(self.currentIndex())
            if isinstance(editor := self.indexWidget(self.currentIndex()), QLineEdit):
                editor.setText(text)

    def copy(self, labelled: bool = False) -> None:
        if cells := self.selection():
            table, (rows, columns) = (
                self.table,
                (sorted(set(part)) for part in zip(*cells, strict=True)),
            )
            lines: list[list[object]] = table.values[np.ix_(rows, columns)].tolist()
            if labelled:
                lines = [[table.years[row], *line] for row, line in zip(rows, lines, strict=True)]
                lines.insert(
                    0, [table.year_title, *(table.column_titles[column] for column in columns)]
                )
                exhibit_export.copy_table(lines, True, exact=True)
            else:
                QApplication.clipboard().setText(clipboard.to_text(lines, widgets.decimal_mark()))

    def _caution(self) -> str:
        return SIMULATED * self.table.simulated

    def export(self, suffix: str) -> None:
        table = self.table
        listing = replace(input_listing(table), caption=f"Unit: {table.unit}" * bool(table.unit))
        exhibit_export.export_table(self, listing, table.title, self._caution(), suffix)

    def cut(self) -> None:
        self.copy()
        self.clear_cells()

    def paste(self) -> None:
        text = QApplication.clipboard().text()
        if text:
            try:
                table = clipboard.pasted(
                    self.table, text, self.selection() or [(0, 0)], widgets.decimal_mark()
                )
            except InputError as error:
                self.refused.emit(str(error))
            else:
                self.edited.emit("paste", table)

    def clear_cells(self) -> None:
        cells = self.selection()
        self.edited.emit(
            "clear cells", clipboard.with_values(self.table, cells, [np.nan] * len(cells))
        )

    def fill(self, axis: int) -> None:
        """Copy the first row or column over the rest; a single one takes its neighbour's."""
        if cells := self.selection():
            along = {cell[axis] for cell in cells}
            source = max(0, min(along) - (len(along) == 1))
            values = [
                self.table.values[(source, c) if axis == 0 else (r, source)] for r, c in cells
            ]
            self.edited.emit("fill", clipboard.with_values(self.table, cells, values))

    def currentChanged(self, current: Index, previous: Index) -> None:
        super().currentChanged(current, previous)
        self.grid_model.cohort = None
        if current.isValid() and self.table.ages and self.table.role.across == "age":
            self.grid_model.cohort = (
                self.table.years[current.row()] - self.table.ages[current.column()]
            )
            self.viewport().update()

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        hints = QAbstractItemDelegate.EndEditHint
        super().closeEditor(editor, hints.NoHint)
        moves = {
            hints.SubmitModelCache: _Move.MoveDown,
            hints.EditNextItem: _Move.MoveNext,
            hints.EditPreviousItem: _Move.MovePrevious,
        }
        if hint in moves:
            self._move(moves[hint])
        elif hint == hints.RevertModelCache:
            self.refused.emit("")

    def _move(self, move: QTableView.CursorAction) -> None:
        target = self.moveCursor(move, Qt.KeyboardModifier.NoModifier)
        self.selectionModel().setCurrentIndex(
            target, QItemSelectionModel.SelectionFlag.ClearAndSelect
        )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        editing = self.state() == QTableView.State.EditingState
        shift = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        steps = {
            Qt.Key.Key_Up: (-1, 0),
            Qt.Key.Key_Down: (1, 0),
            Qt.Key.Key_Left: (0, -1),
            Qt.Key.Key_Right: (0, 1),
        }
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and not editing:
            self._move(_Move.MoveUp if shift else _Move.MoveDown)
        elif (
            event.key() == Qt.Key.Key_Backspace
            and not editing
            and self.grid_model.flags(self.currentIndex()) & Qt.ItemFlag.ItemIsEditable
        ):
            self.clear_cells()
        elif event.key() in steps and event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self._jump(*steps[Qt.Key(event.key())], extend=shift)
        else:
            super().keyPressEvent(event)

    def _jump(self, down: int, right: int, extend: bool) -> None:
        """To the table's edge."""
        here, model = self.currentIndex(), self.grid_model
        row = here.row() if not down else 0 if down < 0 else model.rowCount() - 1
        column = here.column() if not right else 0 if right < 0 else model.columnCount() - 1
        flag, target = QItemSelectionModel.SelectionFlag, model.index(row, column)
        if extend:
            rows, columns = zip(*self.selection(), (row, column), strict=True)
            block = QItemSelection(
                model.index(min(rows), min(columns)), model.index(max(rows), max(columns))
            )
            self.selectionModel().select(block, flag.ClearAndSelect)
        self.selectionModel().setCurrentIndex(
            target, flag.NoUpdate if extend else flag.ClearAndSelect
        )
