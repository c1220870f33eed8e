"""A figure's legend and size key. It lies outside the plots, so it never covers data."""

from collections.abc import Callable, Iterator
from functools import partial

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QFontMetrics, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from halibut_desktop.figures.description import GREY, INK, Bubbles, Figure, Guide, Layer, Points
from halibut_desktop.figures.scales import (
    OVERRUN,
    bands,
    bubble_diameter,
    bubble_style,
    has_overruns,
    in_legend,
)
from halibut_desktop.views.common import theme
from halibut_desktop.views.exhibits.plots import layers, symbols
from halibut_desktop.views.exhibits.plots.axes import small_font

Swatch = Callable[[QPainter, float, float], None]  # paints itself around a point


def _line(colour: str, width: float, dashed: bool, painter: QPainter, x: float, y: float) -> None:
    painter.setPen(layers.pen(colour, width, dashed, painter.device().devicePixelRatioF()))
    painter.drawLine(QPointF(x - 9, y), QPointF(x + 9, y))


def _band(colour: str, painter: QPainter, x: float, y: float) -> None:
    painter.fillRect(QRectF(x - 9, y - 5, 18, 10), theme.colour(colour, 60))


def _symbol(symbol: str, colour: str, size: float, painter: QPainter, x: float, y: float) -> None:
    symbols.prepare(painter, symbol, colour)
    symbols.draw(painter, symbol, x, y, size)


class Legend(QWidget):
    clicked = Signal(str)  # an entry's text, if one was hit

    def __init__(self) -> None:
        super().__init__()
        self.setFont(small_font())
        self._figure = Figure([])
        self._cell = 12.0
        self._keyed: dict[str, tuple[Swatch | None, float]] = {}
        self._placed: list[tuple[str, Swatch | None, float, QRectF]] = []

    def describe(self, figure: Figure, bubble_cell: float) -> None:
        if figure is self._figure and bubble_cell == self._cell:
            return
        self._figure, self._cell = figure, bubble_cell
        self._keyed = {
            text: (swatch, size)
            for layer in in_legend(figure)
            for text, swatch, size in self._entries(layer)
            if text
        } | {text: (partial(_band, colour), 18) for text, colour in bands(figure).items()}
        if has_overruns(figure):
            self._keyed[OVERRUN] = partial(_symbol, "up", GREY, 6), 10
        self._arrange()

    def _entries(self, layer: Layer) -> Iterator[tuple[str, Swatch | None, float]]:
        if isinstance(layer, Bubbles):
            yield f"{layer.key_label}:", None, 0
            for value in layer.key:
                size = bubble_diameter(value, layer.full, self._cell)
                yield (
                    f"{value:g}",
                    partial(_symbol, *bubble_style(value, False), size),
                    size,
                )
            if layer.censored.any():
                yield "Censored zero", partial(_symbol, "box", GREY, 10), 10
        elif isinstance(layer, Guide):
            yield layer.label, partial(_line, layer.colour, 1.2, True), 18
        elif isinstance(layer, Points):
            yield layer.label, partial(_symbol, layer.symbol, layer.colour, layer.size), 10
        else:
            yield layer.label, partial(_line, layer.colour, layer.width, layer.dashed), 18

    def _arrange(self) -> None:
        entries, metrics = self._keyed, QFontMetrics(self.font())
        # Bubbles follow the plots' size, which follows ours; so our height must not follow theirs.
        has_key = any(swatch is None for swatch, _ in entries.values())
        height = 38 if has_key else metrics.height() + 5
        self._placed, x, y = [], 10.0, 2.0
        for text, (swatch, size) in entries.items():
            width = size + 5 + metrics.horizontalAdvance(text)
            if x > 10 and x + width > self.width():
                x, y = 10.0, y + height
            self._placed.append((text, swatch, size, QRectF(x, y, width + 2, height)))
            x += width + 12
        self.setFixedHeight(round(y + height) if entries else 0)
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            hit = (text for text, _, _, box in self._placed if box.contains(event.position()))
            self.clicked.emit(next(hit, ""))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for text, swatch, size, box in self._placed:
                if swatch:
                    swatch(painter, box.left() + size / 2, box.center().y())
                painter.setPen(theme.colour(INK))
                painter.drawText(
                    box.adjusted(size + 5, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, text
                )
