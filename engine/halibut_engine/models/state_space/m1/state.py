"""The `StockState` of an M1 or S1 fit, with the errors that new data would have."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.models.base import Context, Values
from halibut_engine.models.common.at_age.state import at_age, stock_state
from halibut_engine.models.state_space.m1.composition import with_logit_errors
from halibut_engine.population.state import StockState, SurveyState
from halibut_engine.result import Result
from halibut_engine.settings.declaring import survey_prefix
from halibut_engine.settings.kinds import Range


@dataclass(frozen=True)
class TotalAndComposition:
    """The errors of eqs. 5 and 6."""

    sd_landings: float
    sd_composition: float

    def sampled(
        self, caught: Floats, weights: Floats, stream: Callable[[str], np.random.Generator]
    ) -> tuple[Floats, Floats]:
        in_total = stream("landings").normal(0, self.sd_landings, len(caught))
        in_logits = stream("catch").normal(0, self.sd_composition, caught.shape)
        total = (caught * weights).sum(axis=1)
        return with_logit_errors(caught, in_logits), total * np.exp(in_total)


def m1_state(context: Context, values: Values, fit: Result) -> StockState:
    state, table = stock_state(context, values, fit), fit.tables["parameters"]
    estimates = dict(zip(table["parameter"], table["estimate"], strict=True))
    phis = np.array([estimates.get(f"phi_process_{over}", 0.0) for over in ("year", "age")])
    sd_process = estimates["sd_process"] / np.sqrt(1 - phis**2).prod()
    qs, sds = (
        {name: column.to_numpy() for name, column in fit.tables[key].items()}
        for key in ("catchability", "survey_sd")
    )
    return replace(
        state,
        process_sd=sd_process * (np.arange(len(state.ages)) > 0),
        recruits=estimates["median_recruitment"],
        sd_recruitment=estimates["sd_recruitment"],
        surveys={
            survey.name: _survey(survey.name, bool(survey.ages), state.ages, values, qs, sds)
            for survey in context.stock.surveys
            if survey.name in qs["survey"]
        },
        q=qs["q"],
        sd_index=sds["sd"],
        aged=np.any(~np.isnan(at_age(fit, "catch", "observed")), axis=1),
        catch_errors=TotalAndComposition(
            values["sd_landings"], estimates.get("sd_composition", 0.0)
        ),
    )


def _survey(
    name: str, has_ages: bool, ages: range, values: Values, qs: Values, sds: Values
) -> SurveyState:
    """`qs` and `sds` are the columns of the fit's tables. The q is the one now in force."""
    own, own_sds = qs["survey"] == name, np.flatnonzero(sds["survey"] == name)
    own_qs = np.flatnonzero(own & (qs["last_year"] == qs["last_year"][own].max()))
    covered = values[survey_prefix(name) + "ages"].within(ages)
    q, sd, column = np.zeros((3, len(ages)), dtype=np.int64)
    if not has_ages:
        return SurveyState(np.isin(ages, covered), q + own_qs[0], sd + own_sds[0], column)
    plus, counted = values[survey_prefix(name) + "plus_group"], np.zeros(len(ages), dtype=bool)
    q_of = dict(zip(qs["age"][own_qs].tolist(), own_qs, strict=True))
    sd_of = {age: row for row in own_sds for age in Range().read(sds["ages"][row]).within(ages)}
    for at, age in enumerate(ages):
        seen_as = min(age, covered[-1]) if plus else age
        if seen_as in q_of and seen_as in sd_of:
            counted[at], column[at] = True, seen_as - ages[0]
            q[at], sd[at] = q_of[seen_as], sd_of[seen_as]
    return SurveyState(counted, q, sd, column, covered, plus)
