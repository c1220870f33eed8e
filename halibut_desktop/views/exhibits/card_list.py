"""A scrolling column of cards. Only those near the view exist as widgets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QEvent, QObject, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.figures.description import INK, Exhibit
from halibut_desktop.views.common import theme
from halibut_desktop.views.exhibits.card_view import WAITING_HEIGHT, CardView, Reactions
from halibut_desktop.views.exhibits.pacing import Steps

_HEADING = 42  # pixels above a section's first card
_WIDEST = 1400
_AHEAD, _KEPT = 0.6, 2.0  # views' heights within which cards are drawn, and then kept


@dataclass(eq=False)
class Slot:
    """A card's place on the page, whether or not it has been drawn."""

    section: str
    exhibit: Exhibit
    is_first: bool  # of its section
    top: int = 0
    height: int = WAITING_HEIGHT
    view: CardView | None = None

    @property
    def start(self) -> int:
        return self.top - _HEADING * self.is_first


class _Canvas(QWidget):
    """It paints the sections' headings, and the cards that are still to be drawn."""

    def __init__(self) -> None:
        super().__init__()
        self.slots: list[Slot] = []
        self.card_width = 0
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)  # so a scroll only shifts it

    def paintEvent(self, event: QPaintEvent) -> None:
        top, bottom, font = event.rect().top(), event.rect().bottom(), self.font()
        font.setBold(True)
        size, middle = font.pointSizeF(), Qt.AlignmentFlag.AlignVCenter
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), theme.canvas())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)

            def write(text: str, scale: float, box: QRect) -> None:
                font.setPointSizeF(size * scale)
                painter.setFont(font)
                painter.setPen(theme.colour(INK))
                painter.drawText(box, middle, text)

            for slot in self.slots:
                if slot.start > bottom or slot.top + slot.height < top:
                    continue
                if slot.is_first:
                    write(
                        slot.section, 1.25, QRect(2, slot.start + 4, self.card_width, _HEADING - 6)
                    )
                if slot.view is None:
                    painter.setPen(theme.border())
                    painter.setBrush(theme.background())
                    box = QRectF(0.5, slot.top + 0.5, self.card_width - 1, slot.height - 1)
                    painter.drawRoundedRect(box, theme.RADIUS, theme.RADIUS)
                    title = QRect(theme.MARGIN + 1, slot.top + 9, self.card_width, 26)
                    write(slot.exhibit.heading, 1.1, title)


class CardList(QScrollArea):
    moved = Signal()  # the card that is being read may be another

    def __init__(self, document: Document, reactions: Reactions, header: QWidget) -> None:
        super().__init__()
        self._document, self._reactions, self._header = document, reactions, header
        self.caution = self.subject = ""
        self._wanted: Slot | None = None  # was jumped to, and is held until the user scrolls
        self._is_arranging = False
        self._canvas = _Canvas()
        header.setParent(self._canvas)
        self.setWidget(self._canvas)
        self._canvas.installEventFilter(self)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setAccessibleName("Figures and tables")
        self.verticalScrollBar().setSingleStep(32)
        self.verticalScrollBar().valueChanged.connect(self._scrolled)
        self._timer = Steps(self, self._draw_next)

    @property
    def slots(self) -> list[Slot]:
        return self._canvas.slots

    @property
    def current(self) -> Slot | None:
        """The card that is being read."""
        bar = self.verticalScrollBar()
        # Near the end, where no card can reach the top, the line moves down to meet them.
        view = self.viewport().height()
        line = bar.value() + max(view // 5, view - 2 * theme.GAP - (bar.maximum() - bar.value()))
        above = [one for one in self.slots if one.start <= line] if bar.value() else []
        return self._wanted or (above[-1] if above else next(iter(self.slots), None))

    @property
    def is_complete(self) -> bool:
        """Whether all that can be seen is drawn."""
        return all(one.view and one.view.is_complete for one in self._near(0))

    def offer(self, pages: Mapping[str, Sequence[Exhibit]]) -> None:
        """The place on the page is kept, so that a refit or another run shows the same card."""
        anchor, offset = self._anchor()
        old = {one.exhibit.title: one for one in self.slots}
        seen, slots = self._near(0), dict[str, Slot]()
        for section, exhibits in pages.items():
            for number, exhibit in enumerate(one for one in exhibits if one.title not in slots):
                slot = slots[exhibit.title] = Slot(section, exhibit, number == 0)
                if before := old.get(exhibit.title):
                    slot.height = before.height
                    if before in seen and before.view and before.exhibit.card == exhibit.card:
                        slot.view, before.view = before.view, None
                        slot.view.show_exhibit(exhibit, self.caution)
        for slot in old.values():
            self._drop(slot)
        self._canvas.slots = list(slots.values())
        bars = Qt.ScrollBarPolicy  # one that came and went would change the cards' width
        self.setVerticalScrollBarPolicy(bars.ScrollBarAlwaysOn if slots else bars.ScrollBarAsNeeded)
        if self.slots:  # the headline numbers stand in for its heading
            self.slots[0].is_first = False
        self._wanted = self._wanted and slots.get(self._wanted.exhibit.title)
        same = anchor and slots.get(anchor.exhibit.title)
        self._arrange((same, offset if same or not anchor else 0))

    def set_caution(self, caution: str) -> None:
        self.caution = caution
        for slot in self.slots:
            if slot.view:
                slot.view.set_caution(caution)

    def go_to(self, slot: Slot | None) -> None:
        """None is the top of the page."""
        self._wanted = slot
        self._arrange((slot, 0))

    def _anchor(self) -> tuple[Slot | None, int]:
        """What must keep still when heights change: a card, and how far into it the view starts."""
        top = self.verticalScrollBar().value()
        if self._wanted:
            return self._wanted, 0
        seen = self._near(0)
        if not seen or top < self.slots[0].start:
            return None, top
        slot = next((one for one in seen if one.view and one.view.content), seen[0])
        return slot, top - slot.start

    def _arrange(self, anchor: tuple[Slot | None, int] | None = None) -> None:
        if self._is_arranging:
            return
        self._is_arranging = True
        slot, offset = anchor or self._anchor()
        width = self._canvas.card_width = min(_WIDEST, self.viewport().width() - 4)
        before = [(one.top, one.height) for one in self.slots]
        top = self._fit(self._header, 0, width)
        top += theme.GAP * bool(top)
        for one in self.slots:
            one.top = top + _HEADING * one.is_first
            if one.view and one.view.content is None:
                one.view.setGeometry(0, one.top, width, one.height)
            elif one.view:
                one.height = self._fit(one.view, one.top, width)
            top = one.top + one.height + theme.GAP
        self._canvas.resize(self.viewport().width(), top)
        self.verticalScrollBar().setValue(offset + (slot.start if slot else 0))
        if before != [(one.top, one.height) for one in self.slots]:
            self._canvas.update()
        self._is_arranging = False
        self._timer.start()
        self.moved.emit()

    def _fit(self, widget: QWidget, top: int, width: int) -> int:
        height = widget.heightForWidth(width) if widget.hasHeightForWidth() else -1
        height = max(0, widget.sizeHint().height() if height < 0 else height)
        widget.setGeometry(0, top, width, height)
        return height

    def _near(self, views: float) -> list[Slot]:
        height, top = self.viewport().height(), self.verticalScrollBar().value()
        first, last = top - views * height, top + (1 + views) * height
        return [one for one in self.slots if one.top < last and one.top + one.height > first]

    def _draw_next(self) -> bool:
        """One card at a time, and those in view first, so that scrolling never waits for long."""
        seen, ahead, kept = self._near(0), self._near(_AHEAD), self._near(_KEPT)
        for old in self.slots:
            view = old.view
            if view and not view.dialog and old not in (kept if view.is_complete else ahead):
                self._drop(old)
                return True
        order = [*filter(None, [self._wanted]), *seen, *reversed(ahead)]
        waiting = (
            one for one in order if not (one.view and (one.view.dialog or one.view.is_complete))
        )
        slot = next(waiting, None)
        if slot is None or not self.isVisible():
            self._timer.stop()
        elif slot.view is None:
            view = slot.view = CardView(self._document, self._reactions)
            view.setParent(self._canvas)
            view.subject = self.subject
            view.show_exhibit(slot.exhibit, self.caution)
            view.setGeometry(0, slot.top, self._canvas.card_width, slot.height)
            view.show()
            return True
        return False

    def _drop(self, slot: Slot) -> None:
        if slot.view:
            if slot.view.isAncestorOf(self.window().focusWidget()):
                self.setFocus()  # or Qt would pass it on, and scroll to wherever it landed
            slot.view.hide()
            slot.view.deleteLater()
            slot.view = None

    def _scrolled(self) -> None:
        if not self._is_arranging:
            self._wanted = None
            if not self._timer.isActive():
                self._timer.start()
            self.moved.emit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest and watched is self._canvas:
            self._arrange()
        return super().eventFilter(watched, event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._is_arranging = True  # a scroll that this causes is not the user's
        super().resizeEvent(event)
        self._is_arranging = False
        self._arrange()

    def showEvent(self, event: QShowEvent) -> None:
        self._arrange()
