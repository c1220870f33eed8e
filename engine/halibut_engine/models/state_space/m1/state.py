"""The `StockState` of an M1 or S1 fit, with the errors that new data would have."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from halibut_engine.basics.arrays import Floats
from halibut_engine.data.precision import log_variances, precision_of
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import survey_key
from halibut_engine.models.base import Context, Values
from halibut_engine.models.common.at_age.state import at_age, stock_state
from halibut_engine.models.common.at_age.surveys import typical_precision
from halibut_engine.models.state_space.m1.composition import with_logit_errors
from halibut_engine.models.state_space.settings import RELATIVE, UNWEIGHTED
from halibut_engine.population.dynamics import a_year_older, survivors
from halibut_engine.population.recruitment import Recruitment, Shape
from halibut_engine.population.state import Field, ProcessErrors, StockState
from halibut_engine.result import Remarks, Result
from halibut_engine.settings.declaring import survey_prefix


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
    z = state.f + state.biology.natural_mortality
    expected = a_year_older(survivors(state.numbers, z)[-2:-1], state.accumulates)[0]
    survival = _field(np.log(state.numbers[-1, 1:] / expected), estimates, "process")
    state = replace(
        state,
        process_sd=np.where(np.arange(len(state.ages)) > 0, survival.sd, 0.0),
        process=ProcessErrors(survival=survival if values["correlated_process"] else None),
        recruitment=Recruitment(Shape.MEAN, estimates["median_recruitment"]),
        sd_recruitment=estimates["sd_recruitment"],
        aged=np.any(~np.isnan(at_age(fit, "catch", "observed")), axis=1),
        catch_errors=TotalAndComposition(
            values["sd_landings"], estimates.get("sd_composition", 0.0)
        ),
    )
    return _with_weighting(_with_areas(state, values, fit, estimates), context.stock, values)


def _field(last: Floats, estimates: Values, name: str) -> Field:
    phis = np.array([estimates.get(f"phi_{name}_{over}", 0.0) for over in ("year", "age")])
    return Field(last, estimates[f"sd_{name}"] / np.sqrt(1 - phis**2).prod(), *phis.tolist())


def _with_areas(state: StockState, values: Values, fit: Result, estimates: Values) -> StockState:
    if (rows := fit.tables.get("area_shares")) is None:
        return state
    first, surveys = rows["area"].iloc[0], dict(state.surveys)
    share = rows.loc[rows["area"] == first, "share"].to_numpy(float)[-len(state.ages) :]
    for name, survey in surveys.items():
        if area := values[survey_prefix(name) + "area"]:
            surveys[name] = replace(survey, area=1 if area == first else -1)
    return replace(state, surveys=surveys, area_shares=_field(logit(share), estimates, "area"))


def _with_weighting(state: StockState, stock: Stock, values: Values) -> StockState:
    """Relative weights are centred, so the fit's SD is already a typical one."""
    sds, weighted = state.sd_index.copy(), []
    for name, survey in state.surveys.items():
        weighting = values.get(survey_prefix(name) + "weighting")
        precision = precision_of(stock, survey_key(name))
        if precision is None or weighting in (None, UNWEIGHTED):
            continue
        weighted.append(name)
        if weighting != RELATIVE:
            variances = log_variances(precision, state.years, survey.ages, Remarks())
            rows = survey.sd[np.array(survey.ages or state.ages[:1]) - state.ages[0]]
            for row in np.intersect1d(rows, survey.sd[survey.counted]):
                if len(given := variances[(rows == row) & (variances > 0)]):
                    sds[row] = np.exp(np.log(given).mean() / 2)
    return replace(state, sd_index=sds, assumptions=typical_precision(weighted))
