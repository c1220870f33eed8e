"""Each procedure over the weighted reference set, and at its worst in each set."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from halibut_engine.management.performance.formulas import read_back
from halibut_engine.management.performance.statistic_settings import HIGHER
from halibut_engine.management.performance.statistics import Statistic, pooled, strictest

REFERENCE, ROBUSTNESS = "reference", "robustness"
Pool = Callable[[Sequence[Statistic], Sequence[float]], Statistic]


class Scores(NamedTuple):
    procedure: str
    om: str
    statistics: Sequence[tuple[str, Statistic]]  # each with its objective


def scorecard(
    scores: Sequence[Scores], weights: Mapping[str, float] | None = None, pool: Pool = pooled
) -> pd.DataFrame:
    """`weights` are those of the reference set; by default all are in it, equally.

    The robustness set is not pooled: each of its operating models is a test of its own.
    """
    weights = dict.fromkeys((one.om for one in scores), 1.0) if weights is None else weights
    groups: dict[tuple[str, str], list[Scores]] = {}
    for one in scores:
        name = REFERENCE if one.om in weights else ROBUSTNESS
        groups.setdefault((name, one.procedure), []).append(one)
    rows = []
    for (name, procedure), group in sorted(groups.items(), key=lambda item: item[0][0]):
        for at, (objective, first) in enumerate(group[0].statistics):
            own = {one.om: one.statistics[at][1] for one in group}
            whole = replace(first, value=math.nan, mc_error=math.nan, p10=math.nan, p90=math.nan)
            if counted := [om for om in own if weights.get(om)]:
                whole = pool([own[om] for om in counted], [weights[om] for om in counted])
            labels = {"procedure": procedure, "set": name, "objective": objective}
            rows.append(labels | columns_of(whole) | _worst(own))
    return pd.DataFrame(rows).astype({"passed": "boolean", "worst_passed": "boolean"})


def from_performance(table: pd.DataFrame) -> pd.DataFrame:
    """For a result that was stored without one. Its operating models had equal weights."""

    def statistic(row: Any) -> Statistic:
        criterion = None if math.isnan(row.criterion) else row.criterion
        numbers = row.value, row.mc_error, row.p10, row.p90
        return Statistic(row.statistic, *numbers, criterion, row.better, row.name)

    scores = [
        Scores(procedure, om, [(row.objective, statistic(row)) for row in rows.itertuples()])
        for (procedure, om), rows in table.groupby(["procedure", "om"], sort=False)
    ]
    return scorecard(scores, pool=_without_iterations)


def _without_iterations(own: Sequence[Statistic], weights: Sequence[float]) -> Statistic:
    """Only a probability can be pooled from its values. Its error is then at most their mean."""
    if len(own) == 1:
        return own[0]
    value = error = math.nan
    if own[0].statistic.startswith(("P(", "share of years")):
        value, error = np.average([(one.value, one.mc_error) for one in own], 0, weights).tolist()
    return replace(
        own[0], value=value, mc_error=error, p10=math.nan, p90=math.nan, criterion=strictest(own)
    )


def columns_of(one: Statistic) -> dict[str, Any]:
    return {
        "statistic": one.statistic,
        "value": one.value,
        "p10": one.p10,
        "p90": one.p90,
        "mc_error": one.mc_error,
        "criterion": math.nan if one.criterion is None else float(one.criterion),
        "passed": one.passed,
        "name": one.name or read_back(one.statistic)[0],
        "better": one.better,
    }


def _worst(by_om: Mapping[str, Statistic]) -> dict[str, Any]:
    """One that fails is worse than any that passes, as criteria may differ between them."""

    def badness(om: str) -> tuple[bool, float]:
        one = by_om[om]
        value = -one.value if one.better == HIGHER else one.value
        return one.passed is False, -math.inf if math.isnan(value) else value

    om = max(by_om, key=badness)
    return {
        "worst_om": om,
        "worst_value": by_om[om].value,
        "worst_passed": by_om[om].passed,
        "failing_models": sum(one.passed is False for one in by_om.values()),
        "models": len(by_om),
    }
