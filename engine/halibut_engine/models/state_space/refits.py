"""A state-space model as a simulation fits it every year: from the last fit, and for its estimates
alone."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Ints
from halibut_engine.basics.digests import digest
from halibut_engine.basics.errors import FitError
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.biology import Biology
from halibut_engine.models.common.refitting import Refit, Samples
from halibut_engine.models.state_space.inputs import Inputs, Survey, Weights
from halibut_engine.models.state_space.likelihood import StateSpace
from halibut_engine.models.state_space.records import Recorded, kept
from halibut_engine.models.state_space.settings import StateSpaceSettings
from halibut_engine.models.state_space.warm_start import lasting_name
from halibut_engine.numerics.estimation import search
from halibut_engine.numerics.newton import Anchors
from halibut_engine.numerics.variables import Variables
from halibut_engine.numerics.verdict import LARGEST_GRADIENT
from halibut_engine.numerics.warm_search import Flattened, Found, search_from
from halibut_engine.population.dynamics import next_year
from halibut_engine.population.recruitment import Recruitment
from halibut_engine.population.state import StockState
from halibut_engine.result import Result

S = TypeVar("S", bound=StateSpaceSettings)
Data = TypeVar("Data", bound=Inputs)
RECENT = 3  # years: a survey with no value in them has ended
_MOST_ANCHORINGS = 4
_PATIENCE = 10  # failed evaluations in a search from the usual start


class _Search(NamedTuple):
    """Where a search ended, for the next to go on from."""

    names: list[str]
    ranges: Floats  # (3, parameters): the values, and their lower and upper bounds
    shape: Floats
    random: Floats  # the states, and then the random effects that have no year
    years: Ints  # of the states
    variances: Floats  # the least that each of `random` has had
    anchored: Ints  # the places of those that are held near their earlier estimates


@dataclass(frozen=True)
class Fitted(Refit):
    fleet_f: list[Floats]
    links: dict[str, float]  # the parameters, on the scale of the search
    search: _Search | None = None


@dataclass(frozen=True)
class Refits(ABC, Generic[S, Data]):
    """The `Refitter` of one assessment, whose real data are `history`."""

    settings: S
    history: Data
    start: Fitted
    name: str  # of its shared records
    caveats: list[str]

    @abstractmethod
    def likelihood(self, inputs: Data) -> StateSpace: ...

    @abstractmethod
    def with_samples(self, samples: Samples, biology: Biology) -> Data: ...

    @abstractmethod
    def recruitment(self, links: Mapping[str, float]) -> Recruitment | None: ...

    def pattern(self, inputs: Data) -> list[np.ndarray]:
        """All that the likelihood depends on, other than what can be refilled."""
        return [np.isnan(values) for values in inputs.observed.values()]

    @property
    def fleets(self) -> list[str]:
        return []

    @property
    def running(self) -> list[str]:
        surveys = self.history.surveys
        return [one.table.name for one in surveys if not np.isnan(one.values[-RECENT:]).all()]

    @classmethod
    def after(
        cls, fit: Result, state: StockState, settings: S, history: Data, caveats: list[str]
    ) -> Self:
        table, parts = fit.tables["parameters"], vars(state.biology)
        names = map(lasting_name, table["parameter"])
        links = dict(zip(names, table["link_estimate"].tolist(), strict=True))
        changing = tuple(name for name, values in parts.items() if np.ptp(values, axis=0).max() > 0)
        history = replace(history, biology=state.biology, changing=changing)
        fleet_f = list(state.f_by_fleet.values())
        start = Fitted(
            state.numbers,
            state.f,
            state.biology,
            _aged(history),
            state.recruitment,
            "",
            fleet_f,
            links,
        )
        refits = cls(settings, history, start, digest(settings, history), caveats)
        with suppress(FitError):
            found = refits.fit(history, start, UNWATCHED).search
            refits = replace(refits, start=replace(start, search=found))
        return refits

    def extended(self, samples: Samples, biology: Biology) -> Data:
        """With the new years, their biology and their surveys, but as yet the old catches."""
        past, count = self.history, len(samples.landings)
        parts = {
            name: np.concatenate(
                [
                    old,
                    getattr(biology, name)[1:]
                    if name in past.changing
                    else old[[-1] * (count - 1)],
                ]
            )
            for name, old in vars(past.biology).items()
        }
        surveys = []
        for survey, seen in zip(past.surveys, self._seen, strict=True):
            new = np.full((count, len(seen)), np.nan)
            if sampled := samples.indices.get(survey.table.name):
                new = np.where(seen, sampled.at(survey.ages, past.is_open_ended(survey)), np.nan)
            values = np.concatenate([survey.values, self.as_recorded(survey, new[1:])])
            weights = survey.weights and self.extended_weights(survey.weights, survey.values, count)
            left_out = np.full(values.shape, np.nan)
            surveys.append(replace(survey, values=values, left_out=left_out, weights=weights))
        years = range(past.years[0], past.years[-1] + count)
        return replace(past, years=years, biology=Biology(**parts), surveys=surveys)

    @cached_property
    def _seen(self) -> list[Flags]:
        """Each survey's columns that have a q."""
        return [np.asarray(~np.isnan(one.values).all(axis=0)) for one in self.history.surveys]

    @abstractmethod
    def as_recorded(self, survey: Survey, values: Floats) -> Floats:
        """New indices, with their zeros as the model takes them."""

    def extended_weights(self, weights: Weights, values: Floats, count: int) -> Weights:
        """New years have the geometric mean of each column's variances."""
        given = (values > 0) & (weights.variances > 0)
        logs = np.log(np.where(given, weights.variances, 1.0)).sum(axis=0)
        usual = np.exp(logs / np.where(given.any(axis=0), given.sum(axis=0), np.nan))
        last = np.where(np.isnan(values[-1]), usual, weights.variances[-1])
        variances = np.vstack([weights.variances[:-1], last, *[usual] * (count - 1)])
        return replace(weights, variances=variances)

    def shared(self, inputs: Data) -> Recorded:
        """One that was made for data of the same pattern."""
        key = (self.name, *(one.tobytes() for one in self.pattern(inputs)))
        return kept(key, lambda: Recorded.of(self.likelihood(inputs)))

    def fit(self, inputs: Data, earlier: Fitted | None, monitor: Monitor) -> Fitted:
        """With no earlier fit, it starts from heavy fishing."""
        if earlier is not None:
            return self._fit_from(earlier, inputs, monitor)
        recorded = Recorded.of(self.likelihood(inputs))
        laplace = recorded.laplace.refilled(recorded.laplace.start, monitor)
        laplace.failures_left = _PATIENCE
        optimum = search(laplace, self.settings.max_iterations, monitor.silent())
        found = Found.by(laplace, optimum)
        return self._fitted(inputs, recorded, found, _begun(recorded, self.start.links))

    def _fit_from(self, earlier: Fitted, inputs: Data, monitor: Monitor) -> Fitted:
        """Where the likelihood turns flat in some random effects, they are held near their last
        values.

        That happens to states without data of their own, such as F in a year with no catch at age,
        when two explanations of a cohort's decline become equally good. The determinant in
        Laplace's approximation then falls without limit, and there is no optimum to find. It
        happens too when a survey's SD, as a random effect, can collapse onto an exact fit.
        """
        recorded, last = self._record(inputs, earlier)
        model, x = recorded.model, recorded.refilled(inputs)
        last = _carried(last, x, model.variables)
        _start_states(x, model, inputs, earlier, last.years)
        effects = np.arange(model.variables.n_states, model.variables.n_random)
        for _ in range(_MOST_ANCHORINGS):
            held, variances = last.anchored, last.variances
            anchors = Anchors(held, x[held], 1 / np.minimum(variances[held], 1.0))
            laplace = recorded.laplace.refilled(x, monitor, anchors)
            try:
                found = search_from(
                    laplace,
                    last.ranges,
                    last.shape,
                    variances,
                    self.settings.max_iterations,
                    LARGEST_GRADIENT,
                )
            except Flattened as flat:
                places = flat.places
            except FitError:
                if not len(places := effects[np.isfinite(variances[effects])]):
                    raise
            else:
                return self._fitted(inputs, recorded, found, last)
            variances[np.intersect1d(held, places)] /= 10
            last = last._replace(anchored=np.union1d(held, places))
        raise FitError(f"The data do not determine {_named(model, inputs, last.anchored)}.")

    def _record(self, inputs: Data, earlier: Fitted) -> tuple[Recorded, _Search]:
        """A shared record's start values and bounds are another iteration's, and are never used."""
        if last := earlier.search:
            recorded = self.shared(inputs)
            variables = recorded.model.variables
            years = variables.years[: np.searchsorted(variables.years, len(earlier.numbers))]
            n_effects = variables.n_random - variables.n_states
            is_alike = recorded.names == last.names and len(last.random) == len(years) + n_effects
            if is_alike and np.array_equal(years, last.years):
                return recorded, last
        recorded = Recorded.of(self.likelihood(inputs))
        return recorded, _begun(recorded, earlier.links)

    def _fitted(self, inputs: Data, recorded: Recorded, found: Found, last: _Search) -> Fitted:
        model, optimum, x = recorded.model, found.optimum, found.x
        if not optimum.max_gradient <= LARGEST_GRADIENT:
            slopes = np.where(optimum.at_bound, 0.0, np.abs(optimum.gradient))
            steepest = recorded.laplace.parameters[int(slopes.argmax())]
            raise FitError(f"The search stalled on {steepest.label}. {steepest.advice}".strip())
        states, variables = model.states, model.variables
        links = self.start.links | dict(zip(recorded.names, optimum.theta.tolist(), strict=True))
        fleet_f = [np.exp(variables.read(x, one.log_f)) * one.fished for one in states.fleets]
        variances = np.minimum(found.variances, last.variances)
        ended = _Search(
            recorded.names,
            np.vstack([optimum.theta, last.ranges[1:]]),
            found.shape,
            x[: variables.n_random],
            variables.years,
            variances,
            last.anchored,
        )
        return Fitted(
            np.exp(variables.read(x, states.log_n)),
            sum(fleet_f[1:], fleet_f[0]),
            inputs.biology,
            _aged(inputs),
            self.recruitment(links),
            _named(model, inputs, last.anchored) if len(last.anchored) else "",
            fleet_f,
            links,
            ended,
        )


def with_catches(old: Floats, new: Floats, is_known: bool) -> Floats:
    """The real last year may be a survey's, whose catch becomes known in the simulation."""
    return np.concatenate([old, new[1:]] if is_known else [old[:-1], new])


def _aged(inputs: Inputs) -> Flags:
    return np.asarray(np.any(inputs.catch > 0, axis=1))


def _begun(recorded: Recorded, links: Mapping[str, float]) -> _Search:
    """With nothing known of the random effects."""
    free = zip(recorded.names, recorded.laplace.parameters, strict=True)
    ranges = np.array([(links.get(name, one.start), one.low, one.high) for name, one in free]).T
    unknown, nowhere = np.full(recorded.model.variables.n_random, np.inf), np.empty(0, np.int64)
    shape = np.eye(ranges.shape[1])
    return _Search(recorded.names, ranges, shape, np.empty(0), nowhere, unknown, nowhere)


def _carried(last: _Search, x: Floats, variables: Variables) -> _Search:
    """With its places as they are after the new years. It writes its random effects into x."""
    known, n_states, n = len(last.years), variables.n_states, variables.n_random
    if not known:
        return last
    places, variances = np.r_[:known, n_states:n], np.full(n, np.inf)
    x[places], variances[places] = last.random, last.variances
    return last._replace(variances=variances, anchored=places[last.anchored])


def _start_states(
    x: Floats, model: StateSpace, inputs: Inputs, earlier: Fitted, years: Ints
) -> None:
    """New years take the last one's states, and the survivors of its F.

    x already has the states of these `years`.
    """
    variables, states, known = model.variables, model.states, len(years)
    new = len(inputs.years) - len(earlier.numbers)
    newest = x[:known][years == len(earlier.numbers) - 1]
    if known and new * len(newest) == variables.n_states - known:
        x[known : variables.n_states] = np.tile(newest, new)
    numbers, first = [earlier.numbers[-1]], len(earlier.numbers) if known else 0
    recruits = np.exp(np.log(earlier.numbers[-5:, 0]).mean())
    for mortality in inputs.biology.natural_mortality[len(earlier.numbers) - 1 : -1]:
        numbers.append(next_year(numbers[-1], earlier.f[-1] + mortality, recruits, inputs.plus))
    cells = [(states.log_n, np.vstack([earlier.numbers[:-1], *numbers]))]
    rows = np.minimum(np.arange(len(inputs.years)), len(earlier.numbers) - 1)
    cells += [(one.log_f, f[rows]) for one, f in zip(states.fleets, earlier.fleet_f, strict=True)]
    for logs, values in cells:
        variables.put(x, logs[first:], np.log(np.maximum(values[first:], 1e-300)))


def _named(model: StateSpace, inputs: Inputs, places: Ints) -> str:
    """Such as "F at age 0 in 1978-1979"."""
    marks, said = np.zeros(len(model.variables.leaves)), []
    marks[places] = 1.0
    kinds = [(f"F of {one.name}" if one.name else "F", one.log_f) for one in model.states.fleets]
    for label, cells in [*kinds, ("N", model.states.log_n)]:
        rows, columns = np.nonzero(model.variables.read(marks, cells))
        if len(rows):
            ages, years = np.unique(columns) + inputs.ages[0], np.unique(rows) + inputs.years[0]
            said.append(f"{label} at age {spans(ages.tolist())} in {spans(years.tolist())}")
    if places.max(initial=0) >= model.variables.n_states:
        said.append("the surveys' SDs")
    return listed(said, 4, " and ") if said else "some of the random effects"
