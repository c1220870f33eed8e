"""Changing a figure by its keys, with each checked against what the figure has."""

from collections.abc import Iterable, Mapping
from typing import Any

from halibut_desktop.figures import cards, changing
from halibut_desktop.figures.description import Axis, Exhibit, Figure
from halibut_desktop.figures.intervals import LEVELS
from halibut_engine import InputError
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.project.figure_changes import (
    CHOICE,
    OFF,
    PANEL,
    SERIES,
    Changes,
    parts,
    read,
    reader,
)
from halibut_engine.settings.kinds import split_list

_ENDS = ("min", "max")


def edited(exhibit: Exhibit, edits: Mapping[str, Any]) -> Changes:
    """All the exhibit's changes after these. None takes one back."""
    given = {key: _read(exhibit, key, value) for key, value in edits.items() if value is not None}
    changes = {key: one for key, one in exhibit.changes.items() if key not in edits} | given
    for key in edits:
        reader(key)  # a misspelt key is refused, even if it is only taken back
    content = cards.unchanged(exhibit, changes)
    if not isinstance(content, Figure):
        if others := [key for key in given if key != "title" and parts(key)[0] != CHOICE]:
            raise InputError(f"{exhibit.heading} is not a figure, so it has no {listed(others)}.")
        return changes
    for key, value in given.items():
        _check(content, key, value)
    changes |= _converted(content, exhibit.changes, changes, given)
    _check_whole(content, changes)
    return changes


def _read(exhibit: Exhibit, key: str, value: Any) -> Any:
    family, name, _ = parts(key)
    if family != CHOICE:
        return read(key, value)
    _require("choice", name, [one.key for one in exhibit.choices])
    choice = next(one for one in exhibit.choices if one.key == name)
    is_list = isinstance(value, str) and value not in choice.options
    names = read(key, split_list(value) if is_list else value)
    for one in names:
        _require("option", one, choice.options)
    if not names or (len(names) > 1 and not choice.is_many):
        raise InputError(f"{choice.label}: choose {'at least ' * choice.is_many}one.")
    return names


def _require(what: str, name: str, known: Iterable[str]) -> None:
    if name not in (known := list(dict.fromkeys(known))):
        raise InputError(
            f"The figure has no {what} {quoted(name)}. It has: {listed(known, 30) or 'none'}."
        )


def axes_of(figure: Figure, panel: str, side: str) -> list[Axis]:
    """Of the panel with this name, or of all."""
    named = zip(changing.panel_names(figure), figure.panels, strict=True)
    return [getattr(one, side) for name, one in named if panel in ("", name)]


def _check(figure: Figure, key: str, value: Any) -> None:
    family, name, what = parts(key)
    if family == PANEL:
        _require("panel", name, changing.panel_names(figure))
    elif family == SERIES:
        _require("series", name, changing.series_names(figure).values())
    if what.endswith("_log") and value:
        if not any(map(changing.can_be_log, axes_of(figure, name, what[0]))):
            raise InputError("An axis of years, ages or names cannot have a log scale.")
    elif key in ("unit", "count_unit"):
        if key not in map(changing.unit_key, axes_of(figure, "", "x") + axes_of(figure, "", "y")):
            raise InputError(f"The figure has no axis that can be shown in {value}.")
    elif key == "interval" and not changing.intervals_of(figure):
        raise InputError("The figure has no interval.")
    elif key == "interval" and value != OFF and not changing.has_level(figure, value):
        known = [f"{level:g}" for level in LEVELS if changing.has_level(figure, level)]
        raise InputError(
            f"A {value:g}% interval cannot be worked out from this result, which keeps only some "
            f"quantiles. The interval can be {' or '.join([*known, OFF])}."
        )


def _converted(figure: Figure, before: Changes, after: Changes, given: Changes) -> dict[str, float]:
    """A range stays where it is when its axis gets another unit."""
    found = {}
    for key in after.keys() - given.keys():
        family, name, what = parts(key)
        if family in ("", PANEL) and what[2:] in _ENDS:
            axes = axes_of(figure, name, what[0])
            ratios = {
                changing.scale_of(one, before) / changing.scale_of(one, after) for one in axes
            }
            if len(ratios) == 1:
                found[key] = float(f"{after[key] * ratios.pop():.12g}")
    return found


def _check_whole(figure: Figure, changes: Changes) -> None:
    names = changing.panel_names(figure)
    if names and not any(changes.get(f"{PANEL}.{name}.show", True) for name in names):
        raise InputError("A figure must keep at least one panel.")
    for panel in changing.changed(figure, changes).panels:
        for side, axis in (("x", panel.x), ("y", panel.y)):
            which = f"The {side} axis" + f" of {panel.title}" * bool(panel.title)
            if axis.least is not None and axis.most is not None and axis.least >= axis.most:
                raise InputError(f"{which} must start below its end, {axis.most:,g}.")
            if axis.log and any(end is not None and end <= 0 for end in (axis.least, axis.most)):
                raise InputError(f"{which} has a log scale, so its range must be above zero.")
