"""The tree of tables and runs, with a state mark on each run."""

from enum import Enum
from functools import cache

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPainter, QPen, QPixmap
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem

from halibut_desktop.document.document import Document, State
from halibut_desktop.views.common import theme, widgets
from halibut_engine.project.registry import is_management


class Page(Enum):
    DEFINITIONS = "Definitions"


Place = str | int | Page | None  # a table's key, a run's identity, or None for the project's page
_PLACE = Qt.ItemDataRole.UserRole
_TICK, _CROSS = [[(9, 17), (14, 22), (23, 11)]], [[(11, 11), (21, 21)], [(21, 11), (11, 21)]]
_MARKS: dict[State, tuple[str, bool, list[list[tuple[int, int]]]]] = {  # colour, filled, strokes
    State.NOT_RUN: (theme.NEUTRAL, False, []),
    State.RUNNING: ("#2F7FB8", True, [[(13, 10), (21, 16), (13, 22), (13, 10)]]),
    State.DONE: (theme.GOOD, True, _TICK),
    State.WARNING: (theme.CAUTION, True, [[(16, 9), (16, 17)], [(16, 23), (16, 24)]]),
    State.NOT_CONVERGED: (theme.BAD, True, _CROSS),
    State.FAILED: (theme.BAD, False, _CROSS),
    State.OUT_OF_DATE: (theme.CAUTION, False, [[(16, 9), (16, 16), (21, 19)]]),
}


@cache
def state_icon(state: State) -> QIcon:
    colour, filled, strokes = _MARKS[state]
    pixmap = QPixmap(64, 64)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(2, 2)
        painter.setPen(QPen(QColor(colour), 3))
        painter.setBrush(QColor(colour) if filled else QColor(0, 0, 0, 0))
        painter.drawEllipse(QRectF(3.5, 3.5, 25, 25))
        painter.setPen(QPen(QColor("white" if filled else colour), 3.4, c=Qt.PenCapStyle.RoundCap))
        for stroke in strokes:
            painter.drawPolyline([QPointF(*point) for point in stroke])
    return QIcon(pixmap)


class ProjectTree(QTreeWidget):
    chosen = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._items: dict[Place, QTreeWidgetItem] = {}
        self._outline: list[tuple[str, list[Place]]] = []
        self.setHeaderHidden(True)
        self.setIndentation(12)
        self.setAccessibleName("Tables and runs")
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.currentItemChanged.connect(lambda *_: self.chosen.emit())
        self.itemSelectionChanged.connect(self.chosen)

    @property
    def place(self) -> Place:
        item = self.currentItem()
        return item.data(0, _PLACE) if item else None

    def selected_runs(self) -> list[int]:
        return [
            place
            for place, item in self._items.items()
            if isinstance(place, int) and item.isSelected()
        ]

    def go_to(self, place: Place) -> None:
        if place in self._items:
            self.setCurrentItem(
                self._items[place], 0, self.selectionModel().SelectionFlag.ClearAndSelect
            )

    def select(self, identities: list[int]) -> None:
        self.go_to(identities[0])
        self.blockSignals(True)
        for identity in identities:
            self._items[identity].setSelected(True)
        self.blockSignals(False)
        self.chosen.emit()

    def refresh(self) -> None:
        project = self._document.project
        outline: list[tuple[str, list[Place]]] = [
            ("Data", [Page.DEFINITIONS, *project.table_names]),
            ("Assessments", [run.identity for run in project.runs if not is_management(run.model)]),
            ("Management", [run.identity for run in project.runs if is_management(run.model)]),
        ]
        if outline != self._outline:
            self._rebuild(outline)
        self._items[Page.DEFINITIONS].setText(0, Page.DEFINITIONS.value)
        for table in project.stock.tables:
            self._items[table.key].setText(0, table.title)
            self._items[table.key].setToolTip(0, widgets.tip(table.title))
        for run in project.runs:
            item, state = self._items[run.identity], self._document.state(run)
            described = f"{run.name}: {state.value}"
            if item.data(0, Qt.ItemDataRole.AccessibleTextRole) != described:
                item.setText(0, run.name)
                item.setIcon(0, state_icon(state))
                item.setToolTip(0, widgets.tip(described))
                item.setData(0, Qt.ItemDataRole.AccessibleTextRole, described)

    def _rebuild(self, outline: list[tuple[str, list[Place]]]) -> None:
        place, scrolled = self.place, self.verticalScrollBar().value()
        selected = self.selected_runs()
        before = [one for _, places in self._outline for one in places]
        self.blockSignals(True)
        self.clear()
        self._outline, self._items = outline, {}
        bold = self.font()
        bold.setBold(True)
        for title, places in outline:
            section = QTreeWidgetItem(self, [title])
            section.setFont(0, bold)
            self._items.setdefault(None, section)
            for one in places:
                self._items[one] = QTreeWidgetItem(section)
                self._items[one].setData(0, _PLACE, one)
        self.expandAll()
        self.verticalScrollBar().setValue(scrolled)
        if place not in self._items:  # it was removed: show its nearest neighbour
            at = before.index(place)
            nearby = [*before[at:], *before[:at][::-1]]
            place = next(
                (one for one in nearby if one in self._items and type(one) is type(place)), None
            )
        self.go_to(place)
        for identity in set(selected) & set(self._items):
            self._items[identity].setSelected(True)
        self.blockSignals(False)
