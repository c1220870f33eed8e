"""What a model's equations are made of: random effects, parameters and data."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from halibut_engine.basics.arrays import Floats, Ints, Numeric
from halibut_engine.numerics.graph import kernels
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.graph.layout import Graph, lay_out
from halibut_engine.numerics.graph.tape import Operation, Recorder
from halibut_engine.numerics.parameters import Parameter


class Variables:
    """Their values make one vector x: random effects, free parameters, and then all that is fixed.

    States are ordered by year and then column, which keeps their Hessian in a narrow band.
    """

    def __init__(self) -> None:
        self.parameters: list[Parameter] = []
        self.n_random = self.n_states = 0
        self._recorder = Recorder()
        self._parameter_nodes: list[int] = []
        self._random = np.empty((3, 0), np.int64)  # the node, column and year of each
        self._data = np.empty(0, np.int64)
        self._computed: list[tuple[Callable[[Floats], tuple[float, Floats]], Numeric, Numeric]] = []
        self._start = np.empty(0)  # by node
        self._order: tuple[Ints, Ints] | None = None

    def states(self, start: ArrayLike, where: ArrayLike = True, first: int = 0) -> Expression:
        """Random effects with a row for each year from the `first`; zero outside `where`."""
        start, where = np.broadcast_arrays(start, where)
        year, column = np.nonzero(where.reshape(len(where), -1))
        nodes = self._recorder.add(Operation.SUM, start.shape)
        nodes[where] = self._leaves(start[where])
        self._add_random(nodes[where], column, first + year)
        self.n_states += len(year)
        return Expression(self._recorder, nodes)

    def effects(self, start: ArrayLike) -> Expression:
        """Random effects that belong to no year."""
        nodes = self._leaves(start)
        self._add_random(nodes.ravel(), 0, np.iinfo(np.int64).max)
        return Expression(self._recorder, nodes)

    def parameter(self, parameter: Parameter) -> Expression:
        """On its link scale."""
        node = self._leaves(parameter.start)
        self.parameters.append(parameter)
        self._parameter_nodes.append(int(node))
        return Expression(self._recorder, node)

    def data(self, values: ArrayLike) -> Expression:
        """Known values that `put` can change later, where a plain array would be built in."""
        nodes = self._leaves(values)
        self._data = np.append(self._data, nodes)
        return Expression(self._recorder, nodes)

    def computed(
        self, function: Callable[[Floats], tuple[float, Floats]], parameters: Numeric
    ) -> Expression:
        """A function of parameters alone, which gives its own value and gradient."""
        value, slopes, centre = (
            self.data(np.zeros(shape)) for shape in ((), *[parameters.shape] * 2)
        )
        self._computed.append((function, parameters, np.hstack([value, slopes, centre])))
        return value + (slopes * (parameters - centre)).sum()

    @property
    def has_computed(self) -> bool:
        return bool(self._computed)

    def recompute(self, x: Floats) -> None:
        """Bring what is `computed` in line with the parameters in x."""
        for function, parameters, cells in self._computed:
            at = x[self._ordered()[1][parameters.nodes]]
            self.put(x, cells, np.hstack([*function(at), at]))

    def _leaves(self, values: ArrayLike) -> Ints:
        nodes = self._recorder.add(Operation.LEAF, np.shape(values))
        if self._recorder.n_nodes > len(self._start):
            self._start = np.resize(self._start, 2 * self._recorder.n_nodes)
        self._start[nodes], self._order = values, None
        return nodes

    def _add_random(self, *about: ArrayLike) -> None:
        self._random = np.hstack([self._random, np.broadcast_arrays(*about)])
        self.n_random = self._random.shape[1]

    @property
    def free(self) -> list[Parameter]:
        return [one for one in self.parameters if not one.fixed]

    @property
    def links(self) -> Expression:
        """All the parameters, in the order of `parameters`."""
        return Expression(self._recorder, np.array(self._parameter_nodes, np.int64))

    @property
    def leaves(self) -> Ints:
        """The node of each entry of x."""
        return self._ordered()[0]

    def _ordered(self) -> tuple[Ints, Ints]:
        if self._order is None:
            fixed_last = np.argsort([one.fixed for one in self.parameters], kind="stable")
            random = self._random[0, np.lexsort(self._random)]
            leaves = np.concatenate([random, self.links.nodes[fixed_last], self._data])
            places = np.full(leaves.max() + 2, -1)
            places[leaves] = np.arange(len(leaves))
            self._order = leaves, places
        return self._order

    def start(self) -> Floats:
        return self._start[self.leaves]

    @cached_property
    def years(self) -> Ints:
        """Of the states, in their order in x. Ask only when all have been made."""
        return np.sort(self._random[2])[: self.n_states]

    def places(self, cells: Numeric) -> Ints:
        """In x, and -1 for a cell that is not there."""
        return self._ordered()[1].take(cells.nodes, mode="clip")

    def read(self, x: Floats, cells: Numeric) -> Floats:
        """These entries of x. Any other cell gives zero."""
        places = self.places(cells)
        return np.where(places >= 0, x[places], 0.0)

    def put(self, x: Floats, cells: Numeric, values: ArrayLike) -> None:
        """Write these random effects or data into x. NaN, and any other cell, is passed over."""
        places = self.places(cells)
        values = np.broadcast_to(values, places.shape)
        is_parameter = (places >= self.n_random) & (places < self.n_random + len(self.parameters))
        usable = (places >= 0) & ~is_parameter & ~np.isnan(values)
        x[places[usable]] = values[usable]

    def start_at(self, x: Floats, links: Mapping[str, float]) -> None:
        """Start the random effects as in x, and these free parameters at these values."""
        self._start[self.leaves[: self.n_random]] = x[: self.n_random]
        for at, one in enumerate(self.parameters):
            if not one.fixed and np.isfinite(links.get(one.name, np.nan)):
                self._change(at, start=links[one.name])

    def hold(self, values: Mapping[str, float]) -> None:
        """Fix the named parameters at these values, on their natural scale."""
        for at, one in enumerate(self.parameters):
            if one.name in values:
                self._change(at, start=one.scale.to_link(values[one.name]), fixed=True)

    def _change(self, at: int, **changes: Any) -> None:
        self.parameters[at] = replace(self.parameters[at], **changes)
        self._start[self._parameter_nodes[at]], self._order = self.parameters[at].start, None

    def graph_of(self, outputs: Expression, with_slopes: bool) -> Graph:
        size, nodes = self.n_random + len(self.free), outputs.nodes.ravel()
        return lay_out(self._recorder.tape, self.leaves, self.n_random, size, nodes, with_slopes)

    def values_at(self, x: Floats) -> Floats:
        """Of every node recorded so far."""
        tape = self._recorder.tape
        work = kernels.workspace(tape)
        work.value[self.leaves] = x
        kernels.forward(tape, work)
        return work.value


class Point:
    """Values for all variables. Called with an expression, it gives that expression's value."""

    def __init__(self, variables: Variables, x: Floats) -> None:
        self.variables, self.x = variables, x
        self._values = np.empty(0)

    def __call__(self, cells: Numeric) -> Floats:
        if not isinstance(cells, Expression):
            return np.asarray(cells, dtype=float)
        if cells.nodes.max(initial=-1) >= len(self._values):
            self._values = self.variables.values_at(self.x)
        return self._values[cells.nodes]
