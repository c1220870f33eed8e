"""The Hessian of the marginal nll, by differentiating its gradient's kernels with dual numbers.

The marginal nll is G = joint nll + half the log determinant, at the mode. Take from G a multiple of
the joint nll's gradient in the random effects, which is zero at every mode, so that G is level in
them too. The Hessian is then Z' G'' Z, where Z is the tangent of the mode, and each pass gives
several columns of G'' Z.
"""

import math
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import parallel_map
from halibut_engine.numerics import banded, duals
from halibut_engine.numerics.graph import kernels
from halibut_engine.numerics.graph.layout import Sparsity
from halibut_engine.numerics.graph.tape import Tape
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.linking import kernel_using

_kernel = kernel_using(kernels.evaluate, banded.solve, allocates=False)
_unsigned: Any = np.uint64
_ONE, _TWO = np.uint64(1), np.uint64(2)
_DIRECTIONS = duals.WIDTH - 1
_STEP = 1e-5  # for the curvature of what is `computed` outside the graph


def marginal_hessian(laplace: Laplace, tangents: Floats, held: Flags, monitor: Monitor) -> Floats:
    """At the accepted mode, and zero where `held`. `tangents` are `Laplace.tangents`."""
    mode, size, n = laplace.accepted, len(tangents), laplace.variables.n_random
    moved, rooms = np.flatnonzero(~held), SimpleQueue[_Room]()

    def gradient(directions: Floats, multiples: Floats) -> Floats:
        monitor.check()
        try:
            room = rooms.get_nowait()
        except Empty:
            room = _Room(laplace)
        found = room.gradient(directions, multiples)
        rooms.put(room)
        return found

    # Where an SD is tiny, large terms cancel only if the multiples have these passes' own rounding.
    unlevelled = gradient(np.zeros((0, size)), np.zeros(n))[:n, 0]
    multiples = -banded.solve(laplace.envelope, mode.factor, unlevelled.copy())
    groups = [moved[at : at + _DIRECTIONS] for at in range(0, len(moved), _DIRECTIONS)]
    columns = parallel_map(
        lambda group: gradient(tangents.T[group], multiples)[:, 1 : len(group) + 1],
        groups,
        monitor,
        "Standard errors",
    )
    hessian = np.zeros((len(held), len(held)))
    hessian[np.ix_(moved, moved)] = tangents.T[moved] @ np.hstack([tangents[:, :0], *columns])
    return (hessian + hessian.T) / 2


class _Room:
    """One thread's working."""

    def __init__(self, laplace: Laplace) -> None:
        self._laplace, joint, envelope = laplace, laplace.joint, laplace.envelope
        assert not len(joint.anchors.places), "their priors are not in the graph"
        self._work = kernels.Workspace(*(duals.empty(*one.shape) for one in joint.work))
        self._work.partial[:], self._work.partial[:, 0] = 0.0, joint.tape.weight
        self._matrices = duals.empty(envelope.size), duals.empty(2, envelope.n_seats)

    def gradient(self, directions: Floats, multiples: Floats) -> Floats:
        """G's, and beside it its derivative in each of the directions."""
        joint, variables, mode = (
            self._laplace.joint,
            self._laplace.variables,
            self._laplace.accepted,
        )
        x, work, size = np.zeros((len(mode.x), duals.WIDTH)), self._work, directions.shape[1]
        x[:, 0] = mode.x
        for at, direction in enumerate(directions, 1):
            if variables.has_computed:
                there = mode.x.copy()
                there[:size] += _STEP * direction
                variables.recompute(there)
                x[:, at] = (there - mode.x) / _STEP
            x[:size, at] = direction
        graph = joint.tape, joint.sparsity, joint.envelope, joint.output
        _gradients(*graph, multiples, x, work, *self._matrices)
        return work.adjoint[:size] + work.by_value[:size]


@_kernel
def _gradients(
    tape: Tape,
    sparsity: Sparsity,
    envelope: banded.Envelope,
    output: int,
    multiples: Floats,
    x: Floats,
    room: kernels.Workspace,
    matrix: Floats,
    column: Floats,
) -> None:
    """Leave G's gradient in two parts, `adjoint` and `by_value`. The arrays are for duals."""
    of = duals.of
    work = kernels.Workspace(
        of(room.value),
        of(room.partial),
        of(room.higher),
        of(room.adjoint),
        of(room.slope),
        of(room.trace),
        of(room.by_value),
        of(room.by_partial),
        of(room.by_slope),
    )
    kernels.evaluate(tape, work, of(x), output)
    ends, origin = sparsity.random_end, envelope.origin
    kernels.hessian(tape, sparsity, work, np.bool_(True), origin, ends, of(matrix))
    _factorise(envelope, of(matrix))
    _invert(envelope, of(matrix), of(column))
    kernels.determinant_gradient(tape, sparsity, work, origin, of(matrix), multiples)


@_kernel
def _factorise(envelope: banded.Envelope, matrix: Floats) -> None:
    """As `banded.factorise`, in place. Duals fill the registers, so plain loops are best."""
    first, origin = envelope.first, envelope.origin
    for i in range(len(first)):
        for j in range(first[i], i + 1):
            start = max(first[i], first[j])
            p, q = _unsigned(origin[i] + start), _unsigned(origin[j] + start)
            end = _unsigned(origin[i] + j)
            # The two halves of the product rule are summed apart, so each counts the value.
            a = b = c = d = 0.0
            while p + _TWO <= end:
                a += duals.value(matrix[p]) * matrix[q]
                b += duals.value(matrix[q]) * matrix[p]
                c += duals.value(matrix[p + _ONE]) * matrix[q + _ONE]
                d += duals.value(matrix[q + _ONE]) * matrix[p + _ONE]
                p, q = p + _TWO, q + _TWO
            if p < end:
                a += duals.value(matrix[p]) * matrix[q]
                b += duals.value(matrix[q]) * matrix[p]
            rest = matrix[end] - (a + c) - duals.chained(b + d, 0.0, 1.0)
            if j < i:
                matrix[end] = rest * matrix[_unsigned(origin[j] + j)]
            else:
                root = 1.0 / math.sqrt(duals.value(rest))
                matrix[end] = duals.chained(rest, root, -0.5 * root * root * root)


@_kernel
def _invert(envelope: banded.Envelope, matrix: Floats, room: Floats) -> None:
    """As `banded.invert`, in place of the factor. It takes the rows two at a time."""
    origin, below_start, weights, column = envelope.origin, envelope.below_start, room[0], room[1]
    for j in range(len(origin) - 1, -1, -1):
        rows = envelope.below[below_start[j] : below_start[j + 1]]
        reciprocal, count = matrix[origin[j] + j], _unsigned(len(rows))
        for s in range(count):
            weights[s] = matrix[_unsigned(origin[_unsigned(rows[s])] + j)] * reciprocal
        if count & _ONE:
            column[0] = matrix[origin[rows[0]] + rows[0]] * weights[0]
        for s in range(count & _ONE, count, _TWO):
            i, k = _unsigned(rows[s]), _unsigned(rows[s + _ONE])
            p, q, v, w = _unsigned(origin[i]), _unsigned(origin[k]), weights[s], weights[s + _ONE]
            a = matrix[p + i] * v + matrix[q + i] * w
            b = matrix[q + i] * v + matrix[q + k] * w
            for t in range(s):
                upper, lower = matrix[p + _unsigned(rows[t])], matrix[q + _unsigned(rows[t])]
                a += upper * weights[t]
                b += lower * weights[t]
                column[t] = column[t] + upper * v + lower * w
            column[s], column[s + _ONE] = a, b
        diagonal = reciprocal * reciprocal
        for s in range(count):
            matrix[_unsigned(origin[_unsigned(rows[s])] + j)] = -column[s]
            diagonal += column[s] * weights[s]
        matrix[origin[j] + j] = diagonal
