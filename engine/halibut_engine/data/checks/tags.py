"""Rows of tags that cannot have happened."""

from collections.abc import Iterator

import numpy as np

from halibut_engine.basics.wording import listed
from halibut_engine.data.checks.finding import ERROR, WARNING, Finding, found, in_years
from halibut_engine.data.table import Table

_CANNOT = "That cannot have happened."


def check_tags(tags: Table) -> Iterator[Finding]:
    years = np.array(tags.years)
    recaught, born, scanned, released, recaptured, kind = tags.values.T
    labels = np.column_stack([recaught, born, kind])
    blank = np.isnan(tags.values)
    faults = [
        ((tags.values < 0).any(axis=1), "a value is negative", _CANNOT, ERROR),
        (recaught < years, "the recapture comes before the release", _CANNOT, ERROR),
        (born > years, "the year class is born after the release", _CANNOT, ERROR),
        (recaptured > np.ceil(released), "more are recaptured than released", _CANNOT, ERROR),
        (recaptured > np.ceil(scanned), "more are recaptured than scanned", _CANNOT, ERROR),
        (
            (labels % 1 > 0).any(axis=1),
            "the recapture year, year class or type is not a whole number",
            "Columns may be shifted.",
            ERROR,
        ),
        (
            blank.any(axis=1) & ~blank.all(axis=1),
            "a cell is blank",
            "The row is not fitted.",
            WARNING,
        ),
    ]
    for wrong, problem, why, severity in faults:
        if rows := np.flatnonzero(wrong).tolist():
            where = listed((f"row {row + 1} (released in {years[row]})" for row in rows), 4)
            cells = in_years(tags, years[rows].tolist())
            advice = "Correct the row, or remove it."
            yield found("tag_row", tags, cells, f", {where}: {problem}.", why, advice, severity)
