"""The settings of one operating model."""

from dataclasses import dataclass
from typing import Any

from halibut_engine.management.mse.setup import conditions
from halibut_engine.models.common.conditions import ANY_SURVEY
from halibut_engine.population.recruitment import RECRUITMENTS
from halibut_engine.settings.conditions import Condition, when, when_given
from halibut_engine.settings.declaring import SURVEY, setting
from halibut_engine.settings.kinds import Choice, Kind, Names, Number, Range, Several, Span, Switch

_, HOCKEY_STICK, BEVERTON_HOLT = RECRUITMENTS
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
        blank="all effect years",
    )


@dataclass(frozen=True)
class OperatingModelSettings:
    """Every field is an effect, and any of them can be combined."""

    recruitment: str = setting("Recruitment", Choice(RECRUITMENTS), "How it depends on SSB.")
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
    catch_factor: float | None = _effect("Catch over TAC", _FACTOR, "1.1 is an overrun of 10%.")
    catch_years: Span | None = _when("Overrun years", "catch_factor")
