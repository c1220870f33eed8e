"""Fit the state-space model."""

from halibut_engine.models.base import Context
from halibut_engine.models.ssm import report, starts
from halibut_engine.models.ssm.inputs import prepare
from halibut_engine.models.ssm.settings import SsmSettings
from halibut_engine.monitor import Monitor
from halibut_engine.numerics.estimation import conclude
from halibut_engine.numerics.terms import ABSENT
from halibut_engine.result import Remarks, Result


def fit(context: Context, settings: SsmSettings, monitor: Monitor) -> Result:
    remarks = Remarks()
    inputs = prepare(context.stock, settings, remarks)
    attempts = starts.attempts(inputs, settings, context, remarks, monitor.part(0, 0.55))
    chosen = starts.choose(attempts, inputs, remarks)
    model, laplace = chosen.model, chosen.laplace
    found = conclude(laplace, chosen.optimum, monitor.part(0.55, 1), context.quick)
    tables = report.tables(inputs, settings, model, laplace, found)
    tables["starts"] = starts.table(attempts, chosen)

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
        covariance=None if context.quick else report.projection_covariance(model, laplace, found),
        terminal_covariance=None
        if context.quick
        else report.terminal_covariance(model, laplace, found),
    )
