"""The states, log N and log F by year and age, and the pools of fish that terms are made of."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from halibut_engine.arrays import Floats, Ints
from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.settings import SsmSettings
from halibut_engine.numerics.terms import ABSENT, Curve, Piece, Pool
from halibut_engine.numerics.variables import Parameter, Variables


@dataclass(frozen=True)
class Population:
    """Arrays are (years, ages); `log_n` and `log_f` hold variables' indices."""

    log_n: Ints
    log_f: Ints  # ABSENT at unfished ages
    logit_share: Ints  # of the fish that are in the first area; ABSENT without areas
    natural_mortality: Floats
    areas: tuple[str, ...] = ()

    def alive(
        self,
        year: Ints,
        weight: ArrayLike,
        f_share: ArrayLike,
        m_share: ArrayLike,
        area: str | None = None,
    ) -> Pool:
        """log of the sum over ages of weight x N, after those shares of the year's F and M.

        `year` is (rows,), and the others broadcast to (rows, ages).
        """
        pieces = [
            Piece(self.log_n[year]),
            Piece(self.log_f[year], Curve.EXPONENTIAL, np.negative(f_share)),
        ]
        if area is not None:
            side = 1.0 if area == self.areas[0] else -1.0
            pieces.append(Piece(self.logit_share[year], Curve.LOG_SHARE, side))
        return Pool(pieces, _log(weight) - np.multiply(m_share, self.natural_mortality[year]))

    def caught(self, year: Ints, weight: ArrayLike) -> Pool:
        """log of the sum over ages of weight x Baranov's catch (eq. 4)."""
        log_f = self.log_f[year]
        return Pool(
            [
                Piece(self.log_n[year]),
                Piece(log_f, Curve.SHARE_CAUGHT, self.natural_mortality[year]),
            ],
            _log(np.where(log_f == ABSENT, 0.0, weight)),
        )

    def at(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """N, F and the catch in numbers, at these values of the variables."""
        numbers, f = np.exp(x[self.log_n]), np.where(self.log_f == ABSENT, 0, np.exp(x[self.log_f]))
        z = f + self.natural_mortality
        return numbers, f, numbers * f * -np.expm1(-z) / np.maximum(z, 1e-300)


def _log(weight: ArrayLike) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(weight, dtype=np.float64))


def add_states(
    variables: Variables, inputs: Inputs, settings: SsmSettings, start_f: float
) -> Population:
    """Number the states by year, then age, which keeps the band narrow.

    The first year's older fish are left ABSENT, for `add_first_year`.
    """
    n_years, n_ages = inputs.catch.shape
    fished = inputs.fished
    flat = inputs.ages.index(settings.f_flat_from)
    random = np.ones((n_years, n_ages, 3), dtype=bool)
    random[0, 1:, 0] = False
    random[:, :, 1] = fished & (np.arange(n_ages) <= flat)
    placed = [one for one in inputs.surveys if settings.surveys[one.table.name].area]
    areas = dict.fromkeys(str(settings.surveys[one.table.name].area) for one in placed)
    surveyed = np.zeros(n_years, dtype=bool)
    for survey in placed:
        surveyed |= ~np.isnan(survey.values).all(axis=1)
    random[:, :, 2] = np.logical_or.accumulate(surveyed)[:, None]
    by_age = [*start_values(inputs, settings.zero_catch, start_f), np.zeros(n_ages)]
    start = np.broadcast_to(np.stack(by_age, axis=1), random.shape)
    index = np.full(random.shape, ABSENT)
    index[random] = variables.add_random(start[random])
    log_f = np.where(fished, index[:, np.minimum(np.arange(n_ages), flat), 1], ABSENT)
    return Population(
        index[:, :, 0], log_f, index[:, :, 2], inputs.biology.natural_mortality, tuple(areas)
    )


def add_first_year(variables: Variables, inputs: Inputs, population: Population) -> None:
    for column, age in enumerate(inputs.ages[1:], start=1):
        start = variables.random_start[population.log_n[1, column]]
        population.log_n[0, column] = variables.add_parameter(
            Parameter(
                f"first_n:{age}",
                f"N at age {inputs.age_label(age)} in {inputs.years[0]} (thousands)",
                start,
                start - 12,
                start + 12,
                advice="Start the model in a year with catch at all ages, or lower the oldest age.",
            )
        )


def start_values(inputs: Inputs, least_catch: float, oldest_f: float) -> tuple[Floats, Floats]:
    """log N and log F at age of the steady stock that would yield the typical catch."""
    mortality = inputs.biology.natural_mortality.mean(axis=0)
    seen = ~np.isnan(inputs.catch)
    logs = np.log(np.where(seen, np.maximum(inputs.catch, least_catch), 1.0))
    typical = np.where(seen.any(axis=0), np.exp(logs.sum(axis=0) / seen.sum(axis=0).clip(1)), 0.0)
    typical = np.maximum(typical, least_catch)
    if (weighed := inputs.landings > 0).any():
        yields = inputs.biology.catch_weights[weighed] @ typical
        typical *= np.exp(np.mean(np.log(inputs.landings[weighed] / yields)))

    numbers, f = np.empty(len(typical)), np.full(len(typical), oldest_f)
    total = oldest_f + mortality[-1]
    numbers[-1] = typical[-1] * total / (oldest_f * -np.expm1(-total))
    survivors = numbers[-1] * (-np.expm1(-total) if inputs.plus else 1.0)
    for age in range(len(typical) - 2, -1, -1):  # Pope's approximation
        numbers[age] = survivors * np.exp(mortality[age]) + typical[age] * np.exp(
            mortality[age] / 2
        )
        f[age] = np.log(numbers[age] / survivors) - mortality[age]
        survivors = numbers[age]
    return np.log(numbers), np.log(np.clip(f, 1e-8, 1.5))
