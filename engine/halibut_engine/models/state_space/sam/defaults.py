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
    AS_MEASURED,
    CATCH,
    KEY_TABLES,
    KNOWN,
    MEDIAN,
    MULTIPLIERS,
    RANDOM_WALK,
    SMOOTHED,
    TOTAL_CATCH,
    TOTAL_LANDINGS,
    YEAR_IS_FITTED,
    Errors,
    KeyRow,
    SamFleet,
    SamSettings,
    SamSurvey,
    catch_settings,
    fleet_prefix,
    fleet_settings,
    fleet_tables,
    multiplier_key,
)
from halibut_engine.models.state_space.settings import (
    AR1,
    INDEPENDENT,
    USUAL_SEARCH,
    usual_weighting,
)
from halibut_engine.settings.declaring import Setting, declared, read_all, survey_prefix
from halibut_engine.settings.kinds import Keys, Span

_DECLARED = {one.key: one for one in declared(SamSettings)}
_AT_AGE = (".plus_group", ".component", ".correlation", ".correlation_keys")
_WITHOUT_AGES = (".follows",)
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
    known += [_on_ages(one, ages, "Catch") for one in catch_settings()]
    for fleet in fleet_tables(stock):
        known += [_on_ages(one, ages, f"Fleet {fleet.name}") for one in fleet_settings(fleet)]
    for survey in stock.surveys:
        own = declared(SamSurvey, survey_prefix(survey.name), survey.title)
        lacking = _WITHOUT_AGES if survey.ages else _AT_AGE
        known += [_on_ages(one, ages, survey.name) for one in own if not one.key.endswith(lacking)]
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
    _complete_options(values, stock, ages)
    caught, fleets = np.nansum(catch, axis=0) > 0, fleet_tables(stock) if values["by_fleet"] else []
    own: dict[str, Any] = {}
    if fleets:
        fished = _complete_fleets(own, given, stock, fleets, ages, values["plus_group"])
    else:
        fished = _complete_fishing(values, "", ages, caught, 0)
        own_sd = _unused(given, ".sd_keys")
        values.setdefault("catch_sd_keys", tuple(own_sd if age in fished else -1 for age in ages))
        _require(values, "catch_sd_keys", ages, [age for age in fished if caught[ages.index(age)]])
        _complete_errors(own, given, CATCH, stock, stock[Role.CATCH], ages, fished)
    defaults.complete_summaries(values, stock, catch, ages, fished)
    values = {key: values.get(key) for key in _DECLARED} | own
    for year in values["multiplier_years"]:
        if year not in stock[Role.CATCH].years:
            raise InputError(f"Catch multiplier years (multiplier_years): {year} has no catch.")
        usual = (_unused({**given, **values}, ".keys"),) * len(ages)
        values[multiplier_key(year)] = given.get(multiplier_key(year), usual)
    for survey in stock.surveys:
        values[survey_prefix(survey.name) + "use"] = survey in surveys
        if survey in surveys:
            _complete_survey(values, given, stock, survey, ages)
    _complete_components(values, surveys)
    return values


def _complete_options(values: dict[str, Any], stock: Stock, ages: range) -> None:
    usual: dict[str, Any] = {
        "fbar_weighting": "equal",
        "unsupported": (),
        "recruitment": RANDOM_WALK,
    }
    usual |= {"recruitment_centre": MEDIAN, "survival_centre": MEDIAN, "every_year": False}
    usual["outliers_as_sam"] = False
    values.update(usual | values)
    values["by_fleet"] = bool(values.get("by_fleet") and fleet_tables(stock))
    values["fit_tags"] = values.get("fit_tags", True) and stock.get(Role.TAGS) is not None
    values["multiplier_years"] = tuple(sorted(set(values.get("multiplier_years", ()))))
    values.setdefault("n_sd_keys", (0,) + (1,) * (len(ages) - 1))
    _require(values, "n_sd_keys", ages, ages)
    if len(values.get("n_heavy_tails", ())) not in (0, 1, len(ages)):
        raise InputError(f"n_heavy_tails needs one share, or one for each of the {len(ages)} ages.")
    for stem, role in SMOOTHED.items():
        if values.setdefault(f"{stem}_model", KNOWN) == KNOWN:
            continue
        if not stock[role].years_with_data() or (
            stem == "mortality" and "natural_mortality" in values
        ):
            raise InputError(f"{stem}_model needs the values of the table {role.label}.")
        if stem == "catch_weights" and values["by_fleet"]:
            raise InputError(
                "With several fleets, catch weights cannot be a process (catch_weights_model)."
            )
        rows = {
            f"{stem}_mean_keys": tuple(range(len(ages))),
            f"{stem}_error_keys": (0,) * len(ages),
        }
        for key in rows.keys() & _DECLARED:
            values.setdefault(key, rows[key])
            _require(values, key, ages, ages)


def _complete_fleets(
    own: dict[str, Any],
    given: Mapping[str, Any],
    stock: Stock,
    fleets: list[Table],
    ages: range,
    plus: bool,
) -> range:
    """Returns the ages that any of them fishes."""
    any_fished: list[int] = []
    for fleet in fleets:
        prefix, years = fleet_prefix(fleet.name), range(fleet.years[0], fleet.years[-1] + 1)
        own |= {one.key: given[one.key] for one in declared(SamFleet, prefix) if one.key in given}
        caught = np.nansum(summed_to_plus_group(fleet, years, ages, plus), axis=0) > 0
        if not caught.any():
            raise InputError(f"{fleet.title} has no positive value at the model's ages.")
        fished = _complete_fishing(
            own, prefix, ages, caught, _unused({**given, **own}, ".f_sd_keys")
        )
        sd = _unused({**given, **own}, ".sd_keys")
        own.setdefault(prefix + "sd_keys", tuple(sd if age in fished else -1 for age in ages))
        _require(own, prefix + "sd_keys", ages, [age for age in fished if caught[ages.index(age)]])
        _complete_errors(own, given, prefix, stock, fleet, ages, fished)
        any_fished += fished
    return range(min(any_fished), max(any_fished) + 1)


def _complete_errors(
    values: dict[str, Any],
    given: Mapping[str, Any],
    prefix: str,
    stock: Stock,
    table: Table,
    ages: range,
    used: range,
) -> None:
    own = {one.key: given.get(prefix + one.key) for one in declared(Errors)}
    own["weighting"] = usual_weighting(stock, table.key, own["weighting"])
    own["correlation"] = own["correlation"] or (INDEPENDENT if table.ages else None)
    if own["correlation"] == AR1 and not own["correlation_keys"]:
        key = _unused({**given, **values}, ".correlation_keys")
        own["correlation_keys"] = tuple(key if age in used[:-1] else -1 for age in ages)
    values |= {prefix + key: value for key, value in own.items()}
    if own["correlation"] == AR1:
        _require(values, prefix + "correlation_keys", ages, used[:-1])


def _complete_components(values: dict[str, Any], surveys: list[Table]) -> None:
    count = sum(bool(values[survey_prefix(one.name) + "component"]) for one in surveys)
    keys = values["component_sds"] or tuple(range(count - 1))
    if count > 1 and len(keys) != count - 1:
        raise InputError(
            f"component_sds has {len(keys)} keys, but {count} components need {count - 1}."
        )
    values["component_sds"] = keys if count > 1 else None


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
    rows = [row for key, row in values.items() if key.endswith(endings) and row]
    return 1 + max(map(max, rows), default=-1)


def _require(values: Mapping[str, Any], key: str, ages: range, needed: Iterable[int]) -> None:
    if lacking := [age for age in needed if values[key][ages.index(age)] < 0]:
        raise InputError(f"{key} is -1 at age {spans(lacking)}, which needs a key of 0 or more.")


def _own_but_last_two(ages: range, used: range, first_key: int = 0) -> KeyRow:
    last = max(len(used) - 2, 0) if len(used) > 2 else len(used) - 1
    return tuple(first_key + min(used.index(age), last) if age in used else -1 for age in ages)


def _complete_fishing(
    values: dict[str, Any], prefix: str, ages: range, caught: np.ndarray, sd_key: int
) -> range:
    seen, name = np.array(ages)[caught].tolist(), prefix + "f_keys"
    keys = values.setdefault(name, _own_but_last_two(ages, range(seen[0], seen[-1] + 1)))
    with_f = [age for age, key in zip(ages, keys, strict=True) if key >= 0]
    if not with_f:
        raise InputError(f"{name} is -1 at every age, so nothing is fished.")
    fished = range(with_f[0], with_f[-1] + 1)
    _require(values, name, ages, fished)
    for key in set(keys) - {-1}:
        if not caught[own := np.array(keys) == key].any():
            raise InputError(
                f"Catch at age has no positive value at age {spans(np.array(ages)[own].tolist())}, "
                f"so its F cannot be estimated. In {name}, give it the key of another age, or -1."
            )
    values.setdefault(prefix + "f_sd_keys", tuple(sd_key if key >= 0 else -1 for key in keys))
    _require(values, prefix + "f_sd_keys", ages, fished)
    values.setdefault(prefix + "f_correlation", AR1)
    return fished


def _complete_survey(
    values: dict[str, Any], given: Mapping[str, Any], stock: Stock, survey: Table, ages: range
) -> None:
    prefix = survey_prefix(survey.name)
    keys = [one.key for one in declared(SamSurvey) if one.key != "use"]
    own = {key: given[prefix + key] for key in keys if prefix + key in given}
    if own.setdefault("component", False if survey.ages else None):
        own |= {"ages": Span(survey.ages[0], survey.ages[-1]), "plus_group": False}
        used = ages[:1]
    else:
        used = defaults.complete_survey_ages(own, survey, ages, values["plus_group"])
        used = used if survey.ages else ages[:1]  # such an index has its keys first, as in SAM
    if own.setdefault("follows", None if survey.ages else AS_MEASURED) in (
        TOTAL_CATCH,
        TOTAL_LANDINGS,
    ):
        used = range(0)
    taken = {**given, **values}
    estimated = range(0) if own.setdefault("absolute", False) else used
    own.setdefault("q_keys", _own_but_last_two(ages, estimated, _unused(taken, ".q_keys")))
    sd = _unused(taken, ".sd_keys", "catch_sd_keys")
    own.setdefault("sd_keys", tuple(sd if age in used else -1 for age in ages))
    values |= {prefix + key: own.get(key) for key in keys}
    with_q = [age for age in used if own["q_keys"][ages.index(age)] >= 0]
    _require(values, prefix + "sd_keys", ages, with_q)
    deciding = "sd_keys" if own["absolute"] else "q_keys"
    fitted = [age for age in used if own[deciding][ages.index(age)] >= 0]
    _require(values, prefix + deciding, ages, () if fitted else used)
    span = range(fitted[0], fitted[-1] + 1) if fitted else used
    _complete_errors(values, given, prefix, stock, survey, ages, span)
