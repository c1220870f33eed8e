"""Defaults and checks for an operating model."""

from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.management.mse.setup.effects import FAMILY, effects_of
from halibut_engine.management.mse.setup.operating_model_settings import (
    AS_ASSESSED,
    MEAN,
    RANDOM_WALK,
    RECENT_MEAN,
    REFERENCE,
)
from halibut_engine.management.mse.setup.procedure_settings import REFITTED, prefix_of
from halibut_engine.models.base import SOURCE, Context, Detail, Source, Values

_USUAL = {
    "weight": 1.0, "set": REFERENCE, "steepness": 0.8, "lorenzen_power": -0.305,
    "recruitment_resampled": False, "tac_on_landings": False, "unfished_plus_group": False,
}  # fmt: skip
_PERIODS = ("m", "recruitment", "gap", "catch", "drift", "discard")


def age_count(fit: Values) -> int:
    return int(fit["last_age"] - fit.get("first_age", 1) + 1)


def complete(context: Context, values: dict[str, Any], name: str, used: list[str]) -> None:
    """`used` are the surveys that the rules read."""
    prefix, who = f"{FAMILY}{name}.", f"Operating model {name}"
    run = values.get(prefix + SOURCE) or values[SOURCE]
    source = context.source({SOURCE: run})
    recruitment = MEAN if Detail.MEDIAN_RECRUITS in source.model.gives else AS_ASSESSED
    for key, value in (_USUAL | {"recruitment": recruitment}).items():
        values.setdefault(prefix + key, value)
    if recruitment != MEAN and values[prefix + "recruitment"] == MEAN:  # the model may have none
        is_at_age = Detail.AT_AGE in source.model.gives
        values[prefix + "recruitment"] = RECENT_MEAN if is_at_age else AS_ASSESSED
    own = {key.removeprefix(prefix): one for key, one in values.items() if key.startswith(prefix)}
    _check_assessment(context, values, name, run, source)

    for key in ("biased_surveys", "gap_surveys", "drift_surveys"):
        for survey in set(own.get(key) or ()) - set(used):
            raise InputError(
                f"{who}: the rules read {listed(used) or 'no survey'}, not {quoted(survey)}."
            )
    n_ages = age_count(source.values)
    for key, label in (("m_at_age", "M at age"), ("discard_share", "the share discarded")):
        if own.get(key) and len(own[key]) not in (1, n_ages):
            raise InputError(f"{who}: {label} needs 1 value or {n_ages}.")
    if own.get("m_at_age") and own.get("lorenzen_m") is not None:
        raise InputError(f"{who}: give either M at age or Lorenzen M, not both.")
    if own["recruitment"] == RANDOM_WALK and own.get("recruitment_rho") is not None:
        raise InputError(f"{who}: give either a random walk or an autocorrelation, not both.")
    if (own.get("plus_age") or n_ages) < n_ages:
        raise InputError(f"{who}: the plus group must be at least the assessment's, {n_ages}.")
    projected = range(source.values["last_year"], values["last_year"] + 1)
    for key in (f"{period}_years" for period in _PERIODS):
        if own.get(key) and not own[key].within(projected):
            raise InputError(f"{who}: {key} lies outside {projected[0]}-{projected[-1]}.")


def _check_assessment(
    context: Context, values: Values, name: str, run: str, source: Source
) -> None:
    who, gives = f"Operating model {name}", source.model.gives
    ends, start = source.values["last_year"], context.source(values).values["last_year"]
    if ends != start:
        raise InputError(
            f"{who} rests on {run}, which ends in {ends}, but {values[SOURCE]} ends in {start}. "
            "All operating models start in one year, so give both runs the same last year."
        )
    for effect in effects_of(values, name):
        if effect.needs not in gives:
            kind = "at age" if effect.needs is Detail.AT_AGE else "at length"
            raise InputError(
                f"{who}: the effect {quoted(effect.title)} needs an assessment {kind}, and {run} "
                "is not one. Remove the effect, or let it rest on another run."
            )
    for procedure in values["procedures"]:
        prefix = prefix_of(procedure)
        if Detail.AT_AGE not in gives and values.get(prefix + "assessed_by") == REFITTED:
            raise InputError(
                f"Procedure {procedure} refits an assessment at age, but {name} rests on {run}, "
                "which has no catch at age to sample. Choose the short-cut (assessed_by)."
            )
        if Detail.AT_AGE in gives and any(
            values.get(prefix + key) for key in ("size_limit", "release_over")
        ):
            raise InputError(
                f"Procedure {procedure} keeps or releases fish by their length, but {name} rests "
                f"on {run}, which has no lengths."
            )
