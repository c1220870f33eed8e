"""The kinds of value that a setting can have: how each is read, checked, stored and shown."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from halibut_engine.basics.wording import exact_text
from halibut_engine.data import limits
from halibut_engine.data.table import Cell


class Kind:
    """`read` takes typed text or a stored value; its ValueError says what was expected."""

    def read(self, given: Any) -> Any:
        if not isinstance(given, str):
            raise ValueError("text")
        return given.strip()

    def store(self, value: Any) -> Any:
        return self.show(value)

    def show(self, value: Any) -> str:
        return str(value)


@dataclass(frozen=True)
class Number(Kind):
    low: float
    high: float
    whole: bool = False

    def read(self, given: Any) -> float:
        try:
            value = math.nan if isinstance(given, bool) else float(given)
        except (TypeError, ValueError, OverflowError):
            value = math.nan
        if not self.low <= value <= self.high or (self.whole and value != int(value)):
            what = "a whole number" if self.whole else "a number"
            raise ValueError(f"{what} from {exact_text(self.low)} to {exact_text(self.high)}")
        return int(value) if self.whole else value

    def store(self, value: float) -> float:
        return value

    def show(self, value: float) -> str:
        return exact_text(value)


AGE = Number(0, limits.MOST_AGES - 1, whole=True)
YEAR = Number(1, limits.LAST_YEAR, whole=True)


class Switch(Kind):
    def read(self, given: Any) -> bool:
        text = str(given).strip().lower()
        if text not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise ValueError("yes or no")
        return text in ("true", "yes", "on", "1")

    def store(self, value: bool) -> bool:
        return value

    def show(self, value: bool) -> str:
        return "yes" if value else "no"


@dataclass(frozen=True)
class Choice(Kind):
    options: tuple[str, ...]
    acronyms: tuple[str, ...] = ()  # the options that a reader expects in capitals

    def label(self, option: str) -> str:
        return option.upper() if option in self.acronyms else option

    def read(self, given: Any) -> str:
        if given in self.options:
            return str(given)
        for option in self.options:
            if str(given).strip().lower() == option.lower():
                return option
        raise ValueError("one of " + ", ".join(self.options))


class Span(NamedTuple):
    """Ages or years from `first` to `last`. With no `last` it runs on, as in "8+"."""

    first: int
    last: int | None

    def holds(self, number: int) -> bool:
        return self.first <= number and (self.last is None or number <= self.last)

    def within(self, whole: range) -> range:
        last = whole[-1] if self.last is None else min(self.last, whole[-1])
        return range(max(self.first, whole[0]), last + 1)

    def __str__(self) -> str:
        if self.last is None:
            return f"{self.first}+"
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"


@dataclass(frozen=True)
class Range(Kind):
    example: str = "5-9"

    def read(self, given: Any) -> Span:
        if isinstance(given, list | tuple) and len(given) == 2:
            given = str(Span(*given))
        pattern = r"\s*(\d{1,4})\s*(?:[-\u2013:]\s*(\d{1,4}))?\s*(\+?)\s*"
        match = re.fullmatch(pattern, str(given))
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise ValueError(f"a range such as {self.example}")
        return Span(int(match[1]), None if match[3] else int(match[2] or match[1]))


class Preferred(Span):
    """Ages that a model comes as near to as its own ages allow, rather than refuse them."""


@dataclass(frozen=True)
class PreferredAges(Range):
    def read(self, given: Any) -> Preferred:
        return Preferred(*super().read(given))


_IN_QUOTES = r'"((?:[^"]|"")*)"'


def split_list(text: str, whole: Iterable[str] = (), separators: str = ",;") -> list[str]:
    """The items of a typed list. One that starts with a name in `whole`, or in double quotes,
    keeps the separators in that name."""
    names = "|".join(map(re.escape, sorted(whole, key=len, reverse=True))) or "(?!)"
    ends = rf"(?=\s*(?:[:{separators}]|$))"
    item = rf"\s*(?:(?:({names})|{_IN_QUOTES}){ends})?([^{separators}]*)[{separators}]?"
    return [
        (name + quoted.replace('""', '"') + rest).strip()
        for name, quoted, rest in re.findall(item, text)[:-1]
    ]


@dataclass(frozen=True)
class Several(Kind):
    """A list, typed with commas between its items."""

    item: Kind

    def read(self, given: Any) -> tuple[Any, ...]:
        if not isinstance(given, list | tuple):
            text = str(given).strip()
            given = [] if text.lower() == "none" else split_list(text)
        try:
            return tuple(self.item.read(part) for part in given if str(part).strip())
        except ValueError as expected:
            raise ValueError(f"a list with commas, each item {expected}") from None

    def store(self, value: tuple[Any, ...]) -> list[Any]:
        return [self.item.store(part) for part in value]

    def show(self, value: tuple[Any, ...]) -> str:
        texts = [self.item.show(part) for part in value]
        return ", ".join(map(_as_item, texts)) or "none"


def _as_item(text: str) -> str:
    is_plain = not re.search('[,;]|^"', text) and text.lower() not in ("none", "auto")
    return text if is_plain else '"' + text.replace('"', '""') + '"'


@dataclass(frozen=True)
class Names(Several):
    item: Kind = Kind()
    family: str = ""  # such as "om.", if each name has settings of its own

    def read(self, given: Any) -> tuple[str, ...]:
        names = super().read(given)
        if len(set(names)) < len(names) or not all(
            n.isprintable() and len(n) <= limits.LONGEST_NAME for n in names
        ):
            raise ValueError("a list of different names, with commas")
        return names


@dataclass(frozen=True)
class AgeGroups(Several):
    item: Kind = Range("4-7 or 8+")

    def read(self, given: Any) -> tuple[Span, ...]:
        groups = sorted(super().read(given), key=lambda group: group.first)
        if any(younger.holds(older.first) for younger, older in pairwise(groups)):
            raise ValueError("groups of ages that do not overlap, such as 1-3, 4-7, 8+")
        return tuple(groups)


@dataclass(frozen=True)
class Keys(Kind):
    """One row of a key table. Equal numbers in a table share a value, and -1 is unused."""

    table: str
    row: str = ""
    ages: tuple[int, ...] = ()

    def read(self, given: Any) -> tuple[int, ...]:
        parts = given if isinstance(given, list | tuple) else re.split(r"[,;\s]+", str(given))
        try:
            return tuple(int(Number(-1, 9999, True).read(one)) for one in parts if one != "")
        except ValueError:
            raise ValueError("a whole number from -1 up for each age, such as 0 1 2 2") from None

    def store(self, value: tuple[int, ...]) -> list[int]:
        return list(value)

    def show(self, value: tuple[int, ...]) -> str:
        return " ".join(map(str, value))


@dataclass(frozen=True)
class Observation(Kind):
    def read(self, given: Any) -> Cell:
        if isinstance(given, Cell):
            return given
        text = str(given).strip()
        match = re.fullmatch(r"(.+):(\d{1,4}):(\d{1,3})\+?", text) or re.fullmatch(
            r"(.+):(\d{1,4})()", text
        )
        if not match:
            raise ValueError("TABLE:YEAR or TABLE:YEAR:AGE")
        return Cell(match[1], int(match[2]), int(match[3]) if match[3] else None)

    def show(self, value: Cell) -> str:
        return ":".join(str(part) for part in value if part is not None)


@dataclass(frozen=True)
class Observations(Several):
    item: Kind = Observation()

    def read(self, given: Any) -> tuple[Cell, ...]:
        return tuple(sorted(set(super().read(given)), key=self.item.show))


ITERATIONS, SEED = Number(1, 100_000, whole=True), Number(0, 2**32 - 1, whole=True)


class Guess(NamedTuple):
    """A positive parameter. With a prior, `value` is its median and `sd` that of its log."""

    value: float | None  # None: start from the data
    estimated: bool = False
    sd: float | None = None


@dataclass(frozen=True)
class Estimable(Kind):
    """A number fixes the parameter; or write "estimate", "estimate 80" or "prior 80 0.3"."""

    number: Number
    needs_start: bool = True

    def read(self, given: Any) -> Guess:
        if isinstance(given, Guess):
            return given
        word, *rest = str(given).lower().split() or [""]
        try:
            if word == "estimate" and len(rest) in ((1,) if self.needs_start else (0, 1)):
                return Guess(self.number.read(rest[0]) if rest else None, True)
            if word == "prior" and len(rest) == 2:
                return Guess(self.number.read(rest[0]), True, Number(1e-6, 100).read(rest[1]))
            return Guess(self.number.read(given))
        except ValueError:
            limits_text = f"{exact_text(self.number.low)} to {exact_text(self.number.high)}"
            raise ValueError(
                f'a value from {limits_text}, "estimate START" or "prior MEDIAN SD"'
            ) from None

    def store(self, value: Guess) -> Any:
        return self.show(value) if value.estimated else value.value

    def show(self, value: Guess) -> str:
        word = ["prior" if value.sd else "estimate"] if value.estimated else []
        return " ".join(
            word + [exact_text(one) for one in (value.value, value.sd) if one is not None]
        )


@dataclass(frozen=True)
class FromYear(Kind):
    """A value that holds from a year on, as in 1988:81."""

    number: Number

    def read(self, given: Any) -> tuple[int, float]:
        year, _, value = str(given).partition(":")
        try:
            return int(YEAR.read(year)), self.number.read(value)
        except ValueError:
            raise ValueError("YEAR:VALUE") from None

    def show(self, value: tuple[int, float]) -> str:
        return f"{value[0]}:{exact_text(value[1])}"


class ByYear(Several):
    """A value for each of some years, as in 2024:15000, 2025:14800."""

    def __init__(self, number: Number) -> None:
        super().__init__(FromYear(number))

    def read(self, given: Any) -> tuple[tuple[int, float], ...]:
        if isinstance(given, Mapping):
            given = list(given.items())
        if isinstance(given, list | tuple):
            given = [":".join(map(str, x)) if isinstance(x, list | tuple) else x for x in given]
        pairs = super().read(given)
        if len(dict(pairs)) < len(pairs):
            raise ValueError("a list of YEAR:VALUE that has each year once")
        return tuple(sorted(pairs))


class Line(Kind):
    """A few words of the user's own."""

    def read(self, given: Any) -> str:
        text = " ".join(str(given).split())
        if len(text) > 500 or not text.isprintable():
            raise ValueError("plain text of at most 500 characters")
        return text
