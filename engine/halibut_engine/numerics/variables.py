"""The numbered variables of a model: random effects first, then parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from halibut_engine.arrays import Floats, Ints

_ENDLESS = 800.0  # stands for the logits of 0 and 1, which it gives back exactly


class Scale(Enum):
    """The scale on which a parameter is estimated."""

    LOG = "log"
    LOGIT = "logit"
    ATANH = "atanh"  # for a correlation of either sign

    def to_link(self, value: float) -> float:
        with np.errstate(divide="ignore"):
            if self is Scale.ATANH:
                link = np.arctanh(value)
            else:
                link = np.log(value if self is Scale.LOG else np.divide(value, 1 - value))
        return float(np.clip(link, -_ENDLESS, _ENDLESS))

    def to_natural(self, link: float) -> float:
        if self is Scale.ATANH:
            return float(np.tanh(link))
        with np.errstate(over="ignore"):
            return float(np.exp(link) if self is Scale.LOG else 1 / (1 + np.exp(-link)))


@dataclass(frozen=True)
class Parameter:
    """`start` and the bounds are on the link scale. `advice` is for when it is ill determined."""

    name: str
    label: str
    start: float
    low: float = -np.inf
    high: float = np.inf
    scale: Scale = Scale.LOG
    fixed: bool = False
    advice: str = ""


@dataclass
class Variables:
    """Hands out indices. All random effects must be added before the first parameter."""

    random_start: list[float] = field(default_factory=list)
    parameters: dict[int, Parameter] = field(default_factory=dict)
    derived: dict[int, tuple[Callable[..., complex], tuple[int, ...]]] = field(default_factory=dict)

    @property
    def n_random(self) -> int:
        return len(self.random_start)

    @property
    def size(self) -> int:
        return self.n_random + len(self.parameters) + len(self.derived)

    @property
    def free(self) -> dict[int, Parameter]:
        return {i: parameter for i, parameter in self.parameters.items() if not parameter.fixed}

    def add_random(self, start: Floats) -> Ints:
        assert self.size == self.n_random
        self.random_start.extend(start.tolist())
        return np.arange(self.n_random - len(start), self.n_random)

    def add_parameter(self, parameter: Parameter) -> int:
        index = self.size
        self.parameters[index] = parameter
        return index

    def add_derived(self, formula: Callable[..., complex], *parameters: int) -> int:
        """A function of earlier non-random variables. Complex arguments give its derivatives."""
        index = self.size
        self.derived[index] = (formula, parameters)
        return index

    def hold(self, values: Mapping[str, float]) -> None:
        """Fix the named parameters at these values, on their natural scale."""
        for index, one in self.parameters.items():
            if one.name in values:
                link = one.scale.to_link(values[one.name])
                self.parameters[index] = replace(one, start=link, fixed=True)

    def start(self) -> Floats:
        x = np.zeros(self.size)
        x[: self.n_random] = self.random_start
        for index, parameter in self.parameters.items():
            x[index] = parameter.start
        self.derive(x)
        return x

    def derive(self, x: Floats) -> None:
        for index, (formula, parameters) in self.derived.items():
            x[index] = formula(*[x.item(i) for i in parameters]).real

    def jacobian(self, x: Floats, free: Ints) -> Floats:
        """Derivatives of all that follows the random effects, in the parameters `free`."""
        step = 1e-30
        whole = np.eye(self.size - self.n_random)
        for index, (formula, parameters) in self.derived.items():
            row = whole[index - self.n_random]
            row[:] = 0.0
            for moved in set(parameters):
                values = [complex(x.item(i), step * (i == moved)) for i in parameters]
                row += whole[moved - self.n_random] * (formula(*values).imag / step)
        return whole[:, free - self.n_random]
