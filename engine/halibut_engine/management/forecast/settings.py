"""A forecast's settings, and their defaults."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.management.forecast.targets import TypedTarget, YearTarget
from halibut_engine.management.rules import reference_points
from halibut_engine.management.rules.advice_rules import BELOW_BLIM, CUT_F, LEAF
from halibut_engine.management.rules.reference_points import (
    DFO,
    FRAMEWORKS,
    ICES,
    NAFO,
    NO_FRAMEWORK,
)
from halibut_engine.models.base import SOURCE, Context, Detail, Source, Values, source_setting
from halibut_engine.models.common.at_age.settings import last_catch_year, require_within, years_of
from halibut_engine.population.recruitment import RECRUITMENTS
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.settings.conditions import Condition, Scope, when, when_blank
from halibut_engine.settings.declaring import Setting, declared, grouped
from halibut_engine.settings.kinds import SEED, YEAR, Choice, Number, Range, Several, Span, Switch

_OPTIONS, _BASIS, _BETWEEN = "Catch options", "Averages", "Intermediate year"
_RECRUITS, _LIMITS, _POINTS, _DRAWS = "Recruitment", "Limits", "Reference points", "Uncertainty"
_ADVICE, _CONVENTIONS = "Advice", "Conventions"
_YEARS, _TONNES, _F = Number(1, 100, whole=True), Number(0, 1e12), Number(0, 20)
STATUS_QUO = "Status quo"
REFERENCE_POINTS = ("SPR", "F0.1", "Fmax")  # in the order of `reference_multiples`
RICKER = "Ricker"
MEANS, CURVES = ("geometric mean", "arithmetic mean"), (*RECRUITMENTS[1:], RICKER)
GEOMETRIC, ARITHMETIC = MEANS
RESAMPLED = "resampled"
DETERMINISTIC, MEDIAN = "deterministic", "median"
OWN_WEIGHTS, SCALED, REMAINDER = "by their weights", "scaled to the catch", "catch less landings"
LEFT_OUT, AVERAGED = "left out", "averaged"
OWN_M, NEXT_M = "this year's", "next year's"


def _takes_a_catch(run: Scope) -> bool:
    recorded, aged = (last_catch_year(run.stock, (role,)) for role in (Role.LANDINGS, Role.CATCH))
    solves = run["tacs"] or run["targets"] or run["framework"] != NO_FRAMEWORK
    return bool(solves) or run["intermediate_catch"] is not None or recorded > aged


_TAKES_A_CATCH = Condition("if a TAC or a catch is to be taken", _takes_a_catch)
_AVERAGES_F = Condition("if status_quo_years is above 1", lambda run: run["status_quo_years"] > 1)
_HAS_SSB = Condition(
    "if the project has Maturity",
    lambda run: run.stock.get(Role.MATURITY) or run.stock.of_role(Role.FLEET),
)
_HAS_SHARE = Condition(
    "if the project has Share landed and Discard weights",
    lambda run: run.stock.get(Role.LANDED_SHARE) and run.stock.get(Role.DISCARD_WEIGHTS),
)
_FOR_ICES, _FOR_NAFO, _FOR_DFO = (when("framework", one) for one in (ICES, NAFO, DFO))
# What each body's own settings are unless the user says otherwise.
_USUAL_FOR: dict[str, dict[str, Any]] = {
    ICES: {"years": 1, "below_blim": CUT_F, "upper_below_trigger": False, "tac_change": 15.0},
    NAFO: {
        "leaf": "middle",
        "fmsy_multiples": (0.75, 0.85, 1.0),
        "most_risk_blim": 10.0,
        "most_risk_flim": 30.0,
    },
    DFO: {"critical_f": 0.0},
}


@dataclass(frozen=True)
class ForecastSettings:
    framework: str = grouped(
        _OPTIONS,
        "Advice body",
        Choice(FRAMEWORKS, acronyms=FRAMEWORKS[1:]),
        "Gives that body's advice and options, from the reference points under Definitions.",
        neutral=NO_FRAMEWORK,
    )
    years: int = grouped(
        _OPTIONS, "Years", Number(1, 20, whole=True), "How long each option is applied for."
    )
    multipliers: tuple[float, ...] = grouped(
        _OPTIONS, "F multipliers", Several(_F), "Of status-quo F. 0 and 1 are always given."
    )
    reference_points: tuple[str, ...] = grouped(
        _OPTIONS,
        "Per-recruit F",
        Several(Choice(REFERENCE_POINTS)),
        "Any of SPR, F0.1 and Fmax.",
    )
    fixed_f: tuple[float, ...] = grouped(
        _OPTIONS, "Fixed mean F", Several(_F), "Such as an agreed FMSY.", unit="per year"
    )
    tacs: tuple[float, ...] = grouped(
        _OPTIONS, "Fixed TACs", Several(_TONNES), "Such as 14000, 16000.", unit="t"
    )
    targets: tuple[YearTarget, ...] = grouped(
        _OPTIONS,
        "Targets by year",
        Several(TypedTarget()),
        "Such as 2026:catch=15000, 2027:f=0.3. Each is an f, multiplier, catch, landings or ssb. "
        "Those of the intermediate years hold for every option; the rest make one more option.",
    )
    most_f: float = grouped(
        _OPTIONS,
        "Highest mean F",
        Number(0.01, 20),
        "A TAC that needs more is out of reach.",
        _TAKES_A_CATCH,
    )
    results: str = grouped(
        _OPTIONS,
        "Results",
        Choice((DETERMINISTIC, MEDIAN)),
        "The fit's own estimates carried forward, or the medians of the iterations.",
        neutral=DETERMINISTIC,
    )
    below_blim: str | None = grouped(
        _ADVICE,
        "If SSB would be under Blim",
        Choice(BELOW_BLIM),
        "In the year after the advice. F is cut until SSB reaches Blim, to zero if need be.",
        _FOR_ICES,
    )
    upper_below_trigger: bool | None = grouped(
        _ADVICE,
        "FMSY upper below the trigger",
        Switch(),
        "Whether the range's upper end is offered, scaled, when SSB is below MSY Btrigger.",
        _FOR_ICES,
    )
    tac_change: float | None = grouped(
        _ADVICE,
        "TAC limits",
        Number(0, 100),
        "Scenarios take the last TAC, and this much less and more.",
        _FOR_ICES,
        unit="%",
    )
    leaf: str = grouped(
        _ADVICE, "Leaf curve", Choice(tuple(LEAF)), "The one that gives the advice.", _FOR_NAFO
    )
    fmsy_multiples: tuple[float, ...] | None = grouped(
        _ADVICE, "Multiples of FMSY", Several(_F), "The options in the Healthy zone.", _FOR_NAFO
    )
    most_risk_blim: float | None = grouped(
        _ADVICE,
        "Most risk of B < Blim",
        Number(0, 100),
        "The risk table marks what is higher.",
        _FOR_NAFO,
        unit="%",
    )
    most_risk_flim: float | None = grouped(
        _ADVICE,
        "Most risk of F > Flim",
        Number(0, 100),
        "The risk table marks what is higher.",
        _FOR_NAFO,
        unit="%",
    )
    critical_f: float | None = grouped(
        _ADVICE,
        "F in the Critical zone",
        _F,
        "The rule's F falls in a straight line to this, from the USR to the LRP.",
        _FOR_DFO,
    )
    intermediate_multiplier: float = grouped(
        _BETWEEN,
        "F multiplier",
        _F,
        "Of status-quo F, in the year after the last catch, unless its landings are recorded.",
        when_blank("intermediate_catch"),
    )
    intermediate_catch: float | None = grouped(
        _BETWEEN,
        "Catch",
        _TONNES,
        "It takes the place of the multiplier, and of any landings recorded for that year.",
        unit="t",
        blank="recorded, or from F",
    )
    biomass: str = grouped(
        _LIMITS, "Biomass", Choice(tuple(BIOMASSES)), "The one that the options are judged by."
    )
    biomass_limit: float | None = grouped(
        _LIMITS, "Biomass limit", _TONNES, "Such as Blim.", unit="t", blank="none"
    )
    f_limit: float | None = grouped(_LIMITS, "Mean F limit", _F, "Such as Flim.", blank="none")
    status_quo_years: int = grouped(
        _BASIS, "F at age over", _YEARS, "The last years with a catch.", unit="years"
    )
    rescaled: bool = grouped(
        _BASIS,
        "Scaled to the last F",
        Switch(),
        "If not, status-quo F is those years' mean.",
        _AVERAGES_F,
    )
    with_unfished_year: bool = grouped(
        _BASIS,
        "Up to the fit's last year",
        Switch(),
        "Those years end with the fit's last, even if it has only a survey and no catch.",
    )
    biology_years: int = grouped(
        _BASIS, "Biology over", _YEARS, "For weights, maturity and M.", unit="years"
    )
    recruitment: str = grouped(
        _RECRUITS,
        "Taken as",
        Choice((*MEANS, RESAMPLED, *CURVES)),
        "A mean of past recruits, draws from them, or a curve fitted to them and their SSB.",
        neutral=GEOMETRIC,
    )
    recruitment_years: Span = grouped(
        _RECRUITS,
        "Of the years",
        Range("1996-2005"),
        "Recruits come from these years, and vary as much as theirs did.",
    )
    recruits: float | None = grouped(
        _RECRUITS,
        "Recruits",
        Number(0, 1e15),
        "It takes that mean's place.",
        when("recruitment", *MEANS),
        unit="thousands",
        blank="the mean",
    )
    mean_recruitment_from: int | None = grouped(
        _RECRUITS,
        "Replace estimates from",
        YEAR,
        "The assessment's recruits of this year and later give way to the mean.",
        blank="keep all",
    )
    spr: float = grouped(
        _POINTS, "SPR", Number(1, 99), "The share of unfished SSB per recruit.", _HAS_SSB, unit="%"
    )
    curve: str = grouped(
        _POINTS,
        "Stock-recruitment curve",
        Choice(RECRUITMENTS),
        "For yield and biomass at equilibrium. The forecast has its own Recruitment.",
    )
    tac_of: str = grouped(
        _CONVENTIONS,
        "A TAC counts",
        Choice(("catch", "landings")),
        "Whether TACs, past and to come, limit the whole catch or only what is landed.",
        neutral="catch",
    )
    discards: str = grouped(
        _CONVENTIONS,
        "Discards",
        Choice((OWN_WEIGHTS, SCALED, REMAINDER)),
        "With their own mean weights, landings and discards need not add up to the catch.",
        _HAS_SHARE,
        neutral=OWN_WEIGHTS,
    )
    discard_rate: float | None = grouped(
        _CONVENTIONS,
        "Discard rate",
        Number(0, 99),
        "For an assessment of landings alone: the share of the whole catch that is discarded.",
        unit="% by weight",
        blank="none",
    )
    zero_weights: str = grouped(
        _CONVENTIONS,
        "Weights of zero",
        Choice((LEFT_OUT, AVERAGED)),
        "In the means. A zero usually says that no fish was weighed.",
        neutral=LEFT_OUT,
    )
    survival_m: str = grouped(
        _CONVENTIONS,
        "M in survival",
        Choice((OWN_M, NEXT_M)),
        "Some programs carry fish into a year with that year's M, and not the year before's.",
        neutral=OWN_M,
    )
    iterations: int = grouped(
        _DRAWS, "Iterations", Number(100, 100_000, whole=True), "For the intervals and risks."
    )
    seed: int = grouped(_DRAWS, "Seed", SEED, "The same seed gives the same draws.")


def describe(context: Context, stored: Values) -> list[Setting]:
    source = replace(source_setting(context, _OPTIONS), help="The fit to forecast from.")
    return [source, *declared(ForecastSettings), *_OF_THE_STOCK]


def _keys_used(values: Values) -> set[str]:
    """Of the stock's definitions for advice. No other may outdate the forecast."""
    points = reference_points.keys_used(values, values["framework"])
    return points and points | {"reference_biomass", "past_tacs", "past_advice"}


_IS_USED = Condition("to a framework that uses it", lambda run: run.key in _keys_used(run.values))
_OF_THE_STOCK = reference_points.as_settings(group="The stock's definitions", applies=(_IS_USED,))


def _is_at_length(source: Source) -> bool:
    return Detail.AT_AGE not in source.model.gives


def _usual_source(context: Context) -> str | None:
    """The first assessment at age, if there is one."""
    for name in context.candidates:
        with suppress(InputError):
            if _is_at_length(context.source({SOURCE: name})):
                continue
        return name
    return next(iter(context.candidates), None)


def catch_years(stock: Stock, source: Source) -> range:
    """The assessment's, without those of surveys alone at its end."""
    used, years = (
        Stock(tuple(source.model.tables_used(stock, source.values))),
        years_of(source.values),
    )
    if _is_at_length(source):
        return years
    return range(years[0], min(years[-1], last_catch_year(used, (Role.CATCH, Role.LANDINGS))) + 1)


def complete(context: Context, given: Values) -> dict[str, Any]:
    given = {**given, SOURCE: given.get(SOURCE) or _usual_source(context)}
    source, maturity = context.source(given), context.stock.get(Role.MATURITY)
    years, fished = years_of(source.values), catch_years(context.stock, source)
    at_length, settled = _is_at_length(source), fished[:-2] or fished
    has_ssb = at_length or bool(maturity and maturity.years_with_data())
    recent = 1 if at_length else min(3, len(fished))  # a size limit may have changed
    framework, recruitment = given.get("framework", NO_FRAMEWORK), given.get("recruitment")
    usual = {
        "framework": framework,
        "years": 3,
        "multipliers": (0.5, 0.75, 1.25),
        "reference_points": REFERENCE_POINTS[not has_ssb :],
        "fixed_f": (),
        "tacs": (),
        "targets": (),
        "most_f": 3.0,
        "results": MEDIAN if recruitment == RESAMPLED else DETERMINISTIC,
        "intermediate_multiplier": 1.0,
        "biomass": next(name for name in BIOMASSES if (BIOMASSES[name] == "ssb") == has_ssb),
        "status_quo_years": recent,
        "rescaled": True,
        "with_unfished_year": False,
        "biology_years": recent,
        "recruitment": GEOMETRIC,
        "recruitment_years": Span(
            (settled if recruitment in CURVES else settled[-10:])[0], settled[-1]
        ),
        "spr": 40.0,
        "curve": RECRUITMENTS[0],
        "tac_of": "landings" if at_length else "catch",
        "discards": OWN_WEIGHTS,
        "zero_weights": LEFT_OUT,
        "survival_m": OWN_M,
        "iterations": 2000,
        "seed": 1,
    }
    if framework != NO_FRAMEWORK:
        usual |= {"multipliers": (), "reference_points": (), **_USUAL_FOR[framework]}
        usual["biomass"] = given.get("reference_biomass", usual["biomass"])
    values: dict[str, Any] = {
        one.key: given.get(one.key, usual.get(one.key)) for one in declared(ForecastSettings)
    }
    values["recruitment_years"] = require_within(
        ForecastSettings, values, "recruitment_years", years
    )
    for key in ("status_quo_years", "biology_years"):
        require_within(ForecastSettings, values, key, range(1, len(fished) + 1))
    if values["mean_recruitment_from"] is not None:
        n_ages = source.values["last_age"] - source.values.get("first_age", 1)
        require_within(ForecastSettings, values, "mean_recruitment_from", years[-n_ages:])
    if not has_ssb and (
        BIOMASSES[values["biomass"]] == "ssb"
        or values["curve"] != RECRUITMENTS[0]
        or recruitment in CURVES
    ):
        raise InputError(
            "The project has no Maturity, so there is no SSB. Add it, or choose another biomass "
            "(biomass) and mean recruitment (recruitment, curve)."
        )
    _check_targets(values)
    return {SOURCE: given[SOURCE], **values, **_of_the_stock({**given, **values})}


def _check_targets(values: Values) -> None:
    years = [one.year for one in values["targets"]]
    if twice := next((year for year in years if years.count(year) > 1), None):
        raise InputError(f"Targets by year (targets) has {twice} twice. Give each year one.")
    if BIOMASSES[values["biomass"]] != "ssb" and any(
        one.word == "ssb" for one in values["targets"]
    ):
        raise InputError(
            f"Targets by year (targets) has an SSB, but the forecast goes by {values['biomass']} "
            "biomass. Write biomass= for that, or choose SSB as the Biomass (biomass)."
        )


def _of_the_stock(values: Values) -> dict[str, Any]:
    used = _keys_used(values)
    found = {one.key: values.get(one.key) if one.key in used else None for one in _OF_THE_STOCK}
    if not used:
        return found
    points = reference_points.required(found, values["framework"])
    if found["reference_biomass"] not in (None, values["biomass"]):
        raise InputError(
            f"The stock's reference points measure {found['reference_biomass']} "
            f"(reference_biomass), so the forecast's Biomass (biomass) cannot be "
            f"{values['biomass']}. Clear one of them."
        )
    if values["framework"] == DFO and values["critical_f"] > points["removal_reference"].value:
        raise InputError(
            f"F in the Critical zone (critical_f) is above {points['removal_reference']}. Lower it."
        )
    return found
