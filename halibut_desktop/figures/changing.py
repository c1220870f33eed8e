"""A figure as the user has changed it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from halibut_desktop.figures.description import (
    Axis,
    Bubbles,
    Figure,
    Guide,
    Layer,
    Line,
    Mark,
    Panel,
    Points,
    shown,
)
from halibut_desktop.figures.scales import is_bar_across
from halibut_engine.project.figure_changes import COUNTS, MASSES, OFF, PANEL, SERIES, Changes


def _unit_word(*words: str) -> re.Pattern[str]:
    """A whole label, or what it ends with in brackets."""
    return re.compile("^({0})$|(?<=\\()({0})(?=\\)$)".format("|".join(words)))


_STATE = re.compile(r"( \((not converged|out of date|not accepted)\))*$")
_UNITS: dict[str, tuple[re.Pattern[str], Mapping[str, float]]] = {
    "unit": (_unit_word("tonnes", *MASSES), MASSES),
    "count_unit": (_unit_word(*COUNTS), COUNTS),
}
# In a mark's text: a number, with the word before it or the unit after it that says what it is.
_AMOUNT = re.compile(
    r"(?P<word>(?:observed|predicted|estimated|true) )?(?<![\w.,])"
    r"(?P<number>\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?)(?P<unit> (?:t|thousand)\b)?"
)
_MARK_UNITS = {" t": "unit", " thousand": "count_unit"}
_LEVEL = re.compile(r"\b\d\d(\.\d+)?%(?= interval| of the iterations| of simulations)")
_WITH_INTERVALS = re.compile(r", with (its )?\d+% intervals?( on \d+)?|With \d+% intervals\.")


def panel_names(figure: Figure) -> list[str]:
    """Names that outlast a refit, as a title with a number in it would not."""
    quantities = [one.quantity for one in figure.panels]
    names: list[str] = []
    for number, panel in enumerate(figure.panels, start=1):
        is_own = panel.quantity and quantities.count(panel.quantity) == 1
        options = panel.quantity if is_own else "", panel.title.partition(": ")[0], panel.title
        names.append(next((one for one in options if one and one not in names), str(number)))
    return names


def series_names(figure: Figure) -> dict[int, str]:
    """By each layer's id. One without a label goes with the labelled series of its colour."""
    layers = [layer for panel in figure.panels for layer in panel.layers]
    drawn = [one for one in layers if isinstance(one, Line | Points)]
    labels = {one.colour: one.label for one in reversed(drawn) if one.label}
    names = {id(one): one.label for one in layers if isinstance(one, Guide) and one.label}
    for one in drawn:
        own = (one.name or one.band_label * (not one.is_interval)) if isinstance(one, Line) else ""
        label = one.label or (labels.get(one.colour) if one.is_interval else "")
        names[id(one)] = _STATE.sub("", label or own or "Values", count=1)
    return names


def intervals_of(figure: Figure) -> list[Line | Points]:
    layers = (layer for panel in figure.panels for layer in panel.layers)
    return [
        one
        for one in layers
        if isinstance(one, Line | Points)
        and one.is_interval
        and one.low is not None
        and not np.isnan(one.low).all()
    ]


def has_level(figure: Figure, level: float) -> bool:
    """Whether every interval in it can be worked out at this level."""
    layers = intervals_of(figure)
    return bool(layers) and all(one.spread and one.spread.has(level) for one in layers)


def unit_key(axis: Axis) -> str:
    """The change that rescales this axis, if any does."""
    for key, (word, sizes) in _UNITS.items():
        if (found := word.search(axis.label)) and sizes.get(found[0], 1) == 1:
            return key
    return ""


def scale_of(axis: Axis, changes: Changes) -> float:
    key = unit_key(axis)
    return _UNITS[key][1][changes[key]] if key in changes else 1.0


def can_be_log(axis: Axis) -> bool:
    return not (axis.whole or axis.names)


def changed(figure: Figure, changes: Changes) -> Figure:
    """A change that names something which the figure no longer has waits until it is back."""
    if not changes:
        return figure
    figure = _with_interval(figure, changes.get("interval"))
    series, panels = series_names(figure), []
    for name, panel in zip(panel_names(figure), figure.panels, strict=True):
        own = {**changes, "title": panel.title, **_of(changes, PANEL, name)}
        layers = [
            _restyled(one, _of(changes, SERIES, series.get(id(one), ""))) for one in panel.layers
        ]
        panel = replace(panel, name=name, layers=[one for one in layers if one])
        panels.append((_panel(panel, own), own.get("show", True)))
    kept = [panel for panel, is_shown in panels if is_shown] or [panel for panel, _ in panels]
    figure = replace(
        figure,
        panels=kept,
        columns=changes.get("columns", figure.columns),
        legend=changes.get("legend", figure.legend),
    )
    return replace(figure, caption=" ".join(filter(None, _caption(figure, changes))))


def _of(changes: Changes, family: str, name: str) -> dict[str, Any]:
    start = f"{family}.{name}."
    return {key[len(start) :]: one for key, one in changes.items() if key.startswith(start)}


def _with_interval(figure: Figure, level: float | str | None) -> Figure:
    chosen = set(map(id, intervals_of(figure)))
    if level is None or not chosen:
        return figure
    if not isinstance(level, str) and not has_level(figure, level):
        said = f"A {level:g}% interval cannot be had from this result."
        return replace(figure, caption=f"{figure.caption} {said}".strip())

    def at_level(layer: Layer) -> Layer:
        if id(layer) not in chosen or not isinstance(layer, Line | Points):
            return layer
        if isinstance(level, str) or layer.spread is None:
            return replace(layer, low=None, high=None)
        low, high = layer.spread.ends(level)
        if isinstance(layer, Line):
            layer = replace(layer, band_label=_LEVEL.sub(f"{level:g}%", layer.band_label))
        return replace(layer, low=low, high=high)

    def is_bar(layer: Layer) -> bool:
        return level == OFF and is_bar_across(layer)

    panels = [
        replace(panel, layers=[at_level(one) for one in panel.layers if not is_bar(one)])
        for panel in figure.panels
    ]
    if isinstance(level, str):
        caption = _WITH_INTERVALS.sub("", figure.caption)
        caption += " Intervals are not shown." * ("%" in caption)
    else:
        caption = _LEVEL.sub(f"{level:g}%", figure.caption)
    return replace(figure, panels=panels, caption=caption.strip())


def _restyled(layer: Layer, own: Changes) -> Layer | None:
    if not own or isinstance(layer, Bubbles):
        return layer
    if not own.get("show", True):
        return None
    label = layer.label
    if label and "label" in own:  # that a fit has not converged cannot be renamed away
        label = (own["label"] + label.removeprefix(_STATE.sub("", label, count=1))).strip()
    return replace(layer, colour=own.get("colour", layer.colour), label=label)


def _panel(panel: Panel, own: Changes) -> Panel:
    x, y = _axis(panel.x, "x", own), _axis(panel.y, "y", own)
    layers = [_rescaled(one, x.scale, y.scale) for one in panel.layers]
    if x.scale != 1 or y.scale != 1:
        layers = [
            replace(one, marks=[_in_units(mark, panel, own) for mark in one.marks])
            if isinstance(one, Points)
            else one
            for one in layers
        ]
    return replace(panel, title=own["title"], x=x, y=y, layers=layers)


def _in_units(mark: Mark, panel: Panel, own: Changes) -> Mark:
    """What is hovered over reads as the axes do, or else says which unit it is in."""

    def converted(found: re.Match[str]) -> str:
        key = _MARK_UNITS.get(found["unit"], unit_key(panel.y) if found["word"] else "")
        if key not in own:
            return found[0]
        value = float(found["number"].replace(",", "")) / _UNITS[key][1][own[key]]
        return f"{found['word'] or ''}{shown(value)} {own[key].removesuffix('s')}"

    if (text := _AMOUNT.sub(converted, mark.text)) == mark.text:
        keys = dict.fromkeys(unit_key(one) for one in (panel.x, panel.y))
        text += f" (in {' and '.join(next(iter(_UNITS[key][1])) for key in keys if key)})"
    return replace(mark, text=text)


def _axis(axis: Axis, side: str, own: Changes) -> Axis:
    label, scale = own.get(f"{side}_title", axis.label), scale_of(axis, own)
    if key := unit_key(axis):  # even the user's own label must not name another unit
        word, sizes = _UNITS[key]
        unit = own.get(key, next(iter(sizes)))
        label = word.sub(lambda old: old[0] if sizes.get(old[0], 1) == scale else unit, label)
    log = own.get(f"{side}_log", axis.log) and can_be_log(axis)
    limits = axis.limits if log == axis.log and not (log and scale != 1) else None
    return replace(
        axis,
        label=label,
        log=log,
        from_zero=axis.from_zero and not log,
        limits=limits and (limits[0] / scale, limits[1] / scale),
        least=own.get(f"{side}_min"),
        most=own.get(f"{side}_max"),
        scale=scale,
    )


def _rescaled(layer: Layer, across: float, up: float) -> Layer:
    if across == up == 1:
        return layer
    if isinstance(layer, Guide):
        return replace(layer, value=layer.value / (across if layer.vertical else up))
    layer = replace(layer, x=layer.x / across, y=layer.y / up)
    if isinstance(layer, Bubbles) or layer.low is None or layer.high is None:
        return layer
    return replace(layer, low=layer.low / up, high=layer.high / up, spread=None)


def _caption(figure: Figure, changes: Changes) -> Iterator[str]:
    """It must stay true, and say what the legend no longer does."""
    panels, caption = figure.panels, figure.caption
    if not all(one.y.log for one in panels):
        caption = caption.replace(", on a log scale", "")
    if len({(one.y.least, one.y.most, one.y.log) for one in panels}) > 1:
        caption = caption.replace(", on one scale", "")
    yield caption
    layers = [(one, panel) for panel in panels for one in panel.layers]
    if any(key.endswith("_log") and value for key, value in changes.items()) and any(
        axis.log and (values <= 0).any()
        for one, panel in layers
        if not isinstance(one, Guide)
        for axis, values in ((panel.x, one.x), (panel.y, one.y))
    ):
        yield "Values of zero or less cannot be shown on a log scale."
    level = changes.get("interval")
    if isinstance(level, float) and _level_is_unsaid(figure):
        yield f"With {level:g}% intervals."


def _level_is_unsaid(figure: Figure) -> bool:
    layers = intervals_of(figure)
    is_keyed = figure.legend != OFF and any(
        isinstance(one, Line) and one.band_label for one in layers
    )
    return bool(layers) and not is_keyed and "%" not in figure.caption
