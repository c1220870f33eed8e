"""Random numbers that depend only on the seed, the iteration and what is drawn.

Iterations come in blocks of a fixed size. Each block has its own generator for each named thing, so
adding a procedure, a survey, a year or a thread changes no other draw.
"""

import zlib

import numpy as np
from numpy.typing import NDArray

BLOCK = 250


def blocks_for(iterations: int) -> range:
    return range(-(-iterations // BLOCK))


def generator(seed: int, block: int, what: str) -> np.random.Generator:
    return np.random.default_rng([seed, block, zlib.crc32(what.encode())])


def normals(seed: int, block: int, what: str, *shape: int) -> NDArray[np.float32]:
    """(*shape, BLOCK). Put years first, so that a longer run keeps the earlier years' draws."""
    return generator(seed, block, what).standard_normal((*shape, BLOCK), dtype=np.float32)


def spread_over(n_draws: int, iterations: NDArray[np.int64]) -> NDArray[np.int64]:
    """The stored draw that each iteration takes.

    Draws are stored chain by chain; the golden ratio spreads any number of iterations over them.
    """
    return (iterations * 0.6180339887 % 1 * n_draws).astype(np.int64)
