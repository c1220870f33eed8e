"""The residual table of a fitted state-space model."""

import numpy as np
import pandas as pd

from halibut_engine.arrays import Floats
from halibut_engine.data.roles import Role
from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.likelihood import Likelihood
from halibut_engine.models.ssm.processes import Process
from halibut_engine.models.tables import residual_rows, residual_table
from halibut_engine.numerics.laplace import Rows


def table(inputs: Inputs, model: Likelihood, numbers: Floats, rows: list[Rows]) -> pd.DataFrame:
    years, ages = np.array(inputs.years), np.array(inputs.ages)
    rows_of = {id(term): own for term, own in zip(model.terms, rows, strict=True)}
    sources = []

    for survey_part in model.surveys:
        survey, term, own = survey_part.survey, survey_part.term, rows_of[id(survey_part.term)]
        column = survey_part.column
        sources.append(
            residual_rows(
                survey.table.title,
                survey.table.key,
                years[survey_part.year],
                survey.ages[0] + column if survey.ages else None,
                survey.values[survey_part.year, column],
                np.exp(term.offset - own.residual),
                own.standardised,
                term.censored,
                (column == len(survey.ages) - 1) & survey.settings.plus_group,
            )
        )
    if composition := model.composition:
        own = rows_of[id(composition.term)]
        logit = composition.sign * (composition.term.offset - own.residual)
        sources.append(
            residual_rows(
                Role.CATCH.label,
                Role.CATCH.value,
                years[composition.year],
                ages[composition.age],
                composition.observed,
                1 / (1 + np.exp(-logit)),
                composition.sign * own.standardised,
                composition.term.censored,
            )
        )
    landings, own = model.landings, rows_of[id(model.landings.term)]
    sources.append(
        residual_rows(
            Role.LANDINGS.label,
            Role.LANDINGS.value,
            years[landings.year],
            None,
            inputs.landings[landings.year],
            np.exp(landings.term.offset - own.residual),
            own.standardised,
            landings.term.censored,
        )
    )
    for part in model.processes:
        if part.process is not Process.FISHING:
            own, estimated = rows_of[id(part.term)], numbers[part.year, part.age]
            sources.append(
                residual_rows(
                    part.process.value,
                    "",
                    years[part.year],
                    ages[part.age],
                    estimated,
                    estimated * np.exp(-own.residual),
                    own.standardised,
                    plus_group=(part.age == len(ages) - 1) & inputs.plus,
                )
            )
    return residual_table(sources)
