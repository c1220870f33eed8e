"""Duplicating, moving and crossing operating models.

Each function takes a run's stored settings, and returns the changes to make to them.
"""

from collections.abc import Mapping, Sequence
from itertools import count, product
from string import ascii_lowercase
from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted, suggestion
from halibut_engine.management.mse.setup.effects import COLUMNS, FAMILY
from halibut_engine.management.mse.setup.operating_model_settings import OperatingModelSettings
from halibut_engine.models.base import SOURCE, Values
from halibut_engine.settings.declaring import Setting, declared, owner
from halibut_engine.settings.kinds import Names

LIST, FIRST = "operating_models", "Base"
_OWN = {one.key: one for one in declared(OperatingModelSettings)}
FACTORS = {key: one for key, one in _OWN.items() if key == SOURCE or key not in COLUMNS}


def names(settings: Values) -> list[str]:
    listing = Setting(LIST, "Operating models", Names(), "")
    return list(listing.read(settings.get(LIST)) or (FIRST,))


def _place(settings: Values, name: str) -> int:
    if name not in (known := names(settings)):
        raise InputError(f"There is no operating model {quoted(name)}, only {listed(known, 30)}.")
    return known.index(name)


def unused_name(settings: Values, stem: str) -> str:
    tried = (stem if number == 1 else f"{stem} {number}" for number in count(1))
    return next(name for name in tried if name not in names(settings))


def _like(settings: Values, name: str, new: str) -> dict[str, Any]:
    return {f"{FAMILY}{new}.{key}": settings.get(f"{FAMILY}{name}.{key}") for key in _OWN}


def duplicated(settings: Values, name: str, new: str | None = None) -> dict[str, Any]:
    """A copy, which comes next in the list unless it is already there."""
    known, after, new = (
        names(settings),
        _place(settings, name) + 1,
        new or unused_name(settings, name),
    )
    if new not in known:
        known.insert(after, new)
    return {LIST: known, **_like(settings, name, new)}


def moved(settings: Values, name: str, place: int) -> dict[str, Any]:
    known = names(settings)
    known.insert(max(place, 0), known.pop(_place(settings, name)))
    return {LIST: known}


def crossed(settings: Values, name: str, factors: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """A copy of `name` for each pair of levels of two settings, such as "Base 2a".

    A level of None leaves a setting at its default. A pair that `name` has already is not repeated,
    since it would count twice in the set.
    """
    known, after = names(settings), _place(settings, name) + 1
    for key in factors:
        if key not in FACTORS:
            raise InputError(f"{quoted(key)} cannot be crossed.{suggestion(key, FACTORS)}")
    if len(factors) != 2 or not all(1 <= len(levels) <= 26 for levels in factors.values()):
        raise InputError("Crossing needs two different settings, each with 1 to 26 levels.")
    own = [_level(key, settings.get(f"{FAMILY}{name}.{key}")) for key in factors]
    first, second = (dict.fromkeys(_level(key, one) for one in factors[key]) for key in factors)
    changes: dict[str, Any] = {}
    for (row, one), (column, other) in product(enumerate(first), enumerate(second)):
        if [one, other] == own:
            continue
        new = unused_name({LIST: known}, f"{name} {row + 1}{ascii_lowercase[column]}")
        known.insert(after, new)
        after += 1
        changes |= _like(settings, name, new) | {f"{FAMILY}{new}.description": None}
        changes |= {f"{FAMILY}{new}.{k}": v for k, v in zip(factors, (one, other), strict=True)}
    return {LIST: known, **changes}


def _level(key: str, given: Any) -> Any:
    """Its typed value, or None if it changes nothing."""
    value = None if str(given).strip().lower() == "none" else FACTORS[key].read(given)
    return None if value is False or (key.endswith("_factor") and value == 1) else value


def spelled_out(settings: Values, changes: Values) -> dict[str, Any]:
    """Changes without the shorthands `om.NEW.copy=OLD` and `om.NAME.cross=KEY:A|B * KEY:A|B`."""
    short = [key for key in changes if key.startswith(FAMILY) and key.endswith((".copy", ".cross"))]
    plain = {key: value for key, value in changes.items() if key not in short}
    made: dict[str, Any] = {}
    for key in short:
        now, given = {**settings, **plain, **made}, changes[key]
        if key.endswith(".copy"):
            made |= duplicated(now, str(given), owner(key))
        else:
            made |= crossed(now, owner(key), given if isinstance(given, Mapping) else _read(given))
        made |= {key: value for key, value in plain.items() if key != LIST}
    return plain | made


def _read(text: Any) -> dict[str, list[str]]:
    factors = (part.partition(":") for part in str(text).split("*"))
    return {key.strip(): levels.split("|") for key, _, levels in factors}
