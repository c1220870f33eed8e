"""The state-space model M1 of Regular et al. (2017). Equation numbers are those of the manual."""

from halibut_engine.models.base import Context, Model, Values
from halibut_engine.models.ssm import defaults, settings
from halibut_engine.monitor import Monitor
from halibut_engine.result import Result


def _fit(context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.models.ssm.fit import fit

    return fit(context, settings.typed(context.stock, values), monitor)


MODEL = Model(
    "ssm",
    "State-space model",
    lambda context, _: settings.describe(context.stock),
    lambda context, given: defaults.complete(context.stock, given),
    settings.tables_used,
    _fit,
    warm_starts=True,
    holds_parameters=True,
)
MODELS = [MODEL]
