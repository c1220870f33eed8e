"""Axes with whole years, plain numbers and readable log ticks."""

import html
import math
from typing import Any

import pyqtgraph as pg
from PySide6.QtGui import QFont, QFontMetrics
from PySide6.QtWidgets import QApplication

from halibut_desktop.figures.description import INK, Axis
from halibut_desktop.figures.scales import tick_text, ticks
from halibut_desktop.views.common import theme


def small_font() -> QFont:
    font = QApplication.font()
    font.setPointSizeF(font.pointSizeF() * 0.9)
    return font


class AxisItem(pg.AxisItem):
    def __init__(self, side: str, axis: Axis, view: pg.ViewBox) -> None:
        self._axis, self._metrics = axis, QFontMetrics(small_font())
        super().__init__(
            side, pen=theme.colour(INK, 110), textPen=theme.colour(INK, 210), maxTickLength=4
        )
        self.enableAutoSIPrefix(False)
        self.setTickFont(small_font())
        self.setStyle(hideOverlappingLabels=False, tickTextOffset=3, textFillLimits=[(0, 1.0)])
        self.setLabel(html.escape(axis.label))
        self.label.setFont(small_font())
        self.linkToView(view)
        if side == "bottom":
            self.setHeight((1 + bool(axis.label)) * self._metrics.height() + 10)

    def updateAutoSIPrefix(self) -> None:
        """There is none, and pyqtgraph would lay the label out again at each change of range."""

    def fit_width(self, low: float, high: float) -> None:
        texts = [tick_text(tick, self._axis) for tick in ticks(low, high, 8, self._axis)]
        texts += self._axis.names.values()
        label = self._metrics.height() * bool(self._axis.label)
        self.setWidth(max(map(self._metrics.horizontalAdvance, [*texts, "0.0"])) + label + 16)

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        if (
            not math.isfinite(high - low)
            or high <= low
            or max(abs(low), abs(high)) > (300 if self._axis.log else 1e300)
        ):
            return []
        if self.orientation == "bottom":
            samples = [tick_text(tick, self._axis) for tick in ticks(low, high, 5, self._axis)]
            texts = [*samples, *self._axis.names.values(), "0"]
            gap = (
                4 if len(self._axis.names) > 2 else 14
            )  # a name cannot be told from its neighbours
            room: float = max(map(self._metrics.horizontalAdvance, texts)) + gap
        else:
            room = self._metrics.height() * (1.1 if self._axis.whole else 1.7)
        return [
            (
                1.0,
                ticks(
                    low, high, size / room if self._axis.whole else min(size / room, 8), self._axis
                ),
            )
        ]

    def tickStrings(self, values: list[float], *_: Any) -> list[str]:
        return [tick_text(value, self._axis) for value in values]
