"""The kinds of setting that only SAM's model has."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from halibut_engine.basics.wording import exact_text
from halibut_engine.settings.kinds import Kind, Number, Range, Span


class KeyedCells(NamedTuple):
    table: str
    years: Span
    ages: Span
    key: int


@dataclass(frozen=True)
class CellsWithKey(Kind):
    def read(self, given: Any) -> KeyedCells:
        if isinstance(given, KeyedCells):
            return given
        try:
            table, years, ages, key = str(given).strip().rsplit(":", 3)
            spans = Range().read(years), Range().read(ages)
            return KeyedCells(table, *spans, int(Number(0, 9999, whole=True).read(key)))
        except ValueError:
            raise ValueError("TABLE:YEARS:AGES:KEY") from None

    def show(self, value: KeyedCells) -> str:
        return ":".join(map(str, value))


class Held(NamedTuple):
    parameter: str
    at: float | str  # a value, or the parameter that it is tied to


@dataclass(frozen=True)
class HeldParameter(Kind):
    def read(self, given: Any) -> Held:
        if isinstance(given, Held):
            return given
        name, _, other = (part.strip() for part in str(given).rpartition("="))
        if not name or not other:
            raise ValueError("NAME=VALUE or NAME=NAME")
        with suppress(ValueError):
            if math.isfinite(float(other)):
                return Held(name, float(other))
        return Held(name, other)

    def show(self, value: Held) -> str:
        return (
            f"{value.parameter}={value.at if isinstance(value.at, str) else exact_text(value.at)}"
        )
