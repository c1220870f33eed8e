"""Whether the fleets, and the landings and discards, make up the whole catch."""

from collections.abc import Iterator

import numpy as np

from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.checks.finding import SLIP, Finding, found, in_years, logs_of, median
from halibut_engine.data.fleets import caught_by, fleet_catches
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table, table_key

_ROUNDING = 0.01  # of a year's catch in numbers
_WEIGHT_TOLERANCE, _WEIGHT_SERIOUS = 0.075, 1.5
_PARTS = (Role.LANDING_WEIGHTS, Role.DISCARD_WEIGHTS, Role.FLEET_WEIGHTS)


def check_catch_parts(stock: Stock) -> Iterator[Finding]:
    yield from fleets_against_catch(stock)
    for table in stock.of_role(Role.FLEET_WEIGHTS):
        if stock.get(table_key(Role.FLEET_CATCH, table.name)) is None:
            yield found(
                "misaligned",
                table,
                [],
                " belong to no fleet's catch at age.",
                "No run can use them.",
                "Give the table its fleet's name, or remove it.",
            )
    if weights := stock.get(Role.CATCH_WEIGHTS):
        weights = weights.in_standard_units()
        yield from list(_slips(stock, weights)) or _landed_against_catch(stock, weights)


def fleets_against_catch(stock: Stock) -> Iterator[Finding]:
    catch, fleets = stock[Role.CATCH], fleet_catches(stock)
    if not fleets:
        return
    total, numbers = catch.in_standard_units().values, caught_by(fleets, catch)
    excess = np.nan_to_num(np.nansum(numbers, axis=0) - total)
    # A fleet's blank year may hold the rest. A year after its last does not.
    in_span = np.array([np.isin(catch.years, fleet.years) for fleet in fleets])
    is_open = (np.isnan(numbers).all(axis=2) & in_span).any(axis=0)
    excess[is_open] = excess[is_open].clip(0)
    off = np.abs(excess).sum(axis=1) > _ROUNDING * np.nansum(total, axis=1)
    if off.any():
        row = int(np.argmax(off))
        column = int(np.argmax(np.abs(excess[row])))
        cell, size = catch.cell(row, column), catch.role.units[catch.unit]
        added = np.nansum(numbers[:, row, column]) / size
        years = spans(np.array(catch.years)[off].tolist())
        yield found(
            "fleet_sum",
            catch,
            [cell],
            f" is not the sum of the fleets' catches in {years}: in {catch.place(cell)} it is "
            f"{catch.values[row, column]:.6g}, and they add up to {added:.6g}.",
            "A run by fleet and a run on the total would fit different catches.",
            "Correct the fleets or the total, or add the fleet that is missing.",
            serious=True,
        )


def _slips(stock: Stock, weights: Table) -> Iterator[Finding]:
    for table in (one for one in stock.tables if one.role in _PARTS):
        own = table.in_standard_units().block(weights.years, weights.ages)
        apart = float(median((logs_of(own) - logs_of(weights.values)).ravel(), 0))
        if abs(apart) > np.log(SLIP):
            than = "heavier" if apart > 0 else "lighter"
            yield found(
                "unit_slip",
                table,
                [],
                f" are typically {np.exp(abs(apart)):,.0f} times {than} than {weights.title}.",
                "If one is in grams and the other in kg, yields are wrong by 1,000 times.",
                "Check the unit of both tables.",
                serious=True,
            )


def _landed_against_catch(stock: Stock, weights: Table) -> Iterator[Finding]:
    catch, shares = stock[Role.CATCH], stock.get(Role.LANDED_SHARE)
    parts = [stock.get(role) for role in (Role.LANDING_WEIGHTS, Role.DISCARD_WEIGHTS)]
    if shares is None or not any(parts):
        return
    share, whole, landed, discarded = (
        (table or weights).in_standard_units().block(catch.years, catch.ages)
        for table in (shares, weights, *parts)
    )
    mean = np.where(share > 0, share * landed, share)
    mean += np.where(share < 1, (1 - share) * discarded, 0.0)
    numbers = np.where(np.isnan(mean + whole), np.nan, catch.values)
    ratio = np.exp(
        logs_of(np.nansum(numbers * mean, axis=1)) - logs_of(np.nansum(numbers * whole, axis=1))
    )
    if (off := np.abs(ratio - 1) > _WEIGHT_TOLERANCE).any():
        years, typical = np.array(catch.years)[off].tolist(), float(median(ratio, 0))
        ratios = listed(
            (f"{r:.2f} in {year}" for r, year in zip(ratio[off], years, strict=True)), 4
        )
        yield found(
            "landed_weights",
            shares,
            in_years(shares, years),
            f": the weight of landings and discards, as a share of the catch's, is {ratios}.",
            "Landings and discards then do not add up to the catch.",
            "Check the share, and the weights of the catch, landings and discards.",
            serious=max(typical, 1 / typical) > _WEIGHT_SERIOUS,
        )
