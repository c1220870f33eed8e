"""How each survey sees the stock, from the tables of q and SDs that every model at age gives."""

from dataclasses import replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.wording import listed
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.base import Values
from halibut_engine.population.state import StockState, SurveyState
from halibut_engine.result import Result
from halibut_engine.settings.declaring import survey_prefix
from halibut_engine.settings.kinds import AgeGroups


def with_surveys(state: StockState, stock: Stock, values: Values, fit: Result) -> StockState:
    if not {"catchability", "survey_sd"} <= fit.tables.keys():
        return state
    qs, sds = (
        {name: column.to_numpy() for name, column in fit.tables[key].items()}
        for key in ("catchability", "survey_sd")
    )
    surveys = {
        table.name: _correlated(_survey(table, state.ages, values, qs, sds), table, state.ages, fit)
        for table in stock.surveys
        if table.name in qs["survey"] and table.name in sds["survey"]
    }
    return replace(state, surveys=surveys, q=qs["q"], sd_index=sds["sd"])


def typical_precision(weighted: list[str]) -> dict[str, str]:
    """The assumption for surveys whose values each have a precision of their own."""
    said = f"Future values of {listed(weighted)} have the geometric mean of their past SDs."
    return {"Survey errors": said} if weighted else {}


def _survey(table: Table, ages: range, values: Values, qs: Values, sds: Values) -> SurveyState:
    """`qs` and `sds` are the columns of the fit's tables. The q is the one now in force."""
    prefix, own = survey_prefix(table.name), qs["survey"] == table.name
    own_sds = np.flatnonzero(sds["survey"] == table.name)
    own_qs = np.flatnonzero(own & (qs["last_year"] == qs["last_year"][own].max()))
    covered = values[prefix + "ages"].within(ages)
    q, sd, column = np.zeros((3, len(ages)), dtype=np.int64)
    if not table.ages:
        counted = np.isin(ages, covered)
        survey = SurveyState(counted, q + own_qs[0], sd + own_sds[0], column)
        return replace(survey, timing=values.get("survey_timing"))
    plus = values.get(prefix + "plus_group", str(sds["ages"][own_sds[-1]]).endswith("+"))
    q_of = dict(zip(qs["age"][own_qs].tolist(), own_qs, strict=True))
    groups = ((row, span) for row in own_sds for span in AgeGroups().read(sds["ages"][row]))
    sd_of = {age: row for row, span in groups for age in span.within(ages)}
    counted = np.zeros(len(ages), dtype=bool)
    for at, age in enumerate(ages):
        seen_as = min(age, covered[-1]) if plus else age
        if seen_as in q_of and seen_as in sd_of:
            counted[at], column[at] = True, seen_as - ages[0]
            q[at], sd[at] = q_of[seen_as], sd_of[seen_as]
    power = np.where(counted, qs["power"][q], 1.0) if "power" in qs else 1.0
    return SurveyState(counted, q, sd, column, covered, plus, values.get("survey_timing"), power)


def _correlated(survey: SurveyState, table: Table, ages: range, fit: Result) -> SurveyState:
    rows = fit.tables.get("correlations")
    if rows is None or not len(rows := rows[rows["source"] == table.title]):
        return survey
    matrix: Floats = np.eye(len(ages))
    places = (
        rows[name].to_numpy(int).clip(ages[0], ages[-1]) - ages[0] for name in ("age", "other_age")
    )
    matrix[tuple(places)] = rows["correlation"].to_numpy(float)
    return replace(survey, correlation=matrix)
