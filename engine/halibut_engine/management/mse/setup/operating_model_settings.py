"""The settings of one operating model."""

from dataclasses import dataclass, replace
from typing import Any

from halibut_engine.management.mse.setup import conditions
from halibut_engine.models.base import SOURCE
from halibut_engine.models.common.conditions import ANY_SURVEY
from halibut_engine.population.lengths import RETENTIONS
from halibut_engine.population.recruitment import RECRUITMENTS
from halibut_engine.settings.conditions import Condition, when, when_given, when_on
from halibut_engine.settings.declaring import SURVEY, Setting, declared, setting
from halibut_engine.settings.kinds import (
    Choice,
    Kind,
    Line,
    Names,
    Number,
    Range,
    Several,
    Span,
    Switch,
)

MEAN, HOCKEY_STICK, BEVERTON_HOLT = RECRUITMENTS
FITTED = ("fitted hockey stick", "fitted Beverton-Holt", "fitted Ricker")
AS_ASSESSED, RECENT_MEAN, RANDOM_WALK = "as assessed", "recent mean", "random walk"
REFERENCE, ROBUSTNESS = SETS = ("reference", "robustness")
_NOISE = when_on("noise")
_DRIFTS = Condition(
    "if q_drift or q_drift_sd is given",
    lambda run: run["q_drift"] is not None or run["q_drift_sd"] is not None,
)
_LOGNORMAL = Condition(
    "if recruitment_resampled is no", lambda run: not run["recruitment_resampled"]
)
_YEARS, _FACTOR, _M = Range("2022-2029"), Number(0.001, 100), Number(0, 5)


def _effect(label: str, kind: Kind, help: str, *applies: Condition, **details: str) -> Any:
    return setting(label, kind, help, *applies, **({"blank": "no change"} | details))


def _when(label: str, effect: str, *applies: Condition) -> Any:
    return setting(
        label,
        _YEARS,
        "The years in which the effect above applies.",
        when_given(effect),
        *applies,
        blank="all future years",
    )


@dataclass(frozen=True)
class OperatingModelSettings:
    """After the first four, every field belongs to an effect, and any of them can be combined."""

    description: str | None = setting(
        "Description", Line(), "Why it is tried, in your own words.", blank="none", is_label=True
    )
    weight: float = setting(
        "Weight",
        Number(0, 1000),
        "Its plausibility, against the others in the reference set.",
        neutral=1.0,
    )
    set: str = setting(
        "Set",
        Choice(SETS),
        "The scorecard pools the reference set. A robustness test is shown apart.",
        neutral=REFERENCE,
    )
    assessment: str | None = setting(
        "Rests on",
        Kind(),
        "Another assessment of the same stock.",
        blank="the run's assessment",
        refers_to=SOURCE,
    )
    recruitment: str = setting(
        "Recruitment",
        Choice((*RECRUITMENTS, *FITTED, RECENT_MEAN, RANDOM_WALK, AS_ASSESSED)),
        "How it depends on SSB.",
    )
    breakpoint: float | None = setting(
        "Hockey stick breakpoint",
        Number(1e-6, 1e10),
        "Below this SSB, recruitment falls in proportion.",
        when("recruitment", HOCKEY_STICK),
        unit="t",
        blank="lowest SSB",
    )
    steepness: float = setting(
        "Beverton-Holt steepness",
        Number(0.21, 1),
        "The curve's height is fitted to the assessment.",
        when("recruitment", BEVERTON_HOLT),
    )
    recruitment_basis: Span | None = setting(
        "Recruitment as in",
        Range("1998-2015 or 1998+"),
        "The years whose estimated recruits give the level or the curve, and the errors.",
        blank="as assessed",
    )
    recruitment_rho: float | None = _effect(
        "Recruitment autocorrelation",
        Number(-0.99, 0.99),
        "Between the errors of one year and the next. Their SD stays the same.",
        _NOISE,
        _LOGNORMAL,
    )
    recruitment_resampled: bool = setting(
        "Resample recruitment",
        Switch(),
        "Each year's error is one of the past's, in place of a lognormal one.",
        _NOISE,
    )
    recruitment_sd: float | None = _effect(
        "Recruitment SD", Number(0, 3), "Of the log of the recruits.", _NOISE, _LOGNORMAL
    )
    process_sd: float | None = _effect(
        "Process SD", Number(0, 2), "Of the log of the survivors, at all ages.", _NOISE
    )
    m_at_age: tuple[float, ...] | None = _effect(
        "M at age",
        Several(_M),
        "One value for each age, or one for all. The assessment is refitted.",
    )
    lorenzen_m: float | None = _effect(
        "Lorenzen M at 1 kg", _M, "M is this times weight to a power. The assessment is refitted."
    )
    lorenzen_power: float = setting(
        "Lorenzen power", Number(-2, 0), "Of the stock weight in kg.", when_given("lorenzen_m")
    )
    lorenzen_weights: tuple[float, ...] | None = setting(
        "Lorenzen young weights",
        Several(Number(1e-9, 1e4)),
        "For M only, in place of zero weights, from the youngest age.",
        when_given("lorenzen_m"),
        unit="kg",
        blank="none",
    )
    m: float | None = _effect("M for a period", _M, "One M at all ages, in the years below.")
    m_years: Span | None = _when("M years", "m")
    recruitment_factor: float | None = _effect("Recruitment times", _FACTOR, "In the years below.")
    recruitment_years: Span | None = _when("Recruitment years", "recruitment_factor")
    numbers_factor: float | None = _effect(
        "Start numbers times", _FACTOR, "At all ages, in the first effect year."
    )
    unfished_plus_group: bool = setting(
        "Unfished plus group", Switch(), "The oldest age is not caught in the effect years."
    )
    index_factor: float | None = _effect(
        "Simulated index times", _FACTOR, "A bias in the surveys below.", ANY_SURVEY
    )
    biased_surveys: tuple[str, ...] | None = setting(
        "Biased surveys",
        Names(),
        "By name.",
        when_given("index_factor"),
        blank="all",
        refers_to=SURVEY,
    )
    q_drift: float | None = _effect(
        "Catchability trend", Number(-0.5, 0.5), "0.02 is a rise of 2% a year.", ANY_SURVEY
    )
    q_drift_sd: float | None = _effect(
        "Catchability walk SD",
        Number(0, 1),
        "Of the yearly step of a random walk in log q.",
        ANY_SURVEY,
        _NOISE,
    )
    drift_surveys: tuple[str, ...] | None = setting(
        "Drifting surveys", Names(), "By name.", _DRIFTS, blank="all", refers_to=SURVEY
    )
    drift_years: Span | None = setting(
        "Drift years",
        _YEARS,
        "After them, catchability stays where it has got to.",
        _DRIFTS,
        blank="all future years",
    )
    index_sd_factor: float | None = _effect(
        "Survey SDs times",
        Number(0, 10),
        "The observation error of all surveys.",
        ANY_SURVEY,
        _NOISE,
    )
    gap_surveys: tuple[str, ...] | None = setting(
        "Surveys with a gap",
        Names(),
        "By name.",
        ANY_SURVEY,
        conditions.READS_DATA,
        blank="none",
        refers_to=SURVEY,
    )
    gap_years: Span | None = _when("Gap years", "gap_surveys", conditions.READS_DATA)
    catch_factor: float | None = _effect("Catch ÷ TAC", _FACTOR, "1.1 is an overrun of 10%.")
    catch_years: Span | None = _when("Overrun years", "catch_factor")
    implementation_sd: float | None = _effect(
        "Implementation SD",
        Number(0, 2),
        "Of the log of the catch over the TAC, after the known catches. Its mean is the TAC.",
        _NOISE,
    )
    discard_share: tuple[float, ...] | None = _effect(
        "Share discarded",
        Several(Number(0, 0.99)),
        "Of the fish that would be landed, at each age or at all. They die, outside the TAC.",
    )
    discard_years: Span | None = _when("Discard years", "discard_share")
    tac_on_landings: bool = setting(
        "TAC on landings only",
        Switch(),
        "After the known catches, the discards that the data show come on top of the TAC.",
    )
    fleet_shares: tuple[float, ...] | None = setting(
        "Fleets' shares",
        Several(Number(0, 1e10)),
        "Of the TAC, in the order of the fleets. One value makes them equal.",
        conditions.AT_LENGTH,
        blank="of the last five years",
    )
    retention: str | None = setting(
        "Retention at",
        Choice(RETENTIONS),
        "At mean length, a small change of size limit may change nothing.",
        conditions.AT_LENGTH,
        blank="as assessed",
    )
    plus_age: int | None = setting(
        "Plus group",
        Number(3, 199, whole=True),
        "Ages above the assessment's start empty.",
        conditions.AT_LENGTH,
        blank="as assessed",
    )
    projected_m: float | None = setting(
        "M without a refit",
        Number(1e-3, 5),
        "For both sexes, in the projection and its reference points.",
        conditions.AT_LENGTH,
        blank="as assessed",
    )


def describe(name: str, assessments: tuple[str, ...]) -> list[Setting]:
    return [
        replace(one, kind=Choice(assessments)) if one.refers_to == SOURCE else one
        for one in declared(OperatingModelSettings, f"om.{name}.", f"Operating model {name}")
    ]
