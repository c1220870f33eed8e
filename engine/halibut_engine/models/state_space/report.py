"""The result tables of a fitted state-space model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.data.roles import Role
from halibut_engine.data.table import table_key
from halibut_engine.models.common.blocks import Lognormal
from halibut_engine.models.common.likelihood import with_intervals
from halibut_engine.models.common.settings import StockSettings
from halibut_engine.models.common.tables import (
    Z95,
    by_year_and_age,
    catch_proportions,
    residual_table,
    with_interval,
)
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.likelihood import StateSpace
from halibut_engine.models.state_space.states import States
from halibut_engine.numerics.estimation import Estimate
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.population.dynamics import mean_f


def summary(inputs: Inputs, settings: StockSettings, states: States) -> dict[str, Expression]:
    numbers, by_numbers = states.numbers, settings.fbar_weighting == "numbers"
    biomass = numbers * states.biology.stock_weights
    return {
        "recruitment": numbers[:, 0],
        "abundance": numbers.sum(axis=1),
        "biomass": biomass.sum(axis=1),
        "exploitable_biomass": biomass @ inputs.among(settings.exploitable_ages),
        "ssb": states.ssb,
        "fbar": mean_f(states.f, inputs.among(settings.fbar_ages) * (numbers if by_numbers else 1)),
    }


def summary_table(
    inputs: Inputs, settings: StockSettings, states: States, estimate: Estimate
) -> pd.DataFrame:
    yearly = with_intervals(estimate, summary(inputs, settings, states))
    totals = {"landings": inputs.landings, "predicted_landings": estimate(states.total_catch)}
    return pd.DataFrame({"year": np.array(inputs.years)} | yearly | totals)


def tables(
    inputs: Inputs, settings: StockSettings, model: StateSpace, estimate: Estimate
) -> dict[str, pd.DataFrame]:
    states = model.states
    yearly = summary_table(inputs, settings, states, estimate)
    f, catch = estimate(states.f), inputs.as_recorded(estimate(states.catch))
    se_log_n, se_log_f = estimate.errors(np.stack([states.log_n, states.log_f]))
    general = model.tables(estimate)

    def at_age(**columns: Floats) -> pd.DataFrame:
        return by_year_and_age(inputs.years, inputs.ages, columns)

    found = {
        "summary": yearly,
        "n": at_age(**with_interval("n", estimate(states.numbers), se_log_n)),
        "f": at_age(
            **with_interval("f", f, se_log_f), selectivity=f / f.max(axis=1, keepdims=True)
        ),
        "parameters": general["parameters"],
        "catchability": _catchability(model, estimate),
        "survey_sd": _survey_sds(model, estimate),
        "catch": at_age(
            observed=inputs.catch, predicted=catch, **catch_proportions(inputs.catch, catch)
        ),
        **general,
        "biology": at_age(**{name: estimate(one) for name, one in vars(states.biology).items()}),
    }
    if unseen := [one.left_out.residuals(estimate) for one in model.surveys if one.left_out]:
        found["left_out"] = residual_table(unseen)
    if model.logit_shares:
        found["area_shares"] = _area_shares(inputs, model, estimate)
    if states.fleets[1:]:
        found |= _fleets(inputs, settings, states, estimate)
    if correlations := _correlations(model, estimate):
        found["correlations"] = pd.concat(correlations, ignore_index=True)
    for report in model.reports:
        report(estimate, found)
    return found


def _fleets(
    inputs: Inputs, settings: StockSettings, states: States, estimate: Estimate
) -> dict[str, pd.DataFrame]:
    weights = inputs.among(settings.fbar_ages) * (
        states.numbers if settings.fbar_weighting == "numbers" else 1
    )
    yearly, by_age = [], []
    for at, fleet in enumerate(states.fleets):
        f, observed = states.fleet_f[at], inputs.observed[table_key(Role.FLEET_CATCH, fleet.name)]
        landed = np.nansum(observed * estimate(fleet.weights), axis=1)
        totals = {
            "landings": np.where(np.isnan(observed).all(axis=1), np.nan, landed),
            "predicted_landings": estimate(states.fleet_totals[at]),
        }
        keys = {"year": np.array(inputs.years), "fleet": fleet.name}
        yearly.append(
            pd.DataFrame(keys | with_intervals(estimate, {"f": mean_f(f, weights)}) | totals)
        )
        columns = with_intervals(estimate, {"f": f}) | {"catch_weights": estimate(fleet.weights)}
        columns |= {"observed": observed, "predicted": estimate(states.fleet_catch[at])}
        by_age.append(by_year_and_age(inputs.years, inputs.ages, columns))
        by_age[-1].insert(0, "fleet", fleet.name)
    return {
        "fleet_f": pd.concat(yearly, ignore_index=True),
        "fleet_at_age": pd.concat(by_age, ignore_index=True),
    }


def _correlations(model: StateSpace, estimate: Estimate) -> list[pd.DataFrame]:
    """Of each table's errors, between the ages that it has."""
    frames = []
    for block in model.observations:
        if isinstance(block, Lognormal) and block.correlation:
            ages = np.array(block.ages)
            seen = np.isin(ages, block.residuals(estimate)["age"])
            age, other = (one.ravel() for one in np.meshgrid(ages[seen], ages[seen], indexing="ij"))
            values = block.correlation.matrix(estimate)[np.ix_(seen, seen)].ravel()
            frames.append(
                pd.DataFrame(
                    {"source": block.title, "age": age, "other_age": other, "correlation": values}
                )
            )
    return frames


def _area_shares(inputs: Inputs, model: StateSpace, estimate: Estimate) -> pd.DataFrame:
    frames, steps = [], {"share": 0.0, "share_low": -Z95, "share_high": Z95}
    for area, logit in model.logit_shares.items():
        value, error = estimate(logit), estimate.errors(logit)
        columns = {name: expit(value + step * error) for name, step in steps.items()}
        frames.append(by_year_and_age(inputs.years[-len(logit) :], inputs.ages, columns))
        frames[-1].insert(0, "area", area)
    return pd.concat(frames, ignore_index=True)


def log_qs(model: StateSpace) -> Numeric:
    """For each row of the table `catchability`."""
    logs: list[Numeric] = [
        -np.inf if q.log_q is None else q.log_q for q in model.catchabilities for _ in q.columns
    ]
    return np.hstack([model.variables.links[:0], *logs])


def log_sds(model: StateSpace) -> Numeric:
    return np.hstack([model.variables.links[:0], *(sd.log_sd for sd in model.sds)])


def _catchability(model: StateSpace, estimate: Estimate) -> pd.DataFrame:
    rows = [
        (one.survey.table.name, *q.years, one.survey.ages[column] if one.survey.ages else None)
        for one in model.surveys
        for q in one.catchabilities
        for column in q.columns
    ]
    labels = _labels(rows, survey="str", first_year="int64", last_year="int64", age="Int64")
    return pd.DataFrame(labels | with_intervals(estimate, {"q": np.exp(log_qs(model))}))


def _survey_sds(model: StateSpace, estimate: Estimate) -> pd.DataFrame:
    rows = [(one.survey.table.name, sd.ages) for one in model.surveys for sd in one.sds]
    labels = _labels(rows, survey="str", ages="str")
    return pd.DataFrame(labels | with_intervals(estimate, {"sd": np.exp(log_sds(model))}))


def _labels(rows: Sequence[tuple[Any, ...]], **kinds: Any) -> dict[str, Any]:
    return {
        name: pd.array([row[at] for row in rows], dtype=kind)
        for at, (name, kind) in enumerate(kinds.items())
    }
