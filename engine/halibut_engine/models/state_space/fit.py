"""Fit a state-space model."""

from dataclasses import replace

import numpy as np

from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.uncertainty import Block, Covariance
from halibut_engine.models.base import Context
from halibut_engine.models.state_space import report, starts
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.likelihood import Formulation, StateSpace
from halibut_engine.numerics.estimation import Estimate
from halibut_engine.result import Remarks, Result

_BLOCKS = {
    "median_recruitment": Block.RECRUITS,
    "sd_recruitment": Block.SD_RECRUITMENT,
    "sd_process": Block.SD_PROCESS,
}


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
    if model.weakness and not result.converged:
        result = replace(result, verdict=f"Not converged. {model.weakness}")
    if context.quick:
        return result
    return replace(result, covariance=_covariance(model, estimate))


def _covariance(model: StateSpace, estimate: Estimate) -> Covariance:
    """Its q and SDs are in the order of their tables' rows."""
    states, variables = model.states, model.variables
    logs = {Block.N: states.log_n[-1], Block.F: states.log_f[-1]}
    for at, one in enumerate(variables.parameters):
        if one.name in _BLOCKS:
            logs[_BLOCKS[one.name]] = variables.links[at : at + 1]
    logs |= {Block.Q: report.log_qs(model), Block.SD_INDEX: report.log_sds(model)}
    matrix = estimate.covariance(np.hstack(list(logs.values())))
    return Covariance("covariance", matrix, {block: len(own) for block, own in logs.items()})
