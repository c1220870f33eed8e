"""Short-term forecasts and catch options, from any assessment."""

from halibut_engine.basics.monitor import Monitor
from halibut_engine.management.forecast import intermediate, settings
from halibut_engine.management.forecast.demand import demand
from halibut_engine.management.forecast.methods import methods
from halibut_engine.models.base import Context, Detail, Model, Values
from halibut_engine.result import Result


def _forecast(context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.management.forecast.report import forecast

    return forecast(context.stock, context.source(values), values, monitor)


def _revision(context: Context, values: Values) -> int:
    """The first release missed a reference point's F at age if mean F was weighted by numbers."""
    weighting = context.source(values).values.get("fbar_weighting")
    return int(bool(values["reference_points"]) and weighting == "numbers")


MODEL = Model(
    "forecast",
    "Forecast and catch options",
    settings.describe,
    settings.complete,
    intermediate.tables_used,
    _forecast,
    methods=methods,
    help_page="forecasts.md",
    when="What each catch next year would do to the stock. With an advice body and reference "
    "points, it gives the advice.",
    run_name="Catch options",
    headings={"landings": "Landings"},
    needs=Detail.AT_AGE,
    or_needs=Detail.AT_LENGTH,
    revision=_revision,
    memory=demand,
)
