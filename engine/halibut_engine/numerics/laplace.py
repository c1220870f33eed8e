"""The Laplace approximation of a joint likelihood, with its exact gradient."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.numerics import banded, newton
from halibut_engine.numerics.graph import kernels
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.graph.layout import first_neighbours
from halibut_engine.numerics.newton import Anchors
from halibut_engine.numerics.variables import Variables

_MOST_NEWTON_STEPS = 200
_STEPS_AT_ONCE = 10  # between them, the search can be cancelled
_NO_ANCHORS = Anchors(np.empty(0, np.int64), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Mode:
    """The random effects' most likely values for one set of parameters."""

    x: Floats  # in the order of `Variables.leaves`
    nll: float  # marginal
    factor: Floats  # of the Hessian in the random effects
    cross: Floats  # second derivatives, (parameters, random effects)


class Laplace:
    """The marginal nll of the free parameters. One thread may use an instance at a time."""

    def __init__(self, variables: Variables, nll: Expression, monitor: Monitor = UNWATCHED) -> None:
        self.variables = variables
        self.parameters = variables.free
        self._n = n = variables.n_random
        size = n + len(self.parameters)
        self.free = np.arange(n, size)  # the parameters' places in x
        self._tape, self._sparsity, (self._output,) = variables.graph_of(nll, with_slopes=False)
        self.envelope = banded.make_envelope(first_neighbours(self._tape, self._sparsity, n))
        # The parameters' rows follow the envelope at full length, so they read as a matrix.
        rows = self.envelope.size + size * np.arange(size - n)
        self._origin: Ints = np.append(self.envelope.origin, rows)
        self._begin(variables.start(), monitor, _NO_ANCHORS)

    def _begin(self, start: Floats, monitor: Monitor, anchors: Anchors) -> None:
        band, size, n = self.envelope.size, len(self._origin), self._n
        self.start, self._monitor = start, monitor
        hessian = np.empty(band + size * (size - n))
        self._parameter_rows = hessian[band:].reshape(size - n, size)
        work = kernels.workspace(self._tape, len(self._sparsity.variable))
        self.joint = newton.Joint(
            self._tape,
            self._sparsity,
            work,
            int(self._output),
            self.envelope,
            self._origin,
            hessian,
            anchors,
        )
        self.inverse = np.zeros(band)  # of the random effects' Hessian, at the last evaluation
        self.failures_left = math.inf  # each is slow; after these, only the known mode is found
        self._accepted: Mode | None = None
        self.mode: Mode | None = None  # that of the last evaluation

    def refilled(
        self, start: Floats, monitor: Monitor, anchors: Anchors | None = None
    ) -> "Laplace":
        """A new objective of the same structure, with other start values and data."""
        other = copy.copy(self)
        other._begin(start, monitor, anchors or _NO_ANCHORS)
        return other

    @property
    def variances(self) -> Floats:
        """Of the random effects, at the last evaluation."""
        return self.inverse[self.envelope.origin + np.arange(self._n)]

    @property
    def accepted(self) -> Mode:
        assert self._accepted is not None
        return self._accepted

    def accept(self) -> None:
        """Start later searches for the mode from that of the last evaluation."""
        self._accepted = self.mode

    def evaluate(self, theta: Floats, error: float = 0.0) -> tuple[float, Floats]:
        """The nll and its gradient; infinity where the mode cannot be found.

        The mode may be off by `error` standard deviations, and the gradient by about as much.
        """
        known = self._accepted
        x = (self.start if known is None else known.x).copy()
        revisited = known is not None and np.array_equal(x[self.free], theta)
        x[self.free] = theta
        self.variables.recompute(x)
        gradient, self.mode = np.full(len(theta), np.nan), None
        if revisited or self.failures_left > 0:
            tolerance = max(error**2, newton.AT_MODE)
            known = None if revisited else known
            self.mode = self._find_mode(x, known, revisited, gradient, tolerance)
        if self.mode is None:
            self.failures_left -= 1
            return math.inf, gradient
        return self.mode.nll, gradient

    def move_if_better(self, x: Floats) -> bool:
        """Accept the mode that is found from x, if its nll is the lower."""
        mode = self._find_mode(x, None, False, np.empty(0), newton.AT_MODE)
        if mode is None or mode.nll > self.accepted.nll - 1e-3:
            return False
        self._accepted = mode
        return True

    def information(self) -> Floats:
        """A cheap, never indefinite stand-in for the Hessian at the last evaluation."""
        whitened, lower = newton.whitened_cross(self.joint), self._parameter_rows[:, self._n :]
        return lower + np.tril(lower, -1).T - whitened.T @ whitened

    def tangents(self) -> Floats:
        """How the accepted mode, and the parameters themselves, move with each parameter."""
        mode = self.accepted
        shifts = banded.solve_many(self.envelope, mode.factor, np.ascontiguousarray(mode.cross.T))
        return np.vstack([-shifts, np.eye(len(mode.cross))])

    def draw(self, random: np.random.Generator) -> Floats:
        """All variables, with the random effects drawn given the data. Any thread may call it."""
        mode = self.accepted
        x = mode.x.copy()
        x[: self._n] += banded.draw(self.envelope, mode.factor, random.standard_normal(self._n))
        return x

    def _find_mode(
        self, x: Floats, known: Mode | None, revisited: bool, gradient: Floats, tolerance: float
    ) -> Mode | None:
        """It moves x there, and writes the `gradient` if that has any length."""
        factor, cross = np.empty(self.envelope.size), np.empty((len(self.free), self._n))
        distance = 0.0 if revisited else math.inf
        for _ in range(0, _MOST_NEWTON_STEPS, _STEPS_AT_ONCE):
            self._monitor.check()
            nll, distance = newton.search(
                self.joint,
                x,
                (known.x, known.factor, known.cross) if known else (x[:0], factor, cross),
                (factor, cross, self.inverse, gradient),
                distance,
                tolerance,
                _STEPS_AT_ONCE,
            )
            if not math.isnan(nll):
                return Mode(x, nll, factor, cross) if nll < math.inf else None
            known = None
        return None
