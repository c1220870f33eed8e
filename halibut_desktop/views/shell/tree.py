"""The tree of tables and runs, with a state mark on each run."""

from dataclasses import dataclass
from enum import Enum

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem

from halibut_desktop.document.document import Document, State
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.common.icons import state_icon
from halibut_engine.project.definitions import is_switched_off
from halibut_engine.project.registry import is_management


class Page(Enum):
    DEFINITIONS = "Definitions"
    HISTORY = "Historical retrospective"


@dataclass(frozen=True)
class Accepted:
    name: str


# A table's key, a live run's identity, or None for the project's page.
Place = str | int | Page | Accepted | None
_PLACE = Qt.ItemDataRole.UserRole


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
        frozen = [Accepted(name) for one in project.accepted[::-1] for name in one.run_names]
        if frozen:
            outline.append(("Accepted", [Page.HISTORY, *frozen]))
        if outline != self._outline:
            self._rebuild(outline)
            self._name_accepted(frozen)
        self._items[Page.DEFINITIONS].setText(0, Page.DEFINITIONS.value)
        for table in project.stock.tables:
            item, is_off = self._items[table.key], is_switched_off(table, project.definitions)
            item.setText(0, table.title + " (off)" * is_off)
            item.setToolTip(0, widgets.tip(item.text(0)))
            item.setData(
                0, Qt.ItemDataRole.ForegroundRole, QColor(theme.NEUTRAL) if is_off else None
            )
        for run in project.runs:
            item, state = self._items[run.identity], self._document.state(run)
            described = f"{run.name}: {state.value}"
            if item.data(0, Qt.ItemDataRole.AccessibleTextRole) != described:
                item.setText(0, run.name)
                item.setIcon(0, state_icon(state))
                item.setToolTip(0, widgets.tip(described))
                item.setData(0, Qt.ItemDataRole.AccessibleTextRole, described)

    def _name_accepted(self, frozen: list[Accepted]) -> None:
        if frozen:
            self._items[Page.HISTORY].setText(0, Page.HISTORY.value)
        for place in frozen:
            item, described = self._items[place], f"{place.name}: {State.ACCEPTED.value}"
            item.setText(0, place.name)
            item.setIcon(0, state_icon(State.ACCEPTED))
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
