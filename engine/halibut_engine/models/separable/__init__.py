"""The separable models of Patterson and de Cárdenas (2000): by least squares, and Bayesian."""

from functools import partial

from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.stock import Stock
from halibut_engine.models.base import Context, Detail, Model, Values
from halibut_engine.models.common import demands
from halibut_engine.models.common.vetting import vet_tuning
from halibut_engine.models.separable import defaults, methods
from halibut_engine.models.separable.settings import BayesSettings, SeparableSettings
from halibut_engine.models.separable.state import separable_state
from halibut_engine.result import Remarks, Result


def _fit_squares(context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.models.separable.squares_fit import fit

    return fit(context, SeparableSettings.typed(context.stock, values), monitor)


def _fit_bayes(context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.models.separable.bayes_fit import fit

    return fit(context, BayesSettings.typed(context.stock, values), monitor)


def _vet(kind: type[SeparableSettings | BayesSettings], stock: Stock, values: Values) -> None:
    from halibut_engine.models.common.at_age.inputs import prepare

    vet_tuning(kind.tables_used(stock, values))
    prepare(stock, kind.typed(stock, values), Remarks())


MODELS = [
    Model(
        "separable",
        "Separable model",
        lambda context, _: SeparableSettings.describe(context.stock),
        lambda context, given: defaults.complete_squares(context.stock, given),
        SeparableSettings.tables_used,
        _fit_squares,
        state=separable_state,
        when="Choose it if selection at age has been steady, and some years have landings but no "
        "catch at age.",
        run_name="Separable",
        vet=partial(_vet, SeparableSettings),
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
        when="Choose it if the catch at age is sparse and you have priors to give. It samples a "
        "posterior, so it takes longer.",
        run_name="Bayes",
        vet=partial(_vet, BayesSettings),
        gives=Detail.AT_AGE,
        methods=methods.bayes,
        help_page="separable.md",
        warm_up={"plus_group": False, "chains": 2, "iterations": 20},
        memory=demands.posterior_at_age,
    ),
]
