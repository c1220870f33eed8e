"""The memory that a test of strategies needs at its peak."""

from halibut_engine.basics.memory import Demand
from halibut_engine.basics.threads import thread_count
from halibut_engine.data.roles import Role
from halibut_engine.management.hal.settings import BOTH, in_use
from halibut_engine.models.base import Context, Values

_SERIES = 8
_TABLE_ROW = 400  # bytes, for a year of one series in the result


def demand(context: Context, values: Values) -> Demand:
    source = context.source(values)
    fit, fleets = source.values, in_use(context.stock, source, Role.FLEET)
    years, cells = values["last_year"] - fit["last_year"] + 1, fit["sexes"] * values["last_age"]
    doublings = [values["higher_limit"], values["release_over"], values["recruitment"] == BOTH]
    cases = (len(values["tacs"]) + len(values["target_fs"])) * 2 ** sum(map(bool, doublings))
    # A thread holds each series by year and again whole, and some arrays of the stock at age.
    simulating = 8 * (years * (2 * _SERIES + 3) + cells * (len(fleets) + 7))
    return Demand(
        values["iterations"],
        8 * 3 * years + min(thread_count(), cases) * simulating,
        "Iterations (iterations)",
        "choose an earlier Last year (last_year)",
        cases * _SERIES * years * _TABLE_ROW,
    )
