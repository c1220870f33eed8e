"""The `StockState` of any model at age, from its settings and the tables that they all give."""

from dataclasses import fields, replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.uncertainty import Block, Draws
from halibut_engine.data.biology import Biology
from halibut_engine.models.base import Context, Values
from halibut_engine.models.common.at_age.settings import ages_of, years_of
from halibut_engine.models.common.at_age.surveys import with_surveys
from halibut_engine.population.state import StockState
from halibut_engine.population.totals import AgeRanges
from halibut_engine.result import Result


def age_ranges(values: Values) -> AgeRanges:
    exploitable, fbar = (
        np.array([values[key].holds(age) for age in ages_of(values)])
        for key in ("exploitable_ages", "fbar_ages")
    )
    return AgeRanges(values["plus_group"], exploitable, fbar, values["fbar_weighting"] == "numbers")


def at_age(fit: Result, table: str, column: str) -> Floats:
    return fit.tables[table][column].to_numpy(float).reshape(len(fit.tables["summary"]), -1)


def stock_state(context: Context, values: Values, fit: Result) -> StockState:
    """With one fleet, and no process error."""
    years, ages, draws = years_of(values), ages_of(values), None
    if "terminal_draws" in fit.tables:
        n, f = np.hsplit(fit.tables["terminal_draws"].to_numpy(float), 2)
        source = "posterior" if "posterior" in fit.tables else "bootstrap"
        draws = Draws(source, {Block.N: n, Block.F: f})
    f = at_age(fit, "f", "f")
    aged = f[:, age_ranges(values).fbar].any(axis=1)
    if "catch" in fit.tables:
        aged &= np.any(~np.isnan(at_age(fit, "catch", "observed")), axis=1)
    state = StockState(
        years=years,
        ages=ages,
        ranges=age_ranges(values),
        numbers=at_age(fit, "n", "n"),
        f_by_fleet={"Fishery": f},
        biology=Biology(*(at_age(fit, "biology", one.name) for one in fields(Biology))),
        history=fit.tables["summary"],
        uncertainty=draws or fit.covariance,
        accumulates=values["plus_group"],
        process_sd=np.zeros(len(ages)),
        weights_by_fleet=_grouped(fit, "fleet_at_age", "fleet", "catch_weights", years[0]),
        smoothed=_grouped(fit, "smoothed_biology", "table", "estimate", years[-1]),
        aged=np.asarray(aged),
    )
    return with_surveys(state, context.stock, values, fit)


def without_process(state: StockState, catch: str) -> StockState:
    """With what must be assumed of a model that has no random effects."""
    said = {
        "Survival": "The model estimates no process error, so survival has none.",
        "Survey errors": "Survey errors are lognormal and independent, with the SD that the fit "
        "reports for each survey and age.",
        "Catch errors": catch,
    }
    return replace(state, assumptions=said)


def _grouped(fit: Result, table: str, key: str, column: str, first: int) -> dict[str, Floats]:
    """(years, ages) from this year on, for each value of the key."""
    if (rows := fit.tables.get(table)) is None:
        return {}
    return {
        str(name): own[column].to_numpy(float).reshape(own["year"].nunique(), -1)
        for name, own in rows[rows["year"] >= first].groupby(key, sort=False)
    }
