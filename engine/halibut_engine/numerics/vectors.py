"""Loops over short vectors, written so that the processor takes several elements at once.

The C library's exp and log take one number at a time, and so would be most of a gradient's cost.
"""

import math

import numpy as np
from numba import njit

from halibut_engine.basics.arrays import Floats, Ints

_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
_in_order = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first has bits to spare
_ROUNDER = 1.5 * 2.0**52  # a sum with it is whole, and ends in that integer's bits
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(19, 0, -2))
_ONE, _ROOT_HALF, _TWO_TO_52 = (int(np.array(x).view(np.int64)) for x in (1.0, 0.5**0.5, 2.0**52))


@_in_order
def decay(values: Floats) -> None:
    """Replace each x by exp(-x), to the last bit or two. Beyond 700 either way, x counts as 700."""
    for i in range(len(values)):
        x = -700.0 if values[i] > 700.0 else 700.0 if values[i] < -700.0 else -values[i]
        rounded = x * (1 / math.log(2.0)) + _ROUNDER
        doublings = rounded - _ROUNDER
        rest, total = x - doublings * _LN2_HIGH - doublings * _LN2_LOW, 0.0
        for term in _EXP_SERIES:
            total = total * rest + term
        power = np.int64((np.float64(rounded).view(np.int64) << 52) + _ONE)
        values[i] = total * power.view(np.float64)


@_in_order
def take_logs(values: Floats) -> None:
    """In place. What is not a positive, finite number of full precision gives NaN."""
    for i in range(len(values)):
        x = values[i]
        bits = np.float64(x).view(np.int64) + (_ONE - _ROOT_HALF)
        doublings = np.int64((bits >> 52) & 0x7FF | _TWO_TO_52).view(np.float64) - (2.0**52 + 1023)
        near_one = np.int64((bits & (2**52 - 1)) + _ROOT_HALF).view(np.float64)
        ratio, total = (near_one - 1.0) / (near_one + 1.0), 0.0
        for term in _ATANH_SERIES:
            total = total * (ratio * ratio) + term
        found = doublings * math.log(2.0) + ratio * total
        values[i] = found if (x > 2.3e-308) & (x < math.inf) else math.nan


@_kernel
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@_kernel
def dot_rows(matrix: Floats, rows: Ints, vector: Floats, products: Floats) -> None:
    """products = matrix[rows, : len(vector)] @ vector, four rows at a time."""
    last = len(rows) - 1
    for first in range(0, len(rows), 4):
        second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
        p, q, r, s = rows[first], rows[second], rows[third], rows[fourth]
        a = b = c = d = 0.0
        for i in range(len(vector)):
            a += matrix[p, i] * vector[i]
            b += matrix[q, i] * vector[i]
            c += matrix[r, i] * vector[i]
            d += matrix[s, i] * vector[i]
        products[first], products[second], products[third], products[fourth] = a, b, c, d


@_kernel
def add_rows(matrix: Floats, rows: Ints, weights: Floats, total: Floats) -> None:
    """total += weights @ matrix[rows, : len(total)], four rows at a time."""
    last = len(rows) - 1
    for first in range(0, len(rows), 4):
        p, q = rows[first], rows[min(first + 1, last)]
        r, s = rows[min(first + 2, last)], rows[min(first + 3, last)]
        a, b = weights[first], weights[first + 1] if first + 1 <= last else 0.0
        c = weights[first + 2] if first + 2 <= last else 0.0
        d = weights[first + 3] if first + 3 <= last else 0.0
        for i in range(len(total)):
            total[i] += a * matrix[p, i] + b * matrix[q, i] + c * matrix[r, i] + d * matrix[s, i]
