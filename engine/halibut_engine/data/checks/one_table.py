"""Faults that one table shows by itself."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.checks.finding import (
    ERROR,
    SLIP,
    Finding,
    found,
    has_fish,
    in_years,
    logs_of,
    median,
    places,
)
from halibut_engine.data.checks.tags import check_tags
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Table

_NO_SURVEY = (
    "A model that fits zeros takes that for an empty sea.",
    "If there was no survey, blank the year or leave it out of the run.",
)
_NO_CATCH = (
    "A zero says that nothing was caught, which is right only if there was no fishing.",
    "If the catch is unknown or was not sampled, blank the year or leave it out of the run.",
)
_NO_BIOLOGY = "Give the values, or blank the year so that the nearest one stands in."
_IF_ZERO = {
    Role.SURVEY: _NO_SURVEY,
    Role.RULE_INDEX: ("A harvest rule cannot use a zero.", "If there was no survey, blank it."),
    Role.CATCH: _NO_CATCH,
    Role.LANDINGS: _NO_CATCH,
    Role.FLEET: ("The fleet fished in the years on both sides.", "Check it against its source."),
    Role.LENGTHS: ("Such a sample holds no fish.", "If none was measured, blank the year."),
    Role.CATCH_WEIGHTS: ("The catch then weighs nothing.", _NO_BIOLOGY),
    Role.STOCK_WEIGHTS: ("The stock then has no biomass.", _NO_BIOLOGY),
    Role.MATURITY: ("The stock then has no spawners.", _NO_BIOLOGY),
    Role.NATURAL_MORTALITY: ("Fish then die only of fishing.", _NO_BIOLOGY),
}
_PARTS = (Role.FLEET_CATCH, Role.FLEET_WEIGHTS, Role.LANDING_WEIGHTS, Role.DISCARD_WEIGHTS)


@lru_cache(maxsize=256)
def check_table(table: Table) -> tuple[Finding, ...]:
    if np.isnan(table.values).all():
        if table.role is Role.CATCH:
            return ()
        return (
            found("empty", table, [], " is empty.", "It adds nothing.", "Fill it in or remove it."),
        )
    if table.role is Role.TAGS:
        return tuple(check_tags(table))
    if table.role is Role.PRECISION:  # it may leap, and be given for a few years only
        return tuple(_impossible(table))
    checks = [_impossible, _zero_years, _gaps, _repeated_rows, _unit_slips, _outliers]
    if table.role in _PARTS:  # these come and go, and are checked against the whole catch
        checks = [_impossible]
    return tuple(finding for check in checks for finding in check(table))


def _impossible(table: Table) -> Iterator[Finding]:
    if cells := table.cells(table.values < 0):
        yield found(
            "negative",
            table,
            cells,
            f", {places(table, cells)}: the value is negative.",
            "No model can use it.",
            "Correct it, or leave the cell empty if it is missing.",
            ERROR,
        )
    if table.role.is_proportion and (cells := table.cells(table.values > 1)):
        yield found(
            "proportion",
            table,
            cells,
            f", {places(table, cells)}: the value is above 1.",
            "It is a proportion, and scales "
            + ("the landings." if table.role is Role.LANDED_SHARE else "spawning biomass."),
            "Divide percentages by 100.",
            ERROR,
        )


def _zero_years(table: Table) -> Iterator[Finding]:
    if table.role not in _IF_ZERO:
        return
    zero = (table.values == 0).any(axis=1) & ~(table.values > 0).any(axis=1)
    if table.role is Role.FLEET:  # fleets come and go, so only a hole in a busy one is odd
        landed = table.values[:, 0]
        busy = np.pad(landed > 0.1 * np.nanmax(landed), 1)
        zero &= busy[:-2] & busy[2:]
    if years := np.array(table.years)[zero].tolist():
        extent = f" at every {table.role.across}" * (len(table.ages) > 1)
        yield found(
            "zero_year",
            table,
            in_years(table, years),
            f" is zero{extent} in {spans(years)}.",
            *_IF_ZERO[table.role],
            serious=True,
        )


def _gaps(table: Table) -> Iterator[Finding]:
    years = table.years_with_data()
    if gaps := sorted(set(range(years[0], years[-1])) - set(years)):
        why = (
            "A year without values adds nothing."
            if table.role.is_observed or table.role.is_named
            else "The nearest year stands in."
        )
        yield found(
            "gap",
            table,
            in_years(table, gaps),
            f" has no values for {spans(gaps)}.",
            why,
            "Add the values if they exist.",
        )


def _repeated_rows(table: Table) -> Iterator[Finding]:
    if not table.role.is_observed:
        return
    first_seen: dict[bytes, int] = {}
    repeats = {
        year: earlier
        for year, row in zip(table.years, table.values, strict=True)
        if (row > 0).sum() >= 3 and (earlier := first_seen.setdefault(row.tobytes(), year)) != year
    }
    if repeats:
        yield found(
            "repeated_row",
            table,
            in_years(table, list(repeats)),
            f": {listed((f'{year} repeats {earlier}' for year, earlier in repeats.items()), 8)}.",
            "A copied row counts one year twice.",
            "Correct it, or leave that year out.",
            serious=bool(has_fish(table)[np.isin(table.years, list(repeats))].any()),
        )


def _from_years_around(table: Table) -> Floats:
    """Each log value, less the median of the same age in the three years on either side."""
    logs = logs_of(table.values)
    if table.role.is_proportion or table.role is Role.LENGTHS or len(table.years) < 6:
        return logs * np.nan
    padded = np.pad(logs, ((3, 3), (0, 0)), constant_values=np.nan)
    around = np.stack([padded[at : at + len(logs)] for at in (0, 1, 2, 4, 5, 6)])
    enough = (~np.isnan(around)).sum(axis=0) >= 3
    return np.where(enough, logs - median(around, 0), np.nan)


def _slipped(table: Table) -> Flags:
    slipped: Flags = np.abs(median(_from_years_around(table), 1)) > np.log(SLIP)
    rows = np.flatnonzero((table.values > 0).any(axis=1))
    if len(rows) > 1 and not (table.role.is_proportion or table.role is Role.LENGTHS):
        steps = np.abs(median(np.diff(logs_of(table.values[rows]), axis=0), 1)) > np.log(SLIP)
        slipped[rows[1:]] |= steps & ~slipped[rows[:-1]]  # the units change, and stay changed
    return slipped


def _unit_slips(table: Table) -> Iterator[Finding]:
    if years := np.array(table.years)[_slipped(table)].tolist():
        yield found(
            "unit_slip",
            table,
            in_years(table, years),
            f", {spans(years)}: the values differ from the years around by about 1,000 times.",
            "A change of units would be fitted as a change in the stock.",
            "Put all years in one unit.",
            serious=True,
        )


def _outliers(table: Table) -> Iterator[Finding]:
    away = _from_years_around(table)
    spread = 1.4826 * median(np.abs(away), 0)
    least = np.log(8 if table.role.is_observed or table.role.is_named else 2.5)
    odd = (np.abs(away) > np.maximum(least, 6 * spread)) & ~_slipped(table)[:, None]
    if cells := table.cells(odd):
        yield found(
            "outlier",
            table,
            cells,
            f", {places(table, cells)}: far from the years around.",
            "One wrong value can pull the whole fit.",
            "Check it against its source.",
        )
