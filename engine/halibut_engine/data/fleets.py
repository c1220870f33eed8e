"""The whole catch at age and its weights, from those of the fleets."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.data.biology import summed_to_plus_group
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table, table_key


def fleet_catches(stock: Stock) -> list[Table]:
    return [table for table in stock.of_role(Role.FLEET_CATCH) if table.years_with_data()]


def caught_by(fleets: Sequence[Table], like: Table) -> Floats:
    """(fleet, year, age), in thousands, on the years and ages of `like`.

    A fleet catches nothing at the ages that it lacks, nor before its first year. Later years
    that it lacks are missing.
    """
    years, ages = range(like.years[0], like.years[-1] + 1), range(like.ages[0], like.ages[-1] + 1)
    layers = []
    for fleet in fleets:
        numbers = summed_to_plus_group(fleet.in_standard_units(), years, ages, like.plus)
        is_known = ~np.isnan(fleet.block(years)).all(axis=1)
        numbers[np.ix_(is_known, ~np.isin(ages, fleet.ages))] = 0.0
        numbers[np.array(years) < fleet.years[0]] = 0.0
        layers.append(numbers[np.array(like.years) - years[0]])
    return np.array(layers)


def without_partial_totals(stock: Stock, new: Stock) -> Stock:
    """A total that is the sum of only some of the stock's fleets is not its whole catch."""
    total, given = new.get(Role.CATCH), fleet_catches(new)
    if not (total and given) or all(new.get(fleet.key) for fleet in fleet_catches(stock)):
        return new
    if not any(stock.get(fleet.key) for fleet in given):
        return new
    added = np.nansum(caught_by(given, total), axis=0)
    if not np.allclose(added, np.nan_to_num(total.in_standard_units().values)):
        return new
    return new.without_table(total.key).without_table(Role.CATCH_WEIGHTS.value)


def with_totals(stock: Stock, new: Stock) -> Stock:
    """Add up the years of the fleets among the `new` tables, unless those give the total too."""
    fleets, given = fleet_catches(stock), new.of_role(Role.FLEET_CATCH)
    if not fleets:
        return stock
    if given and not new.get(Role.CATCH):
        old = stock.get(Role.CATCH)
        is_first = old is None or not old.years_with_data()
        like = _frame(fleets, given, None if is_first else old)
        numbers = caught_by(fleets, like)
        # A fleet that ended before the last total did has stopped. Any other is still awaited.
        last = max(like.years if old is None or is_first else old.years_with_data())
        for layer, fleet in zip(numbers, fleets, strict=True):
            layer[(np.array(like.years) > fleet.years[-1]) & (fleet.years[-1] < last)] = 0.0
        if is_first or len(fleets) > 1:
            stock = _with_rows(stock, like, _summed(numbers))
    given = given + new.of_role(Role.FLEET_WEIGHTS)
    weights = [stock.get(table_key(Role.FLEET_WEIGHTS, fleet.name)) for fleet in fleets]
    catch = stock.get(Role.CATCH)
    if given and catch and all(weights) and not new.get(Role.CATCH_WEIGHTS):
        old = stock.get(Role.CATCH_WEIGHTS) or replace(catch, role=Role.CATCH_WEIGHTS, unit="")
        like = _frame(fleets, given, old)
        grid = np.array([w.in_standard_units().block(like.years, like.ages) for w in weights if w])
        numbers = np.nan_to_num(caught_by(fleets, like))
        counts = (numbers + 1e-30) * (grid > 0)
        with np.errstate(invalid="ignore"):
            mean = np.nansum(grid * counts, axis=0) / counts.sum(axis=0)
        mean[((numbers > 0).any(axis=2) & np.isnan(grid).all(axis=2)).any(axis=0)] = np.nan
        mean[np.isnan(catch.block(like.years)).all(axis=1)] = np.nan
        stock = _with_rows(stock, like, mean)
    return stock


def _summed(numbers: Floats) -> Floats:
    """A blank age of one fleet adds nothing, but a blank year leaves the total unknown."""
    blank = np.isnan(numbers)
    unknown = blank.all(axis=0) | blank.all(axis=2, keepdims=True).any(axis=0)
    return np.where(unknown, np.nan, np.nansum(numbers, axis=0))


def _frame(fleets: Sequence[Table], given: Sequence[Table], total: Table | None) -> Table:
    """A table with the years that were given, and the ages of the total."""
    years = sorted({year for table in given for year in table.years})
    if total is None:
        oldest = max(fleets, key=lambda fleet: fleet.ages[-1])
        ages = range(min(fleet.ages[0] for fleet in fleets), oldest.ages[-1] + 1)
        total = replace(oldest.reshaped(years, ages), role=Role.CATCH)
    for fleet in fleets:
        if fleet.plus and fleet.ages[-1] < total.ages[-1]:
            raise InputError(
                f"{fleet.title} ends at {fleet.headings[-1]}, so it cannot be added to a catch "
                f"that runs to age {total.headings[-1]}. Give all fleets the same plus group."
            )
    return total.reshaped(years)


def _with_rows(stock: Stock, like: Table, values: Floats) -> Stock:
    """`values` are in the standard unit. A year that has none stays as it is."""
    known = ~np.isnan(values).all(axis=1)
    if not known.any():
        return stock
    years, old = np.array(like.years)[known].tolist(), stock.get(like.key)
    if old is None or not old.years_with_data():
        old = replace(like, values=like.values * np.nan)
    table = old.reshaped(sorted({*old.years, *years}))
    changed = table.values.copy()
    changed[np.searchsorted(table.years, years)] = values[known] / like.role.units[table.unit]
    return stock.with_tables([replace(table, values=changed)])
