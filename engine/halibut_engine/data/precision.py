"""How well each observation is known, from a table of weights, CVs or variances."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table, table_key
from halibut_engine.result import Remarks

OBSERVED = (Role.CATCH, Role.FLEET_CATCH, Role.SURVEY)  # the tables that can have one


def precision_of(stock: Stock, observed: str) -> Table | None:
    """Of the table with this key, if it has any value."""
    table = stock.get(table_key(Role.PRECISION, observed))
    return table if table and table.years_with_data() else None


def log_variances(
    table: Table, years: Sequence[int], ages: Sequence[int], remarks: Remarks
) -> Floats:
    """Of the log values; NaN where none is given. A table without ages holds for every age."""
    if cells := table.cells(table.values == 0):
        places = listed(map(table.place, cells), 4, "; ")
        remarks.warn(f"{table.title}, {places}: a zero cannot be used, and counts as blank.")
    given = table.block(years, ages or None)
    given = np.broadcast_to(
        np.where(given > 0, given, np.nan)[:, : len(ages) or 1], (len(years), len(ages) or 1)
    )
    return {"weight": 1 / given, "CV": np.log1p(given**2), "variance": given}[table.unit]


def in_unit(table: Table, unit: str) -> Table:
    """CVs and variances say the same. Weights may be only relative, so they are neither."""
    if table.unit == unit:
        return table
    if "weight" in (table.unit, unit):
        raise InputError(
            f"{table.title} holds {unit}s in the project but {table.unit}s in the file, which "
            f"cannot be mixed. Give {unit}s, skip that column, or first remove the old table."
        )
    given = table.values
    with np.errstate(all="ignore"):
        values = np.sqrt(np.expm1(given)) if unit == "CV" else np.log1p(given**2)
    return replace(table, unit=unit, values=np.where(given < 0, given, values))
