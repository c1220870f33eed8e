"""A page of cards, with an outline that jumps to them and follows the scroll."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QListWidgetItem, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.figures.description import Exhibit
from halibut_desktop.views.common import widgets
from halibut_desktop.views.exhibits.card_list import CardList, Slot
from halibut_desktop.views.exhibits.card_view import CardView, Reactions, as_changed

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
        self.outline = widgets.outline_list()
        self.outline.setAccessibleName("On this page")
        self.outline.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.outline.currentRowChanged.connect(self._jump)
        self.outline.itemClicked.connect(self._jump_again)
        self._rows: list[tuple[Slot, bool]] = []  # each with whether it stands for the section
        self._followed: Slot | None = None
        title = widgets.label("On this page", size=0.92, quiet=True)
        title.setContentsMargins(8, 0, 0, 0)
        self._side = widgets.holder(widgets.column(title, (self.outline, 1), spacing=4))
        self.setLayout(widgets.row((self.cards, 1), self._side, spacing=4))
        document.changed.connect(self._name_rows)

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
        self.cards.subject, self._rows = subject, []
        with QSignalBlocker(self.cards), QSignalBlocker(self.outline):
            self.cards.offer(pages)
            self.outline.clear()
            bold, section = self.outline.font(), None
            bold.setBold(True)
            for slot in self.cards.slots:
                if slot.section != section:
                    self._rows.append((slot, True))
                    QListWidgetItem(section := slot.section, self.outline).setFont(bold)
                self._rows.append((slot, False))
                QListWidgetItem(self.outline)
        self._name_rows()
        self._fit()
        self._follow()

    def _name_rows(self) -> None:
        for row, (slot, is_section) in enumerate(self._rows):
            if not is_section:
                slot.exhibit = as_changed(slot.exhibit, self._document)
                item, text = self.outline.item(row), slot.exhibit.heading
                if item.text() != (name := "  " + text + " (table)" * slot.exhibit.is_table):
                    item.setText(name)
                    item.setToolTip(widgets.tip(name.strip()))

    def show_card(self, section: str, title: str | None = None) -> None:
        """Or else the section's first card, or else the top of the page."""
        slots = self.cards.slots
        titled = (one for one in slots if title and title in (one.exhibit.title, one.exhibit.alias))
        slot = next(titled, None) or next((one for one in slots if one.section == section), None)
        self.cards.go_to(None if not title and slot in slots[:1] else slot)

    def _jump(self, row: int) -> None:
        if row >= 0:
            slot, is_section = self._rows[row]
            self._followed = slot  # so the row stays chosen, and the arrow keys can go on
            self._open(slot.section)
            self.show_card(slot.section, None if is_section else slot.exhibit.title)

    def _jump_again(self) -> None:
        self._jump(self.outline.currentRow())

    def _open(self, section: str) -> None:
        for row, (slot, is_section) in enumerate(self._rows):
            self.outline.setRowHidden(row, not is_section and slot.section != section)

    def _follow(self) -> None:
        slot = self.cards.current
        if slot is not self._followed and slot is not None and (slot, False) in self._rows:
            self._followed = slot
            self._open(slot.section)
            with QSignalBlocker(self.outline):
                self.outline.setCurrentRow(self._rows.index((slot, False)))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        least, most = (self.fontMetrics().horizontalAdvance("0" * one) for one in _OUTLINE)
        self._side.setFixedWidth(max(least, min(most, self.width() // 5)))
        self._side.setVisible(bool(self._rows) and self.width() > 3.5 * least)
