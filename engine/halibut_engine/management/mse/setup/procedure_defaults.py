"""Defaults and checks for the procedures."""

from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import survey_key
from halibut_engine.management.forecast.settings import catch_years
from halibut_engine.management.mse.refits.eligibility import check_refittable
from halibut_engine.management.mse.setup import control_points
from halibut_engine.management.mse.setup.conditions import (
    ADVICE_RULES,
    COMBINED,
    HARVEST_RATE,
    ICES_RULE,
    INDEX_RULES,
)
from halibut_engine.management.mse.setup.procedure_settings import (
    ABOVE_TRIGGER,
    REFITTED,
    SHORT_CUT,
    AdviceProcedure,
    AssessedProcedure,
    HarvestRateProcedure,
    IndexProcedure,
    class_of,
    prefix_of,
)
from halibut_engine.management.performance.presets import suited_to
from halibut_engine.management.rules.advice_rules import CUT_F
from halibut_engine.management.rules.reference_points import ICES
from halibut_engine.models.base import Context, Detail, Source, Values
from halibut_engine.settings.declaring import declared

_USUAL: dict[type, dict[str, Any]] = {
    IndexProcedure: {
        "gamma": 0.15, "alpha": 1.0, "level_years": 3, "lambda_up": 1.0, "lambda_down": 2.0,
        "slope_target": 0.0, "slope_years": 5, "mu": 1.0, "most_up": 0.1, "most_down": 0.1,
        "f_target": 1.0, "b_trigger": 0.8, "b_closure": 0.3, "interval": 1, "assessed_by": REFITTED,
    },
    HarvestRateProcedure: {"level_years": 3, "most_up": 0.15, "most_down": 0.15},
    AdviceProcedure: {
        "assessed_by": SHORT_CUT, "interval": 1, "limits_apply": ABOVE_TRIGGER, "below_blim": CUT_F,
        "leaf": "middle", "critical_f": 0.0,
    },
}  # fmt: skip
_ERRORS = {"error_cv": 0.2, "error_rho": 0.5, "error_bias": 0.0}
_NOT_INHERITED = ("size_limit", "release_over")  # a blank could not undo them


def agreed_rule(defined: Values) -> dict[str, Any]:
    """The settings of a first procedure for a stock that has the points of ICES's rule."""
    has_points = all(defined.get(key) for key in ("fmsy", "btrigger", "blim"))
    if not has_points or suited_to(defined) != ICES:
        return {}
    return {"procedures": ["ICES"], prefix_of("ICES") + "rule": ICES_RULE}


def complete(context: Context, values: dict[str, Any], used: list[str]) -> None:
    """`used` are the surveys that the rules may read."""
    first: dict[str, Any] = {}
    for name in values["procedures"]:
        prefix = prefix_of(name)
        rule = values.setdefault(prefix + "rule", first.get("rule", COMBINED))
        keys = [one.key for one in declared(class_of(rule))]
        given = {key: values[prefix + key] for key in keys if values.get(prefix + key) is not None}
        first = first or {key: one for key, one in given.items() if key not in _NOT_INHERITED}
        is_alike = rule == first["rule"] or all(
            issubclass(class_of(one), IndexProcedure) for one in (rule, first["rule"])
        )
        chosen = _usual(context, values, rule, used) | (first if is_alike else {}) | given
        own = {key: chosen.get(key) for key in keys}
        if "assessed_by" in own:
            is_short = own["assessed_by"] == SHORT_CUT
            own |= {key: chosen.get(key, one) if is_short else None for key, one in _ERRORS.items()}
        if control_points.keys_of(rule):
            found = control_points.stand_ins(own, values).items()
            own |= {key: one.value for key, one in found if own[key] is None and not one.is_proxy}
        values |= {prefix + key: one for key, one in own.items()}
        _check(context, values, name, own, used)


def _usual(context: Context, values: Values, rule: str, used: list[str]) -> dict[str, Any]:
    usual = next(own for base, own in _USUAL.items() if issubclass(class_of(rule), base))
    biomass = "SSB" if _has_ssb(context, values) else "exploitable"
    return usual | {
        "catch": values["known_catches"][-1],
        "survey": min(used, key=lambda name: _is_of_numbers(context, name), default=None),
        "biomass": values.get("reference_biomass") or biomass,
    }


def _is_of_numbers(context: Context, survey: str) -> bool:
    table = context.stock[survey_key(survey)]
    return not table.ages and table.measure is Measure.NUMBERS


def _is_at_length(context: Context, values: Values) -> bool:
    return Detail.AT_AGE not in context.source(values).model.gives


def _has_ssb(context: Context, values: Values) -> bool:
    maturity = context.stock.get(Role.MATURITY)
    return bool(maturity and maturity.years_with_data()) or _is_at_length(context, values)


def _check(context: Context, values: Values, name: str, own: Values, used: list[str]) -> None:
    rule, who = own["rule"], f"Procedure {name}"
    if not used and rule in (*INDEX_RULES, HARVEST_RATE):
        raise InputError(f"{who} reads survey indices, but no survey is used.")
    if rule == HARVEST_RATE and own["survey"] not in used:
        raise InputError(f"{who}: the rules read {listed(used)}, not {quoted(own['survey'])}.")
    control_points.check_order(who, own)
    if own.get("biomass") == "SSB" and not _has_ssb(context, values):
        raise InputError(
            f"{who} reads SSB, but the project has no Maturity. Add it, or choose another "
            "Biomass read (biomass)."
        )
    if own.get("biomass") and values.get("reference_biomass") not in (None, own["biomass"]):
        raise InputError(
            f"The stock's reference points measure {values['reference_biomass']} "
            f"(reference_biomass), so procedure {name} cannot read {own['biomass']} (biomass). "
            "Clear one of them."
        )
    is_refitted = issubclass(class_of(rule), AssessedProcedure) and own["assessed_by"] == REFITTED
    if is_refitted:
        check_refittable(name, context, values)


def advice_year(stock: Stock, source: Source, values: Values, newest_index: int) -> int:
    """With an advice body's rule, it is the year that a forecast would advise on."""
    if not any(
        values.get(prefix_of(name) + "rule") in ADVICE_RULES for name in values["procedures"]
    ):
        return int(newest_index + values["data_lag"])
    first_tac = source.values["last_year"] + len(values["known_catches"])
    return int(max(first_tac, catch_years(stock, source)[-1] + 2))


def definitions_used(values: Values) -> set[str]:
    """Of the stock's definitions. No other may put the evaluation out of date."""
    rules = {values[prefix_of(name) + "rule"] for name in values["procedures"]}
    return {"past_tacs"}.union(*(control_points.definitions_used(rule, values) for rule in rules))
