"""The assessment that a management run builds on: its stored fit or a new one, and its stock."""

from functools import lru_cache

from halibut_engine.basics import memory
from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.base import Context, Source
from halibut_engine.population.state import StockState
from halibut_engine.result import Result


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


def state_of(stock: Stock, source: Source, fit: Result, quick: bool = False) -> StockState:
    """If `quick`, it may come without its uncertainty."""
    assert source.model.state, "a model that gives any detail gives a state"
    return source.model.state(Context(stock, quick=quick), source.values, fit)
