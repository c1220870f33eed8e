"""The settings of XSA, ADAPT and B-ADAPT, and their defaults."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.base import Values
from halibut_engine.models.common.at_age.settings import (
    AtAgeSettings,
    ages_of,
    last_catch_year,
    require_within,
    single_ages,
    stock_defaults,
    true_ages_of,
    years_of,
)
from halibut_engine.models.common.settings import FITTING, max_iterations
from halibut_engine.settings.conditions import Condition, when_given, when_on
from halibut_engine.settings.declaring import grouped
from halibut_engine.settings.kinds import AGE, SEED, Choice, Number, Range, Span, Switch

POPE, EXACT = "Pope", "exact"
F_SHRINKAGE, N_SHRINKAGE = "F shrinkage", "StockAtAge shrinkage"
WEIGHTINGS = {"equal": 0, "inverse variance": 1, "inverse variance squared": 2}  # powers
_Q, _SHRINKAGE, _WEIGHTS, _VPA = "Catchability", "Shrinkage", "Weights", "Model"
_COUNT, _SE = Number(0, 200, whole=True), Number(0.001, 100)
_SHRINKS_F = Condition(
    "if shrinkage_years or shrinkage_ages is above 0",
    lambda run: run["shrinkage_years"] or run["shrinkage_ages"],
)


@dataclass(frozen=True)
class XsaSettings(AtAgeSettings):
    q_plateau_age: int = grouped(_Q, "q plateau age", AGE, "Older ages take this age's q.")
    last_power_age: int | None = grouped(
        _Q, "Power model to age", AGE, "Up to this age, q depends on abundance.", blank="none"
    )
    shrinkage_years: int = grouped(
        _SHRINKAGE, "Years", _COUNT, "The last year's F is drawn to their mean. 0 turns it off."
    )
    shrinkage_ages: int = grouped(
        _SHRINKAGE,
        "Ages",
        _COUNT,
        "The oldest true age's F is drawn to their mean. 0 turns it off.",
    )
    shrinkage_se: float = grouped(
        _SHRINKAGE,
        "SE of the mean F",
        _SE,
        "The larger it is, the weaker the shrinkage.",
        _SHRINKS_F,
    )
    population_shrinkage: bool = grouped(
        _SHRINKAGE,
        "To the mean N",
        Switch(),
        "For the survivors of the power model's ages.",
        when_given("last_power_age"),
    )
    minimum_se: float = grouped(
        _WEIGHTS, "Minimum SE", _SE, "No survey's estimate counts as more precise than this."
    )
    taper_years: int | None = grouped(
        _WEIGHTS,
        "Taper over",
        Number(3, 1000, whole=True),
        "The weight of a year falls to zero over this time.",
        unit="years",
        blank="no taper",
    )
    taper_power: int = grouped(
        _WEIGHTS,
        "Taper power",
        Number(0, 3, whole=True),
        "3 is tricubic, 1 linear, 0 a window.",
        when_given("taper_years"),
    )
    max_iterations: int = max_iterations()
    tolerance: float = grouped(
        FITTING,
        "Tolerance",
        Number(1e-12, 0.01),
        "It has converged when the last year's F, summed over ages, changes by less.",
    )
    flxsa_errors: bool = grouped(
        FITTING,
        "Survivors' SE as in FLXSA",
        Switch(),
        "FLXSA counts F shrinkage once for each age of a cohort. No estimate depends on this.",
        _SHRINKS_F,
    )


@dataclass(frozen=True)
class AdaptSettings(AtAgeSettings):
    oldest_f_ages: Span = grouped(
        _VPA, "Oldest F from ages", Range("10-12"), "The oldest true age has their mean F."
    )
    catch_equation: str = grouped(
        _VPA, "Catch equation", Choice((POPE, EXACT)), "Pope's takes the catch at mid-year."
    )
    weighting: str = grouped(
        _VPA,
        "Weighting",
        Choice(tuple(WEIGHTINGS)),
        "Of each survey and age, by its variance in the fit with equal weights.",
    )
    bootstrap: int = grouped(
        FITTING,
        "Bootstrap refits",
        Number(0, 10_000, whole=True),
        "Intervals and forecasts then come from these, and not from the covariance.",
    )
    seed: int = grouped(
        FITTING,
        "Seed",
        SEED,
        "The same seed gives the same bootstrap.",
        when_on("bootstrap", "if bootstrap is above 0"),
    )
    max_iterations: int = max_iterations()


@dataclass(frozen=True)
class BAdaptSettings(AdaptSettings):
    multiplier_years: Span = grouped(
        _VPA,
        "Catch multiplier years",
        Range("1998-2007"),
        "The catch of each is scaled by an estimate. Some surveyed years must be left as reported.",
    )
    smoothing: float = grouped(
        _VPA, "Catch smoothing", Number(0, 1e4), "The weight (λ) of changes in the log total catch."
    )


def _stock_defaults(stock: Stock, given: Values) -> dict[str, Any]:
    """A VPA ends with the catch, and its oldest true age should be caught in every year."""
    given = {"last_year": last_catch_year(stock, (Role.CATCH,)), **given}
    usual = stock_defaults(stock, given)
    ages = true_ages_of(usual)
    catch = stock[Role.CATCH].block(years_of(usual), ages)
    always = np.flatnonzero(~(catch == 0).any(axis=0))
    if len(always) and 2 <= always[-1] < len(ages) - 1:
        return stock_defaults(stock, {"last_age": ages[always[-1]] + usual["plus_group"], **given})
    return usual


def complete_xsa(stock: Stock, given: Values) -> dict[str, Any]:
    usual = _stock_defaults(stock, given)
    ages = true_ages_of(usual)
    usual |= {
        "q_plateau_age": ages[-2],
        "shrinkage_years": min(5, usual["last_year"] - usual["first_year"]),
        "shrinkage_ages": min(3, len(ages) // 2),
        "shrinkage_se": 0.5,
        "population_shrinkage": True,
        "minimum_se": 0.3,
        "taper_power": 3,
        "max_iterations": 5000,
        "tolerance": 1e-9,
        "flxsa_errors": False,
    }
    usable = partial(single_ages, ages)
    values = XsaSettings.completed(stock, given, usual, usable)
    require_within(XsaSettings, values, "q_plateau_age", ages)
    if values["last_power_age"] is not None:
        if values["last_power_age"] >= values["q_plateau_age"]:
            raise InputError("The power model (last_power_age) must end below the q plateau age.")
        require_within(XsaSettings, values, "last_power_age", ages)
    return values


def complete_adapt(kind: type[AdaptSettings], stock: Stock, given: Values) -> dict[str, Any]:
    usual = _stock_defaults(stock, given)
    ages, years = true_ages_of(usual), years_of(usual)
    surveyed = [year for survey in stock.surveys for year in survey.years_with_data()]
    n_multiplied = min(10, max(1, (years[-1] - max(min(surveyed, default=0), years[0])) // 2))
    usual |= {
        "oldest_f_ages": Span(ages[-1 - min(3, len(ages) // 3)], ages[-2]),
        "catch_equation": POPE,
        "weighting": "equal",
        "bootstrap": 0,
        "seed": 1,
        "max_iterations": 200,
        "multiplier_years": Span(years[-n_multiplied], None),
        "smoothing": 0.5,
    }

    def usable(survey: Table) -> range:
        return single_ages(ages, survey) if survey.ages else ages_of(usual)

    values = kind.completed(stock, given, usual, usable)
    values["oldest_f_ages"] = require_within(kind, values, "oldest_f_ages", ages[:-1])
    if kind is BAdaptSettings:
        values["multiplier_years"] = require_within(kind, values, "multiplier_years", years[1:])
    return values


def peeled(values: Values, years: int) -> dict[str, Any]:
    """B-ADAPT's multipliers keep their first year, where the catches became suspect."""
    last, span = values["last_year"] - years, values["multiplier_years"]
    if span.first > last:
        raise InputError(f"There is no catch multiplier up to {last}.")
    return {**values, "last_year": last, "multiplier_years": Span(span.first, min(span.last, last))}
