"""What a run's settings say of each table that it fitted."""

from typing import Any

from halibut_engine.data.roles import Role
from halibut_engine.data.table import table_key
from halibut_engine.result import Result

_PREFIXES = {Role.SURVEY: "survey.{}.", Role.FLEET_CATCH: "fleet.{}.", Role.CATCH: "catch."}


def setting_of(result: Result, table: str, name: str) -> Any:
    """None where the model has no such setting for this table."""
    for role, prefix in _PREFIXES.items():
        if table.startswith(table_key(role)):
            return result.settings.get(prefix.format(table.removeprefix(table_key(role))) + name)
    return None


def is_by_period(result: Result, table: str) -> bool:
    """A spawning component's columns are periods of the season, though they are stored as ages."""
    return bool(setting_of(result, table, "component"))
