"""EqSim's settings, their defaults, and the memory that they ask for."""

from dataclasses import dataclass
from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.memory import Demand
from halibut_engine.basics.threads import thread_count
from halibut_engine.data.roles import Role
from halibut_engine.management.forecast.settings import catch_years
from halibut_engine.models.base import SOURCE, Context, Values, source_setting
from halibut_engine.models.common.at_age.settings import require_within
from halibut_engine.settings.conditions import when_blank, when_on
from halibut_engine.settings.declaring import Setting, declared, grouped
from halibut_engine.settings.kinds import SEED, YEAR, Choice, Number, Range, Several, Span, Switch

AT_BLIM, HOCKEY_STICK, RICKER, BEVERTON_HOLT = CURVES = (
    "hockey stick at Blim",
    "hockey stick",
    "Ricker",
    "Beverton-Holt",
)
FOR_FMSY, FOR_FP05, FOR_FLIM = "Constant F", "Advice rule", "No advice error"  # the simulations
POINTS = {
    "fmsy": "FMSY",
    "fmsy_lower": "FMSY lower",
    "fmsy_upper": "FMSY upper",
    "fp05": "Fp05",
    "flim": "Flim",
    "blim": "Blim",
    "bpa": "Bpa",
    "btrigger": "MSY Btrigger",
}
UNCAPPED = ("FMSY lower, before the cap", "FMSY, before the cap", "FMSY upper, before the cap")
BIOMASS_POINTS = ("blim", "bpa", "btrigger")
_LIMITS, _RECRUITS, _BASIS = "Biomass reference points", "Recruitment", "Years to draw from"
_ERROR, _SIZE = "Advice error", "Simulation"
_TONNES, _SD = Number(1e-6, 1e12), Number(0, 2)
FEWEST_PAIRS = 4


@dataclass(frozen=True)
class EqsimSettings:
    blim: float | None = grouped(
        _LIMITS,
        "Blim",
        _TONNES,
        "The SSB below which recruitment is impaired. Drag it on the stock-recruit plot.",
        unit="t",
        blank="the breakpoint",
    )
    bpa: float | None = grouped(
        _LIMITS, "Bpa", _TONNES, "Blim with a margin for error.", unit="t", blank="from Blim"
    )
    btrigger: float | None = grouped(
        _LIMITS,
        "MSY Btrigger",
        _TONNES,
        "Below it, the advice rule cuts F in proportion to SSB.",
        unit="t",
        blank="Bpa",
    )
    bpa_sd: float | None = grouped(
        _LIMITS,
        "SD for Bpa",
        _SD,
        "Bpa is Blim exp(1.645 SD). If blank, it is the SE of the last log SSB, but at least 0.2.",
        when_blank("bpa"),
    )
    curves: tuple[str, ...] = grouped(
        _RECRUITS,
        "Curves",
        Several(Choice(CURVES)),
        f"Any of: {', '.join(CURVES)}. Each replicate takes the one that fits its resample best.",
    )
    year_classes: Span = grouped(
        _RECRUITS, "Year classes", Range("1988-2013"), "Those that the curves are fitted to."
    )
    without_year_classes: tuple[int, ...] = grouped(
        _RECRUITS, "Leave out", Several(YEAR), "Year classes, such as 1996, 2005."
    )
    autocorrelated: bool = grouped(
        _RECRUITS, "Autocorrelated", Switch(), "Good and bad years come in runs, as in the past."
    )
    recruitment_clip: float = grouped(
        _RECRUITS,
        "Largest deviation",
        Number(0, 10),
        "Log recruitment stays this near to its curve.",
        unit="SDs",
    )
    biology_from: Span = grouped(
        _BASIS, "Biology", Range("2010-2014"), "For weights, maturity and M."
    )
    selectivity_from: Span = grouped(
        _BASIS, "Selectivity", Range("2010-2014"), "For F at age and the share that is landed."
    )
    f_error: float = grouped(
        _ERROR, "Error in F", _SD, "EqSim's Fcv: the SD of each year's new error in log F."
    )
    f_error_correlation: float = grouped(
        _ERROR,
        "Its autocorrelation",
        Number(0, 0.99),
        "EqSim's Fphi: the share of last year's error that remains.",
        when_on("f_error", "if f_error is above zero"),
    )
    ssb_error: float = grouped(
        _ERROR, "Error in SSB", _SD, "EqSim's SSBcv: the SD of the log SSB that the rule sees."
    )
    highest_f: float | None = grouped(
        _SIZE, "Highest F", Number(0.01, 20), "If blank, a little above the F of collapse."
    )
    f_values: int = grouped(
        _SIZE, "Values of F", Number(31, 401, whole=True), "Evenly spaced, from zero."
    )
    iterations: int = grouped(
        _SIZE, "Replicates", Number(100, 100_000, whole=True), "Each has its own fitted curve."
    )
    years: int = grouped(_SIZE, "Years", Number(20, 2000, whole=True), "Of each replicate.")
    kept_years: int = grouped(
        _SIZE, "Years summarised", Number(1, 1000, whole=True), "The last ones, pooled."
    )
    seed: int = grouped(_SIZE, "Seed", SEED, "The same seed gives the same draws.")


def describe(context: Context, stored: Values) -> list[Setting]:
    return [source_setting(context, _LIMITS), *declared(EqsimSettings)]


def complete(context: Context, given: Values) -> dict[str, Any]:
    source, maturity = context.source(given), context.stock.get(Role.MATURITY)
    if not (maturity and maturity.years_with_data()):
        raise InputError("EqSim needs SSB, and the project has no Maturity. Add that table.")
    fished = catch_years(context.stock, source)
    born = range(fished[0], fished[-1] + 1 - source.values["first_age"])
    recent = Span(fished[-5:][0], fished[-1])
    usual = {
        "curves": (AT_BLIM,),
        "year_classes": Span(fished[0], None),
        "without_year_classes": (),
        "autocorrelated": True,
        "recruitment_clip": 3.0,
        "biology_from": recent,
        "selectivity_from": recent,
        "f_error": 0.212,
        "f_error_correlation": 0.423,
        "ssb_error": 0.0,
        "f_values": 41,
        "iterations": 1000,
        "years": 200,
        "kept_years": min(50, given.get("years", 200) // 2),
        "seed": 1,
    }
    values = {one.key: given.get(one.key, usual.get(one.key)) for one in declared(EqsimSettings)}
    values["curves"] = tuple(name for name in CURVES if name in values["curves"])
    if not values["curves"]:
        raise InputError(f"Curves (curves) must name at least one of: {', '.join(CURVES)}.")
    for key in ("biology_from", "selectivity_from"):
        values[key] = require_within(EqsimSettings, values, key, fished)
    require_within(EqsimSettings, values, "kept_years", range(1, values["years"] // 2 + 1))
    values["year_classes"] = _year_classes(values, born)
    require_order(values)
    return {SOURCE: given.get(SOURCE) or context.candidates[0], **values}


def _year_classes(values: Values, born: range) -> Span:
    count, left_out = len(born), set(values["without_year_classes"])
    if count >= FEWEST_PAIRS:
        chosen = require_within(EqsimSettings, values, "year_classes", born)
        if strays := left_out - set(chosen.within(born)):
            raise InputError(
                f"Leave out (without_year_classes) names {min(strays)}, which is not among the "
                f"Year classes (year_classes), {chosen}."
            )
        if (count := len(chosen.within(born)) - len(left_out)) >= FEWEST_PAIRS:
            return chosen
    raise InputError(
        f"A stock-recruit curve needs at least {FEWEST_PAIRS} year classes, and there are "
        f"{count}. Widen Year classes (year_classes), or assess more years."
    )


def require_order(points: Values, origin: str = "") -> None:
    """`origin` says where a Blim that was not given came from."""
    for key in ("bpa", "btrigger"):
        if points["blim"] and points[key] and points["blim"] > points[key]:
            raise InputError(
                f"Blim (blim), {points['blim']:,.12g} t{origin}, is above {POINTS[key]} "
                f"({key}), {points[key]:,.12g} t. Give a lower Blim, or raise {POINTS[key]}."
            )


def demand(context: Context, values: Values) -> Demand:
    """One simulation's outcomes are held at a time, in single precision, beside the draws."""
    each = 4 * 4 * values["f_values"] * values["kept_years"] + 13 * 8 * values["years"]
    each += 4 * values["kept_years"] * 2 * thread_count() + 8 * 400  # sorting, and curves to plot
    return Demand(
        values["iterations"],
        each,
        "Replicates (iterations)",
        "have fewer Years summarised (kept_years)",
        fixed=(5e6 + 250 * 8 * 4 * values["years"]) * thread_count(),
    )
