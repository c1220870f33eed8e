"""Searching over a procedure's control parameters. Every trial meets the same futures."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import exact_text
from halibut_engine.management.mse.setup.procedure_kinds import symbol
from halibut_engine.management.mse.setup.search_settings import Grid, Tuning
from halibut_engine.management.performance.statistic_settings import HIGHER
from halibut_engine.management.performance.statistics import Statistic

# The statistics, by name, of the procedure with each of these changes.
Score = Callable[[Sequence[Mapping[str, float]], Monitor], list[dict[str, Statistic]]]
_SCAN_STEPS, _MOST_TRIALS = 8, 40
_CLOSE = 0.1  # of the Monte Carlo error: a finer search would chase noise


@dataclass(frozen=True)
class Tuned:
    value: float | None
    text: str
    table: pd.DataFrame


def tune(goal: Tuning, score: Score, monitor: Monitor) -> Tuned:
    from scipy.optimize import brentq

    trials: dict[float, Statistic] = {}
    digits = 4 - math.floor(math.log10(goal.high - goal.low))

    def gap(value: float) -> float:
        """Values are rounded, so that the one reported is exactly the one that was tried."""
        value = min(max(round(value, digits), goal.low), goal.high) + 0.0
        if value not in trials:
            stage = monitor.part(1 - 0.75 ** len(trials), 1 - 0.75 ** (len(trials) + 1))
            trials[value] = score([{goal.parameter: value}], stage)[0][goal.statistic]
        missed = trials[value].value - goal.target
        return 0.0 if abs(missed) <= _CLOSE * trials[value].mc_error else missed

    def crossing(steps: int) -> tuple[float, float] | None:
        values = np.linspace(goal.low, goal.high, steps + 1).tolist()
        return next((pair for pair in pairwise(values) if gap(pair[0]) * gap(pair[1]) <= 0), None)

    # The statistic may pass the target and turn back, which the ends alone would not show.
    ends = crossing(1) or crossing(_SCAN_STEPS)
    if ends:
        brentq(
            lambda value: np.nan_to_num(gap(value)),
            *ends,
            xtol=10.0**-digits,
            maxiter=_MOST_TRIALS,
            disp=False,
        )
    misses = {value: abs(one.value - goal.target) for value, one in trials.items()}
    best = min(misses, key=lambda value: np.nan_to_num(misses[value], nan=np.inf))
    is_met = bool(ends) and misses[best] <= trials[best].mc_error + 1e-3 * abs(goal.target)
    table = pd.DataFrame(
        {"procedure": goal.procedure, "om": goal.om}
        | {"parameter": goal.parameter, "parameter_value": value, "statistic": goal.statistic}
        | {"value": one.value, "mc_error": one.mc_error, "chosen": is_met and value == best}
        for value, one in sorted(trials.items())
    )
    return Tuned(
        best if is_met else None, _text(goal, best, trials[best], is_met, bool(ends)), table
    )


def _text(goal: Tuning, best: float, found: Statistic, is_met: bool, is_crossed: bool) -> str:
    name = symbol(goal.parameter)
    reached = (
        f"{name} = {exact_text(best)} gives {goal.statistic} = {found.value:,.{_places(found)}f} "
        f"± {found.mc_error:,.{_places(found)}f} under {goal.om}"
    )
    if is_met:
        return f"Tuned {goal.procedure} to a target of {goal.target:g}: {reached}."
    advice = "The statistic jumps past the target" if is_crossed else "Widen the range"
    return (
        f"Not tuned. No {name} from {goal.low:g} to {goal.high:g} was found that gives "
        f"{goal.target:g}. At best, {reached}. {advice}. The results are for {goal.procedure} "
        "as it is set."
    )


def _places(found: Statistic) -> int:
    return 0 if abs(found.value) >= 100 else 3


def trade_offs(grid: Grid, usual: Sequence[str], score: Score, monitor: Monitor) -> pd.DataFrame:
    """`usual` names the catch and its variation, for a grid that does not."""
    catch, variation = grid.catch or usual[0], grid.variation or usual[1]
    chosen = {"catch": catch, "risk": grid.risk, "variation": variation}
    scores = score(grid.points, monitor)
    table = pd.DataFrame(
        {"procedure": grid.procedure, "om": grid.om}
        | {"first_parameter": grid.first, "first_value": point[grid.first]}
        | {"second_parameter": grid.second, "second_value": point[grid.second]}
        | {column: own[name].value for column, name in chosen.items()}
        for point, own in zip(grid.points, scores, strict=True)
    )
    signs = [-1 if scores[0][name].better == HIGHER else 1 for name in chosen.values()]
    return table.assign(frontier=frontier(table[list(chosen)].to_numpy() * signs))


def frontier(costs: Floats) -> Flags:
    """Of (points, costs): those that no other point beats in one cost and matches in the rest."""
    costs = np.nan_to_num(costs, nan=np.inf)
    others, own = costs[None], costs[:, None]
    beats = np.all(others <= own, axis=2) & np.any(others < own, axis=2)
    return ~np.any(beats, axis=1)
