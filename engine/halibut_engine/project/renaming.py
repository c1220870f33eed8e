"""Settings that name a table, or a survey's or fleet's parameters, within their values."""

import re
from collections.abc import Mapping
from typing import Any

from halibut_engine.data.roles import Role
from halibut_engine.data.table import Table
from halibut_engine.settings.kinds import split_list

FLEET = "fleet."  # the family of a fleet's own settings
_CELLS, _HELD = "extra_sd", "fixed"
# Parameters whose second part is an age, a year or a key, whatever a survey may be called.
_NOBODYS = (
    r"(sd_n|extra_sd|component_sd|recruitment|multiplier|tag_\w+|\w+_(catch|mean|error|link))"
)


def with_values_renamed(
    settings: Mapping[str, Any], old: Table, new: Table | None
) -> dict[str, Any]:
    """Without a `new` table, the items that name the old one go."""
    found = dict(settings)
    for key, rename in ((_CELLS, _cells), (_HELD, _held)):
        given = settings.get(key)
        if not given or not isinstance(given, str | list | tuple):
            continue
        items = split_list(given) if isinstance(given, str) else [str(item) for item in given]
        renamed = [item for item in (rename(one, old, new) for one in items) if item]
        if not renamed:
            del found[key]
        elif renamed != items:
            found[key] = renamed
    return found


def _cells(item: str, old: Table, new: Table | None) -> str:
    table, *rest = item.rsplit(":", 3)
    return item if table != old.key else ":".join([new.key, *rest]) if new else ""


def _held(item: str, old: Table, new: Table | None) -> str:
    """As in q:NAME:2-3=0.5, or a tie of two such names."""
    if old.role not in (Role.SURVEY, Role.FLEET_CATCH):
        return item
    others = _NOBODYS + (r"|sd_f|rho_f" if old.role is Role.SURVEY else r"|q|absolute_q|period")
    named = re.compile(rf"((?:^|=) *(?!(?:{others}):)\w+:){re.escape(old.name)}(?=:| *=|$)")
    if new is None:
        return "" if named.search(item) else item
    return named.sub(lambda match: match[1] + new.name, item)
