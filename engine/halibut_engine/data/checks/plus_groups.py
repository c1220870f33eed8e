"""Years whose fish were aged to a younger plus group than the rest."""

from collections.abc import Iterator

import numpy as np

from halibut_engine.basics.arrays import Flags
from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.biology import last_filled_ages
from halibut_engine.data.checks.finding import Finding, found, has_fish, logs_of, median
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, Table

CHANGING = "plus_group_changes"
_SETTING = '"Catch\'s plus group varies" (plus_group_varies)'
_FEWEST_YEARS = 3
_FEW_FISH = 1e-3  # of the catch: scattered blanks at ages as rare as this are probably zeros


def check_plus_groups(stock: Stock) -> Iterator[Finding]:
    for table in stock.tables:
        if table.role is Role.CATCH:
            yield from blank_older_ages(table)
        if table.role in (Role.CATCH, Role.SURVEY) and len(table.ages) > 2:
            yield from _swollen_last_age(table)


def blank_older_ages(catch: Table, fitted: Flags | None = None) -> Iterator[Finding]:
    """`fitted` marks the cells that a run uses; a year counts if its last filled age is one."""
    last, rows = last_filled_ages(catch), np.arange(len(catch.years))
    caught = has_fish(catch)
    short = caught & (last < last[caught].max(initial=0))
    if fitted is not None:
        short &= fitted[rows, last - catch.ages[0]]
    if short.any():
        years, ends = np.array(catch.years)[short], last[short]
        usual = np.nansum(catch.values[caught & ~short], axis=0)
        older = usual[np.array(catch.ages) > ends.min()].sum()
        where = (f"{age} in {spans(years[ends == age].tolist())}" for age in np.unique(ends))
        yield found(
            CHANGING,
            catch,
            [Cell(catch.key, int(years[0]), int(ends[0]))],
            f" is blank at all ages above {listed(where, 4, '; above ')}.",
            "If that age was then the plus group, its older fish are fitted as one age or lost.",
            f"If so, switch on {_SETTING} in the run. If no older fish were caught, enter 0.",
            serious=bool(older > _FEW_FISH * usual.sum() or (np.diff(years) == 1).sum() > 3),
        )


def _swollen_last_age(table: Table) -> Iterator[Finding]:
    """Years on end that stop at one age, which holds about what it and the older ages should."""
    values, is_catch = table.values[has_fish(table)], table.role is Role.CATCH
    last = len(table.ages) - 1 - np.argmax(values[:, ::-1] > 0, axis=1)
    full = values[last == last.max(initial=0)]
    for column in np.unique(last)[:-1].tolist():
        at = np.flatnonzero(last == column)
        rows = max(np.split(at, np.flatnonzero(np.diff(at) > 1) + 1), key=len)
        if min(len(rows), len(full)) < _FEWEST_YEARS or column < 2:
            continue
        if not is_catch and rows[0] > 0 and rows[-1] < len(values) - 1:
            continue  # old fish come and go in a survey; a change of practice lasts
        if is_catch and np.isnan(values[rows, column + 1 :]).all():
            continue  # `blank_older_ages` reports these
        here, alone, pooled = (
            float(
                median(
                    logs_of(np.nansum(own[:, column:end], axis=1)) - logs_of(own[:, column - 1]), 0
                )
            )
            for own, end in ((values[rows], None), (full, column + 1), (full, None))
        )
        if pooled - alone > np.log(1.3) and here > (alone + pooled) / 2:
            years, age = np.array(table.years)[has_fish(table)][rows].tolist(), table.ages[column]
            yield found(
                "hidden_plus_group",
                table,
                [Cell(table.key, years[0], age)],
                f" has no fish above age {age} in {spans(years)}, and unusually many at that age.",
                "If it was then the plus group, its older fish are fitted as one age.",
                f"If so, blank the older ages and switch on {_SETTING} in the run."
                if is_catch
                else f"If so, leave age {age} and older out of the run in those years.",
                serious=True,
            )
