"""What follows from each draw of the Bayes model: its deviance, and next year's catch."""

from dataclasses import replace

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats
from halibut_engine.models.common.at_age.report import StockAtAge
from halibut_engine.models.separable.bayes import Bayes
from halibut_engine.population.dynamics import catch_at_age, next_year
from halibut_engine.result import Result

_POINTS = {"p5": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}


def with_derived(result: Result, model: Bayes, positions: Floats) -> Result:
    """For the draws that the result keeps. `positions` are (chains, draws, unknowns)."""
    draws = result.tables["draws"]
    kept = positions[draws["chain"] - 1, draws["draw"] - 1]
    population = model.population(kept)
    catch = status_quo_catch(model, population)
    derived = {"status_quo_catch": catch, "deviance": deviance(model, kept, population)}
    tables = {**result.tables, "draws": pd.concat([draws, pd.DataFrame(derived)], axis=1)}
    if result.converged:
        row = {"year": model.inputs.years[-1] + 1, "mean": catch.mean()}
        row |= {name: np.quantile(catch, share) for name, share in _POINTS.items()}
        tables["status_quo_catch"] = pd.DataFrame([row])
    return replace(result, tables=tables)


def status_quo_catch(model: Bayes, population: StockAtAge) -> Floats:
    """The survivors and a mean recruitment, fished with the last year's F, M and weights."""
    (numbers, f), biology = population, model.inputs.biology
    z = f[:, -1] + biology.natural_mortality[-1]
    ahead = next_year(numbers[:, -1], z, numbers[..., 0].mean(axis=1), model.data.accumulates)
    return catch_at_age(ahead, f[:, -1], z) @ biology.catch_weights[-1]


def deviance(model: Bayes, positions: Floats, population: StockAtAge) -> Floats:
    """-2 log likelihood of the log indices, the log of the total catch, and the proportions."""
    indices, biology, ends = model.indices, model.inputs.biology, model.data.ends
    values = model.natural(positions)
    log_q = np.log(values[:, ends[2] + indices.of_row])
    errors = indices.log_observed - log_q - indices.log_fish(*population)
    precision = values[:, ends[4] + model.survey_of_series[indices.of_row]]
    total = _of_normal(errors[:, indices.fitted], 1 / precision[:, indices.fitted])

    catch = catch_at_age(*population, population.f + biology.natural_mortality)
    landings = (catch * biology.catch_weights).sum(axis=-1)[:, model.landed]
    errors = np.log(landings / model.inputs.landings[model.landed])
    total += _of_normal(errors, np.array(model.settings.sd_landings**2))

    if len(model.estimated):
        seen = ~np.isnan(model.proportions)
        aged = np.where(seen[:, model.column], catch, np.nan)
        shares = model.shares(aged)[:, seen]
        variance = proportion_variance(shares, values[:, -1:])
        total += _of_normal(shares - model.proportions[seen], variance)
    return total


def proportion_variance(proportion: Floats, precision: Floats | float) -> Floats:
    return (proportion * (1 - proportion) + 0.01) / precision


def _of_normal(errors: Floats, variance: Floats) -> Floats:
    return (errors**2 / variance + np.log(2 * np.pi * variance)).sum(axis=1)
