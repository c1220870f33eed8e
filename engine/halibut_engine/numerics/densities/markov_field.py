"""A Gaussian Markov random field: normal values, of which linked pairs are drawn together."""

import math
from collections.abc import Sequence

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints, Numeric
from halibut_engine.numerics import banded
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.variables import Variables


class MarkovField:
    """The precision is Q over the SD squared, where x'Qx is the sum of the squares of the values
    and of each link's strength times its squared difference.

    Each kind of link has one strength, and its pairs as (2, pairs), the later cell first.
    """

    def __init__(
        self,
        variables: Variables,
        values: Numeric,
        log_sd: Numeric,
        log_strengths: Numeric,
        links: Sequence[Ints],
    ) -> None:
        first = np.arange(len(values))
        np.minimum.at(first, *np.hstack(links))
        self._envelope = envelope = banded.make_envelope(first)
        diagonal = envelope.origin + np.arange(len(values))
        self._identity = np.bincount(diagonal, minlength=envelope.size)
        self._on, self._off = (
            np.array([np.bincount(places, minlength=envelope.size) for places in own], float)
            for own in (
                [diagonal[pairs.ravel()] for pairs in links],
                [envelope.origin[later] + earlier for later, earlier in links],
            )
        )
        pulls = []
        for (later, earlier), log_strength in zip(links, log_strengths, strict=True):
            own = log_sd - log_strength / 2
            rows = Normal(values[later], values[earlier], own).nll
            pulls.append(rows.sum() - len(later) * (own + 0.5 * math.log(2 * math.pi)))
        shared = np.stack(pulls).sum() - variables.computed(
            self._half_log_determinant, log_strengths
        )
        self.nll = Normal(values, 0, log_sd).nll + shared / len(values)

    def _half_log_determinant(self, log_strengths: Floats) -> tuple[float, Floats]:
        strengths, (factor, inverse) = np.exp(log_strengths), np.empty((2, self._envelope.size))
        half = banded.factorise(
            self._envelope, self._identity + strengths @ (self._on - self._off), factor
        )
        banded.invert(self._envelope, factor, inverse)
        return half, strengths * ((self._on / 2 - self._off) @ inverse)
