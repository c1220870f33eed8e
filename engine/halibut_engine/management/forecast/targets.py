"""What a forecast's fishing aims at in each year, and how such a target is typed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from halibut_engine.basics.wording import exact_text
from halibut_engine.settings.kinds import YEAR, Kind, Number


class Target(Enum):
    MULTIPLIER = auto()  # of status-quo F
    MEAN_F = auto()  # as it is reported, so perhaps weighted by the year's numbers
    PLAIN_MEAN_F = auto()  # which fixes F at age, whatever the numbers
    CATCH = auto()
    LANDINGS = auto()
    BIOMASS = auto()  # in the year after
    SAME_BIOMASS = auto()  # in the year after as in this one
    RULE = auto()  # a mean F from the year's biomass
    SAME_F = auto()  # as in the year before


class Aim(NamedTuple):
    target: Target
    value: float = 0.0
    rule: Callable[[float], float] | None = None
    as_tac: bool = False  # the central yield is taken in every iteration, so F is uncertain


class Option(NamedTuple):
    name: str
    aims: tuple[Aim, ...]  # from the advice year on; the last of them goes on


def option(name: str, target: Target, value: float) -> Option:
    return Option(name, (Aim(target, value),))


_F, _TONNES = Number(0, 20), Number(0, 1e12)
_WORDS = {
    "f": (Target.MEAN_F, _F),
    "multiplier": (Target.MULTIPLIER, _F),
    "catch": (Target.CATCH, _TONNES),
    "landings": (Target.LANDINGS, _TONNES),
    "ssb": (Target.BIOMASS, _TONNES),
    "biomass": (Target.BIOMASS, _TONNES),
}


class YearTarget(NamedTuple):
    year: int
    word: str
    value: float

    @property
    def aim(self) -> Aim:
        return Aim(_WORDS[self.word][0], self.value)

    def __str__(self) -> str:
        return f"{self.year}:{self.word}={exact_text(self.value)}"


@dataclass(frozen=True)
class TypedTarget(Kind):
    def read(self, given: Any) -> YearTarget:
        match = re.fullmatch(r"\s*(\d+)\s*:\s*([a-z]+)\s*[=: ]\s*(\S+)\s*", str(given).lower())
        try:
            if match and match[2] in _WORDS:
                value = _WORDS[match[2]][1].read(match[3])
                return YearTarget(int(YEAR.read(match[1])), match[2], value)
        except ValueError:
            pass
        raise ValueError(f"like 2026:f=0.3, with one of {', '.join(_WORDS)}")
