"""When a setting applies. Each setting declares its conditions, and is idle if one fails."""

import dataclasses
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
    key: str = ""  # of the setting
    _found: dict[tuple[str, str], list[Any]] = dataclasses.field(default_factory=dict)

    @property
    def prefix(self) -> str:
        return self.key[: self.key.rfind(".") + 1]

    def __getitem__(self, key: str) -> Any:
        return self.values.get(self.prefix + key, self.values.get(key))

    def of_all(self, family: str, field: str) -> list[Any]:
        """Such as every survey's area."""
        if (family, field) not in self._found:  # hundreds of settings may ask
            own = (key for key in self.values if key.endswith(f".{field}"))
            self._found[family, field] = [self.values[k] for k in own if k.startswith(family)]
        return self._found[family, field]


@dataclass(frozen=True)
class Condition:
    words: str  # they complete "It applies only ..."
    holds: Callable[[Scope], object]
    hides: bool = True  # if not, the form still offers the setting, as another value may apply
    also_for: str = ""  # other work that uses the setting all the same


def when(key: str, *choices: Any) -> Condition:
    """Another setting has one of these values."""
    return Condition(
        f"if {key} is {' or '.join(map(str, choices))}", lambda run: run[key] in choices
    )


def when_on(key: str, words: str = "") -> Condition:
    """Another setting is yes, above zero, or a list with items."""
    return Condition(words or f"if {key} is yes", lambda scope: scope[key])


def when_given(key: str) -> Condition:
    return Condition(f"if {key} is given", lambda scope: scope[key] not in (None, ()))


def when_blank(key: str) -> Condition:
    return Condition(f"if {key} is not given", lambda scope: scope[key] is None)


IN_USE = when_on("use", "to a survey or fleet that is used")
