"""The stock as an assessment finds it: all that forecasts and simulations start from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Ints
from halibut_engine.basics.uncertainty import Covariance, Draws
from halibut_engine.data.biology import Biology
from halibut_engine.population.lengths import LifeHistory
from halibut_engine.population.recruitment import Recruitment, Shape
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
    timing: float | None = None  # where the model does not take its table's
    power: Floats | float = 1.0  # on the fish that q multiplies
    correlation: Floats | None = None  # (ages, ages), between the errors of its columns
    heavy_tails: float = 0.0  # the share of its errors that follow a t with 3 degrees of freedom
    # (2, ages): a and b, if the variance of a log index I is log(1 + exp(a + b log I)); or NaN.
    variance_link: Floats | None = None
    area: int = 0  # 1 or -1 if it sees one of two areas: the sign of `StockState.area_shares`


@dataclass(frozen=True)
class Field:
    """Errors by year and age that are AR1 both ways."""

    last: Floats  # (ages,): the last year's estimates
    sd: float  # of any one of them
    phi_year: float
    phi_age: float


@dataclass(frozen=True)
class ProcessErrors:
    """What sets them apart from independent normal ones. The first age is recruitment's."""

    heavy_tails: Floats | float = 0.0  # as a survey's
    shift: Floats | float = 0.0  # of their mean, in variances: -0.5 is a bias correction
    survival: Field | None = None  # from the second age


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
    recent_landings: Floats  # (fleets,): the mean of the last five years
    weighed: tuple[str, ...]  # the surveys whose index is of biomass
    retention: str  # one of `lengths.RETENTIONS`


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

    # The rest is for simulating new years and their data.
    recruitment: Recruitment | None = None  # the level or the curve, if the model has one
    sd_recruitment: float = np.nan  # around that, or else of the steps of a random walk
    process: ProcessErrors = ProcessErrors()
    area_shares: Field | None = None  # the logit of the first area's share of the fish
    assumptions: Mapping[str, str] = field(default_factory=dict)  # sentences, by their subject
    surveys: Mapping[str, SurveyState] = field(default_factory=dict)
    q: Floats = field(default_factory=lambda: np.empty(0))
    sd_index: Floats = field(default_factory=lambda: np.empty(0))
    aged: Flags | None = None  # (years,): those with a catch at age
    catch_errors: CatchErrors | None = None  # None if the catch is taken to be exact
    sizes: SizeStructure | None = None

    @property
    def recruits(self) -> float:
        """Their usual number, if the model has one that does not depend on the SSB."""
        curve = self.recruitment
        return float(curve.most) if curve and curve.shape is Shape.MEAN else np.nan

    @property
    def f(self) -> Floats:
        return np.sum(list(self.f_by_fleet.values()), axis=0)
