"""The settings of HAL, and their defaults."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.base import SOURCE, Context, Source, Values, source_setting
from halibut_engine.population.lengths import RETENTIONS
from halibut_engine.settings.conditions import when, when_given
from halibut_engine.settings.declaring import SURVEY, Setting, declared, grouped
from halibut_engine.settings.kinds import (
    ITERATIONS,
    SEED,
    YEAR,
    Choice,
    Kind,
    Number,
    Range,
    Several,
    Span,
)

MEAN, BEVERTON_HOLT, BOTH = "mean", "Beverton-Holt", "both"
FIT, POSTERIOR = "best fit", "posterior"
_RUN, _RULES, _TEST = "Simulation", "Strategies", "Performance"
_TONNES, _FIT = Number(0, 1e10), "the fit's"
_LENGTH = Number(1e-6, 10_000)
_RULE = when_given("target_fs")


@dataclass(frozen=True)
class HalSettings:
    start: str = grouped(
        _RUN,
        "Start from",
        Choice((FIT, POSTERIOR)),
        "The posterior needs an assessment that samples it.",
    )
    iterations: int = grouped(
        _RUN, "Iterations", ITERATIONS, "For each strategy, on the same futures."
    )
    seed: int = grouped(_RUN, "Seed", SEED, "The same seed gives the same futures.")
    last_year: int = grouped(_RUN, "Last year", YEAR, "Of the projection.")
    recruitment: str = grouped(
        _RUN, "Recruitment", Choice((MEAN, BEVERTON_HOLT, BOTH)), "Each is an operating model."
    )
    steepness: float = grouped(
        _RUN,
        "Steepness",
        Number(0.21, 1),
        "Of Beverton-Holt recruitment.",
        when("recruitment", BEVERTON_HOLT, BOTH),
    )
    sd_recruitment: float = grouped(
        _RUN, "Recruitment SD", Number(0, 3), "Of the log, with bias correction."
    )
    last_age: int = grouped(
        _RUN, "Plus group", Number(3, 199, whole=True), "Ages above the assessment's start empty."
    )
    m: float | None = grouped(
        _RUN, "M", Number(1e-3, 5), "For both sexes.", unit="per year", blank=_FIT
    )
    retention: str = grouped(
        _RUN,
        "Retention at",
        Choice(RETENTIONS),
        "At mean length, a small change of size limit may change nothing.",
    )
    shares: tuple[float, ...] = grouped(
        _RUN,
        "Fleets' shares",
        Several(Number(0, 1e10)),
        "Of the TAC, in the order of the fleets. By default, of the last five years' landings.",
    )

    tacs: tuple[float, ...] = grouped(
        _RULES, "Constant TACs", Several(_TONNES), "One strategy each.", unit="t"
    )
    target_fs: tuple[float, ...] = grouped(
        _RULES, "Target Fs", Several(Number(0, 5)), "One strategy each, under the interim rule."
    )
    higher_limit: float | None = grouped(
        _RULES,
        "Other size limit",
        _LENGTH,
        "Each strategy is also run with it.",
        unit="cm",
        blank="none",
    )
    release_over: float | None = grouped(
        _RULES,
        "Release fish over",
        _LENGTH,
        "Each strategy is also run with these released alive.",
        unit="cm",
        blank="none",
    )
    first_tac: float = grouped(
        _RULES,
        "First TAC",
        _TONNES,
        "In the year after the fit's last. The rule sets those after it.",
        _RULE,
        unit="t",
    )
    survey: str = grouped(
        _RULES,
        "The rule's survey",
        Kind(),
        "A biomass index of the assessment.",
        _RULE,
        refers_to=SURVEY,
    )
    q: float | None = grouped(
        _RULES,
        "Its q",
        Number(1e-30, 1e30),
        "The rule divides by it, and the simulated survey has it.",
        _RULE,
        blank=_FIT,
    )
    sd_index: float | None = grouped(
        _RULES, "Its SD", Number(0, 3), "Of the simulated log index.", _RULE, blank=_FIT
    )
    average_years: int = grouped(
        _RULES,
        "Years averaged",
        Number(1, 30, whole=True),
        "Up to the year before the TAC's.",
        _RULE,
    )
    most_change: float = grouped(
        _RULES, "Largest change", Number(0, 1), "Of the TAC in a year: 0.15 is 15%.", _RULE
    )

    limit_ssb: float | None = grouped(
        _TEST, "Limit SSB", _TONNES, "The lower reference point.", unit="t", blank="0.4 BMSY"
    )
    upper_ssb: float | None = grouped(
        _TEST, "Upper SSB", _TONNES, "The upper reference point.", unit="t", blank="0.8 BMSY"
    )
    most_risk: float | None = grouped(
        _TEST,
        "Most risk below the limit",
        Number(0, 1),
        "The largest that passes.",
        blank="no criterion",
    )
    periods: tuple[Span, ...] = grouped(
        _TEST, "Periods", Several(Range("2014-2024")), "For the mean catch."
    )


def describe(context: Context, given: Values) -> list[Setting]:
    return [source_setting(context, _RUN), *declared(HalSettings)]


def in_use(stock: Stock, source: Source, role: Role) -> list[Table]:
    """The assessment's fleets, or its surveys."""
    return [one for one in source.model.tables_used(stock, source.values) if one.role is role]


def complete(context: Context, given: Values) -> dict[str, Any]:
    source = context.source(given)
    fit, fleets = source.values, in_use(context.stock, source, Role.FLEET)
    recent = range(max(fit["first_year"], fit["last_year"] - 4), fit["last_year"] + 1)
    landings = np.nan_to_num([one.in_standard_units().block(recent)[:, 0] for one in fleets])
    latest = float(f"{landings[:, -1].sum():.4g}")
    indices = in_use(context.stock, source, Role.SURVEY)
    surveys = [one.name for one in indices if one.measure is Measure.BIOMASS]
    usual = {
        SOURCE: context.candidates[0],
        "start": FIT,
        "iterations": 1000,
        "seed": 1,
        "last_year": fit["last_year"] + 30,
        "recruitment": MEAN,
        "steepness": 0.75,
        "sd_recruitment": fit["sd_recruitment"],
        "last_age": fit["last_age"],
        "retention": fit["retention"],
        "shares": tuple(float(f"{total:.4g}") for total in landings.mean(axis=1)),
        "tacs": (latest,),
        "target_fs": (0.1, 0.2) if surveys else (),
        "first_tac": latest,
        "survey": next(iter(surveys), ""),
        "average_years": 3,
        "most_change": 0.15,
    }
    values = {one.key: given.get(one.key, usual.get(one.key)) for one in describe(context, given)}
    last = fit["last_year"]
    if not last + 2 <= values["last_year"] <= last + 300:
        raise InputError(f"The last year (last_year) must be from {last + 2} to {last + 300}.")
    years = range(fit["last_year"] + 1, values["last_year"] + 1)
    thirds = [
        Span(int(part[0]), int(part[-1])) for part in np.array_split(years, min(3, len(years)))
    ]
    values["periods"] = values["periods"] or tuple(thirds)
    _check(values, fit, years, [fleet.name for fleet in fleets], surveys)
    return values


def _check(
    values: Values, fit: Values, years: range, fleets: list[str], surveys: list[str]
) -> None:
    if any(
        end not in years for one in values["periods"] for end in (one.first, one.last or one.first)
    ):
        raise InputError(f"The periods must lie within {years[0]}-{years[-1]}.")
    if values["last_age"] < fit["last_age"]:
        raise InputError(
            f"The plus group (last_age) must be at least the assessment's, {fit['last_age']}."
        )
    if len(values["shares"]) != len(fleets) or not any(values["shares"]):
        raise InputError(f"The shares need one value for each of {listed(fleets)}, not all zero.")
    if values["target_fs"] and values["survey"] not in surveys:
        raise InputError(
            "The rule's survey must be a biomass index of the assessment, not "
            f"{quoted(values['survey'])}."
        )
    if not values["tacs"] and not values["target_fs"]:
        raise InputError("Give at least one constant TAC or target F.")
    if values["start"] == POSTERIOR and not fit["posterior"]:
        raise InputError(
            "The assessment does not sample its posterior. Switch that on, or start from "
            "the best fit."
        )
