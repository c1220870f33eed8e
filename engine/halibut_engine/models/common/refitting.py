"""What a simulation needs of an assessment that it refits every year."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.biology import Biology


@dataclass(frozen=True)
class Samples:
    """Simulated observations, as (years, ages) from the real assessment's last year."""

    biology: Biology
    catch: Floats  # thousands
    landings: Floats  # (years,), tonnes
    indices: Mapping[str, Floats]  # by survey; (years, 1) without ages, and NaN where not observed


@dataclass(frozen=True)
class Refit:
    """The estimates that advice needs, as (years, ages). A model adds what speeds its next fit."""

    numbers: Floats
    f: Floats
    biology: Biology
    aged: Flags  # (years,): those with a catch at age
    recruits: float  # their median


class Refitter(Protocol):
    """A dataclass, so that it can be sent to a worker, and its results be kept under its digest."""

    @property
    def start(self) -> Refit:
        """The real assessment."""

    def with_samples(self, samples: Samples) -> Any:
        """The real data and then these, as `fit` takes them."""

    def fit(self, data: Any, earlier: Any, monitor: Monitor) -> Refit | None:
        """From an earlier `Refit` of its own, or afresh from None. None if it does not converge."""
