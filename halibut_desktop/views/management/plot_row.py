"""A few small plots, which are replaced without a flicker."""

from dataclasses import replace

from PySide6.QtCore import QEvent
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from halibut_desktop.figures.description import Figure, Mark, Panel
from halibut_desktop.views.common import widgets
from halibut_desktop.views.exhibits.plots.legend import Legend
from halibut_desktop.views.exhibits.plots.panel import PanelView

_TWO_ROWS = 22  # lines of text, from which there is room for them


def _brief(panel: Panel) -> Panel:
    """An upright label would not fit, so the title takes its words."""
    label = panel.y.label
    title = f"{panel.title} (t)" if label == "tonnes" else label or panel.title
    x = replace(panel.x, label="") if panel.x.whole else panel.x
    return replace(panel, title=title, x=x, y=replace(panel.y, label=""))


def _frame(panel: Panel) -> Panel:
    return replace(panel, layers=())


class PlotRow(QWidget):
    """A figure of one column stays so. Otherwise its last plot goes below, if there is room."""

    def __init__(self) -> None:
        super().__init__()
        self.figure = Figure([])
        self.panels: list[PanelView] = []
        self._legend, self._grid = Legend(), QGridLayout()
        self._grid.setSpacing(0)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._canvas = widgets.holder(self._grid)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        self.setLayout(widgets.column(self._legend, (self._canvas, 1), spacing=0))
        self.setMinimumHeight(130)

    def show_figure(self, figure: Figure) -> None:
        self.figure, panels = figure, list(map(_brief, figure.panels))
        self._legend.describe(figure, 12)
        if list(map(_frame, panels)) == [_frame(view.panel) for view in self.panels]:
            for view, panel in zip(self.panels, panels, strict=True):
                view.show_layers(panel)
            return
        widgets.clear(self._grid)
        self.panels = [PanelView(panel, self._canvas) for panel in panels]
        for view in self.panels:
            view.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            view.hovered.connect(self._hover)
        self._place()

    def _place(self) -> None:
        is_tall = self.height() > _TWO_ROWS * self.fontMetrics().height()
        is_column, count = self.figure.columns == 1, len(self.panels)
        self._legend.setVisible(is_tall or not is_column)
        for at, view in enumerate(self.panels):
            self._grid.removeWidget(view)
            if is_column:
                self._grid.addWidget(view, at, 0)
            elif is_tall and at == count - 1 > 0:
                self._grid.addWidget(view, 1, 0, 1, count - 1)
            else:
                self._grid.addWidget(view, 0, at)
        self._grid.activate()
        for view in self.panels:
            view.show()

    def _hover(self, mark: Mark | None) -> None:
        self.setToolTip(widgets.tip(mark.text if mark else self.figure.caption))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.figure.panels:
            self.panels = []  # they have the old theme's colours
            self.show_figure(self.figure)
