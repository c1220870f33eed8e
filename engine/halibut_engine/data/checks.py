"""Checks of the input tables. Errors stop a run that uses the table; warnings do not."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from halibut_engine.arrays import Flags, Floats
from halibut_engine.data.lengths import gear_and_sex
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, Table
from halibut_engine.wording import listed, spans

ERROR, WARNING = "error", "warning"
_SOP_TOLERANCE = 0.075
_SLIP = 200  # a factor this large is more likely a slip of 1,000 than a real change
_WEIGHTS = (Role.CATCH_WEIGHTS, Role.STOCK_WEIGHTS)


@dataclass(frozen=True)
class Finding:
    severity: str  # "error" or "warning"
    check: str
    table: str  # its key
    year: int | None
    age: int | None
    problem: str  # says where
    why: str
    advice: str

    @property
    def message(self) -> str:
        return f"{self.problem} {self.why} {self.advice}"


def check_stock(stock: Stock) -> list[Finding]:
    found = [finding for table in stock.tables for finding in _check_table(table)]
    catch = stock.get(Role.CATCH)
    found += _length_alignment(stock)
    if catch is None and stock.of_role(Role.FLEET):
        pass  # a stock for the catch-at-length model
    elif catch is None or not (catch.values > 0).any():
        found.append(
            Finding(
                ERROR,
                "no_catch",
                Role.CATCH.value,
                None,
                None,
                "Catch at age has no values.",
                "The models are fitted to it.",
                "Fill it in or import it.",
            )
        )
    else:
        found += [
            *_alignment(stock, catch),
            *_zero_weights(stock, catch),
            *_sum_of_products(stock, catch),
        ]
    return sorted(found, key=lambda finding: finding.severity != ERROR)


def _found(
    check: str,
    table: Table,
    where: list[Cell],
    problem: str,
    why: str,
    advice: str,
    severity: str = WARNING,
) -> Finding:
    year, age = where[0][1:] if where else (None, None)
    return Finding(severity, check, table.key, year, age, f"{table.title}{problem}", why, advice)


def _places(table: Table, cells: list[Cell]) -> str:
    return listed(map(table.place, cells), 4, "; ")


def _in_years(table: Table, years: list[int]) -> list[Cell]:
    return [Cell(table.key, year) for year in years]


@lru_cache(maxsize=256)
def _check_table(table: Table) -> tuple[Finding, ...]:
    if np.isnan(table.values).all():
        if table.role is Role.CATCH:
            return ()
        return (
            _found(
                "empty", table, [], " is empty.", "It adds nothing.", "Fill it in or remove it."
            ),
        )
    return (*_impossible(table), *_gaps(table), *_repeated_rows(table), *_odd_values(table))


def _impossible(table: Table) -> Iterator[Finding]:
    if cells := table.cells(table.values < 0):
        yield _found(
            "negative",
            table,
            cells,
            f", {_places(table, cells)}: the value is negative.",
            "No model can use it.",
            "Correct it, or leave the cell empty if it is missing.",
            ERROR,
        )
    if table.role.is_proportion and (cells := table.cells(table.values > 1)):
        yield _found(
            "proportion",
            table,
            cells,
            f", {_places(table, cells)}: the value is above 1.",
            "It is a proportion, and scales spawning biomass.",
            "Divide percentages by 100.",
            ERROR,
        )


def _gaps(table: Table) -> Iterator[Finding]:
    years = table.years_with_data()
    if gaps := sorted(set(range(years[0], years[-1])) - set(years)):
        why = (
            "Those years add nothing."
            if table.role.is_observed or table.role.is_named
            else "The nearest year stands in."
        )
        yield _found(
            "gap",
            table,
            _in_years(table, gaps),
            f" has no values for {spans(gaps)}.",
            why,
            "Add the values if they exist.",
        )


def _repeated_rows(table: Table) -> Iterator[Finding]:
    if not table.role.is_observed:
        return
    first_seen: dict[bytes, int] = {}
    for year, row in zip(table.years, table.values, strict=True):
        if (row > 0).sum() >= 3 and (earlier := first_seen.setdefault(row.tobytes(), year)) != year:
            yield _found(
                "repeated_row",
                table,
                _in_years(table, [year]),
                f": {year} repeats {earlier}.",
                "A copied row counts one year twice.",
                "Correct it, or leave that year out.",
            )


def _median(values: Floats, axis: int) -> Floats:
    """Of the values that are present; NaN where there are none."""
    ordered = np.sort(values, axis=axis)
    count = (~np.isnan(values)).sum(axis=axis, keepdims=True)
    low, high = (
        np.take_along_axis(ordered, at.clip(0), axis) for at in ((count - 1) // 2, count // 2)
    )
    return ((low + high) / 2).squeeze(axis)


def _odd_values(table: Table) -> Iterator[Finding]:
    """Values are compared with the same age in the three years on either side."""
    if table.role.is_proportion or table.role is Role.LENGTHS or len(table.years) < 6:
        return
    logs = np.log(np.where(table.values > 0, table.values, np.nan))
    padded = np.pad(logs, ((3, 3), (0, 0)), constant_values=np.nan)
    around = np.stack([padded[at : at + len(logs)] for at in (0, 1, 2, 4, 5, 6)])
    enough = (~np.isnan(around)).sum(axis=0) >= 3
    away = np.where(enough, logs - _median(around, 0), np.nan)

    slipped: Flags = np.abs(_median(away, 1)) > np.log(_SLIP)
    steps = np.abs(_median(np.diff(logs, axis=0), 1)) > np.log(_SLIP)
    slipped[1:] |= steps & ~slipped[:-1]  # the units change, and stay changed
    if years := np.array(table.years)[slipped].tolist():
        yield _found(
            "unit_slip",
            table,
            _in_years(table, years),
            f", {spans(years)}: the values differ from the years around by about 1,000 times.",
            "A change of units would be fitted as a change in the stock.",
            "Put all years in one unit.",
        )
    spread = 1.4826 * _median(np.abs(away), 0)
    least = np.log(8 if table.role.is_observed or table.role.is_named else 2.5)
    odd = (np.abs(away) > np.maximum(least, 6 * spread)) & ~slipped[:, None]
    if cells := table.cells(odd):
        yield _found(
            "outlier",
            table,
            cells,
            f", {_places(table, cells)}: far from the years around.",
            "One wrong value can pull the whole fit.",
            "Check it against its source.",
        )


def _alignment(stock: Stock, catch: Table) -> Iterator[Finding]:
    caught = catch.years_with_data()
    if not any(stock.get(role) for role in _WEIGHTS):
        yield Finding(
            ERROR,
            "no_weights",
            Role.CATCH_WEIGHTS.value,
            None,
            None,
            "There are no weights at age.",
            "Biomass and yield need them.",
            "Import or add Catch weights.",
        )
    for table in stock.tables:
        years = table.years_with_data()
        if table is catch or not years or table.role in (Role.RULE_INDEX, Role.LENGTHS):
            continue
        if table.role is Role.SURVEY:
            if years[-1] < caught[0] or years[0] > caught[-1] + 1:
                yield _found(
                    "misaligned",
                    table,
                    [],
                    f" ({spans(years)}) shares no year with the catch.",
                    "It cannot be fitted.",
                    "Check its years.",
                )
            continue
        if lacking := [year for year in caught if not years[0] <= year <= years[-1]]:
            is_landings = table.role.is_series
            yield _found(
                "misaligned",
                table,
                _in_years(table, lacking),
                f" lacks {spans(lacking)}, which Catch at age has.",
                "The size of the catch is not fitted there."
                if is_landings
                else "The nearest year stands in.",
                "Add the missing years.",
            )
        if table.ages and (table.ages[0] > catch.ages[0] or table.ages[-1] != catch.ages[-1]):
            yield _found(
                "misaligned",
                table,
                [],
                f" has ages {spans(table.ages)}, but Catch at age has {spans(catch.ages)}.",
                "Columns may be shifted, or the plus groups may differ.",
                "Give both the same ages.",
            )


def _length_alignment(stock: Stock) -> Iterator[Finding]:
    gears = [table.name for table in stock.tables if table.role in (Role.FLEET, Role.SURVEY)]
    tables = stock.of_role(Role.LENGTHS)
    for table in tables:
        if gear_and_sex(table)[0] not in gears:
            yield _found(
                "misaligned",
                table,
                [],
                " is named for no fleet or survey.",
                "It cannot be fitted.",
                "Name it for its gear, then female, male or combined.",
            )
        if table.step != tables[0].step or (table.ages[0] - tables[0].ages[0]) % table.step:
            yield _found(
                "misaligned",
                table,
                [],
                f" has other bins than {tables[0].title}.",
                "The model has one set of length bins.",
                "Put all samples on the same bins.",
            )


def _zero_weights(stock: Stock, catch: Table) -> Iterator[Finding]:
    for table in filter(None, map(stock.get, _WEIGHTS)):
        zero, caught = table.values == 0, catch.block(table.years, table.ages) > 0
        if cells := table.cells(zero & caught):
            yield _found(
                "zero_weight",
                table,
                cells,
                f", {_places(table, cells)}: zero, but fish were caught.",
                "Those fish add nothing to yield or biomass.",
                "Give the weight, or leave the cell empty.",
            )
        as_stock_weights = table.role is Role.STOCK_WEIGHTS or stock.get(Role.STOCK_WEIGHTS) is None
        if as_stock_weights and (cells := table.cells(zero & ~caught)):
            ages = spans(cell.age or 0 for cell in cells)
            yield _found(
                "zero_weight",
                table,
                cells,
                f" has zeros at ages {ages}, where no fish were caught.",
                "Those fish add nothing to total biomass.",
                "Give their weights if they should count.",
            )


def _sum_of_products(stock: Stock, catch: Table) -> Iterator[Finding]:
    landings, weights = stock.get(Role.LANDINGS), stock.get(Role.CATCH_WEIGHTS)
    if weights is None:
        return
    weight = weights.in_standard_units().block(catch.years, catch.ages)
    if (weight > 0).any() and np.median(weight[weight > 0]) > 300:
        yield _found(
            "unit_slip",
            weights,
            [],
            f": a typical fish weighs {np.median(weight[weight > 0]):,.0f} kg.",
            "Biomass would be 1,000 times too high if these are grams.",
            "Check the table's unit.",
        )
    if landings is None:
        return
    products = (catch.in_standard_units().values * weight).sum(axis=1)
    landed = landings.in_standard_units().block(catch.years)[:, 0]
    ratio = np.where(products > 0, products, np.nan) / np.where(landed > 0, landed, np.nan)
    years, typical = np.array(catch.years), float(_median(ratio, 0))
    if typical > _SLIP or typical < 1 / _SLIP:
        yield _found(
            "unit_slip",
            landings,
            [],
            f": catch times weight is typically {typical:.3g} times the landings.",
            "The stock's numbers would be wrong by that factor.",
            "Check the units of the landings, the catch at age and the weights.",
            ERROR,
        )
        return
    off = np.abs(ratio - 1) > _SOP_TOLERANCE
    if off.any():
        ratios = listed(
            (f"{r:.2f} in {year}" for r, year in zip(ratio[off], years[off], strict=True)), 8
        )
        yield _found(
            "sum_of_products",
            landings,
            _in_years(landings, years[off].tolist()),
            f": catch times weight, as a share of the landings, is {ratios}.",
            "The model takes the size of the catch from the landings.",
            "Check for discards, missing fleets or wrong weights.",
        )
