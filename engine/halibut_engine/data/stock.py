"""All the input tables of one stock."""

from collections.abc import Iterable
from dataclasses import dataclass

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted, suggestion
from halibut_engine.data import limits
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Table

_ORDER = list(Role)


@dataclass(frozen=True)
class Stock:
    tables: tuple[Table, ...] = ()

    def __post_init__(self) -> None:
        ordered = sorted(self.tables, key=lambda table: _ORDER.index(table.role))
        object.__setattr__(self, "tables", tuple(ordered))
        if len(self.surveys) > limits.MOST_SURVEYS:
            raise InputError(f"A project can hold at most {limits.MOST_SURVEYS} surveys.")
        seen = set()
        for table in ordered:
            if table.key in seen:
                raise InputError(f"There is already a table {quoted(table.title)}.")
            seen.add(table.key)

    @property
    def surveys(self) -> list[Table]:
        return self.of_role(Role.SURVEY)

    def of_role(self, role: Role) -> list[Table]:
        return [table for table in self.tables if table.role is role]

    def get(self, key: str | Role) -> Table | None:
        wanted = key.value if isinstance(key, Role) else key
        return next((table for table in self.tables if table.key == wanted), None)

    def __getitem__(self, key: str | Role) -> Table:
        table = self.get(key)
        if table is not None:
            return table
        if isinstance(key, Role):
            raise InputError(f"The project has no table {quoted(key.label)}. Import or add one.")
        hint = suggestion(key, [table.key for table in self.tables])
        raise InputError(f"The project has no table {quoted(key)}.{hint}")

    def with_tables(self, tables: Iterable[Table]) -> "Stock":
        """Replace the tables that have the same keys, and add the others."""
        return Stock(tuple({table.key: table for table in (*self.tables, *tables)}.values()))

    def without_table(self, key: str) -> "Stock":
        return Stock(tuple(table for table in self.tables if table.key != key))
