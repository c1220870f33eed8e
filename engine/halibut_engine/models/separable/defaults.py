"""The separable models' default settings, and the rules that settings must keep."""

from functools import partial
from typing import Any

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import spans
from halibut_engine.data.biology import summed_to_plus_group
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.base import Values
from halibut_engine.models.common.at_age.settings import (
    TOKEN,
    ages_of,
    last_catch_year,
    require_within,
    shared_ages,
    single_ages,
    stock_defaults,
    true_ages_of,
    years_of,
)
from halibut_engine.models.separable.settings import BayesSettings, SeparableSettings
from halibut_engine.settings.declaring import survey_prefix
from halibut_engine.settings.kinds import Range, Several, Span


def _catch(stock: Stock, values: Values) -> Floats:
    table = stock[Role.CATCH].in_standard_units()
    found = summed_to_plus_group(table, years_of(values), ages_of(values), values["plus_group"])
    return np.nan_to_num(found)


def _usable_ages(values: Values, survey: Table) -> range:
    ages = ages_of(values)
    return (
        single_ages(ages, survey)
        if survey.ages and not values["plus_group"]
        else shared_ages(survey, ages)
    )


def complete_squares(stock: Stock, given: Values) -> dict[str, Any]:
    usual = stock_defaults(stock, given)
    ages, years, catch = true_ages_of(usual), years_of(usual), _catch(stock, usual)
    has_ages = (catch > TOKEN * catch.max()).any(axis=1)
    landings = stock.get(Role.LANDINGS)
    landed = landings.block(years)[:, 0] > 0 if landings else has_ages
    peak = int(catch.sum(axis=0).argmax())
    usual |= {
        "fished_ages": Span(ages_of(usual)[np.flatnonzero(catch.any(axis=0))[0]], None),
        "reference_age": ages[min(peak + 2, len(ages) - 2)],
        "oldest_selection": 1.0,
        "landings_years": Several(Range()).read(
            spans(np.array(years)[landed & ~has_ages].tolist())
        ),
        "landings_weight": 100.0,
        "plus_in_landings": True,
        "max_iterations": 500,
        "weight": 1.0,
        "age_weights": (),
    }
    values = SeparableSettings.completed(stock, given, usual, partial(_usable_ages, usual))
    fished = require_within(SeparableSettings, values, "fished_ages", ages_of(values))
    if fished.last != values["last_age"] or fished.first > ages[-2]:
        raise InputError(
            f"Fished ages (fished_ages) must start by {ages[-2]} and run to the oldest, as in 5+."
        )
    values["fished_ages"] = fished
    require_within(SeparableSettings, values, "reference_age", range(fished.first, ages[-1]))
    for survey in stock.surveys:
        prefix = survey_prefix(survey.name)
        if values[prefix + "use"]:
            count = len(values[prefix + "ages"].within(ages_of(values))) if survey.ages else 1
            if len(values[prefix + "age_weights"]) > count:
                raise InputError(f"{survey.title} has more weights than the {count} that it fits.")
    return values


def caveats(stock: Stock, values: Values) -> list[str]:
    most, ages = _catch(stock, values).max(axis=0), np.array(ages_of(values))
    token = (most > 0) & (most < TOKEN * most.max()) & (ages >= values["fished_ages"].first)
    token &= np.arange(len(ages)) < most.argmax()
    if not token.any():
        return []
    return [
        f"The catches at ages {spans(ages[token].tolist())} are placeholders or nearly nil "
        f"(at most {1000 * most[token].max():.3g} fish), yet are fitted as data and sway the "
        "result. To do without them, raise the separable model's fished ages."
    ]


def complete_bayes(stock: Stock, given: Values) -> dict[str, Any]:
    last_year = last_catch_year(stock, (Role.CATCH, Role.LANDINGS))
    usual = stock_defaults(stock, {"last_year": last_year, **given})
    ages, catch = ages_of(usual), _catch(stock, usual).sum(axis=0)
    oldest_estimated = true_ages_of(usual)[-2]
    first = min(ages[int(np.argmax(catch > 0.001 * catch.sum()))], oldest_estimated)
    recruits = 3 * catch.sum() / (_catch(stock, usual).sum(axis=1) > TOKEN * catch.max()).sum()
    last = np.flatnonzero(catch[:-1]).max(initial=1)
    fall = np.log(catch.sum() / max(catch[last], TOKEN * catch.sum())) / last
    usual |= {
        "selection_ages": Span(first, oldest_estimated),
        "young_selection": 0.001,
        "proportion_ages": Span(given.get("selection_ages", Span(first, None)).first, None),
        "sd_landings": 0.0316,
        "plus_accumulates": True,
        "first_f_prior": (0.3, 1.0),
        "numbers_prior": (_rounded(recruits), 2.0),
        "first_year_z": round(float(fall), 1),
        "drift_prior": (-0.29, 0.22),
        "process_prior": (0.1, 50.0),
        "survey_prior": (0.1, 50.0),
        "proportion_prior": (0.01, 50.0),
        "selection_prior": (0.01, 3.0),
        "chains": 4,
        "iterations": 2000,
        "seed": 1,
    }
    values = BayesSettings.completed(stock, given, usual, partial(_usable_ages, usual))
    for survey in stock.surveys:
        key = survey_prefix(survey.name) + "q_prior"
        if key in values and values[key] is None:
            values[key] = _rounded(np.nanmean(survey.values) / recruits * 5), 4.0
    values["selection_ages"] = require_within(BayesSettings, values, "selection_ages", ages[:-1])
    span = values["proportion_ages"] = require_within(
        BayesSettings, values, "proportion_ages", ages
    )
    if span.first == span.last:
        raise InputError("Catch proportions (proportion_ages) need two ages or more.")
    if values["selection"] is not None and len(values["selection"]) != len(ages):
        raise InputError(
            f"Selection (selection) needs a value for each of the ages {ages[0]}-{ages[-1]}: "
            f"{len(ages)}, not {len(values['selection'])}."
        )
    return values


def _rounded(value: float) -> float:
    return float(f"{max(value, 1e-15):.1g}")
