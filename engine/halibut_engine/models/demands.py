"""The memory that bootstraps and posteriors need at their peak."""

from halibut_engine.memory import Demand
from halibut_engine.models.at_age.settings import ages_of, years_of
from halibut_engine.models.base import Context, Values

_SERIES = 7  # of the summary, which each draw gives by year


def bootstrap(context: Context, values: Values) -> Demand:
    """The stock at age of every refit is held at once, in several arrays."""
    cells = len(years_of(values)) * len(ages_of(values))
    return Demand(values["bootstrap"], 8 * 9 * cells, "Bootstrap refits (bootstrap)")


def posterior_at_age(context: Context, values: Values) -> Demand:
    years, ages = len(years_of(values)), len(ages_of(values))
    return _posterior(values, 2 * years + ages * (2 + len(context.stock.surveys)), years)


def posterior_at_length(context: Context, values: Values) -> Demand | None:
    years, gears = len(years_of(values)), len(context.stock.tables)
    parameters = 2 * years + values["last_age"] + 3 * gears
    return _posterior(values, parameters, years) if values["posterior"] else None


def _posterior(values: Values, parameters: int, years: int) -> Demand:
    """`parameters` is a generous count from the settings, since the model is not yet built."""
    draw = 8 * (5 * parameters + 2 * _SERIES * years) + 500
    return Demand(
        values["iterations"],
        values["chains"] * draw,
        "Draws in each chain (iterations)",
        "run fewer Chains (chains)",
    )
