"""The recruits of a forecast's years: around a mean, resampled, or from a curve."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.management.forecast.settings import (
    ARITHMETIC,
    CURVES,
    RESAMPLED,
    RICKER,
    ForecastSettings,
)
from halibut_engine.numerics.random_streams import generator
from halibut_engine.population.recruitment import RECRUITMENTS, Shape, fitted_curve, ricker
from halibut_engine.population.state import StockState

_FEWEST_PAIRS = 3


@dataclass(frozen=True)
class Recruits:
    settings: ForecastSettings
    mean: float
    residuals: Floats  # of the logs of the years that they are taken from
    curve: Callable[[Floats], Floats] | None
    lag: int  # the years from spawning to recruitment

    def of(self, year: int, ssb: Callable[[int], Floats]) -> Floats:
        """(iterations,). The first has no error. `ssb` gives that of a year."""
        random, count = generator(self.settings.seed, year, "recruits"), self.settings.iterations
        if self.settings.recruitment == RESAMPLED:
            errors = random.choice(self.residuals, count)
        else:
            sd = self.residuals.std(ddof=min(1, len(self.residuals) - 1))
            errors = random.standard_normal(count) * sd
        usual = self.curve(ssb(year - self.lag)) if self.curve else self.mean
        return usual * np.exp(np.r_[0, errors])


def recruits_of(state: StockState, settings: ForecastSettings) -> Recruits:
    rows = np.array(settings.recruitment_years.within(state.years)) - state.years[0]
    past, lag = state.numbers[:, :: len(state.ages)].sum(axis=1), state.ages[0]
    logs = np.log(past[rows])
    mean = float(np.exp(logs.mean()))
    if settings.recruitment not in CURVES:
        if settings.recruitment == ARITHMETIC:
            mean = float(past[rows].mean())
        if settings.recruits is not None and settings.recruitment != RESAMPLED:
            mean = settings.recruits
        return Recruits(settings, mean, logs - logs.mean(), None, lag)
    rows = rows[rows >= lag]
    ssb, recruits = state.history["ssb"].to_numpy(float)[rows - lag], past[rows]
    if len(rows) < _FEWEST_PAIRS or not (ssb > 0).all():
        raise InputError(
            f"The years {settings.recruitment_years} (recruitment_years) have too few recruits "
            f"with a known SSB for a {settings.recruitment} curve. Take more years, or a mean."
        )
    curve = _fitted(settings.recruitment, ssb, recruits)
    return Recruits(settings, mean, np.log(recruits / curve(ssb)), curve, lag)


def _fitted(name: str, ssb: Floats, recruits: Floats) -> Callable[[Floats], Floats]:
    if name != RICKER:
        return fitted_curve(Shape(RECRUITMENTS.index(name)), ssb, recruits).at
    rise, log_slope = np.polyfit(ssb, np.log(recruits / ssb), 1)
    if rise >= 0:
        raise InputError(
            "A Ricker curve does not suit these years, since recruits per tonne do not fall as SSB "
            "rises. Choose other years (recruitment_years) or other recruits (recruitment)."
        )
    return partial(ricker, slope=np.exp(log_slope), crowding=-rise)
