"""The paper's outline as a tree: its parts, and under each standard section what it holds."""

from typing import NamedTuple

from PySide6.QtCore import QEvent, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QAbstractItemView, QTreeWidget, QTreeWidgetItem

from halibut_desktop.export.paper.plan import Plan
from halibut_desktop.export.paper.sections import Entry
from halibut_desktop.export.paper.sources import LISTING, PASSAGE, VALUES, title_of
from halibut_desktop.views.common import icons, theme, widgets
from halibut_engine.basics.wording import in_words
from halibut_engine.project.figure_changes import TABLE, Card
from halibut_engine.project.outline import CARD, STANDARD, SUBHEADING, TEXT, Part

FRONT = -1  # the place of the title, authors and abstract


class Place(NamedTuple):
    part: int = FRONT
    card: Card | None = None  # within a standard section


class _Line(NamedTuple):
    text: str
    icon: str = ""
    is_bold: bool = False
    is_empty: bool = False
    children: tuple[tuple[str, Card, bool], ...] = ()  # each with whether it is in the paper


def _icon(card: Card) -> str:
    is_table = card.kind == LISTING or card.title.startswith("Table: ") or card.title == VALUES
    return "text" if card.kind == PASSAGE else "table" if is_table else "chart"


def _label(entry: Entry, is_among_runs: bool) -> str:
    assert entry.card is not None
    runs = entry.card.runs
    return entry.label + (f"  ({runs[0]})" if is_among_runs and len(runs) == 1 else "")


def _line(plan: Plan, part: Part) -> _Line:
    words = " ".join(part.text.split())
    if part.kind == STANDARD:
        entries = [one for one in plan.offered(part) if one.card]
        several = len({one.card.runs for one in entries if one.card and one.card.runs}) > 1
        children = tuple(
            (_label(one, several), one.card, one.card not in plan.outline.left_out)
            for one in entries
            if one.card
        )
        return _Line(words or "(No heading)", "", True, not children, children)
    if part.kind == CARD and part.card:
        card, stock = part.card, plan.project.stock
        table = stock.get(card.names[0]) if card.kind == TABLE else None
        of = table.title if table else in_words(card.names)
        own = plan.project.home_of(card.runs[:1]).figures.get(card, {}).get("title")
        return _Line(str(own or title_of(card)) + f"  ({of})" * bool(of), _icon(card))
    if part.kind == TEXT:
        return _Line(words[:120] or "(No text yet)", "note", is_empty=not words)
    return _Line(words or "(No heading)", "", part.kind != SUBHEADING, not words)


class OutlineTree(QTreeWidget):
    chosen = Signal()
    ticked = Signal(object, bool)  # a card, and whether it is to be in the paper
    moved = Signal(int, int)  # a part, and its new position

    def __init__(self) -> None:
        super().__init__()
        self.setHeaderHidden(True)
        self.setUniformRowHeights(True)
        self.setAccessibleName("Outline")
        self.setDragDropMode(QAbstractItemView.DragDropMode.InternalMove)
        self.setFrameShape(QTreeWidget.Shape.NoFrame)
        self._lines: list[_Line] = []
        self.currentItemChanged.connect(lambda *_: self.chosen.emit())
        self.itemChanged.connect(self._tick)

    @property
    def place(self) -> Place:
        item = self.currentItem()
        if item is None:
            return Place()
        if (parent := item.parent()) is None:
            return Place(self.indexOfTopLevelItem(item) - 1)
        at = self.indexOfTopLevelItem(parent)
        return Place(at - 1, self._lines[at].children[parent.indexOfChild(item)][1])

    def item_at(self, place: Place) -> QTreeWidgetItem:
        at = min(place.part + 1, len(self._lines) - 1)
        cards, item = [card for _, card, _ in self._lines[at].children], self.topLevelItem(at)
        item = item.child(cards.index(place.card)) if item and place.card in cards else item
        assert item is not None
        return item

    def go_to(self, place: Place) -> None:
        self.setCurrentItem(self.item_at(place))

    def show_plan(self, plan: Plan) -> None:
        """Items are changed where they stand, so that what is open and scrolled to stays so."""
        lines = [_Line("Title, authors and abstract", "paper")]
        lines += [_line(plan, part) for part in plan.outline.parts]
        if lines == self._lines:
            return
        place = self.place
        opened = {
            line.text
            for at, line in enumerate(self._lines)
            if (item := self.topLevelItem(at)) and item.isExpanded()
        }
        self._lines = lines
        self.blockSignals(True)
        for item, line in zip(_children(self.invisibleRootItem(), len(lines)), lines, strict=True):
            self._fill(item, line, line is not lines[0])
            item.setExpanded(line.text in opened)
        self.go_to(place)
        self.blockSignals(False)

    def _fill(self, item: QTreeWidgetItem, line: _Line, can_move: bool) -> None:
        flag, font = Qt.ItemFlag, self.font()
        usable = flag.ItemIsEnabled | flag.ItemIsSelectable
        font.setBold(line.is_bold)
        item.setFlags(usable | flag.ItemIsDragEnabled if can_move else usable)
        item.setText(0, line.text)
        item.setFont(0, font)
        item.setSizeHint(0, QSize(0, self.fontMetrics().height() + 9))
        item.setData(
            0, Qt.ItemDataRole.DecorationRole, icons.icon(line.icon) if line.icon else None
        )
        item.setData(0, Qt.ItemDataRole.ForegroundRole, theme.quiet() if line.is_empty else None)
        empty = "It has nothing to say yet, so it is left out."
        item.setToolTip(0, widgets.tip(empty if line.is_empty else line.text))
        children = _children(item, len(line.children))
        for child, (text, _, is_in) in zip(children, line.children, strict=True):
            child.setFlags(usable | flag.ItemIsUserCheckable)
            child.setText(0, text)
            child.setCheckState(0, Qt.CheckState.Checked if is_in else Qt.CheckState.Unchecked)

    def _tick(self, item: QTreeWidgetItem) -> None:
        if parent := item.parent():
            card = self._lines[self.indexOfTopLevelItem(parent)].children[
                parent.indexOfChild(item)
            ][1]
            self.ticked.emit(card, item.checkState(0) == Qt.CheckState.Checked)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            with QSignalBlocker(self):
                for at, line in enumerate(getattr(self, "_lines", ())):
                    if line.is_empty and (item := self.topLevelItem(at)):
                        item.setForeground(0, theme.quiet())
        super().changeEvent(event)

    def dropEvent(self, event: QDropEvent) -> None:
        """The outline is edited, and the tree follows it."""
        point, start = event.position().toPoint(), self.place.part
        item, before = self.itemAt(point), len(self._lines) - 1
        if item is not None:
            is_below = item.parent() or point.y() > self.visualItemRect(item).center().y()
            before = max(0, self.indexOfTopLevelItem(item.parent() or item) - 1 + bool(is_below))
        event.setDropAction(Qt.DropAction.IgnoreAction)
        event.accept()
        self.setState(QAbstractItemView.State.NoState)
        self.moved.emit(start, before - (before > start))


def _children(parent: QTreeWidgetItem, count: int) -> list[QTreeWidgetItem]:
    """Exactly this many, made or dropped at the end."""
    while parent.childCount() > count:
        parent.takeChild(count)
    while parent.childCount() < count:
        parent.addChild(QTreeWidgetItem())
    return [child for at in range(count) if (child := parent.child(at))]
