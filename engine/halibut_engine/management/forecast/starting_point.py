"""What a forecast takes from a stock: its last numbers, recent fishing and biology, and draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.uncertainty import Block, Draws
from halibut_engine.basics.wording import spans
from halibut_engine.management.forecast.averages import Averages, Year, selectivity_rows
from halibut_engine.management.forecast.recruits import Recruits, recruits_of
from halibut_engine.management.forecast.settings import MEDIAN, NEXT_M, ForecastSettings
from halibut_engine.management.forecast.targets import Aim
from halibut_engine.numerics.random_streams import generator
from halibut_engine.population.dynamics import next_year
from halibut_engine.population.state import StockState
from halibut_engine.population.totals import (
    BIOMASSES,
    AgeRanges,
    Schedule,
    stock_totals,
    with_total_f,
)
from halibut_engine.result import Remarks


@dataclass(frozen=True)
class StartingPoint:
    """The first axis of the draws is the iteration, and its first row is the fit itself."""

    settings: ForecastSettings
    year: int  # the first intermediate year
    intermediate: tuple[Aim, ...]  # of each intermediate year
    ages: range
    ranges: AgeRanges
    accumulates: bool
    usual: Schedule  # its selectivity averages 1 at the ages of mean F
    years: dict[int, Year]
    level: float  # status-quo F over the selectivity
    numbers: Floats  # (iterations, ages), at the start of `year`
    selectivity: Floats  # likewise; it carries the uncertainty of the last F
    recruits: Recruits
    past_ssb: dict[int, Floats]
    process_sd: Floats  # (ages,)
    uncertainty: str  # where it comes from; empty if the fit has none

    @property
    def advice_year(self) -> int:
        """The first in which the options apply."""
        return self.year + len(self.intermediate)

    def central(self, draws: Floats) -> Floats:
        """What the tables report, and what rules and biomass targets go by."""
        is_median = self.settings.results == MEDIAN
        return np.median(draws[..., 1:], axis=-1) if is_median else draws[..., 0]

    def biomass(self, year: int, numbers: Floats, f: Floats) -> float:
        totals = stock_totals(numbers, f, self.years[year].biology, self.ranges)
        return float(self.central(totals[BIOMASSES[self.settings.biomass]]))

    def a_year_on(
        self, year: int, numbers: Floats, f: Floats, m: Floats, ssb: dict[int, Floats]
    ) -> Floats:
        """The numbers that start the year after this one. `ssb` runs to this one."""
        biology, sexes = self.years[year + 1].biology, self.ranges.sexes
        z = f + (biology.natural_mortality if self.settings.survival_m == NEXT_M else m)
        by_sex = len(numbers), sexes, -1
        older = next_year(numbers.reshape(by_sex), z.reshape(by_sex), 0.0, self.accumulates)
        older = older.reshape(numbers.shape)
        if self.process_sd.any():
            random = generator(self.settings.seed, year + 1, "survival")
            older[1:] *= np.exp(self.process_sd * random.standard_normal(older[1:].shape))

        def spawners(when: int) -> Floats:
            """Recruits of age 0 come from their own year's SSB, whose F is not yet known."""
            return (
                ssb[when] if when <= year else stock_totals(older, f, biology, self.ranges)["ssb"]
            )

        older[:, :: len(self.ages)] = self.recruits.of(year + 1, spawners)[:, None] / sexes
        return older


def starting_point(
    state: StockState,
    fished: range,
    intermediate: dict[int, Aim],
    settings: ForecastSettings,
    remarks: Remarks,
) -> StartingPoint:
    years, ranges, f = state.years, state.ranges, state.f
    rows = selectivity_rows(state, fished, settings)
    levels = f[rows][:, ranges.fbar].mean(axis=1)
    if state.sizes:
        levels = state.history["fbar"].to_numpy(float)[rows]
    if not levels.any():
        raise InputError(
            f"F is zero in {spans(years[rows])}, so there is no selectivity to forecast "
            "with. Average F over more years (status_quo_years)."
        )
    selectivity = f[rows].mean(axis=0) / levels.mean()
    if state.sizes:
        ranges = with_total_f(ranges, selectivity)
    averages, year = Averages(state, selectivity, fished, settings, remarks), min(intermediate)
    ahead = {one: averages.of(one) for one in range(year, max(intermediate) + settings.years + 3)}
    numbers, last_f, m, uncertainty = _terminal_draws(state, settings)
    if m.ndim > 1:
        ahead = {
            when: replace(one, biology=replace(one.biology, natural_mortality=m))
            for when, one in ahead.items()
        }
    past_ssb = {
        when: np.full(len(numbers), ssb)
        for when, ssb in zip(years, state.history["ssb"], strict=True)
        if when >= years[-1] - len(state.ages) - state.ages[0]
    }
    start = StartingPoint(
        settings,
        year,
        tuple(intermediate.values()),
        state.ages,
        ranges,
        state.accumulates,
        averages.usual,
        ahead,
        float(levels[-1] if settings.rescaled else levels.mean()),
        numbers,
        selectivity * np.divide(last_f, f[-1], out=np.ones(last_f.shape), where=f[-1] > 0),
        recruits_of(state, settings),
        past_ssb,
        state.process_sd,
        uncertainty,
    )
    _replace_recruits(
        numbers, state, settings, lambda y: start.recruits.of(y, past_ssb.__getitem__)
    )
    if year > years[-1]:
        return replace(start, numbers=start.a_year_on(years[-1], numbers, last_f, m, past_ssb))
    return start


def _replace_recruits(
    numbers: Floats, state: StockState, settings: ForecastSettings, of: Callable[[int], Floats]
) -> None:
    """The year classes from `mean_recruitment_from` keep the survival that the fit gives them."""
    last, n, each = state.years[-1], state.numbers, len(state.ages)
    for at in range(last + 1 - (settings.mean_recruitment_from or last + 1)):
        numbers[:, at::each] = of(last - at)[:, None] * n[-1, at::each] / n[-1 - at, ::each].sum()


def _terminal_draws(
    state: StockState, settings: ForecastSettings
) -> tuple[Floats, Floats, Floats, str]:
    """The last year's N, F and M, and the source of their uncertainty."""
    count, known, m = settings.iterations, state.uncertainty, state.biology.natural_mortality[-1]
    best = np.r_[state.numbers[-1], state.f[-1]]
    random, drawn, source = generator(settings.seed, 0, "terminal"), np.tile(best, (count, 1)), ""
    if state.sizes:
        return _draws_at_length(state, settings, random)
    if isinstance(known, Draws):
        drawn, source = _spread(known.of(Block.N, Block.F), count), known.source
    elif known is not None and (root := known.root(Block.N, Block.F)) is not None:
        drawn = best * np.exp(random.standard_normal((count, len(best))) @ root)
        source = known.source
    numbers, f = np.hsplit(np.vstack([best, drawn]), 2)
    return numbers, f, m, source


def _draws_at_length(
    state: StockState, settings: ForecastSettings, random: np.random.Generator
) -> tuple[Floats, Floats, Floats, str]:
    """The landings are known, so F is as much lower in a draw as the fished biomass is higher."""
    n, f, m = state.numbers[-1], state.f[-1], state.biology.natural_mortality[-1]
    count, known, name = settings.iterations, state.uncertainty, BIOMASSES[settings.biomass]
    if isinstance(known, Draws):
        drawn, source = _spread(known.of(Block.N), count), known.source
        m = np.vstack([m, _spread(known.of(Block.M), count)])
    else:
        sd = np.nan_to_num(state.history[f"{name}_se_log"].iloc[-1], posinf=0.0)
        drawn = n * np.exp(sd * random.standard_normal((count, 1)))
        source = "standard error of its last biomass" if sd else ""
    numbers = np.vstack([n, drawn])
    fished = numbers @ (f * state.biology.catch_weights[-1]) + 1e-300
    return numbers, np.outer(fished[0] / fished, f), m, source


def _spread(draws: Floats, count: int) -> Floats:
    return draws[np.arange(count) * len(draws) // count]
