"""Probability densities, written on the expression graph. Each has a row for every value."""

from typing import Protocol

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.variables import Point


class Density(Protocol):
    @property
    def nll(self) -> Expression: ...

    def draw(self, at: Point, random: np.random.Generator) -> Floats:
        """New values for the rows."""
        ...
