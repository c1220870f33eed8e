"""A procedure's shape: what it does at each level of what it reads."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.management.mse.closed_loop import procedures
from halibut_engine.management.mse.closed_loop.assessed_rules import rule_f
from halibut_engine.management.mse.closed_loop.loop import rule_parts
from halibut_engine.management.mse.explaining.formulas import biomass_name
from halibut_engine.management.mse.setup.conditions import COMBINED, CONSTANT_CATCH, SLOPE, TARGET
from halibut_engine.management.mse.setup.procedure_kinds import symbol
from halibut_engine.management.mse.setup.procedure_settings import (
    AdviceProcedure,
    HarvestRateProcedure,
    IndexProcedure,
    ModelProcedure,
    NafoProcedure,
    Procedure,
)
from halibut_engine.management.rules.advice_rules import LEAF
from halibut_engine.management.rules.interim_rule import interim_rule
from halibut_engine.management.rules.model_rule import hockey_stick

RULE, UNLIMITED, NOW = "The rule", "Before the limits", "Now"
_POINTS, _CHANGE = 81, "Change in the TAC (%)"


class _Curve(NamedTuple):
    x_label: str
    y_label: str
    curve: str
    x: Numeric  # one number, for a mark
    y: Numeric


def shape(rule: Procedure, now: Mapping[str, float]) -> pd.DataFrame:
    """`now` is the procedure's row of the table `advice`, if it is known."""
    if isinstance(rule, ModelProcedure):
        curves = _hockey_stick(rule, now)
    elif isinstance(rule, AdviceProcedure):
        curves = _advice_rule(rule, now)
    elif isinstance(rule, HarvestRateProcedure):
        curves = _harvest_rate(rule, now)
    else:
        assert isinstance(rule, IndexProcedure)
        is_constant = rule.rule not in (COMBINED, TARGET, SLOPE)
        curves = _constant(rule) if is_constant else _index_rule(rule, now)
    drawn = [one for one in curves if np.isfinite(one.x).all() and np.isfinite(one.y).all()]
    sizes = [np.size(one.x) for one in drawn]
    columns = {
        name: np.repeat(np.array([one[at] for one in drawn], dtype=str), sizes)
        for at, name in enumerate(_Curve._fields[:3])
    }
    x, y = (np.hstack([np.empty(0), *(one[at] for one in drawn)]) for at in (3, 4))
    return pd.DataFrame(columns | {"x": x, "y": y, "is_mark": np.repeat(np.equal(sizes, 1), sizes)})


def _across(low: float, high: float, *bends: float) -> Floats:
    """From `low` to `high`, or further to pass every bend. A step is drawn upright."""
    known = np.array([one for one in bends if np.isfinite(one)])
    low, high = min([low, *known]), max([high, *(1.15 * known)])
    x = np.r_[np.linspace(low, high, _POINTS), known, known - 1e-9 * (high - low)]
    return np.unique(x[x >= low])


def _constant(rule: IndexProcedure) -> Iterator[_Curve]:
    label, value = ("Mean F", rule.f) if rule.f is not None else ("F / FMSY", 1.0)
    label, value = ("TAC (t)", rule.catch) if rule.rule == CONSTANT_CATCH else (label, value)
    yield _Curve("B / BMSY", label, RULE, np.array([0.0, 2.0]), np.full(2, value))


def _index_rule(rule: IndexProcedure, now: Mapping[str, float]) -> Iterator[_Curve]:
    """A combined rule has a panel for each signal, with the other one held."""
    limited = procedures.controls(rule)
    free = limited._replace(most_up=1e9, most_down=1.0)
    level, slope = now.get("level", np.nan), now.get("slope", np.nan)
    panels = (
        ("Survey level over its target", "trend", 1, _across(0.0, 2.0, level), level, slope),
        ("Survey trend (% a year)", "level", 100, _across(-0.3, 0.3, 0.0, slope), slope, level),
    )
    for at, (label, other, scale, x, own, held) in enumerate(panels):
        if rule.rule == (SLOPE, TARGET)[at]:
            continue
        cases = [(RULE, limited, np.nan), (UNLIMITED, free, np.nan)]
        if rule.rule == COMBINED:
            cases = [(f"With a neutral {other}", limited, np.nan)]
            cases += [(f"With the {other} as now", limited, held)] * (not np.isnan(held))
        for name, controls, signal in cases:
            pairs = ((signal, one) if at else (one, signal) for one in x.tolist())
            tacs = np.array([rule_parts(controls, 1.0, *pair)[2] for pair in pairs])
            yield _Curve(label, _CHANGE, name, scale * x, 100 * (tacs - 1))
        change = rule_parts(limited, 1.0, level, slope)[2] - 1
        yield _Curve(label, _CHANGE, NOW, scale * own, 100 * change)


def _harvest_rate(rule: HarvestRateProcedure, now: Mapping[str, float]) -> Iterator[_Curve]:
    if not now:
        return
    labels, before = ("Biomass from the survey (t)", "TAC (t)"), now["current_tac"]
    steady = before / -np.expm1(-rule.harvest_f) if rule.harvest_f else 1.0
    x = _across(0.0, 2 * steady, now["biomass"])
    steps = interim_rule(x[None], 1.0, rule.harvest_f, before, rule.most_down, rule.most_up)
    yield _Curve(*labels, RULE, x, steps.tac)
    yield _Curve(*labels, UNLIMITED, x, steps.unlimited_tac)
    yield _Curve(*labels, NOW, now["biomass"], now["tac"])


def _hockey_stick(rule: ModelProcedure, now: Mapping[str, float]) -> Iterator[_Curve]:
    marks = {"Closure": rule.b_closure, "Trigger": rule.b_trigger, NOW: now.get("b_ratio", np.nan)}
    for name, x in ({RULE: _across(0.0, 1.5, *marks.values())} | marks).items():
        y = rule.f_target * hockey_stick(x, rule.b_closure, rule.b_trigger)
        yield _Curve("B / BMSY", "F / FMSY", name, x, y)


def _advice_rule(rule: AdviceProcedure, now: Mapping[str, float]) -> Iterator[_Curve]:
    own, roles = vars(rule), rule.roles
    if any(own[key] is None for key in roles[:3]):
        return
    labels, biomass = (f"{biomass_name(rule)} (t)", "Mean F"), now.get("biomass", np.nan)
    marks = {symbol(key): float(own[key]) for key in (roles.limit, roles.trigger)}
    x = _across(0.0, 1.5 * rule.trigger or 1.0, *marks.values(), biomass)
    x = np.union1d(x, np.linspace(own[roles.limit], rule.trigger, _POINTS // 4))
    yield _Curve(*labels, RULE, x, rule_f(rule, x))
    if isinstance(rule, NafoProcedure):
        for curve in (one for one in LEAF if one != rule.leaf):
            yield _Curve(*labels, f"The leaf's {curve}", x, rule_f(replace(rule, leaf=curve), x))
    for name, at in marks.items():
        yield _Curve(*labels, name, at, rule_f(rule, at))
    yield _Curve(*labels, NOW, biomass, now.get("fbar", np.nan))
