"""A fit's uncertainty, in blocks that are labelled by what they are of."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from halibut_engine.basics.arrays import Floats


class Block(Enum):
    """Parts of a `StockState`. Those at age are of its last year."""

    N = auto()
    F = auto()
    M = auto()
    RECRUITS = auto()
    SD_RECRUITMENT = auto()
    SD_PROCESS = auto()
    Q = auto()
    SD_INDEX = auto()


@dataclass(frozen=True)
class Covariance:
    """Of the logs."""

    source: str  # as it reads after "the assessment's"
    matrix: Floats
    sizes: Mapping[Block, int]  # in the matrix's order

    def of(self, *blocks: Block) -> Floats:
        ends = np.cumsum(list(self.sizes.values()))
        places = dict(zip(self.sizes, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
        chosen = np.concatenate([places[block] for block in blocks])
        return self.matrix[np.ix_(chosen, chosen)]

    def root(self, *blocks: Block) -> Floats | None:
        """Symmetric, so that like fits draw alike. None if there are no standard errors."""
        if not np.isfinite(matrix := self.of(*blocks)).all():
            return None
        variances, axes = np.linalg.eigh(matrix)
        return axes * np.sqrt(variances.clip(0)) @ axes.T


@dataclass(frozen=True)
class Draws:
    """Of a bootstrap or a posterior."""

    source: str
    blocks: Mapping[Block, Floats]  # each is (draws, its size), and a row of all is one draw

    def of(self, *blocks: Block) -> Floats:
        return np.hstack([self.blocks[block] for block in blocks])
