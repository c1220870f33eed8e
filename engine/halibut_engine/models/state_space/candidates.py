"""Quick fits and score tests of the models near a fitted one, for the search over structure."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import FitError, InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.stock import Stock
from halibut_engine.models.base import Values
from halibut_engine.models.common.stepwise import Candidate
from halibut_engine.models.common.structure import Bound, Cell, Move, Structure
from halibut_engine.models.state_space import report
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.likelihood import Formulation, StateSpace
from halibut_engine.models.state_space.warm_start import start_from
from halibut_engine.numerics.estimation import Estimate
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.optimiser import Optimum, minimise
from halibut_engine.numerics.verdict import LARGEST_GRADIENT, is_vague
from halibut_engine.result import Remarks, Result

_BREAKDOWNS = (InputError, FitError, ArithmeticError, np.linalg.LinAlgError)
_MOST_ITERATIONS, _PROBE_ITERATIONS, _PATIENCE = 60, 2, 3
_PROBE_GRADIENT = 1.0
_RIDGE = 1e-3  # on the information, so that a flat direction promises a finite gain


class _Warm(NamedTuple):
    random: Floats
    fields: list[Floats]
    links: dict[str, float]  # of the free parameters, by name
    cells: dict[Cell, float]
    aliases: dict[str, str]


class _Built(NamedTuple):
    values: Values
    form: Formulation
    inputs: Inputs
    model: StateSpace
    warnings: int


class Candidates:
    """Any thread may ask for a fit, and its answer depends only on what it asks."""

    def __init__(
        self,
        formulate: Callable[[Stock, Values], Formulation],
        structure: Callable[[Stock, Values, Mapping[str, str]], Structure],
        stock: Stock,
        values: Values,
        fit: Result,
        monitor: Monitor,
    ) -> None:
        self._formulate, self._structure, self._stock = formulate, structure, stock
        self._monitor = monitor.silent()
        built = self._built(values)
        start_from(fit, built.model, built.inputs)
        self._warnings = built.warnings
        self.first = self._candidate(built)

    def structure(self, values: Values, near: Candidate) -> Structure:
        return self._structure(self._stock, values, near.warm.aliases)

    def fit(self, values: Values, start: Candidate) -> Candidate | None:
        try:
            return self._candidate(self._started(values, start))
        except _BREAKDOWNS:
            return None

    def probe(self, move: Move, start: Candidate) -> tuple[float, int]:
        """A few iterations, and what a Newton step from there promises."""
        try:
            model = self._started({**start.values, **move.changes}, start).model
            _, optimum = self._searched(model, _PROBE_ITERATIONS, _PROBE_GRADIENT)
            inner = ~optimum.at_bound
            rest = _fall(optimum.gradient[inner], optimum.curvature[np.ix_(inner, inner)])
        except _BREAKDOWNS:
            return math.inf, 0
        return optimum.nll - rest - start.nll, _count(model) - start.parameters

    def score(self, moves: Sequence[Move], start: Candidate) -> list[tuple[float, int]]:
        """Each grouping is a subspace of the model in which no cells share a parameter.

        One gradient and information matrix of that model give a quadratic, whose least value in a
        subspace is the score test of a split and the Wald test of a join.
        """
        unshared = {**start.values, **self.structure(start.values, start).unshared()}
        try:
            model = self._warmed(self._built(unshared), start)
            laplace = model.laplace(self._monitor)
            theta = np.array([one.start for one in laplace.parameters])
            nll, gradient = laplace.evaluate(theta)
        except _BREAKDOWNS:
            nll = math.inf
        if not math.isfinite(nll):
            return [(math.inf, 0)] * len(moves)
        information, aliases = laplace.information(), _aliases(model)
        cell_of = {one: cell for cell, one in self.structure(unshared, start).cells().items()}
        owners = [cell_of.get(aliases[one.name], one.name) for one in laplace.parameters]
        low, high = np.array([(one.low, one.high) for one in laplace.parameters]).T
        gradient = np.where((theta <= low) | (theta >= high), 0.0, gradient)

        def least(values: Values) -> tuple[float, int]:
            cells: Mapping[Cell | str, str] = dict(self.structure(values, start).cells().items())
            groups: dict[Cell | str, int] = {}
            design = np.eye(len(owners))[
                [groups.setdefault(cells.get(one, one), len(groups)) for one in owners],
                : len(groups),
            ]
            shift = design @ (theta @ design / design.sum(axis=0)) - theta
            pull = information @ shift
            fall = _fall((gradient + pull) @ design, design.T @ information @ design)
            return float(shift @ (gradient + pull / 2)) - fall, len(groups)

        here, size = least(start.values)
        found = (least({**start.values, **move.changes}) for move in moves)
        return [(value - here, count - size) for value, count in found]

    def _built(self, values: Values) -> _Built:
        self._monitor.check()
        form, remarks = self._formulate(self._stock, values), Remarks()
        inputs = form.prepare(self._stock, remarks)
        model = form.build(inputs, 1.0, remarks)
        return _Built(values, form, inputs, model, len(remarks.warnings))

    def _started(self, values: Values, start: Candidate) -> _Built:
        built = self._built(values)
        if built.warnings > self._warnings or _observations(built.model) != start.observations:
            raise FitError("It would not fit the same observations in the same way.")
        self._warmed(built, start)
        return built

    def _warmed(self, built: _Built, start: Candidate) -> StateSpace:
        """A parameter starts at the mean of what its cells had."""
        model, warm = built.model, start.warm
        variables, x = model.variables, model.variables.start()
        if variables.n_random == len(warm.random):
            x[: variables.n_random] = warm.random
        for field, known in zip(_fields(model), warm.fields, strict=True):
            variables.put(x, field, known)
        had, structure = defaultdict(list), self.structure(built.values, start)
        for cell, alias in structure.cells().items():
            if cell in warm.cells:
                had[alias].append(warm.cells[cell] * structure.scale(cell))
        links = {
            name: math.fsum(had[alias]) / len(had[alias])
            for name, alias in _aliases(model).items()
            if alias in had
        }
        variables.start_at(x, warm.links | links)
        return model

    def _searched(self, model: StateSpace, iterations: int, goal: float) -> tuple[Laplace, Optimum]:
        laplace = model.laplace(self._monitor)
        laplace.failures_left = _PATIENCE
        start, low, high = np.array([(p.start, p.low, p.high) for p in laplace.parameters]).T
        return laplace, minimise(laplace, start, (low, high), iterations, self._monitor, goal)

    def _candidate(self, built: _Built) -> Candidate:
        model = built.model
        laplace, optimum = self._searched(model, _MOST_ITERATIONS, LARGEST_GRADIENT)
        is_settled = optimum.max_gradient <= LARGEST_GRADIENT
        at = Estimate(laplace, optimum, self._monitor, quick=not is_settled)
        parameters, errors = laplace.parameters, np.sqrt(np.diag(at.verdict.covariance))
        summary = report.summary(built.inputs, built.form.settings, model.states)
        aliases = _aliases(model)
        links = dict(zip((one.name for one in parameters), optimum.theta.tolist(), strict=True))
        by_alias = {aliases[name]: link for name, link in links.items()}
        structure = self._structure(self._stock, built.values, aliases)
        cells = {
            cell: by_alias[alias] / structure.scale(cell)
            for cell, alias in structure.cells().items()
            if alias in by_alias
        }
        return Candidate(
            built.values,
            optimum.nll,
            _count(model),
            _observations(model),
            at.verdict.converged,
            [
                Bound(one.name, one.label, one.scale.to_natural(links[one.name]))
                for one, held in zip(parameters, optimum.at_bound, strict=True)
                if held
            ],
            sum(map(is_vague, parameters, errors)),
            {name: at(series) for name, series in summary.items()},
            _Warm(
                at.x[: model.variables.n_random],
                [at(field) for field in _fields(model)],
                links,
                cells,
                aliases,
            ),
        )


def _fall(gradient: Floats, curvature: Floats) -> float:
    """To the least value of a quadratic."""
    ridged = curvature + _RIDGE * np.eye(len(gradient))
    return float(gradient @ np.linalg.solve(ridged, gradient)) / 2


def _fields(model: StateSpace) -> list[Expression]:
    fields = [model.states.log_n, *(fleet.log_f for fleet in model.states.fleets)]
    fields += list(model.logit_shares.values())[:1]
    return [one for one in fields if isinstance(one, Expression)]


def _aliases(model: StateSpace) -> dict[str, str]:
    return {one.name: one.name for one in model.variables.parameters} | dict(model.aliases)


def _count(model: StateSpace) -> int:
    return len(model.variables.free) + sum(q.log_q is None for q in model.catchabilities)


def _observations(model: StateSpace) -> int:
    return sum(len(block.year) for block in model.observations)
