"""M1 as a simulation fits it every year: from the last fit, and for its estimates alone.

Recording a likelihood holds Python's lock, which stalls other threads. So that of each simulated
year is recorded once, and refilled with each iteration's data.
"""

from collections import OrderedDict
from dataclasses import dataclass, replace
from threading import Lock
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.digests import digest
from halibut_engine.basics.errors import FitError
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.data.biology import Biology
from halibut_engine.models.common.at_age.state import at_age
from halibut_engine.models.common.refitting import Refit, Samples
from halibut_engine.models.state_space.inputs import Inputs, Survey
from halibut_engine.models.state_space.likelihood import StateSpace
from halibut_engine.models.state_space.m1.composition import has_logits
from halibut_engine.models.state_space.m1.likelihood import likelihood
from halibut_engine.models.state_space.m1.settings import SsmSettings
from halibut_engine.models.state_space.warm_start import lasting_name
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.optimiser import minimise
from halibut_engine.numerics.variables import Point
from halibut_engine.numerics.verdict import LARGEST_GRADIENT
from halibut_engine.population.dynamics import next_year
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
class Fitted(Refit):
    links: dict[str, float]  # the parameters, on the scale of the search
    sd_effects: Floats | None = None
    search: _Search | None = None


def _fitted(inputs: Inputs, numbers: Floats, f: Floats, links: dict[str, float]) -> Fitted:
    aged, recruits = np.any(inputs.catch > 0, axis=1), float(np.exp(links["median_recruitment"]))
    return Fitted(numbers, f, inputs.biology, aged, recruits, links)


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
        model.variables.put(x, model.states.fleets[0].weights, inputs.biology.catch_weights)
        return x


@dataclass(frozen=True)
class Refits:
    """The `Refitter` of one assessment, whose real data are `history`."""

    settings: SsmSettings
    history: Inputs
    start: Fitted
    name: str  # of its shared records

    @classmethod
    def after(cls, fit: Result, settings: SsmSettings, history: Inputs) -> "Refits":
        table = fit.tables["parameters"]
        names = map(lasting_name, table["parameter"])
        links = dict(zip(names, table["link_estimate"].tolist(), strict=True))
        start = _fitted(history, at_age(fit, "n", "n"), at_age(fit, "f", "f"), links)
        return cls(settings, history, start, digest(settings, history))

    def with_samples(self, samples: Samples) -> Inputs:
        past, catch = self.history, samples.catch
        catch = np.where(past.fished, np.where(catch < self.settings.zero_catch, 0, catch), np.nan)
        # The real last year may be a survey's, whose catch becomes known in the simulation.
        first = int(not np.isnan(past.landings[-1]) or not np.isnan(past.catch[-1]).all())
        kept = len(past.years) - 1 + first
        # A zero weight, or rounding in M, would give each iteration's likelihood its own layout.
        new = vars(samples.biology) | {
            "catch_weights": samples.biology.catch_weights.clip(1e-30),
            "natural_mortality": samples.biology.natural_mortality.round(12),
        }
        biology = {
            name: np.vstack([old, new[name][1:]]) for name, old in vars(past.biology).items()
        }
        return replace(
            past,
            years=range(past.years[0], past.years[-1] + len(catch)),
            biology=Biology(**biology),
            catch=np.vstack([past.catch[:kept], catch[first:]]),
            landings=np.append(past.landings[:kept], samples.landings[first:]),
            surveys=[self._extended(survey, samples) for survey in past.surveys],
        )

    def _extended(self, survey: Survey, samples: Samples) -> Survey:
        new = np.full((len(samples.catch), survey.values.shape[1]), np.nan)
        if (name := survey.table.name) in samples.indices:
            columns = [age - self.history.ages[0] for age in survey.ages] or [0]
            new = samples.indices[name][:, columns]
            new[new < self.settings.surveys[name].detection_limit] = 0.0
        values = np.vstack([survey.values, new[1:]])
        return replace(survey, values=values, left_out=np.full(values.shape, np.nan))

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
        links = dict(zip(recorded.names, optimum.theta.tolist(), strict=True))
        return replace(
            _fitted(inputs, found(model.states.numbers), found(model.states.f), links),
            sd_effects=found.x[variables.n_states : variables.n_random],
            search=_Search(np.array([optimum.theta, low, high]), optimum.curvature),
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
        key = (self.name, *(one.tobytes() for one in self._pattern(inputs)))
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
        numbers.append(next_year(numbers[-1], f[-1] + mortality, earlier.recruits, inputs.plus))
        f.append(f[-1])
    variables.put(x, model.states.log_n, np.log(np.maximum(numbers, 1e-300)))
    variables.put(x, model.states.log_f, np.log(np.maximum(f, 1e-300)))
    effects = x[variables.n_states : variables.n_random]
    if earlier.sd_effects is not None and len(earlier.sd_effects) == len(effects):
        effects[:] = earlier.sd_effects
