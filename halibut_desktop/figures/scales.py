"""Ranges, ticks and bubble sizes, shared by the screen and by export so that they agree."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from halibut_desktop.figures.description import (
    BLUE,
    GREY,
    RED,
    Axis,
    Bubbles,
    Figure,
    Guide,
    Layer,
    Line,
    Panel,
    Points,
)
from halibut_engine.basics.arrays import Floats

OVERRUN = "Interval goes beyond the axis"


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
        most *= 10 ** ((low - high) / 2)  # even steps crowd together at the top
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


def extent(panel: Panel, vertical: bool) -> tuple[float, float]:
    """The range that shows all the data, or the user's own. A vast interval may run beyond it."""
    axis = panel.y if vertical else panel.x
    low, high = axis.limits or _of_the_data(panel, vertical)
    least, most = placed(np.array([axis.least, axis.most], dtype=float), axis).tolist()
    if axis.whole:  # so that the first and last years' symbols are whole
        least, most = least - 0.5, most + 0.5
    if least == least:
        low, high = least, high if high > least else least + high - low
    if most == most and not most <= least:
        low, high = low if low < most else most - high + low, most
    return low, high


def _of_the_data(panel: Panel, vertical: bool) -> tuple[float, float]:
    axis, found, bounds = panel.y if vertical else panel.x, [np.empty(0)], [np.empty(0)]
    left, right = np.array([panel.x.least, panel.x.most], dtype=float)
    for layer in panel.layers:
        if isinstance(layer, Guide):
            found += [np.array([layer.value])] if layer.vertical != vertical else []
            continue
        seen = ~((layer.x < left) | (layer.x > right))
        found.append(layer.y[seen] if vertical else layer.x)
        if vertical and not isinstance(layer, Bubbles):
            bounds += [end[seen] for end in (layer.low, layer.high) if end is not None]
    values, ends = (placed(np.concatenate(part).astype(float), axis) for part in (found, bounds))
    if np.isnan(values).all():
        return 0.0, 1.0
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    high = 1.0 if axis.from_zero and low == high == 0 else high
    reach = 1.5 if axis.log else max(abs(high), abs(low))
    low = max(float(np.nanmin(ends, initial=low)), low - reach)
    high = min(float(np.nanmax(ends, initial=high)), high + reach)
    margin = 0.05 * ((high - (0 if axis.from_zero else low)) or abs(high) or 1.0)
    if axis.whole:
        margin = max(0.7, 0.02 * (high - low))
    return (-margin / 3 if axis.from_zero and low >= 0 else low - margin), high + margin


def interval_ends(layer: Line | Points, axis: Axis) -> tuple[Floats, Floats] | None:
    """As plot coordinates. An end that the axis could never hold is infinite, and not missing."""
    if layer.low is None or layer.high is None:
        return None
    if not axis.log:
        return layer.low, layer.high
    with np.errstate(divide="ignore"):
        return np.log10(layer.low.clip(0)), np.log10(layer.high.clip(0))


class Overrun(NamedTuple):
    """Where an interval goes beyond the plot, in plot coordinates."""

    x: Floats
    y: Floats
    side: str  # up, down, left or right
    colour: str


def overruns(
    panel: Panel, across: Sequence[float], up: Sequence[float], most: float = 100
) -> list[Overrun]:
    """Given the ranges that are shown, and how many marks fit side by side."""
    found = []
    for layer in panel.layers:
        if not isinstance(layer, Line | Points) or not layer.is_interval:
            continue
        x, y = placed(layer.x, panel.x), placed(layer.y, panel.y)
        if is_bar_across(layer):
            for side, edge, beyond in (
                ("left", across[0], x.__lt__),
                ("right", across[1], x.__gt__),
            ):
                at = y[beyond(edge) & (up[0] <= y) & (y <= up[1])]
                found.append(Overrun(np.full(len(at), edge), at, side, layer.colour))
        elif ends := interval_ends(layer, panel.y):
            seen, slack = (across[0] <= x) & (x <= across[1]), 1e-9 * (up[1] - up[0])
            for side, edge, is_beyond in (
                ("down", up[0], ends[0] < up[0] - slack),
                ("up", up[1], ends[1] > up[1] + slack),
            ):
                at = x[seen & is_beyond]
                if isinstance(layer, Line):  # a band needs no mark at each of its points
                    at = _spaced(at, (across[1] - across[0]) / max(most, 1))
                found.append(Overrun(at, np.full(len(at), edge), side, layer.colour))
    return [one for one in found if len(one.x)]


def _spaced(places: Floats, gap: float) -> Floats:
    kept: list[float] = []
    for place in sorted(places.tolist()):
        if not kept or place - kept[-1] >= gap:
            kept.append(place)
    return np.array(kept)


def is_bar_across(layer: Layer) -> bool:
    """An interval that lies along the x axis is a line of its own, and is named as one."""
    return isinstance(layer, Line) and layer.low is None and layer.name.endswith("% interval")


def has_overruns(figure: Figure) -> bool:
    return any(overruns(one, extent(one, False), extent(one, True)) for one in figure.panels)


def in_legend(figure: Figure) -> list[Layer]:
    """The layers that have something to draw."""
    if figure.legend == "off":
        return [one for panel in figure.panels for one in panel.layers if _must_be_keyed(one)]
    layers = (layer for panel in figure.panels for layer in panel.layers)
    return [one for one in layers if isinstance(one, Guide) or np.isfinite(one.x + one.y).any()]


def _must_be_keyed(layer: Layer) -> bool:
    return not isinstance(layer, Bubbles) and layer.label.endswith(("converged)", "of date)"))


def bands(figure: Figure) -> dict[str, str]:
    """The legend's entries for bands, with their colours: grey for one that comes in several."""
    found: dict[str, str] = {}
    for layer in in_legend(figure):
        if isinstance(layer, Line) and layer.low is not None and layer.band_label:
            is_same = found.get(layer.band_label, layer.colour) == layer.colour
            found[layer.band_label] = layer.colour if is_same else GREY
    return found


def bubble_diameter(value: float, full: float, cell: float) -> float:
    return max(1.5, min(cell * math.sqrt(abs(value) / full), 4 * cell))


def bubble_style(value: float, censored: bool) -> tuple[str, str]:
    """Symbol and colour. The sign shows in the fill too, for a grey printout."""
    if value >= 0:
        return "square" if censored else "circle", BLUE
    return "box" if censored else "ring", RED
