"""The settings of M1 and S1."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.common.settings import (
    FROM_CATCH,
    FROM_TABLE,
    SurveyAges,
    fitting_last,
    sd_landings,
    tables_used,
)
from halibut_engine.models.state_space.m1 import conditions
from halibut_engine.models.state_space.settings import (
    AR1,
    EQUAL,
    INDEPENDENT,
    SEVERAL_AGES,
    StateSpaceSettings,
    precisions_used,
    weighting,
)
from halibut_engine.settings.conditions import Condition, when, when_blank, when_on
from halibut_engine.settings.declaring import Setting, build, declared, setting, survey_prefix
from halibut_engine.settings.kinds import (
    AGE,
    YEAR,
    AgeGroups,
    Choice,
    Kind,
    Number,
    Range,
    Several,
    Span,
    Switch,
)

OWN_SD, STATIONARY_SD = "own", "stationary"
_SD = Number(0.0001, 10)
_POSITIVE = Number(1e-12, 1e12)
_PHI = Number(0, 0.9999)
_EXTENSIONS = "Correlated errors and areas"
_CORRELATED = when_on("correlated_process")


def _fixable(
    label: str,
    kind: Number,
    what: str,
    *applies: Condition,
    group: str = "Variances and correlations",
) -> Any:
    help_text = f"{what} Give a value to fix it."
    return setting(label, kind, help_text, *applies, group=group, blank="estimated")


@dataclass(frozen=True)
class SurveySettings(SurveyAges):
    q_groups: tuple[Span, ...] = setting(
        "Ages sharing q",
        AgeGroups(),
        "Such as 7+. An age that is not listed has its own q.",
        conditions.JOINS_AGES,
    )
    q_breaks: tuple[int, ...] = setting(
        "New q from",
        Several(YEAR),
        "Years in which catchability changed. The SDs stay shared.",
        conditions.BREAK_WITHIN_SURVEY,
    )
    sd_groups: tuple[Span, ...] = setting(
        "Ages sharing an SD",
        AgeGroups(),
        "Such as 1-3, 4-7, 8+. An age that is not listed has its own SD.",
        when_blank("sd"),
    )
    sd: float | None = setting(
        "SD", _SD, "Give a value to fix the SD of the log index at all ages.", blank="estimated"
    )
    correlation: str = setting(
        "Correlation between ages",
        Choice((INDEPENDENT, AR1, EQUAL)),
        "In one year. AR1: neighbouring ages are the most alike. Equal: a year effect on all ages.",
        SEVERAL_AGES,
        neutral=INDEPENDENT,
    )
    weighting: str | None = weighting()
    detection_limit: float = setting(
        "Detection limit",
        _POSITIVE,
        "A zero counts as some value below this. By default, half the smallest positive index.",
        conditions.SURVEY_ZEROS,
    )
    area: str | None = setting(
        "Area",
        Kind(),
        "Name one of two areas, if the survey sees only the fish there. The share of the stock in "
        "each then varies by age and year (model S1).",
        blank="whole stock",
    )


@dataclass(frozen=True)
class SsmSettings(StateSpaceSettings):
    fished_ages: Span = setting(
        "Fished ages", Range("3-10"), "F is zero at other ages.", group="Fishery"
    )
    f_correlated_from: int = setting(
        "F correlated from age",
        AGE,
        "Younger fished ages have a wider SD, and no correlation between ages.",
        group="Fishery",
    )
    f_young: str = setting(
        "SD of young ages' F",
        Choice((OWN_SD, STATIONARY_SD)),
        "Own: one more parameter. Stationary: the young ages, and the first correlated one, step "
        "with the long-run SD of the older ages' log F.",
        group="Fishery",
        neutral=OWN_SD,
    )
    f_flat_from: int = setting(
        "F flat from age", AGE, "This age and all older ones share one F.", group="Fishery"
    )
    total_catch: str = setting(
        "Total catch from",
        Choice((FROM_TABLE, FROM_CATCH)),
        "The sum of products is catch at age times catch weights.",
        group="Fishery",
    )
    sd_landings: float = sd_landings()
    zero_catch: float = setting(
        "Zero catch limit",
        _POSITIVE,
        "A zero catch at age counts as some value below this. "
        "By default, half the smallest positive catch.",
        conditions.CATCH_ZEROS,
        group="Fishery",
        unit="thousands",
    )

    sd_process: float | None = _fixable("Process error SD", _SD, "Of survival (σδ).")
    sd_recruitment: float | None = _fixable("Recruitment SD", _SD, "Of log recruits (σR).")
    sd_f: float | None = _fixable("F SD", _SD, "Of the innovations of log F (σF).")
    sd_f_young: float | None = _fixable(
        "F SD, young ages",
        _SD,
        "Of young ages' innovations.",
        when("f_young", OWN_SD),
        conditions.YOUNG_AGES,
    )
    phi_f_age: float | None = _fixable(
        "F correlation, ages", _PHI, "Lag one (φa).", conditions.CORRELATED_AGES
    )
    phi_f_year: float | None = _fixable("F correlation, years", Number(0.01, 1), "Lag one (φy).")
    sd_composition: float | None = _fixable(
        "Catch composition SD",
        _SD,
        "Of the continuation-ratio logits (σX).",
        conditions.TWO_FISHED_AGES,
    )
    sd_survey: float | None = _fixable(
        "Typical survey SD", _SD, "The centre of the SDs (σmain).", conditions.AN_SD_ESTIMATED
    )
    sd_survey_spread: float | None = _fixable(
        "Spread of survey SDs",
        _SD,
        "How far the log SDs differ between groups (σΔ).",
        conditions.SDS_ESTIMATED,
    )

    correlated_process: bool = setting(
        "Correlated process errors",
        Switch(),
        "Whether survival's errors are AR1 over ages and years. σδ is then their innovations'.",
        group=_EXTENSIONS,
    )
    phi_process_age: float | None = _fixable(
        "Process correlation, ages",
        _PHI,
        "Lag one.",
        _CORRELATED,
        conditions.THREE_AGES,
        group=_EXTENSIONS,
    )
    phi_process_year: float | None = _fixable(
        "Process correlation, years", _PHI, "Lag one.", _CORRELATED, group=_EXTENSIONS
    )
    sd_area: float | None = _fixable(
        "Area share SD", _SD, "Of the logit's innovations.", conditions.AREAS, group=_EXTENSIONS
    )
    phi_area_age: float | None = _fixable(
        "Area correlation, ages", _PHI, "Lag one.", conditions.AREAS, group=_EXTENSIONS
    )
    phi_area_year: float | None = _fixable(
        "Area correlation, years", _PHI, "Lag one.", conditions.AREAS, group=_EXTENSIONS
    )

    surveys: Mapping[str, SurveySettings] = field(default_factory=dict)  # those in use


_ONLY_AT_AGE = (".plus_group", ".q_groups", ".sd_groups", ".correlation")


def describe(stock: Stock) -> list[Setting]:
    known = fitting_last(declared(SsmSettings))
    for survey in stock.surveys:
        own = declared(SurveySettings, survey_prefix(survey.name), survey.title)
        known += [one for one in own if survey.ages or not one.key.endswith(_ONLY_AT_AGE)]
    return known


def tables_fitted(stock: Stock, values: Mapping[str, Any]) -> list[Table]:
    tables = tables_used(stock, values)
    surveys = {one.key: survey_prefix(one.name) for one in tables if one.role is Role.SURVEY}
    return tables + precisions_used(stock, surveys, values)


def typed(stock: Stock, values: Mapping[str, Any]) -> SsmSettings:
    names = [table.name for table in tables_used(stock, values) if table.role is Role.SURVEY]
    surveys = {name: build(SurveySettings, values, survey_prefix(name)) for name in names}
    return build(SsmSettings, values, surveys=surveys)
