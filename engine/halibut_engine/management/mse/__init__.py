"""Management strategy evaluation, after Regular et al. (2024)."""

from halibut_engine.basics.monitor import Monitor
from halibut_engine.management.mse.methods import methods
from halibut_engine.management.mse.setup import arranging, defaults, effects, settings
from halibut_engine.management.mse.setup.demand import demand
from halibut_engine.management.performance import objective_settings
from halibut_engine.models.base import Context, Detail, Model, Values
from halibut_engine.result import Result


def _evaluate(context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.management.mse.evaluation import evaluate

    return evaluate(context, values, monitor)


MODEL = Model(
    "mse",
    "Management strategy evaluation",
    settings.describe,
    defaults.complete,
    settings.tables_used,
    _evaluate,
    methods=methods,
    help_page="mse.md",
    when="Tests harvest rules over decades, under several views of how the stock works, and "
    "scores them against your objectives.",
    closed_loop=True,
    warm_up={"iterations": 1},
    first_settings=objective_settings.first_settings,
    tunable=True,
    needs=Detail.AT_AGE,
    or_needs=Detail.AT_LENGTH,
    prefers=Detail.MEDIAN_RECRUITS,
    caveats=settings.caveats,
    relabelled=effects.relabelled,
    spelled_out=arranging.spelled_out,
    memory=demand,
)
MODELS = [MODEL]
