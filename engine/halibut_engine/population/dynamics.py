"""Survival and catch. The last axis is age; N is in thousands, and F, M and Z are per year."""

from collections.abc import Callable

import numpy as np

from halibut_engine.basics.arrays import Numeric
from halibut_engine.numerics.functions import mean_decay


def survivors(numbers: Numeric, z: Numeric) -> Numeric:
    return numbers * np.exp(-z)


def a_year_older(
    alive: Numeric, plus: bool, add: Callable[[Numeric, Numeric], Numeric] = np.add
) -> Numeric:
    """The year's survivors as next year's fish, without the recruits. For logs, `add` them so."""
    if not plus:
        return alive[..., :-1]
    return np.concatenate([alive[..., :-2], add(alive[..., -2:-1], alive[..., -1:])], axis=-1)


def next_year(numbers: Numeric, z: Numeric, recruits: Numeric, plus: bool) -> Numeric:
    """N at the start of next year. `recruits` has the shape of N without its ages."""
    older = a_year_older(survivors(numbers, z), plus)
    return np.concatenate([np.zeros_like(older[..., :1]) + np.expand_dims(recruits, -1), older], -1)


def steady_numbers(z: Numeric, plus: bool) -> Numeric:
    """N at age for one recruit a year, while Z stays as it is."""
    numbers = np.exp(z - np.cumsum(z, axis=-1))
    if plus:
        numbers[..., -1] /= -np.expm1(-z[..., -1])
    return numbers


def catch_at_age(numbers: Numeric, f: Numeric, z: Numeric) -> Numeric:
    """Baranov's N F / Z (1 - exp(-Z)). With several fleets, `f` is one's and `z` sums them all."""
    return numbers * f * mean_decay(z)


def numbers_for_catch(catch: Numeric, f: Numeric, z: Numeric) -> Numeric:
    """The N that gives this catch."""
    return catch / catch_at_age(1.0, f, z)


def pope_numbers(alive: Numeric, catch: Numeric, m: Numeric) -> Numeric:
    """N from its survivors, as if the catch were all taken at mid-year (Pope 1972)."""
    return alive * np.exp(m) + catch * np.exp(m / 2)


def a_year_earlier(
    alive: Numeric, catch: Numeric, m: Numeric, exact: bool
) -> tuple[Numeric, Numeric]:
    """The N and F that gave this catch and left these survivors: a VPA's step."""
    ratio = catch / alive
    f = np.log(1 + ratio * np.exp(-m / 2))
    if not exact:
        return pope_numbers(alive, catch, m), f
    for _ in range(6):  # Newton's method from Pope's F; SciPy's solvers take no complex steps
        z = f + m + 1e-12
        grown = np.expm1(z)
        f = f - (f * grown - ratio * z) / (grown + f * (grown + 1) - f * grown / z)
    return alive * np.exp(f + m), f


def mean_f(f: Numeric, weights: Numeric) -> Numeric:
    """`weights` are zero outside the ages of mean F; inside them, one or the numbers."""
    return (weights * f).sum(axis=-1) / weights.sum(axis=-1)
