"""Lists of names in a run's settings, and the settings that belong to each name.

The settings of an operating model, a procedure or a survey have keys like `om.NAME.steepness`.
Here `om.` is their family.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from halibut_engine.settings.declaring import Setting, owner
from halibut_engine.settings.kinds import Names, Several, split_list


def families(known: list[Setting]) -> dict[str, Setting]:
    """The settings whose names each have settings of their own, by family."""
    return {
        one.kind.family: one for one in known if isinstance(one.kind, Names) and one.kind.family
    }


def names_in(keys: Iterable[str], family: str) -> list[str]:
    return list(dict.fromkeys(owner(key) for key in keys if key.startswith(family)))


def dormant(known: list[Setting], settings: Mapping[str, Any]) -> list[str]:
    """The keys that are kept for a name that has left its list, in case it comes back."""
    keys, prefixes = {one.key for one in known}, tuple(families(known))
    return [key for key in settings if key.startswith(prefixes) and key not in keys]


def split_lists(
    known: list[Setting], changes: Mapping[str, Any], names: Iterable[str]
) -> dict[str, Any]:
    """Typed lists as their items. These names stay whole, whatever commas they hold."""
    whole = [name for name in names if "," in name or ";" in name]
    split = dict(changes)
    for one in known:
        text = changes.get(one.key)
        if (
            isinstance(one.kind, Several)
            and isinstance(text, str)
            and any(n in text for n in whole)
        ):
            split[one.key] = split_list(text, whole)
    return split


def renamings(before: list[str], after: list[str], has_settings: list[str]) -> dict[str, str]:
    """A name in the place of another renames it, unless it comes with settings of its own."""
    gone = [name for name in before if name not in after]
    new = [name for name in after if name not in before]
    if len(new) < len(gone):  # there is no telling which was renamed and which removed
        return {}
    pairs = (
        zip(gone, new, strict=True) if len(new) == len(gone) else zip(before, after, strict=False)
    )
    return {
        old: one for old, one in pairs if old in gone and one in new and one not in has_settings
    }


def renamed(
    known: list[Setting], settings: Mapping[str, Any], family: str, old: str, new: str | None
) -> dict[str, Any]:
    """The settings of a name, and those that refer to it, under a new one. None removes them."""
    referring = {one.key for one in known if one.refers_to == family}
    found = {}
    for key, value in settings.items():
        if new is not None and key in referring:
            if isinstance(value, list | tuple):
                value = [new if name == old else name for name in value]
            elif value == old:
                value = new
        if not (key.startswith(family) and owner(key) == old):
            found[key] = value
        elif new is not None:
            found[f"{family}{new}.{key.rpartition('.')[2]}"] = value
    return found
