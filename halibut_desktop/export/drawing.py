"""A figure's description drawn by matplotlib, at an exact width. Lengths are in points.

The layout is worked out here, because the ticks and the bubbles depend on each panel's size.
"""

import io
import warnings
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from threading import RLock
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import Patch, Rectangle
from matplotlib.textpath import text_to_path

from halibut_desktop.export import marks
from halibut_desktop.export.options import FORMATS, FigureStyle
from halibut_desktop.figures.description import Axis, Bubbles, Figure, Panel
from halibut_desktop.figures.scales import (
    OVERRUN,
    bands,
    extent,
    has_overruns,
    in_legend,
    tick_text,
    ticks,
)
from halibut_engine.basics.errors import InputError
from halibut_engine.formats.exporting.xml_text import xml_text
from halibut_engine.formats.files import replacing
from halibut_engine.version import PROGRAM

POINTS_PER_MM = 72 / 25.4
LOCK = RLock()  # matplotlib's settings and fonts are shared by all threads
_NARROWEST = 14  # of a panel, in font sizes
_MOST_PIXELS = 200e6
_LEADING = 1.25
_OF_A_PAGE = (0.46, 0.5, 1)  # the first leaves room for two figures and their headings


@cache
def _families() -> list[str]:
    """Arial or its twin, as journals ask, and then a font that has every symbol."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    arial = [name for name in ("Arial", "Liberation Sans") if name in installed]
    return [*arial[:1], "DejaVu Sans"]


@lru_cache(maxsize=4096)
def text_width(text: str, bold: bool = False) -> float:
    """In font sizes."""
    with LOCK, warnings.catch_warnings(action="ignore"):  # of letters that the font lacks
        font = font_manager.FontProperties(_families(), weight=700 if bold else 400, size=1)
        return (
            text_to_path.get_text_width_height_descent(xml_text(text), font, False)[0]
            if text
            else 0.0
        )


def _wrapped(text: str, room: float, bold: bool = False) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and text_width(f"{lines[-1]} {word}", bold) <= room:
            lines[-1] += f" {word}"
            continue
        while text_width(word, bold) > room and len(word) > 1:
            cut = max(1, int(len(word) * room / text_width(word, bold)) - 1)
            lines.append(word[:cut])
            word = word[cut:]
        lines.append(word)
    return lines


def _ticks(axis: Axis, ends: tuple[float, float], length: float, upright: bool) -> dict[float, str]:
    """`length` is in font sizes."""
    if upright:
        room = 1.15 if axis.whole else 1.9
    else:
        texts = [*(tick_text(at, axis) for at in ticks(*ends, 5, axis)), *axis.names.values(), "0"]
        room = max(map(text_width, texts)) + 0.9
    most = length / room if axis.whole else min(length / room, 8)
    return {at: tick_text(at, axis) for at in ticks(*ends, most, axis)}


class _Layout:
    """Where the panels go. Lengths here are in font sizes."""

    def __init__(self, figure: Figure, style: FigureStyle, share: float = 1) -> None:
        self.figure, panels, self.em = figure, figure.panels, style.font_size
        self.width = style.width_mm * POINTS_PER_MM / style.font_size
        self.ends = [(extent(one, False), extent(one, True)) for one in panels]
        longest_name = max(
            (text_width(name) for one in panels for name in one.y.names.values()), default=0
        )
        fitting = int(self.width / (_NARROWEST + max(0, longest_name - 4)))
        self.columns = max(1, min(figure.columns, len(panels), fitting))
        self.rows = -(-len(panels) // self.columns)
        self.across = self.width / self.columns
        shape = 0.55 if len(panels) == 1 else 0.36 if self.columns == 1 else 0.68
        shape = 0.95 if self.rows == 1 and self.columns > 1 else shape
        self.plot_height = share * (max(shape * self.across, figure.least_height / 12.5) - 4.8)
        self.y_ticks = [
            _ticks(one.y, ends[1], self.plot_height, True)
            for one, ends in zip(panels, self.ends, strict=True)
        ]
        self.y_labels = [_wrapped(one.y.label, self.plot_height + 3) for one in panels]
        self.tick_width = max(
            (text_width(text) for one in self.y_ticks for text in one.values()), default=0
        )
        self.left = self.tick_width + 1.3 + _LEADING * max(map(len, self.y_labels), default=0)
        self.plot_width = self.across - self.left - 1.4
        if self.plot_width < 3:
            raise InputError(
                "The figure is too narrow for its text. Widen it, or use a smaller font."
            )
        self.titles = [_wrapped(one.title, self.plot_width + 1.2, True) for one in panels]
        self.x_labels = [_wrapped(one.x.label, self.plot_width + 2) for one in panels]
        self.above = 0.9 + _LEADING * max(map(len, self.titles), default=0)
        self.below = 2.3 + _LEADING * max(map(len, self.x_labels), default=0)
        self.down = self.above + self.plot_height + self.below

    def bubble_cell(self) -> float:
        """The room for one year or one age, whichever is less, in the tightest panel."""
        cell = 2.2
        for panel, ((left, right), (bottom, top)) in zip(
            self.figure.panels, self.ends, strict=True
        ):
            for layer in panel.layers:
                if isinstance(layer, Bubbles):
                    step = np.diff(np.unique(layer.y)).min(initial=top - bottom)
                    up = self.plot_height * step / (top - bottom)
                    cell = min(cell, 1.25 * self.plot_width / (right - left), up)
        return max(cell, 0.3)


def in_pages(
    figure: Figure, style: FigureStyle, caution: str, page_mm: float, caption_mm: float
) -> list[tuple[Figure, float]]:
    """The figure in parts of whole rows, each with the share of its height that a plot keeps.

    Plots are flattened a little where that brings a figure within a page, or half of one.
    """
    layout, em = _Layout(figure, style), style.font_size
    pens = marks.Pens.of(figure, em, style.grey)
    legend = _legend(figure, pens, layout.bubble_cell() * em, em, layout.width * em)[1] / em
    others = legend + _LEADING * len(_wrapped(caution, layout.width - 2)) + 0.5
    rooms = [(page_mm * part - caption_mm) * POINTS_PER_MM / em - others for part in _OF_A_PAGE]
    margins = layout.down - layout.plot_height
    names = max(len(one.y.names) for one in figure.panels)  # each needs its line
    least = min(layout.plot_height, max(5.5, 1.2 * (names + 1)))
    flattest = margins + max(0.7 * layout.plot_height, least)
    pages = -(-layout.rows // max(1, int(rooms[-1] / flattest)))
    rows = -(-layout.rows // pages)
    room = next((one for one in rooms if rows * flattest <= one), rooms[-1])
    share = min(1, (max(room / rows, flattest) - margins) / layout.plot_height)
    count = rows * layout.columns
    return [
        (replace(figure, panels=figure.panels[first : first + count]), share)
        for first in range(0, len(figure.panels), count)
    ]


def _legend(
    figure: Figure, pens: marks.Pens, cell: float, em: float, width: float
) -> tuple[list[tuple[str, Any, float, float, float]], float]:
    """Each entry's text, swatch, swatch width and place; and the height of them all."""
    entries: dict[str, Any] = {
        text: swatch
        for layer in in_legend(figure)
        for text, swatch in marks.swatches(layer, pens, cell)
        if text
    } | {text: Patch(**pens.band(colour)) for text, colour in bands(figure).items()}
    if has_overruns(figure):
        entries[OVERRUN] = marks.overrun_swatch(pens)
    sizes = {
        text: 0 if one is None else 2.2 * em if _is_long(one) else one.get_markersize()
        for text, one in entries.items()
    }
    tallest = max((sizes[text] for text, one in entries.items() if not _is_long(one)), default=0)
    height, found, x, y = max(1.5 * em, tallest + 3), [], em, 0.0
    for text, swatch in entries.items():
        length = sizes[text] + (0.4 + text_width(text)) * em
        if x > em and x + length > width - em / 2:
            x, y = em, y + height
        found.append((text, swatch, sizes[text], x, y + height / 2))
        x += length + 1.1 * em
    return found, y + height if entries else 0


def _is_long(swatch: Any) -> bool:
    return isinstance(swatch, Patch) or (swatch is not None and swatch.get_marker() == "None")


def _canvas(figure: Figure, style: FigureStyle, caution: str, share: float) -> Canvas:
    layout, em = _Layout(figure, style, share), style.font_size
    pens, cell = marks.Pens.of(figure, em, style.grey), layout.bubble_cell() * em
    width = layout.width * em
    legend, legend_height = _legend(figure, pens, cell, em, width)
    cautions = _wrapped(caution, layout.width - 2)
    foot = (len(cautions) * _LEADING + 0.4) * em if cautions else 0
    height = legend_height + layout.rows * layout.down * em + foot
    is_below = figure.legend == "bottom"
    canvas = Canvas((width / 72, height / 72))
    in_points = matplotlib.transforms.Affine2D().scale(1 / 72) + canvas.dpi_scale_trans

    def write(x: float, y: float, lines: list[str], **look: Any) -> None:
        if lines:
            text = xml_text("\n".join(lines))
            canvas.text(x, y, text, transform=in_points, linespacing=1.15, **look)

    for text, swatch, size, x, down in legend:
        y = (foot + legend_height if is_below else height) - down
        write(x + size + 0.4 * em, y - 0.35 * em, [text])
        if isinstance(swatch, Patch):
            swatch = Rectangle((x, y - 0.4 * em), size, 0.8 * em, fc=swatch.get_facecolor(), lw=0)
        elif swatch:
            swatch.set_data(
                *(([x, x + size], [y, y]) if _is_long(swatch) else ([x + size / 2], [y]))
            )
        if swatch:
            swatch.set_transform(in_points)
            canvas.add_artist(swatch)
    write(em, foot - 0.1 * em, cautions, va="top", color=pens.colour("#B00020"))

    wide, tall = layout.plot_width * em, layout.plot_height * em
    for number, panel in enumerate(figure.panels):
        row, column = divmod(number, layout.columns)
        left = (column * layout.across + layout.left) * em
        top = height if is_below else height - legend_height
        bottom = top - ((row + 1) * layout.down - layout.below) * em
        axes = canvas.add_axes((left / width, bottom / height, wide / width, tall / height))
        _fill(axes, panel, layout, number, pens, cell)
        write(left, bottom + tall + 0.4 * em, layout.titles[number], va="bottom", weight="bold")
        write(left + wide / 2, bottom - 1.9 * em, layout.x_labels[number], ha="center", va="top")
        beside = left - (layout.tick_width + 1) * em
        upright = {"rotation": 90, "ha": "right", "va": "center", "ma": "center"}
        write(beside, bottom + tall / 2, layout.y_labels[number], **upright)
    return canvas


def _fill(
    axes: Any, panel: Panel, layout: _Layout, number: int, pens: marks.Pens, cell: float
) -> None:
    x_ends, y_ends = layout.ends[number]
    x_ticks, y_ticks = _ticks(panel.x, x_ends, layout.plot_width, False), layout.y_ticks[number]
    axes.set_xticks(list(x_ticks), [*map(xml_text, x_ticks.values())])
    axes.set_yticks(list(y_ticks), [*map(xml_text, y_ticks.values())])
    axes.set(xlim=x_ends, ylim=y_ends, autoscale_on=False)
    for layer in panel.layers:
        marks.draw(axes, layer, panel, pens, cell)
    marks.draw_overruns(axes, panel, pens, layout.plot_width * layout.em)


def render(
    figure: Figure, style: FigureStyle, kind: str = "png", caution: str = "", share: float = 1
) -> bytes:
    """The contents of a file. `caution` is printed under the figure, so that it goes with it."""
    if not figure.panels:
        raise InputError("The figure is empty.")
    em = style.font_size
    settings = {
        "font.family": _families(),
        "font.size": em,
        "text.parse_math": False,  # a $ in a survey's name is just that
        "pdf.fonttype": 42,
        "svg.fonttype": "none",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.linewidth": em / 16,
        "axes.titley": 1.0,  # which saves measuring every label again
    } | {
        f"{side}tick.major.{key}": em * share
        for side in "xy"
        for key, share in (("size", 0.3), ("pad", 0.3), ("width", 1 / 16))
    }
    written = io.BytesIO()
    with LOCK, matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        canvas = _canvas(figure, style, caution, share)
        if kind == "png" and np.prod(canvas.get_size_inches() * style.dpi) > _MOST_PIXELS:
            raise InputError("The picture would be too large. Lower the resolution, or use PDF.")
        about = {"Software" if kind == "png" else "Creator": PROGRAM}
        canvas.savefig(written, format=kind, dpi=style.dpi, metadata=about)
    return written.getvalue()


def save_figure(figure: Figure, path: Path, style: FigureStyle, caution: str = "") -> None:
    kind = path.suffix.lower().lstrip(".")
    assert kind in FORMATS
    content = render(figure, style, kind, caution)
    with replacing(path) as file:
        file.write(content)
