"""One plot on the screen, with hover, click, zoom and reset."""

import html
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QFontMetrics, QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QWidget

from halibut_desktop.figures.description import (
    INK,
    ORANGE,
    Guide,
    Layer,
    Line,
    Mark,
    Panel,
    Points,
    shown,
)
from halibut_desktop.figures.management.tuning_figures import Candidate
from halibut_desktop.figures.scales import extent, is_bar_across
from halibut_desktop.views.common import theme
from halibut_desktop.views.exhibits.plots import layers
from halibut_desktop.views.exhibits.plots.axes import AxisItem, small_font

_REACH = 14  # pixels within which the mouse picks a point
_GRIP = 6  # and a line that can be dragged


def _is_link(mark: Mark | None) -> bool:
    return isinstance(mark, Candidate) or bool(mark and mark.cell)


class PanelView(pg.GraphicsView):
    hovered = Signal(object)  # a Mark, or None
    clicked = Signal(object)
    menu_wanted = Signal(object, QPoint)
    part_clicked = Signal(object)  # "title", "x", "y", "" for the plot at large, or a layer
    resized = Signal()
    guide_moved = Signal(str, float)  # its setting, and the new value

    def __init__(self, panel: Panel, parent: QWidget) -> None:
        super().__init__(parent, background=theme.background())
        self.panel = panel
        self.bubble_cell = 12.0  # pixels; the figure sets one size for all its panels
        self._pressed_at: QPointF | None = None
        self._movable: list[tuple[Guide, pg.InfiniteLine]] = []
        self._dragged: tuple[Guide, pg.InfiniteLine] | None = None
        self.setAntialiasing(True)
        self.setAccessibleName(f"Plot: {panel.title or panel.y.label}")
        self.view = pg.ViewBox(enableMenu=False, defaultPadding=0)
        self.view.setMouseMode(pg.ViewBox.RectMode)
        self.view.disableAutoRange()
        self._left = AxisItem("left", panel.y, self.view)
        frame = pg.GraphicsLayout()
        frame.setContentsMargins(4, 2 if panel.title else 10, 16, 2)
        frame.setSpacing(0)
        self._title = pg.LabelItem(
            "",
            justify="left",
            color=theme.colour(INK),
            bold=True,
            size=f"{small_font().pointSizeF():.1f}pt",
        )
        if panel.title:
            frame.addItem(self._title, 0, 0, colspan=2)
        frame.addItem(self._left, 1, 0)
        frame.addItem(self.view, 1, 1)
        frame.addItem(AxisItem("bottom", panel.x, self.view), 2, 1)
        self.setCentralItem(frame)
        self._ratio = parent.devicePixelRatioF()
        self._items: list[Any] = []
        nothing = np.empty(0)
        self._cohort = layers.SymbolItem(nothing, nothing, "circle", ORANGE, self._halo_sizes)
        self._cohort.setZValue(-1)
        self._cohort.setOpacity(0.6)
        self._picked = layers.SymbolItem(nothing, nothing, "ring", INK, self._halo_sizes)
        for item in (self._cohort, self._picked):
            self.view.addItem(item, ignoreBounds=True)
        self._picked.setZValue(1000)
        self.view.sigYRangeChanged.connect(lambda _, ends: self._left.fit_width(*ends))
        self.view.sigResized.connect(self.resized)
        self.show_layers(panel)

    def show_layers(self, panel: Panel) -> None:
        """Of a panel with the same title and axes. It is far quicker than making a new view."""
        for item in self._items:
            self.view.removeItem(item)
        self.panel, self._items, self._movable = panel, [], []
        for layer in panel.layers:
            for item in layers.items(layer, panel, lambda: self.bubble_cell, self._ratio):
                self._items.append(item)
                if isinstance(layer, Guide) and layer.setting and not panel.x.log:
                    self._movable.append((layer, item))
        if any(
            isinstance(one, Line | Points) and (one.low is not None or is_bar_across(one))
            for one in panel.layers
        ):
            self._items.append(layers.OverrunItem(panel))
        for item in self._items:
            self.view.addItem(item, ignoreBounds=True)
        self._picked_layer: Layer | None = None
        self._targets = [
            layers.targets(one, panel) for one in panel.layers if not isinstance(one, Guide)
        ]
        self._home = extent(panel, False), extent(panel, True)
        self.reset_zoom()

    def _halo_sizes(self) -> list[float]:
        return [max(13.0, self.bubble_cell + 4)] * (len(self._cohort.xy[0]) + 1)

    def reset_zoom(self) -> None:
        self.view.setRange(xRange=self._home[0], yRange=self._home[1], padding=0)

    @property
    def is_zoomed(self) -> bool:
        spans = np.diff(self._home)
        return bool((np.abs(np.subtract(self.view.viewRange(), self._home)) > 1e-6 * spans).any())

    def cell_size(self) -> float:
        """Pixels for one year or one age, whichever is fewer, before any zoom."""
        (left, right), (bottom, top) = self._home
        across, up = self.view.width() / (right - left), self.view.height() / (top - bottom)
        rows = np.unique(np.concatenate([np.empty(0), *(one.y for one in self._targets)]))
        return float(min(1.25 * across, up * np.diff(rows).min(initial=top - bottom)))

    def pixel_of(self, x: float, y: float) -> QPoint:
        return self.mapFromScene(self.view.mapViewToScene(QPointF(x, y)))

    def lit_points(self) -> int:
        return len(self._cohort.xy[0])

    def light_cohort(self, cohort: int | None) -> None:
        chosen = [
            (one, one.cohorts == (np.nan if cohort is None else cohort)) for one in self._targets
        ]
        x = np.concatenate([np.empty(0), *(one.x[where] for one, where in chosen)])
        y = np.concatenate([np.empty(0), *(one.y[where] for one, where in chosen)])
        if len(x) or self.lit_points():
            self._cohort.xy = x, y
            self._cohort.update()

    def _pick(self, position: QPoint) -> Mark | None:
        scene = self.mapToScene(position)
        best: tuple[float, layers.Targets, int] | None = None
        if self.view.sceneBoundingRect().contains(scene):
            point, (wide, tall) = self.view.mapSceneToView(scene), self.view.viewPixelSize()
            for one in self._targets:
                away = np.hypot((one.x - point.x()) / wide, (one.y - point.y()) / tall)
                away = np.nan_to_num(away, nan=np.inf) + (4 if one.is_line else 0)  # points first
                reach = 3 * _REACH if one.is_line else _REACH
                if len(away) and away.min() < min(reach, best[0] if best else np.inf):
                    best = float(away.min()), one, int(away.argmin())
        if best is None and not len(self._picked.xy[0]):
            self._picked_layer = None
            return None  # with nothing to repaint, as when the page scrolls under the mouse
        self._picked.xy = (
            (np.empty(0),) * 2 if best is None else (best[1].x[[best[2]]], best[1].y[[best[2]]])
        )
        self._picked.update()
        self._picked_layer = best[1].layer if best and best[0] < _REACH else None
        return None if best is None else best[1].mark(best[2])

    def _guide_at(self, position: QPointF) -> tuple[Guide, pg.InfiniteLine] | None:
        """Only an upright guide on a plain axis can be dragged."""
        if self.view.sceneBoundingRect().contains(self.mapToScene(position.toPoint())):
            for guide, line in self._movable:
                if abs(self.pixel_of(line.value(), 0).x() - position.x()) <= _GRIP:
                    return guide, line
        return None

    def _drag(self, guide: Guide, line: pg.InfiniteLine, position: QPointF) -> None:
        """To three figures, and never off the plot or down to zero."""
        left, right = self.view.viewRange()[0]
        x = self.view.mapSceneToView(self.mapToScene(position.toPoint())).x()
        line.setValue(float(f"{np.clip(x, max(left, 0.005 * right), right):.3g}"))
        self.hovered.emit(Mark(f"{guide.label}: {shown(line.value())}"))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if hasattr(self, "_title"):
            font = small_font()
            font.setBold(True)
            title = QFontMetrics(font).elidedText(
                self.panel.title, Qt.TextElideMode.ElideMiddle, self.width() - 34
            )
            if self._title.text != html.escape(title):
                self._title.setText(html.escape(title))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragged:
            self._drag(*self._dragged, event.position())
            return
        if event.buttons():
            super().mouseMoveEvent(event)
            return
        if near := self._guide_at(event.position()):
            self.viewport().setCursor(Qt.CursorShape.SizeHorCursor)
            self.hovered.emit(Mark(f"{near[0].label}: {shown(near[1].value())}. Drag to move it."))
            return
        mark = self._pick(event.position().toPoint())
        is_link = _is_link(mark) or self._margin_at(event.position())
        self.viewport().setCursor(
            Qt.CursorShape.PointingHandCursor if is_link else Qt.CursorShape.ArrowCursor
        )
        self.hovered.emit(mark)

    def leaveEvent(self, event: QEvent) -> None:
        self._pick(QPoint(-99, -99))
        self.hovered.emit(None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (
            near := self._guide_at(event.position())
        ):
            self._dragged, self._pressed_at = near, event.position()
        elif event.button() != Qt.MouseButton.RightButton:
            self._pressed_at = event.position()
            super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        start, self._pressed_at = self._pressed_at, None
        if start is None:
            return
        if self._dragged:
            (guide, line), self._dragged = self._dragged, None
            if abs(event.position().x() - start.x()) < 2:  # a click is no decision
                line.setValue(guide.value)
            else:
                self._drag(guide, line, event.position())
                self.guide_moved.emit(guide.setting, round(line.value() * self.panel.x.scale, 9))
            return
        super().mouseReleaseEvent(event)
        still = (event.position() - start).manhattanLength() < QApplication.startDragDistance()
        if still and event.button() == Qt.MouseButton.LeftButton:
            mark, margin = self._pick(start.toPoint()), self._margin_at(start)
            if _is_link(mark):
                self.clicked.emit(mark)
            elif margin or not self.is_zoomed:  # or a double-click could not undo the zoom
                self.part_clicked.emit(margin or self._picked_layer or "")

    def _margin_at(self, position: QPointF) -> str:
        plot, at = self.view.sceneBoundingRect(), self.mapToScene(position.toPoint())
        if at.y() < plot.top():
            return "title"
        return "x" if at.y() > plot.bottom() else "y" if at.x() < plot.left() else ""

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.reset_zoom()

    def wheelEvent(self, event: QWheelEvent) -> Any:
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            return super().wheelEvent(event)
        return event.ignore()  # so that the page scrolls

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.menu_wanted.emit(self._pick(event.pos()), event.globalPos())
