"""Fit a state-space model."""

from halibut_engine.models.base import Context
from halibut_engine.models.ssm import report, starts
from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.likelihood import Formulation
from halibut_engine.monitor import Monitor
from halibut_engine.numerics.estimation import conclude
from halibut_engine.numerics.terms import ABSENT
from halibut_engine.result import Remarks, Result


def fit(form: Formulation, context: Context, monitor: Monitor) -> Result:
    remarks = Remarks()
    return fit_inputs(form, form.prepare(context.stock, remarks), context, remarks, monitor)


def fit_inputs(
    form: Formulation, inputs: Inputs, context: Context, remarks: Remarks, monitor: Monitor
) -> Result:
    attempts = starts.attempts(form, inputs, context, remarks, monitor.part(0, 0.55))
    chosen = starts.choose(attempts, inputs, remarks)
    model, laplace, quick = chosen.model, chosen.laplace, context.quick
    found = conclude(laplace, chosen.optimum, monitor.part(0.55, 1), quick)
    tables = report.tables(inputs, form.settings, model, laplace, found, quick)
    tables["starts"] = starts.table(attempts, chosen)

    # A q of zero is an estimate too, although it needs no search.
    zero_q = sum(q.parameter == ABSENT for part in model.surveys for q in part.catchabilities)
    n_parameters = len(laplace.free) + int(zero_q)
    return Result(
        model=form.kind,
        converged=found.verdict.converged,
        verdict=found.verdict.text,
        statistics={
            "nll": found.optimum.nll,
            "parameters": n_parameters,
            "aic": 2 * found.optimum.nll + 2 * n_parameters,
            "max_gradient": found.optimum.max_gradient,
            "observations": sum(len(part.year) for _, part in model.observed),
            "random_effects": model.variables.n_random,
            "iterations": found.optimum.iterations,
        },
        tables=tables,
        warnings=(*found.verdict.warnings, *remarks.warnings),
        notes=tuple(remarks.notes),
        covariance=None if quick else report.projection_covariance(model, laplace, found),
        terminal_covariance=None if quick else report.terminal_covariance(model, laplace, found),
    )
