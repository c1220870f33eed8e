"""A chooser over figures, tables and reports, and the one that is chosen."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QMenu, QStackedWidget, QToolButton, QWidget

from halibut_desktop.figures.description import Exhibit, Figure, Listing, Mark
from halibut_desktop.views.common import widgets
from halibut_desktop.views.exhibits import exhibit_export
from halibut_desktop.views.exhibits.listing_view import ListingView
from halibut_desktop.views.exhibits.plots.figure_view import FigureView
from halibut_desktop.views.exhibits.report_view import ReportView


class ExhibitView(QWidget):
    cell_clicked = Signal(object)

    def __init__(self, extend_menu: Callable[[QMenu, Mark], None] | None = None) -> None:
        super().__init__()
        self._exhibits: list[Exhibit] = []
        self._stale = False
        self.subject = ""  # what the exhibits are of, for the names of exported files
        self.chooser = widgets.Choices(12)
        self.chooser.setAccessibleName("What to show")
        self.chooser.activated.connect(self._redraw_soon)
        self.figure, self.listing, self.report = (
            FigureView(extend_menu),
            ListingView(),
            ReportView(),
        )
        self.figure.cell_clicked.connect(self.cell_clicked)
        self.figure.copy_wanted.connect(
            lambda: exhibit_export.copy_figure(self, self.figure.figure, self.caution)
        )
        self.figure.export_wanted.connect(
            lambda: exhibit_export.export_figure(
                self, self.figure.figure, self._name(), self.caution
            )
        )
        self._stack = QStackedWidget()
        for view in (self.figure, self.listing, self.report):
            self._stack.addWidget(view)
        self.bar = widgets.row(
            (self.chooser, 1),
            self._arrow("‹", "Previous", -1),
            self._arrow("›", "Next", 1),
            spacing=2,
        )
        self.setLayout(widgets.column(self.bar, (self._stack, 1), spacing=4))
        self._timer = QTimer(self, singleShot=True, interval=0)
        self._timer.timeout.connect(self._redraw)

    @property
    def caution(self) -> str:
        """It goes with whatever is copied or exported."""
        return self.listing.caution

    @caution.setter
    def caution(self, text: str) -> None:
        self.listing.caution = text

    def _name(self) -> str:
        title = self.chooser.currentText().removeprefix("Table: ").replace(":", "")
        return f"{self.subject} {title}".strip()

    def _arrow(self, text: str, name: str, step: int) -> QToolButton:
        arrow = QToolButton()
        arrow.setText(text)
        arrow.setToolTip(name)
        arrow.setAccessibleName(name)
        arrow.setMinimumWidth(28)
        arrow.clicked.connect(lambda: self._step(step))
        return arrow

    def _step(self, step: int) -> None:
        if self._exhibits:
            self.choose(
                self._exhibits[(self.chooser.currentIndex() + step) % len(self._exhibits)].title
            )

    @property
    def is_complete(self) -> bool:
        return not self._stale and self.figure.is_complete

    def offer(self, exhibits: list[Exhibit], current: str | None = None) -> None:
        self._exhibits = exhibits
        self.chooser.offer([exhibit.title for exhibit in exhibits], current)
        self._redraw_soon()

    def choose(self, title: str) -> None:
        self.chooser.setCurrentText(title)
        self._redraw_soon()

    def _redraw_soon(self) -> None:
        self._stale = True
        self._timer.start()

    def _redraw(self) -> None:
        if not self.isVisible() or not self._stale:
            return
        self._stale = False
        content = (
            self._exhibits[self.chooser.currentIndex()].build() if self._exhibits else Figure([])
        )
        if isinstance(content, Figure):
            self.figure.show_figure(content)
            self._stack.setCurrentWidget(self.figure)
        elif isinstance(content, Listing):
            self.listing.name = self._name()
            self.listing.show_listing(content)
            self._stack.setCurrentWidget(self.listing)
        else:
            self.report.show_report(content)
            self._stack.setCurrentWidget(self.report)

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self._exhibits:
            self._redraw_soon()
