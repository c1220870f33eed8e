"""A procedure applied to the real data: next year's TAC with its working, and past advice."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.wording import in_words, spans
from halibut_engine.management.mse.closed_loop import procedures
from halibut_engine.management.mse.closed_loop.assessed_rules import Advice, Perceived, advise
from halibut_engine.management.mse.explaining.formulas import biomass_name, limits, number
from halibut_engine.management.mse.explaining.real_stock import RealStock
from halibut_engine.management.mse.setup.conditions import CONSTANT_CATCH, INDEX_RULES
from halibut_engine.management.mse.setup.procedure_settings import (
    AdviceProcedure,
    AssessedProcedure,
    HarvestRateProcedure,
    IndexProcedure,
    ModelProcedure,
    Procedure,
)
from halibut_engine.management.rules.interim_rule import Steps, interim_rule, interim_steps
from halibut_engine.management.rules.rounding import tonnes_text

_MOST_LISTED = 3  # catches that a sentence gives one by one


class NextTac(NamedTuple):
    values: dict[str, float]  # for the table `advice`
    steps: list[str]
    by_survey: Sequence[dict[str, Any]] = ()


def next_tac(rule: Procedure, real: RealStock) -> NextTac:
    before = float(real.settings.current_tac)
    found = _by_kind(rule, real, real.settings.advice_year, before)
    return found._replace(values={"current_tac": before} | found.values)


def _by_kind(rule: Procedure, real: RealStock, year: int, before: float) -> NextTac:
    if isinstance(rule, HarvestRateProcedure):
        return _by_harvest_rate(rule, real, year, before)
    if isinstance(rule, IndexProcedure) and rule.rule in INDEX_RULES:
        return _by_index_rule(rule, real, year, before)
    if isinstance(rule, IndexProcedure) and rule.rule == CONSTANT_CATCH:
        catch = float(rule.catch)
        said = f"The TAC is {number(catch)} t, whatever the data show."
        return NextTac({"unlimited_tac": catch, "tac": catch}, [said])
    return _by_assessment(rule, real, year, before)


def _limited(rule: Procedure, before: float, wanted: float, tac: float) -> list[str]:
    if not (clause := limits(rule)):
        return []
    outcome = "That leaves the advice at" if tac == wanted else "So the advice is limited to"
    return [f"From the last TAC, {tonnes_text(before)} t, {clause}. {outcome} {tac:,.1f} t."]


def _by_index_rule(rule: IndexProcedure, real: RealStock, year: int, before: float) -> NextTac:
    latest = year - real.settings.data_lag
    values, by_survey = procedures.on_observed(rule, real.observed, latest, before)
    has_level, has_slope = (not np.isnan(values[key]) for key in ("target_tac", "slope_tac"))
    steps = [f"The rule reads the indices up to {latest}."]
    for one in by_survey:
        level = (
            f"recent mean {one['recent_mean']:,.6g} ÷ target {one['target']:,.6g} = "
            f"{one['level']:.4f}, weight {one['level_weight']:.1%}"
        )
        slope = f"slope {one['slope']:+.4f}, weight {one['slope_weight']:.1%}"
        parts = [level if one["level_weight"] else "no recent index"] * has_level
        parts += [slope if one["slope_weight"] else "too few years for a slope"] * has_slope
        steps.append(f"{one['survey']}: {'; '.join(parts)}.")
    for name, signal, tac in (
        ("level J", values["level"], values["target_tac"]),
        ("slope m", values["slope"], values["slope_tac"]),
    ):
        if not np.isnan(tac):
            value = "has no data" if np.isnan(signal) else f"is {signal:.5f}"
            steps.append(f"The pooled {name} {value}, which gives {tac:,.1f} t.")
    wanted, what = values["unlimited_tac"], "Their mean" if has_level and has_slope else "That"
    steps.append(f"{what}, times μ = {number(rule.mu)}, makes {wanted:,.1f} t.")
    return NextTac(values, steps + _limited(rule, before, wanted, values["tac"]), by_survey)


def _interim(rule: HarvestRateProcedure, real: RealStock, year: int, before: float) -> Steps:
    observed = real.observed
    end = max(year - real.settings.data_lag - observed.years[0] + 1, 0)
    recent = observed.indices[observed.names.index(rule.survey), :end][-rule.level_years :]
    recent = np.where(recent > 0, recent, np.nan)
    return interim_rule(recent, rule.q, rule.harvest_f, before, rule.most_down, rule.most_up)


def _by_harvest_rate(
    rule: HarvestRateProcedure, real: RealStock, year: int, before: float
) -> NextTac:
    found, latest = _interim(rule, real, year, before), year - real.settings.data_lag
    values = {name: float(value) for name, value in found._asdict().items()}
    years = range(latest - rule.level_years + 1, latest + 1)
    steps = interim_steps(found, rule.survey, years, rule.q, rule.harvest_f)
    steps += _limited(rule, before, values["unlimited_tac"], values["tac"])
    if rule.first_tac is not None and year == real.first_tac_year:
        values["tac"] = float(rule.first_tac)
        steps.append(f"But this is the first TAC, which is set at {number(rule.first_tac)} t.")
    return NextTac({"target_f": float(rule.harvest_f), "q": float(rule.q), **values}, steps)


def _advised(rule: Procedure, real: RealStock, stock: Perceived, before: Any) -> Advice:
    if isinstance(rule, AssessedProcedure):
        return advise(rule, stock, before)
    assert isinstance(rule, IndexProcedure)
    multiple = np.full(len(stock.numbers), real.proxy[1] if rule.f is None else rule.f)
    if rule.f is not None and real.state.sizes:  # there it is the fleets' total F
        multiple = stock.at(rule.f)
    f, catch = multiple / stock.at(1.0), stock.catch(multiple)
    return Advice(stock.total(real.biomass, multiple), f, f, catch, catch)


def _by_assessment(rule: Procedure, real: RealStock, year: int, before: float) -> NextTac:
    stock, assumed = real.next_year(rule)
    found = _advised(rule, real, stock, before)
    values = {key: float(value[0]) for key, value in found._asdict().items()}
    biomass, by_rule, f, wanted, tac = values.values()
    steps = [_carried(real, year), assumed]
    if isinstance(rule, AdviceProcedure):
        steps.append(
            f"{biomass_name(rule)} in {year} is {tonnes_text(biomass)} t, "
            f"{'below' if biomass < rule.trigger else 'at or above'} the trigger of "
            f"{number(rule.trigger)} t, so the rule gives F = {by_rule:.4g}."
        )
        if f < by_rule:
            steps.append(f"That would leave less than Blim in {year + 1}, so F is cut to {f:.4g}.")
    elif stock.msy:
        values["b_ratio"] = biomass / stock.msy.biomass
        steps.append(
            f"B in {year} is {tonnes_text(biomass)} t, or {values['b_ratio']:.3f} of "
            f"BMSY at {real.proxy[0]}, so the rule gives F = {f:.4g}."
        )
    else:
        steps.append(f"The estimates stand in for the true stock. The mean F is {f:.4g}.")
    times = f", times μ = {number(rule.mu)}," if isinstance(rule, ModelProcedure) else ""
    steps.append(f"The catch at that F{times} is {wanted:,.1f} t.")
    return NextTac(values, [one for one in steps if one] + _limited(rule, before, wanted, tac))


def _carried(real: RealStock, year: int) -> str:
    if not (catches := real.intermediate):
        return ""
    taken = in_words(f"{tonnes_text(catch)} t in {when}" for when, catch in catches.items())
    if len(catches) > _MOST_LISTED:
        taken = f"{tonnes_text(sum(catches.values()))} t over {spans(catches)}"
    return f"The assessment's stock is carried to {year}, with a catch of {taken}."


def past_advice(rule: Procedure, real: RealStock) -> tuple[pd.DataFrame, str]:
    """Each year starts afresh from what really happened. With a sentence that says so."""
    known = real.catches | real.tacs
    years = range(real.state.years[0] + 1, max(real.catches) + 1)
    before = np.array([known.get(year - 1, np.nan) for year in years])
    start = "the real TAC of the year before, or its catch where no TAC is recorded"
    said = f"Each year's advice reads the indices of the time, and starts from {start}."
    if isinstance(rule, HarvestRateProcedure):
        steps = [_interim(rule, real, *one) for one in zip(years, before, strict=True)]
        found = np.array([(one.unlimited_tac, one.tac) for one in steps])
        found[[np.isnan(one.biomass) for one in steps]] = np.nan
    elif isinstance(rule, IndexProcedure) and rule.rule in INDEX_RULES:
        found = _past_by_index(rule, real, years, before)
    elif isinstance(rule, IndexProcedure) and rule.rule == CONSTANT_CATCH:
        found, said = np.full((len(years), 2), float(rule.catch)), "The advice never changes."
    else:
        found, assessed = np.full((len(years), 2), np.nan), real.fished[1:]
        advice = _advised(rule, real, real.in_hindsight(rule, assessed), before[: len(assessed)])
        found[: len(assessed)] = np.c_[advice.unlimited_tac, advice.tac]
        said = "The advice rests on today's estimates of each year, not on those of the time."
        said += f" The limits on change start from {start}." * bool(limits(rule))
    columns = {
        "year": np.array(years),
        "catch": [real.catches.get(year, np.nan) for year in years],
        "tac": [real.tacs.get(year, np.nan) for year in years],
    }
    return pd.DataFrame(columns | {"unlimited_tac": found[:, 0], "advised_tac": found[:, 1]}), said


def _past_by_index(rule: IndexProcedure, real: RealStock, years: range, before: Floats) -> Floats:
    found, lag = np.full((len(years), 2), np.nan), real.settings.data_lag
    seen = np.flatnonzero((real.observed.indices > 0).any(axis=0)) + real.observed.years[0]
    for at, year in enumerate(years):
        if not len(seen) or year - lag < seen[0]:
            continue
        one, _ = procedures.on_observed(rule, real.observed, year - lag, before[at])
        parts = (one["level"] * one["target_tac"], one["slope"] * one["slope_tac"])
        if not np.isnan(parts).all():  # some part that the rule uses has data
            found[at] = one["unlimited_tac"], one["tac"]
    return found
