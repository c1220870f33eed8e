"""Fit the state-space model."""

from halibut_engine.data.stock import Stock
from halibut_engine.models.ssm import likelihood, report
from halibut_engine.models.ssm.inputs import prepare
from halibut_engine.models.ssm.settings import SsmSettings
from halibut_engine.monitor import Monitor
from halibut_engine.numerics.estimation import estimate
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.terms import ABSENT
from halibut_engine.result import Remarks, Result


def fit(stock: Stock, settings: SsmSettings, monitor: Monitor) -> Result:
    remarks = Remarks()
    inputs = prepare(stock, settings, remarks)
    model = likelihood.build(inputs, settings, remarks)
    laplace = Laplace(model.variables, model.terms, model.blocks, monitor)
    found = estimate(laplace, settings.max_iterations, monitor)
    tables = report.tables(inputs, settings, model, laplace, found)

    # A q of zero is an estimate too, although it needs no search.
    zero_q = sum(q.parameter == ABSENT for part in model.surveys for q in part.catchabilities)
    n_parameters = len(laplace.free) + int(zero_q)
    return Result(
        model="ssm",
        converged=found.verdict.converged,
        verdict=found.verdict.text,
        statistics={
            "nll": found.optimum.nll,
            "parameters": n_parameters,
            "aic": 2 * found.optimum.nll + 2 * n_parameters,
            "max_gradient": found.optimum.max_gradient,
            "observations": int((tables["residuals"]["table"] != "").sum()),
            "random_effects": model.variables.n_random,
            "iterations": found.optimum.iterations,
        },
        tables=tables,
        warnings=(*found.verdict.warnings, *remarks.warnings),
        notes=tuple(remarks.notes),
    )
