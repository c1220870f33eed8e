"""A parameter, and the scale on which it is estimated."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

_ENDLESS = 800.0  # stands for the logits of 0 and 1, which it gives back exactly


class Scale(Enum):
    """The scale on which a parameter is estimated."""

    LOG = "log"
    LOGIT = "logit"
    ATANH = "atanh"  # for a correlation of either sign
    LOG_DISTANCE = "log distance"  # for a positive one, which halves with each unit of distance
    NONE = "none"

    def to_link(self, value: float) -> float:
        with np.errstate(divide="ignore"):
            if self is Scale.NONE:
                return value
            if self is Scale.ATANH:
                link = np.arctanh(value)
            elif self is Scale.LOG_DISTANCE:
                link = np.log(-np.log2(value))
            else:
                link = np.log(value if self is Scale.LOG else np.divide(value, 1 - value))
        return float(np.clip(link, -_ENDLESS, _ENDLESS))

    def to_natural(self, link: float) -> float:
        if self is Scale.ATANH:
            return float(np.tanh(link))
        if self is Scale.NONE:
            return float(link)
        with np.errstate(over="ignore"):
            if self is Scale.LOG_DISTANCE:
                return float(0.5 ** np.exp(link))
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
