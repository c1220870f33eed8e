"""What a simulation needs of an assessment that it refits every year.

Arrays are (years, ages), from the real assessment's last year.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.biology import Biology
from halibut_engine.population.recruitment import Recruitment

Stream = Callable[[str], np.random.Generator]  # gives the random numbers of a name


class Sampled(NamedTuple):
    """One table's new values. NaN is not observed."""

    values: Floats  # (years, 1) without ages
    ages: range
    plus: bool  # the last of them holds all older fish

    def at(self, ages: range, plus: bool) -> Floats:
        """As an assessment of these ages takes them. A plus group cannot be split."""
        if not ages or (ages, plus) == (self.ages, self.plus):
            return self.values
        found = np.full((len(self.values), len(ages)), np.nan)
        single = self.ages[: len(self.ages) - self.plus]
        for column, age in enumerate(ages[: len(ages) - plus]):
            if age in single:
                found[:, column] = self.values[:, single.index(age)]
        if plus and self.plus and ages[-1] in self.ages:
            found[:, -1] = self.values[:, self.ages.index(ages[-1]) :].sum(axis=1)
        return found


@dataclass(frozen=True)
class Samples:
    catch: Sampled  # thousands
    landings: Floats  # (years,), tonnes
    indices: Mapping[str, Sampled]  # by survey
    fleets: Mapping[str, Sampled] = field(default_factory=dict)  # their catches, if they are apart


@dataclass(frozen=True)
class Truth:
    numbers: Floats
    f_by_fleet: Mapping[str, Floats]
    biology: Biology
    reported: Floats  # the share of the catch that is


class SurveyDraws(NamedTuple):
    """What an operating model does to a survey."""

    factor: Floats  # on its q; NaN in a year without it
    errors: Floats  # in the fit's SDs, and already correlated


class Observer(Protocol):
    """Makes data from the true stock as a fit's own likelihood says that they arise."""

    def sampled(
        self, truth: Truth, surveys: Mapping[str, SurveyDraws | None], stream: Stream | None
    ) -> Samples:
        """It draws the catch's errors and those that it is not given; with no `stream`, none.

        More years leave the earlier ones as they were.
        """


@dataclass(frozen=True)
class Refit:
    """The estimates that advice needs, in all years. A model adds what speeds its next fit."""

    numbers: Floats
    f: Floats
    biology: Biology
    aged: Flags  # (years,): those with a catch at age
    recruitment: Recruitment | None  # the level or the curve, if the model has one
    steadied: str  # the states that had to be held near their earlier estimates, if any


class Refitter(Protocol):
    """A dataclass, so that it can be sent to a worker, and its results be kept under its digest."""

    @property
    def start(self) -> Refit:
        """The real assessment."""

    @property
    def running(self) -> list[str]:
        """The surveys that it fits in any of its last years."""

    @property
    def fleets(self) -> list[str]:
        """Those whose catches it needs apart."""

    @property
    def caveats(self) -> list[str]:
        """Where the refits differ from the real assessment."""

    def with_samples(self, samples: Samples, biology: Biology) -> Any:
        """The real data and then these, as `fit` takes them."""

    def fit(self, data: Any, earlier: Any, monitor: Monitor) -> Refit:
        """From an earlier `Refit` of its own, or afresh from None. A `FitError` says why not."""
