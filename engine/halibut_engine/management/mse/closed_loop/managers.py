"""Procedures that set the TAC year by year, for all iterations at once."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.management.mse.closed_loop import loop, procedures
from halibut_engine.management.mse.closed_loop.assessed_rules import Msy, Perceived, advise
from halibut_engine.management.mse.closed_loop.procedures import Observed
from halibut_engine.management.mse.setup.operating_model import OperatingModel
from halibut_engine.management.mse.setup.procedure_settings import (
    AssessedProcedure,
    HarvestRateProcedure,
    IndexProcedure,
    Procedure,
)
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.management.rules.interim_rule import interim_rule
from halibut_engine.numerics.random_streams import blocks_for, normals
from halibut_engine.population.equilibrium import Equilibrium
from halibut_engine.population.totals import BIOMASSES, AgeRanges, with_total_f

# As a forecast's by default: the mean of ten year classes, without the two newest.
RECRUITING = slice(-12, -2)


class Fished(NamedTuple):
    """A year that has ended. The last axis is the iteration."""

    tac: Floats
    catch: Floats
    indices: Floats  # (surveys, iterations), as simulated
    numbers: Floats  # (cells, iterations), on its 1 January


class Manager(ABC):
    """It is told of every year in turn, from the projection's first."""

    def __init__(self, model: OperatingModel, observed: Observed, settings: MseSettings) -> None:
        self._model, self._observed, self._settings = model, observed, settings
        self._years, self._known = procedures.projected(model, settings)
        self._now = 0  # the place of the year whose TAC is wanted

    def next_tac(self, last: Fished) -> Floats:
        self._record(last)
        self._now += 1
        if self._now < len(self._known):
            return np.full(len(last.tac), float(self._known[self._now]))
        return self._by_rule(last.tac) if self._now < len(self._years) else last.tac

    @abstractmethod
    def _record(self, last: Fished) -> None: ...

    @abstractmethod
    def _by_rule(self, before: Floats) -> Floats: ...


class _SurveyManager(Manager):
    _read: Floats  # (surveys, earlier years + years, iterations); NaN where there is no index

    def _record(self, last: Fished) -> None:
        present, year = self._model.present, self._years[self._now]
        if not self._now:
            known = np.where(present, self._observed.indices[:, : present.shape[1]], np.nan)
            self._read = np.repeat(known[:, :, None], len(last.tac), axis=2)
        if year >= self._settings.simulate_from:
            at = year - self._observed.years[0]
            self._read[:, at] = np.where(present[:, at, None], last.indices, np.nan)


class _IndexManager(_SurveyManager):
    def __init__(
        self, rule: IndexProcedure, model: OperatingModel, observed: Observed, settings: MseSettings
    ) -> None:
        super().__init__(model, observed, settings)
        self._plan = procedures.plan(rule, model, observed, settings)

    def _by_rule(self, before: Floats) -> Floats:
        tac = np.full(len(before), self._plan.tac[self._now])
        if np.isnan(tac[0]):
            logs, is_read = np.zeros(self._read.shape), self._plan.slope[self._now] != 0
            logs[is_read] = np.log(self._read[is_read].clip(1e-300))
            loop.set_tac(self._plan, self._now, self._read, logs, np.array(before, float), tac)
        return tac


class _HarvestRateManager(_SurveyManager):
    def __init__(
        self,
        rule: HarvestRateProcedure,
        model: OperatingModel,
        observed: Observed,
        settings: MseSettings,
    ) -> None:
        super().__init__(model, observed, settings)
        self._rule = rule

    def _by_rule(self, before: Floats) -> Floats:
        rule, observed = self._rule, self._observed
        if self._now == len(self._known) and rule.first_tac is not None:
            return np.full(len(before), float(rule.first_tac))
        end = self._years[self._now] - self._settings.data_lag - observed.years[0] + 1
        recent = self._read[observed.names.index(rule.survey), end - rule.level_years : end]
        return interim_rule(
            recent, rule.q, rule.harvest_f, before, rule.most_down, rule.most_up
        ).tac


class _ShortCutManager(Manager):
    """The assessment is the true stock of its last year with data, times one error."""

    def __init__(
        self,
        rule: AssessedProcedure,
        model: OperatingModel,
        observed: Observed,
        settings: MseSettings,
    ) -> None:
        super().__init__(model, observed, settings)
        self._rule, self._errors = rule, assessment_errors(rule, len(self._years), settings)
        self._ranges, column = ranges_of(model.equilibrium), BIOMASSES[settings.biomass]
        self._msy = Msy(model.multiples[model.proxy], model.at_msy[column], column)
        self._past: dict[int, Fished] = {}
        earlier = model.conditioning.state.history["recruitment"].to_numpy(float)[:-1]
        self._log_recruits = list(np.log(earlier[RECRUITING.start :].clip(1e-300)))
        self._stock: Perceived | None = None

    def _record(self, last: Fished) -> None:
        self._past[self._now] = last
        self._past.pop(self._now - self._settings.data_lag, None)
        born = last.numbers[:: len(last.numbers) // self._ranges.sexes].sum(axis=0)
        self._log_recruits.append(np.log(born.clip(1e-300)))

    def _by_rule(self, before: Floats) -> Floats:
        is_due = (self._now - len(self._known)) % self._rule.interval == 0
        if self._stock is None or is_due:
            self._stock = self._assessed()
        else:
            self._stock = self._stock.after_catch(before)
        return advise(self._rule, self._stock, before).tac

    def _assessed(self) -> Perceived:
        """Its last year's catch is known. The TACs after that are taken as caught."""
        seen, *later = self._past.values()
        error = self._errors[self._now, : len(seen.tac)]
        logs = self._log_recruits[: len(self._log_recruits) - len(later)]
        logs = logs[RECRUITING] or logs
        stock = Perceived(
            seen.numbers.T * error[:, None],
            (self._model.equilibrium.schedule,),
            error * np.exp(sum(logs) / len(logs)),
            self._ranges,
            float(self._settings.most_f),
            self._msy,
        )
        for tonnes in (seen.catch, *(year.tac for year in later)):
            stock = stock.after_catch(tonnes)
        return stock


def ranges_of(steady: Equilibrium) -> AgeRanges:
    """Whose mean F is the F that the assessment reports."""
    is_total = steady.by_total_f
    return with_total_f(steady.ages, steady.schedule.selectivity) if is_total else steady.ages


def assessment_errors(rule: AssessedProcedure, n_years: int, settings: MseSettings) -> Floats:
    """Estimates over the truth, as (years, whole blocks of iterations)."""
    blocks = blocks_for(settings.iterations)
    logs = np.hstack([normals(settings.seed, one, "assessment", n_years) for one in blocks])
    logs = logs.astype(float) * np.sqrt(np.log1p(rule.error_cv**2)) * settings.noise
    for year in range(1, n_years):
        logs[year] = rule.error_rho * logs[year - 1] + np.sqrt(1 - rule.error_rho**2) * logs[year]
    return np.asarray((1 + rule.error_bias) * np.exp(logs))


def manager_for(
    rule: Procedure, model: OperatingModel, observed: Observed, settings: MseSettings
) -> Manager:
    """For any procedure but a constant F, or one that refits."""
    if isinstance(rule, AssessedProcedure):
        return _ShortCutManager(rule, model, observed, settings)
    if isinstance(rule, HarvestRateProcedure):
        return _HarvestRateManager(rule, model, observed, settings)
    assert isinstance(rule, IndexProcedure)
    return _IndexManager(rule, model, observed, settings)


def project(
    rule: Procedure,
    model: OperatingModel,
    observed: Observed,
    settings: MseSettings,
    blocks: list[loop.Future],
    monitor: Monitor,
) -> list[loop.Projected]:
    """Each block under a procedure that does not refit. The loop itself can run an index rule."""
    if isinstance(rule, IndexProcedure) and not isinstance(rule, AssessedProcedure):
        plan, projected = procedures.plan(rule, model, observed, settings), []
        for block in blocks:
            monitor.check()
            projected.append(loop.project(model.dynamics, block, plan))
        return projected
    return year_by_year(rule, model, observed, settings, blocks, monitor)


def year_by_year(
    rule: Procedure,
    model: OperatingModel,
    observed: Observed,
    settings: MseSettings,
    blocks: list[loop.Future],
    monitor: Monitor,
) -> list[loop.Projected]:
    manager = manager_for(rule, model, observed, settings)
    years, known = procedures.projected(model, settings)
    steppers = [loop.Stepper(model.dynamics, block) for block in blocks]
    tac = np.full(sum(block.numbers.shape[1] for block in blocks), float(known[0]))
    for _ in years:
        monitor.check()
        parts = [
            one.step(own) for one, own in zip(steppers, np.split(tac, len(blocks)), strict=True)
        ]
        tac = manager.next_tac(Fished(tac, *map(np.hstack, zip(*parts, strict=True))))
    return [one.projected for one in steppers]
