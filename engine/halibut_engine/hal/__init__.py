"""HAL: constant-TAC and constant-F strategies on a catch-at-length fit (Cox et al. 2016)."""

from halibut_engine.hal import settings
from halibut_engine.hal.demand import demand
from halibut_engine.models.base import Context, Model, Values
from halibut_engine.monitor import Monitor
from halibut_engine.result import Result
from halibut_engine.settings import build


def _evaluate(context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.hal.evaluation import evaluate

    return evaluate(
        context.stock, context.source(values), build(settings.HalSettings, values), monitor
    )


MODEL = Model(
    "hal",
    "Catch-at-length strategy test",
    settings.describe,
    settings.complete,
    lambda stock, values: [],
    _evaluate,
    builds_on=("scal",),
    memory=demand,
)
