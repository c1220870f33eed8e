"""XSA (Darby and Flatman 1994), ADAPT (Gavaris 1988) and B-ADAPT, as Mahé (2009) compares them."""

from dataclasses import replace
from functools import partial

from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.stock import Stock
from halibut_engine.models.base import Context, Detail, Model, Values
from halibut_engine.models.common import demands
from halibut_engine.models.common.at_age.state import stock_state, without_process
from halibut_engine.models.common.vetting import vet_tuning
from halibut_engine.models.vpa import methods, settings
from halibut_engine.models.vpa.settings import AdaptSettings, BAdaptSettings, XsaSettings
from halibut_engine.population.state import StockState
from halibut_engine.result import Remarks, Result


def _fit_xsa(context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.models.vpa.xsa_report import fit

    return fit(context.stock, XsaSettings.typed(context.stock, values), monitor)


def _fit_adapt(
    kind: type[AdaptSettings], context: Context, values: Values, monitor: Monitor
) -> Result:
    from halibut_engine.models.vpa.adapt_fit import fit

    return fit(context, kind.typed(context.stock, values), monitor)


def _state(context: Context, values: Values, fit: Result) -> StockState:
    exact = "A VPA takes the catch at age to be exact, so it is simulated without error."
    state = without_process(stock_state(context, values, fit), exact)
    if "catch_multipliers" not in fit.tables:
        return state
    last = fit.tables["catch_multipliers"].iloc[-1]
    warning = (
        "Catches here are B-ADAPT's true catches, not reported ones. In "
        f"{last['year']:.0f} it finds {last['multiplier']:.2f} times the reported catch."
    )
    return replace(state, warnings=(warning,))


def _vet(kind: type[XsaSettings | AdaptSettings], stock: Stock, values: Values) -> None:
    from halibut_engine.models.vpa.catches import complete_inputs

    vet_tuning(kind.tables_used(stock, values))
    complete_inputs(stock, kind.typed(stock, values), Remarks())


def _adapt(name: str, label: str, kind: type[AdaptSettings], when: str) -> Model:
    return Model(
        name,
        label,
        lambda context, _: kind.describe(context.stock),
        lambda context, given: settings.complete_adapt(kind, context.stock, given),
        kind.tables_used,
        partial(_fit_adapt, kind),
        methods=methods.adapt,
        when=when,
        vet=partial(_vet, kind),
        help_page="adapt.md",
        state=_state,
        gives=Detail.AT_AGE,
        estimates_plus_f=False,
        warm_starts=True,
        holds_parameters=True,
        memory=demands.bootstrap,
    )


MODELS = [
    Model(
        "xsa",
        "XSA",
        lambda context, _: XsaSettings.describe(context.stock),
        lambda context, given: settings.complete_xsa(context.stock, given),
        XsaSettings.tables_used,
        _fit_xsa,
        methods=methods.xsa,
        when="Choose it to repeat an XSA assessment, or for a quick second opinion. It takes the "
        "catch at age as exact.",
        vet=partial(_vet, XsaSettings),
        help_page="xsa.md",
        state=_state,
        gives=Detail.AT_AGE,
        estimates_plus_f=False,
    ),
    _adapt(
        "adapt",
        "ADAPT",
        AdaptSettings,
        "Choose it for a VPA with standard errors and a bootstrap, when the catch at age is "
        "well known.",
    ),
    replace(
        _adapt(
            "b-adapt",
            "B-ADAPT",
            BAdaptSettings,
            "Choose it if recent catches may be misreported: it estimates their size from the "
            "surveys.",
        ),
        peeled=settings.peeled,
    ),
]
