"""A panel's layers as pyqtgraph items, and the points that the mouse can pick."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPainterPath
from PySide6.QtWidgets import QGraphicsPathItem

from halibut_desktop.figures.description import (
    Bubbles,
    Guide,
    Layer,
    Line,
    Mark,
    Panel,
    Points,
    shown,
)
from halibut_desktop.figures.scales import (
    bubble_diameter,
    bubble_style,
    interval_ends,
    overruns,
    placed,
    tick_text,
)
from halibut_desktop.views.common import theme
from halibut_desktop.views.exhibits.plots import symbols
from halibut_engine.basics.arrays import Floats


class SymbolItem(pg.GraphicsObject):
    """Symbols whose sizes are in pixels, and are asked for at each paint."""

    def __init__(
        self, x: Floats, y: Floats, symbol: str, colour: str, sizes: Callable[[], Sequence[float]]
    ) -> None:
        super().__init__()
        self.xy, self._symbol, self._colour, self._sizes = (x, y), symbol, colour, sizes

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()
        super().viewTransformChanged()

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_pixels = painter.transform()
        x, y = (
            self.xy[0] * to_pixels.m11() + to_pixels.dx(),
            self.xy[1] * to_pixels.m22() + to_pixels.dy(),
        )
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        symbols.prepare(painter, self._symbol, self._colour)
        for a, b, size in zip(x.tolist(), y.tolist(), self._sizes(), strict=False):
            if abs(a) + abs(b) < 1e6:  # also false for NaN
                symbols.draw(painter, self._symbol, a, b, size)


class OverrunItem(pg.GraphicsObject):
    """Arrowheads where an interval leaves the plot, whatever the zoom."""

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._panel = panel

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()
        super().viewTransformChanged()

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_pixels = painter.transform()
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        view = self.getViewBox()
        across, up = view.viewRange()
        for one in overruns(self._panel, across, up, view.width() / 7):
            symbols.prepare(painter, one.side, one.colour)
            dx, dy = (4 * step for step in symbols.ARROWHEADS[one.side])
            for x, y in zip(one.x.tolist(), one.y.tolist(), strict=True):
                at = to_pixels.map(QPointF(x, y))
                symbols.draw(painter, one.side, at.x() - dx, at.y() - dy, 6)


@dataclass(frozen=True)
class Targets:
    x: Floats
    y: Floats
    mark: Callable[[int], Mark]
    cohorts: Floats
    is_line: bool
    layer: Layer


def pen(colour: str, width: float, dashed: bool, ratio: float) -> Any:
    """Its width is in the screen's own pixels, of which `ratio` make one of ours."""
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    return pg.mkPen(theme.colour(colour), width=width * ratio, style=style)


def items(layer: Layer, panel: Panel, cell_size: Callable[[], float], ratio: float) -> list[Any]:
    if isinstance(layer, Guide):
        position = placed(np.array([layer.value]), panel.x if layer.vertical else panel.y)[0]
        return [_guide(layer, position, ratio)] if position == position else []
    x, y = placed(layer.x, panel.x), placed(layer.y, panel.y)
    if isinstance(layer, Bubbles):
        return _bubbles(layer, x, y, cell_size)
    made = []
    if interval := interval_ends(layer, panel.y):
        reach = 1e3 * np.nanmax(np.abs(y), initial=1.0)  # Qt cannot draw a path that is miles long
        low, high = (end.clip(-reach, reach) for end in interval)
        if isinstance(layer, Line) and layer.outlined:
            edge = pen(layer.colour, 1.0, True, ratio)
            made += [
                pg.PlotCurveItem(x, end, pen=edge, connect="finite", antialias=True)
                for end in (low, high)
                if np.isfinite(x + end).any()
            ]
        elif isinstance(layer, Line):
            made.append(_band(x, low, high, layer.colour))
        else:
            known = np.isfinite(x + low + high)
            ends = np.column_stack([low, high])[known].ravel()
            bars = pen(layer.colour, 1.3, False, ratio)
            made.append(
                pg.PlotCurveItem(
                    np.repeat(x[known], 2), ends, connect="pairs", pen=bars, antialias=True
                )
            )
    if isinstance(layer, Points):
        made.append(SymbolItem(x, y, layer.symbol, layer.colour, lambda: [layer.size] * len(x)))
    elif np.isfinite(x + y).any():
        stroke = pen(layer.colour, layer.width, layer.dashed, ratio)
        made.append(pg.PlotCurveItem(x, y, pen=stroke, connect="finite", antialias=True))
    return made


def _guide(layer: Guide, position: float, ratio: float) -> pg.InfiniteLine:
    line = pg.InfiniteLine(
        position, 90 if layer.vertical else 0, pen(layer.colour, 1.2, True, ratio)
    )
    if layer.setting:
        line.setPen(pen(layer.colour, 2.4, True, ratio))
        line.addMarker("<|>", 0.97, 12)
    return line


def _band(x: Floats, low: Floats, high: Floats, colour: str) -> QGraphicsPathItem:
    path, known = QPainterPath(), np.flatnonzero(np.isfinite(x + low + high))
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        if len(run) > 1:
            path.addPath(
                pg.arrayToQPath(np.r_[x[run], x[run[::-1]]], np.r_[low[run], high[run[::-1]]])
            )
    band = QGraphicsPathItem(path)
    band.setPen(pg.mkPen(None))
    band.setBrush(theme.colour(colour, 50))
    return band


def _bubbles(
    layer: Bubbles, x: Floats, y: Floats, cell_size: Callable[[], float]
) -> list[SymbolItem]:
    def item(chosen: np.ndarray, sign: float, censored: bool) -> SymbolItem:
        values = layer.value[chosen].tolist()

        def sizes() -> list[float]:
            cell = cell_size()
            return [bubble_diameter(value, layer.full, cell) for value in values]

        return SymbolItem(x[chosen], y[chosen], *bubble_style(sign, censored), sizes)

    return [
        item(chosen, sign, censored)
        for sign, side in ((1, layer.value >= 0), (-1, layer.value < 0))
        for censored in (False, True)
        if (chosen := side & (layer.censored == censored)).any()
    ]


def targets(layer: Line | Points | Bubbles, panel: Panel) -> Targets:
    marks = () if isinstance(layer, Line) else layer.marks

    def read_off(at: int) -> Mark:
        assert not isinstance(layer, Bubbles)
        name = (layer.name if isinstance(layer, Line) else "") or layer.label
        where = tick_text(layer.x[at], panel.x) if panel.x.whole else shown(layer.x[at])
        text = ", ".join(filter(None, [panel.title, name, f"{panel.x.label.lower()} {where}"]))
        text += f": {shown(layer.y[at])}"
        if layer.low is not None and layer.high is not None and np.isfinite(layer.low[at]):
            text += f" ({shown(layer.low[at])} to {shown(layer.high[at])})"
        return Mark(text)

    cohorts = np.array([mark.cohort for mark in marks] or [None] * len(layer.x), dtype=float)
    x, y = placed(layer.x, panel.x), placed(layer.y, panel.y)
    mark = marks.__getitem__ if marks else read_off
    return Targets(x, y, mark, cohorts, isinstance(layer, Line), layer)
