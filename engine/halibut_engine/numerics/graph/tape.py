"""The record of every operation that a model's equations have made, one node for each cell."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from halibut_engine.basics.arrays import Floats, Ints

Indices = NDArray[np.uint32]  # unsigned, which spares the kernels a test for wrapping round


class Operation(IntEnum):
    """Of the children a, b and c, and the node's constant k."""

    LEAF = 0  # a variable or a datum
    SUM = 1  # k + the children times their weights
    PRODUCT = 2  # a b
    NORMAL = (
        3  # the nll of a residual a with log SD b; c is 1 or -1 if a is an upper or lower bound
    )
    CURVATURE = 4  # zero, but the Gauss-Newton matrix takes its second derivative in a to be b
    # Curves of one child. A new one needs its value and three derivatives in `kernels.curve`.
    EXP = 5
    LOG = 6
    POWER = 7  # a to the power k
    EXPIT = 8
    SOFTPLUS = 9  # log(1 + exp(a))
    RAMP = 10  # max(a, 0)
    MEAN_DECAY = 11  # (1 - exp(-a)) / a
    LOG_GAMMA = 12


class Tape(NamedTuple):
    """Node v follows its children, which are `child[edges[v] : edges[v + 1]]`."""

    operation: NDArray[np.uint8]
    constant: Floats
    edges: Indices
    child: Indices
    weight: Floats


class Recorder:
    """One thread may add to it at a time. A tape that it has given out never changes."""

    def __init__(self) -> None:
        self.n_nodes = 0
        self._room = Tape(*(np.zeros(1 << 12, kind) for kind in "BdIId"))

    @property
    def tape(self) -> Tape:
        n, (operation, constant, edges, child, weight) = self.n_nodes, self._room
        return Tape(
            operation[:n], constant[:n], edges[: n + 1], child[: edges[n]], weight[: edges[n]]
        )

    def add(
        self,
        operation: Operation,
        shape: tuple[int, ...],
        children: Ints | Sequence[Ints] = (),
        weights: ArrayLike = 1.0,
        constant: ArrayLike = 0.0,
    ) -> Ints:
        """New nodes. `children` are several arrays of this shape, or one with a last axis more."""
        stacked = isinstance(children, np.ndarray)
        count, width = math.prod(shape), np.shape(children)[-1] if stacked else len(children)
        first, start = self.n_nodes, int(self._room.edges[self.n_nodes])
        last, end = first + count, start + count * width
        room = self._room
        if last >= len(room.operation) or end > len(room.child):
            sizes = (last + 1,) * 3 + (end,) * 2
            room = self._room = Tape(*(_grown(*one) for one in zip(room, sizes, strict=True)))
        if not shape and not width:  # one leaf or constant, as each parameter is
            room.operation[first], room.constant[first] = operation, constant
            room.edges[last], self.n_nodes = start, last
            return np.array(first)
        room.operation[first:last] = operation
        room.constant[first:last].reshape(shape)[...] = constant
        room.edges[first + 1 : last + 1] = (
            np.arange(start + width, end + 1, width) if width else end
        )
        child = room.child[start:end].reshape(*shape, width)
        if stacked:
            child[...] = children
        else:
            for at, nodes in enumerate(children):
                child[..., at] = nodes
        room.weight[start:end].reshape(*shape, width)[...] = weights
        self.n_nodes = last
        return np.arange(first, last).reshape(shape)


def _grown(array: Any, size: int) -> Any:
    if size <= len(array):
        return array
    larger = np.empty(3 * size, array.dtype)
    larger[: len(array)] = array
    return larger
