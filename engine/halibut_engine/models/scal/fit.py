"""Fit the catch-at-length model, and sample its posterior."""

import math
from functools import partial

import numpy as np

from halibut_engine.arrays import Floats
from halibut_engine.data.stock import Stock
from halibut_engine.errors import FitError
from halibut_engine.models.posterior import Sampled, with_posterior
from halibut_engine.models.scal import report
from halibut_engine.models.scal.inputs import prepare
from halibut_engine.models.scal.objective import Objective
from halibut_engine.models.scal.parameters import RATE, lay_out
from halibut_engine.models.scal.search import Relaxed, Solution, search
from halibut_engine.models.scal.settings import ScalSettings
from halibut_engine.monitor import Monitor
from halibut_engine.numerics import nuts
from halibut_engine.result import Remarks, Result


def build(stock: Stock, settings: ScalSettings, remarks: Remarks) -> Objective:
    inputs = prepare(stock, settings, remarks)
    return Objective(inputs, lay_out(inputs, settings))


def fit(stock: Stock, settings: ScalSettings, monitor: Monitor) -> Result:
    remarks = Remarks()
    objective = build(stock, settings, remarks)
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
        return _sample(result, objective, solution, settings, monitor.part(split, 1))
    return result


def _sample(
    result: Result,
    objective: Objective,
    solution: Solution,
    settings: ScalSettings,
    monitor: Monitor,
) -> Result:
    """The harvest rates stay as variables, so the sampler never enters G's narrow valley.

    Each is the log excess plus a function of earlier variables, so the change has a unit Jacobian.
    """
    relaxed, slopes = Relaxed(objective, settings.sd_landings, monitor), solution.excess_slopes
    values, vectors = np.linalg.eigh(solution.hessian + slopes.T @ slopes / settings.sd_landings**2)
    covariance = vectors / np.abs(values).clip(0.1) @ vectors.T

    def potential(theta: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            return relaxed.both(theta)[1:]

    chains = nuts.sample(
        potential,
        solution.optimum.theta,
        covariance,
        settings.chains,
        settings.iterations,
        settings.seed,
        monitor.part(0, 0.97),
    )
    series = []
    for chain in chains.draws:
        monitor.report(0.98, "Summarising the draws")
        series.append(
            [
                report.series(objective, objective.evaluate(objective.whole(theta)))
                for theta in chain
            ]
        )
    by_name = dict(zip(report.SERIES, np.moveaxis(series, 2, 0), strict=True))
    last, layout = objective.inputs.years[-1], objective.layout
    sampled = [
        Sampled(f"{name}:{last}", f"{label} in {last}", by_name[name][..., -1])
        for name, label in (("ssb", "SSB (t)"), ("exploitable_biomass", "Legal biomass (t)"))
    ]
    for column, index in enumerate(objective.free):
        one, sd = layout.parameters[index], layout.prior_sd[index]
        prior = (math.exp(objective.prior_centre[index]), sd) if math.isfinite(sd) else None
        is_main = index < layout.initial[0]
        sampled.append(
            Sampled(one.name, one.label, np.exp(chains.draws[..., column]), prior, is_main)
        )
    return with_posterior(result, chains, sampled, by_name, settings.seed)
