"""SAM's terms for the catch at age and the surveys (eqs. 7 and 12)."""

import math
from dataclasses import replace

import numpy as np

from halibut_engine.arrays import Ints
from halibut_engine.models.ssm.catches import CatchPart
from halibut_engine.models.ssm.indices import (
    IDLE_SD,
    Catchability,
    Index,
    SurveyPart,
    SurveySd,
    exact_fit_warning,
    q_parameter,
)
from halibut_engine.models.ssm.inputs import Inputs, Survey
from halibut_engine.models.ssm.population import Population
from halibut_engine.models.ssm.sam.keyed import add_keyed, sd_parameter
from halibut_engine.models.ssm.sam.settings import KeyRow, SamSettings
from halibut_engine.numerics.terms import ABSENT, Term, value_of
from halibut_engine.numerics.variables import Parameter, Variables
from halibut_engine.result import Remarks
from halibut_engine.setting_kinds import Span
from halibut_engine.wording import spans


def keys_of(survey: Survey, inputs: Inputs, row: KeyRow) -> Ints:
    """A row's key for each of the survey's columns."""
    return np.array([row[inputs.ages.index(age)] for age in survey.ages or inputs.ages[:1]])


def parts(
    variables: Variables,
    settings: SamSettings,
    inputs: Inputs,
    population: Population,
    remarks: Remarks,
) -> tuple[CatchPart, list[SurveyPart]]:
    surveys, start = inputs.surveys, variables.start()
    indices = [Index(survey, settings, inputs, population) for survey in surveys]
    counts = [(~np.isnan(survey.values)).sum(axis=0) for survey in surveys]

    def rows(name: str, label: str, field: str) -> dict[tuple[str, str], tuple[Ints, range | None]]:
        """A key with no observation makes no parameter."""
        return {
            (f"{name}:{one.table.name}", f"{label} of {one.table.name}"): (
                np.where(
                    n > 0,
                    keys_of(one, inputs, getattr(settings.surveys[one.table.name], field)),
                    -1,
                ),
                one.ages or None,
            )
            for one, n in zip(surveys, counts, strict=True)
        }

    q_rows, sd_rows = rows("q", "q", "q_keys"), rows("sd", "SD", "sd_keys")
    q_key, sd_key = (
        np.concatenate([np.empty(0, np.int64), *(keys for keys, _ in own.values())])
        for own in (q_rows, sd_rows)
    )
    count = np.concatenate([np.empty(0), *counts])
    total = np.concatenate(
        [np.empty(0), *(np.nansum(i.log_ratios(start), axis=0) for i in indices)]
    )
    log_qs = add_keyed(
        variables,
        q_rows,
        lambda key, name, label: q_parameter(
            name, label, float(total[q_key == key].sum() / count[q_key == key].sum()), "the survey"
        ),
    )
    catch_keys = np.where(np.isnan(inputs.catch).all(axis=0), -1, settings.catch_sd_keys)
    shared = (np.equal.outer(q_key, q_key) @ count > 1) | (q_key < 0)
    told = {*sd_key[shared].tolist(), *catch_keys.tolist()}
    for survey, log_q, (keys, _) in zip(surveys, log_qs, sd_rows.values(), strict=True):
        if (absolute := (log_q == ABSENT) & (keys >= 0)).any():
            name = survey.table.name
            log_q[absolute] = variables.add_parameter(
                Parameter(f"absolute_q:{name}", f"q of {name}, absolute", 0.0, fixed=True)
            )

    def sd(key: int, name: str, label: str) -> Parameter:
        parameter = sd_parameter(0.4, name, label, "catch_sd_keys, survey.NAME.sd_keys")
        return parameter if key in told else replace(parameter, start=math.log(IDLE_SD), fixed=True)

    catch_sd, *log_sds = add_keyed(
        variables, {("sd_catch", "SD of the catch"): (catch_keys, inputs.ages), **sd_rows}, sd
    )
    found = []
    for survey, index, log_q, log_sd in zip(surveys, indices, log_qs, log_sds, strict=True):
        seen = np.array(inputs.years)[~np.isnan(survey.values).all(axis=1)].tolist()
        qs = [
            Catchability(Span(seen[0], seen[-1]), np.array([column]), q)
            for column, q in enumerate(log_q.tolist())
            if q != ABSENT
        ]
        sds = []
        for own in dict.fromkeys(log_sd[log_sd != ABSENT].tolist()):
            columns = np.flatnonzero(log_sd == own)
            ages = spans(survey.ages[column] for column in columns) if survey.ages else ""
            sds.append(SurveySd(ages, columns, own))
        known = variables.parameters
        if held := [one for one in sds if known[one.log_sd].fixed]:
            alone = [known[log_q[column]].label for one in held for column in one.columns]
            remarks.warn(exact_fit_warning(survey, alone, [known[h.log_sd].label for h in held]))
        found.append(index.part(np.broadcast_to(log_q, survey.values.shape), qs, sds))
    return _catch(variables, settings, inputs, population, catch_sd), found


def _catch(
    variables: Variables,
    settings: SamSettings,
    inputs: Inputs,
    population: Population,
    log_sd: Ints,
) -> CatchPart:
    seen = ~np.isnan(inputs.catch)
    scaled = {
        year: np.where(seen[inputs.years.index(year)], keys, -1)
        for year, keys in settings.multipliers.items()
        if year in inputs.years
    }
    advice = "Keep some surveyed years without a multiplier, or let years share one."
    multipliers = add_keyed(
        variables,
        {
            (f"multiplier:{year}", f"Catch multiplier, {year}"): (
                keys,
                inputs.ages if len(set(settings.multipliers[year])) > 1 else None,
            )
            for year, keys in scaled.items()
        },
        lambda _, name, label: Parameter(name, label, 0.0, -5, 5, advice=advice),
    )
    log_multiplier = np.full(seen.shape, ABSENT)
    for scaled_year, own in zip(scaled, multipliers, strict=True):
        log_multiplier[inputs.years.index(scaled_year)] = own
    year, age = np.nonzero(seen)
    term = Term(
        np.log(inputs.catch[seen]),
        [
            population.caught(year, inputs.in_catch(year, age)).times(-1),
            value_of(log_multiplier[seen]),
        ],
        log_sd[age],
    )
    return CatchPart(term, year, age)
