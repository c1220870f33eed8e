"""The result tables of a fitted state-space model."""

import numpy as np
import pandas as pd
from scipy.special import expit

from halibut_engine.arrays import Floats
from halibut_engine.models.ssm import residuals
from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.likelihood import Likelihood
from halibut_engine.models.ssm.settings import StockSettings
from halibut_engine.models.tables import (
    Z95,
    by_year_and_age,
    catch_proportions,
    parameter_row,
    with_interval,
)
from halibut_engine.numerics.estimation import Estimate
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.terms import ABSENT


def tables(
    inputs: Inputs,
    settings: StockSettings,
    model: Likelihood,
    laplace: Laplace,
    found: Estimate,
    quick: bool,
) -> dict[str, pd.DataFrame]:
    numbers, f, catch = model.population.at(found.x)
    covariances = laplace.block_covariances(found.verdict.covariance)
    states, sds = np.split(covariances, [len(inputs.years)])
    errors = np.zeros(len(found.x))
    errors[laplace.free] = np.sqrt(np.diag(found.verdict.covariance))
    at_bound = set(laplace.free[found.optimum.at_bound].tolist())

    own = 2 * len(inputs.ages)  # the shares of the areas follow N and F
    summary = summarise(inputs, settings, numbers, f, states[:, :own, :own])
    summary["landings"] = inputs.landings
    summary["predicted_landings"] = (catch * inputs.biology.catch_weights).sum(axis=1)
    se_log_n, se_log_f, se_logit = np.split(
        np.sqrt(np.einsum("yii->yi", states)), [own // 2, own], axis=1
    )
    rows = laplace.rows()
    parts = pd.DataFrame(
        [
            (name, len(row.nll), row.nll.sum())
            for (name, _), row in zip(model.named_terms, rows, strict=True)
        ],
        columns=["part", "rows", "nll"],
    )
    parts.loc[len(parts)] = ["Laplace correction", 0, found.optimum.nll - parts["nll"].sum()]

    def at_age(**columns: Floats) -> pd.DataFrame:
        return by_year_and_age(inputs.years, inputs.ages, columns)

    found_tables = {
        "summary": summary,
        "n": at_age(**with_interval("n", numbers, se_log_n)),
        "f": at_age(
            **with_interval("f", f, se_log_f), selectivity=f / f.max(axis=1, keepdims=True)
        ),
        "parameters": pd.DataFrame(
            parameter_row(parameter, found.x[i], errors[i], i in at_bound)
            for i, parameter in sorted(
                model.variables.parameters.items(),
                key=lambda item: ":" in item[1].name,
            )
        ),
        "catchability": _catchability(model, found.x, errors),
        "survey_sd": _survey_sds(model, found.x, sds),
        "catch": at_age(
            observed=inputs.catch,
            predicted=inputs.as_recorded(catch),
            **catch_proportions(inputs.catch, inputs.as_recorded(catch)),
        ),
        "residuals": residuals.table(inputs, model, numbers, rows, None if quick else laplace),
        "likelihood": parts.groupby("part", sort=False, as_index=False).sum(),
        "biology": at_age(**vars(inputs.biology)),
    }
    if any(part.left_out for part in model.surveys):
        found_tables["left_out"] = residuals.left_out(inputs, model, found.x)
    if model.population.areas:
        found_tables["area_shares"] = _area_shares(inputs, model, found.x, se_logit)
    return found_tables


def _area_shares(inputs: Inputs, model: Likelihood, x: Floats, errors: Floats) -> pd.DataFrame:
    index = model.population.logit_share
    frames = []
    for side, area in zip((1, -1), model.population.areas, strict=False):
        steps = {"share": 0.0, "share_low": -Z95, "share_high": Z95}
        columns = {name: expit(side * x[index] + step * errors) for name, step in steps.items()}
        frame = by_year_and_age(inputs.years, inputs.ages, columns)
        frame.insert(0, "area", area)
        frames.append(frame[index.ravel() != ABSENT])
    return pd.concat(frames, ignore_index=True)


def projection_covariance(model: Likelihood, laplace: Laplace, found: Estimate) -> Floats:
    """See `Result.covariance`."""
    named = {parameter.name: index for index, parameter in model.variables.parameters.items()}
    sds = [(sd.log_sd, sd.effect) for sd in model.sds]
    chosen = [
        *model.population.log_n[-1],
        *(
            named.get(name, ABSENT)
            for name in ("median_recruitment", "sd_recruitment", "sd_process")
        ),
        *(q.parameter for part in model.surveys for q in part.catchabilities for _ in q.columns),
        *(log_sd for log_sd, _ in sds),
    ]
    adding = np.eye(len(chosen))  # each survey SD is the sum of two variables
    adding = np.hstack([adding, adding[:, len(chosen) - len(sds) :]])
    both = np.array([*chosen, *(effect for _, effect in sds)])
    return adding @ laplace.covariance_of(both, found.verdict.covariance) @ adding.T


def terminal_covariance(model: Likelihood, laplace: Laplace, found: Estimate) -> Floats:
    """See `Result.terminal_covariance`."""
    states = np.hstack([model.population.log_n[-1], model.population.log_f[-1]])
    return laplace.covariance_of(states, found.verdict.covariance)


def summarise(
    inputs: Inputs, settings: StockSettings, numbers: Floats, f: Floats, covariances: Floats
) -> pd.DataFrame:
    """Standard errors by the delta method, from each year's covariance of log N and log F."""
    biology = inputs.biology

    def total(name: str, parts: Floats, by_log_f: Floats | float = 0.0) -> dict[str, Floats]:
        value = parts.sum(axis=1)
        return quantity(name, value, parts, parts * by_log_f)

    def quantity(name: str, value: Floats, by_log_n: Floats, by_log_f: Floats) -> dict[str, Floats]:
        slopes = np.hstack([by_log_n, by_log_f]) / np.where(value == 0, np.nan, value)[:, None]
        variance = np.einsum("yi,yij,yj->y", slopes, covariances, slopes)
        return with_interval(name, value, np.sqrt(variance))

    biomass = numbers * biology.stock_weights
    f_first = biology.f_before_spawning * f
    survival = np.exp(-f_first - biology.m_before_spawning * biology.natural_mortality)
    by_numbers = settings.fbar_weighting == "numbers"
    weights = inputs.among(settings.fbar_ages) * (numbers if by_numbers else np.ones_like(f))
    weights /= weights.sum(axis=1, keepdims=True)
    fbar = (weights * f).sum(axis=1)
    return pd.DataFrame(
        {"year": np.array(inputs.years)}
        | total("recruitment", numbers * (np.arange(len(inputs.ages)) == 0))
        | total("abundance", numbers)
        | total("biomass", biomass)
        | total("exploitable_biomass", biomass * inputs.among(settings.exploitable_ages))
        | total("ssb", biomass * biology.maturity * survival, -f_first)
        | quantity("fbar", fbar, weights * (f - fbar[:, None]) * by_numbers, weights * f)
    )


def _catchability(model: Likelihood, x: Floats, errors: Floats) -> pd.DataFrame:
    entries = [
        (part.survey, q, column)
        for part in model.surveys
        for q in part.catchabilities
        for column in q.columns
    ]
    index = np.array([q.parameter for _, q, _ in entries], dtype=np.int64)
    labels = pd.DataFrame(
        [
            (survey.table.name, *q.years, survey.ages[column] if survey.ages else None)
            for survey, q, column in entries
        ],
        columns=["survey", "first_year", "last_year", "age"],
    ).astype({"survey": "str", "first_year": "int64", "last_year": "int64", "age": "Int64"})
    zero = index == ABSENT
    return labels.assign(
        **with_interval(
            "q", np.where(zero, 0.0, np.exp(x[index])), np.where(zero, np.nan, errors[index])
        )
    )


def _survey_sds(model: Likelihood, x: Floats, covariances: Floats) -> pd.DataFrame:
    entries = [(part, sd) for part in model.surveys for sd in part.sds]
    labels = pd.DataFrame(
        [(part.survey.table.name, sd.ages) for part, sd in entries],
        columns=["survey", "ages"],
        dtype="str",
    )
    logs = [x[sd.log_sd] + (0.0 if sd.effect == ABSENT else x[sd.effect]) for sd in model.sds]
    return labels.assign(**with_interval("sd", np.exp(logs), np.sqrt(covariances.sum(axis=(1, 2)))))
