"""What a data check reports, and the pieces that the checks share."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.wording import listed
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Cell, Table

ERROR, WARNING = "error", "warning"
SLIP = 200  # a factor this large is more likely a slip of 1,000 than a real change
_TOKEN = 1e-5  # of the largest catch at age
WEIGHTS = (Role.CATCH_WEIGHTS, Role.STOCK_WEIGHTS)


@dataclass(frozen=True)
class Finding:
    severity: str  # "error" or "warning"
    check: str
    table: str  # its key
    year: int | None
    age: int | None
    problem: str  # says where
    why: str
    advice: str
    serious: bool = False  # a warning of something that is seldom right, and moves the answer

    @property
    def message(self) -> str:
        return f"{self.problem} {self.why} {self.advice}"


def found(
    check: str,
    table: Table,
    where: list[Cell],
    problem: str,
    why: str,
    advice: str,
    severity: str = WARNING,
    serious: bool = False,
) -> Finding:
    year, age = where[0][1:] if where else (None, None)
    return Finding(
        severity, check, table.key, year, age, f"{table.title}{problem}", why, advice, serious
    )


def places(table: Table, cells: list[Cell]) -> str:
    return listed(map(table.place, cells), 4, "; ")


def in_years(table: Table, years: list[int]) -> list[Cell]:
    return [Cell(table.key, year) for year in years]


def has_fish(table: Table) -> Flags:
    """By year. Some programs need a token catch in years that were not aged; those are not it."""
    most = np.nan_to_num(table.values).max(axis=1)
    return np.asarray(most > _TOKEN * max(most.max(), 0) * (table.role is Role.CATCH))


def logs_of(values: Floats) -> Floats:
    """Missing where a value is not positive."""
    return np.log(np.where(values > 0, values, np.nan))


def median(values: Floats, axis: int) -> Floats:
    """Of the values that are present; NaN where there are none."""
    ordered = np.sort(values, axis=axis)
    count = (~np.isnan(values)).sum(axis=axis, keepdims=True)
    low, high = (
        np.take_along_axis(ordered, at.clip(0), axis) for at in ((count - 1) // 2, count // 2)
    )
    return ((low + high) / 2).squeeze(axis)
