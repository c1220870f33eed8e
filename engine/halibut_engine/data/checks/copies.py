"""Tables that repeat each other.

Two surveys are compared by their changes from year to year, which a copy keeps whatever its units.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.wording import spans
from halibut_engine.data.checks.finding import Finding, found, in_years, logs_of
from halibut_engine.data.limits import MOST_SURVEYS
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table

_ALIKE = 0.01  # between two changes in a log index: rounding to three figures stays within it
_FLAT = 0.03  # smaller changes agree by chance
_LONG_RUN = 6


def check_copies(stock: Stock) -> Iterator[Finding]:
    yield from _repeated_surveys(stock.surveys)
    for role in (Role.FLEET, Role.LENGTHS):
        for first, second in combinations(stock.of_role(role), 2):
            same = np.array_equal(first.values, second.values, equal_nan=True)
            if same and first.years == second.years and len(np.unique(first.values)) > 3:
                yield found(
                    "repeated_table",
                    second,
                    [],
                    f" repeats {first.title}.",
                    "The same fish would count twice.",
                    "Remove one of them.",
                    serious=True,
                )


def _repeated_surveys(surveys: list[Table]) -> Iterator[Finding]:
    for at, second in enumerate(surveys):
        for first in surveys[:at]:
            if years := _repeated_years(first, second):
                yield found(
                    "repeated_survey",
                    second,
                    in_years(second, years),
                    f" repeats {first.title} in {spans(years)}, exactly or on another scale.",
                    "Fitted together, the same observations count twice.",
                    "Remove one, switch it off in the run, or leave out the years they share.",
                    serious=True,
                )
                break


@lru_cache(maxsize=MOST_SURVEYS**2)  # an edit then compares only the edited survey
def _repeated_years(first: Table, second: Table) -> list[int]:
    """Those of the second. A spring survey is often moved back by a year and an age."""
    years = np.array(second.years)
    for shift in (0, 1, -1) if first.ages and second.ages else (0,):
        at = np.searchsorted(first.years, years + shift).clip(0, len(first.years) - 1)
        shared = np.flatnonzero(np.array(first.years)[at] == years + shift)
        one, other = first.values[at[shared]], second.values[shared]
        if first.ages and second.ages:
            offset = second.ages[0] + shift - first.ages[0]
            one, other = one[:, max(offset, 0) :], other[:, max(-offset, 0) :]
            one, other = one[:, : other.shape[1]], other[:, : one.shape[1]]
        else:  # a series may be one age of the other survey, or the sum of all
            one, other = np.broadcast_arrays(_with_sum(one), _with_sum(other))
        rows = np.flatnonzero(((one > 0) & (other > 0)).any(axis=1))
        if len(rows) > 1 and (copied := _copied_changes(one[rows], other[rows])).any():
            own = years[shared[rows]]
            return sorted({*own[:-1][copied].tolist(), *own[1:][copied].tolist()})
    return []


def _with_sum(values: Floats) -> Floats:
    return np.column_stack([values, np.nansum(values, axis=1)]) if values.shape[1] > 1 else values


def _copied_changes(one: Floats, other: Floats) -> Flags:
    """For each step between rows. Most of the table, two whole rows or a run at one age agree."""
    changes, others = (np.diff(logs_of(values), axis=0) for values in (one, other))
    telling = (np.abs(changes) > _FLAT) & (np.abs(others) > _FLAT)
    close = np.abs(changes - others) < _ALIKE
    alike = telling & close
    if alike.sum() >= max(3, 0.75 * telling.sum()):
        return np.asarray(close.any(axis=1))
    whole: Flags = alike.sum(axis=1) >= np.maximum(4, 0.75 * telling.sum(axis=1))
    copied = whole & (whole.sum() > 1)
    for column in np.flatnonzero(alike.sum(axis=0) >= _LONG_RUN):
        steps = np.flatnonzero(telling[:, column])
        for run in np.split(steps, np.flatnonzero(np.diff(alike[steps, column])) + 1):
            if len(run) >= _LONG_RUN and alike[run[0], column]:
                copied[run[0] : run[-1] + 1] = True
    return copied
