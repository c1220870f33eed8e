"""The tree of a project's pages, tables and runs, with its groups and its filter."""

from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import QItemSelectionModel, Qt, Signal
from PySide6.QtGui import QIcon, QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QFrame, QTreeWidget, QTreeWidgetItem

from halibut_desktop.document.document import Document, State
from halibut_desktop.views.common import icons, widgets
from halibut_desktop.views.common.fields import SearchField
from halibut_desktop.views.shell import tree_rows
from halibut_desktop.views.shell.places import Accepted, Branch, Group, Page, Place, outline
from halibut_desktop.views.shell.tree_rows import DESCRIPTION, HAS_NOTES, IS_OFF, PLACE
from halibut_engine.project.definitions import is_switched_off
from halibut_engine.project.project import Run

_ICONS = {
    Page.OVERVIEW: "overview",
    Page.DATA: "table",
    Page.DEFINITIONS: "settings",
    Page.ASSESSMENTS: "chart",
    Page.MANAGEMENT: "advice",
    Page.ACCEPTED: "lock",
    Page.HISTORY: "history",
    Page.PAPER: "paper",
}
_IF_EMPTY = {
    Page.ASSESSMENTS: "None yet: choose a model",
    Page.MANAGEMENT: "None yet: catch options, MSE",
}
_MOST_ROWS = 26  # with more, a project opens with its groups closed


class ProjectTree(QTreeWidget):
    chosen = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._items: dict[Place, QTreeWidgetItem] = {}
        self._outline: list[Branch] = []
        self._labels: dict[Place, tuple[object, ...]] = {}
        self._words: dict[Place, str] = {}  # what the filter reads
        self._closed: set[Place] = set()
        self._is_holding = False
        self._told: tuple[Place, list[int]] = Page.OVERVIEW, []
        self.filter = SearchField("Filter tables and runs")
        self.nothing = widgets.label("No table or run matches.", quiet=True)
        self.setObjectName("tree")
        self.setHeaderHidden(True)
        self.setIndentation(0)
        self.setItemDelegate(tree_rows.TreeRows(self))
        self.setMouseTracking(True)
        self.setVerticalScrollMode(QTreeWidget.ScrollMode.ScrollPerPixel)
        self.setAccessibleName("Tables and runs")
        self.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.currentItemChanged.connect(self._tell)
        self.itemSelectionChanged.connect(self._tell)
        self.itemCollapsed.connect(lambda item: self._remember(item, False))
        self.itemExpanded.connect(lambda item: self._remember(item, True))
        self.filter.textChanged.connect(self._filter_anew)
        self.filter.returnPressed.connect(self._go_to_match)
        places = [place for one in outline(document.project) for place in one.places()]
        if len(places) > _MOST_ROWS:
            self._closed = {place for place in places if isinstance(place, Group)}
        self.refresh()

    @property
    def place(self) -> Place:
        item = self.currentItem()
        place: Place = item.data(0, PLACE) if item else Page.OVERVIEW
        return place

    def item(self, place: Place) -> QTreeWidgetItem:
        return self._items[place]

    def selected_runs(self) -> list[int]:
        places = (item.data(0, PLACE) for item in self.selectedItems())
        chosen = {place for place in places if isinstance(place, int)}
        return [place for place in self._items if isinstance(place, int) and place in chosen]

    def wanted_width(self) -> int:
        """That of its longest name."""
        return max(
            tree_rows.text_start(self.indexFromItem(item))
            + self.fontMetrics().horizontalAdvance(item.text(0))
            + (tree_rows.ICON + tree_rows.EDGE) * bool(item.childCount())
            for item in self._items.values()
        )

    @contextmanager
    def _as_one_choice(self) -> Iterator[None]:
        """Qt moves the current row and the selection apart, and each would show a page."""
        was_holding, self._is_holding = self._is_holding, True
        try:
            yield
        finally:
            self._is_holding = was_holding
        self._tell()

    def _tell(self) -> None:
        if not self._is_holding and (now := (self.place, self.selected_runs())) != self._told:
            self._told = now
            self.chosen.emit()

    def go_to(self, place: Place) -> None:
        if item := self._items.get(place):
            if item.isHidden():
                self.filter.clear()
            with self._as_one_choice():
                self._reveal(item)
                self.setCurrentItem(item, 0, QItemSelectionModel.SelectionFlag.ClearAndSelect)

    def _reveal(self, item: QTreeWidgetItem) -> None:
        if parent := item.parent():
            parent.setExpanded(True)
            self._reveal(parent)

    def select(self, identities: list[int]) -> None:
        if any(self._items[one].isHidden() for one in identities):
            self.filter.clear()
        with self._as_one_choice():
            self.go_to(identities[0])
            for identity in identities:
                self._reveal(self._items[identity])
                self._items[identity].setSelected(True)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        item, x = self.itemAt(event.position().toPoint()), event.position().x()
        if item and item.childCount() and event.button() == Qt.MouseButton.LeftButton:
            if item.parent():
                is_on_arrow = x < tree_rows.text_start(self.indexFromItem(item))
            else:
                is_on_arrow = x > self.viewport().width() - 2 * tree_rows.ICON
            is_toggled = is_on_arrow or item is self.currentItem()
            item.setExpanded(not (is_toggled and item.isExpanded()))
            if is_toggled:
                return
        with self._as_one_choice():
            super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """The first click has opened it, and the second must not close it again."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        with self._as_one_choice():
            super().keyPressEvent(event)

    def refresh(self) -> None:
        project = self._document.project
        branches = outline(project)
        is_new, words = branches != self._outline, dict(self._words)
        if is_new:
            self._rebuild(branches)
        for place, item in self._items.items():
            if isinstance(place, Page):
                colour = icons.QUIET if item.parent() else icons.ACCENT
                hint = "" if item.childCount() else _IF_EMPTY.get(place, "")
                self._label(place, place.value, icons.icon(_ICONS[place], colour), hint)
            elif isinstance(place, Group):
                self._label(place, place.name)
        for table in project.stock.tables:
            is_off = is_switched_off(table, project.definitions)
            icon = icons.icon("table", icons.QUIET)
            self._label(table.key, table.title + " (off)" * is_off, icon, is_off=is_off)
        for run in project.runs:
            self._label_run(run.identity, run, self._document.state(run))
        for run in (run for frozen in project.accepted for run in frozen.runs):
            self._label_run(Accepted(run.name), run, State.ACCEPTED)
        if is_new or words != self._words:
            self._apply_filter()

    def _label_run(self, place: Place, run: Run, state: State) -> None:
        self._label(
            place, run.name, icons.state_icon(state), run.description, state.value, run.notes
        )

    def _label(
        self,
        place: Place,
        text: str,
        icon: QIcon | None = None,
        description: str = "",
        state: str = "",
        notes: str = "",
        is_off: bool = False,
    ) -> None:
        label, item = (text, description, state, notes), self._items[place]
        if self._labels.get(place) == label:
            return
        self._labels[place] = label
        self._words[place] = text if isinstance(place, Page) else " ".join(label)
        described = f"{text}: {state}" if state else text
        brief = notes[:400] + "…" * (len(notes) > 400)
        item.setText(0, text)
        item.setToolTip(0, "".join(map(widgets.tip, (described, description, brief))))
        for role, value in (
            (Qt.ItemDataRole.DecorationRole, icon),
            (Qt.ItemDataRole.AccessibleTextRole, described),
            (Qt.ItemDataRole.AccessibleDescriptionRole, description),
            (DESCRIPTION, description),
            (HAS_NOTES, bool(notes)),
            (IS_OFF, is_off),
        ):
            item.setData(0, role, value)

    def _rebuild(self, branches: list[Branch]) -> None:
        place, scrolled = self.place, self.verticalScrollBar().value()
        selected, before = self.selected_runs(), list(self._items)
        self.blockSignals(True)
        self.clear()
        self._outline, self._items, self._labels, self._words = branches, {}, {}, {}
        for branch in branches:
            self._grow(self.invisibleRootItem(), branch)
        self.doItemsLayout()
        self.verticalScrollBar().setValue(scrolled)
        if place not in self._items:  # it was removed: show its nearest neighbour
            at = before.index(place)
            nearby = [*before[at:], *before[:at][::-1]]
            alike = (one for one in nearby if one in self._items and type(one) is type(place))
            place = Page.OVERVIEW if isinstance(place, Page | Group) else next(alike, Page.OVERVIEW)
        self.go_to(place)
        for identity in set(selected) & set(self._items):
            self._items[identity].setSelected(True)
        if parent := self._items[place].parent():
            self._closed.discard(parent.data(0, PLACE))
        self._told = self.place, self.selected_runs()
        self.blockSignals(False)

    def _grow(self, parent: QTreeWidgetItem, branch: Branch) -> None:
        item = self._items[branch.place] = QTreeWidgetItem(parent)
        item.setData(0, PLACE, branch.place)
        for child in branch.children:
            self._grow(item, child)
        item.setExpanded(branch.place not in self._closed)

    def _remember(self, item: QTreeWidgetItem, is_open: bool) -> None:
        if not self.filter.text().strip():
            (self._closed.discard if is_open else self._closed.add)(item.data(0, PLACE))

    def _filter_anew(self) -> None:
        self._apply_filter()
        self._reveal(self._items[self.place])

    def _apply_filter(self) -> None:
        is_filtered = bool(self.filter.text().strip())

        def show(branch: Branch, above: str) -> bool:
            words, item = f"{above} {self._words[branch.place]}", self._items[branch.place]
            below = [show(child, words) for child in branch.children]
            item.setHidden(not (any(below) or self.filter.matches(words)))
            item.setExpanded(is_filtered or branch.place not in self._closed)
            return not item.isHidden()

        with self._as_one_choice():
            found = [show(branch, "") for branch in self._outline]
        self.nothing.setVisible(not any(found))

    def _go_to_match(self) -> None:
        for place, item in self._items.items():
            if not (item.isHidden() or item.childCount()):
                self.go_to(place)
                self.setFocus()
                return


class Sidebar(QFrame):
    def __init__(self, tree: ProjectTree) -> None:
        super().__init__()
        self.setObjectName("sidebar")
        self.setLayout(widgets.column(tree.filter, tree.nothing, (tree, 1), margin=8, spacing=8))
        tree.nothing.hide()
        digit = self.fontMetrics().horizontalAdvance("0")
        self.setMinimumWidth(22 * digit)
        self.wanted_width = min(max(tree.wanted_width() + 44, 30 * digit), 42 * digit)
