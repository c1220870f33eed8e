"""A grid with one row for each operating model, procedure or objective."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from PySide6.QtCore import (
    QEvent,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QRect,
    QSignalBlocker,
    Qt,
    Signal,
)
from PySide6.QtGui import QKeyEvent, QKeySequence, QPainter, QResizeEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidgetItem,
    QWidget,
)

from halibut_desktop.views.common import icons, theme, widgets
from halibut_desktop.views.common.entry_grid import Cells, EntryGrid

_ARROW = 16  # pixels
_OPENING_KEYS = (Qt.Key.Key_Space, Qt.Key.Key_F2, Qt.Key.Key_Return, Qt.Key.Key_Enter)


@dataclass(frozen=True)
class Entry:
    text: str
    tip: str = ""
    options: Mapping[str, str] = field(default_factory=dict)  # each value, with its menu text
    is_fixed: bool = False  # it follows from the others
    is_quiet: bool = False
    fails: bool = False


class _Delegate(QStyledItemDelegate):
    def __init__(self, grid: "RowGrid") -> None:
        super().__init__(grid)
        self._grid = grid

    def paint(
        self,
        painter: QPainter,
        option: QStyleOptionViewItem,
        index: QModelIndex | QPersistentModelIndex,
    ) -> None:
        super().paint(painter, option, index)
        if self._grid.rows[index.row()][index.column()].options:
            box = self._grid.visualRect(index)
            place = QRect(box.right() - _ARROW, box.center().y() - 5, 12, 12)
            icons.icon("control-down", icons.QUIET).paint(painter, place)


class RowGrid(EntryGrid):
    """The first column is the row's name. A cell with options opens them as a menu."""

    entered = Signal(object)  # the text of each cell, by its row and column
    row_chosen = Signal()
    removal_wanted = Signal()

    def __init__(self, name: str, columns: Mapping[str, str], wide: Sequence[int]) -> None:
        """`columns` has each heading's help. The `wide` ones share the room that is left."""
        super().__init__(name, list(columns))
        self.rows: Sequence[Sequence[Entry]] = []
        self.marks_current = True  # even before the user has been in it
        self.narrowest = 14  # digits, of a wide column
        self._wide = wide
        self._is_typed_in = False
        self.setItemDelegate(_Delegate(self))
        self.setWordWrap(True)
        self.setAlternatingRowColors(True)
        self.setVerticalScrollMode(EntryGrid.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollMode(EntryGrid.ScrollMode.ScrollPerPixel)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.verticalHeader().hide()
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.horizontalHeader().setDefaultAlignment(
            Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        )
        self.show_columns(columns)
        self.currentCellChanged.connect(self._moved)
        self.cellClicked.connect(self.open_options)

    @property
    def names(self) -> list[str]:
        return [row[0].text for row in self.rows]

    @property
    def current(self) -> str:
        return self.names[max(self.currentRow(), 0)] if self.rows else ""

    def go_to(self, name: str) -> None:
        if name in self.names:
            self.setCurrentCell(self.names.index(name), max(self.currentColumn(), 0), self._alone())

    def _alone(self) -> QItemSelectionModel.SelectionFlag:
        """Or the Ctrl of a shortcut would add the cell to those selected."""
        flags = QItemSelectionModel.SelectionFlag
        by_rows = self.selectionBehavior() is EntryGrid.SelectionBehavior.SelectRows
        return flags.ClearAndSelect | flags.Rows if by_rows else flags.ClearAndSelect

    def commit(self) -> None:
        """The current row stays current."""
        if editor := self.indexWidget(self.currentIndex()):
            self.commitData(editor)
            self.closeEditor(editor, QStyledItemDelegate.EndEditHint.NoHint)

    def rename(self) -> None:
        self.setFocus()
        self.setCurrentCell(max(self.currentRow(), 0), 0, self._alone())
        self.edit(self.currentIndex())

    def show_columns(self, columns: Mapping[str, str]) -> None:
        if len(columns) != self.columnCount():
            self.show_rows([])
            self.setColumnCount(len(columns))
        self.setHorizontalHeaderLabels(list(columns))
        for column, tip in enumerate(columns.values()):
            if item := self.horizontalHeaderItem(column):
                item.setToolTip(widgets.tip(tip))

    def fit_height(self, most_rows: int) -> None:
        rows = sum(map(self.rowHeight, range(min(self.rowCount(), most_rows))))
        more = self.fontMetrics().height() // 2 * (self.rowCount() > most_rows)
        heading = self.horizontalHeader().sizeHint().height()
        self.setFixedHeight(heading + rows + more + 2 * self.frameWidth())

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and getattr(self, "rows", None):
            self._is_typed_in = True  # so that its colours are written again
            self.show_rows(self.rows)

    def show_rows(self, rows: Sequence[Sequence[Entry]]) -> None:
        """The current row keeps its name if that is still there, and else its place."""
        name, place, column = self.current, self.currentRow(), self.currentColumn()
        is_same = rows == self.rows and not self._is_typed_in
        self.rows, self._is_typed_in = rows, False
        if is_same:
            return
        with QSignalBlocker(self):
            self.setRowCount(len(rows))
            for row, entries in enumerate(rows):
                for at, entry in enumerate(entries):
                    self._put(row, at, entry)
            is_there = name in self.names and place >= 0
            place = self.names.index(name) if is_there else min(place, len(rows) - 1)
            if rows and (self.marks_current or place >= 0) and max(place, 0) != self.currentRow():
                self.setCurrentCell(max(place, 0), max(column, 0), self._alone())
        self._fit()

    def _put(self, row: int, column: int, entry: Entry) -> None:
        if (item := self.item(row, column)) is None:
            self.setItem(row, column, item := QTableWidgetItem())
        item.setText(entry.text)
        item.setToolTip(widgets.tip(entry.tip or entry.text))
        item.setData(Qt.ItemDataRole.ForegroundRole, theme.quiet() if entry.is_quiet else None)
        tint = theme.colour(theme.BAD, 50) if entry.fails else None
        item.setData(Qt.ItemDataRole.BackgroundRole, tint)
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        is_typed = not (entry.is_fixed or entry.options)
        item.setFlags(flags | Qt.ItemFlag.ItemIsEditable if is_typed else flags)

    def _fit(self) -> None:
        metrics, header = self.fontMetrics(), self.horizontalHeader()
        digit = metrics.horizontalAdvance("0")

        def needed(column: int) -> int:
            cells = (row[column] for row in self.rows)
            widths = (metrics.horizontalAdvance(c.text) + _ARROW * bool(c.options) for c in cells)
            return max(header.sectionSizeHint(column), max(widths, default=0) + 2 * digit + 4)

        shown = [at for at in range(self.columnCount()) if not self.isColumnHidden(at)]
        widths = {at: min(needed(at), 30 * digit) for at in shown if at not in self._wide}
        room = self.viewport().width() - sum(widths.values())
        shares = {at: min(max(needed(at), 24 * digit), 60 * digit) for at in self._wide}
        for at, share in shares.items():
            widths[at] = max(self.narrowest * digit, room * share // sum(shares.values()))
        for at, width in widths.items():
            self.setColumnWidth(at, width)
        for row in range(self.rowCount()):
            self.setRowHeight(row, max(self.sizeHintForRow(row), metrics.height() + 10))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _moved(self, row: int, _: int, before: int, __: int) -> None:
        if row != before:
            self.row_chosen.emit()

    def open_options(self, row: int, column: int) -> None:
        entry = self.rows[row][column]
        if entry.options:
            menu = widgets.popup_menu(self)
            for value, text in entry.options.items():
                choose = partial(self._enter, {(row, column): value})
                action = widgets.action(menu, widgets.literal(text), choose)
                action.setCheckable(True)
                action.setChecked(entry.text in (value, text))
            corner = self.visualRect(self.model().index(row, column)).bottomLeft()
            menu.popup(self.viewport().mapToGlobal(corner))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        row, column = self.currentRow(), self.currentColumn()
        if row >= 0 and event.key() in _OPENING_KEYS and self.rows[row][column].options:
            self.open_options(row, column)
        elif event.matches(QKeySequence.StandardKey.Delete) and column == 0:
            self.removal_wanted.emit()
        else:
            super().keyPressEvent(event)

    def _enter(self, cells: Cells) -> None:
        self._is_typed_in = True  # so that the cells are written again, even if it is refused
        self.entered.emit(
            {
                (row, column): text.strip()
                for (row, column), text in cells.items()
                if not self.rows[row][column].is_fixed
            }
        )


class RowButtons(QHBoxLayout):
    """The commands for a grid's current row, which are also in its context menu."""

    def __init__(
        self,
        grid: RowGrid,
        duplicate: Callable[[], object],
        move: Callable[[int], object],
        remove: Callable[[], object],
    ) -> None:
        super().__init__()
        self.setSpacing(2)
        self._grid = grid
        self.buttons: dict[str, QWidget] = {}
        for icon, text, keys, command in (
            ("copy", "Duplicate", "Ctrl+D", duplicate),
            ("edit", "Rename", None, grid.rename),
            ("up", "Move up", "Alt+Up", partial(move, -1)),
            ("down", "Move down", "Alt+Down", partial(move, 1)),
            ("remove", "Delete", None, remove),
        ):
            action = widgets.action(grid, text, partial(self._run, command), keys)
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            self.buttons[text] = widgets.icon_button(icon, text, action.trigger)
            self.addWidget(self.buttons[text])
        grid.removal_wanted.connect(remove)

    def _run(self, command: Callable[[], object]) -> None:
        self._grid.commit()
        if self._grid.rows:
            command()


def moved(names: Sequence[str], name: str, step: int) -> list[str]:
    others = [one for one in names if one != name]
    others.insert(max(0, names.index(name) + step), name)
    return others
