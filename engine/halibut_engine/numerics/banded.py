"""Cholesky factorisation of a banded matrix with a dense border, stored as an envelope.

Row i of the lower triangle is stored from column `first[i]`; entry (i, j) is at `origin[i] + j`.
A border is just a few long rows at the bottom. The factor and the wanted part of the inverse fit
the same envelope, so time and memory grow in proportion to the number of rows.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from halibut_engine.basics.arrays import Floats, Ints

# Reordered sums let the short dot products vectorise; NaN and infinity keep their meaning.
_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


class Envelope(NamedTuple):
    first: Ints  # first stored column of each row
    origin: Ints
    below_start: Ints  # column j has entries in rows below[below_start[j] : below_start[j + 1]]
    below: Ints
    size: int


def make_envelope(first: Ints) -> Envelope:
    rows = np.arange(len(first))
    ends = np.cumsum(rows - first + 1)
    origin = ends - 1 - rows
    row = np.repeat(rows, rows - first)
    column = np.arange(len(row)) + row - origin[row]
    order = np.argsort(column, kind="stable")
    below_start = np.searchsorted(column[order], np.arange(len(first) + 1))
    return Envelope(first, origin, below_start, row[order], int(ends[-1]))


@_kernel
def factorise(envelope: Envelope, matrix: Floats, factor: Floats) -> float:
    """Write the factor, its diagonal inverted, and return half the log determinant.

    Returns NaN if the matrix is not positive definite.
    """
    first, origin = envelope.first, envelope.origin
    half_log_determinant = 0.0
    for i in range(len(first)):
        squares = 0.0
        for j in range(first[i], i):
            start = max(first[i], first[j])
            # Unsigned indices spare the wrap-around test that blocks vectorisation.
            left, right = np.uint64(origin[i] + start), np.uint64(origin[j] + start)
            total = 0.0
            for k in range(np.uint64(j - start)):
                total += factor[left + k] * factor[right + k]
            entry = (matrix[origin[i] + j] - total) * factor[origin[j] + j]
            factor[origin[i] + j] = entry
            squares += entry * entry
        pivot = matrix[origin[i] + i] - squares
        if not 0.0 < pivot < math.inf:
            return math.nan
        factor[origin[i] + i] = 1.0 / math.sqrt(pivot)
        half_log_determinant += 0.5 * math.log(pivot)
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
def solve_many(envelope: Envelope, factor: Floats, columns: Floats) -> Floats:
    """The inverse matrix times each column of a (rows, any) array."""
    first, origin = envelope.first, envelope.origin
    answer = columns.copy()
    width = answer.shape[1]
    for i in range(len(first)):
        for j in range(first[i], i):
            _subtract(answer[i], factor[origin[i] + j], answer[j])
        for k in range(width):
            answer[i, k] *= factor[origin[i] + i]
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
    origin, below_start, below = envelope.origin, envelope.below_start, envelope.below
    column = np.empty(len(origin))
    product = np.empty(len(origin))
    rows = np.empty(len(origin), np.uint64)
    for j in range(len(origin) - 1, -1, -1):
        count = np.uint64(below_start[j + 1] - below_start[j])
        reciprocal = factor[origin[j] + j]
        for a in range(count):
            i = below[below_start[j] + np.int64(a)]
            rows[a] = i
            column[a] = factor[origin[i] + j] * reciprocal
        for a in range(count):
            row = np.uint64(origin[rows[a]])
            weight = column[a]
            total = inverse[row + rows[a]] * weight
            for b in range(a):
                entry = inverse[row + rows[b]]
                total += entry * column[b]
                product[b] += entry * weight
            product[a] = total
        diagonal = reciprocal * reciprocal
        for a in range(count):
            inverse[origin[rows[a]] + j] = -product[a]
            diagonal += product[a] * column[a]
        inverse[origin[j] + j] = diagonal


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
