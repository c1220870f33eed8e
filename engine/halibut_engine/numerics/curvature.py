"""The Hessian of the marginal nll, from exact gradients at several points in each pass.

The marginal nll is G = joint nll + half the log determinant, at the mode. Take from G a multiple of
the joint nll's gradient in the random effects, which is zero at every mode, so that G is level in
them too. The Hessian is then Z' G'' Z, where Z is the tangent of the mode. So G'' Z is a difference
of gradients along straight lines, and no mode has to be found again.
"""

import math
import threading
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
_ONE, _TWO, _THREE, _FOUR = map(np.uint64, range(1, 5))
_STEP = 1e-5


def marginal_hessian(laplace: Laplace, tangents: Floats, held: Flags, monitor: Monitor) -> Floats:
    """At the accepted mode, which must be that of the last evaluation. It is zero where `held`.

    `tangents` are (variables, parameters): how the random effects and the parameters move.
    """
    joint, mode, size = laplace.joint, laplace.accepted, len(tangents)
    assert not len(joint.anchors.places), "their priors are not in the graph"
    tape, envelope, moved = joint.tape, joint.envelope, np.flatnonzero(~held)
    multiples = -banded.solve(envelope, mode.factor, joint.work.by_value[: len(envelope.first)])
    steps = np.zeros((duals.WIDTH * (len(moved) // duals.WIDTH + 1), size))  # the last is none
    steps[: len(moved)] = _STEP * tangents.T[moved]
    own = threading.local()

    def gradients(group: Floats) -> Floats:
        monitor.check()
        if not hasattr(own, "work"):
            own.work = kernels.Workspace(*(duals.empty(*one.shape) for one in joint.work))
            own.work.partial[:] = tape.weight[:, None]
            own.matrix, own.column = duals.empty(envelope.size), duals.empty(2, envelope.n_seats)
        points = np.tile(mode.x, (duals.WIDTH, 1))
        points[:, :size] += group
        for x in points:
            laplace.variables.recompute(x)
        x, work = np.ascontiguousarray(points.T), own.work
        _gradients(
            tape, joint.sparsity, envelope, joint.output, multiples, x, work, own.matrix, own.column
        )
        return (work.adjoint[:size] + work.by_value[:size]).T

    groups = list(steps.reshape(-1, duals.WIDTH, size))
    found = np.vstack(parallel_map(gradients, groups, monitor, "Standard errors"))
    hessian = np.zeros((len(held), len(held)))
    hessian[np.ix_(moved, moved)] = (found[: len(moved)] - found[-1]) @ tangents[:, moved] / _STEP
    return (hessian + hessian.T) / 2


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
    """Leave G's gradient in two parts, `adjoint` and `by_value`. Arrays end in an axis of duals."""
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
    """As `banded.factorise`, in place. With the lanes in use, short plain loops are the fastest."""
    first, origin = envelope.first, envelope.origin
    for i in range(len(first)):
        for j in range(first[i], i + 1):
            start = max(first[i], first[j])
            p, q = _unsigned(origin[i] + start), _unsigned(origin[j] + start)
            end = _unsigned(origin[i] + j)
            a, b, c, d = matrix[end], 0.0, 0.0, 0.0
            while p + _FOUR <= end:
                a -= matrix[p] * matrix[q]
                b -= matrix[p + _ONE] * matrix[q + _ONE]
                c -= matrix[p + _TWO] * matrix[q + _TWO]
                d -= matrix[p + _THREE] * matrix[q + _THREE]
                p, q = p + _FOUR, q + _FOUR
            a += b + c + d
            while p < end:
                a -= matrix[p] * matrix[q]
                p, q = p + _ONE, q + _ONE
            matrix[end] = a * matrix[q] if j < i else 1.0 / math.sqrt(a)


@_kernel
def _invert(envelope: banded.Envelope, matrix: Floats, room: Floats) -> None:
    """As `banded.invert`, in place of the factor. It takes two rows at a time."""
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
