"""Checks of the input tables. Errors stop a run that uses the table; warnings do not."""

from halibut_engine.data.checks import alignment
from halibut_engine.data.checks.catch_parts import check_catch_parts
from halibut_engine.data.checks.copies import check_copies
from halibut_engine.data.checks.finding import ERROR, Finding
from halibut_engine.data.checks.one_table import check_table
from halibut_engine.data.checks.plus_groups import check_plus_groups
from halibut_engine.data.checks.precision import check_precision
from halibut_engine.data.checks.units import check_units
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock

__all__ = ["ERROR", "Finding", "check_stock"]


def check_stock(stock: Stock) -> list[Finding]:
    """The gravest come first."""
    found = [finding for table in stock.tables for finding in check_table(table)]
    catch = stock.get(Role.CATCH)
    found += [*alignment.of_lengths(stock), *check_copies(stock), *check_plus_groups(stock)]
    found += check_precision(stock)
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
            *alignment.with_catch(stock, catch),
            *alignment.zero_weights(stock, catch),
            *check_units(stock),
            *check_catch_parts(stock),
        ]
    return sorted(
        found, key=lambda one: (one.severity != ERROR, not one.serious, one.check != "unit_slip")
    )
