"""M1's default settings, taken from the data, and the rules between them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.data.stock import Stock
from halibut_engine.models.common.defaults import (
    closed_span,
    complete_stock,
    complete_summaries,
    complete_survey_ages,
    require_among,
    usual_total,
)
from halibut_engine.models.state_space.m1.settings import (
    OWN_SD,
    STATIONARY_SD,
    SsmSettings,
    SurveySettings,
)
from halibut_engine.models.state_space.settings import INDEPENDENT, USUAL_SEARCH, usual_weighting
from halibut_engine.settings.declaring import declared, survey_prefix
from halibut_engine.settings.kinds import Span

_LABELS = {one.key: f"{one.label} ({one.key})" for one in declared(SsmSettings)}


def complete(stock: Stock, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every setting's value. A survey that is not used has only `use`."""
    values = USUAL_SEARCH | {key: given[key] for key in _LABELS if key in given}
    values.setdefault("total_catch", usual_total(stock))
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
            own.setdefault("correlation", INDEPENDENT if survey.ages else None)
            own["weighting"] = usual_weighting(stock, survey.key, own.get("weighting"))
            own.setdefault("sd_groups", _thirds(used) if survey.ages else ())
            own.setdefault("detection_limit", float(survey.values[survey.values > 0].min()) / 2)
            values |= {prefix + key: own.get(key) for key in keys if key != "use"}
    areas = dict.fromkeys(filter(None, (values[survey_prefix(s.name) + "area"] for s in surveys)))
    if len(areas) > 2:
        raise InputError(
            f"The surveys name {len(areas)} areas ({listed(areas)}), but the model has at most two."
        )
    return values


def _complete_fishery(values: dict[str, Any], catch: Floats, ages: range) -> None:
    caught = np.array(ages)[(catch > 0).any(axis=0)].tolist()
    values.setdefault("zero_catch", float(catch[catch > 0].min()) / 2)
    span = values.get("fished_ages", Span(caught[0], caught[-1]))
    span = values["fished_ages"] = closed_span(
        _LABELS["fished_ages"], span, ages, "the model's ages"
    )
    fished = span.within(ages)
    catch = catch[:, fished[0] - ages[0] : fished[-1] - ages[0] + 1]

    # A plus group with its own F can hide any number of fish, so by default it shares one.
    flat = values.setdefault("f_flat_from", fished[-2] if len(fished) > 2 else fished[-1])
    require_among(_LABELS["f_flat_from"], flat, fished, "the fished ages")
    mean = np.nansum(catch, axis=0)
    share = mean / max(mean.sum(), 1e-300)
    erratic = (share < 0.02) | ((catch == 0).mean(axis=0) > 0.1)
    n_young = max(0, min(int(np.argmin(erratic)), flat - fished[0] - 1))
    correlated = values.setdefault("f_correlated_from", fished[n_young])
    require_among(
        _LABELS["f_correlated_from"], correlated, range(fished[0], flat + 1), "the ages with own F"
    )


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
