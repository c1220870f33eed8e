"""FMSY, its range, Fp05 and Flim by long stochastic simulation, as ICES's EqSim finds them."""

from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.management.assessment import landed_tables
from halibut_engine.management.eqsim import settings
from halibut_engine.management.eqsim.methods import methods
from halibut_engine.models.base import Context, Detail, Model, Values
from halibut_engine.result import Result
from halibut_engine.settings.declaring import build

_HEADINGS = {
    **settings.POINTS,
    **{key: f"{settings.POINTS[key]} (t)" for key in settings.BIOMASS_POINTS},
    "lowest_ssb_at_fmsy": "5th percentile of SSB at FMSY (t)",
    "iterations": "Replicates",
    "landings": "Landings",
    "smoothed_landings": "Smoothed landings (t)",
    "risk": "Risk of SSB below Blim",
    "a": "a (thousands per t)",
    "b": "b",
    "sigma": "SD of log residuals",
    "autocorrelation": "Lag-1 correlation",
    "share": "Share of replicates",
}


def _tables_used(stock: Stock, values: Values) -> list[Table]:
    return landed_tables(stock)


def _estimate(context: Context, values: Values, monitor: Monitor) -> Result:
    from halibut_engine.management.eqsim.report import estimate

    chosen = build(settings.EqsimSettings, values)
    return estimate(context.stock, context.source(values), chosen, monitor)


MODEL = Model(
    "eqsim",
    "Reference points by EqSim",
    settings.describe,
    settings.complete,
    _tables_used,
    _estimate,
    methods=methods,
    help_page="eqsim.md",
    when="Estimates FMSY, its range and Flim by long simulations, as ICES does at a benchmark.",
    run_name="EqSim",
    headings=_HEADINGS,
    warm_up={"iterations": 100, "years": 20, "kept_years": 5},
    needs=Detail.AT_AGE,
    memory=settings.demand,
)
