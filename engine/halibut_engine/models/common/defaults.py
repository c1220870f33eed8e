"""The defaults, taken from the data, of the settings that every model at age has."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.data.biology import spread_over_older_ages, summed_to_plus_group
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.common.settings import FROM_CATCH, FROM_TABLE, StockSettings
from halibut_engine.settings.declaring import declared, survey_prefix
from halibut_engine.settings.kinds import Preferred, Span

_FEWEST_YEARS = 4
_TOKEN = 1e-6  # of the largest catch at age: a year with no more holds only placeholders
_LABELS = {one.key: f"{one.label} ({one.key})" for one in declared(StockSettings)}


def usual_total(stock: Stock) -> str:
    return FROM_TABLE if _has_data(stock.get(Role.LANDINGS)) else FROM_CATCH


def complete_stock(
    values: dict[str, Any], stock: Stock, given: Mapping[str, Any]
) -> tuple[range, Floats, list[Table]]:
    """Fill in the years and ages. Returns the ages, the catch at them, and the surveys."""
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
    numbers = summed_to_plus_group(catch, years, ages, values["plus_group"])
    if not (numbers > 0).any():
        raise InputError("Catch at age has no positive value in the model's years and ages.")
    return ages, numbers, surveys


def _has_data(table: Table | None) -> bool:
    return table is not None and bool((table.values > 0).any())


def _can_use(survey: Table, ages: range) -> bool:
    overlaps = not survey.ages or (survey.ages[-1] >= ages[0] and survey.ages[0] <= ages[-1])
    return _has_data(survey) and overlaps


def require_among(name: str, value: int, allowed: range, what: str) -> None:
    if value not in allowed:
        raise InputError(f"{name} must lie within {what}, {allowed[0]}-{allowed[-1]}, not {value}.")


def closed_span(name: str, span: Span, allowed: range, what: str) -> Span:
    last = allowed[-1] if span.last is None else span.last
    require_among(name, span.first, allowed, what)
    require_among(name, last, allowed, what)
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
    require_among(_LABELS["last_age"], last, in_table, "the ages of Catch at age")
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
    listed = []
    if values.get("every_year"):
        listed = [year for table in (stock[Role.CATCH], *surveys) for year in table.years]
        values.setdefault("first_year", min(listed))
        values.setdefault("last_year", max(listed))
    first = values.setdefault("first_year", fished[0])
    if values.get("total_catch") == FROM_TABLE:
        fished = sorted(fished + stock[Role.LANDINGS].years_with_data())
    observed = fished + [year for survey in surveys for year in survey.years_with_data()]
    last = values.setdefault("last_year", min(max(observed), fished[-1] + 1))
    require_among(
        _LABELS["first_year"],
        first,
        range(min(fished + listed), fished[-1] + 1),
        "the years with a catch",
    )
    require_among(
        _LABELS["last_year"], last, range(first, max(observed + listed) + 1), "the years with data"
    )
    if last - first + 1 < _FEWEST_YEARS:
        raise InputError(f"The model needs {_FEWEST_YEARS} years or more, but has {first}-{last}.")
    return range(first, last + 1)


def _typical_weights(stock: Stock, ages: range) -> Floats:
    table = stock.get(Role.CATCH_WEIGHTS)
    if table is None:
        return np.ones(len(ages))
    weights = table.block(table.years, ages)
    return np.nansum(weights.clip(0), axis=0) / (weights > 0).sum(axis=0).clip(1)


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
    values["fbar_ages"] = closed_span(_LABELS["fbar_ages"], span, fished, "the fished ages")
    span = _nearest(values.get("exploitable_ages"), ages) or Span(values["fbar_ages"].first, None)
    values["exploitable_ages"] = closed_span(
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
    span = own["ages"] = closed_span(name, span, shared, "those of both the survey and the model")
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
