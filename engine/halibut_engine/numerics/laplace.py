"""The Laplace approximation of a sum of terms, with its exact gradient."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from halibut_engine.arrays import Floats, Ints
from halibut_engine.monitor import UNWATCHED, Monitor
from halibut_engine.numerics import banded, term_kernels
from halibut_engine.numerics.terms import ABSENT, Tape, Term, first_neighbours, flatten
from halibut_engine.numerics.variables import Variables

_MOST_NEWTON_STEPS = 200
_AT_MODE = 1e-15  # squared distance from the mode, in standard deviations
_NEAR_MODE = 1e-7  # closer than this, rounding hides any fall in the nll


@dataclass(frozen=True)
class Mode:
    """The random effects' most likely values for one set of parameters."""

    x: Floats
    nll: float  # marginal
    factor: Floats  # of the Hessian in the random effects
    cross: Floats  # second derivatives, (parameters, random effects)


class Rows(NamedTuple):
    residual: Floats
    standardised: Floats  # for a censored row, its expected value given the bound
    nll: Floats
    sd: Floats


def _by_term(sheet: term_kernels.Sheet, terms: Sequence[Term]) -> list[Rows]:
    sd = 1 / sheet.row_inverse_sd
    fields = np.array([sheet.row_z * sd, *sheet.row_loss.T[[1, 0]], sd])
    ends = np.cumsum([len(term.offset) for term in terms])[:-1]
    return [Rows(*own) for own in np.split(fields, ends, axis=1)]


def rows_at(terms: Sequence[Term], x: Floats) -> list[Rows]:
    """The rows of any terms, at any values of the variables."""
    tape = flatten(terms)
    sheet = term_kernels.blank_sheet(tape)
    term_kernels.evaluate(tape, sheet, x, np.empty(len(x)))
    return _by_term(sheet, terms)


class Laplace:
    """The marginal nll of the free parameters. One thread may use an instance at a time.

    `blocks`, (blocks, any), are sets of variables whose joint covariance will be asked for.
    """

    def __init__(
        self,
        variables: Variables,
        terms: Sequence[Term],
        blocks: Ints,
        monitor: Monitor = UNWATCHED,
    ) -> None:
        self.variables = variables
        self.free = np.array(list(variables.free), dtype=np.int64)
        self._monitor = monitor
        self._blocks = blocks
        self._n = n = variables.n_random
        self._tape = flatten(terms)
        self._terms = terms

        first = first_neighbours(self._tape, n)
        random = (blocks != ABSENT) & (blocks < n)
        lowest = np.where(random, blocks, n).min(axis=1, keepdims=True)
        np.minimum.at(first, blocks[random], np.broadcast_to(lowest, blocks.shape)[random])
        self._envelope = envelope = banded.make_envelope(first)
        # The parameters' rows follow the envelope at full length, so they read as a matrix.
        size = variables.size
        self._origin = np.append(envelope.origin, envelope.size + size * np.arange(size - n))
        self._make_room()

    def _make_room(self) -> None:
        envelope, size, n = self._envelope, self.variables.size, self._n
        self._sheet = term_kernels.blank_sheet(self._tape)
        self._hessian = np.zeros(envelope.size + size * (size - n))
        self._parameter_rows = self._hessian[envelope.size :].reshape(size - n, size)
        self._covariance = np.zeros(envelope.size)
        self._gradient = np.zeros(size)
        self._accepted: Mode | None = None
        self.mode: Mode | None = None  # that of the last evaluation

    @property
    def tape(self) -> Tape:
        return self._tape

    def refilled(self, variables: Variables, tape: Tape, monitor: Monitor) -> "Laplace":
        """A new objective of the same structure, with other start values and observations."""
        other = copy.copy(self)
        other.variables, other._tape, other._monitor = variables, tape, monitor
        other._make_room()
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
        x = self.variables.start() if known is None else known.x.copy()
        revisited = known is not None and np.array_equal(x[self.free], theta)
        x[self.free] = theta
        self.variables.derive(x)
        if known is not None and not revisited:
            self._predict(known, x)
        self.mode = mode = self._find_mode(x, revisited)
        if mode is None:
            return math.inf, np.full(len(theta), np.nan)

        n = self._n
        direct = np.empty(len(x))
        banded.invert(self._envelope, mode.factor, self._covariance)
        term_kernels.determinant_gradient(
            self._tape, self._sheet, self._envelope.origin, self._covariance, direct
        )
        direct += self._gradient
        # The mode moves with the parameters, and the determinant with the mode.
        total = direct[n:] - mode.cross @ banded.solve(self._envelope, mode.factor, direct[:n])
        return mode.nll, total @ self.variables.jacobian(x, self.free)

    def information(self) -> Floats:
        """A cheap, never indefinite stand-in for the Hessian at the last evaluation."""
        assert self.mode is not None
        n = self._n
        factor = np.empty(self._envelope.size)
        self._factorise_gauss_newton(factor)
        jacobian = self.variables.jacobian(self.mode.x, self.free)
        lower = self._parameter_rows[:, n:]
        own = jacobian.T @ (lower + np.tril(lower, -1).T) @ jacobian
        cross = self._parameter_rows[:, :n].T @ jacobian
        information: Floats = own - cross.T @ banded.solve_many(self._envelope, factor, cross)
        return information

    def rows(self) -> list[Rows]:
        """Each term's rows at the last evaluation."""
        return _by_term(self._sheet, self._terms)

    def row_slopes(self) -> tuple[Ints, Ints, Floats]:
        """Of the residuals in the random effects at the last evaluation: row, effect and slope."""
        tape = self._tape
        pool = np.repeat(np.arange(len(tape.pool_scale)), np.diff(tape.pool_pieces))
        row = np.repeat(np.arange(len(tape.row_offset)), np.diff(tape.row_pools))[pool]
        slope = self._sheet.pool_weight[pool] * self._sheet.piece_slope
        random = tape.piece_variable < self._n
        return row[random], tape.piece_variable[random].astype(np.int64), slope[random]

    def draw(self, random: np.random.Generator) -> Floats:
        """All variables, with the random effects drawn given the data. Any thread may call it."""
        mode = self.accepted
        x = mode.x.copy()
        x[: self._n] += banded.draw(self._envelope, mode.factor, random.standard_normal(self._n))
        return x

    def block_covariances(self, parameter_covariance: Floats) -> Floats:
        """(blocks, size, size) at the last evaluation, with the parameters' own uncertainty."""
        blocks, n = self._blocks, self._n
        slopes = self._slopes()[blocks]
        covariance: Floats = slopes @ parameter_covariance @ slopes.transpose(0, 2, 1)
        high = np.maximum(blocks[:, :, None], blocks[:, None, :])
        low = np.minimum(blocks[:, :, None], blocks[:, None, :])
        random = (low != ABSENT) & (high < n)
        covariance[random] += self._covariance[self._origin[high[random]] + low[random]]
        return covariance

    def covariance_of(self, chosen: Ints, parameter_covariance: Floats) -> Floats:
        """As `block_covariances`, for one set of any variables."""
        assert self.mode is not None
        slopes, units = self._slopes()[chosen], np.equal.outer(np.arange(self._n), chosen) * 1.0
        given_parameters = units.T @ banded.solve_many(self._envelope, self.mode.factor, units)
        return given_parameters + slopes @ parameter_covariance @ slopes.T

    def _slopes(self) -> Floats:
        """Of every variable in the free parameters, with a last row of zeros for ABSENT."""
        assert self.mode is not None
        jacobian = self.variables.jacobian(self.mode.x, self.free)
        shift = -banded.solve_many(self._envelope, self.mode.factor, self.mode.cross.T @ jacobian)
        return np.vstack([shift, jacobian, np.zeros(len(self.free))])

    def _joint(self, x: Floats) -> float:
        nll = term_kernels.evaluate(self._tape, self._sheet, x, self._gradient)
        return nll if math.isfinite(nll) else math.inf

    def _predict(self, known: Mode, x: Floats) -> None:
        """Move the random effects along the tangent from a known mode, where that helps."""
        n = self._n
        change = x[n:] - known.x[n:]
        shift = banded.solve(self._envelope, known.factor, change @ known.cross)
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
        term_kernels.hessian(self._tape, self._sheet, exact, self._origin, self._hessian)
        return banded.factorise(self._envelope, self._hessian, factor)

    def _factorise_gauss_newton(self, factor: Floats) -> bool:
        if not math.isnan(self._factorise(False, factor)):
            return True
        diagonal = self._envelope.origin + np.arange(self._n)
        for ridge in (1e-9, 1e-6, 1e-3):
            self._hessian[diagonal] += ridge * (1 + self._hessian[diagonal])
            if not math.isnan(banded.factorise(self._envelope, self._hessian, factor)):
                return True
        return False

    def _newton_step(self, factor: Floats) -> tuple[Floats, float]:
        gradient = self._gradient[: self._n]
        step = banded.solve(self._envelope, factor, gradient)
        return step, float(step @ gradient)

    def _find_mode(self, x: Floats, revisited: bool) -> Mode | None:
        n = self._n
        factor = np.empty(self._envelope.size)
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
