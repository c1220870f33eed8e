"""The data that a simulated stock yields to its assessment."""

from dataclasses import dataclass, fields, replace

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.data.biology import Biology
from halibut_engine.management.mse.closed_loop.loop import Future, World
from halibut_engine.management.mse.setup.conditioning import Index
from halibut_engine.models.state_space.inputs import Inputs, Survey
from halibut_engine.models.state_space.m1.composition import with_logit_errors
from halibut_engine.numerics.random_streams import generator


@dataclass(frozen=True)
class SurveyDesign:
    index: Index
    held: Flags  # (projected years,)
    conversion: Floats  # (ages,): what the new vessel is known to do to q
    detection_limit: float


@dataclass(frozen=True)
class Design:
    """How an operating model is sampled, and the real data that the samples are added to."""

    history: Inputs
    biology: Floats  # (6, ages, years to draw from), with the M that the assessment assumes
    surveys: list[SurveyDesign]  # in the order of the operating model's
    sd_landings: float
    sd_composition: float
    zero_catch: float
    seed: int


class Sampler:
    """One iteration's data. Its `future` is a block of one."""

    def __init__(self, design: Design, world: World, future: Future, iteration: int) -> None:
        self._design, self._world, self._future = design, world, future
        n_years, n_ages = future.process.shape[:2]
        landings, catch = (
            generator(design.seed, iteration, what) for what in ("landings", "catch")
        )
        self._landings_errors = landings.normal(0, design.sd_landings, (n_years,))
        self._logit_errors = catch.normal(0, design.sd_composition, (n_years, n_ages))
        drawn = design.biology[:, :, future.biology_year[:, 0]].swapaxes(1, 2)
        biology = Biology(*drawn)
        # A zero weight, or rounding in M, would give each iteration's likelihood its own layout.
        self._biology = replace(
            biology,
            catch_weights=biology.catch_weights.clip(1e-30),
            natural_mortality=biology.natural_mortality.round(12),
        )

    def inputs(self, numbers: Floats, f: Floats, z: Floats) -> Inputs:
        """The true N, F and Z are (years, ages), from the real assessment's last year."""
        past, n_years = self._design.history, len(numbers)
        caught = numbers * f / np.maximum(z, 1e-300) * -np.expm1(-z)
        landings = (caught * self._biology.catch_weights[:n_years]).sum(axis=1)
        landings *= np.exp(self._landings_errors[:n_years])
        catch = with_logit_errors(caught, self._logit_errors[:n_years])
        catch = np.where(past.fished, np.where(catch < self._design.zero_catch, 0, catch), np.nan)
        # The real last year may be a survey's, whose catch becomes known in the simulation.
        first = int(not np.isnan(past.landings[-1]) or not np.isnan(past.catch[-1]).all())
        kept = len(past.years) - 1 + first
        biology = {
            one.name: np.vstack(
                [getattr(past.biology, one.name), getattr(self._biology, one.name)[1:n_years]]
            )
            for one in fields(Biology)
        }
        return replace(
            past,
            years=range(past.years[0], past.years[-1] + n_years),
            biology=Biology(**biology),
            catch=np.vstack([past.catch[:kept], catch[first:]]),
            landings=np.append(past.landings[:kept], landings[first:]),
            surveys=[self._extended(survey, numbers, z) for survey in past.surveys],
        )

    def _extended(self, survey: Survey, numbers: Floats, z: Floats) -> Survey:
        new = np.full((len(numbers), survey.values.shape[1]), np.nan)
        for at, own in enumerate(self._design.surveys):
            if own.index.name == survey.table.name:
                new = self._indices(at, survey, numbers, z)
        values = np.vstack([survey.values, new[1:]])
        return replace(survey, values=values, left_out=np.full(values.shape, np.nan))

    def _indices(self, at: int, survey: Survey, numbers: Floats, z: Floats) -> Floats:
        """The errors are those of the biomass index that the other rules read."""
        world, future, own = self._world, self._future, self._design.surveys[at]
        index, years = own.index, np.arange(len(numbers))
        old, new = future.q[:, at, :, 0]
        q = np.where((years >= world.simulate_from)[:, None], new / own.conversion, old)
        sd = np.where(index.counts > 0, future.sd_index[at, :, 0], 0.0)
        errors = sd * future.observation[at, :, :, 0][years][:, index.error]
        seen = world.index_factor[at, years, None] * q * numbers * np.exp(errors - index.timing * z)
        if survey.ages:
            columns = np.array(survey.ages) - self._design.history.ages[0]
            counted = np.equal.outer(index.error, columns) & (index.counts > 0)[:, None]
            values = np.where(counted.any(axis=0), seen @ counted, np.nan)
        else:
            weights = self._biology.stock_weights[years] if index.by_weight else 1.0
            values = (seen * weights).sum(axis=1, keepdims=True)
        values[values < own.detection_limit] = 0.0
        values[~own.held[years]] = np.nan
        return values
