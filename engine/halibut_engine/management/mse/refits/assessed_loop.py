"""One iteration with the assessment in the loop: sample, refit, forecast, and set the TAC."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.management.mse.closed_loop import loop
from halibut_engine.management.mse.closed_loop.assessed_rules import Msy, Perceived, advise
from halibut_engine.management.mse.refits.sampling import Monitoring, Sampler
from halibut_engine.management.mse.setup.procedure_settings import AssessedProcedure
from halibut_engine.models.common.refitting import Refit, Refitter, Samples
from halibut_engine.population.equilibrium import per_recruit, reference_multiples
from halibut_engine.population.totals import (
    AgeRanges,
    Schedule,
    stock_totals,
    yearly_schedule,
)

# What is recorded of each year's advice. The estimates are those of the last year with data.
ADVICE = ("fit", "data_year", "biomass", "fbar", "bmsy", "fmsy")
CONVERGED, RESTARTED, FAILED = 1, 2, 3  # `fit`; it is NaN in a year with no assessment


@dataclass(frozen=True)
class AssessedTrial:
    """One model-based procedure under one operating model. It is all that a worker needs."""

    rule: AssessedProcedure
    dynamics: loop.Dynamics
    monitoring: Monitoring
    refitter: Refitter
    ranges: AgeRanges
    known_catches: tuple[float, ...]
    data_lag: int
    recent_years: int
    proxy: str
    spr: float
    biomass: str


class Replicate(NamedTuple):
    """As `loop.project` returns them for a block of one, and then ADVICE, as (years, 6, 1)."""

    out: Floats
    indices: Floats
    short: Flags
    advice: Floats


@dataclass(frozen=True)
class _Assessment:
    fitted: Refit
    year: int  # the last with data, counted from the projection's first
    usual: Schedule
    last: Schedule  # of that year
    f_msy: float  # as a multiple of the selectivity
    at_msy: dict[str, float]


def run_iteration(
    trial: AssessedTrial, future: loop.Future, iteration: int, monitor: Monitor = UNWATCHED
) -> Replicate:
    """`future` is a block of one."""
    n_years, first = len(future.process), len(trial.known_catches)
    tac = np.append(trial.known_catches, np.zeros(n_years - first))
    plan = loop.given_tacs(tac)  # which are filled in as the years pass
    at_age = np.empty((3, n_years, *future.numbers.shape))
    sampler = Sampler(trial.monitoring, trial.dynamics, future, iteration)
    advice = np.full((n_years, len(ADVICE), 1), np.nan)
    start, current, due = trial.refitter.start, None, first
    for year in range(first, n_years):
        if year >= due:
            # The stock's path so far depends on no later TAC, and takes microseconds to replay.
            loop.project(trial.dynamics, future, plan, at_age)
            data_year = max(year - trial.data_lag, 0)
            samples = sampler.samples(*at_age[:, : data_year + 1, :, 0])
            current, advice[year, 0] = _assess(trial, samples, start, data_year, monitor)
            if current is not None:
                start, due = current.fitted, year + trial.rule.interval
                advice[year, 1:, 0] = _estimates(trial, current)
        tac[year] = tac[year - 1] if current is None else _advise(trial, current, tac[:year])
    return Replicate(*loop.project(trial.dynamics, future, plan), advice)


def _assess(
    trial: AssessedTrial, samples: Samples, start: Refit, year: int, monitor: Monitor
) -> tuple[_Assessment | None, int]:
    data = trial.refitter.with_samples(samples)
    for outcome, earlier in ((CONVERGED, start), (RESTARTED, None)):
        fitted = trial.refitter.fit(data, earlier, monitor)
        if fitted and (found := _with_reference_points(trial, fitted, year)):
            return found, outcome
    return None, FAILED


def _with_reference_points(trial: AssessedTrial, fitted: Refit, year: int) -> _Assessment | None:
    """As the operating model's are made, but from the estimates. None if there are none."""
    yearly = yearly_schedule(fitted.f, fitted.biology, trial.ranges)
    usual = yearly.in_years(np.flatnonzero(fitted.aged)[-trial.recent_years :]).averaged()
    f_msy = reference_multiples(usual, trial.ranges, trial.spr, trial.proxy)[trial.proxy]
    if np.isnan(f_msy):
        return None
    each = per_recruit(f_msy, usual, trial.ranges)
    at_msy = {"biomass": fitted.recruits * each[trial.biomass].item(), "fbar": each["fbar"].item()}
    return _Assessment(fitted, year, usual, yearly.in_years(-1), f_msy, at_msy)


def _estimates(trial: AssessedTrial, found: _Assessment) -> list[float]:
    totals = stock_totals(found.fitted.numbers[-1], found.fitted.f[-1], found.last, trial.ranges)
    return [found.year, totals[trial.biomass], totals["fbar"], *found.at_msy.values()]


def _advise(trial: AssessedTrial, found: _Assessment, tacs: Floats) -> float:
    """The TAC of the year after `tacs`, by a forecast without errors that takes them as caught."""
    fitted, msy = found.fitted, Msy(found.f_msy, found.at_msy["biomass"], trial.biomass)
    schedules, most_f = (found.last, found.usual), trial.dynamics.most_f
    stock = Perceived(fitted.numbers[-1:], schedules, fitted.recruits, trial.ranges, most_f, msy)
    stock = stock.after(fitted.f[-1])
    for tac in tacs[found.year + 1 :]:
        stock = stock.after_catch(tac)
    return advise(trial.rule, stock, tacs[-1]).tac.item()
