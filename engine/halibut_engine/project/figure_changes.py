"""The address of a figure or table, and the user's changes to it as a project keeps them.

Changes are plain keys and values. No result depends on them.
"""

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted, suggestion

RUN, COMPARISON, HISTORY, TABLE = "run", "comparison", "history", "table"
PANEL, SERIES, CHOICE = "panel", "series", "choose"  # the families of keys
MASSES = {"t": 1.0, "kt": 1e3, "Mt": 1e6}
COUNTS = {"thousands": 1.0, "millions": 1e3, "billions": 1e6}
LEGENDS = ("top", "bottom", "off")
OFF = "off"
Changes = Mapping[str, Any]


@dataclass(frozen=True)
class Card:
    """Where a figure, table or report is found. Without a title it stands for the whole page."""

    kind: str
    names: tuple[str, ...] = ()  # of the runs, or an input table's key
    title: str = ""

    @classmethod
    def of_runs(cls, names: str | Iterable[str], title: str = "") -> "Card":
        """Of one run, or of the comparison of several, in whatever order."""
        runs = (names,) if isinstance(names, str) else tuple(sorted(set(names)))
        return cls(RUN if len(runs) == 1 else COMPARISON, runs, title)

    @classmethod
    def from_text(cls, text: str) -> "Card":
        kind, title, *names = map(str, json.loads(text))
        return cls(kind, tuple(names), title)

    @property
    def text(self) -> str:
        return json.dumps([self.kind, self.title, *self.names], ensure_ascii=False)

    @property
    def runs(self) -> tuple[str, ...]:
        return () if self.kind == TABLE else self.names

    def titled(self, title: str) -> "Card":
        return replace(self, title=title)

    def renamed(self, old: str, new: str) -> "Card":
        """After a run has been given a new name."""
        if old not in self.runs:
            return self
        return replace(self, names=tuple(sorted(new if one == old else one for one in self.names)))


Figures = Mapping[Card, Changes]


def _number(value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("a number")
    return number


def _flag(value: Any) -> bool:
    if (word := str(value).lower()) not in ("yes", "no", "true", "false", "on", OFF):
        raise ValueError("yes or no")
    return word in ("yes", "true", "on")


def _colour(value: Any) -> str:
    if not re.fullmatch(r"#?[0-9A-Fa-f]{6}", str(value)):
        raise ValueError("a colour such as #0072B2")
    return "#" + str(value)[-6:].upper()


def _one_of(options: Iterable[str]) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        if str(value) not in options:
            raise ValueError(f"one of {', '.join(options)}")
        return str(value)

    return read


def _interval(value: Any) -> float | str:
    if value is False or (text := str(value).lower().removesuffix("%")) == OFF:
        return OFF
    if not (re.fullmatch(r"\d\d(\.\d+)?", text) and 50 <= float(text) <= 99.9):
        raise ValueError("off, or a percentage from 50 to 99.9")
    return float(text)


def _columns(value: Any) -> int:
    if not re.fullmatch("[1-6]", str(value)):
        raise ValueError("a whole number from 1 to 6")
    return int(value)


def _names(value: Any) -> list[str]:
    return [str(one) for one in value] if isinstance(value, list | tuple) else [str(value)]


_AXES: dict[str, Callable[[Any], Any]] = {
    f"{side}_{name}": read
    for side in "xy"
    for name, read in (("min", _number), ("max", _number), ("log", _flag), ("title", str))
}
_READERS: dict[str, dict[str, Callable[[Any], Any]]] = {
    "": _AXES
    | {
        "title": str,
        "unit": _one_of(MASSES),
        "count_unit": _one_of(COUNTS),
        "legend": _one_of(LEGENDS),
        "interval": _interval,
        "columns": _columns,
    },
    PANEL: _AXES | {"title": str, "show": _flag},
    SERIES: {"colour": _colour, "label": str, "show": _flag},
}


def parts(key: str) -> tuple[str, str, str]:
    """The family, the name of the panel, series or choice, and what is changed of it."""
    family, dot, rest = key.partition(".")
    if not dot:
        return "", "", key
    name, _, what = (rest, "", "") if family == CHOICE else rest.rpartition(".")
    return family, name, what


def reader(key: str) -> Callable[[Any], Any]:
    family, name, what = parts(key)
    if family == CHOICE:
        return _names
    known = _READERS.get(family, {})
    if what not in known or bool(family) != bool(name):
        hint = suggestion(what, list(known)) or " The manual's page on figures lists the keys."
        raise InputError(f"A figure has no setting {quoted(key)}.{hint}")
    return known[what]


def read(key: str, value: Any) -> Any:
    """A value as it is stored, from text or from Python."""
    convert = reader(key)
    try:
        return convert(value)
    except ValueError as error:
        raise InputError(f"{key} must be {error}, not {quoted(str(value))}.") from None


def with_changes(figures: Figures, card: Card, changes: Changes) -> Figures:
    """These in place of all that the card had."""
    found = {**figures, card: {key: read(key, value) for key, value in changes.items()}}
    return {one: own for one, own in found.items() if own}


def after_renaming(figures: Figures, old: str, new: str) -> Figures:
    """A run's name is also that of its series, and an option, where runs are drawn together."""

    def followed(card: Card, key: str, value: Any) -> tuple[str, Any]:
        family, name, what = parts(key)
        if family == CHOICE and name == "runs":
            return key, [new if one == old else one for one in value]
        is_own = card.kind in (HISTORY, COMPARISON) and what and name == old
        return f"{family}.{new}.{what}" if is_own else key, value

    return {
        card.renamed(old, new): dict(followed(card, *item) for item in own.items())
        for card, own in figures.items()
    }


def after_renaming_table(
    figures: Figures, keys: tuple[str, str], titles: tuple[str, str]
) -> Figures:
    """Each pair is the old and the new. Cards, panels and series are named after a table."""

    def named(text: str) -> str:
        is_after = text == titles[0] or text.endswith(f": {titles[0]}")
        return text.removesuffix(titles[0]) + titles[1] if is_after else text

    def key_of(key: str) -> str:
        family, name, what = parts(key)
        return f"{family}.{named(name)}.{what}" if family in (PANEL, SERIES) else key

    return {
        Card(
            card.kind,
            keys[1:] if (card.kind, card.names) == (TABLE, keys[:1]) else card.names,
            named(card.title),
        ): {key_of(key): value for key, value in own.items()}
        for card, own in figures.items()
    }


def copied(figures: Figures, names: Mapping[str, str]) -> Figures:
    """Those of these runs' own pages, for their copies. `names` gives each copy's name."""
    return {
        Card.of_runs(names[card.names[0]], card.title): own
        for card, own in figures.items()
        if card.kind == RUN and card.names[0] in names
    }


def without_runs(figures: Figures, names: Iterable[str]) -> Figures:
    gone = set(names)
    return {card: own for card, own in figures.items() if gone.isdisjoint(card.runs)}


def stored(figures: Figures) -> list[dict[str, Any]]:
    return [
        {"of": card.kind, "names": list(card.names), "title": card.title, "changes": dict(own)}
        for card, own in figures.items()
    ]


def loaded(entries: Iterable[Any], warn: Callable[[str], None]) -> Figures:
    """A change that cannot be read is left out, since nothing else depends on it."""
    figures: dict[Card, dict[str, Any]] = {}
    for entry in entries:
        card = Card(str(entry["of"]), tuple(map(str, entry["names"])), str(entry["title"]))
        for key, value in entry["changes"].items():
            try:
                figures[card] = {**figures.get(card, {}), key: read(key, value)}
            except InputError as error:
                warn(f"A change to the figure {quoted(card.title)} was left out. {error}")
    return figures
