"""What a forecast takes from a stock: its last numbers, recent fishing and biology, and draws."""

from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.uncertainty import Block, Draws
from halibut_engine.basics.wording import listed, spans
from halibut_engine.management.forecast.settings import ForecastSettings
from halibut_engine.numerics.random_streams import generator
from halibut_engine.population.dynamics import next_year
from halibut_engine.population.state import StockState
from halibut_engine.population.totals import AgeRanges, Schedule
from halibut_engine.result import Remarks

_FISHED = 1e-6  # a selectivity below this adds nothing to the catch


@dataclass(frozen=True)
class StartingPoint:
    """The first axis of the draws is the iteration, and its first row is the fit itself."""

    year: int  # the first intermediate year
    catches: tuple[float | None, ...]  # of each intermediate year; None where F gives it
    ages: range
    ranges: AgeRanges
    accumulates: bool
    usual: Schedule  # its selectivity averages 1 at the ages of mean F
    intermediate: Schedule
    level: float  # status-quo F over the selectivity
    numbers: Floats  # (iterations, ages), at the start of `year`
    selectivity: Floats  # likewise; it carries the uncertainty of the last F
    recruits: Floats  # (years, iterations), from the year after
    mean_recruits: float
    process_sd: Floats  # (ages,)
    uncertainty: str  # where it comes from; empty if the fit has none

    @property
    def advice_year(self) -> int:
        """The first in which the options apply."""
        return self.year + len(self.catches)


def with_process_error(numbers: Floats, sd: Floats, seed: int, year: int) -> Floats:
    if sd.any():
        errors = generator(seed, year, "survival").standard_normal(numbers[1:].shape)
        numbers[1:] *= np.exp(sd * errors)
    return numbers


def starting_point(
    state: StockState,
    fished: range,
    catches: dict[int, float | None],
    settings: ForecastSettings,
    remarks: Remarks,
) -> StartingPoint:
    years, ages, ranges, n, f = state.years, state.ages, state.ranges, state.numbers, state.f
    recent = f[: len(fished)][-settings.status_quo_years :]
    levels = recent[:, ranges.fbar].mean(axis=1)
    if not levels.any():
        raise InputError(
            f"F is zero in {spans(fished[-len(recent) :])}, so there is no selectivity to forecast "
            "with. Average F over more years (status_quo_years)."
        )
    biology = vars(state.biology)
    selectivity = recent.mean(axis=0) / levels.mean()
    usual = _averaged(biology, selectivity, fished, ages, settings, remarks)
    last = Schedule(selectivity, **{name: array[-1] for name, array in biology.items()})

    drawn, uncertainty = _terminal_draws(state, settings)
    numbers, last_f = np.hsplit(drawn, 2)
    logs = np.log(n[np.array(settings.recruitment_years.within(years)) - years[0], 0])
    mean = float(np.exp(logs.mean()) if settings.recruits is None else settings.recruits)

    def recruits(year: int) -> Floats:
        errors = generator(settings.seed, year, "recruits").standard_normal(settings.iterations)
        return mean * np.exp(np.r_[0, errors] * logs.std(ddof=min(1, len(logs) - 1)))

    for at in range(years[-1] + 1 - (settings.mean_recruitment_from or years[-1] + 1)):
        numbers[:, at] = recruits(years[-1] - at) * n[-1, at] / n[-1 - at, 0]
    year = min(catches)
    if year > years[-1]:
        z = last_f + last.natural_mortality
        numbers = next_year(numbers, z, recruits(year), state.accumulates)
        numbers = with_process_error(numbers, state.process_sd, settings.seed, year)
    return StartingPoint(
        year,
        tuple(catches.values()),
        ages,
        ranges,
        state.accumulates,
        usual,
        usual if year > years[-1] else replace(last, catch_weights=usual.catch_weights),
        float(levels[-1] if settings.rescaled else levels.mean()),
        numbers,
        selectivity * np.divide(last_f, f[-1], out=np.ones(last_f.shape), where=f[-1] > 0),
        np.array([recruits(year + ahead) for ahead in range(1, len(catches) + settings.years + 1)]),
        mean,
        state.process_sd,
        uncertainty,
    )


def _averaged(
    biology: dict[str, Floats],
    selectivity: Floats,
    fished: range,
    ages: range,
    settings: ForecastSettings,
    remarks: Remarks,
) -> Schedule:
    """A weight of zero means that no fish was weighed, so it stays out of the mean."""
    years = fished[-settings.biology_years :]
    recent = {name: array[: len(fished)][-len(years) :] for name, array in biology.items()}
    means = {name: array.mean(axis=0) for name, array in recent.items()}
    is_fished = selectivity > _FISHED
    for name, label, matters in (
        ("catch_weights", "Catch weights are zero at fished ages", is_fished),
        (
            "stock_weights",
            "Stock weights are zero at fished or mature ages",
            is_fished | (means["maturity"] > 0),
        ),
    ):
        weighed = (recent[name] > 0).sum(axis=0)
        means[name] = recent[name].sum(axis=0) / weighed.clip(1)
        if len(cells := np.argwhere((recent[name] == 0) & matters)):
            never = spans(np.array(ages)[matters & (weighed == 0)].tolist())
            places = listed(f"{years[y]} age {ages[a]}" for y, a in cells)
            remarks.warn(
                f"{label}: {places}. The means leave them out."
                + (never and f" At age {never} none is left, so those fish weigh nothing.")
            )
    return Schedule(selectivity, **means)


def _terminal_draws(state: StockState, settings: ForecastSettings) -> tuple[Floats, str]:
    """The last year's N and F, and the source of their uncertainty."""
    count, known = settings.iterations, state.uncertainty
    best = np.r_[state.numbers[-1], state.f[-1]]
    if isinstance(known, Draws):
        draws = known.of(Block.N, Block.F)
        return np.vstack([best, draws[np.arange(count) * len(draws) // count]]), known.source
    if known is None or (root := known.root(Block.N, Block.F)) is None:
        return np.tile(best, (count + 1, 1)), ""
    errors = generator(settings.seed, 0, "terminal").standard_normal((count, len(best))) @ root
    return np.vstack([best, best * np.exp(errors)]), known.source
