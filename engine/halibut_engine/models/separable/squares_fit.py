"""Fit the separable model by least squares."""

import numpy as np
import pandas as pd

from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import spans
from halibut_engine.data.roles import Role
from halibut_engine.models.base import Context
from halibut_engine.models.common.at_age import cohorts, report
from halibut_engine.models.common.at_age.estimation import Search, estimate
from halibut_engine.models.common.at_age.indices import Indices, survey_series, with_two_points
from halibut_engine.models.common.at_age.inputs import prepare
from halibut_engine.models.common.starting import as_asked
from halibut_engine.models.common.tables import residual_rows
from halibut_engine.models.common.zeros import AS_MISSING, note_zeros
from halibut_engine.models.separable.settings import SeparableSettings
from halibut_engine.models.separable.squares import Separable
from halibut_engine.population.dynamics import (
    catch_at_age,
)
from halibut_engine.result import Remarks, Result


def build(context: Context, settings: SeparableSettings, remarks: Remarks) -> Separable:
    inputs = prepare(context.stock, settings, remarks)
    series = with_two_points(survey_series(context.stock, settings, inputs, remarks), remarks)
    model, years = Separable(inputs, Indices(series, inputs), settings), np.array(inputs.years)
    cohorts.warn_of(model.unseen, inputs, remarks)
    fished = inputs.catch[:, inputs.among(settings.fished_ages)]
    note_zeros(Role.CATCH.label, fished, AS_MISSING, remarks)
    note_zeros(report.total_title(context.stock), inputs.landings, AS_MISSING, remarks)
    if len(later := years[model.n_fished :]):
        remarks.note(f"F in {spans(later.tolist())} is taken to be that of {later[0] - 1}.")
    # A year whose ages hold next to none of its landings has, in effect, no catch at age.
    aged = np.where(model.caught, inputs.catch * inputs.biology.catch_weights, 0).sum(axis=1)
    loose = (~model.landed & ~(aged > 0.01 * np.nan_to_num(inputs.landings)))[: model.n_fished]
    if where := spans(years[: len(loose)][loose].tolist()):
        remarks.warn(
            f"Neither the total catch nor its ages hold F in {where}, so the fitted catch may be "
            "far from the true one. Fit those years' totals (landings_years)."
        )
    return model


def fit(context: Context, settings: SeparableSettings, monitor: Monitor) -> Result:
    remarks = Remarks()
    model = build(context, settings, remarks)
    inputs, indices, target = model.inputs, model.indices, model.target()
    parameters = as_asked(model.parameters(), context)
    search = Search(model.fitted, parameters, settings.max_iterations)
    observations = len(target) - int((~indices.fitted).sum())
    n_parameters = len(search.free) + len(indices.series)
    found = estimate(search, target, observations - n_parameters, monitor)

    thetas, sd = None if context.quick else found.nudged(), found.mean_square**0.5
    best, others = (
        model.population(found.theta),
        None if thetas is None else model.population(thetas),
    )
    cohorts.warn_if_hardly_fished(inputs, best.f, remarks)
    catch = catch_at_age(*best, best.f + inputs.biology.natural_mortality)
    title = report.total_title(context.stock)
    landings, (year, age) = model.landings(catch), model.cells
    by_index, by_catch, by_landings, unusual = np.split(
        target - model.fitted(found.theta),
        np.cumsum([len(indices.year), len(year), model.landed.sum()]),
    )
    residual = indices.centred(indices.log_observed - indices.log_fish(*best))
    rows = [
        *report.survey_rows(inputs, indices, indices.log_observed - residual, by_index / sd),
        residual_rows(
            Role.CATCH.label,
            Role.CATCH.value,
            year + inputs.years[0],
            age + inputs.ages[0],
            inputs.catch[year, age],
            catch[year, age],
            by_catch / sd,
        ),
        report.landings_rows(
            title, inputs, model.landed, landings, sd / settings.landings_weight**0.5
        ),
    ]
    rest = {Role.CATCH.label: by_catch, title: by_landings, cohorts.PART: unusual}
    parts = report.survey_parts(indices, by_index**2)
    parts += [(name, len(own), float(own @ own)) for name, own in rest.items() if len(own)]
    variances = indices.variances(residual)
    q = report.solved_q(indices, best, others, variances)
    tables = {
        **report.stock_tables(inputs, settings, best, others, landings),
        "parameters": report.parameter_table(found),
        **report.survey_tables(
            inputs, indices, q, report.sample_sd(variances**0.5, indices.sizes - 1)
        ),
        "catch": report.catch_table(inputs, catch),
        **report.residual_tables(rows),
        "likelihood": pd.DataFrame(parts, columns=["part", "rows", "ssq"]),
    }
    return Result(
        model="separable",
        converged=found.verdict.converged,
        verdict=found.verdict.text,
        statistics=found.statistics(observations, n_parameters),
        tables=tables,
        warnings=(*remarks.warnings, *found.warnings),
        notes=tuple(remarks.notes),
        covariance=report.terminal_covariance(others),
    )
