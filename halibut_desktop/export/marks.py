"""A figure's layers and legend swatches as matplotlib artists. Sizes are in points."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb, to_rgba
from matplotlib.lines import Line2D

from halibut_desktop.figures.description import (
    GREY,
    INK,
    Bubbles,
    Figure,
    Guide,
    Layer,
    Line,
    Panel,
    Points,
)
from halibut_desktop.figures.scales import (
    bubble_diameter,
    bubble_style,
    interval_ends,
    overruns,
    placed,
)

_DASHED = (0, (4, 2))
_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (2.5, 2.5)))
_GREYS = ("0.1", "0.35", "0.55")
_SHAPES = "o^sDPvX*"
_ARROWHEADS = {"up": "^", "down": "v", "left": "<", "right": ">"}
_MARKERS = {"circle": "o", "ring": "o", "square": "s", "box": "s", "below": "v", "cross": "x"}


@dataclass(frozen=True)
class Pens:
    """Colours and sizes. In grey, the series in the legend differ by dash and shape instead."""

    pixel: float  # a screen pixel, in points; it keeps lines in proportion to the text
    grey: bool
    series: list[str]  # colours

    @classmethod
    def of(cls, figure: Figure, font_size: float, grey: bool) -> "Pens":
        colours = dict.fromkeys(
            layer.colour
            for panel in figure.panels
            for layer in panel.layers
            if isinstance(layer, Line | Points) and layer.label and layer.colour not in (INK, GREY)
        )
        has_ink_line = any(
            isinstance(layer, Line) and layer.colour == INK
            for panel in figure.panels
            for layer in panel.layers
        )
        return cls(font_size / 13, grey, [INK] * has_ink_line + list(colours))

    def _rank(self, colour: str) -> int:
        return self.series.index(colour) if self.grey and colour in self.series else 0

    def colour(self, colour: str) -> str:
        if colour == INK:
            return "black"
        if not self.grey:
            return colour
        if colour in self.series:
            return _GREYS[self._rank(colour) % len(_GREYS)]
        return f"{min(0.6, np.dot(to_rgb(colour), (0.3, 0.59, 0.11))):.2f}"

    def line(self, line: Line | Guide) -> dict[str, Any]:
        if isinstance(line, Guide):
            # In grey, a limit and a target must still differ.
            dashes = (0, (1 + 6 * to_rgb(line.colour)[0], 2)) if self.grey else _DASHED
            return {"color": self.colour(line.colour), "lw": 1.2 * self.pixel, "ls": dashes}
        return {
            "color": self.colour(line.colour),
            "lw": line.width * self.pixel,
            "ls": _DASHED if line.dashed else _DASHES[self._rank(line.colour) % len(_DASHES)],
        }

    def band(self, colour: str) -> dict[str, Any]:
        return {"facecolor": self.colour(colour), "alpha": 0.2, "lw": 0}

    def symbol(self, symbol: str, colour: str) -> tuple[str, Any, str, float]:
        """Marker, fill, edge colour and edge width."""
        filled, ink = symbol in ("circle", "square"), self.colour(colour)
        marker = (
            _SHAPES[self._rank(colour) % len(_SHAPES)] if symbol == "circle" else _MARKERS[symbol]
        )
        fill = to_rgba(ink, 0.7) if filled else ink if symbol == "cross" else "none"
        return marker, fill, ink, self.pixel * (0.5 if filled else 1.1)


def _same_area(marker: str) -> float:
    return math.sqrt(math.pi) / 2 if marker == "s" else 1.0


def _scatter(axes: Any, x: Any, y: Any, diameters: Any, look: tuple[str, Any, str, float]) -> None:
    marker, fill, edge, width = look
    areas = (np.asarray(diameters) * _same_area(marker)) ** 2
    colours = {"color": edge} if marker == "x" else {"facecolors": fill, "edgecolors": edge}
    axes.scatter(x, y, areas, marker=marker, linewidths=width, zorder=2, **colours)


def _diameter(value: float, layer: Bubbles, cell: float, pens: Pens) -> float:
    return pens.pixel * bubble_diameter(value, layer.full, cell / pens.pixel)


def draw(axes: Any, layer: Layer, panel: Panel, pens: Pens, cell: float) -> None:
    if isinstance(layer, Guide):
        at = placed(np.array([layer.value]), panel.x if layer.vertical else panel.y)[0]
        if at == at:
            (axes.axvline if layer.vertical else axes.axhline)(at, **pens.line(layer))
        return
    x, y = placed(layer.x, panel.x), placed(layer.y, panel.y)
    if isinstance(layer, Bubbles):
        sizes = np.array([_diameter(value, layer, cell, pens) for value in layer.value])
        for sign, side in ((1, layer.value >= 0), (-1, layer.value < 0)):
            for censored in (False, True):
                if (own := side & (layer.censored == censored)).any():
                    look = pens.symbol(*bubble_style(sign, censored))
                    _scatter(axes, x[own], y[own], sizes[own], look)
        return
    if ends := interval_ends(layer, panel.y):
        bottom, top = axes.get_ylim()
        reach = bottom - 100 * (top - bottom), top + 100 * (top - bottom)
        low, high = (end.clip(*reach) for end in ends)
        if isinstance(layer, Line) and layer.outlined:
            for end in (low, high):
                axes.plot(x, end, **pens.line(replace(layer, width=0.9, dashed=True)))
        elif isinstance(layer, Line):
            axes.fill_between(x, low, high, **pens.band(layer.colour))
        else:
            axes.vlines(x, low, high, pens.colour(layer.colour), lw=1.3 * pens.pixel)
    if isinstance(layer, Points):
        _scatter(axes, x, y, layer.size * pens.pixel, pens.symbol(layer.symbol, layer.colour))
    else:
        axes.plot(x, y, **pens.line(layer))


def _arrowhead(x: Any, y: Any, side: str, colour: str, pens: Pens) -> Line2D:
    look: dict[str, Any] = {
        "ms": 6 * pens.pixel,
        "color": pens.colour(colour),
        "mew": 0,
        "clip_on": False,
    }
    return Line2D(x, y, ls="", marker=_ARROWHEADS[side], zorder=3, **look)


def draw_overruns(axes: Any, panel: Panel, pens: Pens, width: float) -> None:
    for one in overruns(panel, axes.get_xlim(), axes.get_ylim(), width / (7 * pens.pixel)):
        axes.add_line(_arrowhead(*one, pens))


def overrun_swatch(pens: Pens) -> Line2D:
    return _arrowhead([], [], "up", GREY, pens)


def swatches(layer: Layer, pens: Pens, cell: float) -> Iterator[tuple[str, Any]]:
    """The layer's entries in the legend."""

    def point(symbol: str, colour: str, size: float) -> Line2D:
        marker, fill, edge, width = pens.symbol(symbol, colour)
        size *= _same_area(marker)
        return Line2D([], [], ls="", marker=marker, ms=size, mfc=fill, mec=edge, mew=width)

    if isinstance(layer, Bubbles):
        yield f"{layer.key_label}:", None
        for value in layer.key:
            size = _diameter(value, layer, cell, pens)
            yield f"{value:g}", point(*bubble_style(value, False), size)
        if layer.censored.any():
            yield "Censored zero", point("box", GREY, 10 * pens.pixel)
    elif isinstance(layer, Points):
        yield layer.label, point(layer.symbol, layer.colour, layer.size * pens.pixel)
    else:
        yield layer.label, Line2D([], [], **pens.line(layer))
