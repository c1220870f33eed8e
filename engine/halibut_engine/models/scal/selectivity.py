"""Selectivity at mean length (eq. 2), and its adjoint.

A gear's limbs are the logs of L50, its width to L95, the descending L95 and its width to L50.
"""

import math

import numpy as np
from numba import njit

from halibut_engine.basics.arrays import Flags, Floats

_kernel = njit(cache=True, nogil=True, error_model="numpy")
_LN19 = math.log(19.0)


@_kernel
def _log_logistic(x: float) -> tuple[float, float]:
    """And its derivative."""
    small = math.exp(-abs(x))
    return min(x, 0.0) - math.log1p(small), (small if x > 0 else 1.0) / (1.0 + small)


@_kernel
def selectivity(limbs: Floats, domed: Flags, length: Floats) -> tuple[Floats, Floats]:
    """Returns (gears, cells), with each sex's highest at 1; and its log's slopes in the limbs."""
    n_sexes, n_ages = length.shape
    values, slopes = np.empty((len(limbs), length.size)), np.zeros((len(limbs), length.size, 4))
    for gear in range(len(limbs)):
        l50, width = math.exp(limbs[gear, 0]), math.exp(limbs[gear, 1])
        l95, fall = math.exp(limbs[gear, 2]), math.exp(limbs[gear, 3])
        logs, own = values[gear], slopes[gear]
        for sex in range(n_sexes):
            top = sex * n_ages
            for age in range(n_ages):
                cell, x = sex * n_ages + age, _LN19 * (length[sex, age] - l50) / width
                logs[cell], slope = _log_logistic(x)
                own[cell, 0], own[cell, 1] = -slope * _LN19 * l50 / width, -slope * x
                if domed[gear]:
                    x = _LN19 * (l95 - length[sex, age]) / fall
                    part, slope = _log_logistic(x + _LN19)
                    logs[cell] += part
                    own[cell, 2], own[cell, 3] = slope * _LN19 * l95 / fall, -slope * x
                top = cell if logs[cell] > logs[top] else top
            highest, at_top = logs[top], own[top].copy()
            for cell in range(sex * n_ages, (sex + 1) * n_ages):
                logs[cell] = math.exp(max(logs[cell] - highest, -60.0))
                for limb in range(4):
                    own[cell, limb] -= at_top[limb]
    return values, slopes
