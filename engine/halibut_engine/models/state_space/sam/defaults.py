"""Which settings SAM's model has for a stock, their defaults, and the rules between them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import spans
from halibut_engine.data.biology import spread_over_older_ages, summed_to_plus_group
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.common import defaults
from halibut_engine.models.common.settings import fitting_last
from halibut_engine.models.state_space.sam.settings import (
    BY_DISTANCE,
    KEY_TABLES,
    MULTIPLIERS,
    RANDOM_WALK,
    YEAR_IS_FITTED,
    KeyRow,
    SamSettings,
    SamSurvey,
    multiplier_key,
)
from halibut_engine.models.state_space.settings import USUAL_SEARCH
from halibut_engine.settings.declaring import Setting, declared, read_all, survey_prefix
from halibut_engine.settings.kinds import Keys

_DECLARED = {one.key: one for one in declared(SamSettings)}
_SHAPING = (
    *("first_year", "first_age", "last_age", "plus_group", "plus_group_varies"),
    "multiplier_years",
)


def describe(stock: Stock, stored: Mapping[str, Any]) -> list[Setting]:
    ages, given = range(0), {}
    with suppress(InputError):  # `complete` will say what is wrong
        given = read_all(declared(SamSettings), {k: stored[k] for k in _SHAPING if k in stored})
        _complete_last_age(given, stock[Role.CATCH])
        ages = defaults.complete_ages(given, stock[Role.CATCH])
    known = declared(SamSettings) + [
        Setting(
            multiplier_key(year),
            f"Multiplier keys, {year}",
            Keys(MULTIPLIERS, str(year)),
            "Equal keys share a multiplier, also between years (keyParScaledYA).",
            KEY_TABLES,
            applies=(YEAR_IS_FITTED,),
        )
        for year in sorted(set(given.get("multiplier_years", ())))
    ]
    known = [_on_ages(one, ages) for one in fitting_last(known)]
    for survey in stock.surveys:
        own = declared(SamSurvey, survey_prefix(survey.name), survey.title)
        known += [
            _on_ages(one, ages, survey.name)
            for one in own
            if survey.ages or not one.key.endswith(".plus_group")
        ]
    return known


def _on_ages(one: Setting, ages: range, row: str = "") -> Setting:
    if not isinstance(one.kind, Keys):
        return one
    return replace(one, kind=Keys(one.kind.table, row or one.kind.row, tuple(ages)))


def complete(stock: Stock, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every setting's value. A survey that is not used has only `use`."""
    values = USUAL_SEARCH | {key: given[key] for key in _DECLARED if key in given}
    _complete_last_age(values, stock[Role.CATCH])
    ages, catch, surveys = defaults.complete_stock(values, stock, given)
    for key, row in given.items():
        if key.endswith("keys") and len(row) != len(ages):
            raise InputError(
                f"{key} has {len(row)} keys, but the model has {len(ages)} ages, {spans(ages)}. "
                "Give a key for each age, or restore the default."
            )
    caught = np.nansum(catch, axis=0) > 0
    fished = _complete_fishing(values, ages, caught)
    defaults.complete_summaries(values, stock, catch, ages, fished)
    values.setdefault("fbar_weighting", "equal")
    values.setdefault("f_correlation", BY_DISTANCE)
    values.setdefault("unsupported", ())
    values.setdefault("recruitment", RANDOM_WALK)
    values["multiplier_years"] = tuple(sorted(set(values.get("multiplier_years", ()))))
    values.setdefault("n_sd_keys", (0,) + (1,) * (len(ages) - 1))
    _require(values, "n_sd_keys", ages, ages)
    own_sd = _unused(given, ".sd_keys")
    values.setdefault("catch_sd_keys", tuple(own_sd if age in fished else -1 for age in ages))
    _require(values, "catch_sd_keys", ages, [age for age in fished if caught[ages.index(age)]])
    values = {key: values.get(key) for key in _DECLARED}
    for year in values["multiplier_years"]:
        if year not in stock[Role.CATCH].years:
            raise InputError(f"Catch multiplier years (multiplier_years): {year} has no catch.")
        own = (_unused({**given, **values}, ".keys"),) * len(ages)
        values[multiplier_key(year)] = given.get(multiplier_key(year), own)
    for survey in stock.surveys:
        values[survey_prefix(survey.name) + "use"] = survey in surveys
        if survey in surveys:
            _complete_survey(values, given, survey, ages)
    return values


def _complete_last_age(values: dict[str, Any], catch: Table) -> None:
    """The first year's N is free, so only its catch parts the two ages that feed the plus group."""
    if "last_age" in values:
        return
    ages = defaults.complete_ages(values, catch)
    if values["plus_group_varies"]:
        catch = spread_over_older_ages(catch)
    first = values.get("first_year", catch.years_with_data()[0])
    for last in reversed(ages[2:] if values["plus_group"] else ()):
        oldest = summed_to_plus_group(
            catch, range(first, first + 1), range(last - 1, last + 1), True
        )
        if (oldest > 0).all():
            values["last_age"] = last
            return


def _unused(values: Mapping[str, Any], *endings: str) -> int:
    """The next key that no row of a table has."""
    return 1 + max((max(row) for key, row in values.items() if key.endswith(endings)), default=-1)


def _require(values: Mapping[str, Any], key: str, ages: range, needed: Iterable[int]) -> None:
    if lacking := [age for age in needed if values[key][ages.index(age)] < 0]:
        raise InputError(f"{key} is -1 at age {spans(lacking)}, which needs a key of 0 or more.")


def _own_but_last_two(ages: range, used: range, first_key: int = 0) -> KeyRow:
    last = max(len(used) - 2, 0) if len(used) > 2 else len(used) - 1
    return tuple(first_key + min(used.index(age), last) if age in used else -1 for age in ages)


def _complete_fishing(values: dict[str, Any], ages: range, caught: np.ndarray) -> range:
    seen = np.array(ages)[caught].tolist()
    keys = values.setdefault("f_keys", _own_but_last_two(ages, range(seen[0], seen[-1] + 1)))
    with_f = [age for age, key in zip(ages, keys, strict=True) if key >= 0]
    if not with_f:
        raise InputError("f_keys is -1 at every age, so nothing is fished.")
    fished = range(with_f[0], with_f[-1] + 1)
    _require(values, "f_keys", ages, fished)
    for key in set(keys) - {-1}:
        if not caught[own := np.array(keys) == key].any():
            raise InputError(
                f"Catch at age has no positive value at age {spans(np.array(ages)[own].tolist())}, "
                "so its F cannot be estimated. In f_keys, give it the key of another age, or -1."
            )
    values.setdefault("f_sd_keys", tuple(min(key, 0) for key in keys))
    _require(values, "f_sd_keys", ages, fished)
    return fished


def _complete_survey(
    values: dict[str, Any], given: Mapping[str, Any], survey: Table, ages: range
) -> None:
    prefix = survey_prefix(survey.name)
    keys = [one.key for one in declared(SamSurvey) if one.key != "use"]
    own = {key: given[prefix + key] for key in keys if prefix + key in given}
    used = defaults.complete_survey_ages(own, survey, ages, values["plus_group"])
    used = used if survey.ages else ages[:1]  # an index without ages has its keys first, as in SAM
    taken = {**given, **values}
    estimated = range(0) if own.setdefault("absolute", False) else used
    own.setdefault("q_keys", _own_but_last_two(ages, estimated, _unused(taken, ".q_keys")))
    sd = _unused(taken, ".sd_keys", "catch_sd_keys")
    own.setdefault("sd_keys", tuple(sd if age in used else -1 for age in ages))
    values |= {prefix + key: own[key] for key in keys}
    with_q = [age for age in used if own["q_keys"][ages.index(age)] >= 0]
    _require(values, prefix + "sd_keys", ages, with_q)
    deciding = "sd_keys" if own["absolute"] else "q_keys"
    if all(own[deciding][ages.index(age)] < 0 for age in used):
        _require(values, prefix + deciding, ages, used)
