"""Likelihoods that are recorded once, and refilled with each iteration's data.

Recording holds Python's lock, which stalls other threads.
"""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from threading import Lock
from typing import Any, TypeVar

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.likelihood import StateSpace
from halibut_engine.models.state_space.warm_start import lasting_name
from halibut_engine.numerics.laplace import Laplace

T = TypeVar("T")
_MOST_KEPT = 50
_kept: OrderedDict[Hashable, Any] = OrderedDict()
_lock = Lock()


def kept(key: Hashable, make: Callable[[], T]) -> T:
    with _lock:
        found: T | None = _kept.get(key)
    found = found or make()
    with _lock:
        _kept[key] = found
        _kept.move_to_end(key)
        if len(_kept) > _MOST_KEPT:
            _kept.popitem(last=False)
    return found


@dataclass(frozen=True)
class Recorded:
    """Threads share it, so nothing in it may be changed or evaluated."""

    model: StateSpace
    laplace: Laplace
    names: list[str]  # of the free parameters

    @classmethod
    def of(cls, model: StateSpace) -> "Recorded":
        names = [lasting_name(one.name) for one in model.variables.free]
        return cls(model, model.laplace(UNWATCHED), names)

    def refilled(self, inputs: Inputs) -> Floats:
        """All the variables, with these data."""
        model, x, observed = self.model, self.laplace.start.copy(), inputs.observed
        for block in model.observations:
            if block.table in observed:
                block.refill(x, observed[block.table])
        for name in inputs.changing:
            x[model.variables.places(getattr(model.states.biology, name))] = getattr(
                inputs.biology, name
            )
        return x
