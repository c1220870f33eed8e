"""The data that a simulated stock yields to its assessment."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.data.biology import Biology
from halibut_engine.management.mse.closed_loop.loop import Dynamics, Future
from halibut_engine.management.mse.setup.conditioning import Index
from halibut_engine.models.common.refitting import Samples
from halibut_engine.numerics.random_streams import generator
from halibut_engine.population.dynamics import catch_at_age, survivors
from halibut_engine.population.state import CatchErrors


@dataclass(frozen=True)
class SurveyProgramme:
    index: Index
    held: Flags  # (projected years,)
    conversion: Floats  # (ages,): what the new vessel is known to do to q


@dataclass(frozen=True)
class Monitoring:
    """How an operating model is sampled."""

    biology: Floats  # (6, ages, years to draw from), with the M that the assessment assumes
    surveys: list[SurveyProgramme]  # in the order of the operating model's
    catch_errors: CatchErrors | None  # None if the catch is known exactly
    seed: int


@dataclass(frozen=True)
class Sampler:
    """One iteration's data. Its `future` is a block of one."""

    monitoring: Monitoring
    dynamics: Dynamics
    future: Future
    iteration: int

    def samples(self, numbers: Floats, f: Floats, z: Floats) -> Samples:
        """The true N, F and Z are (years, ages), from the real assessment's last year."""
        plan, drawn = self.monitoring, self.future.biology_year[: len(numbers), 0]
        biology = Biology(*plan.biology[:, :, drawn].swapaxes(1, 2))
        catch, weights = catch_at_age(numbers, f, z), biology.catch_weights
        landings = (catch * weights).sum(axis=1)
        if plan.catch_errors:
            stream = partial(generator, plan.seed, self.iteration)
            catch, landings = plan.catch_errors.sampled(catch, weights, stream)
        indices = {
            own.index.name: self._indices(at, numbers, z, biology.stock_weights)
            for at, own in enumerate(plan.surveys)
        }
        return Samples(biology, catch, landings, indices)

    def _indices(self, at: int, numbers: Floats, z: Floats, weights: Floats) -> Floats:
        """The errors are those of the biomass index that the other rules read."""
        dynamics, future, own = self.dynamics, self.future, self.monitoring.surveys[at]
        index, column, years = own.index, own.index.survey.column, np.arange(len(numbers))
        old, new = future.q[:, at, :, 0]
        q = np.where((years >= dynamics.simulate_from)[:, None], new / own.conversion, old)
        sd = np.where(index.counts > 0, future.sd_index[at, :, 0], 0.0)
        errors = np.exp(sd * future.observation[at, :, :, 0][years][:, column])
        seen = (
            dynamics.index_factor[at, years, None]
            * q
            * survivors(numbers, index.timing * z)
            * errors
        )
        if index.survey.ages:
            counted = np.equal.outer(column, np.arange(len(column))) & index.survey.counted[:, None]
            values = np.where(counted.any(axis=0), seen @ counted, np.nan)
        else:
            values = (seen * weights if index.by_weight else seen).sum(axis=1, keepdims=True)
        values[~own.held[years]] = np.nan
        return values
