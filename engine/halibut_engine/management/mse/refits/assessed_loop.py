"""One iteration with the assessment in the loop: sample, refit, forecast, and set the TAC."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.management.mse.closed_loop import loop
from halibut_engine.management.mse.refits.sampling import Design, Sampler
from halibut_engine.management.mse.setup.settings import ModelProcedure
from halibut_engine.management.rules.model_rule import (
    ShortForecast,
    biomass_of,
    hockey_stick,
    limited,
)
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.m1.refits import Fitted, Refits
from halibut_engine.models.state_space.m1.settings import SsmSettings
from halibut_engine.population import reference_points
from halibut_engine.population.reference_points import AgeRanges, Schedule

# What is recorded of each year's advice. The estimates are those of the last year with data.
ADVICE = ("fit", "data_year", "biomass", "fbar", "bmsy", "fmsy")
CONVERGED, RESTARTED, FAILED = 1, 2, 3  # `fit`; it is NaN in a year with no assessment


@dataclass(frozen=True)
class Case:
    """One model-based procedure under one operating model. It is all that a worker needs."""

    rule: ModelProcedure
    world: loop.World
    design: Design
    assessment: SsmSettings
    start: Fitted
    ranges: AgeRanges
    known_catches: tuple[float, ...]
    data_lag: int
    recent_years: int
    proxy: str
    spr: float
    biomass: str


class Piece(NamedTuple):
    """As `loop.project` returns them for a block of one, and then ADVICE, as (years, 6, 1)."""

    out: Floats
    indices: Floats
    short: Flags
    advice: Floats


@dataclass(frozen=True)
class _Assessment:
    fitted: Fitted
    year: int  # the last with data, counted from the projection's first
    forecast: ShortForecast
    last: Schedule  # of that year; its selectivity is F
    f_msy: float  # as a multiple of the selectivity
    at_msy: dict[str, float]


def run_iteration(
    case: Case, future: loop.Future, iteration: int, monitor: Monitor = UNWATCHED
) -> Piece:
    """`future` is a block of one."""
    n_years, first = len(future.process), len(case.known_catches)
    tac = np.append(case.known_catches, np.zeros(n_years - first))
    plan = loop.given_tacs(tac)  # which are filled in as the years pass
    at_age = np.empty((3, n_years, *future.numbers.shape))
    sampler = Sampler(case.design, case.world, future, iteration)
    refits = Refits(case.assessment, case.design.history)
    advice = np.full((n_years, len(ADVICE), 1), np.nan)
    start, current, due = case.start, None, first
    for year in range(first, n_years):
        if year >= due:
            # The stock's path so far depends on no later TAC, and takes microseconds to replay.
            loop.project(case.world, future, plan, at_age)
            data_year = max(year - case.data_lag, 0)
            inputs = sampler.inputs(*at_age[:, : data_year + 1, :, 0])
            current, advice[year, 0] = _assess(case, refits, inputs, start, data_year, monitor)
            if current is not None:
                start, due = current.fitted, year + case.rule.interval
                advice[year, 1:, 0] = _estimates(case, current)
        tac[year] = tac[year - 1] if current is None else _advise(case, current, tac[:year])
    return Piece(*loop.project(case.world, future, plan), advice)


def _assess(
    case: Case, refits: Refits, inputs: Inputs, start: Fitted, year: int, monitor: Monitor
) -> tuple[_Assessment | None, int]:
    for outcome, earlier in ((CONVERGED, start), (RESTARTED, None)):
        fitted = refits.fit(inputs, earlier, monitor)
        if fitted and (found := _with_reference_points(case, inputs, fitted, year)):
            return found, outcome
    return None, FAILED


def _with_reference_points(
    case: Case, inputs: Inputs, fitted: Fitted, year: int
) -> _Assessment | None:
    """As the operating model's are made, but from the estimates. None if there are none."""
    biology = [np.nan_to_num(getattr(inputs.biology, one.name)) for one in fields(Schedule)[1:]]
    selectivity = fitted.f / fitted.f[:, case.ranges.fbar].mean(axis=1, keepdims=True)
    recent = np.flatnonzero((inputs.catch > 0).any(axis=1))[-case.recent_years :]
    usual = Schedule(*(one[recent] for one in (selectivity, *biology))).averaged()
    f_msy = reference_points.reference_multiples(usual, case.ranges, case.spr, case.proxy)[
        case.proxy
    ]
    if np.isnan(f_msy):
        return None
    each = reference_points.per_recruit(f_msy, usual, case.ranges)
    recruits = fitted.median_recruitment
    at_msy = {"biomass": recruits * each[case.biomass].item(), "fbar": each["fbar"].item()}
    last = Schedule(*(one[-1] for one in (fitted.f, *biology)))
    forecast = ShortForecast(usual, case.ranges, recruits)
    return _Assessment(fitted, year, forecast, last, f_msy, at_msy)


def _estimates(case: Case, found: _Assessment) -> list[float]:
    numbers, f, ranges = found.fitted.numbers[-1], found.fitted.f[-1], case.ranges
    weights = ranges.fbar * (numbers if ranges.fbar_by_numbers else 1.0)
    biomass = biomass_of(case.biomass, numbers, f, found.last, ranges)
    return [found.year, biomass, weights @ f / weights.sum(), *found.at_msy.values()]


def _advise(case: Case, found: _Assessment, tacs: Floats) -> float:
    """The TAC of the year after `tacs`. The forecast takes those since the data as caught."""
    rule, forecast, last = case.rule, found.forecast, found.last
    numbers, z = found.fitted.numbers[-1], last.selectivity + last.natural_mortality
    numbers = forecast.next_year(numbers, z)
    for tac in tacs[found.year + 1 :]:
        f = forecast.f_for(numbers, tac, case.world.most_f)
        numbers = forecast.next_year(numbers, forecast.z(f))
    target = rule.f_target * found.f_msy
    usual = forecast.usual
    biomass = biomass_of(case.biomass, numbers, target * usual.selectivity, usual, case.ranges)
    share = hockey_stick(biomass / found.at_msy["biomass"], rule.b_closure, rule.b_trigger)
    wanted = rule.mu * forecast.catch(numbers, share * target)
    return limited(wanted, tacs[-1], rule.most_down, rule.most_up)
