"""The memory that bootstraps and posteriors need at their peak."""

from halibut_engine.basics.memory import Demand
from halibut_engine.models.base import Context, Values
from halibut_engine.models.common.at_age.settings import ages_of, years_of

_SERIES = 7  # of the summary, which each draw gives by year


def bootstrap(context: Context, values: Values) -> Demand:
    """The stock at age of every refit is held at once, in several arrays."""
    cells = len(years_of(values)) * len(ages_of(values))
    return Demand(values["bootstrap"], 8 * 9 * cells, "Bootstrap refits (bootstrap)")


def posterior_at_age(context: Context, values: Values) -> Demand:
    years, ages = len(years_of(values)), len(ages_of(values))
    parameters = 2 * years + ages * (2 + len(context.stock.surveys))
    return _posterior(values, parameters, years * (2 * _SERIES + 2 * ages))


def posterior_at_length(context: Context, values: Values) -> Demand | None:
    years, gears = len(years_of(values)), len(context.stock.tables)
    parameters = 2 * years + values["last_age"] + 3 * gears
    return _posterior(values, parameters, 2 * _SERIES * years) if values["posterior"] else None


def _posterior(values: Values, parameters: int, derived: int) -> Demand:
    """The counts are of one draw's values. They are generous, since no model is built yet."""
    draw = 8 * (5 * parameters + derived) + 500
    return Demand(
        values["iterations"],
        values["chains"] * draw,
        "Draws in each chain (iterations)",
        "run fewer Chains (chains)",
    )
