"""The catch-at-length model of Cox et al. (2016). Equation numbers are those of the manual."""

from halibut_engine.basics.monitor import Monitor
from halibut_engine.models.base import Context, Model, Values
from halibut_engine.models.common import demands
from halibut_engine.models.scal import defaults, settings
from halibut_engine.result import Result


def _fit(context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.models.scal.fit import fit

    asked = {**values, "posterior": False} if context.quick else values
    return fit(context, settings.typed(context.stock, asked), monitor)


MODEL = Model(
    "scal",
    "Catch-at-length model",
    lambda context, _: settings.describe(context.stock),
    lambda context, given: defaults.complete(context.stock, given),
    settings.tables_used,
    _fit,
    warm_starts=True,
    holds_parameters=True,
    memory=demands.posterior_at_length,
)
