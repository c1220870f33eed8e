"""Default settings, taken from the data, and the rules that settings must keep with each other."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from halibut_engine.arrays import Floats
from halibut_engine.data.biology import spread_over_older_ages, summed_to_plus_group
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.errors import InputError
from halibut_engine.models.ssm.settings import (
    BOTH_STARTS,
    FROM_CATCH,
    FROM_TABLE,
    OWN_SD,
    STATIONARY_SD,
    SsmSettings,
    SurveySettings,
)
from halibut_engine.setting_kinds import Preferred, Span
from halibut_engine.settings import declared, survey_prefix
from halibut_engine.wording import listed

_FEWEST_YEARS = 4
_TOKEN = 1e-6  # of the largest catch at age: a year with no more holds only placeholders
_LABELS = {one.key: f"{one.label} ({one.key})" for one in declared(SsmSettings)}


def complete(stock: Stock, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every setting's value. A survey that is not used has only `use`."""
    values = {key: given[key] for key in _LABELS if key in given}
    values.setdefault(
        "total_catch", FROM_TABLE if _has_data(stock.get(Role.LANDINGS)) else FROM_CATCH
    )
    ages, catch, surveys = complete_stock(values, stock, given)
    _complete_fishery(values, catch, ages)
    complete_summaries(values, stock, catch, ages, values["fished_ages"].within(ages))
    values.setdefault("fbar_weighting", "numbers")
    values.setdefault("sd_landings", 0.1)
    values.setdefault("correlated_process", False)
    if values.setdefault("f_young", OWN_SD) == STATIONARY_SD and values.get("phi_f_year") == 1:
        raise InputError(
            f"With {_LABELS['phi_f_year']} at 1, log F has no stationary SD. Lower it, or set "
            f"{_LABELS['f_young']} to {OWN_SD}."
        )
    values = {key: values.get(key) for key in _LABELS}
    for survey in stock.surveys:
        prefix = survey_prefix(survey.name)
        values[prefix + "use"] = survey in surveys
        if survey in surveys:
            keys = [one.key for one in declared(SurveySettings)]
            own = {key: given[prefix + key] for key in keys if prefix + key in given}
            used = complete_survey_ages(own, survey, ages, values["plus_group"])
            own.setdefault("q_groups", ())
            own.setdefault("q_breaks", ())
            own.setdefault("sd_groups", _thirds(used) if survey.ages else ())
            own.setdefault("detection_limit", float(survey.values[survey.values > 0].min()) / 2)
            values |= {prefix + key: own.get(key) for key in keys if key != "use"}
    areas = dict.fromkeys(filter(None, (values[survey_prefix(s.name) + "area"] for s in surveys)))
    if len(areas) > 2:
        raise InputError(
            f"The surveys name {len(areas)} areas ({listed(areas)}), but the model has at most two."
        )
    return values


def complete_stock(
    values: dict[str, Any], stock: Stock, given: Mapping[str, Any]
) -> tuple[range, Floats, list[Table]]:
    """Fill in the years, ages and search. Returns the ages, the catch at them, and the surveys."""
    catch = stock[Role.CATCH].in_standard_units()
    ages = complete_ages(values, catch)
    if values["plus_group_varies"]:
        catch = spread_over_older_ages(catch)
    surveys = [
        survey
        for survey in stock.surveys
        if given.get(survey_prefix(survey.name) + "use", _can_use(survey, ages))
    ]
    years = _complete_years(values, stock, surveys)
    values.setdefault("left_out", ())
    values.setdefault("start", BOTH_STARTS)
    values.setdefault("max_iterations", 500)
    numbers = summed_to_plus_group(catch, years, ages, values["plus_group"])
    if not (numbers > 0).any():
        raise InputError("Catch at age has no positive value in the model's years and ages.")
    return ages, numbers, surveys


def _has_data(table: Table | None) -> bool:
    return table is not None and bool((table.values > 0).any())


def _can_use(survey: Table, ages: range) -> bool:
    overlaps = not survey.ages or (survey.ages[-1] >= ages[0] and survey.ages[0] <= ages[-1])
    return _has_data(survey) and overlaps


def _within(name: str, value: int, allowed: range, what: str) -> None:
    if value not in allowed:
        raise InputError(f"{name} must lie within {what}, {allowed[0]}-{allowed[-1]}, not {value}.")


def _closed(name: str, span: Span, allowed: range, what: str) -> Span:
    last = allowed[-1] if span.last is None else span.last
    _within(name, span.first, allowed, what)
    _within(name, last, allowed, what)
    return Span(span.first, last)


def complete_ages(values: dict[str, Any], catch: Table) -> range:
    if not (catch.values > 0).any():
        raise InputError("Catch at age has no positive value. Fill it in or import it.")
    first = values.setdefault("first_age", catch.ages[0])
    plus = values.setdefault("plus_group", True)
    if values.setdefault("plus_group_varies", False):
        catch = spread_over_older_ages(catch)
    # Ages that are often absent from the catch say little apart, so they join the plus group.
    most = np.nan_to_num(catch.values).max(axis=1)
    real = catch.values[~((most > 0) & (most < _TOKEN * most.max()))]
    often_caught = (real > 0).sum(axis=0) >= 0.8 * (~np.isnan(real)).any(axis=1).sum()
    oldest = catch.ages[np.flatnonzero(often_caught)[-1]] if often_caught.any() else catch.ages[-1]
    if not plus and catch.plus:
        oldest = min(oldest, catch.ages[-1] - 1)
    last = values.setdefault("last_age", min(max(oldest, first + 2), catch.ages[-1]))
    in_table = range(catch.ages[0], catch.ages[-1] + 1)
    _within(_LABELS["last_age"], last, in_table, "the ages of Catch at age")
    if last <= first:
        raise InputError(f"The model needs two ages or more, but runs from {first} to {last}.")
    if catch.plus and not plus and last == catch.ages[-1]:
        raise InputError(
            f"Age {last}+ of Catch at age is a plus group. Keep the model's plus group, "
            "or lower its oldest age."
        )
    return range(first, last + 1)


def _complete_years(values: dict[str, Any], stock: Stock, surveys: list[Table]) -> range:
    fished = stock[Role.CATCH].years_with_data()
    first = values.setdefault("first_year", fished[0])
    if values.get("total_catch") == FROM_TABLE:
        fished = sorted(fished + stock[Role.LANDINGS].years_with_data())
    observed = fished + [year for survey in surveys for year in survey.years_with_data()]
    last = values.setdefault("last_year", min(max(observed), fished[-1] + 1))
    _within(
        _LABELS["first_year"], first, range(fished[0], fished[-1] + 1), "the years with a catch"
    )
    _within(_LABELS["last_year"], last, range(first, max(observed) + 1), "the years with data")
    if last - first + 1 < _FEWEST_YEARS:
        raise InputError(f"The model needs {_FEWEST_YEARS} years or more, but has {first}-{last}.")
    return range(first, last + 1)


def _typical_weights(stock: Stock, ages: range) -> Floats:
    table = stock.get(Role.CATCH_WEIGHTS)
    if table is None:
        return np.ones(len(ages))
    weights = table.block(table.years, ages)
    return np.nansum(weights.clip(0), axis=0) / (weights > 0).sum(axis=0).clip(1)


def _complete_fishery(values: dict[str, Any], catch: Floats, ages: range) -> None:
    caught = np.array(ages)[(catch > 0).any(axis=0)].tolist()
    values.setdefault("zero_catch", float(catch[catch > 0].min()) / 2)
    span = values.get("fished_ages", Span(caught[0], caught[-1]))
    span = values["fished_ages"] = _closed(_LABELS["fished_ages"], span, ages, "the model's ages")
    fished = span.within(ages)
    catch = catch[:, fished[0] - ages[0] : fished[-1] - ages[0] + 1]

    # A plus group with its own F can hide any number of fish, so by default it shares one.
    flat = values.setdefault("f_flat_from", fished[-2] if len(fished) > 2 else fished[-1])
    _within(_LABELS["f_flat_from"], flat, fished, "the fished ages")
    mean = np.nansum(catch, axis=0)
    share = mean / max(mean.sum(), 1e-300)
    erratic = (share < 0.02) | ((catch == 0).mean(axis=0) > 0.1)
    n_young = max(0, min(int(np.argmin(erratic)), flat - fished[0] - 1))
    correlated = values.setdefault("f_correlated_from", fished[n_young])
    _within(
        _LABELS["f_correlated_from"], correlated, range(fished[0], flat + 1), "the ages with own F"
    )


def _nearest(span: Span | None, allowed: range) -> Span | None:
    """A run's own ages stand as they are, and the stock's are cut to those that it has."""
    if not isinstance(span, Preferred):
        return span
    shared = span.within(allowed)
    return Span(shared[0], shared[-1]) if shared else None


def complete_summaries(
    values: dict[str, Any], stock: Stock, catch: Floats, ages: range, fished: range
) -> None:
    """The ages that give the middle 70% of the yield, short of the plus group."""
    by_age = np.nansum(catch, axis=0) * _typical_weights(stock, ages)
    yields = np.cumsum(by_age[fished[0] - ages[0] : fished[-1] - ages[0] + 1])
    limits = np.searchsorted(yields, [0.15 * yields[-1], 0.85 * yields[-1]])
    main = Span(*(min(fished[at], max(fished[0], ages[-1] - 1)) for at in limits))
    span = _nearest(values.get("fbar_ages"), fished) or main
    values["fbar_ages"] = _closed(_LABELS["fbar_ages"], span, fished, "the fished ages")
    span = _nearest(values.get("exploitable_ages"), ages) or Span(values["fbar_ages"].first, None)
    values["exploitable_ages"] = _closed(
        _LABELS["exploitable_ages"], span, ages, "the model's ages"
    )


def complete_survey_ages(
    own: dict[str, Any], survey: Table, ages: range, model_plus: bool
) -> range:
    name = f"{survey.title}: the ages ({survey_prefix(survey.name)}ages)"
    if not _can_use(survey, ages):
        raise InputError(
            f"{survey.title} has no positive value at the model's ages. Do not use it."
        )
    shared = ages
    if survey.ages:
        shared = range(max(ages[0], survey.ages[0]), min(ages[-1], survey.ages[-1]) + 1)
    span = own.get("ages", Span(shared[0], None))
    span = own["ages"] = _closed(name, span, shared, "those of both the survey and the model")
    used = span.within(shared)

    is_model_plus = model_plus and used[-1] == ages[-1]
    is_survey_plus = survey.plus and used[-1] == survey.ages[-1]
    plus = own.setdefault("plus_group", bool(survey.ages) and (is_model_plus or is_survey_plus))
    if survey.ages and not plus and (is_model_plus or is_survey_plus):
        raise InputError(
            f"{survey.title}: age {used[-1]} is a plus group in the "
            f"{'survey' if is_survey_plus else 'model'}, and cannot be compared with a single age. "
            f"Fit it as a plus group, or end the survey's ages at {used[-1] - 1}."
        )
    return used


def _thirds(ages: range) -> tuple[Span, ...]:
    """Young, middle and old ages."""
    if len(ages) < 3:
        return ()
    third = len(ages) // 3
    return (
        Span(ages[0], ages[third - 1]),
        Span(ages[third], ages[-third - 1]),
        Span(ages[-third], None),
    )
