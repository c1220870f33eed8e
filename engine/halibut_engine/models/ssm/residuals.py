"""The residual table of a fitted state-space model."""

from typing import Any

import numpy as np
import pandas as pd

from halibut_engine.arrays import Floats, Ints
from halibut_engine.data.roles import Role
from halibut_engine.models.ssm.indices import IndexRows
from halibut_engine.models.ssm.inputs import Inputs, Survey
from halibut_engine.models.ssm.likelihood import Likelihood
from halibut_engine.models.ssm.processes import Process
from halibut_engine.models.tables import residual_rows, residual_table
from halibut_engine.numerics.laplace import Laplace, Rows, rows_at
from halibut_engine.numerics.one_step import one_step_residuals
from halibut_engine.numerics.terms import Term


def table(
    inputs: Inputs, model: Likelihood, numbers: Floats, rows: list[Rows], laplace: Laplace | None
) -> pd.DataFrame:
    """With `laplace`, at its optimum, the column `one_step` is filled in."""
    years, ages = np.array(inputs.years), np.array(inputs.ages)
    rows_of = {id(term): own for term, own in zip(model.terms, rows, strict=True)}
    ahead = _one_step(model, laplace) if laplace else {}
    sources = []

    def add(term: Term, columns: dict[str, Any], sign: Floats | float = 1.0) -> None:
        blank = np.full(len(term.offset), np.nan)
        sources.append(columns | {"one_step": sign * ahead.get(id(term), blank)})

    def lognormal(role: Role, term: Term, year: Ints, age: Ints | None, observed: Floats) -> None:
        own = rows_of[id(term)]
        columns = residual_rows(
            inputs.total_title if role is Role.LANDINGS else role.label,
            role.value,
            years[year],
            None if age is None else ages[age],
            observed,
            np.exp(term.offset - own.residual),
            own.standardised,
            term.censored,
            age is not None and inputs.in_catch(year, age)[:, -1] & inputs.plus,
        )
        add(term, columns)

    for one in model.surveys:
        fitted, own = IndexRows(one.term, one.year, one.column), rows_of[id(one.term)]
        add(one.term, _index_rows(years, one.survey, one.survey.values, fitted, own))
    if composition := model.composition:
        own = rows_of[id(composition.term)]
        logit = composition.sign * (composition.term.offset - own.residual)
        columns = residual_rows(
            Role.CATCH.label,
            Role.CATCH.value,
            years[composition.year],
            ages[composition.age],
            composition.observed,
            1 / (1 + np.exp(-logit)),
            composition.sign * own.standardised,
            composition.term.censored,
        )
        add(composition.term, columns, composition.sign)
    if catch := model.catch:
        observed = inputs.catch[catch.year, catch.age]
        lognormal(Role.CATCH, catch.term, catch.year, catch.age, observed)
    if total := model.landings:
        lognormal(Role.LANDINGS, total.term, total.year, None, inputs.landings[total.year])
    for part in model.processes:
        if part.process in (Process.RECRUITMENT, Process.SURVIVAL):
            own, estimated = rows_of[id(part.term)], numbers[part.year, part.age]
            columns = residual_rows(
                part.process.value,
                "",
                years[part.year],
                ages[part.age],
                estimated,
                estimated * np.exp(-own.residual),
                own.standardised,
                plus_group=(part.age == len(ages) - 1) & inputs.plus,
            )
            add(part.term, columns)
    return residual_table(sources)


def left_out(inputs: Inputs, model: Likelihood, x: Floats) -> pd.DataFrame:
    """What the fit predicts for the survey values that it did not see."""
    years = np.array(inputs.years)
    unseen = [(part.survey, part.left_out) for part in model.surveys if part.left_out]
    rows = rows_at([own.term for _, own in unseen], x)
    return residual_table(
        [
            _index_rows(years, survey, survey.left_out, own, found)
            for (survey, own), found in zip(unseen, rows, strict=True)
        ]
    )


def _index_rows(
    years: Ints, survey: Survey, values: Floats, places: IndexRows, rows: Rows
) -> dict[str, Any]:
    term, year, column = places
    return residual_rows(
        survey.table.title,
        survey.table.key,
        years[year],
        survey.ages[0] + column if survey.ages else None,
        values[year, column],
        np.exp(term.offset - rows.residual),
        rows.standardised,
        term.censored,
        (column == len(survey.ages) - 1) & survey.settings.plus_group,
    )


def _one_step(model: Likelihood, laplace: Laplace) -> dict[int, Floats]:
    """Within a year the order is landings, catch at age, then each survey, young to old."""
    years = {id(part.term): part.year for part in model.processes}
    observed = {id(part.term): part.year for _, part in model.observed}
    terms = model.terms
    times = [(years | observed).get(id(term)) for term in terms]
    found = one_step_residuals(laplace, terms, times, [id(term) in observed for term in terms])
    return {id(term): own for term, own in zip(terms, found, strict=True)}
