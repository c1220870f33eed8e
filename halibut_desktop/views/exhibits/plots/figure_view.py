"""A whole figure on the screen: legend, panels and the hover readout."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, QTimer, Signal
from PySide6.QtGui import QKeySequence, QPalette
from PySide6.QtWidgets import QFrame, QGridLayout, QMenu, QScrollArea, QSizePolicy, QWidget

from halibut_desktop.figures.description import Bubbles, Figure, Mark
from halibut_desktop.views.common import widgets
from halibut_desktop.views.exhibits.plots.legend import Legend
from halibut_desktop.views.exhibits.plots.panel import PanelView

_ZOOM_HINT = "Drag to zoom; double-click to reset."
_LARGEST_CELL = 28.0
_ANY_HEIGHT = 2**24 - 1  # as Qt has it


class FigureView(QWidget):
    cell_clicked = Signal(object)
    mark_clicked = Signal(object)
    guide_moved = Signal(str, float)
    copy_wanted = Signal()
    export_wanted = Signal()

    def __init__(self, extend_menu: Callable[[QMenu, Mark], None] | None = None) -> None:
        super().__init__()
        self.figure = Figure([])
        self.panels: list[PanelView] = []
        self._extend_menu = extend_menu
        self._legend = Legend()
        self._grid = QGridLayout()
        self._grid.setSpacing(0)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._scroll = QScrollArea(widgetResizable=True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._canvas = widgets.holder(self._grid)
        self._scroll.setWidget(self._canvas)
        self.readout = widgets.label(size=0.92, quiet=True)
        self.readout.installEventFilter(self)
        self.readout.setContentsMargins(10, 2, 10, 2)
        for part in (self, self._scroll, self._canvas):
            part.setBackgroundRole(QPalette.ColorRole.Base)
            part.setAutoFillBackground(True)
        self.copy_button = widgets.button("Copy", self.copy_wanted.emit)
        self.copy_button.setToolTip("Copy the figure, for Word or PowerPoint")
        self.export_button = widgets.button("Export…", self.export_wanted.emit)
        self.export_button.setToolTip("Preview the figure, and save it as PNG, SVG or PDF")
        copy = widgets.action(
            self, "Copy figure", self.copy_button.click, QKeySequence.StandardKey.Copy
        )
        copy.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        foot = widgets.row((self.readout, 1), self.copy_button, self.export_button, spacing=4)
        foot.setContentsMargins(0, 0, 6, 0)
        self.setLayout(widgets.column(self._legend, (self._scroll, 1), foot, spacing=0))
        # Panels are made one at a time, so that a large figure never holds up the window.
        self._builder = QTimer(self, interval=1)
        self._builder.timeout.connect(self._add_panel)

    @property
    def is_complete(self) -> bool:
        return len(self.panels) == len(self.figure.panels)

    def show_figure(self, figure: Figure) -> None:
        widgets.clear(self._grid)
        figure = replace(figure, columns=max(1, min(figure.columns, len(figure.panels))))
        self.figure, self.panels = figure, []
        rows = -(-len(figure.panels) // figure.columns)
        for number in range(max(figure.columns, self._grid.columnCount())):
            self._grid.setColumnStretch(number, int(number < figure.columns))
        for number in range(max(rows, self._grid.rowCount())):
            self._grid.setRowStretch(number, int(number < rows))
            self._grid.setRowMinimumHeight(number, figure.least_height if number < rows else 0)
        self._legend.describe(figure, 12)
        for button in (self.copy_button, self.export_button):
            button.setEnabled(bool(figure.panels))
        self._hover(None)
        self._fit()
        self._builder.start()

    def _fit(self) -> None:
        """The readout fits the caption, and not what is hovered over, so the plots keep still."""
        figure = self.figure
        is_one_row = 1 < len(figure.panels) <= figure.columns
        tallest = max(figure.least_height, round(1.4 * self.width() / figure.columns))
        self._canvas.setMaximumHeight(tallest if is_one_row else _ANY_HEIGHT)
        metrics, width = self.readout.fontMetrics(), max(200, self.readout.width() - 20)
        text = f"{self.figure.caption} {_ZOOM_HINT}"
        needed = metrics.boundingRect(0, 0, width, 0, Qt.TextFlag.TextWordWrap, text).height()
        self.readout.setFixedHeight(max(needed, 2 * metrics.lineSpacing()) + 8)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._fit()
        return False

    def _add_panel(self) -> None:
        if self.is_complete:
            self._builder.stop()
            return
        panel = PanelView(self.figure.panels[len(self.panels)], self._canvas)
        panel.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        panel.hovered.connect(self._hover)
        panel.clicked.connect(self._click)
        panel.guide_moved.connect(self.guide_moved)
        panel.menu_wanted.connect(self._show_menu)
        panel.resized.connect(self._size_bubbles)
        self._grid.addWidget(panel, *divmod(len(self.panels), self.figure.columns))
        self.panels.append(panel)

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
            self.readout.setText(f"{self.figure.caption} {_ZOOM_HINT}".strip())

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
        widgets.action(menu, "Reset zoom", self.reset_zoom)
        menu.addActions(self.actions())
        widgets.action(menu, "Export figure…", self.export_button.click)
        menu.popup(position)
