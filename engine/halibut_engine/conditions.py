"""When a setting applies. Each setting declares its conditions, and is idle if one fails."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from halibut_engine.data.stock import Stock


@dataclass(frozen=True)
class Scope:
    """A run as one of its settings sees it: `scope["use"]` is that of the setting's own survey."""

    stock: Stock
    values: Mapping[str, Any]  # typed, with defaults
    given: Mapping[str, Any]  # what the user chose
    prefix: str = ""

    def __getitem__(self, key: str) -> Any:
        return self.values.get(self.prefix + key, self.values.get(key))

    def of_all(self, family: str, field: str) -> list[Any]:
        """Such as every survey's area."""
        ending = f".{field}"
        return [v for k, v in self.values.items() if k.startswith(family) and k.endswith(ending)]


@dataclass(frozen=True)
class Condition:
    words: str  # they complete "It applies only ..."
    holds: Callable[[Scope], object]


def when(key: str, *choices: Any, words: str = "") -> Condition:
    """Another setting has one of these values."""
    said = words or f"if {key} is {' or '.join(map(str, choices))}"
    return Condition(said, lambda scope: scope[key] in choices)


def when_on(key: str, words: str = "") -> Condition:
    """Another setting is yes, above zero, or a list with items."""
    return Condition(words or f"if {key} is yes", lambda scope: scope[key])


def when_given(key: str) -> Condition:
    return Condition(f"if {key} is given", lambda scope: scope[key] not in (None, ()))


def when_blank(key: str) -> Condition:
    return Condition(f"if {key} is not given", lambda scope: scope[key] is None)


IN_USE = when_on("use", "to a survey or fleet that is used")
