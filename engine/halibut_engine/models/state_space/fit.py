"""Fit a state-space model."""

from dataclasses import replace

from halibut_engine.basics.monitor import Monitor
from halibut_engine.models.base import Context
from halibut_engine.models.state_space import report, starts
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.likelihood import Formulation
from halibut_engine.numerics.estimation import Estimate
from halibut_engine.result import Remarks, Result


def fit(form: Formulation, context: Context, monitor: Monitor) -> Result:
    remarks = Remarks()
    return fit_inputs(form, form.prepare(context.stock, remarks), context, remarks, monitor)


def fit_inputs(
    form: Formulation, inputs: Inputs, context: Context, remarks: Remarks, monitor: Monitor
) -> Result:
    attempts = starts.attempts(form, inputs, context, remarks, monitor.part(0, 0.55))
    chosen = starts.choose(attempts, inputs, remarks)
    model = chosen.model
    estimate = Estimate(chosen.laplace, chosen.optimum, monitor.part(0.55, 1), context.quick)
    tables = report.tables(inputs, form.settings, model, estimate)
    tables["starts"] = starts.table(attempts, chosen)
    zero_q = sum(q.log_q is None for q in model.catchabilities)
    result = model.result(form.kind, estimate, tables, remarks, zero_q)
    if context.quick:
        return result
    return replace(
        result,
        covariance=report.projection_covariance(model, estimate),
        terminal_covariance=report.terminal_covariance(model, estimate),
    )
