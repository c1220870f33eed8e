"""Whether the tables cover the same years, ages and gears."""

from collections.abc import Iterator

from halibut_engine.basics.wording import spans
from halibut_engine.data.checks.finding import ERROR, WEIGHTS, Finding, found, in_years, places
from halibut_engine.data.lengths import gear_and_sex
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table

_BY_FLEET = (Role.FLEET_CATCH, Role.FLEET_WEIGHTS)
_OWN_YEARS = (Role.RULE_INDEX, Role.LENGTHS, Role.PRECISION, Role.TAGS, *_BY_FLEET)


def with_catch(stock: Stock, catch: Table) -> Iterator[Finding]:
    caught = catch.years_with_data()
    if not any(stock.get(role) for role in WEIGHTS):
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
        if table is catch or not years or table.role in _OWN_YEARS:
            continue
        if table.role is Role.SURVEY:
            if years[-1] < caught[0] or years[0] > caught[-1] + 1:
                yield found(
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
            yield found(
                "misaligned",
                table,
                in_years(table, lacking),
                f" lacks {spans(lacking)}, which Catch at age has.",
                "The size of the catch is not fitted there."
                if is_landings
                else "The nearest year stands in.",
                "Add the missing years.",
            )
        if table.ages and (table.ages[0] > catch.ages[0] or table.ages[-1] != catch.ages[-1]):
            yield found(
                "misaligned",
                table,
                [],
                f" has ages {spans(table.ages)}, but Catch at age has {spans(catch.ages)}.",
                "Columns may be shifted, or the plus groups may differ.",
                "Give both the same ages.",
            )


def of_lengths(stock: Stock) -> Iterator[Finding]:
    gears = [table.name for table in stock.tables if table.role in (Role.FLEET, Role.SURVEY)]
    tables = stock.of_role(Role.LENGTHS)
    for table in tables:
        if gear_and_sex(table)[0] not in gears:
            yield found(
                "misaligned",
                table,
                [],
                " is named for no fleet or survey.",
                "It cannot be fitted.",
                "Name it for its gear, then female, male or combined.",
            )
        if table.step != tables[0].step or (table.ages[0] - tables[0].ages[0]) % table.step:
            yield found(
                "misaligned",
                table,
                [],
                f" has other bins than {tables[0].title}.",
                "The model has one set of length bins.",
                "Put all samples on the same bins.",
            )


def zero_weights(stock: Stock, catch: Table) -> Iterator[Finding]:
    for table in filter(None, map(stock.get, WEIGHTS)):
        zero, caught = table.values == 0, catch.block(table.years, table.ages) > 0
        if cells := table.cells(zero & caught):
            yield found(
                "zero_weight",
                table,
                cells,
                f", {places(table, cells)}: zero, but fish were caught.",
                "Those fish add nothing to yield or biomass.",
                "Give the weight, or leave the cell empty.",
            )
        as_stock_weights = table.role is Role.STOCK_WEIGHTS or stock.get(Role.STOCK_WEIGHTS) is None
        if as_stock_weights and (cells := table.cells(zero & ~caught)):
            ages = spans(cell.age or 0 for cell in cells)
            yield found(
                "zero_weight",
                table,
                cells,
                f" has zeros at ages {ages}, where no fish were caught.",
                "Those fish add nothing to total biomass.",
                "Give their weights if they should count.",
            )
