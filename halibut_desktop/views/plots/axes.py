"""Axes with whole years, plain numbers and readable log ticks."""

import html
import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QFont, QFontMetrics
from PySide6.QtWidgets import QApplication

from halibut_desktop.figures.description import INK, Axis
from halibut_desktop.views import theme
from halibut_engine.arrays import Floats


def small_font() -> QFont:
    font = QApplication.font()
    font.setPointSizeF(font.pointSizeF() * 0.9)
    return font


def placed(values: Floats, axis: Axis) -> Floats:
    """Values as plot coordinates. What cannot be drawn becomes NaN."""
    values = np.where(np.isfinite(values), values, np.nan)
    return np.log10(np.where(values > 0, values, np.nan)) if axis.log else values


def _round_steps(low: float, high: float, most: float, whole: bool) -> list[float]:
    rough = max((high - low) / max(most, 1.5), 1.0 if whole else 1e-300)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * 0.999)
    return [step * at for at in range(math.ceil(low / step), math.floor(high / step) + 1)]


def ticks(low: float, high: float, most: float, axis: Axis) -> list[float]:
    if not axis.log:
        return _round_steps(low, high, most, axis.whole)
    if high - low < 0.6:
        return [math.log10(value) for value in _round_steps(10**low, 10**high, most, False)]
    for factors in ((1, 2, 5), (1, 3)):
        if (high - low) * len(factors) <= most + 1:
            decades = range(math.floor(low), math.ceil(high))
            marks = (decade + math.log10(factor) for decade in decades for factor in factors)
            return [mark for mark in marks if low <= mark <= high]
    return _round_steps(low, high, most + 1, True)


def tick_text(position: float, axis: Axis) -> str:
    if axis.whole:
        return axis.names.get(round(position), str(round(position)))
    value = 10 ** min(position, 300) if axis.log else position
    if abs(value) >= 1e9 or 0 < abs(value) < (0.99e-3 if axis.log else 1e-4):
        digits, power = f"{value:.2e}".split("e")
        return f"{float(digits):g}e{int(power)}"
    return f"{value:,.9g}"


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
            self.setHeight(2 * self._metrics.height() + 10)

    def fit_width(self, low: float, high: float) -> None:
        texts = [tick_text(tick, self._axis) for tick in ticks(low, high, 8, self._axis)]
        texts += self._axis.names.values()
        self.setWidth(
            max(map(self._metrics.horizontalAdvance, [*texts, "0.0"])) + self._metrics.height() + 16
        )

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
            room: float = max(map(self._metrics.horizontalAdvance, texts)) + 14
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
