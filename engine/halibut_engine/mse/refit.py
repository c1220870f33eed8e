"""The state-space model as the loop fits it: from the last fit, and for its estimates alone."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.arrays import Floats
from halibut_engine.errors import FitError
from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.likelihood import Likelihood, formulation
from halibut_engine.models.ssm.settings import SsmSettings
from halibut_engine.models.ssm.warm_start import lasting_name
from halibut_engine.monitor import Monitor
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.optimiser import minimise
from halibut_engine.numerics.terms import ABSENT
from halibut_engine.numerics.verdict import LARGEST_GRADIENT
from halibut_engine.result import Remarks, Result

_NO_BLOCKS = np.empty((0, 1), np.int64)
_FAR = 5.0  # in nll: after a smaller gain, last year's curvature still serves


@dataclass(frozen=True)
class Fitted:
    numbers: Floats  # (years, ages)
    f: Floats
    links: dict[str, float]  # the parameters, on the scale of the search
    sd_effects: Floats | None = None
    curvature: Floats | None = None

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
    settings: SsmSettings, inputs: Inputs, earlier: Fitted | None, monitor: Monitor
) -> Fitted | None:
    """None if it does not converge. With no earlier fit, it starts from heavy fishing."""
    model = formulation(settings).build(inputs, 1.0, Remarks())
    free = model.variables.free.values()
    names = [lasting_name(one.name) for one in free]
    start, low, high = np.array([(one.start, one.low, one.high) for one in free]).T
    effects = [sd.effect for sd in model.sds if sd.effect != ABSENT]
    curvature = None
    if earlier is not None:
        start = np.array([earlier.links.get(*pair) for pair in zip(names, start, strict=True)])
        _start_states(model, inputs, earlier, effects)
        curvature = earlier.curvature if names == list(earlier.links) else None
    laplace = Laplace(model.variables, model.terms, _NO_BLOCKS, monitor)
    try:
        optimum = minimise(
            laplace,
            start,
            (low, high),
            settings.max_iterations,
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
    links = dict(zip(names, optimum.theta.tolist(), strict=True))
    return Fitted(numbers, f, links, x[effects], optimum.curvature)


def _start_states(model: Likelihood, inputs: Inputs, earlier: Fitted, effects: list[int]) -> None:
    """New years take the last one's F, and the survivors of it."""
    numbers, f = list(earlier.numbers), list(earlier.f)
    for mortality in inputs.biology.natural_mortality[len(numbers) - 1 : -1]:
        alive = numbers[-1] * np.exp(-f[-1] - mortality)
        numbers.append(np.append(earlier.median_recruitment, alive[:-1]))
        numbers[-1][-1] += alive[-1] * inputs.plus
        f.append(f[-1])
    states = np.array(model.variables.random_start)
    for index, values in ((model.population.log_n, numbers), (model.population.log_f, f)):
        known = np.array(values)
        usable = (index != ABSENT) & (index < len(states)) & (known > 0)
        states[index[usable]] = np.log(known[usable])
    if earlier.sd_effects is not None and len(earlier.sd_effects) == len(effects):
        states[effects] = earlier.sd_effects
    model.variables.random_start[:] = states.tolist()
