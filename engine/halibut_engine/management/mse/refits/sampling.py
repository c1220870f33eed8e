"""The data that a simulated stock yields to its assessment."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.data.biology import Biology
from halibut_engine.management.mse.closed_loop.loop import Dynamics, Future
from halibut_engine.management.mse.setup.conditioning import Index
from halibut_engine.models.common.refitting import (
    Observer,
    Sampled,
    Samples,
    Stream,
    SurveyDraws,
    Truth,
)
from halibut_engine.numerics.random_streams import generator
from halibut_engine.population.dynamics import catch_at_age, survivors
from halibut_engine.population.state import CatchErrors


@dataclass(frozen=True)
class SurveyProgramme:
    index: Index
    held: Flags  # (projected years,)
    conversion: Floats  # (ages,): what the new vessel is known to do to q
    q: Floats  # (ages,), as the fit has it
    sd: Floats


@dataclass(frozen=True)
class Monitoring:
    """How an operating model is sampled."""

    ages: range
    assumed: Floats  # (6, its ages, years to draw from): the biology that the assessment takes
    pooled: int  # how many of `ages` its plus group holds
    surveys: list[SurveyProgramme]  # in the order of the operating model's
    catch_errors: CatchErrors | None  # None if the catch is known exactly
    seed: int | None  # None if nothing has errors
    observer: Observer | None  # if the operating model's own fit makes the data
    fleet_shares: Mapping[str, Floats]  # of F, as (ages, years to draw from)
    other_surveys: list[str]  # which no rule can read, but the observer makes


@dataclass(frozen=True)
class Sampler:
    """One iteration's data. Its `future` is a block of one."""

    monitoring: Monitoring
    dynamics: Dynamics
    future: Future
    iteration: int

    def assumed_biology(self, numbers: Floats, f: Floats, z: Floats) -> Biology:
        """A plus group that pools several of the stock's ages has their true means."""
        assumed, pooled = self._drawn(self.monitoring.assumed, len(numbers)), self.monitoring.pooled
        if pooled > 1:
            true = self._drawn(self.dynamics.schedules[1:], len(numbers))
            for name, counts in (
                ("catch_weights", catch_at_age(numbers, f + 1e-100, z)),
                ("stock_weights", numbers),
                ("maturity", numbers * true.stock_weights),
            ):
                values, counts = getattr(true, name)[:, -pooled:], counts[:, -pooled:] + 1e-300
                getattr(assumed, name)[:, -1] = np.average(values, axis=1, weights=counts)
        return assumed

    def _drawn(self, schedules: Floats, n_years: int) -> Biology:
        return Biology(*schedules[:, :, self.future.biology_year[:n_years, 0]].swapaxes(1, 2))

    def samples(self, numbers: Floats, f: Floats, z: Floats) -> Samples:
        """The true N, F and Z are (years, ages), from the real assessment's last year."""
        plan, n_years = self.monitoring, len(numbers)
        biology = self._drawn(self.dynamics.schedules[1:], n_years)
        reported = 1 - self.dynamics.discarded[:n_years]
        stream: Stream | None = None
        if plan.seed is not None:
            stream = partial(generator, plan.seed, self.iteration)
        draws = {
            own.index.name: SurveyDraws(factor[:n_years], errors[:n_years])
            for own, (factor, errors) in zip(plan.surveys, self._draws, strict=True)
        }
        if plan.observer:
            like = self.future.selectivity_year[:n_years, 0]
            fleets = {name: f * shares.T[like] for name, shares in plan.fleet_shares.items()}
            truth = Truth(numbers, fleets, replace(biology, natural_mortality=z - f), reported)
            return plan.observer.sampled(truth, dict.fromkeys(plan.other_surveys) | draws, stream)
        catch, weights = reported * catch_at_age(numbers, f, z), biology.catch_weights
        landings = (catch * weights).sum(axis=1)
        if plan.catch_errors and stream:
            catch, landings = plan.catch_errors.sampled(catch, weights, stream)
        indices = {
            name: self._indices(own, draws[name], numbers, z, biology.stock_weights)
            for name, own in zip(draws, plan.surveys, strict=True)
        }
        return Samples(Sampled(catch, plan.ages, self.dynamics.plus), landings, indices)

    @cached_property
    def _draws(self) -> list[SurveyDraws]:
        """They are those of the biomass index that the other rules read."""
        dynamics, future, found = self.dynamics, self.future, []
        for at, own in enumerate(self.monitoring.surveys):
            survey, is_seen = own.index.survey, own.q > 0
            old, new = future.q[:, at, :, 0] / np.where(is_seen, own.q, 1.0)
            is_new = np.arange(len(own.held)) >= dynamics.simulate_from
            factor = np.where(is_new[:, None], new / own.conversion, old)
            factor *= np.where(own.held, dynamics.index_factor[at], np.nan)[:, None]
            if len(future.drift):
                factor *= future.drift[at, :, :, 0]
            scale = np.divide(future.sd_index[at, :, 0], own.sd, where=own.sd > 0, out=0 * own.sd)
            errors = is_seen * scale * future.observation[at, :, :, 0][:, survey.column]
            if self.monitoring.observer and not survey.ages:  # it reads the first column
                factor, errors = factor[:, is_seen], errors[:, is_seen]
            found.append(SurveyDraws(factor, np.asarray(errors, float)))
        return found

    def _indices(
        self, own: SurveyProgramme, draws: SurveyDraws, numbers: Floats, z: Floats, weights: Floats
    ) -> Sampled:
        index, survey, first = own.index, own.index.survey, self.monitoring.ages[0]
        fish = survivors(numbers, index.timing * z) ** survey.power
        seen = own.q * draws.factor * fish * np.exp(own.sd * draws.errors)
        if not survey.ages:
            total = (seen * weights if index.by_weight else seen).sum(axis=1, keepdims=True)
            return Sampled(total, survey.ages, False)
        counted = np.equal.outer(survey.column + first, survey.ages) & survey.counted[:, None]
        is_open = survey.plus or (self.dynamics.plus and self.monitoring.ages[-1] in survey.ages)
        return Sampled(np.where(counted.any(axis=0), seen @ counted, np.nan), survey.ages, is_open)
