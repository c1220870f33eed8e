"""Settings as typed data.

A model declares its settings once, as the fields of a frozen dataclass. The form, `--set`,
validation, the saved file and the exported sheet are all made from that declaration. A run stores
only what the user chose; every other value comes from the data when it is needed.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from typing import Any, TypeVar

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted, suggestion
from halibut_engine.settings.conditions import IN_USE, Condition, Scope
from halibut_engine.settings.kinds import Kind

T = TypeVar("T")
SURVEY, GEAR = "survey.", "gear."


@dataclass(frozen=True)
class Setting:
    key: str
    label: str
    kind: Kind
    help: str
    group: str = ""
    unit: str = ""
    blank: str = "automatic"  # what having no value means
    neutral: str | float | None = None  # the value that does what releases without this setting did
    applies: tuple[Condition, ...] = ()  # it has no effect unless all of these hold
    refers_to: str = ""  # the family, such as "survey.", whose names are its values
    takes: str | None = None  # the stock's definition, if not that of its own key; "" for none
    is_label: bool = False  # it moves no number, so a change leaves results current

    @property
    def definition(self) -> str:
        return self.key if self.takes is None else self.takes

    def unmet(self, run: Scope) -> Condition | None:
        """Why it has no effect on this run, if it has none."""
        if not self.applies:
            return None
        own = replace(run, key=self.key)
        return next((one for one in self.applies if not one.holds(own)), None)

    def read(self, given: Any) -> Any:
        """The typed value, or None for the default."""
        if given is None or (isinstance(given, str) and given.strip().lower() in ("", "auto")):
            return None
        try:
            return self.kind.read(given)
        except ValueError as expected:
            raise InputError(
                f"{self.label} ({self.key}) must be {expected}, not {quoted(given)}."
            ) from None

    def show(self, value: Any) -> str:
        return self.blank if value is None else self.kind.show(value)


def setting(label: str, kind: Kind, help: str, *applies: Condition, **details: Any) -> Any:
    """Declare a dataclass field as a setting, with the conditions under which it applies."""
    return field(metadata={"setting": Setting("", label, kind, help, applies=applies, **details)})


def grouped(
    group: str, label: str, kind: Kind, help: str, *applies: Condition, **details: Any
) -> Any:
    return setting(label, kind, help, *applies, group=group, **details)


def declared(settings_class: type, prefix: str = "", group: str = "") -> list[Setting]:
    return list(_declared(settings_class, prefix, group))


@lru_cache(maxsize=1024)
def _declared(settings_class: Any, prefix: str, group: str) -> tuple[Setting, ...]:
    found = [(item.name, item.metadata.get("setting")) for item in fields(settings_class)]
    switch = (IN_USE,) if "use" in dict(found) else ()
    return tuple(
        replace(
            one,
            key=prefix + name,
            group=group or one.group,
            applies=one.applies if name == "use" else (*switch, *one.applies),
        )
        for name, one in found
        if one
    )


def build(settings_class: type[T], values: Mapping[str, Any], prefix: str = "", **others: Any) -> T:
    return settings_class(
        **{one.key: values[prefix + one.key] for one in declared(settings_class)}, **others
    )


def read_all(
    known: list[Setting], given: Mapping[str, Any], noun: str = "setting"
) -> dict[str, Any]:
    """Typed values of the settings that were given."""
    by_key = {one.key: one for one in known}
    for key in given:
        if key not in by_key:
            raise InputError(f"There is no {noun} {quoted(key, 80)}.{suggestion(key, by_key)}")
    typed = {key: by_key[key].read(value) for key, value in given.items()}
    return {key: value for key, value in typed.items() if value is not None}


def store_all(known: list[Setting], typed: Mapping[str, Any]) -> dict[str, Any]:
    """Values as JSON holds them."""
    return {
        one.key: None if typed[one.key] is None else one.kind.store(typed[one.key])
        for one in known
        if one.key in typed
    }


def in_labels(text: str, known: list[Setting]) -> str:
    """A message for the window, where settings go by their labels and not by their keys."""
    for one in sorted((one for one in known if one.key in text), key=lambda one: -len(one.key)):
        text = text.replace(f" ({one.key})", "")
        if not one.key.isalpha():  # or it may be a plain word
            label = f"{one.label} of {owner(one.key)}" if owner(one.key) else one.label
            parts = re.split(rf"(?<![\w.]){re.escape(one.key)}(?![\w=])", text)
            text = f'"{label}"'.join(parts)
    return text


def survey_prefix(name: str) -> str:
    return f"{SURVEY}{name}."


def owner(key: str) -> str:
    """NAME, of a key like `survey.NAME.ages`."""
    return key.partition(".")[2].rpartition(".")[0]
