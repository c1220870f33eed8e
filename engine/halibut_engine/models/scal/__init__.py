"""The catch-at-length model of Cox et al. (2016). Equation numbers are those of the manual."""

from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.models.base import Context, Detail, Model, Values
from halibut_engine.models.common import demands
from halibut_engine.models.scal import defaults, settings
from halibut_engine.models.scal.methods import methods
from halibut_engine.population.state import StockState
from halibut_engine.result import Result
from halibut_engine.settings.declaring import declared


def _fit(context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.models.scal.fit import fit

    asked = {**values, "posterior": False} if context.quick else values
    return fit(context, settings.typed(context.stock, asked), monitor)


def _state(context: Context, values: Values, fit: Result) -> StockState:
    from halibut_engine.models.scal.state import scal_state

    return scal_state(context, settings.typed(context.stock, values), fit)


def _first_run(stock: Stock) -> str | None:
    return "SCAL" if stock.of_role(Role.FLEET) and not stock.get(Role.CATCH) else None


MODEL = Model(
    "scal",
    "Catch-at-length model",
    lambda context, _: settings.describe(context.stock),
    lambda context, given: defaults.complete(context.stock, given),
    settings.tables_used,
    _fit,
    methods=methods,
    help_page="catch-at-length.md",
    when="Choose it if the fish are measured but not aged. It fits landings by fleet, survey "
    "indices and length compositions.",
    headings={
        "exploitable_biomass": "Legal biomass",
        "fbar": "Total F",
        "nll": "Objective G",
        "landings": "Landings",  # the model adds the discards itself
        "predicted_landings": "Predicted landings",
    },
    objective_symbol="G",
    warm_up={
        "m": 0.5,
        "linf": 50,
        "k": 0.5,
        "weight_a": 0.01,
        "weight_b": 3,
        "maturity_a50": 2,
        "maturity_a95": 3,
        "max_iterations": 1,
    },
    first_run=_first_run,
    biology=tuple(one for one in declared(settings.ScalSettings) if one.key in settings.BIOLOGY),
    state=_state,
    gives=Detail.AT_LENGTH,
    warm_starts=True,
    holds_parameters=True,
    memory=demands.posterior_at_length,
)
