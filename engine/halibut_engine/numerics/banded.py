"""Cholesky factorisation of a banded matrix with a dense border, stored as an envelope.

Row i of the lower triangle is stored from column `first[i]`; entry (i, j) is at `origin[i] + j`.
A border is just a few long rows at the bottom. The factor and the wanted part of the inverse fit
the same envelope, so time and memory grow in proportion to the number of rows.

Only a few rows reach any one column. Each holds a seat in a small dense matrix for as long as it
does, and the work is done there, in loops of one length that vectorise.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.numerics.linking import kernel_using

_kernel = kernel_using()
_unsigned: Any = np.uint64  # spares an index the wrap-around test that blocks vectorisation


class Envelope(NamedTuple):
    first: Ints  # first stored column of each row
    origin: Ints
    below_start: Ints  # column j has entries in rows below[below_start[j] : below_start[j + 1]]
    below: Ints
    size: int
    seat: Ints  # of each row
    n_seats: int


def make_envelope(first: Ints) -> Envelope:
    rows = np.arange(len(first))
    ends = np.cumsum(rows - first + 1)
    origin = ends - 1 - rows
    row = np.repeat(rows, rows - first)
    column = np.arange(len(row)) + row - origin[row]
    order = np.argsort(column, kind="stable")
    below_start = np.searchsorted(column[order], np.arange(len(first) + 1))
    seat = _seats(first, np.argsort(first, kind="stable"))
    n_seats = 4 * (int(seat.max()) // 4 + 1)
    return Envelope(first, origin, below_start, row[order], int(ends[-1]), seat, n_seats)


@_kernel
def _seats(first: Ints, arrivals: Ints) -> Ints:
    """A row is seated from its first column to its diagonal."""
    seat, vacant = np.empty(len(first), np.int64), np.empty(len(first), np.int64)
    n_vacant = n_seats = arrived = 0
    for j in range(len(first)):
        while arrived < len(first) and first[arrivals[arrived]] == j:
            if n_vacant:
                n_vacant -= 1
                seat[arrivals[arrived]] = vacant[n_vacant]
            else:
                seat[arrivals[arrived]] = n_seats
                n_seats += 1
            arrived += 1
        vacant[n_vacant] = seat[j]
        n_vacant += 1
    return seat


@_kernel
def factorise(envelope: Envelope, matrix: Floats, factor: Floats) -> float:
    """Write the factor, its diagonal inverted, and return half the log determinant.

    Returns NaN if the matrix is not positive definite.
    """
    _, origin, below_start, below, _, seat, n_seats = envelope
    # The products of the columns so far, of which the latest are added four at a time.
    products, latest = np.zeros((n_seats, n_seats)), np.zeros((4, n_seats))
    taken, seats, half_log_determinant = np.empty(n_seats), _unsigned(n_seats), 0.0
    for j in range(len(origin)):
        own = _unsigned(seat[j])
        a, b, c = latest[0, own], latest[1, own], latest[2, own]
        for t in range(seats):
            taken[t] = products[own, t] + a * latest[0, t] + b * latest[1, t] + c * latest[2, t]
        for t in range(seats):
            products[own, t] = products[t, own] = 0.0
        latest[0, own] = latest[1, own] = latest[2, own] = 0.0
        pivot = matrix[origin[j] + j] - taken[own]
        if not 0.0 < pivot < math.inf:
            return math.nan
        factor[origin[j] + j] = reciprocal = 1.0 / math.sqrt(pivot)
        half_log_determinant += 0.5 * math.log(pivot)
        rows = range(_unsigned(below_start[j]), _unsigned(below_start[j + 1]))
        for row in rows:
            i = _unsigned(below[row])
            at, s = _unsigned(origin[i] + j), _unsigned(seat[i])
            factor[at] = latest[_unsigned(j & 3), s] = (matrix[at] - taken[s]) * reciprocal
        if j & 3 == 3:
            for row in rows:
                s = _unsigned(seat[_unsigned(below[row])])
                a, b, c, d = latest[0, s], latest[1, s], latest[2, s], latest[3, s]
                for t in range(seats):
                    products[s, t] += (
                        a * latest[0, t] + b * latest[1, t] + c * latest[2, t] + d * latest[3, t]
                    )
            latest.fill(0.0)
    return half_log_determinant


@_kernel
def solve(envelope: Envelope, factor: Floats, vector: Floats) -> Floats:
    """The inverse matrix times a vector."""
    first, origin = envelope.first, envelope.origin
    answer = vector.copy()
    for i in range(len(first)):
        row, start = np.uint64(origin[i] + first[i]), np.uint64(first[i])
        total = 0.0
        for k in range(np.uint64(i - first[i])):
            total += factor[row + k] * answer[start + k]
        answer[i] = (answer[i] - total) * factor[origin[i] + i]
    for i in range(len(first) - 1, -1, -1):
        row, start = np.uint64(origin[i] + first[i]), np.uint64(first[i])
        value = answer[i] * factor[origin[i] + i]
        answer[i] = value
        for k in range(np.uint64(i - first[i])):
            answer[start + k] -= factor[row + k] * value
    return answer


def draw(envelope: Envelope, factor: Floats, normals: Floats) -> Floats:
    """Turn standard normal numbers into ones whose covariance is the inverse matrix."""
    rows = np.arange(len(normals))
    lower = factor.copy()
    lower[envelope.origin + rows] **= -1
    row = np.repeat(rows, rows - envelope.first + 1)
    column = np.arange(envelope.size) - envelope.origin[row]
    return solve(envelope, factor, np.bincount(row, lower * normals[column]).astype(np.float64))


@_kernel
def whiten(envelope: Envelope, factor: Floats, columns: Floats) -> None:
    """Multiply each column of a (rows, any) array by the inverse of the factor."""
    first, origin, width = envelope.first, envelope.origin, _unsigned(columns.shape[1])
    total = np.empty(columns.shape[1])
    for i in range(len(first)):
        for k in range(width):
            total[k] = columns[i, k]
        j = first[i]
        while j + 4 <= i:
            at = origin[i] + j
            a, b, c, d = factor[at], factor[at + 1], factor[at + 2], factor[at + 3]
            p, q, r, s = _unsigned(j), _unsigned(j + 1), _unsigned(j + 2), _unsigned(j + 3)
            for k in range(width):
                total[k] -= (
                    a * columns[p, k] + b * columns[q, k] + c * columns[r, k] + d * columns[s, k]
                )
            j += 4
        for rest in range(j, i):
            a, p = factor[origin[i] + rest], _unsigned(rest)
            for k in range(width):
                total[k] -= a * columns[p, k]
        a = factor[origin[i] + i]
        for k in range(width):
            columns[i, k] = total[k] * a


@_kernel
def solve_many(envelope: Envelope, factor: Floats, columns: Floats) -> Floats:
    """The inverse matrix times each column of a (rows, any) array."""
    first, origin = envelope.first, envelope.origin
    answer = columns.copy()
    width = answer.shape[1]
    whiten(envelope, factor, answer)
    for i in range(len(first) - 1, -1, -1):
        for k in range(width):
            answer[i, k] *= factor[origin[i] + i]
        for j in range(first[i], i):
            _subtract(answer[j], factor[origin[i] + j], answer[i])
    return answer


@_kernel
def _subtract(target: Floats, multiple: float, source: Floats) -> None:
    for k in range(len(target)):
        target[k] -= multiple * source[k]


@_kernel
def invert(envelope: Envelope, factor: Floats, inverse: Floats) -> None:
    """Write the entries of the inverse that lie in the envelope (Takahashi's recursion)."""
    _, origin, below_start, below, _, seat, n_seats = envelope
    seated, column = np.zeros((n_seats, n_seats)), np.empty(n_seats)
    weights, places = np.empty(n_seats + 4), np.zeros(n_seats + 4, np.uint64)
    seats = _unsigned(n_seats)
    for j in range(len(origin) - 1, -1, -1):
        start, count = _unsigned(below_start[j]), below_start[j + 1] - below_start[j]
        reciprocal, own = factor[origin[j] + j], _unsigned(seat[j])
        for at in range(_unsigned(count)):
            i = _unsigned(below[start + at])
            weights[at], places[at] = factor[_unsigned(origin[i] + j)] * reciprocal, seat[i]
        weights[count] = weights[count + 1] = weights[count + 2] = 0.0
        for t in range(seats):
            column[t] = 0.0
        for k in range(0, count, 4):
            a, b, c, d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
            p, q, r, s = places[k], places[k + 1], places[k + 2], places[k + 3]
            for t in range(seats):
                column[t] -= (
                    a * seated[p, t] + b * seated[q, t] + c * seated[r, t] + d * seated[s, t]
                )
        diagonal = reciprocal * reciprocal
        for at in range(_unsigned(count)):
            s, i = places[at], _unsigned(below[start + at])
            inverse[_unsigned(origin[i] + j)] = seated[own, s] = seated[s, own] = column[s]
            diagonal -= column[s] * weights[at]
        inverse[origin[j] + j] = seated[own, own] = diagonal


@_kernel
def quadratic_forms(
    envelope: Envelope, factor: Floats, inverse: Floats, starts: Ints, columns: Ints, values: Floats
) -> Floats:
    """v' inverse v for each row v of a sparse matrix, whose columns are in order.

    A row that reaches outside the envelope takes a solve.
    """
    forms = np.zeros(len(starts) - 1)
    for row in range(len(forms)):
        cells, inside = range(starts[row], starts[row + 1]), True
        for a in cells:
            inside &= envelope.first[columns[a]] <= columns[starts[row]]
        if inside:
            for a in cells:
                for b in range(starts[row], a + 1):
                    entry = inverse[envelope.origin[columns[a]] + columns[b]]
                    forms[row] += (1 + (a != b)) * entry * values[a] * values[b]
        else:
            dense = np.zeros(len(envelope.first))
            for a in cells:
                dense[columns[a]] = values[a]
            solved = solve(envelope, factor, dense)
            for a in cells:
                forms[row] += values[a] * solved[columns[a]]
    return forms
