"""A forecast's settings, and their defaults."""

from dataclasses import dataclass, replace
from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.models.base import SOURCE, Context, Source, Values, source_setting
from halibut_engine.models.common.at_age.settings import last_catch_year, require_within, years_of
from halibut_engine.population.recruitment import RECRUITMENTS
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.settings.conditions import Condition, Scope, when_blank
from halibut_engine.settings.declaring import Setting, declared, grouped
from halibut_engine.settings.kinds import SEED, YEAR, Choice, Number, Range, Several, Span, Switch

_OPTIONS, _BASIS, _BETWEEN = "Catch options", "Averages", "Intermediate year"
_RECRUITS, _LIMITS, _POINTS, _DRAWS = "Recruitment", "Limits", "Reference points", "Uncertainty"
_YEARS, _TONNES, _F = Number(1, 100, whole=True), Number(0, 1e12), Number(0, 20)
STATUS_QUO = "Status quo"
REFERENCE_POINTS = ("SPR", "F0.1", "Fmax")  # in the order of `reference_multiples`


def _takes_a_catch(run: Scope) -> bool:
    recorded, aged = (last_catch_year(run.stock, (role,)) for role in (Role.LANDINGS, Role.CATCH))
    return bool(run["tacs"]) or run["intermediate_catch"] is not None or recorded > aged


_TAKES_A_CATCH = Condition("if a TAC or a catch is to be taken", _takes_a_catch)
_AVERAGES_F = Condition("if status_quo_years is above 1", lambda run: run["status_quo_years"] > 1)
_HAS_SSB = Condition("if the project has Maturity", lambda run: run.stock.get(Role.MATURITY))


@dataclass(frozen=True)
class ForecastSettings:
    years: int = grouped(
        _OPTIONS, "Years", Number(1, 20, whole=True), "How long each option is applied for."
    )
    multipliers: tuple[float, ...] = grouped(
        _OPTIONS, "F multipliers", Several(_F), "Of status-quo F. 0 and 1 are always given."
    )
    reference_points: tuple[str, ...] = grouped(
        _OPTIONS,
        "Reference points",
        Several(Choice(REFERENCE_POINTS)),
        "Any of SPR, F0.1 and Fmax.",
    )
    fixed_f: tuple[float, ...] = grouped(
        _OPTIONS, "Fixed mean F", Several(_F), "Such as an agreed FMSY.", unit="per year"
    )
    tacs: tuple[float, ...] = grouped(
        _OPTIONS, "Fixed TACs", Several(_TONNES), "Such as 14000, 16000.", unit="t"
    )
    most_f: float = grouped(
        _OPTIONS,
        "Highest mean F",
        Number(0.01, 20),
        "A TAC that needs more is out of reach.",
        _TAKES_A_CATCH,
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
    biology_years: int = grouped(
        _BASIS, "Biology over", _YEARS, "For weights, maturity and M.", unit="years"
    )
    recruitment_years: Span = grouped(
        _RECRUITS,
        "Mean of the years",
        Range("1996-2005"),
        "Recruits are lognormal, with these years' geometric mean and SD.",
    )
    recruits: float | None = grouped(
        _RECRUITS,
        "Recruits",
        Number(0, 1e15),
        "It takes that mean's place.",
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
        "For yield and biomass at equilibrium. The forecast itself uses the mean.",
    )
    iterations: int = grouped(
        _DRAWS, "Iterations", Number(100, 100_000, whole=True), "For the intervals and risks."
    )
    seed: int = grouped(_DRAWS, "Seed", SEED, "The same seed gives the same draws.")


def describe(context: Context, stored: Values) -> list[Setting]:
    source = replace(source_setting(context, _OPTIONS), help="The fit to forecast from.")
    return [source, *declared(ForecastSettings)]


def catch_years(stock: Stock, source: Source) -> range:
    """The assessment's, without those of surveys alone at its end."""
    used, years = (
        Stock(tuple(source.model.tables_used(stock, source.values))),
        years_of(source.values),
    )
    return range(years[0], min(years[-1], last_catch_year(used, (Role.CATCH, Role.LANDINGS))) + 1)


def complete(context: Context, given: Values) -> dict[str, Any]:
    source, maturity = context.source(given), context.stock.get(Role.MATURITY)
    years, fished = years_of(source.values), catch_years(context.stock, source)
    has_ssb, settled = bool(maturity and maturity.years_with_data()), fished[:-2] or fished
    usual = {
        "years": 3,
        "multipliers": (0.5, 0.75, 1.25),
        "reference_points": REFERENCE_POINTS[not has_ssb :],
        "fixed_f": (),
        "tacs": (),
        "most_f": 3.0,
        "intermediate_multiplier": 1.0,
        "biomass": next(name for name in BIOMASSES if (BIOMASSES[name] == "ssb") == has_ssb),
        "status_quo_years": min(3, len(fished)),
        "rescaled": True,
        "biology_years": min(3, len(fished)),
        "recruitment_years": Span(settled[-10:][0], settled[-1]),
        "spr": 40.0,
        "curve": RECRUITMENTS[0],
        "iterations": 2000,
        "seed": 1,
    }
    values = {one.key: given.get(one.key, usual.get(one.key)) for one in declared(ForecastSettings)}
    values["recruitment_years"] = require_within(
        ForecastSettings, values, "recruitment_years", years
    )
    for key in ("status_quo_years", "biology_years"):
        require_within(ForecastSettings, values, key, range(1, len(fished) + 1))
    if values["mean_recruitment_from"] is not None:
        n_ages = source.values["last_age"] - source.values["first_age"]
        require_within(ForecastSettings, values, "mean_recruitment_from", years[-n_ages:])
    if not has_ssb and (
        BIOMASSES[values["biomass"]] == "ssb" or values["curve"] != RECRUITMENTS[0]
    ):
        raise InputError(
            "The project has no Maturity, so there is no SSB. Add it, or choose another biomass "
            "(biomass) and mean recruitment (curve)."
        )
    return {SOURCE: given.get(SOURCE) or context.candidates[0], **values}
