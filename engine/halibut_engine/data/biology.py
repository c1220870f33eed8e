"""A stock's catch and biology on a model's own years and ages, in standard units."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.result import Remarks

ASSUMED_M = 0.2


@dataclass(frozen=True)
class Biology:
    """Arrays are (years, ages), with nothing missing except a maturity that was never given."""

    natural_mortality: Floats
    catch_weights: Floats  # kg
    stock_weights: Floats
    maturity: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats


def summed_to_plus_group(table: Table, years: range, ages: range, plus: bool) -> Floats:
    """Numbers at these ages. A plus group with any part missing is missing."""
    numbers = table.block(years, ages)
    if plus and table.ages[-1] > ages[-1]:
        numbers[:, -1] = table.block(years, range(ages[-1], table.ages[-1] + 1)).sum(axis=1)
    return numbers


def last_filled_ages(catch: Table) -> Ints:
    """For each year, the oldest age that has a value; the table's last where none has."""
    return catch.ages[-1] - np.argmax(~np.isnan(catch.values[:, ::-1]), axis=1)


def spread_over_older_ages(catch: Table) -> Table:
    """Share a year's last filled age with the blank ages after it, as in the fully aged years.

    This is for defaults and mean weights. No model fits the shares as if they were observed.
    """
    last, values = last_filled_ages(catch) - catch.ages[0], catch.values.copy()
    usual = np.nansum(values[last == len(catch.ages) - 1], axis=0) + 1e-300
    for row, column in enumerate(last):
        values[row, column:] = values[row, column] * (usual[column:] / usual[column:].sum())
    return replace(catch, values=values)


def with_varying_plus_group(stock: Stock, years: range, remarks: Remarks) -> Stock:
    """The catch is spread, and weights that end at the same age hold for the older ages too."""
    catch = stock[Role.CATCH]
    short = {
        year: age
        for year, age in zip(catch.years, last_filled_ages(catch).tolist(), strict=True)
        if age < catch.ages[-1] and year in years
    }
    groups = [
        f"{age}+ in {spans(year for year in short if short[year] == age)}"
        for age in sorted(set(short.values()))
    ]
    if not groups:
        return stock
    remarks.note(f"The catch's plus group is {listed(groups, 12, '; ')}.")
    tables = [spread_over_older_ages(catch)]
    for table in filter(None, map(stock.get, (Role.CATCH_WEIGHTS, Role.STOCK_WEIGHTS))):
        values = table.values.copy()
        for row, age in enumerate(last_filled_ages(table).tolist()):
            if short.get(table.years[row]) == age:
                values[row, age - table.ages[0] :] = values[row, age - table.ages[0]]
        tables.append(replace(table, values=values))
    return stock.with_tables(tables)


def early_plus_groups(catch: Table, years: range, ages: range, plus: bool) -> dict[int, int]:
    """The years whose catch ends in a plus group that the model's ages part, and its age."""
    return {
        year: age
        for year, age in zip(catch.years, last_filled_ages(catch).tolist(), strict=True)
        if year in years and age < min(catch.ages[-1], ages[-1] + (not plus))
    }


def biology(
    stock: Stock,
    years: range,
    ages: range,
    plus: bool,
    natural_mortality: float | None,
    remarks: Remarks,
    smoothed: Collection[Role] = (),
) -> Biology:
    """Values in a plus group are means weighted by the catch in numbers.

    Gaps in the `smoothed` tables draw no warning, since the model itself will fill them.
    """
    catch = stock[Role.CATCH]
    all_ages = range(ages[0], (catch.ages[-1] if plus else ages[-1]) + 1)
    caught = np.nan_to_num(catch.block(years, all_ages)[:, len(ages) - 1 :])
    usual = caught.mean(axis=0) + 1e-12
    shares = np.where(caught.sum(axis=1, keepdims=True) > 0, caught, usual)

    def given(role: Role) -> Table | None:
        table = stock.get(role)
        return table if table and table.years_with_data() else None

    def prepared(role: Role, otherwise: float = np.nan) -> Floats:
        table = given(role)
        if table is None:
            return np.full((len(years), len(ages)), otherwise)
        told = Remarks() if role in smoothed else remarks
        values = _filled(table.in_standard_units(), years, ages, all_ages, told)
        oldest = values[:, len(ages) - 1 :]
        weighed = "kg" in role.units  # a weight of zero means that no fish was weighed
        weights = shares * (oldest > 0) + 1e-300 if weighed else shares
        if oldest.shape[1] > 1:
            values[:, len(ages) - 1] = np.average(oldest, axis=1, weights=weights)
        return values[:, : len(ages)]

    has_catch_weights, has_stock_weights = (
        given(Role.CATCH_WEIGHTS),
        given(Role.STOCK_WEIGHTS),
    )
    if not has_catch_weights and not has_stock_weights:
        raise InputError('The project has no weights at age. Import or add "Catch weights".')
    if not has_stock_weights:
        remarks.note("Catch weights serve as stock weights.")
    if not has_catch_weights:
        remarks.warn("There are no catch weights, so stock weights stand in for them.")
    if given(Role.MATURITY) is None:
        remarks.warn("There is no maturity table, so spawning biomass is not given.")
    if natural_mortality is not None:
        mortality = np.full((len(years), len(ages)), natural_mortality)
    else:
        mortality = prepared(Role.NATURAL_MORTALITY, ASSUMED_M)
        if given(Role.NATURAL_MORTALITY) is None:
            remarks.warn(
                f"There is no natural mortality table, so M = {ASSUMED_M} is assumed. "
                "Add the table, or give M in the settings."
            )
    return Biology(
        natural_mortality=mortality,
        catch_weights=prepared(Role.CATCH_WEIGHTS if has_catch_weights else Role.STOCK_WEIGHTS),
        stock_weights=prepared(Role.STOCK_WEIGHTS if has_stock_weights else Role.CATCH_WEIGHTS),
        maturity=prepared(Role.MATURITY),
        f_before_spawning=prepared(Role.F_BEFORE_SPAWNING, 0.0),
        m_before_spawning=prepared(Role.M_BEFORE_SPAWNING, 0.0),
    )


def _filled(table: Table, years: range, ages: range, all_ages: range, remarks: Remarks) -> Floats:
    """A missing value is taken from the nearest year that has one, with a warning."""
    if table.ages[-1] < ages[-1] and not table.plus:
        raise InputError(
            f"{table.title} ends at age {table.ages[-1]}, but the model runs to age {ages[-1]}. "
            "Add the older ages, mark the last as a plus group, or lower the model's oldest age."
        )
    source_ages = [min(age, table.ages[-1]) for age in all_ages]
    values = table.block(years, source_ages)
    missing = np.isnan(values)
    known = table.block(table.years, source_ages)
    for column in np.flatnonzero(missing.any(axis=0)):
        has_value = ~np.isnan(known[:, column])
        if not has_value.any():
            raise InputError(
                f"{table.title} has no value at age {source_ages[column]} in any year. Fill it in."
            )
        distance = np.abs(np.subtract.outer(years, np.array(table.years)[has_value]))
        values[:, column] = known[has_value, column][distance.argmin(axis=1)]
    whole = missing.all(axis=1)
    places = [spans(np.array(years)[whole].tolist())] if whole.any() else []
    places += [
        f"{years[y]} age {all_ages[a]}"
        for y, a in np.argwhere(missing & ~np.reshape(whole, (-1, 1)))
    ]
    if places:
        remarks.warn(f"{table.title}: the nearest year's values stand in for {listed(places)}.")
    return values


def at_model_ages(
    stock: Stock, table: Table, years: range, ages: range, plus: bool, remarks: Remarks
) -> Floats:
    """Any other table of weights or shares, treated as the catch weights or maturity are."""
    role = Role.MATURITY if table.role.is_proportion else Role.CATCH_WEIGHTS
    stand_in = replace(table.in_standard_units(), role=role, unit="")
    _filled(table, years, ages, ages, remarks)  # to tell of its gaps under its own title
    own = biology(stock.with_tables([stand_in]), years, ages, plus, 0.0, Remarks())
    return own.maturity if role is Role.MATURITY else own.catch_weights
