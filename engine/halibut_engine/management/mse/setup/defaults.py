"""Default settings of an evaluation, taken from its assessment and the data."""

from itertools import product
from typing import Any

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table, table_key
from halibut_engine.management.mse.setup import (
    operating_model_defaults,
    procedure_defaults,
    search_defaults,
)
from halibut_engine.management.mse.setup import settings as keys
from halibut_engine.management.mse.setup.operating_model_defaults import age_count
from halibut_engine.management.performance import objective_settings
from halibut_engine.models.base import SOURCE, Context, Detail, Source, Values
from halibut_engine.settings.declaring import survey_prefix
from halibut_engine.settings.kinds import Span

_PLAIN: dict[str, Any] = {
    "iterations": 1000, "seed": 1, "uncertainty": False, "noise": True, "recent_years": 10,
    "most_f": 3.0, "data_lag": 2, "proxy": "SPR", "spr": 40.0, "biomass": "exploitable",
    "near_target": 0.8, "limit": 0.3, "decline": 0.75, "risk_target": 0.5, "risk_moderate": 0.25,
    "risk_f": 0.3, "risk_very_low": 0.1, "envelope": 90.0, "despite_failures": False,
}  # fmt: skip
_LONGEST = 300  # years


def complete(context: Context, given: Values) -> dict[str, Any]:
    stock, source = context.stock, context.source(given)
    # The paper's one draw of process error stands for the uncertainty of its own model only.
    usual = _PLAIN | {"uncertainty": Detail.MEDIAN_RECRUITS not in source.model.gives}
    maturity = stock.get(Role.MATURITY)
    if Detail.AT_AGE in source.model.gives and not (maturity and maturity.years_with_data()):
        usual["proxy"] = "F0.1"
    values = {SOURCE: context.candidates[0], **keys.FIRST_NAMES, **usual, **given}
    for key in keys.FIRST_NAMES:
        values[key] = values[key] or keys.FIRST_NAMES[key]
    used = _complete_surveys(values, context)
    _complete_years(values, stock, source, used)
    procedure_defaults.complete(context, values, used)
    for name in values["operating_models"]:
        operating_model_defaults.complete(context, values, name, used)
    objective_settings.complete(values, source.values["last_year"])
    search_defaults.complete(values)
    unused = {one.key for one in keys.OF_THE_STOCK} - keys.definitions_used(values)
    values |= dict.fromkeys(unused)
    return {one.key: values.get(one.key) for one in keys.describe(context, given)}


def observed_table(stock: Stock, name: str) -> Table:
    return stock.get(table_key(Role.RULE_INDEX, name)) or stock[table_key(Role.SURVEY, name)]


def _complete_surveys(values: dict[str, Any], context: Context) -> list[str]:
    """By default, those that are still running, and that the assessment can simulate."""
    stock, used, last_year = context.stock, [], context.source(values).values["last_year"]
    runs = [values.get(f"om.{name}.{SOURCE}") for name in values["operating_models"]]
    sources = {run: context.source({SOURCE: run}) for run in (values[SOURCE], *filter(None, runs))}
    lacking = {run: _unsimulated(stock, source) for run, source in sources.items()}
    for survey in stock.surveys:
        prefix = survey_prefix(survey.name)
        reasons = [(run, own[survey.name]) for run, own in lacking.items() if survey.name in own]
        is_running = max(survey.years_with_data(), default=0) > last_year - 3
        if not values.setdefault(
            prefix + "use", is_running and survey.name not in lacking[values[SOURCE]]
        ):
            continue
        for run, reason in reasons:
            raise InputError(
                f"{survey.title} {reason} in the assessment {run}, so the rules cannot read it. "
                f"Switch off its Use ({prefix}use)."
            )
        used.append(survey.name)
        values.setdefault(prefix + "sd", 0.3)
        for key, source in product(
            (prefix + "conversion", prefix + "conversion_sd"), sources.values()
        ):
            if values.get(key) and Detail.AT_AGE not in source.model.gives:
                raise InputError(f"{key} needs an assessment at age. Give a biomass conversion.")
            if values.get(key) and len(values[key]) != (n_ages := age_count(source.values)):
                raise InputError(f"{key} needs {n_ages} values, one for each of the model's ages.")
    return used


def _unsimulated(stock: Stock, source: Source) -> dict[str, str]:
    fitted = {table.key for table in source.model.tables_used(stock, source.values)}
    found = {one.name: "is not used" for one in stock.surveys if one.key not in fitted}
    return found | dict(source.model.unsimulated(stock, source.values))


def _latest_catch(stock: Stock, source: Source) -> tuple[int, float]:
    """The last year with a known total catch, up to the fit's last, and that catch."""
    years = range(source.values["first_year"], source.values["last_year"] + 1)
    fitted = Stock(tuple(source.model.tables_used(stock, source.values)))
    # A table of landings may lack discards that the model has in its catch at age.
    landings = (stock if Detail.MEDIAN_RECRUITS in source.model.gives else fitted).get(
        Role.LANDINGS
    )
    if Detail.AT_AGE not in source.model.gives:
        fleets = [one.in_standard_units().block(years)[:, 0] for one in fitted.of_role(Role.FLEET)]
        totals = np.nansum(fleets, axis=0)
    elif landings is not None and landings.years_with_data():
        totals = landings.in_standard_units().block(years)[:, 0]
    else:
        catch = stock[Role.CATCH].in_standard_units()
        weights = (stock.get(Role.CATCH_WEIGHTS) or stock[Role.STOCK_WEIGHTS]).in_standard_units()
        products = catch.block(years) * weights.block(years, catch.ages)
        totals = np.where(np.isnan(products).all(axis=1), np.nan, np.nansum(products, axis=1))
    known = np.flatnonzero(~np.isnan(totals))
    if not len(known):
        raise InputError("The recent catch is not known. Give the known catches (known_catches).")
    return years[known[-1]], float(f"{totals[known[-1]]:.6g}")


def _complete_years(values: dict[str, Any], stock: Stock, source: Source, used: list[str]) -> None:
    start = source.values["last_year"]
    if not values.get("known_catches"):
        year, catch = _latest_catch(stock, source)
        values["known_catches"] = (catch,)
        if year < start:
            values.setdefault("assumed_years", Span(start, start))
    known = values["known_catches"]
    first_tac = start + len(known)
    last = values.setdefault("last_year", first_tac + 19)
    base = values.setdefault("base_year", first_tac)
    if not first_tac <= last <= start + _LONGEST:
        raise InputError(
            f"The last year (last_year) must be from {first_tac} to {start + _LONGEST}."
        )
    newest = (
        max((observed_table(stock, name).years_with_data() or [0])[-1] for name in used)
        if used
        else start
    )
    values.setdefault("simulate_from", max(start + 1, min(newest + 1, first_tac)))
    values.setdefault("effects_from", first_tac)
    values.setdefault("reference_years", Span(start - 4, start))
    values.setdefault("interim_year", min(base + 5, last))
    values.setdefault("short_term", min(5, last - base + 1))
    values.setdefault("medium_term", min(10, last - base + 1))
    allowed = {
        "base_year": (start + 1, last),
        "interim_year": (base, last),
        "simulate_from": (start, last + 1),
        "effects_from": (start, last),
        "short_term": (1, last - base + 1),
        "medium_term": (1, last - base + 1),
    }
    for key, (low, high) in allowed.items():
        if not low <= values[key] <= high:
            raise InputError(f"The setting {key} must be from {low} to {high}, not {values[key]}.")
    year = values.setdefault(
        "advice_year", procedure_defaults.advice_year(stock, source, values, newest)
    )
    caught = known[max(0, min(year - 1 - start, len(known) - 1))]
    values.setdefault("current_tac", dict(values.get("past_tacs") or ()).get(year - 1, caught))
