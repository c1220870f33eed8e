"""Find the Bayes model's mode, sample its posterior, and set out the result."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import spans
from halibut_engine.data.roles import Role
from halibut_engine.models.base import Context
from halibut_engine.models.common.at_age import cohorts, report
from halibut_engine.models.common.at_age.indices import Indices, survey_series, with_two_points
from halibut_engine.models.common.at_age.inputs import prepare
from halibut_engine.models.common.posterior import Sampled, with_posterior
from halibut_engine.models.common.tables import residual_rows
from halibut_engine.models.common.zeros import AS_MISSING, note_zeros
from halibut_engine.models.separable.bayes import Bayes
from halibut_engine.models.separable.bayes_draws import proportion_variance, with_derived
from halibut_engine.models.separable.bayes_kernel import travel
from halibut_engine.models.separable.settings import BayesSettings
from halibut_engine.numerics import nuts
from halibut_engine.numerics.verdict import LARGEST_GRADIENT
from halibut_engine.population.dynamics import (
    catch_at_age,
)
from halibut_engine.result import Remarks, Result

_PROPORTIONS = "Catch proportions"
_DRAWS_USED = 2000  # for the intervals at age, which would otherwise fill the memory


def build(context: Context, settings: BayesSettings, remarks: Remarks) -> Bayes:
    inputs = prepare(context.stock, settings, remarks)
    series = survey_series(context.stock, settings, inputs, remarks, settings.survey_timing)
    series = [replace(one, duration=0.0) for one in with_two_points(series, remarks)]
    model = Bayes(inputs, Indices(series, inputs), settings)
    if len(model.estimated):
        shared = inputs.catch[:, model.column >= 0]
        note_zeros(Role.CATCH.label, shared, "is fitted as part of the year's proportions", remarks)
    note_zeros(report.total_title(context.stock), inputs.landings, AS_MISSING, remarks)
    if len(missing := np.array(inputs.years)[~model.landed]):
        remarks.warn(
            f"The total catch is missing or zero in {spans(missing.tolist())}, so F there follows "
            "from its random walk and the surveys alone."
        )
    if len(unseen := cohorts.unseen(inputs, model.indices, inputs.n_true)):
        remarks.warn(
            f"No survey at age has seen the fish aged {spans((unseen + inputs.ages[0]).tolist())} "
            f"in {inputs.years[-1]}. Their numbers rest on the prior for N."
        )
    if inputs.plus and not settings.plus_accumulates:
        remarks.note(f"Fish leave the model after age {inputs.ages[-1]}, a plus group in the data.")
    return model


def fit(context: Context, settings: BayesSettings, monitor: Monitor) -> Result:
    remarks = Remarks()
    model, title = build(context, settings, remarks), report.total_title(context.stock)
    monitor.report(0, "Finding the mode")
    mode, iterations = model.mode(monitor.part(0, 0.02))
    value, gradient = model.potential(mode)
    steepest, (curvatures, axes) = np.abs(gradient).max(), np.linalg.eigh(model.hessian(mode))
    converged = bool(steepest < LARGEST_GRADIENT and curvatures[0] > 0)
    result = Result(
        model="bayes",
        converged=converged,
        verdict=f"Converged. The largest gradient at the mode is {steepest:.0e}."
        if converged
        else f"Not converged. The search for the mode ended with a gradient of {steepest:.2g}, so "
        "nothing was sampled. Narrow the priors, or fix the selection.",
        statistics={
            "objective": value,
            "parameters": len(mode),
            "max_gradient": float(steepest),
            "iterations": iterations,
        },
        tables=_tables(model, title, mode, None),
        warnings=tuple(remarks.warnings),
        notes=tuple(remarks.notes),
    )
    if context.quick or not converged:
        return result
    chains = nuts.sample(
        partial(travel, model.data),
        mode,
        axes / curvatures.clip(0.1) @ axes.T,
        settings.chains,
        settings.iterations,
        settings.seed,
        monitor.part(0.02, 0.98),
    )
    monitor.report(0.98, "Summarising the draws")
    result = with_posterior(result, chains, *_sampled(model, chains.draws), settings.seed)
    result = with_derived(result, model, chains.draws)
    if not result.converged:
        return result
    draws = chains.draws.reshape(-1, len(mode))
    tables = _tables(model, title, mode, draws[:: -(-len(draws) // _DRAWS_USED)])
    note = "Estimates are the posterior's mode, with its intervals. Medians are under Posterior."
    return replace(result, tables={**result.tables, **tables}, notes=(*result.notes, note))


def _sampled(model: Bayes, draws: Floats) -> tuple[list[Sampled], dict[str, Floats]]:
    inputs, by_block = model.inputs, []
    for block in np.array_split(draws, -(-draws.shape[1] // 250), axis=1):
        numbers, f = population = model.population(block)
        selection = f / np.exp(block[..., : len(inputs.years), None])
        selected = (numbers * inputs.biology.stock_weights * selection).sum(axis=-1)
        by_block.append(
            report.series(inputs, model.settings, population) | {"selected_biomass": selected}
        )
    series = {name: np.hstack([one[name] for one in by_block]) for name in by_block[0]}
    last = inputs.years[-1]
    sampled = [
        Sampled(f"{name}:{last}", f"{label} in {last}", series[name][..., -1])
        for name, label in (("exploitable_biomass", "Exploitable biomass (t)"), ("fbar", "Mean F"))
    ]
    values = np.moveaxis(model.natural(draws), -1, 0)
    for at, (one, own) in enumerate(zip(model.unknowns, values, strict=True)):
        if one.name == "drift":  # the figures' scales are logarithmic
            sampled.append(Sampled("exp_drift", "Yearly factor on F", np.exp(own)))
        elif at < model.n_logs:
            sampled.append(Sampled(one.name, one.label, own, one.prior, at == 0))
        else:
            sampled.append(Sampled(one.name, one.label, own, None, at >= model.data.ends[4]))
    return sampled, series


def _tables(
    model: Bayes, title: str, mode: Floats, draws: Floats | None
) -> dict[str, pd.DataFrame]:
    inputs, indices, settings = model.inputs, model.indices, model.settings
    best, others = model.population(mode), None if draws is None else model.population(draws)
    values, drawn = model.natural(mode), None if draws is None else model.natural(draws)
    spread = pd.DataFrame(report.with_spread("q", values.clip(1e-300), drawn))
    parameters = pd.DataFrame(
        {
            "parameter": [one.name for one in model.unknowns],
            "description": [one.label for one in model.unknowns],
            "estimate": values,
            "low": spread["q_low"],
            "high": spread["q_high"],
            "scale": np.where(np.arange(len(mode)) < model.n_logs, "log", "logit"),
            "link_estimate": mode,
            "link_se": np.nan if draws is None else draws.std(axis=0),
            "status": "estimated",
        }
    )
    q = {name: own.to_numpy()[model.data.ends[2] : model.n_logs] for name, own in spread.items()}
    precisions = model.data.ends[4] + model.survey_of_series
    sd = values[precisions] ** -0.5
    sds = report.with_spread("sd", sd, None if drawn is None else drawn[:, precisions] ** -0.5)
    log_index = np.log(q["q"])[indices.of_row] + indices.log_fish(*best)
    catch = catch_at_age(*best, best.f + inputs.biology.natural_mortality)
    landings = (catch * inputs.biology.catch_weights).sum(axis=1)
    standardised = (indices.log_observed - log_index) / sd[indices.of_row]
    rows = report.survey_rows(inputs, indices, log_index, standardised)
    rows += [_proportion_rows(model, catch, values[-1])] if len(model.estimated) else []
    rows.append(report.landings_rows(title, inputs, model.landed, landings, settings.sd_landings))
    parts = report.survey_parts(indices, standardised**2 / 2 + np.log(sd)[indices.of_row])
    if len(model.estimated):
        shares = rows[-2]
        nll = (
            shares["residual"] ** 2 + np.log(proportion_variance(shares["predicted"], values[-1]))
        ) / 2
        parts.append((_PROPORTIONS, len(nll), nll.sum()))
    parts.append((title, model.landed.sum(), (rows[-1]["residual"] ** 2).sum() / 2))
    rest = model.potential(mode)[0] - sum(nll for *_, nll in parts)
    parts.append(("Priors and F's random walk", len(mode), rest))
    return {
        **report.stock_tables(inputs, settings, best, others, landings),
        "parameters": parameters,
        **report.survey_tables(inputs, indices, q, sds),
        **({"catch": report.catch_table(inputs, catch)} if len(model.estimated) else {}),
        **report.residual_tables(rows),
        "likelihood": pd.DataFrame(parts, columns=["part", "rows", "objective"]),
    }


def _proportion_rows(model: Bayes, catch: Floats, precision: float) -> dict[str, Any]:
    inputs, missing = model.inputs, np.isnan(model.proportions)
    year, column = np.nonzero(~missing)
    predicted = model.shares(np.where(missing[:, model.column], np.nan, catch))[year, column]
    observed, age = model.proportions[year, column], column + model.proportion_ages[0]
    return residual_rows(
        _PROPORTIONS,
        Role.CATCH.value,
        year + inputs.years[0],
        age,
        observed,
        predicted,
        (observed - predicted) / np.sqrt(proportion_variance(predicted, precision)),
        plus_group=(age == model.proportion_ages[-1]) & (inputs.plus | (age < inputs.ages[-1])),
    )
