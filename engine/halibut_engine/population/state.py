"""The stock as an assessment finds it: all that forecasts and simulations start from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Ints
from halibut_engine.basics.uncertainty import Covariance, Draws
from halibut_engine.data.biology import Biology
from halibut_engine.population.lengths import LifeHistory
from halibut_engine.population.totals import AgeRanges

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SurveyState:
    """How a survey sees the stock in the last year. Arrays are (ages,)."""

    counted: Flags
    q: Ints  # places in `StockState.q`
    sd: Ints  # and in `StockState.sd_index`
    column: Ints  # ages that are observed together share one, which is the place of the youngest
    ages: range = range(0)  # of its fitted columns; empty for an index without ages
    plus: bool = False  # the last of them holds all older fish


class CatchErrors(Protocol):
    def sampled(
        self, caught: Floats, weights: Floats, stream: Callable[[str], "np.random.Generator"]
    ) -> tuple[Floats, Floats]:
        """The catch at age and the total catch as observed, from the true (years, ages).

        `stream` gives the random numbers of a name. More years leave the earlier ones as they were.
        """


@dataclass(frozen=True)
class SizeStructure:
    """A fishery that selects and retains by length. Its plus group may be moved to an older age."""

    life_history: Callable[[int], LifeHistory]  # given the oldest age
    # By fleet or survey, as (the best fit and then each of the state's draws, cells).
    selectivity: Callable[[LifeHistory], Mapping[str, Floats]]
    discard_mortality: Floats  # (fleets,)
    size_limit: float  # of the last year, in cm
    landings: Floats  # (fleets,), of the last year, in tonnes


@dataclass(frozen=True)
class Landed:
    """How the catch parts into landings and discards. Arrays are (years, ages), or (ages,)."""

    share: Floats  # of the catch in numbers
    landing_weights: Floats
    discard_weights: Floats


@dataclass(frozen=True, eq=False)
class StockState:
    """Arrays are (years, ages) unless they say otherwise. Numbers are thousands, and weights kg."""

    years: range
    ages: range
    ranges: AgeRanges
    numbers: Floats  # on 1 January
    f_by_fleet: Mapping[str, Floats]  # of all that the fleet kills, landed or not
    biology: Biology
    # By year: recruitment, the biomasses and mean F, with `_low` and `_high`; and the catch, as
    # `landings` and `predicted_landings`.
    history: "pd.DataFrame"
    uncertainty: Covariance | Draws | None
    accumulates: bool  # the plus group keeps its own survivors
    process_sd: Floats  # (ages,), of the log of the survivors that reach each age
    warnings: tuple[str, ...] = ()  # for whatever is built on it
    landed: Landed | None = None  # if the model has none, `management.assessment` can add it
    weights_by_fleet: Mapping[str, Floats] = field(default_factory=dict)  # where they differ
    # The parts of `biology` that the model predicts, for its last year and those after it.
    smoothed: Mapping[str, Floats] = field(default_factory=dict)

    # The rest is there if the model's `Detail` says so.
    recruits: float = np.nan  # their usual number, around which they vary
    sd_recruitment: float = np.nan
    surveys: Mapping[str, SurveyState] = field(default_factory=dict)
    q: Floats = field(default_factory=lambda: np.empty(0))
    sd_index: Floats = field(default_factory=lambda: np.empty(0))
    aged: Flags | None = None  # (years,): those with a catch at age
    catch_errors: CatchErrors | None = None
    sizes: SizeStructure | None = None

    @property
    def f(self) -> Floats:
        return np.sum(list(self.f_by_fleet.values()), axis=0)
