"""One iteration with the assessment in the loop: sample, refit, forecast, and set the TAC."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.errors import FitError
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.data.biology import Biology
from halibut_engine.management.mse.closed_loop import loop
from halibut_engine.management.mse.closed_loop.assessed_rules import Msy, Perceived, advise
from halibut_engine.management.mse.closed_loop.managers import RECRUITING
from halibut_engine.management.mse.refits.sampling import Monitoring, Sampler
from halibut_engine.management.mse.setup.procedure_settings import AssessedProcedure, ModelProcedure
from halibut_engine.management.mse.setup.recruits import RECENT
from halibut_engine.models.common.refitting import Refit, Refitter
from halibut_engine.population.equilibrium import per_recruit, reference_multiples
from halibut_engine.population.recruitment import Recruitment, Shape
from halibut_engine.population.totals import AgeRanges, Schedule, stock_totals, yearly_schedule

# What is recorded of each year's advice. The estimates are those of the last year with data.
ADVICE = ("fit", "data_year", "biomass", "fbar", "bmsy", "fmsy")
CONVERGED, RESTARTED, FAILED, STEADIED = 1, 2, 3, 4  # `fit`; it is NaN with no assessment


@dataclass(frozen=True)
class AssessedTrial:
    """One procedure that refits, under one operating model. It is all that a worker needs."""

    assessment: str  # the name of the run that is refitted
    rule: AssessedProcedure
    dynamics: loop.Dynamics
    monitoring: Monitoring
    refitter: Refitter
    ranges: AgeRanges  # of that run's ages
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
    cause: NDArray[np.str_]  # (1,): why its first failed fit did, or empty
    steadied: NDArray[np.str_]  # (1,): the states that had to be held, or empty


@dataclass(frozen=True)
class _Assessment:
    fitted: Refit
    year: int  # the last with data, counted from the projection's first
    usual: Schedule
    last: Schedule  # of that year
    msy: Msy
    fbar_at_msy: float


def run_iteration(
    trial: AssessedTrial, future: loop.Future, iteration: int, monitor: Monitor = UNWATCHED
) -> Replicate:
    """`future` is a block of one."""
    n_years, first, refitter = len(future.process), len(trial.known_catches), trial.refitter
    tac = np.append(trial.known_catches, np.zeros(n_years - first))
    plan = loop.given_tacs(tac)  # which are filled in as the years pass
    at_age = np.empty((3, n_years, *future.numbers.shape))
    sampler = Sampler(trial.monitoring, trial.dynamics, future, iteration)
    advice = np.full((n_years, len(ADVICE), 1), np.nan)
    start, current, due, cause, steadied = refitter.start, None, first, "", ""
    for year in range(first, n_years):
        if year >= due:
            # The stock's path so far depends on no later TAC, and takes microseconds to replay.
            loop.project(trial.dynamics, future, plan, at_age)
            data_year = max(year - trial.data_lag, 0)
            truth = at_age[:, : data_year + 1, :, 0]
            data = refitter.with_samples(sampler.samples(*truth), sampler.assumed_biology(*truth))
            try:
                current, advice[year, 0] = _assess(trial, data, start, data_year, monitor)
            except FitError as error:
                current, advice[year, 0], cause = None, FAILED, cause or str(error)
            else:
                start, due = current.fitted, year + trial.rule.interval
                advice[year, 1:, 0], steadied = (
                    _estimates(trial, current),
                    steadied or start.steadied,
                )
        tac[year] = tac[year - 1] if current is None else _advise(trial, current, tac[:year])
    projected = loop.project(trial.dynamics, future, plan)
    return Replicate(*projected, advice, np.array([cause]), np.array([steadied]))


def _assess(
    trial: AssessedTrial, data: object, start: Refit, year: int, monitor: Monitor
) -> tuple[_Assessment, int]:
    try:
        found = _with_reference_points(trial, trial.refitter.fit(data, start, monitor), year)
    except FitError:
        fitted = trial.refitter.fit(data, None, monitor)
        return _with_reference_points(trial, fitted, year), RESTARTED
    return found, STEADIED if found.fitted.steadied else CONVERGED


def _with_reference_points(trial: AssessedTrial, fitted: Refit, year: int) -> _Assessment:
    """As the operating model's are made, but from the estimates."""
    rows = np.append(np.flatnonzero(fitted.aged)[-trial.recent_years :], -1)
    biology = Biology(*(one[rows] for one in vars(fitted.biology).values()))
    yearly = yearly_schedule(fitted.f[rows], biology, trial.ranges)
    usual = yearly.in_years(slice(-1)).averaged()
    multiple = reference_multiples(usual, trial.ranges, trial.spr, trial.proxy)[trial.proxy]
    each = per_recruit(multiple, usual, trial.ranges)
    curve = fitted.recruitment or Recruitment(Shape.MEAN, _typical(fitted.numbers[-RECENT:, 0]))
    biomass = (curve.at_equilibrium(each["ssb"]) * each[trial.biomass]).item()
    if isinstance(trial.rule, ModelProcedure) and not biomass > 0:
        raise FitError(f"The estimates give no BMSY at {trial.proxy}. Choose another FMSY proxy.")
    msy = Msy(multiple, biomass, trial.biomass)
    return _Assessment(fitted, year, usual, yearly.in_years(-1), msy, each["fbar"].item())


def _typical(recruits: Floats) -> float:
    return float(np.exp(np.log(recruits).mean()))


def _estimates(trial: AssessedTrial, found: _Assessment) -> list[float]:
    totals = stock_totals(found.fitted.numbers[-1], found.fitted.f[-1], found.last, trial.ranges)
    return [found.year, totals[trial.biomass], totals["fbar"], found.msy.biomass, found.fbar_at_msy]


def _advise(trial: AssessedTrial, found: _Assessment, tacs: Floats) -> float:
    """The TAC of the year after `tacs`, by a forecast without errors that takes them as caught."""
    fitted, level = found.fitted, found.fitted.recruitment
    if isinstance(trial.rule, ModelProcedure) and level and level.shape is Shape.MEAN:
        recruits = float(level.most)
    else:  # as in a forecast
        recruits = _typical(fitted.numbers[RECRUITING, 0])
    schedules, most_f = (found.last, found.usual), trial.dynamics.most_f
    stock = Perceived(fitted.numbers[-1:], schedules, recruits, trial.ranges, most_f, found.msy)
    stock = stock.after(fitted.f[-1])
    for tac in tacs[found.year + 1 :]:
        stock = stock.after_catch(tac)
    return advise(trial.rule, stock, tacs[-1]).tac.item()
