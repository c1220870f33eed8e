"""The memory that a forecast needs at its peak."""

from halibut_engine.basics.memory import Demand
from halibut_engine.data.roles import Role
from halibut_engine.models.base import Context, Values
from halibut_engine.models.common.at_age.settings import last_catch_year


def demand(context: Context, values: Values) -> Demand:
    fit = context.source(values).values
    recorded = last_catch_year(context.stock, (Role.LANDINGS,)) - fit["last_year"]
    years = max(recorded, 1) + values["years"] + 1
    # Two copies of an option's series, and the arrays at age that solving for a TAC takes.
    cells = (fit["last_age"] + 1 - fit.get("first_age", 1)) * fit.get("sexes", 1)
    each = 8 * (22 * years + 11 * cells)
    return Demand(
        values["iterations"], each, "Iterations (iterations)", "forecast fewer Years (years)"
    )
