"""Whether each table of precision fits the observations that it is about."""

from collections.abc import Iterator

import numpy as np

from halibut_engine.data.checks.finding import Finding, found, places
from halibut_engine.data.precision import OBSERVED
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock

_LARGEST_CV = 3


def check_precision(stock: Stock) -> Iterator[Finding]:
    for table in stock.of_role(Role.PRECISION):
        owner, given = stock.get(table.name), table.values[table.values > 0]
        if owner is None or owner.role not in OBSERVED:
            yield found(
                "stray_precision",
                table,
                [],
                " belongs to no survey or catch at age.",
                "No run can use it.",
                "Add that table, or remove this one.",
            )
        elif table.ages and not owner.ages:
            yield found(
                "stray_precision",
                table,
                [],
                f" has ages, but {owner.title} has none.",
                "Only one of its columns would be used.",
                "Give it one value a year.",
                serious=True,
            )
        elif given.size:
            lacking = (owner.values > 0) & ~(table.block(owner.years, owner.ages) > 0)
            if cells := owner.cells(lacking):
                yield found(
                    "precision_gap",
                    table,
                    cells,
                    f" has no value for {places(owner, cells)}.",
                    "In a run that uses it, those observations have the estimated SD.",
                    "Add the values if they exist.",
                )
        if table.unit == "CV" and given.size and np.median(given) > _LARGEST_CV:
            yield found(
                "cv_in_percent",
                table,
                [],
                f": a typical CV is {np.median(given):.3g}.",
                "Observations so uncertain would count for almost nothing.",
                "Divide percentages by 100.",
                serious=True,
            )
