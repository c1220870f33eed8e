"""The separable models of Patterson and de Cárdenas (2000): by least squares, and Bayesian."""

from halibut_engine.basics.monitor import Monitor
from halibut_engine.models.base import Context, Detail, Model, Values
from halibut_engine.models.common import demands
from halibut_engine.models.common.at_age.state import stock_state
from halibut_engine.models.separable import defaults, methods
from halibut_engine.models.separable.settings import BayesSettings, SeparableSettings
from halibut_engine.models.separable.state import separable_state
from halibut_engine.result import Result


def _fit_squares(context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.models.separable.squares_fit import fit

    return fit(context, SeparableSettings.typed(context.stock, values), monitor)


def _fit_bayes(context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.models.separable.bayes_fit import fit

    return fit(context, BayesSettings.typed(context.stock, values), monitor)


MODELS = [
    Model(
        "separable",
        "Separable model",
        lambda context, _: SeparableSettings.describe(context.stock),
        lambda context, given: defaults.complete_squares(context.stock, given),
        SeparableSettings.tables_used,
        _fit_squares,
        state=separable_state,
        gives=Detail.AT_AGE,
        methods=methods.squares,
        help_page="separable.md",
        caveats=defaults.caveats,
        warm_starts=True,
        holds_parameters=True,
    ),
    Model(
        "bayes",
        "Bayes time-series model",
        lambda context, _: BayesSettings.describe(context.stock),
        lambda context, given: defaults.complete_bayes(context.stock, given),
        BayesSettings.tables_used,
        _fit_bayes,
        state=separable_state,
        gives=Detail.AT_AGE,
        methods=methods.bayes,
        help_page="separable.md",
        warm_up={"plus_group": False, "chains": 2, "iterations": 20},
        memory=demands.posterior_at_age,
    ),
]
