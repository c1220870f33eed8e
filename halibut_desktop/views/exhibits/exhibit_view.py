"""A few exhibits in the room of one, as beside a grid: a chooser, and the chosen card."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.figures.description import Exhibit, Figure
from halibut_desktop.views.common import widgets
from halibut_desktop.views.exhibits.card_view import CardView
from halibut_desktop.views.exhibits.plots.figure_view import FigureView


class ExhibitView(QWidget):
    cell_clicked = Signal(object)

    def __init__(self, document: Document | None = None) -> None:
        super().__init__()
        self._exhibits: list[Exhibit] = []
        self.subject = self.caution = ""  # for what is offered next
        self.chooser = widgets.Choices(12)
        self.chooser.setAccessibleName("What to show")
        self.chooser.activated.connect(self._show)
        self.card = CardView(document, fills=True)
        self.card.reactions.cell_clicked.connect(self.cell_clicked)
        self.card.heading.hide()
        self.bar = self.card.bar
        self.bar.insertWidget(0, self.chooser, 1)
        self.bar.insertSpacing(1, 8)
        self.setLayout(widgets.column(self.card))

    @property
    def figure(self) -> FigureView:
        return self.card.figure

    @property
    def is_complete(self) -> bool:
        return self.card.is_complete

    def offer(self, exhibits: list[Exhibit], current: str | None = None) -> None:
        self._exhibits = exhibits
        self.chooser.offer([exhibit.title for exhibit in exhibits], current)
        self._show()

    def choose(self, title: str) -> None:
        self.chooser.setCurrentText(title)
        self._show()

    def _show(self) -> None:
        nothing = Exhibit("", lambda: Figure([]))
        self.card.subject = self.subject
        chosen = self._exhibits[self.chooser.currentIndex()] if self._exhibits else nothing
        self.card.show_exhibit(chosen, self.caution)
