"""The state-space model as the loop fits it: from the last fit, and for its estimates alone."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from halibut_engine.arrays import Floats
from halibut_engine.errors import FitError
from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.likelihood import Likelihood
from halibut_engine.models.ssm.warm_start import lasting_name
from halibut_engine.monitor import Monitor
from halibut_engine.mse.layouts import Layout, Layouts
from halibut_engine.numerics.optimiser import minimise
from halibut_engine.numerics.terms import ABSENT, Tape
from halibut_engine.numerics.verdict import LARGEST_GRADIENT
from halibut_engine.result import Result

_FAR = 5.0  # in nll: after a smaller gain, last year's curvature still serves


class _Search(NamedTuple):
    """Where a search ended, for the next to go on from."""

    ranges: Floats  # (3, parameters): the values, and their lower and upper bounds
    curvature: Floats


@dataclass(frozen=True)
class Fitted:
    numbers: Floats  # (years, ages)
    f: Floats
    links: dict[str, float]  # the parameters, on the scale of the search
    sd_effects: Floats | None = None
    search: _Search | None = None

    @classmethod
    def from_result(cls, fit: Result) -> "Fitted":
        n_years, table = len(fit.tables["summary"]), fit.tables["parameters"]
        numbers, f = (fit.tables[name][name].to_numpy(float).reshape(n_years, -1) for name in "nf")
        names = map(lasting_name, table["parameter"])
        return cls(numbers, f, dict(zip(names, table["link_estimate"].tolist(), strict=True)))

    @property
    def median_recruitment(self) -> float:
        return float(np.exp(self.links["median_recruitment"]))


def refit(
    layouts: Layouts, inputs: Inputs, earlier: Fitted | None, monitor: Monitor
) -> Fitted | None:
    """None if it does not converge. With no earlier fit, it starts from heavy fishing."""
    layout, tape, (start, low, high), curvature = _search(layouts, inputs, earlier)
    model = layout.model
    variables = model.variables
    effects = [sd.effect for sd in model.sds if sd.effect != ABSENT]
    if earlier is not None:
        variables = replace(variables, random_start=_start_states(model, inputs, earlier, effects))
    laplace = layout.laplace.refilled(variables, tape, monitor)
    try:
        optimum = minimise(
            laplace,
            start,
            (low, high),
            layouts.settings.max_iterations,
            goal=LARGEST_GRADIENT,
            curvature=curvature,
            far=0.5 if curvature is None else _FAR,
        )
    except FitError:
        return None
    if not optimum.max_gradient <= LARGEST_GRADIENT:
        return None
    x = laplace.accepted.x
    numbers, f, _ = model.population.at(x)
    links = dict(zip(layout.names, optimum.theta.tolist(), strict=True))
    return Fitted(
        numbers,
        f,
        links,
        x[effects],
        _Search(np.array([optimum.theta, low, high]), optimum.curvature),
    )


def _search(
    layouts: Layouts, inputs: Inputs, earlier: Fitted | None
) -> tuple[Layout, Tape, Floats, Floats | None]:
    """A shared layout's start values and bounds are another iteration's, and are never used."""
    if earlier is not None and earlier.search is not None:
        layout, tape = layouts.refilled(inputs)
        if layout.names == list(earlier.links):
            return layout, tape, *earlier.search
    layout, links = Layout.of(layouts.settings, inputs), earlier.links if earlier else {}
    free = zip(layout.names, layout.model.variables.free.values(), strict=True)
    ranges = np.array([(links.get(name, one.start), one.low, one.high) for name, one in free]).T
    return layout, layout.laplace.tape, ranges, None


def _start_states(
    model: Likelihood, inputs: Inputs, earlier: Fitted, effects: list[int]
) -> list[float]:
    """New years take the last one's F, and the survivors of it."""
    numbers, f = list(earlier.numbers), list(earlier.f)
    for mortality in inputs.biology.natural_mortality[len(numbers) - 1 : -1]:
        alive = numbers[-1] * np.exp(-f[-1] - mortality)
        numbers.append(np.append(earlier.median_recruitment, alive[:-1]))
        numbers[-1][-1] += alive[-1] * inputs.plus
        f.append(f[-1])
    states = np.zeros(model.variables.n_random)
    for index, values in ((model.population.log_n, numbers), (model.population.log_f, f)):
        known = np.array(values)
        usable = (index != ABSENT) & (index < len(states))
        states[index[usable]] = np.log(known[usable].clip(1e-300))
    if earlier.sd_effects is not None and len(earlier.sd_effects) == len(effects):
        states[effects] = earlier.sd_effects
    return states.tolist()
