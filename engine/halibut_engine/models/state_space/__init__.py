"""State-space models: M1 and S1 of Regular et al. (2017), and SAM's on the same engine.

Equation numbers are those of the manual.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.stock import Stock
from halibut_engine.models.base import CatchFit, Context, Detail, Model, Trial, Values
from halibut_engine.models.common.vetting import vet_biology
from halibut_engine.models.state_space.m1 import defaults, settings
from halibut_engine.models.state_space.m1.methods import methods as m1_methods
from halibut_engine.models.state_space.m1.moves import M1Structure
from halibut_engine.models.state_space.run_time import expected_time
from halibut_engine.models.state_space.sam import defaults as sam_defaults
from halibut_engine.models.state_space.sam import settings as sam_settings
from halibut_engine.models.state_space.sam.methods import methods as sam_methods
from halibut_engine.models.state_space.sam.moves import SamStructure
from halibut_engine.models.state_space.sam.state import sam_state, unsimulated
from halibut_engine.population.state import StockState
from halibut_engine.result import Remarks, Result

if TYPE_CHECKING:
    from halibut_engine.models.common.refitting import Observer, Refitter
    from halibut_engine.models.common.stepwise import Fitter
    from halibut_engine.models.common.structure import Structure
    from halibut_engine.models.state_space.likelihood import Formulation
    from halibut_engine.models.state_space.sam.refits import SamRefits

_Formulate = Callable[[Stock, Values], "Formulation"]


def m1_formulation(stock: Stock, values: Values) -> "Formulation":
    from halibut_engine.models.state_space.m1.likelihood import formulation

    return formulation(settings.typed(stock, values))


def sam_formulation(stock: Stock, values: Values) -> "Formulation":
    from halibut_engine.models.state_space.sam.likelihood import formulation

    return formulation(sam_settings.typed(stock, values))


def _fit(formulate: _Formulate, context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.models.state_space.fit import fit

    return fit(formulate(context.stock, values), context, monitor)


def _trial(formulate: _Formulate, context: Context, values: Values, monitor: Monitor) -> Trial:
    from halibut_engine.models.state_space.simulation import Simulation

    return Simulation(formulate(context.stock, values), context, monitor)


def _fitter(
    formulate: _Formulate,
    structure: Callable[[Stock, Values, Mapping[str, str]], "Structure"],
    stock: Stock,
    values: Values,
    fit: Result,
    monitor: Monitor,
) -> "Fitter":
    from halibut_engine.models.state_space.candidates import Candidates

    return Candidates(formulate, structure, stock, values, fit, monitor)


def _m1_state(context: Context, values: Values, fit: Result) -> StockState:
    from halibut_engine.models.state_space.m1.state import m1_state

    return m1_state(context, values, fit)


def _m1_refitter(stock: Stock, values: Values, fit: Result) -> "Refitter":
    from halibut_engine.models.state_space.m1.refits import M1Refits

    history = m1_formulation(stock, values).prepare(stock, Remarks())
    state = _m1_state(Context(stock), values, fit)
    return M1Refits.after(fit, state, settings.typed(stock, values), history, [])


def _sam_refitter(stock: Stock, values: Values, fit: Result) -> "SamRefits":
    from halibut_engine.models.state_space.sam.refits import SamRefits

    state = sam_state(Context(stock), values, fit)
    return SamRefits.of(stock, sam_settings.typed(stock, values), fit, state)


def _sam_observer(stock: Stock, values: Values, fit: Result, n_years: int) -> "Observer":
    from halibut_engine.models.state_space.sam.observer import SamObserver

    return SamObserver.of(_sam_refitter(stock, values, fit), fit, n_years)


MODEL = Model(
    "ssm",
    "State-space model",
    lambda context, _: settings.describe(context.stock),
    lambda context, given: defaults.complete(context.stock, given),
    settings.tables_fitted,
    partial(_fit, m1_formulation),
    methods=m1_methods,
    help_page="state-space-model.md",
    when="A good first choice with catch at age and surveys. It allows for error in the catch "
    "and for gaps, and gives intervals for everything.",
    vet=vet_biology,
    catch_fit=CatchFit.SHARES,
    warm_up={"max_iterations": 1},
    expected_time=expected_time,
    warm_starts=True,
    holds_parameters=True,
    state=_m1_state,
    gives=Detail.AT_AGE | Detail.MEDIAN_RECRUITS,
    refitter=_m1_refitter,
    trial=partial(_trial, m1_formulation),
    structure=M1Structure,
    fitter=partial(_fitter, m1_formulation, M1Structure),
)
SAM = Model(
    "sam",
    "SAM model",
    lambda context, stored: sam_defaults.describe(context.stock, stored),
    lambda context, given: sam_defaults.complete(context.stock, given),
    sam_settings.tables_fitted,
    partial(_fit, sam_formulation),
    methods=sam_methods,
    help_page="sam.md",
    when="Choose it if the stock is assessed in SAM, as many ICES stocks are, or to fit the "
    "catch at age as numbers, by fleet if need be.",
    vet=vet_biology,
    catch_fit=CatchFit.NUMBERS,
    caveats=sam_settings.caveats,
    expected_time=expected_time,
    warm_starts=True,
    holds_parameters=True,
    state=sam_state,
    unsimulated=unsimulated,
    gives=Detail.AT_AGE,
    refitter=_sam_refitter,
    observer=_sam_observer,
    trial=partial(_trial, sam_formulation),
    structure=SamStructure,
    fitter=partial(_fitter, sam_formulation, SamStructure),
)
MODELS = [MODEL, SAM]
