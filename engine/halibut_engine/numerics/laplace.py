"""The Laplace approximation of a joint likelihood, with its exact gradient."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.numerics import banded
from halibut_engine.numerics.graph import kernels
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.graph.layout import first_neighbours
from halibut_engine.numerics.variables import Variables

_MOST_NEWTON_STEPS = 200
_AT_MODE = 1e-15  # squared distance from the mode, in standard deviations
_NEAR_MODE = 1e-7  # closer than this, rounding hides any fall in the nll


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
        self._begin(variables.start(), monitor)

    def _begin(self, start: Floats, monitor: Monitor) -> None:
        band, size, n = self.envelope.size, len(self._origin), self._n
        self.start, self._monitor = start, monitor
        self._work = kernels.workspace(self._tape, len(self._sparsity.variable))
        self._gradient = self._work.adjoint[:size]
        self._hessian = np.zeros(band + size * (size - n))
        self._parameter_rows = self._hessian[band:].reshape(size - n, size)
        self.inverse = np.zeros(band)  # of the random effects' Hessian, at the last evaluation
        self.failures_left = math.inf  # each is slow; after these, only the known mode is found
        self._accepted: Mode | None = None
        self.mode: Mode | None = None  # that of the last evaluation

    def refilled(self, start: Floats, monitor: Monitor) -> "Laplace":
        """A new objective of the same structure, with other start values and data."""
        other = copy.copy(self)
        other._begin(start, monitor)
        return other

    @property
    def accepted(self) -> Mode:
        assert self._accepted is not None
        return self._accepted

    def accept(self) -> None:
        """Start later searches for the mode from that of the last evaluation."""
        self._accepted = self.mode

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        """The nll and its gradient; infinity where the mode cannot be found."""
        known = self._accepted
        x = (self.start if known is None else known.x).copy()
        revisited = known is not None and np.array_equal(x[self.free], theta)
        x[self.free] = theta
        self.variables.recompute(x)
        if known is not None and not revisited:
            self._predict(known, x)
        is_tried = revisited or self.failures_left > 0
        self.mode = mode = self._find_mode(x, revisited) if is_tried else None
        if mode is None:
            self.failures_left -= 1
            return math.inf, np.full(len(theta), np.nan)

        n = self._n
        banded.invert(self.envelope, mode.factor, self.inverse)
        direct = (
            self._gradient
            + kernels.determinant_gradient(
                self._tape, self._sparsity, self._work, self.envelope.origin, self.inverse
            )[: len(self._gradient)]
        )
        # The mode moves with the parameters, and the determinant with the mode.
        return mode.nll, direct[n:] - mode.cross @ banded.solve(
            self.envelope, mode.factor, direct[:n]
        )

    def move_if_better(self, x: Floats) -> bool:
        """Accept the mode that is found from x, if its nll is the lower."""
        mode = self._find_mode(x, False)
        if mode is None or mode.nll > self.accepted.nll - 1e-3:
            return False
        self._accepted = mode
        return True

    def information(self) -> Floats:
        """A cheap, never indefinite stand-in for the Hessian at the last evaluation."""
        factor = np.empty(self.envelope.size)
        self._factorise_gauss_newton(factor)
        cross, lower = np.hsplit(self._parameter_rows, [self._n])
        shift = banded.solve_many(self.envelope, factor, np.ascontiguousarray(cross.T))
        return lower + np.tril(lower, -1).T - cross @ shift

    def draw(self, random: np.random.Generator) -> Floats:
        """All variables, with the random effects drawn given the data. Any thread may call it."""
        mode = self.accepted
        x = mode.x.copy()
        x[: self._n] += banded.draw(self.envelope, mode.factor, random.standard_normal(self._n))
        return x

    def _joint(self, x: Floats) -> float:
        nll = kernels.evaluate(self._tape, self._work, x, self._output)
        return nll if math.isfinite(nll) else math.inf

    def _predict(self, known: Mode, x: Floats) -> None:
        """Move the random effects along the tangent from a known mode, where that helps."""
        n = self._n
        change = x[self.free] - known.x[self.free]
        shift = banded.solve(self.envelope, known.factor, change @ known.cross)
        if np.abs(change).max() < 0.01:  # so near that the known factor still serves for a step
            x[:n] -= shift
            if self._joint(x) < math.inf:
                x[:n] -= self._newton_step(known.factor)[0]
            return
        unmoved = self._joint(x)
        x[:n] -= shift
        if not self._joint(x) < unmoved:
            x[:n] = known.x[:n]

    def _factorise(self, exact: bool, factor: Floats) -> float:
        kernels.hessian(self._tape, self._sparsity, self._work, exact, self._origin, self._hessian)
        return banded.factorise(self.envelope, self._hessian, factor)

    def _factorise_gauss_newton(self, factor: Floats) -> bool:
        if not math.isnan(self._factorise(False, factor)):
            return True
        diagonal = self.envelope.origin + np.arange(self._n)
        for ridge in (1e-9, 1e-6, 1e-3):
            self._hessian[diagonal] += ridge * (1 + self._hessian[diagonal])
            if not math.isnan(banded.factorise(self.envelope, self._hessian, factor)):
                return True
        return False

    def _newton_step(self, factor: Floats) -> tuple[Floats, float]:
        gradient = self._gradient[: self._n]
        step = banded.solve(self.envelope, factor, gradient)
        return step, float(step @ gradient)

    def _find_mode(self, x: Floats, revisited: bool) -> Mode | None:
        n = self._n
        factor = np.empty(self.envelope.size)
        joint = self._joint(x)
        previous = 0.0 if revisited else math.inf
        for _ in range(_MOST_NEWTON_STEPS):
            self._monitor.check()
            if joint == math.inf:
                return None
            half_log_determinant = self._factorise(True, factor)
            exact = not math.isnan(half_log_determinant)
            if not exact and not self._factorise_gauss_newton(factor):
                return None
            step, distance = self._newton_step(factor)
            if exact and (distance < _AT_MODE or previous / 4 < distance < _NEAR_MODE):
                nll = joint + half_log_determinant - 0.5 * n * math.log(2 * math.pi)
                return Mode(x, nll, factor, self._parameter_rows[:, :n].copy())
            previous = distance
            joint = self._descend(x, joint, factor, step, distance)
        return None

    def _descend(
        self, x: Floats, joint: float, factor: Floats, step: Floats, distance: float
    ) -> float:
        """Move x downhill, and return the joint nll there, or infinity if it cannot move.

        A step is followed by corrections with the same factor. They are cheap, and they bring it
        back into the curved valley that a very small SD makes.
        """
        n = self._n
        start = x[:n].copy()
        length = min(1.0, 5.0 / max(np.abs(step).max(), 1e-300))
        for _ in range(30):
            x[:n] = start - length * step
            trial = self._joint(x)
            remaining = distance
            for _ in range(4):
                if trial == math.inf:
                    break
                correction, left = self._newton_step(factor)
                if length < 1:  # correct across the step only: along it, a full step was too long
                    along = float(self._gradient[:n] @ step) / distance
                    correction -= along * step
                    left -= along * along * distance
                if left < _AT_MODE * 1e-2 or (trial < joint and left > remaining / 10):
                    break
                before = x[:n].copy()
                x[:n] -= correction
                corrected = self._joint(x)
                if corrected > trial + _NEAR_MODE:
                    x[:n] = before
                    trial = self._joint(x)
                    break
                trial, remaining = corrected, left
            if trial < joint or (distance < _NEAR_MODE and trial < math.inf):
                return trial
            length *= 0.4
        return math.inf
