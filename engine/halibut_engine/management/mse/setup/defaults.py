"""Default settings of an evaluation, taken from its assessment and the data."""

from typing import Any

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table, table_key
from halibut_engine.management.mse.setup import procedure_defaults, search_defaults
from halibut_engine.management.mse.setup import settings as keys
from halibut_engine.management.performance import objective_settings
from halibut_engine.models.base import SOURCE, Context, Values
from halibut_engine.settings.declaring import survey_prefix
from halibut_engine.settings.kinds import Span

_PLAIN: dict[str, Any] = {
    "iterations": 1000, "seed": 1, "uncertainty": False, "noise": True, "recent_years": 10,
    "most_f": 3.0, "data_lag": 2, "proxy": "SPR", "spr": 40.0, "biomass": "exploitable",
    "near_target": 0.8, "limit": 0.3, "decline": 0.75, "risk_target": 0.5, "risk_moderate": 0.25,
    "risk_f": 0.3, "risk_very_low": 0.1, "envelope": 90.0,
}  # fmt: skip
_EFFECTS = {
    "weight": 1.0,
    "set": "reference",
    "recruitment_resampled": False,
    "tac_on_landings": False,
    "recruitment": "mean",
    "steepness": 0.8,
    "lorenzen_power": -0.305,
    "unfished_plus_group": False,
}
_LONGEST = 300  # years


def complete(context: Context, given: Values) -> dict[str, Any]:
    stock, source = context.stock, context.source(given)
    fit = source.values
    values = {SOURCE: context.candidates[0], **keys.FIRST_NAMES, **_PLAIN, **given}
    for key in keys.FIRST_NAMES:
        values[key] = values[key] or keys.FIRST_NAMES[key]
    if reason := source.model.unsimulated(stock, fit):
        raise InputError(f"The assessment {values[SOURCE]} {reason}")
    used = _complete_surveys(values, stock, fit)
    _complete_years(values, stock, fit, used)
    procedure_defaults.complete(context, values, used)
    for name in values["operating_models"]:
        for key, value in _EFFECTS.items():
            values.setdefault(f"om.{name}.{key}", value)
        _check_effects(values, name, used, fit)
    objective_settings.complete(values, fit["last_year"])
    search_defaults.complete(values)
    unused = {one.key for one in keys.OF_THE_STOCK} - keys.definitions_used(values)
    values |= dict.fromkeys(unused)
    return {one.key: values.get(one.key) for one in keys.describe(context, given)}


def observed_table(stock: Stock, name: str) -> Table:
    return stock.get(table_key(Role.RULE_INDEX, name)) or stock[table_key(Role.SURVEY, name)]


def _complete_surveys(values: dict[str, Any], stock: Stock, fit: Values) -> list[str]:
    used, n_ages = [], fit["last_age"] - fit["first_age"] + 1
    for survey in stock.surveys:
        prefix = survey_prefix(survey.name)
        is_fitted = fit[prefix + "use"]
        is_running = is_fitted and survey.years_with_data()[-1] > fit["last_year"] - 3
        if not values.setdefault(prefix + "use", is_running):
            continue
        if not is_fitted:
            raise InputError(f"{survey.title} is not in the assessment, so it cannot be simulated.")
        used.append(survey.name)
        values.setdefault(prefix + "sd", 0.3)
        for key in (prefix + "conversion", prefix + "conversion_sd"):
            if values.get(key) and len(values[key]) != n_ages:
                raise InputError(f"{key} needs {n_ages} values, one for each of the model's ages.")
    return used


def _latest_catch(stock: Stock, fit: Values) -> tuple[int, float]:
    """The last year with a known total catch, up to the fit's last, and that catch."""
    years = range(fit["first_year"], fit["last_year"] + 1)
    landings, catch = stock.get(Role.LANDINGS), stock[Role.CATCH].in_standard_units()
    if landings is not None and landings.years_with_data():
        totals = landings.in_standard_units().block(years)[:, 0]
    else:
        weights = (stock.get(Role.CATCH_WEIGHTS) or stock[Role.STOCK_WEIGHTS]).in_standard_units()
        products = catch.block(years) * weights.block(years, catch.ages)
        totals = np.where(np.isnan(products).all(axis=1), np.nan, np.nansum(products, axis=1))
    known = np.flatnonzero(~np.isnan(totals))
    if not len(known):
        raise InputError("The recent catch is not known. Give the known catches (known_catches).")
    return years[known[-1]], float(f"{totals[known[-1]]:.6g}")


def _complete_years(values: dict[str, Any], stock: Stock, fit: Values, used: list[str]) -> None:
    start = fit["last_year"]
    if not values.get("known_catches"):
        year, catch = _latest_catch(stock, fit)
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
    year = values.setdefault("advice_year", newest + values["data_lag"])
    caught = known[max(0, min(year - 1 - start, len(known) - 1))]
    values.setdefault("current_tac", dict(values.get("past_tacs") or ()).get(year - 1, caught))


def _check_effects(values: dict[str, Any], name: str, used: list[str], fit: Values) -> None:
    def effect(key: str) -> Any:
        return values.get(f"om.{name}.{key}")

    for survey in (*(effect("biased_surveys") or ()), *(effect("gap_surveys") or ())):
        if survey not in used:
            raise InputError(
                f"Operating model {name}: the rules read {listed(used)}, not {quoted(survey)}."
            )
    n_ages = fit["last_age"] - fit["first_age"] + 1
    if effect("m_at_age") and len(effect("m_at_age")) not in (1, n_ages):
        raise InputError(f"Operating model {name}: M at age needs 1 value or {n_ages}.")
    if effect("m_at_age") and effect("lorenzen_m") is not None:
        raise InputError(f"Operating model {name}: give either M at age or Lorenzen M, not both.")
    projected = range(fit["last_year"], values["last_year"] + 1)
    for key in ("m_years", "recruitment_years", "gap_years", "catch_years"):
        if effect(key) and not effect(key).within(projected):
            raise InputError(
                f"Operating model {name}: {key} lies outside {projected[0]}-{projected[-1]}."
            )
