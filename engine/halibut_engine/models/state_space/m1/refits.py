"""M1 as a simulation fits it every year: from the last fit, and for its estimates alone.

Recording a likelihood holds Python's lock, which stalls other threads. So that of each simulated
year is recorded once, and refilled with each iteration's data.
"""

from collections import OrderedDict
from dataclasses import dataclass
from threading import Lock
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.digests import digest
from halibut_engine.basics.errors import FitError
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.likelihood import StateSpace
from halibut_engine.models.state_space.m1.composition import has_logits
from halibut_engine.models.state_space.m1.likelihood import likelihood
from halibut_engine.models.state_space.m1.settings import SsmSettings
from halibut_engine.models.state_space.warm_start import lasting_name
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.optimiser import minimise
from halibut_engine.numerics.variables import Point
from halibut_engine.numerics.verdict import LARGEST_GRADIENT
from halibut_engine.population.dynamics import a_year_older
from halibut_engine.result import Remarks, Result

_MOST_KEPT = 50
_kept: OrderedDict[tuple[object, ...], "Recorded"] = OrderedDict()
_lock = Lock()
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


@dataclass(frozen=True)
class Recorded:
    """Threads share it, so nothing in it may be changed or evaluated."""

    model: StateSpace
    laplace: Laplace
    names: list[str]  # of the free parameters

    @classmethod
    def of(cls, settings: SsmSettings, inputs: Inputs) -> "Recorded":
        model = likelihood(settings, inputs, 1.0, Remarks())
        names = [lasting_name(one.name) for one in model.variables.free]
        return cls(model, model.laplace(UNWATCHED), names)

    def refilled(self, inputs: Inputs) -> Floats:
        """All the variables, with these data."""
        model, x, observed = self.model, self.laplace.start.copy(), inputs.observed
        for block in model.observations:
            block.refill(x, observed[block.table])
        model.variables.put(x, model.states.catch_weights, inputs.biology.catch_weights)
        return x


class Refits:
    """Those of one assessment, whose real data are `history`."""

    def __init__(self, settings: SsmSettings, history: Inputs) -> None:
        self.settings, self._name = settings, digest(settings, history)

    def fit(self, inputs: Inputs, earlier: Fitted | None, monitor: Monitor) -> Fitted | None:
        """None if it does not converge. With no earlier fit, it starts from heavy fishing."""
        recorded, (start, low, high), curvature = self._search(inputs, earlier)
        model, x = recorded.model, recorded.refilled(inputs)
        variables = model.variables
        if earlier is not None:
            _start_states(x, model, inputs, earlier)
        laplace = recorded.laplace.refilled(x, monitor)
        try:
            optimum = minimise(
                laplace,
                start,
                (low, high),
                self.settings.max_iterations,
                goal=LARGEST_GRADIENT,
                curvature=curvature,
                far=0.5 if curvature is None else _FAR,
            )
        except FitError:
            return None
        if not optimum.max_gradient <= LARGEST_GRADIENT:
            return None
        found = Point(variables, laplace.accepted.x)
        return Fitted(
            found(model.states.numbers),
            found(model.states.f),
            dict(zip(recorded.names, optimum.theta.tolist(), strict=True)),
            found.x[variables.n_states : variables.n_random],
            _Search(np.array([optimum.theta, low, high]), optimum.curvature),
        )

    def _search(
        self, inputs: Inputs, earlier: Fitted | None
    ) -> tuple[Recorded, Floats, Floats | None]:
        """A shared record's start values and bounds are another iteration's, and are never used."""
        if earlier is not None and earlier.search is not None:
            recorded = self.shared(inputs)
            if recorded.names == list(earlier.links):
                return recorded, *earlier.search
        recorded, links = Recorded.of(self.settings, inputs), earlier.links if earlier else {}
        free = zip(recorded.names, recorded.laplace.parameters, strict=True)
        ranges = [(links.get(name, one.start), one.low, one.high) for name, one in free]
        return recorded, np.array(ranges).T, None

    def shared(self, inputs: Inputs) -> Recorded:
        """One that was made for data of the same pattern."""
        key = (self._name, *(one.tobytes() for one in self._pattern(inputs)))
        with _lock:
            recorded = _kept.get(key)
        recorded = recorded or Recorded.of(self.settings, inputs)
        with _lock:
            _kept[key] = recorded
            _kept.move_to_end(key)
            if len(_kept) > _MOST_KEPT:
                _kept.popitem(last=False)
        return recorded

    def _pattern(self, inputs: Inputs) -> list[np.ndarray]:
        """All that the likelihood depends on, other than what can be refilled."""
        parts = [
            inputs.biology.natural_mortality,
            *map(np.isnan, inputs.observed.values()),
            has_logits(inputs.catch),
        ]
        for survey in inputs.surveys:
            breaks = self.settings.surveys[survey.table.name].q_breaks
            periods = [0, *sorted(one - inputs.years[0] for one in breaks if one in inputs.years)]
            parts.append(np.logical_or.reduceat(survey.values > 0, periods))
        if not all(survey.ages for survey in inputs.surveys):
            parts += vars(inputs.biology).values()
        return parts


def _start_states(x: Floats, model: StateSpace, inputs: Inputs, earlier: Fitted) -> None:
    """New years take the last one's F, and the survivors of it."""
    numbers, f, variables = list(earlier.numbers), list(earlier.f), model.variables
    for mortality in inputs.biology.natural_mortality[len(numbers) - 1 : -1]:
        older = a_year_older(numbers[-1] * np.exp(-f[-1] - mortality), inputs.plus)
        numbers.append(np.append(earlier.median_recruitment, older))
        f.append(f[-1])
    variables.put(x, model.states.log_n, np.log(np.maximum(numbers, 1e-300)))
    variables.put(x, model.states.log_f, np.log(np.maximum(f, 1e-300)))
    effects = x[variables.n_states : variables.n_random]
    if earlier.sd_effects is not None and len(earlier.sd_effects) == len(effects):
        effects[:] = earlier.sd_effects
