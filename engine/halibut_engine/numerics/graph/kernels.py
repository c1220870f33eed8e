"""The value of a graph and its first three derivatives. Compiled once, they serve every model.

`evaluate` leaves its working in a `Workspace`, and the other kernels read it. Matrices are lower
triangles whose entry (i, j) is at `origin[i] + j`, as in `banded`. The numbers in a workspace and
in the matrices may be plain ones or `duals`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.numerics import duals
from halibut_engine.numerics.graph.layout import Sparsity
from halibut_engine.numerics.graph.tape import Operation, Tape
from halibut_engine.numerics.linking import kernel_using

_kernel = kernel_using(allocates=False, reorders=False)
_summing_kernel = kernel_using(allocates=False)
_inline = njit(inline="always", error_model="numpy")

_HALF_LOG_2PI = 0.5 * math.log(2.0 * math.pi)
_LEAF, _SUM, _PRODUCT, _NORMAL, _CURVATURE, _EXP, _LOG, _POWER, _EXPIT, *_REST = map(int, Operation)
_SOFTPLUS, _RAMP, _MEAN_DECAY, _LOG_GAMMA = _REST
_AA, _AB, _BB, _AAA, _AAB, _ABB, _BBB = range(7)  # a node's derivatives in its children a and b
_unsigned: Any = np.uint64
_ONE, _TWO = np.uint32(1), np.uint32(2)
_LONG_RUN = 16  # of slopes in neighbouring variables, for a loop that vectorises
Derivatives = tuple[float, float, float, float]  # a value, and its first three


class Workspace(NamedTuple):
    value: Floats  # of each node
    partial: Floats  # of each edge's node in its child
    higher: Floats  # (nodes, 8): second and third derivatives in the children
    adjoint: Floats  # the output's derivative in each node
    slope: Floats  # see `Sparsity`
    # Of `determinant_gradient`: each node's part in the trace, and the trace's derivatives.
    trace: Floats
    by_value: Floats
    by_partial: Floats
    by_slope: Floats


def workspace(tape: Tape, n_slopes: int = 0) -> Workspace:
    n = len(tape.operation)
    shapes: Any = (n, 8), n, n_slopes, n, n, len(tape.child), n_slopes
    return Workspace(np.empty(n), tape.weight.copy(), *map(np.empty, shapes))


@_inline
def _clear(array: Floats) -> None:
    for at in range(np.uint64(len(array))):
        array[at] = 0.0


@_kernel
def censored_loss(z: float) -> Derivatives:
    """-log Phi(z), finite however far z lies in the tail."""
    if z > -8.0:
        probability = 0.5 * math.erfc(-z / math.sqrt(2.0))
        loss = -math.log(probability)
        hazard = math.exp(-0.5 * z * z - _HALF_LOG_2PI) / probability
        excess = hazard + z
    else:
        excess = 0.0  # Laplace's continued fraction for the Mills ratio
        for depth in range(24, 0, -1):
            excess = depth / (excess - z)
        hazard = excess - z
        loss = 0.5 * z * z + _HALF_LOG_2PI + math.log(hazard)
    second = hazard * excess
    return loss, -hazard, second, hazard - second * (excess + hazard)


@_inline
def _mean_decay(a: float) -> Derivatives:
    """The k-th derivative is the mean of (-t)^k exp(-a t), and these follow from one another."""
    left = math.exp(-a)
    if abs(a) > 0.05:
        r = 1.0 / a
        value = (1.0 - left) * r
        first = (value - left) * r
        second = (2.0 * first - left) * r
        return value, -first, second, -(3.0 * second - left) * r
    third = 1 / 4 - a * (1 / 5 - a * (1 / 12 - a * (1 / 42 - a * (1 / 192 - a / 1080))))
    second = (a * third + left) / 3.0  # upwards the steps would cancel here
    first = (a * second + left) / 2.0
    return a * first + left, -first, second, -third


@_inline
def _log_gamma(a: float) -> Derivatives:
    if not a > 0.0:
        return math.nan, math.nan, math.nan, math.nan
    value, first, second, third = math.lgamma(a), 0.0, 0.0, 0.0
    while a < 15.0:  # from here Stirling's series is exact to rounding
        first, second, third = first - 1.0 / a, second + 1.0 / a**2, third - 2.0 / a**3
        a += 1.0
    r = 1.0 / (a * a)
    first += math.log(a) - 0.5 / a - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
    second += 0.5 * r + (1.0 + r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r / 30)))) / a
    third -= r * (1.0 + 1.0 / a + r * (1 / 2 - r * (1 / 6 - r * (1 / 6 - r * 0.3))))
    return value, first, second, third


@_kernel
def curve(operation: int, a: float, k: float) -> Derivatives:
    if operation == _EXP:
        value = math.exp(a)
        return value, value, value, value
    if operation == _LOG:
        r = 1.0 / a
        return math.log(a), r, -r * r, 2.0 * r * r * r
    if operation == _MEAN_DECAY:
        return _mean_decay(a)
    if operation == _POWER:
        second, third = k * (k - 1.0), k * (k - 1.0) * (k - 2.0)
        return (
            a**k,
            k * a ** (k - 1.0) if k else 0.0,
            second * a ** (k - 2.0) if second else 0.0,
            third * a ** (k - 3.0) if third else 0.0,
        )
    if operation in (_EXPIT, _SOFTPLUS):
        small = math.exp(-abs(a))
        p = (1.0 if a > 0 else small) / (1.0 + small)
        bell = small / (1.0 + small) ** 2
        if operation == _EXPIT:
            return p, bell, bell * (1.0 - 2.0 * p), bell * (1.0 - 6.0 * bell)
        return max(a, 0.0) + math.log1p(small), p, bell, bell * (1.0 - 2.0 * p)
    if operation == _RAMP:
        return (0.0, 0.0, 0.0, 0.0) if a <= 0 else (a, 1.0, 0.0, 0.0)
    return censored_loss(a) if operation == _NORMAL else _log_gamma(a)


@_kernel
def _bent(operation: int, a: float, k: float) -> Derivatives:
    """A curve, or for a normal density the censored loss, of a number that may be dual."""
    at = duals.value(a)
    value, first, second, third = curve(operation, at, k)
    step = rise = 1.0
    if duals.is_dual(a):  # the fourth derivative alone is a difference
        step = 1e-6 * (abs(at) if at and operation in (_LOG, _POWER, _LOG_GAMMA) else 1.0)
        rise = curve(operation, at + step, k)[3] - third
    return (
        duals.chained(a, value, first),
        duals.chained(a, first, second),
        duals.chained(a, second, third),
        duals.chained(a * (1.0 / step), third, rise),
    )


@_kernel
def forward(tape: Tape, work: Workspace) -> None:
    """Work out every node from the values of the leaves."""
    operation, constant, edges, child, weight = tape
    value, partial, higher = work.value, work.partial, work.higher
    last_log_sd, w = 0.0, 1.0
    for v in range(np.uint64(len(operation))):
        e, kind = edges[v], operation[v]
        if kind == _SUM:
            total = constant[v]
            for k in range(e, edges[v + _ONE]):
                if weight[k]:
                    total += weight[k] * value[child[k]]
            value[v] = total
        elif kind == _NORMAL:
            log_sd = value[child[e + _ONE]]
            if log_sd - last_log_sd:
                plain = math.exp(-duals.value(log_sd))
                last_log_sd, w = log_sd, duals.chained(log_sd, plain, -plain)
            z, side, own = value[child[e]] * w, duals.value(value[child[e + _TWO]]), 0.0
            if side:
                loss, first, second, third = _bent(kind, side * z, constant[v])
                first, third = side * first, side * third
            else:
                loss, first, second, third = 0.5 * z * z + log_sd + _HALF_LOG_2PI, z, 1.0, 0.0
                own = 1.0
            value[v], partial[e], partial[e + _ONE] = loss, first * w, own - first * z
            partial[e + _TWO] = 0.0
            square, cubic = second * z + first, third * z * z + 3.0 * second * z + first
            higher[v, _AA], higher[v, _AB], higher[v, _BB] = second * w * w, -w * square, z * square
            higher[v, _AAA], higher[v, _AAB] = (
                third * w * w * w,
                -w * w * (third * z + 2.0 * second),
            )
            higher[v, _ABB], higher[v, _BBB] = w * cubic, -z * cubic
        elif kind == _PRODUCT:
            a, b = value[child[e]], value[child[e + _ONE]]
            value[v], partial[e], partial[e + _ONE] = a * b, b, a
        elif kind == _CURVATURE:
            value[v] = partial[e] = partial[e + _ONE] = higher[v, _AA] = higher[v, _AAA] = 0.0
        elif kind != _LEAF:
            found = _bent(kind, value[child[e]], constant[v])
            value[v], partial[e], higher[v, _AA], higher[v, _AAA] = found


@_kernel
def evaluate(tape: Tape, work: Workspace, x: Floats, output: int) -> float:
    """The output at these values of the leaves. Its gradient is the start of `work.adjoint`."""
    edges, child, adjoint, partial = tape.edges, tape.child, work.adjoint, work.partial
    for v in range(len(x)):
        work.value[v] = x[v]
    forward(tape, work)
    _clear(adjoint)
    adjoint[output] = 1.0
    for at in range(output, len(x) - 1, -1):
        v = _unsigned(at)
        pull = adjoint[v]
        for k in range(edges[v], edges[v + _ONE]):
            adjoint[child[k]] += pull * partial[k]
    return duals.value(work.value[output])


@_kernel
def carry_slopes(sparsity: Sparsity, work: Workspace, n_variables: int) -> None:
    slope, partial = work.slope, work.partial
    _clear(slope)
    for at in range(n_variables):
        slope[at] = 1.0
    for m in range(np.uint64(len(sparsity.source))):
        slope[sparsity.target[m]] += partial[sparsity.edge[m]] * slope[sparsity.source[m]]


@_inline
def _place(origin: Ints, i: np.uint32, j: np.uint32) -> np.uint64:
    return np.uint64(origin[max(i, j)] + np.int64(min(i, j)))


@_inline
def _run_start(variable: Ints, start: int, end: int) -> int:
    """The slot from which the variables are neighbours, if they are many; or else the end."""
    if end < start + _LONG_RUN:
        return end
    run: Any = np.uint32(end - _ONE)
    while run > start and variable[run - _ONE] + _ONE == variable[run]:
        run = np.uint32(run - _ONE)
    return run if run + _LONG_RUN <= end else end


@_summing_kernel
def hessian(
    tape: Tape, sparsity: Sparsity, work: Workspace, exact: bool, origin: Ints, ends: Ints,
    matrix: Floats,
) -> None:  # fmt: skip
    """Write the Hessian in the variables that `origin` has. `ends` are those of their slots.

    If not `exact`, write the Gauss-Newton matrix, which is never indefinite. Its log SD columns
    are scaled by the root of 2, which makes it the average information of mixed models.
    """
    operation, _, edges, child, _ = tape
    slots, variable, slope, higher = sparsity.slots, sparsity.variable, work.slope, work.higher
    carry_slopes(sparsity, work, len(origin))
    _clear(matrix)
    for v in range(np.uint64(len(origin)), np.uint64(len(operation))):
        kind, e = operation[v], edges[v]
        if kind <= _SUM or not (exact or kind in (_NORMAL, _CURVATURE)):
            continue
        a = b = child[e]
        aa = ab = bb = 0.0
        if kind == _PRODUCT:
            b, ab = child[e + _ONE], 1.0
        elif kind == _NORMAL:
            b, aa, ab, bb = child[e + _ONE], higher[v, _AA], higher[v, _AB], higher[v, _BB]
            if not exact:
                ab, bb = (
                    -math.sqrt(2.0) * aa * work.value[a],
                    2.0 * aa * work.value[a] * work.value[a],
                )
        else:
            aa = higher[v, _AA] if exact else work.value[child[e + _ONE]]
        for node, second in ((a, aa), (b, bb)):
            if ends[node] > slots[node] and second:
                start, run_end = slots[node], sparsity.random_end[node]
                run, bend = _run_start(variable, start, run_end), work.adjoint[v] * second
                for s in range(start, ends[node]):
                    scaled, row = bend * slope[s], origin[variable[s]]
                    in_run = run <= s < run_end
                    for t in range(start, np.uint64(run if in_run else s + _ONE)):
                        matrix[np.uint64(row + variable[t])] += scaled * slope[t]
                    if in_run:
                        shift = np.uint64(row + variable[run] - run)
                        for t in range(run, s + _ONE):
                            matrix[shift + t] += scaled * slope[t]
        if ab:
            for t in range(slots[b], ends[b]):
                j, scaled = variable[t], work.adjoint[v] * ab * slope[t]
                for s in range(slots[a], ends[a]):
                    i = variable[s]
                    matrix[_place(origin, i, j)] += (2.0 if i == j else 1.0) * scaled * slope[s]


@_inline
def _variance(
    start: int, end: int, variable: Ints, slope: Floats, origin: Ints, covariance: Floats,
    pull: float, by_slope: Floats,
) -> float:  # fmt: skip
    """Of the node with these slots. Half its derivative, times `pull`, is added to `by_slope`."""
    variance, run = 0.0, _run_start(variable, start, end)
    for s in range(start, end):
        row, total, scaled = origin[variable[s]], 0.0, pull * slope[s]
        for t in range(start, min(s, run)):
            entry = covariance[np.uint64(row + variable[t])]
            total += entry * slope[t]
            by_slope[t] += entry * scaled
        if s > run:
            shift = np.uint64(row + variable[run] - run)
            for t in range(run, s):
                entry = covariance[shift + t]
                total += entry * slope[t]
                by_slope[t] += entry * scaled
        diagonal = covariance[np.uint64(row + variable[s])] * slope[s]
        by_slope[s] += pull * (total + diagonal)
        variance += slope[s] * (2.0 * total + diagonal)
    return variance


@_summing_kernel
def determinant_gradient(
    tape: Tape, sparsity: Sparsity, work: Workspace, origin: Ints, covariance: Floats, along: Floats
) -> None:
    """Leave in `by_value` the gradient of half the log determinant of the random effects' Hessian.

    That is the gradient of trace(covariance x Hessian) / 2 with `covariance`, the inverse of that
    Hessian, held fixed. The trace is carried forward through the nodes, and then differentiated
    in reverse. The slopes must be those that `hessian` left. If `along` has any length, the
    output's derivative in that direction is added to the trace.
    """
    operation, _, edges, child, _ = tape
    slots, ends, variable = sparsity.slots, sparsity.random_end, sparsity.variable
    slope, partial, higher = work.slope, work.partial, work.higher
    trace, by_value, by_partial, by_slope = (
        work.trace,
        work.by_value,
        work.by_partial,
        work.by_slope,
    )
    _clear(by_value)
    _clear(by_slope)
    for v in range(np.uint64(len(operation))):
        kind, e, pull, own = operation[v], edges[v], work.adjoint[v], 0.0
        if v < len(along):
            own = along[v]
        for k in range(e, edges[v + _ONE]):
            if trace[child[k]]:
                own += partial[k] * trace[child[k]]
            by_partial[k] = pull * trace[child[k]]
        if kind > _SUM:
            a = child[e]
            aa = ab = 0.0
            if kind != _PRODUCT and ends[a] > slots[a]:
                bend = pull * higher[v, _AA]
                aa = _variance(
                    slots[a], ends[a], variable, slope, origin, covariance, bend, by_slope
                )
                own += 0.5 * higher[v, _AA] * aa
                by_value[a] += 0.5 * pull * higher[v, _AAA] * aa
            if kind <= _NORMAL:
                b, second = child[e + _ONE], 1.0 if kind == _PRODUCT else higher[v, _AB]
                for t in range(slots[b], ends[b]):
                    for s in range(slots[a], ends[a]):
                        entry = covariance[_place(origin, variable[s], variable[t])]
                        ab += entry * slope[s] * slope[t]
                        by_slope[s] += pull * second * entry * slope[t]
                        by_slope[t] += pull * second * entry * slope[s]
                own += second * ab
            if kind == _NORMAL:
                b, bend = child[e + _ONE], pull * higher[v, _BB]
                bb = _variance(
                    slots[b], ends[b], variable, slope, origin, covariance, bend, by_slope
                )
                own += 0.5 * higher[v, _BB] * bb
                aab, abb = higher[v, _AAB], higher[v, _ABB]
                by_value[a] += pull * (aab * ab + 0.5 * abb * bb)
                by_value[b] += pull * (0.5 * aab * aa + abb * ab + 0.5 * higher[v, _BBB] * bb)
        trace[v] = own

    for at in range(len(sparsity.source) - 1, -1, -1):
        m = _unsigned(at)
        pull, source, edge = by_slope[sparsity.target[m]], sparsity.source[m], sparsity.edge[m]
        by_slope[source] += partial[edge] * pull
        by_partial[edge] += slope[source] * pull
    for at in range(len(operation) - 1, -1, -1):
        v = _unsigned(at)
        kind, e, pull = operation[v], edges[v], by_value[v]
        for k in range(e, edges[v + _ONE]):
            by_value[child[k]] += pull * partial[k]
        if kind == _PRODUCT:
            by_value[child[e]] += by_partial[e + _ONE]
            by_value[child[e + _ONE]] += by_partial[e]
        elif kind == _NORMAL:
            by_a, by_b = by_partial[e], by_partial[e + _ONE]
            by_value[child[e]] += by_a * higher[v, _AA] + by_b * higher[v, _AB]
            by_value[child[e + _ONE]] += by_a * higher[v, _AB] + by_b * higher[v, _BB]
        elif kind > _SUM:
            by_value[child[e]] += by_partial[e] * higher[v, _AA]
