"""Survival and catch. The last axis is age; N is in thousands, and F, M and Z are per year."""

from collections.abc import Callable

import numpy as np

from halibut_engine.basics.arrays import Numeric
from halibut_engine.numerics.graph.expression import mean_decay


def a_year_older(
    alive: Numeric, plus: bool, add: Callable[[Numeric, Numeric], Numeric] = np.add
) -> Numeric:
    """The year's survivors as next year's fish, without the recruits. For logs, `add` them so."""
    if not plus:
        return alive[..., :-1]
    return np.concatenate([alive[..., :-2], add(alive[..., -2:-1], alive[..., -1:])], axis=-1)


def catch_at_age(numbers: Numeric, f: Numeric, z: Numeric) -> Numeric:
    """Baranov's N F / Z (1 - exp(-Z)). With several fleets, `f` is one's and `z` sums them all."""
    return numbers * f * mean_decay(z)


def mean_f(f: Numeric, weights: Numeric) -> Numeric:
    """`weights` are zero outside the ages of mean F; inside them, one or the numbers."""
    return (weights * f).sum(axis=-1) / weights.sum(axis=-1)
