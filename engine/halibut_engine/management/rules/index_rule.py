"""What the empirical rules of Regular et al. (2024) read from survey indices.

Which years have an index is known in advance, so both signals are fixed weighted sums: of the
indices for the level, and of their logs for the slope.
"""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats


@dataclass(frozen=True)
class Signal:
    """`within` is (surveys, years) and gives each survey's own signal; `between` pools those."""

    within: Floats
    between: Floats

    @property
    def pooled(self) -> Floats:
        return self.between[:, None] * self.within


def _window(present: Flags, latest: int, length: int) -> Flags:
    years = np.arange(present.shape[1])
    return present & (years <= latest) & (years > latest - length)


def _pooling(usable: Flags, sds: Floats) -> Floats:
    weights = usable / sds**2
    return weights / (weights.sum() or 1.0)


def level(present: Flags, latest: int, length: int, targets: Floats, sds: Floats) -> Signal:
    """The recent mean over its target. A survey with no value in the window drops out."""
    used = _window(present, latest, length)
    count = used.sum(axis=1)
    return Signal(used / (count.clip(1) * targets)[:, None], _pooling(count > 0, sds))


def slope(present: Flags, latest: int, length: int, sds: Floats) -> Signal:
    """The least-squares slope. A survey with fewer than two values drops out."""
    used, years = _window(present, latest, length), np.arange(present.shape[1])
    count = used.sum(axis=1)
    centred = used * (years - (used @ years / count.clip(1))[:, None])
    squares = (centred**2).sum(axis=1, keepdims=True)
    return Signal(centred / np.where(squares > 0, squares, 1.0), _pooling(count > 1, sds))
