"""HAL: constant-TAC and constant-F strategies on a catch-at-length fit (Cox et al. 2016)."""

from halibut_engine.basics.monitor import Monitor
from halibut_engine.management.hal import settings
from halibut_engine.management.hal.demand import demand
from halibut_engine.management.hal.methods import methods
from halibut_engine.models.base import Context, Detail, Model, Values
from halibut_engine.result import Result
from halibut_engine.settings.declaring import build


def _evaluate(context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.management.hal.evaluation import evaluate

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
    methods=methods,
    help_page="hal.md",
    when="Tests TACs, target Fs and size limits on a stock that is assessed by length.",
    closed_loop=True,
    headings={"exploitable_biomass": "Legal biomass", "fbar": "Total F", "landings": "Landings"},
    warm_up={"iterations": 1},
    needs=Detail.AT_LENGTH,
    memory=demand,
)
