"""A page of cards, with an outline that jumps to them and follows the scroll."""

from collections.abc import Mapping, Sequence

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.figures.description import Exhibit
from halibut_desktop.views.common import widgets
from halibut_desktop.views.exhibits.card_list import CardList, Slot
from halibut_desktop.views.exhibits.card_view import CardView, Reactions, as_changed
from halibut_desktop.views.exhibits.outline import Outline

_OUTLINE = 20, 30  # its least and greatest width, in digits


class CardPage(QWidget):
    def __init__(self, document: Document, *header: widgets.Part) -> None:
        """The header scrolls away with the cards."""
        super().__init__()
        self._document = document
        self.reactions = Reactions(self)
        self.reactions.link_clicked.connect(self.show_card)
        self.header = widgets.column(*header, spacing=8)
        self.cards = CardList(document, self.reactions, widgets.holder(self.header))
        self.cards.moved.connect(self._follow)
        self.outline = Outline()
        self.outline.chosen.connect(self._jump)
        self.setLayout(widgets.row((self.cards, 1), self.outline, spacing=4))
        document.changed.connect(self._follow_titles)

    @property
    def section(self) -> str:
        return slot.section if (slot := self.cards.current) else ""

    @property
    def title(self) -> str:
        """Of the card that is being read."""
        return slot.exhibit.title if (slot := self.cards.current) else ""

    @property
    def card(self) -> CardView | None:
        return slot.view if (slot := self.cards.current) else None

    @property
    def is_complete(self) -> bool:
        return self.cards.is_complete and bool(self.card and self.card.is_complete)

    def offer(self, pages: Mapping[str, Sequence[Exhibit]], subject: str = "") -> None:
        self.cards.subject = subject
        self.cards.offer(pages)
        self.outline.offer(self.cards.slots)
        self._fit()
        self._follow()

    def _follow_titles(self) -> None:
        for slot in self.cards.slots:
            slot.exhibit = as_changed(slot.exhibit, self._document)
        self.outline.name_rows()

    def show_card(self, section: str, title: str | None = None) -> None:
        """Or else the section's first card, or else the top of the page."""
        slots = self.cards.slots
        titled = (one for one in slots if title and title in (one.exhibit.title, one.exhibit.alias))
        slot = next(titled, None) or next((one for one in slots if one.section == section), None)
        self.cards.go_to(None if not title and slot in slots[:1] else slot)

    def _jump(self, slot: Slot, is_section: bool) -> None:
        self.show_card(slot.section, None if is_section else slot.exhibit.title)

    def _follow(self) -> None:
        self.outline.follow(self.cards.current)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        least, most = (self.fontMetrics().horizontalAdvance("0" * one) for one in _OUTLINE)
        self.outline.setFixedWidth(max(least, min(most, self.width() // 5)))
        self.outline.setVisible(bool(self.cards.slots) and self.width() > 3.5 * least)
