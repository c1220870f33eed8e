"""The iteration of XSA. Step numbers are those of the manual.

Cells are the true ages' (years, ages), flattened. Cohorts are numbered from the oldest, so the last
year's are the highest numbers, with its youngest age last.
"""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Ints, Numeric
from halibut_engine.basics.monitor import Monitor
from halibut_engine.models.common.at_age.indices import Indices, Series, usable
from halibut_engine.models.common.at_age.inputs import CatchAtAge
from halibut_engine.models.vpa.settings import XsaSettings
from halibut_engine.population.dynamics import (
    numbers_for_catch,
)
from halibut_engine.result import Remarks

_CONSTANT_AT_FIRST = 5  # iterations before the power model starts
_POWER_POINTS = 5


@dataclass(frozen=True)
class SurvivorEstimates:
    """Of cohorts' log survivors."""

    cohort: Ints
    value: Floats
    weight: Floats


@dataclass(frozen=True)
class Iteration:
    """One iteration. `slope` and `log_q` are by series; `residual` and `se` by observation."""

    started_from: Floats  # log survivors
    f: Floats
    log_q: Floats
    slope: Floats
    residual: Floats
    se: Floats
    unfished: Floats  # exp(-cumulative F), by observation
    fleets: SurvivorEstimates
    f_shrinkage: SurvivorEstimates
    population_shrinkage: SurvivorEstimates
    log_survivors: Floats
    weight: Floats  # by cohort


def taper(settings: XsaSettings, n_years: int) -> Floats:
    if settings.taper_years is None:
        return np.ones(n_years)
    ago, power = np.arange(n_years)[::-1] / settings.taper_years, settings.taper_power
    return np.where(ago < 1, (1 - ago**power) ** power, 0.0)


def tuning_series(
    series: list[Series], settings: XsaSettings, inputs: CatchAtAge, remarks: Remarks
) -> list[Series]:
    by_year, plateau = taper(settings, len(inputs.years)), settings.q_plateau_age

    def is_long_enough(one: Series) -> bool:
        weights = by_year[one.year] * one.fitted
        if _has_power(one, settings):
            return bool((weights > 0).sum() >= _POWER_POINTS and weights.sum() > 2)
        return bool(weights.sum() > 1)

    series = usable(series, is_long_enough, "having too few values", remarks)
    anchored = {one.survey.name for one in series if one.age == plateau}
    return usable(
        series,
        lambda one: (one.age or 0) <= plateau or one.survey.name in anchored,
        "having no values at the q plateau age",
        remarks,
    )


def _has_power(one: Series, settings: XsaSettings) -> bool:
    return settings.last_power_age is not None and (one.age or 0) <= settings.last_power_age


class Xsa:
    def __init__(self, inputs: CatchAtAge, indices: Indices, settings: XsaSettings) -> None:
        self.indices, self.settings = indices, settings
        self.shape = n_years, n_ages = len(inputs.years), inputs.n_true
        catch, m = inputs.catch[:, :n_ages], inputs.biology.natural_mortality[:, :n_ages]
        year, age = np.indices(self.shape)
        self.cohort = (year - age + n_ages - 1).ravel()
        self.n_cohorts = n_years + n_ages - 1
        self.last_cell = np.zeros(self.n_cohorts, dtype=np.int64)
        np.maximum.at(self.last_cell, self.cohort, np.arange(catch.size))

        # Pope's steps are linear: N is the survivors times exp(cumulative M), plus what was caught.
        cum_m, caught = np.zeros((2, n_years + 1, n_ages + 1))
        for y in reversed(range(n_years)):
            cum_m[y, :-1] = cum_m[y + 1, 1:] + m[y]
            caught[y, :-1] = caught[y + 1, 1:] * np.exp(m[y]) + catch[y] * np.exp(m[y] / 2)
        self._cum_m, self._caught = cum_m[:-1, :-1].ravel(), caught[:-1, :-1].ravel()
        self._mid_catch = (catch * np.exp(m / 2)).ravel()
        self._last_catch, self._last_m = catch.ravel()[self.last_cell], m.ravel()[self.last_cell]

        self._year_weight = taper(settings, n_years)
        self.cell = indices.year * n_ages + indices.age
        self.taper = self._year_weight[indices.year] * indices.fitted
        self.total_taper = indices.sums(self.taper)
        place = {(one.survey.name, one.age): at for at, one in enumerate(indices.series)}
        self.q_from = np.array(
            [place[name, min(own or 0, settings.q_plateau_age)] for name, own in place]
        )
        self.power: Flags = np.array([_has_power(one, settings) for one in indices.series])
        self._n_power = 0
        if settings.last_power_age is not None and settings.population_shrinkage:
            self._n_power = settings.last_power_age - inputs.ages[0] + 1

        def neighbours(cell: int) -> range:
            if cell % n_ages == n_ages - 1:
                return range(cell - min(settings.shrinkage_ages, n_ages - 1), cell)
            return range(cell - n_ages * min(settings.shrinkage_years, n_years - 1), cell, n_ages)

        pairs = [
            (at, cell) for at, last in enumerate(self.last_cell) for cell in neighbours(int(last))
        ]
        self._shrunk, self._towards = np.array(pairs, dtype=np.int64).reshape(-1, 2).T

    def vpa(self, log_survivors: Numeric) -> tuple[Numeric, Numeric]:
        """Step 1: N and F by cell."""
        numbers = np.exp(log_survivors[..., self.cohort] + self._cum_m) + self._caught
        return numbers, -np.log(1 - self._mid_catch / numbers) + 0.0

    def solve(self, monitor: Monitor) -> tuple[Iteration, int, float]:
        """The last iteration, its number, and how much it changed the last year's F."""
        log_survivors, before = np.log(self._last_catch.clip(1)), np.full(self.shape[1], np.inf)
        for number in range(1, self.settings.max_iterations + 1):
            with_power = bool(self.power.any()) and number > _CONSTANT_AT_FIRST
            state = self._iterate(log_survivors, with_power)
            latest = state.f[-self.shape[1] :]
            change = float(np.abs(latest - before).sum())
            if not change >= self.settings.tolerance and (with_power or not self.power.any()):
                break
            if number % 100 == 0:
                monitor.report(number / self.settings.max_iterations, "Iterating")
            log_survivors, before = state.log_survivors, latest
        return state, number, change

    def _mean(self, values: Floats) -> Floats:
        return self.indices.sums(self.taper * values) / self.total_taper

    def _iterate(self, log_survivors: Floats, with_power: bool) -> Iteration:
        indices, row, total = self.indices, self.indices.of_row, self.total_taper
        numbers, f = self.vpa(log_survivors)
        log_n = np.log(numbers[self.cell])
        log_index = indices.log_observed - indices.log_share(f[self.cell])  # on 1 January

        log_q, slope = self._mean(log_index - log_n)[self.q_from], np.ones(len(total))  # step 2
        residual = log_index - log_q[row] - log_n
        variance = (self._mean(residual**2) * (total + 1) / (total - 1))[row]
        if with_power:  # step 3
            mean_n, mean_index = self._mean(log_n), self._mean(log_index)
            dn, du, power = log_n - mean_n[row], log_index - mean_index[row], self.power[row]
            slope = np.where(self.power, self._mean(dn * du) / self._mean(dn**2), 1.0)
            log_q = np.where(self.power, mean_index - slope * mean_n, log_q)
            residual = np.where(power, du / slope[row] - dn, residual)
            scatter = (self._mean(residual**2) / (total - 2))[row]
            leverage = total[row] + 1 + du**2 / self._mean(du**2)[row]
            variance = np.where(power, scatter * leverage, variance)

        cohort = self.cohort[self.cell]  # step 4
        unfished = np.exp(log_survivors[cohort] + self._cum_m[self.cell] - log_n)
        weight = self.taper * unfished / np.maximum(variance, self.settings.minimum_se**2)
        parts = (
            SurvivorEstimates(cohort, log_survivors[cohort] + residual, weight),
            self._to_mean_f(f),
            self._to_mean_n(numbers),
        )
        cohort, value, weight = (  # step 7
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("cohort", "value", "weight")
        )
        summed = np.bincount(cohort, weight, self.n_cohorts).astype(float)
        mean = np.bincount(cohort, weight * value, self.n_cohorts) / summed
        updated = np.where(summed > 0, mean, log_survivors)
        se = np.sqrt(variance)
        return Iteration(
            log_survivors, f, log_q, slope, residual, se, unfished, *parts, updated, summed
        )

    def _to_mean_f(self, f: Floats) -> SurvivorEstimates:
        """Step 5."""
        nearby = f[self._towards]
        count = np.bincount(self._shrunk, nearby > 0, self.n_cohorts)
        cohort = np.flatnonzero(count * self._last_catch)
        target = np.bincount(self._shrunk, nearby, self.n_cohorts)[cohort] / count[cohort]
        z = target + self._last_m[cohort]
        value = np.log(numbers_for_catch(self._last_catch[cohort], target, z)) - z
        return SurvivorEstimates(
            cohort, value, np.full(len(cohort), self.settings.shrinkage_se**-2.0)
        )

    def _to_mean_n(self, numbers: Floats) -> SurvivorEstimates:
        """Step 6."""
        logs, weights = (
            np.log(numbers.reshape(self.shape)[:, 1 : self._n_power + 1]),
            self._year_weight,
        )
        mean = weights @ logs / weights.sum()
        variance = weights @ (logs - mean) ** 2 / (weights.sum() - 1)
        return SurvivorEstimates(self.n_cohorts - 1 - np.arange(self._n_power), mean, 1 / variance)
