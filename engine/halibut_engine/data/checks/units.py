"""Whether the catch at age, the weights and the total catch are on one scale."""

from collections.abc import Iterator

import numpy as np

from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.checks.finding import (
    ERROR,
    SLIP,
    WEIGHTS,
    Finding,
    found,
    in_years,
    logs_of,
    median,
)
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table

_SOP_TOLERANCE = 0.075
_SOP_SERIOUS = 1.5
_HEAVIEST = 300  # kg, for a typical fish


def check_units(stock: Stock) -> Iterator[Finding]:
    weights, total, of_total = _weights(stock), stock.get(Role.LANDINGS), against_total(stock)
    slipped = any(finding.severity == ERROR for finding in of_total)
    vouched = bool(total and total.years_with_data()) and not slipped
    if weights[1:] and (apart := list(_weights_apart(weights[0], weights[1], vouched, slipped))):
        yield from apart
    elif weights:
        yield from _too_heavy(weights[0], stock[Role.CATCH])
    yield from of_total


def against_total(stock: Stock) -> list[Finding]:
    weights, total = _weights(stock), stock.get(Role.LANDINGS)
    return list(_sum_of_products(stock[Role.CATCH], weights[0], total)) if total and weights else []


def on_other_scales(whole: Table, part: Table) -> bool:
    """Whether the typical values of some years of a table are a slip away from those of all."""
    usual, own = (median(logs_of(table.values), 0) for table in (whole, part))
    return bool(abs(median(own - usual, 0)) > np.log(SLIP))


def _weights(stock: Stock) -> list[Table]:
    """Those that are given, in kg. The first serves for the catch."""
    tables = filter(None, map(stock.get, WEIGHTS))
    return [table.in_standard_units() for table in tables if (table.values > 0).any()]


def _too_heavy(weights: Table, catch: Table) -> Iterator[Finding]:
    weight = weights.block(catch.years, catch.ages)
    if (weight > 0).any() and (typical := np.median(weight[weight > 0])) > _HEAVIEST:
        yield found(
            "unit_slip",
            weights,
            [],
            f": a typical fish weighs {typical:,.0f} kg.",
            "Biomass would be 1,000 times too high if these are grams.",
            "Check the table's unit.",
            serious=True,
        )


def _weights_apart(
    in_catch: Table, in_stock: Table, catch_is_right: bool, catch_is_wrong: bool
) -> Iterator[Finding]:
    """The total catch tells which table is at fault; without one, the heavier is in grams."""
    of_stock, of_catch = (
        median(logs_of(table.block(table.years, in_catch.ages)), 0)
        for table in (in_stock, in_catch)
    )
    apart, where = of_stock - of_catch, ""
    if not abs(typical := float(median(apart, 0))) > np.log(SLIP):
        odd = np.abs(apart) > np.log(SLIP)
        odd &= np.array(in_catch.ages) > 1  # the young that are caught far outweigh the rest
        if not odd.any():
            return
        typical = float(apart[odd][0])
        where = f" at age {spans(np.array(in_catch.ages)[odd].tolist())}"
    blame_stock = catch_is_right or (typical > 0 and not catch_is_wrong)
    table, other = (in_stock, in_catch) if blame_stock else (in_catch, in_stock)
    than = "heavier" if (typical > 0) == blame_stock else "lighter"
    yield found(
        "unit_slip",
        table,
        [],
        f"{where} are typically {np.exp(abs(typical)):,.0f} times {than} than {other.title}.",
        "If one is in grams and the other in kg, biomass or yield is wrong by 1,000 times.",
        "Check the unit of both tables.",
        serious=True,
    )


def _sum_of_products(catch: Table, weights: Table, total: Table) -> Iterator[Finding]:
    numbers = catch.in_standard_units().values
    products = numbers * weights.block(catch.years, catch.ages)
    reported = logs_of(total.in_standard_units().block(catch.years)[:, 0])
    ratio = np.exp(logs_of(products.sum(axis=1)) - reported)
    years, typical = np.array(catch.years), float(median(ratio, 0))
    if np.isnan(typical):  # no year has every age, but those that are there show the scale
        typical = float(np.exp(median(logs_of(np.nansum(products, axis=1)) - reported, 0)))
    name = "total catch" if total.includes_discards else "landings"
    if typical > SLIP or typical < 1 / SLIP:
        times = f"{typical:,.0f}" if typical > 1 else f"{typical:.3g}"
        yield found(
            "unit_slip",
            total,
            [],
            f": catch at age times weight is typically {times} times the {name}.",
            "If the catch at age or the weights are at fault, so is the size of the stock.",
            f"Check the units of the {name}, the catch at age and the weights.",
            ERROR,
        )
    elif (off := np.abs(ratio - 1) > _SOP_TOLERANCE).any():
        ratios = listed(
            (f"{r:.2f} in {year}" for r, year in zip(ratio[off], years[off], strict=True)), 8
        )
        yield found(
            "sum_of_products",
            total,
            in_years(total, years[off].tolist()),
            f": catch at age times weight, as a share of the {name}, is {ratios}.",
            "Some models take the size of the catch from this table, others from the catch at age.",
            "Check for discards, missing fleets, wrong weights or wrong units.",
            serious=max(typical, 1 / typical) > _SOP_SERIOUS,
        )
