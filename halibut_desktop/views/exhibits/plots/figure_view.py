"""A whole figure on the screen: legend, panels and the hover readout."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QFrame, QMenu, QScrollArea, QWidget

from halibut_desktop.figures.changing import panel_names, series_names
from halibut_desktop.figures.description import Bubbles, Figure, Layer, Mark
from halibut_desktop.figures.scales import bands
from halibut_desktop.views.common import widgets
from halibut_desktop.views.exhibits.pacing import Steps
from halibut_desktop.views.exhibits.plots.legend import Legend
from halibut_desktop.views.exhibits.plots.panel import PanelView

_HINT = "Click to edit; drag to zoom."
_LARGEST_CELL = 28.0
_NARROWEST = 185  # of a panel, in pixels
_ANY_HEIGHT = 2**24 - 1  # as Qt has it


class Part(NamedTuple):
    """What was clicked."""

    what: str = ""  # "title", "x", "y" or "series"; empty for the figure at large
    panel: str = ""
    series: str = ""


class FigureView(QWidget):
    cell_clicked = Signal(object)
    mark_clicked = Signal(object)
    part_clicked = Signal(object)
    guide_moved = Signal(str, float)

    def __init__(
        self, extend_menu: Callable[[QMenu, Mark], None] | None = None, fills: bool = True
    ) -> None:
        """Unless it `fills` the room that it is given, it takes the height that its plots need."""
        super().__init__()
        self.figure = Figure([])
        self.panels: list[PanelView] = []
        self.is_editable = False
        self._extend_menu, self._fills, self._columns = extend_menu, fills, 0
        self._legend = Legend()
        self._legend.clicked.connect(self._click_legend)
        self._canvas = QWidget()
        self._canvas.installEventFilter(self)
        self._plots: QWidget = self._canvas
        if fills:
            self._plots = scroll = QScrollArea(widgetResizable=True)
            scroll.setFrameShape(QFrame.Shape.NoFrame)
            scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
            scroll.setWidget(self._canvas)
        self.readout = widgets.label(size=0.92, quiet=True)
        self.readout.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.readout.setContentsMargins(2, 4, 2, 0)
        self._floating = widgets.label(size=0.92)
        self._floating.setParent(self)
        self._floating.setContentsMargins(2, 4, 2, 4)
        self._floating.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._floating.hide()
        self._old: list[PanelView] = []  # each stays until its successor is ready
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        for part in (self, self._plots, self._canvas, self._floating):
            part.setBackgroundRole(QPalette.ColorRole.Base)
            part.setAutoFillBackground(True)
        self._column = widgets.column(self._legend, (self._plots, 1), self.readout, spacing=0)
        self.setLayout(self._column)
        # Panels are made one at a time, so that a large figure never holds up the window.
        self._builder = Steps(self, self._add_panel)

    @property
    def is_complete(self) -> bool:
        return len(self.panels) == len(self.figure.panels) and not self._is_half_made

    @property
    def _is_half_made(self) -> bool:
        return bool(self.panels) and self.panels[-1].isHidden()

    def show_figure(self, figure: Figure) -> None:
        if any(panel.hasFocus() for panel in self.panels):
            self.setFocus()
        self._retire(len(self._old))
        self._old = self.panels
        for panel in self._old:
            panel.setEnabled(False)
        if (len(figure.panels), figure.columns) != (len(self._old), self.figure.columns):
            self._retire(len(self._old))
        self.figure, self.panels = figure, []
        self._column.removeWidget(self._legend)
        self._column.insertWidget(int(figure.legend == "bottom"), self._legend)
        self._legend.describe(figure, 12)
        self._hover(None)
        self._fit()
        self._builder.start()

    def _retire(self, count: int) -> None:
        for panel in self._old[:count]:
            panel.hide()
            panel.deleteLater()
        self._old = self._old[count:]

    @property
    def _caption(self) -> str:
        hint = "Click elsewhere to edit." if "Click" in self.figure.caption else _HINT
        hint = hint if self.is_editable else "Drag to zoom."
        return f"{self.figure.caption} {hint * bool(self.figure.panels)}".strip()

    def _fit(self) -> None:
        """The readout fits the caption, and not what is hovered over, so the plots keep still."""
        figure, width = self.figure, max(200, self.width())
        count = len(figure.panels)
        titles = (self.fontMetrics().horizontalAdvance(one.title) + 40 for one in figure.panels)
        narrowest = max(_NARROWEST, 0 if self._fills else min(280, max(titles, default=0)))
        self._columns = max(1, min(figure.columns, count, width // narrowest))
        rows, across = -(-count // self._columns), width / self._columns
        if self._fills:
            tallest = max(figure.least_height, round(1.4 * across))
            self._canvas.setMinimumHeight(rows * figure.least_height)
            self._canvas.setMaximumHeight(tallest if count > rows == 1 else _ANY_HEIGHT)
        else:
            shape, most = (0.5, 420) if count == 1 else (0.34, 280) if count == rows else (0.6, 280)
            down = max(figure.least_height, min(most, round(shape * across)))
            self._canvas.setFixedHeight(rows * down)
        metrics, wrap = self.readout.fontMetrics(), Qt.TextFlag.TextWordWrap
        needed = metrics.boundingRect(0, 0, width - 4, 0, wrap, self._caption).height()
        self.readout.setFixedHeight(max(needed, (1 + (width < 800)) * metrics.lineSpacing()) + 6)
        self._place()

    def _place(self) -> None:
        rows = max(1, -(-len(self.figure.panels) // max(1, self._columns)))
        across, down = self._canvas.width() // max(1, self._columns), self._canvas.height() // rows
        for number, panel in enumerate(self.panels):
            row, column = divmod(number, self._columns)
            panel.setGeometry(column * across, row * down, across, down)

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._fit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def _add_panel(self) -> bool:
        if self.is_complete:
            self._builder.stop()
            return False
        if self._is_half_made:
            self.panels[-1].show()
            self._retire(1)
            return True
        panel = PanelView(self.figure.panels[len(self.panels)], self._canvas)
        panel.hovered.connect(self._hover)
        panel.clicked.connect(self._click)
        panel.part_clicked.connect(self._click_part)
        panel.guide_moved.connect(self.guide_moved)
        panel.menu_wanted.connect(self._show_menu)
        panel.resized.connect(self._size_bubbles)
        self.panels.append(panel)
        self._place()
        panel.hide()
        return True

    def _click_part(self, part: str | Layer) -> None:
        view = self.sender()
        assert isinstance(view, PanelView)
        name = view.panel.name or panel_names(self.figure)[self.panels.index(view)]
        if isinstance(part, str):
            self.part_clicked.emit(Part(part, name))
        else:
            self.part_clicked.emit(
                Part("series", name, series_names(self.figure).get(id(part), ""))
            )

    def _click_legend(self, text: str) -> None:
        is_band = text in bands(self.figure)
        self.part_clicked.emit(Part() if is_band else Part("series", series=text))

    def _size_bubbles(self) -> None:
        bubbly = [p for p in self.panels if any(isinstance(one, Bubbles) for one in p.panel.layers)]
        if bubbly:
            cell = max(4.0, min(_LARGEST_CELL, *(panel.cell_size() for panel in bubbly)))
            for panel in bubbly:
                if panel.bubble_cell != cell:
                    panel.bubble_cell = cell
                    panel.viewport().update()
            self._legend.describe(self.figure, cell)

    def _hover(self, mark: Mark | None) -> None:
        cohort = mark.cohort if mark else None
        for panel in self.panels:
            panel.light_cohort(cohort)
        self.readout.setForegroundRole(
            QPalette.ColorRole.Text if mark else QPalette.ColorRole.PlaceholderText
        )
        if mark:
            self.readout.setText(mark.text + ("" if cohort is None else f". Cohort {cohort}."))
        else:
            self.readout.setText(self._caption)
        seen = self.visibleRegion().boundingRect()
        is_hidden = mark is not None and seen.bottom() < self.readout.geometry().bottom() - 4
        if is_hidden:  # a tall figure's readout is below the edge of the page
            self._floating.setText(self.readout.text())
            height = self._floating.heightForWidth(self.width())
            self._floating.setGeometry(0, seen.bottom() + 1 - height, self.width(), height)
            self._floating.raise_()
        self._floating.setVisible(is_hidden)

    def _click(self, mark: Mark) -> None:
        self.mark_clicked.emit(mark)
        if mark.cell:
            self.cell_clicked.emit(mark.cell)

    def reset_zoom(self) -> None:
        for panel in self.panels:
            panel.reset_zoom()

    def _show_menu(self, mark: Mark | None, position: QPoint) -> None:
        menu = widgets.popup_menu(self)
        if mark and mark.cell:
            if self._extend_menu:
                self._extend_menu(menu, mark)
            widgets.action(menu, "Go to its cell", lambda: self._click(mark))
            menu.addSeparator()
        if any(panel.is_zoomed for panel in self.panels):
            widgets.action(menu, "Reset zoom (or double-click)", self.reset_zoom)
        menu.addActions(self.actions())
        menu.popup(position)
