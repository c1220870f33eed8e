"""ADAPT's population and the terms of its sum of squares. B-ADAPT adds catch multipliers.

The parameters are the log survivors of the last year's true ages, bar the oldest, and then the log
multipliers. They may be complex, and have any leading axes.
"""

from dataclasses import replace

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints, Numeric
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import spans
from halibut_engine.models.common.at_age import cohorts
from halibut_engine.models.common.at_age.indices import Indices, Series
from halibut_engine.models.common.at_age.inputs import CatchAtAge, steady_state
from halibut_engine.models.common.at_age.report import StockAtAge
from halibut_engine.models.vpa.catches import with_plus_group
from halibut_engine.models.vpa.settings import EXACT, AdaptSettings, BAdaptSettings
from halibut_engine.numerics.parameters import Parameter
from halibut_engine.population.dynamics import (
    a_year_earlier,
    numbers_for_catch,
)


class Adapt:
    def __init__(self, inputs: CatchAtAge, series: list[Series], settings: AdaptSettings) -> None:
        self.inputs, self.indices, self.settings = inputs, Indices(series, inputs), settings
        self.n_survivors = inputs.n_true - 1
        self._averaged = np.flatnonzero(inputs.among(settings.oldest_f_ages))
        self.multiplied: Ints = np.zeros(0, dtype=np.int64)  # rows of years
        self.smoothing = 0.0
        if isinstance(settings, BAdaptSettings):
            years = settings.multiplier_years.within(inputs.years)
            self.multiplied, self.smoothing = np.array(years) - inputs.years[0], settings.smoothing
        self.unseen = cohorts.unseen(inputs, self.indices, self.n_survivors)

    def check(self) -> None:
        inputs, years = self.inputs, np.array(self.inputs.years)
        if (none := ~inputs.catch[:, self._averaged].any(axis=1)).any():
            raise InputError(
                f"Catch at age is zero at ages {self.settings.oldest_f_ages} in "
                f"{spans(years[none].tolist())}, so they give the oldest age no F. "
                "Choose other ages (oldest_f_ages)."
            )
        if np.isin(self.indices.year[self.indices.fitted], self.multiplied).all():
            raise InputError(
                "Every surveyed year has a catch multiplier, which cannot then be told from "
                "catchability. Start the multipliers (multiplier_years) later."
            )
        if len(self.multiplied) and not inputs.landings[self.multiplied[0] - 1 :].all():
            raise InputError(
                "B-ADAPT smooths the catch in weight, but some years' weights are zero."
            )

    def shortened(self) -> "Adapt":
        """Without the early years, on which the sum of squares does not depend."""
        needed = [self.indices.year.min(), *(self.multiplied - 1)]
        needed += [max(0, len(self.inputs.years) - 1 - cohorts.USUAL_YEARS)] * len(self.unseen)
        first = int(min(needed))
        series = [replace(one, year=one.year - first) for one in self.indices.series]
        return Adapt(self.inputs.since(first), series, self.settings)

    def parameters(self) -> list[Parameter]:
        inputs = self.inputs
        start = np.log(steady_state(inputs.since(max(0, len(inputs.years) - 5)))[0])
        survivors = [
            Parameter(
                f"n:{inputs.ages[at]}",
                f"N at age {inputs.ages[at]} in {inputs.years[-1] + 1}",
                start[at],
                start[at] - 12,
                start[at] + 12,
                advice="Check the surveys at that age, or lower the oldest age.",
            )
            for at in range(1, inputs.n_true)
        ]
        advice = "Use fewer multiplier years, or more smoothing."
        return survivors + [
            Parameter(f"multiplier:{year}", f"Catch multiplier in {year}", 0, -6, 6, advice=advice)
            for year in (self.multiplied + inputs.years[0]).tolist()
        ]

    def log_multipliers(self, theta: Numeric) -> Numeric:
        logs = np.zeros((*theta.shape[:-1], len(self.inputs.years)), dtype=theta.dtype)
        logs[..., self.multiplied] = theta[..., self.n_survivors :]
        return logs

    def population(self, theta: Numeric) -> StockAtAge:
        inputs, oldest = self.inputs, self.n_survivors
        m, multipliers = inputs.biology.natural_mortality, np.exp(self.log_multipliers(theta))
        numbers, f = np.empty((2, *multipliers.shape, inputs.n_true), dtype=theta.dtype)
        survivors, exact = np.exp(theta[..., :oldest]), self.settings.catch_equation == EXACT
        for y in reversed(range(len(inputs.years))):
            catch = multipliers[..., y, None] * inputs.catch[y, : inputs.n_true]
            numbers[..., y, :oldest], f[..., y, :oldest] = a_year_earlier(
                survivors, catch[..., :oldest], m[y, :oldest], exact
            )
            f[..., y, oldest] = last_f = f[..., y, self._averaged].sum(axis=-1) / len(
                self._averaged
            )
            numbers[..., y, oldest] = numbers_for_catch(
                catch[..., oldest], last_f, last_f + m[y, oldest]
            )
            survivors = numbers[..., y, 1:]
        return with_plus_group(inputs, numbers, f, multipliers)

    def target(self, log_index: Floats, root_weight: Floats) -> Floats:
        """What `fitted` should match. Centring each series solves for its q."""
        penalties = np.zeros((*log_index.shape[:-1], len(self.multiplied) + len(self.unseen)))
        return np.concatenate([root_weight * self.indices.centred(log_index), penalties], axis=-1)

    def fitted(self, root_weight: Floats, theta: Numeric) -> Numeric:
        """The surveys' rows, then the changes in total catch, then the unseen cohorts'."""
        numbers, f = self.population(theta)
        rows, logs, totals = self.multiplied, self.log_multipliers(theta), self.inputs.landings
        change = logs[..., rows] - logs[..., rows - 1] + np.log(totals[rows] / totals[rows - 1])
        parts = [
            root_weight * self.indices.centred(self.indices.log_fish(numbers, f)),
            np.sqrt(self.smoothing) * change,
            cohorts.from_usual(numbers, self.unseen),
        ]
        return np.concatenate(parts, axis=-1)
