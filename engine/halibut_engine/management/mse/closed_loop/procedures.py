"""Management procedures: as plans for the loop, and applied to the observed indices."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.management.mse.closed_loop.loop import Controls, Plan, rule_parts
from halibut_engine.management.mse.setup.conditions import (
    COMBINED,
    CONSTANT_CATCH,
    CONSTANT_F,
    SLOPE,
    TARGET,
)
from halibut_engine.management.mse.setup.operating_model import OperatingModel
from halibut_engine.management.mse.setup.procedure_settings import IndexProcedure
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.management.rules import index_rule

_TARGET_SHARE = {COMBINED: 0.5, TARGET: 1.0, SLOPE: 0.0}


@dataclass(frozen=True)
class Observed:
    """The rule's surveys, with their observed indices as (surveys, years)."""

    names: list[str]
    years: range
    indices: Floats
    references: Floats
    sds: Floats
    # Most operating models have the same indices present, and so the same weights on them.
    _signals: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def signals(
        self, rule: IndexProcedure, present: Flags, latest_year: int
    ) -> tuple[index_rule.Signal, index_rule.Signal]:
        latest = latest_year - self.years[0]
        key = (
            latest,
            rule.level_years,
            rule.alpha,
            rule.slope_years,
            present.shape,
            present.tobytes(),
        )
        found: tuple[index_rule.Signal, index_rule.Signal] = self._signals.get(key) or (
            index_rule.level(
                present, latest, rule.level_years, rule.alpha * self.references, self.sds
            ),
            index_rule.slope(present, latest, rule.slope_years, self.sds),
        )
        self._signals[key] = found
        return found


def with_references(years: range, indices: Floats, settings: MseSettings) -> Observed:
    references = []
    for (name, own), row in zip(settings.surveys.items(), indices, strict=True):
        known = row[[settings.reference_years.holds(year) for year in years] & (row > 0)]
        if own.reference is None and not len(known):
            raise InputError(
                f"Survey {name} has no index in the reference years {settings.reference_years}. "
                "Change those, or give its reference level."
            )
        references.append(own.reference or known.mean())
    sds = np.array([own.sd for own in settings.surveys.values()], dtype=float)
    return Observed(list(settings.surveys), years, indices, np.array(references, dtype=float), sds)


def controls(rule: IndexProcedure) -> Controls:
    values = (
        rule.gamma,
        rule.lambda_up,
        rule.lambda_down,
        rule.slope_target,
        rule.mu,
        rule.most_up,
        rule.most_down,
    )
    return Controls(_TARGET_SHARE.get(rule.rule, 0.0), *map(float, values))


def projected(model: OperatingModel, settings: MseSettings) -> tuple[range, tuple[float, ...]]:
    """The years of an operating model's projection, and the known catches of the first ones."""
    years = range(model.conditioning.state.years[-1], settings.last_year + 1)
    return years, settings.known_catches


def plan(
    rule: IndexProcedure, model: OperatingModel, observed: Observed, settings: MseSettings
) -> Plan:
    years, known = projected(model, settings)
    tac, f = np.full((2, len(years)), np.nan)
    tac[: len(known)] = known
    level, slope = np.zeros((2, len(years), *model.present.shape))
    if rule.rule == CONSTANT_CATCH:
        tac[len(known) :] = rule.catch
    elif rule.rule == CONSTANT_F:
        f[len(known) :] = model.multiples[model.proxy] if rule.f is None else rule.f
    else:
        for at in range(len(known), len(years)):
            signals = observed.signals(rule, model.present, years[at] - settings.data_lag)
            level[at], slope[at] = (signal.pooled for signal in signals)
    return Plan(tac, f, level, slope, controls(rule))


def on_observed(
    rule: IndexProcedure, observed: Observed, latest_year: int, before: float
) -> tuple[dict[str, float], list[dict[str, Any]]]:
    """An index rule's advice from the real indices, and its working survey by survey."""
    present = observed.indices > 0
    values = np.where(present, observed.indices, 1.0)
    level, slope = observed.signals(rule, present, latest_year)
    ratios = np.where(level.between > 0, (level.within * values).sum(axis=1), np.nan)
    slopes = np.where(slope.between > 0, (slope.within * np.log(values)).sum(axis=1), np.nan)
    pooled = [
        float(np.nansum(signal.between * own)) if signal.between.any() else np.nan
        for signal, own in ((level, ratios), (slope, slopes))
    ]
    limited, targets = controls(rule), rule.alpha * observed.references
    by_level, by_slope, tac = rule_parts(limited, before, *pooled)
    advice = {
        "level": pooled[0],
        "slope": pooled[1],
        "target_tac": by_level if limited.target_share > 0 else np.nan,
        "slope_tac": by_slope if limited.target_share < 1 else np.nan,
        "unlimited_tac": rule_parts(limited._replace(most_up=1e9, most_down=1e9), before, *pooled)[
            2
        ],
        "tac": tac,
    }
    return advice, [
        {
            "survey": survey,
            "recent_mean": ratios[at] * targets[at],
            "target": targets[at],
            "level": ratios[at],
            "level_weight": level.between[at],
            "slope": slopes[at],
            "slope_weight": slope.between[at],
        }
        for at, survey in enumerate(observed.names)
    ]
