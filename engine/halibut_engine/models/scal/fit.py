"""Fit the catch-at-length model, and sample its posterior."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from halibut_engine.basics.errors import FitError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.models.base import Context
from halibut_engine.models.common.starting import as_asked
from halibut_engine.models.scal import report, sampling
from halibut_engine.models.scal.inputs import prepare
from halibut_engine.models.scal.objective import Objective
from halibut_engine.models.scal.parameters import RATE, lay_out
from halibut_engine.models.scal.search import search
from halibut_engine.models.scal.settings import ScalSettings
from halibut_engine.result import Remarks, Result


def build(context: Context, settings: ScalSettings, remarks: Remarks) -> Objective:
    inputs = prepare(context.stock, settings, remarks)
    layout = lay_out(inputs, settings)
    return Objective(inputs, replace(layout, parameters=as_asked(layout.parameters, context)))


def fit(context: Context, settings: ScalSettings, monitor: Monitor) -> Result:
    remarks = Remarks()
    objective = build(context, settings, remarks)
    parameters, split = objective.layout.parameters, 0.05 if settings.posterior else 1.0
    errors, at_bound, solution = np.full(len(parameters), np.nan), set(), None
    if len(objective.free):
        solution = search(
            objective,
            settings.max_iterations,
            partial(report.outputs, objective),
            monitor.part(0, split),
        )
        at, slopes = solution.at, solution.output_slopes
        errors[objective.free] = np.sqrt(np.diag(solution.covariance).clip(0))
        output_errors = np.sqrt(((slopes @ solution.covariance) * slopes).sum(axis=1).clip(0))
        at_bound = set(objective.free[solution.optimum.at_bound].tolist())
    else:
        at = objective.evaluate(objective.layout.start)
        output_errors = np.full(len(report.outputs(objective, at)), np.nan)
    if not math.isfinite(at.value):
        raise FitError(
            "The model cannot be evaluated: the stock collapses. Check the fixed parameters."
        )
    tables = report.tables(objective, settings, at, errors, output_errors, at_bound, remarks)
    tables |= report.left_out(objective, at, context.stock)
    if any(
        gear.index_weight > 0.5 or gear.length_weight > 0.5
        for gear in objective.inputs.gears.values()
    ):
        remarks.note(
            "Weights above 0.5 count the data more than once, so the intervals are too narrow."
        )
    result = Result(
        model="scal",
        converged=solution is None or solution.verdict.converged,
        verdict=solution.verdict.text
        if solution
        else "Replayed. Every parameter is fixed, so nothing was fitted.",
        statistics={
            "nll": at.value,
            "parameters": sum(
                not one.fixed and not one.name.startswith(RATE) for one in parameters
            ),
            "max_gradient": solution.optimum.max_gradient if solution else 0.0,
            "observations": len(tables["residuals"]),
            "iterations": solution.optimum.iterations if solution else 0,
        },
        tables=tables,
        warnings=(*(solution.verdict.warnings if solution else ()), *remarks.warnings),
        notes=tuple(remarks.notes),
    )
    if settings.posterior and solution and result.converged:
        return sampling.sample(result, objective, solution, settings, monitor.part(split, 1))
    return result
