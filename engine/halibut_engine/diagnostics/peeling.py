"""A run as it would have been some years ago."""

from dataclasses import replace

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.data.roles import TAG_COLUMNS, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, Table
from halibut_engine.diagnostics import FEWEST_YEARS, Options
from halibut_engine.diagnostics.refits import Subject, Variant
from halibut_engine.models.base import Values
from halibut_engine.models.common.peels import OWN_YEARS, PEELS

_FISHERY = (Role.CATCH, Role.LANDINGS, Role.FLEET, Role.FLEET_CATCH)
_RECAPTURE_YEAR = TAG_COLUMNS.index("recapture_year")


def peel_numbers(subject: Subject, options: Options) -> range:
    most = len(subject.summary) - FEWEST_YEARS
    if not 0 < options.peels <= most:
        raise InputError(f"The number of peels must be from 1 to {most}, not {options.peels}.")
    return range(1, options.peels + 1)


def by_own_years(subject: Subject) -> bool:
    return subject.values.get(PEELS) == OWN_YEARS


def peeled(subject: Subject, peel: int, later_recaptures: bool = False) -> Variant:
    """With `later_recaptures`, the tags that are kept bring those of the dropped years."""
    gone, cut = emptied(subject, peel, later_recaptures), []
    last_year = subject.values["last_year"] - peel
    try:
        for table in subject.model.tables_used(subject.stock, subject.values):
            if table not in gone:
                shorter = (_by_own_years if by_own_years(subject) else _by_same_years)(
                    subject, table, peel
                )
                is_early = later_recaptures and table.role is Role.TAGS
                cut.append(_recaptured_by(shorter, last_year) if is_early else shorter)
        change = Variant(subject.model.peeled(subject.values, peel), subject.stock.with_tables(cut))
    except InputError as error:
        return Variant(subject.values, problem=str(error))
    for table in gone:
        change = subject.without(table, change)
    return change


def emptied(subject: Subject, peel: int, later_recaptures: bool) -> list[Table]:
    """The surveys and tags of which this peel keeps nothing."""
    first = subject.first_years
    gone = [one for one in subject.surveys if first[one.key] > last_kept(subject, one, peel)]
    if (rows := subject.fit.tables.get("tags")) is not None:
        tags = subject.stock[Role.TAGS]
        known = later_recaptures | (rows["recapture_year"] <= subject.end - peel)
        if not (known & (rows["year"] <= last_kept(subject, tags, peel))).any():
            gone.append(tags)
    return gone


def last_kept(subject: Subject, table: Table, peel: int) -> int:
    """As in SAM, a blank last row is a year too, in a run whose years follow every table."""
    if not by_own_years(subject):
        return subject.end - peel
    years = table.years if subject.values.get("every_year") else table.years_with_data()
    return max((year for year in years if year <= subject.end), default=subject.end) - peel


def last_catch_year(subject: Subject, stock: Stock, values: Values) -> int:
    fishery = [one for one in subject.model.tables_used(stock, values) if one.role in _FISHERY]
    fished = max(year for table in fishery for year in table.years_with_data())
    return min(int(values["last_year"]), fished)


def _by_same_years(subject: Subject, table: Table, peel: int) -> Table:
    """The run's last year cuts the surveys, so each keeps its lead on the catch.

    Weights and maturity that ended with the catch do so again, or the peel would know too much.
    """
    known, last_catch = (
        table.years_with_data(),
        last_catch_year(subject, subject.stock, subject.values),
    )
    if _is_smoothed(subject, table):
        return _until(table, max(known[-1], last_catch) - peel)
    is_biology = table.role is Role.FLEET_WEIGHTS or not (
        table.role.is_observed or table.role.is_named
    )
    if table.role in _FISHERY or (
        is_biology and known and known[0] <= last_catch - peel and known[-1] == last_catch
    ):
        return table.without(Cell(table.key, y) for y in table.years if y > last_catch - peel)
    return table


def _by_own_years(subject: Subject, table: Table, peel: int) -> Table:
    """As in SAM, rows are dropped, and biology is known in every year that the model keeps."""
    if table.role.is_observed:
        return _until(table, last_kept(subject, table, peel))
    return _until(table, subject.end - peel) if _is_smoothed(subject, table) else table


def _is_smoothed(subject: Subject, table: Table) -> bool:
    """A process is fitted to all of its table's years, even those beyond the model's."""
    return table.key in subject.first_years and not table.role.is_observed


def _until(table: Table, last_year: int) -> Table:
    count = int(np.searchsorted(table.years, last_year, side="right"))
    if not count:
        raise InputError(f"{table.title} has no years left.")
    return replace(table, years=table.years[:count], values=table.values[:count])


def _recaptured_by(tags: Table, last_year: int) -> Table:
    """The year of recapture decides only whether a row is fitted."""
    values = tags.values.copy()
    values[:, _RECAPTURE_YEAR] = np.minimum(values[:, _RECAPTURE_YEAR], last_year)
    return replace(tags, values=values)
