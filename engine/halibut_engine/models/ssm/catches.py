"""Likelihood terms for the total catch and its age composition."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from halibut_engine.arrays import Floats, Ints
from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.parameters import add_hyperparameter
from halibut_engine.models.ssm.population import Population
from halibut_engine.models.ssm.settings import SsmSettings
from halibut_engine.numerics.terms import Term
from halibut_engine.numerics.variables import Variables


@dataclass(frozen=True)
class LandingsPart:
    term: Term
    year: Ints  # of each row, as positions


@dataclass(frozen=True)
class CatchPart:
    """Lognormal catch at age, in place of the two other parts."""

    term: Term
    year: Ints
    age: Ints


@dataclass(frozen=True)
class CompositionPart:
    term: Term
    year: Ints
    age: Ints
    sign: Floats  # -1 where the row is turned round to make a lower bound an upper one
    observed: Floats  # this age's share of the fish that are at least as old


def landings(
    variables: Variables, settings: SsmSettings, inputs: Inputs, population: Population
) -> LandingsPart:
    """Lognormal landings (eq. 5). A zero is some value below half the smallest landings."""
    year = np.flatnonzero(~np.isnan(inputs.landings))
    observed = inputs.landings[year]
    term = Term(
        np.log(np.where(observed > 0, observed, observed[observed > 0].min() / 2)),
        [population.caught(year, inputs.biology.catch_weights[year]).times(-1)],
        add_hyperparameter(variables, settings, "sd_landings", settings.sd_landings),
        censored=observed == 0,
    )
    return LandingsPart(term, year)


def composition(
    variables: Variables, settings: SsmSettings, inputs: Inputs, population: Population
) -> CompositionPart | None:
    """Continuation-ratio logits of the ages that were observed (eq. 6).

    A zero gives an upper bound. Where only the older ages are all zero, it is a lower bound, and
    where both are zero the logit says nothing.
    """
    seen = ~np.isnan(inputs.catch)
    catch = np.where(seen, inputs.catch, 0.0)
    filled = np.where(seen & (catch == 0), settings.zero_catch, catch)
    is_older = np.triu(np.ones((len(inputs.ages),) * 2), 1)
    older_catch, older_filled = catch @ is_older.T, filled @ is_older.T
    year, age = np.nonzero(seen & (older_filled > 0) & (catch + older_catch > 0))
    if not len(year):
        return None
    own, older = catch[year, age], older_catch[year, age]
    sign = np.where(older == 0, -1.0, 1.0)
    in_early_plus = np.zeros(seen.shape, dtype=bool)
    for row, last in inputs.early_plus.items():
        row, last = inputs.years.index(row), inputs.ages.index(last)
        in_early_plus[row, last:] = seen[row, last]
    term = Term(
        sign * np.log(filled[year, age] / older_filled[year, age]),
        [
            population.caught(year, np.eye(len(inputs.ages))[age]).times(-sign),
            population.caught(year, is_older[age] * (seen | in_early_plus)[year]).times(sign),
        ],
        add_hyperparameter(variables, settings, "sd_composition", 0.3),
        censored=(own == 0) | (older == 0),
    )
    return CompositionPart(term, year, age, sign, own / (own + older))


def with_logit_errors(caught: Floats, errors: Floats) -> Floats:
    """The same totals, with these errors in the continuation-ratio logits."""
    older = np.zeros_like(caught)
    older[:, :-1] = np.cumsum(caught[:, :0:-1], axis=1)[:, ::-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.nan_to_num(expit(np.log(caught / older) + errors))
    left = np.ones_like(caught)
    left[:, 1:] = np.cumprod(1 - share[:, :-1], axis=1)
    return caught.sum(axis=1, keepdims=True) * left * share
