"""The least-squares separable model: its population, and the terms of its sum of squares.

The parameters are logs, and may be complex with any leading axes. In order: F in each fished year,
selection, N in the last fished year, N at the oldest true age before it, and later recruits.
"""

import numpy as np

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.basics.errors import InputError
from halibut_engine.models.common.at_age import cohorts
from halibut_engine.models.common.at_age.indices import Indices
from halibut_engine.models.common.at_age.inputs import CatchAtAge, steady_state
from halibut_engine.models.common.at_age.report import StockAtAge
from halibut_engine.models.separable.settings import SeparableSettings
from halibut_engine.numerics.parameters import Parameter
from halibut_engine.population.dynamics import (
    catch_at_age,
    numbers_for_catch,
    survivors,
)


class Separable:
    def __init__(self, inputs: CatchAtAge, indices: Indices, settings: SeparableSettings) -> None:
        self.inputs, self.indices, self.settings = inputs, indices, settings
        fished = inputs.among(settings.fished_ages)
        self.caught = (inputs.catch > 0) & fished
        self.cells = np.nonzero(self.caught[:, : inputs.n_true])
        chosen = [
            any(span.holds(year) for span in settings.landings_years) for year in inputs.years
        ]
        self.landed = np.array(chosen) & (inputs.landings > 0)
        if not len(self.cells[0]):
            raise InputError("Catch at age has no positive value at the fished ages.")
        reported = self.caught.any(axis=1) | (inputs.landings > 0)
        self.n_fished = int(np.flatnonzero(reported)[-1]) + 1  # later years keep the last F

        self._selection = fished * np.where(
            np.arange(len(fished)) < inputs.n_true - 1, 1.0, settings.oldest_selection
        )
        estimated = np.any(self.caught, axis=0)[: inputs.n_true - 1]
        self._selection[: inputs.n_true - 1] *= estimated
        reference = settings.reference_age - inputs.ages[0]
        if not estimated[reference]:
            raise InputError("The reference age (reference_age) has no catch. Choose another.")
        self._estimated = np.setdiff1d(np.flatnonzero(estimated), reference)
        self._ends = np.cumsum(
            [self.n_fished, len(self._estimated), inputs.n_true, self.n_fished - 1]
        )
        self.unseen = cohorts.unseen(inputs, indices, inputs.n_true, self.cells)

        def weight(name: str, age: int | None) -> float:
            own = settings.surveys[name]
            place = 0 if age is None else age - own.ages.first
            return own.weight * (own.age_weights[place] if place < len(own.age_weights) else 1.0)

        weights = np.array([weight(one.survey.name, one.age) for one in indices.series])
        self.root_weight = np.sqrt(weights)[indices.of_row] * indices.fitted

    def parameters(self) -> list[Parameter]:
        inputs, n_fished, oldest = self.inputs, self.n_fished, self.inputs.n_true - 1
        years, ages, floor = inputs.years, inputs.ages, self.settings.smallest_number
        log_n, log_f = np.log(steady_state(inputs))
        level = log_f[self.settings.reference_age - ages[0]]
        log_s = (log_f - level).clip(-25)

        def number(year: int, at: int) -> Parameter:
            return Parameter(
                f"n:{year}:{ages[at]}",
                f"N at age {ages[at]} in {year}",
                log_n[at],
                np.log(floor) if floor else log_n[at] - 15,
                max(log_n[at], np.log(floor or 1e-300)) + 15,
                advice="Check that cohort's data, or lower the oldest age.",
            )

        for_f = "Fit that year's total catch, or give its catch at age."
        for_s = "Check the catch at that age, or choose another reference age."
        return [
            *(
                Parameter(f"f:{y}", f"F in {y}", level, -12, 2.5, advice=for_f)
                for y in years[:n_fished]
            ),
            *(
                Parameter(
                    f"selection:{ages[at]}",
                    f"Selection at age {ages[at]}",
                    log_s[at],
                    -35,
                    4,
                    advice=for_s,
                )
                for at in self._estimated
            ),
            *(number(years[n_fished - 1], at) for at in range(inputs.n_true)),
            *(number(year, oldest) for year in years[: n_fished - 1]),
            *(number(year, 0) for year in years[n_fished:]),
        ]

    def population(self, theta: Numeric) -> StockAtAge:
        inputs, last, oldest = self.inputs, self.n_fished - 1, self.inputs.n_true - 1
        level, estimated, last_n, oldest_n, recruits = np.split(np.exp(theta), self._ends, axis=-1)
        selection = np.zeros_like(theta[..., :1]) + self._selection
        selection[..., self._estimated] = estimated
        f = level[..., np.arange(len(inputs.years)).clip(0, last), None] * selection[..., None, :]
        z = f + inputs.biology.natural_mortality
        survival, numbers = survivors(1.0, z), np.zeros_like(f)
        numbers[..., last, : oldest + 1], numbers[..., :last, oldest] = last_n, oldest_n
        for age in reversed(range(oldest)):
            numbers[..., :last, age] = (
                numbers[..., 1 : last + 1, age + 1] / survival[..., :last, age]
            )
        numbers[..., last + 1 :, 0] = recruits
        for y in range(last, len(inputs.years) - 1):
            numbers[..., y + 1, 1 : oldest + 1] = (numbers * survival)[..., y, :oldest]
        for y in range(len(inputs.years)) if inputs.plus else ():
            if self.caught[y, -1]:
                numbers[..., y, -1] = numbers_for_catch(
                    inputs.catch[y, -1], f[..., y, -1], z[..., y, -1]
                )
            elif y:
                alive = numbers[..., y - 1, -2:] * survival[..., y - 1, -2:]
                numbers[..., y, -1] = alive.sum(axis=-1)
            else:  # as in a steady state
                numbers[..., 0, -1] = numbers[..., 0, -2] * survival[..., 0, -2]
                numbers[..., 0, -1] /= 1 - survival[..., 0, -1]
        return StockAtAge(numbers, f)

    def landings(self, catch: Numeric) -> Numeric:
        ages = slice(None if self.settings.plus_in_landings else self.inputs.n_true)
        return (catch * self.inputs.biology.catch_weights)[..., ages].sum(axis=-1)

    def target(self) -> Floats:
        inputs = self.inputs
        none = np.zeros(len(self.unseen))
        return self._rows(self.indices.log_observed, inputs.catch, inputs.landings, none)

    def fitted(self, theta: Numeric) -> Numeric:
        numbers, f = self.population(theta)
        catch = catch_at_age(numbers, f, f + self.inputs.biology.natural_mortality)
        unusual = cohorts.from_usual(numbers, self.unseen)
        return self._rows(self.indices.log_fish(numbers, f), catch, self.landings(catch), unusual)

    def _rows(
        self, log_index: Numeric, catch: Numeric, landings: Numeric, unusual: Numeric
    ) -> Numeric:
        """Centring each series solves for its q."""
        parts = [
            self.root_weight * self.indices.centred(log_index),
            np.log(catch[..., self.cells[0], self.cells[1]]),
            np.sqrt(self.settings.landings_weight) * np.log(landings[..., self.landed]),
            unusual,
        ]
        return np.concatenate(parts, axis=-1)
