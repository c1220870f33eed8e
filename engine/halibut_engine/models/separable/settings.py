"""The settings of the separable models."""

from dataclasses import dataclass
from typing import Any, ClassVar

from halibut_engine.models.common import conditions
from halibut_engine.models.common.at_age.settings import AtAgeSettings, SurveySettings
from halibut_engine.models.common.settings import (
    FITTING,
    Sampling,
    like,
    max_iterations,
    sd_landings,
)
from halibut_engine.settings.conditions import Condition, when_blank, when_on
from halibut_engine.settings.declaring import grouped, setting
from halibut_engine.settings.kinds import AGE, Number, Range, Several, Span, Switch

_FISHERY, _PRIORS = "Fishery", "Priors"
_WEIGHT, _SELECTION, _POSITIVE = Number(1e-6, 1e6), Number(1e-9, 100), Number(1e-15, 1e15)
Pair = tuple[float, float]
_PLUS_GROUP, _ESTIMATED = when_on("plus_group"), when_blank("selection")
_YOUNGER_AGES = Condition(
    "if some ages are below selection_ages",
    lambda run: run["selection_ages"].first > run["first_age"],
)
_FITS_LANDINGS = Condition(
    "if landings_years has a year that the run fits",
    lambda run: any(span.within(conditions.years(run)) for span in run["landings_years"]),
)
_WITHIN_YEARS = Condition(
    "to years that the run fits",
    lambda run: not run["landings_years"] or _FITS_LANDINGS.holds(run),
    hides=False,
)


@dataclass(frozen=True)
class Limits(Several):
    """Of a uniform prior."""

    def read(self, given: Any) -> tuple[float, ...]:
        limits = super().read(given)
        if len(limits) != 2 or limits[0] >= limits[1]:
            raise ValueError("a lower and an upper limit, with a comma")
        return limits


@dataclass(frozen=True)
class Lognormal(Several):
    def read(self, given: Any) -> tuple[float, ...]:
        both = super().read(given)
        if len(both) != 2 or not 0.001 <= both[1] <= 100:
            raise ValueError("a median and the SD of the log (0.001 to 100), with a comma")
        return both


def _uniform(label: str, kind: Number, what: str, *applies: Condition) -> Any:
    return grouped(
        _PRIORS, label, Limits(kind), f"{what} Uniform between these two limits.", *applies
    )


def _lognormal(label: str, what: str, group: str = _PRIORS, **details: str) -> Any:
    help_text = f"{what} Lognormal: the median, then the SD of the log."
    return grouped(group, label, Lognormal(_POSITIVE), help_text, **details)


@dataclass(frozen=True)
class WeightedSurvey(SurveySettings):
    weight: float = setting("Weight", _WEIGHT, "Of each squared residual; a catch at age has 1.")
    age_weights: tuple[float, ...] = setting(
        "Weights at age",
        Several(_WEIGHT),
        "Factors on that weight, from the youngest age fitted. Ages not listed have 1.",
    )


@dataclass(frozen=True)
class SeparableSettings(AtAgeSettings):
    fished_ages: Span = grouped(
        _FISHERY, "Fished ages", Range("5+"), "Younger ages have no F, and their catch is ignored."
    )
    reference_age: int = grouped(_FISHERY, "Reference age", AGE, "Its selection is 1.")
    oldest_selection: float = grouped(
        _FISHERY, "Oldest selection", _SELECTION, "Of the oldest true age and the plus group."
    )
    landings_years: tuple[Span, ...] = grouped(
        _FISHERY,
        "Fit the total catch in",
        Several(Range("1989-1998")),
        "By default, the years that have a total but no catch at age.",
        _WITHIN_YEARS,
    )
    landings_weight: float = grouped(
        _FISHERY,
        "Total catch weight",
        _WEIGHT,
        "Of each squared residual; a catch at age has 1.",
        _FITS_LANDINGS,
    )
    plus_in_landings: bool = grouped(
        _FISHERY,
        "The total holds the plus group",
        Switch(),
        "The original program left it out.",
        _PLUS_GROUP,
    )
    smallest_number: float | None = grouped(
        FITTING,
        "Smallest N",
        _POSITIVE,
        "A floor on the estimates of the last year and of the oldest true age.",
        unit="thousands",
        blank="no floor",
    )
    max_iterations: int = max_iterations()

    SURVEY: ClassVar[type] = WeightedSurvey
    FITS_LANDINGS: ClassVar[bool] = True


@dataclass(frozen=True)
class SurveyPriors(SurveySettings):
    q_prior: Pair = _lognormal("q prior", "Of each age's catchability.", "")


@dataclass(frozen=True)
class BayesSettings(AtAgeSettings):
    selection: tuple[float, ...] | None = grouped(
        _FISHERY,
        "Selection",
        Several(_SELECTION),
        "A value for each age fixes it, and the catch at age is then not fitted.",
        blank="estimated",
    )
    selection_ages: Span = grouped(
        _FISHERY,
        "Estimated at ages",
        Range("5-14"),
        "Older ages have a selection of 1.",
        _ESTIMATED,
    )
    young_selection: float = grouped(
        _FISHERY, "Younger ages' selection", _SELECTION, "It is fixed.", _ESTIMATED, _YOUNGER_AGES
    )
    proportion_ages: Span = grouped(
        _FISHERY,
        "Catch proportions at ages",
        Range("5+"),
        "Fitted if selection is estimated. The last of them holds all older fish.",
        _ESTIMATED,
    )
    sd_landings: float = sd_landings()
    plus_accumulates: bool = grouped(
        "Stock",
        "Plus group accumulates",
        Switch(),
        "In the paper, fish leave after a year in it.",
        _PLUS_GROUP,
    )
    survey_timing: float | None = grouped(
        FITTING,
        "Surveys' timing",
        Number(0, 1),
        "One timing for all. The paper compares its survey with N on 1 January, which is 0.",
        conditions.ANY_SURVEY,
        blank="from the tables",
    )
    first_f_prior: Pair = _lognormal("First year's F", "At a selection of 1.")
    numbers_prior: Pair = _lognormal("N", "Of recruits, and in the first year.", unit="thousands")
    first_year_z: float = grouped(
        _PRIORS,
        "First year's Z",
        Number(0, 10),
        "The log of N's median falls by this for each age in the first year.",
        unit="per year",
    )
    drift_prior: Pair = _uniform("Drift", Number(-5, 5), "The mean yearly step of log F.")
    process_prior: Pair = _uniform("Process precision", _WEIGHT, "1 / variance of log F's steps.")
    survey_prior: Pair = _uniform(
        "Survey precision", _WEIGHT, "1 / variance of a log index.", conditions.ANY_SURVEY
    )
    proportion_prior: Pair = _uniform(
        "Proportion precision", _WEIGHT, "Like a sample size.", _ESTIMATED
    )
    selection_prior: Pair = _uniform("Selection", _SELECTION, "At each estimated age.", _ESTIMATED)
    chains: int = like(Sampling, "chains", group=FITTING)
    iterations: int = like(Sampling, "iterations", group=FITTING)
    seed: int = like(Sampling, "seed", group=FITTING)

    SURVEY: ClassVar[type] = SurveyPriors
    FITS_LANDINGS: ClassVar[bool] = True
