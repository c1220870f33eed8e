"""The assessment that a management run builds on: its stored fit or a new one, and its stock."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from halibut_engine.basics import memory
from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.biology import at_model_ages
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.base import Context, Source
from halibut_engine.population.state import Landed, StockState
from halibut_engine.result import Remarks, Result


@lru_cache(maxsize=16)
def _slot(fingerprint: str, mortality: Table | None) -> list[Result]:
    """Keeps recent fits, so that trying another rule refits nothing."""
    return []


def fit_of(
    stock: Stock,
    source: Source,
    monitor: Monitor,
    mortality: Table | None = None,
    afresh: bool = False,
) -> Result:
    """The source's fit, or its refit with another M. A saved fit has lost its covariance."""
    if source.result and mortality is None and not afresh:
        return source.result
    slot = _slot(source.fingerprint, mortality)
    if not slot:
        values = dict(source.values)
        if mortality is not None:
            stock, values["natural_mortality"] = stock.with_tables([mortality]), None
        context = Context(stock)
        with memory.reserved(source.model.memory(context, values)):
            slot.append(source.model.fit(context, values, monitor))
    return slot[0]


def is_fitted(source: Source) -> bool:
    """Whether `fit_of` would answer at once."""
    return bool(source.result or _slot(source.fingerprint, None))


def state_of(stock: Stock, source: Source, fit: Result, quick: bool = False) -> StockState:
    """If `quick`, it may come without its uncertainty."""
    assert source.model.state, "a model that gives any detail gives a state"
    return source.model.state(Context(stock, quick=quick), source.values, fit)


def landed_tables(stock: Stock) -> list[Table]:
    """Those that `with_landed` reads, for a run's fingerprint."""
    roles = (Role.LANDED_SHARE, Role.LANDING_WEIGHTS, Role.DISCARD_WEIGHTS)
    return [table for table in map(stock.get, roles) if table and table.years_with_data()]


def with_landed(stock: Stock, state: StockState, fished: range, remarks: Remarks) -> StockState:
    """Without a table of the share, all is landed. Years after `fished` repeat its last."""
    given = {table.role: table for table in landed_tables(stock)}
    weights = state.biology.catch_weights
    if Role.LANDED_SHARE not in given:
        if given:
            remarks.warn(
                f"There is no table {Role.LANDED_SHARE.label}, so the whole catch counts as "
                f"landed, and {' and '.join(one.title for one in given.values())} are not used."
            )
        return replace(state, landed=Landed(np.ones(weights.shape), weights, weights))

    def at_ages(role: Role) -> Floats:
        if role not in given:
            remarks.note(f"There is no table {role.label}, so catch weights stand in for it.")
            return weights
        values = at_model_ages(stock, given[role], fished, state.ages, state.ranges.plus, remarks)
        return values[np.arange(len(state.years)).clip(max=len(fished) - 1)]

    roles = (Role.LANDED_SHARE, Role.LANDING_WEIGHTS, Role.DISCARD_WEIGHTS)
    return replace(state, landed=Landed(*map(at_ages, roles)))
