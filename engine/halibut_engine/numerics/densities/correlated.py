"""Correlated normal values. Each row is a value given those before it, so the rows are independent.

Values run along the last axis, and have mean zero. The rows of missing cells are to be dropped:
the others do not depend on them.
"""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Numeric
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.variables import Point


def stationary_log_sd(log_sd: Numeric, phi: Numeric) -> Numeric:
    """Of an AR1 series whose innovations have this SD."""
    return log_sd - 0.5 * np.log(1 - phi**2)


def ar1_field(field: Numeric, log_sd: Numeric, phi_year: Numeric, phi_age: Numeric) -> Normal:
    """A stationary field of (years, ages) that is AR1 both ways. `log_sd` is the innovations'."""
    steps = np.vstack([field[:1], field[1:] - phi_year * field[:-1]])
    mean = np.hstack([np.zeros((len(steps), 1)), phi_age * steps[:, :-1]])
    first_year, first_age = np.indices(steps.shape) == 0
    log_sd = log_sd + first_year * stationary_log_sd(0, phi_year)
    return Normal(steps, mean, log_sd + first_age * stationary_log_sd(0, phi_age))


def markov_normal(
    values: Numeric, log_sd: Numeric, neighbours: Numeric, seen: Flags | bool = True
) -> Normal:
    """Neighbours have these correlations, and any others the product of those between them."""
    width = values.shape[-1]
    seen = np.broadcast_to(seen, values.shape)
    latest = np.maximum.accumulate(np.where(seen, np.arange(width), -1), axis=-1)
    earlier = np.concatenate([np.full((*seen.shape[:-1], 1), -1), latest[..., :-1]], axis=-1)
    distance = np.where(earlier < 0, 0, np.arange(width) - earlier)
    by_distance, product = [np.zeros(width)], np.broadcast_to(neighbours, (width - 1,))
    for gap in range(1, distance.max() + 1):
        by_distance.append(np.concatenate([np.zeros(gap), product]))
        product = product[:-1] * by_distance[1][gap + 1 :]
    correlations, cells = np.stack(by_distance), (distance, np.arange(width))
    z = (values * np.exp(-log_sd))[*np.indices(values.shape)[:-1], earlier]
    left = -stationary_log_sd(0, correlations)[cells]
    mean = np.where(distance > 0, np.exp(log_sd) * correlations[cells] * z, 0.0)
    return Normal(values, mean, log_sd + left)


def correlated_normal(
    values: Numeric, log_sd: Numeric, correlation: Numeric, seen: Flags | bool = True
) -> Normal:
    """`values` are (years, cells), with any correlation matrix.

    Cholesky's factorisation is made once for each pattern of missing cells.
    """
    seen = np.broadcast_to(seen, values.shape)
    patterns, pattern = np.unique(seen, axis=0, return_inverse=True)
    both = patterns[:, :, None] & patterns[:, None, :]
    left = np.where(both, correlation, np.eye(seen.shape[1]))  # given the cells so far
    z = np.where(seen, values * np.exp(-log_sd), 0.0)
    surprises, errors, variances = [], z, []
    for _ in range(seen.shape[1]):
        surprises.append(errors[:, 0])
        variances.append(left[:, 0, 0])
        slopes = left[:, 1:, 0] / left[:, :1, 0]
        errors = errors[:, 1:] - slopes[pattern] * errors[:, :1]
        left = left[:, 1:, 1:] - slopes[:, :, None] * left[:, None, 0, 1:]
    mean = values - np.exp(log_sd) * np.stack(surprises, axis=1)
    return Normal(values, mean, log_sd + 0.5 * np.log(np.stack(variances, axis=1))[pattern])


@dataclass(frozen=True)
class Correlation:
    """Between columns: a matrix, or for a Markov chain the correlations of neighbours."""

    values: Numeric

    def normal(self, values: Numeric, log_sd: Numeric, seen: Flags | bool = True) -> Normal:
        density = markov_normal if len(self.values.shape) == 1 else correlated_normal
        return density(values, log_sd, self.values, seen)

    def matrix(self, at: Point) -> Floats:
        given = at(self.values)
        if given.ndim == 2:
            return given
        found = np.eye(len(given) + 1)
        for row in range(len(given)):
            found[row, row + 1 :] = found[row + 1 :, row] = np.cumprod(given[row:])
        return found


def equally_correlated(rho: Numeric, size: int) -> Correlation:
    return Correlation(np.where(np.eye(size), 1.0, rho))
