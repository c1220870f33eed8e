"""From the stock as an assessment sees it to the TAC: a short forecast, and a rule for F.

It does for many stocks at once what a forecast does for one, and the tests hold it to that.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Numeric
from halibut_engine.management.mse.setup.procedure_settings import (
    ALWAYS,
    AdviceProcedure,
    AssessedProcedure,
    DfoProcedure,
    IcesProcedure,
    ModelProcedure,
    NafoProcedure,
)
from halibut_engine.management.rules.advice_rules import CUT_F, dfo_f, ices_f, leaf_f
from halibut_engine.management.rules.model_rule import hockey_stick, limited
from halibut_engine.population.catch_solver import multiple_for_catch
from halibut_engine.population.dynamics import next_year
from halibut_engine.population.totals import (
    BIOMASSES,
    AgeRanges,
    Schedule,
    stock_totals,
    total_catch,
)

_MOST_STEPS, _SETTLED = 60, 1e-11


class Msy(NamedTuple):
    """What the model-based rule goes by."""

    multiple: float  # of the selectivity
    biomass: float
    column: str  # which biomass that is


@dataclass(frozen=True)
class Perceived:
    """Stocks on 1 January of one year. A multiple is of the selectivity, for each stock."""

    numbers: Floats  # (stocks, ages)
    schedules: tuple[Schedule, ...]  # of this year and the next ones; the last of them goes on
    recruits: Numeric  # of every later year, for all stocks or for each
    ranges: AgeRanges
    most_f: float
    msy: Msy | None = None

    def f(self, multiple: Floats) -> Floats:
        return multiple[:, None] * self.schedules[0].selectivity

    def at(self, mean_f: Numeric) -> Floats:
        unit = np.broadcast_to(self.schedules[0].selectivity, self.numbers.shape)
        return np.asarray(mean_f / self.ranges.mean_f(unit, self.numbers))

    def total(self, column: str, multiple: Floats) -> Floats:
        totals = stock_totals(self.numbers, self.f(multiple), self.schedules[0], self.ranges)
        return np.asarray(totals[column])

    def catch(self, multiple: Floats) -> Floats:
        return np.asarray(total_catch(self.numbers, self.f(multiple), self.schedules[0]))

    def after(self, f: Floats) -> "Perceived":
        """A year on, having been fished with this F at age."""
        count, sexes = len(self.numbers), self.ranges.sexes
        z = np.broadcast_to(f + self.schedules[0].natural_mortality, self.numbers.shape)
        older = next_year(
            self.numbers.reshape(count, sexes, -1),
            z.reshape(count, sexes, -1),
            np.reshape(self.recruits, (-1, 1)) / sexes,
            self.ranges.plus,
        )
        later = self.schedules[1:] or self.schedules
        return replace(self, numbers=older.reshape(count, -1), schedules=later)

    def after_catch(self, tonnes: Numeric) -> "Perceived":
        now, most = self.schedules[0], np.full(len(self.numbers), self.most_f)
        selectivity = np.broadcast_to(now.selectivity, self.numbers.shape)
        wanted: Numeric = np.reshape(tonnes, (-1, 1))
        return self.after(self.f(multiple_for_catch(wanted, self.numbers, selectivity, now, most)))


class Advice(NamedTuple):
    """Each is (stocks,)."""

    biomass: Floats  # that the rule reads, in the TAC's year
    rule_f: Floats
    fbar: Floats  # after any cut to keep the stock above Blim
    unlimited_tac: Floats
    tac: Floats


def rule_f(rule: AdviceProcedure, biomass: Numeric) -> Numeric:
    if isinstance(rule, IcesProcedure):
        return ices_f(biomass, rule.fmsy, rule.btrigger)
    if isinstance(rule, NafoProcedure):
        return leaf_f(biomass, rule.ftarget, rule.blim, rule.btrigger, rule.leaf)
    assert isinstance(rule, DfoProcedure)
    return dfo_f(biomass, rule.removal_reference, rule.lrp, rule.usr, rule.critical_f)


def advise(rule: AssessedProcedure, stock: Perceived, before: Numeric) -> Advice:
    """`stock` is at the start of the TAC's year, and `before` is the TAC of the year before."""
    if isinstance(rule, ModelProcedure):
        return _by_hockey_stick(rule, stock, before)
    assert isinstance(rule, AdviceProcedure)
    column = BIOMASSES[rule.biomass]
    biomass, by_rule = _own_f(rule, stock, column)
    f = by_rule
    if isinstance(rule, IcesProcedure) and rule.below_blim == CUT_F:
        f = _f_leaving(rule.blim, stock, column, by_rule)
    wanted = stock.catch(stock.at(f))
    is_limited = (rule.limits_apply == ALWAYS) | ((biomass >= rule.trigger) & (f == by_rule))
    tac = np.where(is_limited, limited(wanted, before, rule.most_down, rule.most_up), wanted)
    return Advice(biomass, by_rule, f, wanted, tac)


def _by_hockey_stick(rule: ModelProcedure, stock: Perceived, before: Numeric) -> Advice:
    assert stock.msy
    target = np.full(len(stock.numbers), rule.f_target * stock.msy.multiple)
    biomass = stock.total(stock.msy.column, target)
    multiple = target * hockey_stick(biomass / stock.msy.biomass, rule.b_closure, rule.b_trigger)
    f, wanted = multiple / stock.at(1.0), rule.mu * stock.catch(multiple)
    return Advice(biomass, f, f, wanted, limited(wanted, before, rule.most_down, rule.most_up))


def _own_f(rule: AdviceProcedure, stock: Perceived, column: str) -> tuple[Floats, Floats]:
    """Where fishing precedes spawning, the SSB that the rule reads depends on its own F."""
    unit = stock.at(1.0)
    biomass = stock.total(column, 0 * unit)
    most = rule_f(rule, biomass)
    if column != "ssb" or not stock.schedules[0].f_before_spawning.any():
        return biomass, most
    f = _root(lambda f: f - rule_f(rule, stock.total(column, f * unit)), most)
    return stock.total(column, f * unit), f


def _f_leaving(limit: float, stock: Perceived, column: str, most: Floats) -> Floats:
    """The F up to `most` that leaves the limit a year on, if it goes on into that year."""
    unit = stock.at(1.0)
    return _root(lambda f: limit - stock.after(stock.f(f * unit)).total(column, f * unit), most)


def _root(rising: Callable[[Floats], Floats], most: Floats) -> Floats:
    """Each zero from 0 to `most`, or else the nearer end, by the Illinois method.

    SciPy's solver for arrays takes several times as long to set up as this takes to finish.
    """
    high, at_high = most, rising(most)
    if not (at_high > 0).any():
        return most
    low = np.zeros(len(most))
    at_low = rising(low)
    found = np.where(at_high > 0, 0.0, most)
    going: Flags = (at_high > 0) & (at_low < 0)
    for _ in range(_MOST_STEPS):
        if not going.any():
            break
        step = np.divide(at_high * (high - low), at_high - at_low, out=0 * low, where=going)
        found = np.where(going, high - step, found)
        at_found = rising(found)
        is_crossed = at_found * at_high < 0
        low, at_low = np.where(is_crossed, high, low), np.where(is_crossed, at_high, at_low / 2)
        high, at_high = found, at_found
        going &= (abs(step) > _SETTLED) & (at_found != 0)
    return found
