"""Searching from two starts.

The likelihood often has two optima: old fish are few and heavily fished, or many and hardly
caught. One search cannot tell that there is another, so by default we start on both sides.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from halibut_engine.basics.errors import FitError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import side_by_side
from halibut_engine.basics.wording import spans
from halibut_engine.models.base import Context
from halibut_engine.models.state_space import likelihood
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.settings import BOTH_STARTS, START_F
from halibut_engine.models.state_space.warm_start import start_from
from halibut_engine.numerics.estimation import search
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.modes import among_modes
from halibut_engine.numerics.optimiser import Optimum
from halibut_engine.numerics.variables import Point
from halibut_engine.numerics.verdict import LARGEST_GRADIENT
from halibut_engine.result import Remarks

_CLEARLY_BETTER = 1.92  # in nll: the 95% limit of a likelihood ratio
_PATIENCE = 10  # failed evaluations, where their cause is known
_FAR_BELOW = 6.0  # in log N
_SAME_OPTIMUM = 0.005
EARLIER_FIT = "an earlier fit"


@dataclass(frozen=True)
class Attempt:
    start: str
    model: likelihood.StateSpace
    laplace: Laplace
    optimum: Optimum
    likeliest: "Attempt | None" = None  # among other choices of outliers

    @property
    def settled(self) -> bool:
        return self.optimum.max_gradient <= LARGEST_GRADIENT


def attempts(
    form: likelihood.Formulation,
    inputs: Inputs,
    context: Context,
    remarks: Remarks,
    monitor: Monitor,
) -> list[Attempt]:
    settings = form.settings
    starts = list(START_F) if settings.start == BOTH_STARTS else [settings.start]
    if context.start is not None:
        starts = [EARLIER_FIT]

    def attempt(start: str, stage: Monitor) -> tuple[likelihood.StateSpace, Attempt | None]:
        own_remarks = remarks if start == starts[0] else Remarks()  # each would make the same
        model = form.build(inputs, START_F.get(start, 1.0), own_remarks)
        if context.start is not None:
            start_from(context.start, model, inputs)
        elif model.heavy_rows and model.keeps_first_mode:
            x, log_n = model.variables.start(), model.states.log_n
            model.variables.put(x, log_n, Point(model.variables, x)(log_n) - _FAR_BELOW)
            model.variables.start_at(x, {})
        model.variables.hold(context.held)
        with suppress(FitError):
            return model, _attempt(start, model, settings.max_iterations, stage)
        return model, None

    tried = side_by_side([partial(attempt, start) for start in starts], monitor)
    model, found = tried[-1][0], [one for _, one in tried if one]
    if found and model.heavy_rows and model.keeps_first_mode and not context.quick:
        # From the first optimum, no one change of outliers need lead to the likeliest.
        usual = replace(form.build(inputs, 1.0, remarks), keeps_first_mode=False)
        usual.variables.hold(context.held)
        with suppress(FitError):
            likeliest = _attempt("", usual, settings.max_iterations, monitor.part(1, 1))
            found = [replace(one, likeliest=likeliest) for one in found]
    if not found:
        if model.weakness:
            raise FitError(f"The model cannot be evaluated. {model.weakness}")
        if len(unseen := np.array(inputs.ages[-2:])[~(inputs.catch[0, -2:] > 0)]):
            raise FitError(
                f"The model cannot be evaluated. Catch at age has no positive value in "
                f"{inputs.years[0]} at age {spans(unseen.tolist())}, so nothing may fix the first "
                "year's numbers there. Lower the oldest age, or start in another year."
            )
        raise FitError(
            "The model cannot be evaluated at its start values. Look for slips of units in the "
            "landings, catch and weights, or start in a year that has catch at all fished ages."
        )
    return found


def _attempt(
    start: str, model: likelihood.StateSpace, most_iterations: int, monitor: Monitor
) -> Attempt:
    laplace = model.laplace(monitor)
    laplace.failures_left = _PATIENCE if model.weakness else math.inf
    optimum, heavy = search(laplace, most_iterations, monitor), model.heavy_rows
    if not heavy or model.keeps_first_mode:
        return Attempt(start, model, laplace, optimum)
    moved = laplace.refilled(laplace.accepted.x, monitor)
    moved.evaluate(optimum.theta)
    moved.accept()
    best = among_modes(moved, optimum, heavy, most_iterations, monitor)
    return Attempt(start, model, moved, best)


def choose(found: list[Attempt], inputs: Inputs, remarks: Remarks) -> Attempt:
    chosen = _between_starts(found, inputs, remarks)
    other = chosen.likeliest
    if other and other.settled and other.optimum.nll < chosen.optimum.nll - _SAME_OPTIMUM:
        remarks.warn(
            f"With other values as outliers the likelihood has a better optimum, "
            f"{_beside(other, chosen, inputs)} To see it, switch off outliers_as_sam."
        )
    return chosen


def _beside(other: Attempt, chosen: Attempt, inputs: Inputs) -> str:
    ratio = _biomass(other, inputs) / _biomass(chosen, inputs)
    return (
        f"with nll {other.optimum.nll:.2f} against {chosen.optimum.nll:.2f} here. Its total "
        f"biomass is {ratio[0]:.2f} times this one's in {inputs.years[0]} and {ratio[-1]:.2f} "
        f"times in {inputs.years[-1]}."
    )


def _between_starts(found: list[Attempt], inputs: Inputs, remarks: Remarks) -> Attempt:
    """The heavily fished start is the cautious one. It stands unless clearly the worse."""
    settled = [attempt for attempt in found if attempt.settled]
    if len(settled) < 2:
        return settled[0] if settled else min(found, key=lambda one: one.optimum.max_gradient)
    chosen, other = settled
    if other.optimum.nll < chosen.optimum.nll - _CLEARLY_BETTER:
        chosen, other = other, chosen
    gap = other.optimum.nll - chosen.optimum.nll
    if abs(gap) > _SAME_OPTIMUM:
        tell = remarks.note if gap > _CLEARLY_BETTER else remarks.warn
        tell(
            f"The likelihood has a second optimum, {_beside(other, chosen, inputs)} "
            f'To see it, set "Start from" to "{other.start}".'
        )
    return chosen


def table(found: list[Attempt], chosen: Attempt) -> pd.DataFrame:
    return pd.DataFrame(
        [(one.start, one.optimum.nll, one.optimum.max_gradient, one is chosen) for one in found],
        columns=["start", "nll", "max_gradient", "chosen"],
    )


def _biomass(attempt: Attempt, inputs: Inputs) -> np.ndarray:
    numbers = Point(attempt.model.variables, attempt.laplace.accepted.x)(
        attempt.model.states.numbers
    )
    return (numbers * inputs.biology.stock_weights).sum(axis=1)
