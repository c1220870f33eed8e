"""The states, log N and log F by year and age, and what follows from them."""

import numpy as np

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.numerics.variables import Variables
from halibut_engine.population.dynamics import (
    a_year_older,
    catch_at_age,
    numbers_for_catch,
    pope_numbers,
)


class States:
    """Expressions of (years, ages). At an age that is not fished, log F stands for nothing."""

    def __init__(
        self, variables: Variables, inputs: Inputs, log_n: Numeric, log_f: Numeric
    ) -> None:
        biology, m = inputs.biology, inputs.biology.natural_mortality
        self.log_n, self.log_f = log_n, log_f
        self.numbers, self.f = np.exp(log_n), inputs.fished * np.exp(log_f)
        self.z = self.f + m
        self.log_survivors = a_year_older((log_n - self.z)[:-1], inputs.plus, np.logaddexp)
        self.catch = inputs.fished * catch_at_age(self.numbers, self.f, self.z)
        self.z_before_spawning = biology.f_before_spawning * self.f + biology.m_before_spawning * m
        spawners = np.exp(log_n - self.z_before_spawning) * biology.maturity
        self.ssb = (spawners * biology.stock_weights).sum(axis=1)
        self.catch_weights = variables.data(biology.catch_weights)
        self.total_catch = (self.catch * self.catch_weights)[:, inputs.fished].sum(axis=1)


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
    numbers[-1] = numbers_for_catch(typical[-1], oldest_f, total)
    survivors = numbers[-1] * (-np.expm1(-total) if inputs.plus else 1.0)
    for age in range(len(typical) - 2, -1, -1):
        numbers[age] = pope_numbers(survivors, typical[age], mortality[age])
        f[age] = np.log(numbers[age] / survivors) - mortality[age]
        survivors = numbers[age]
    return np.log(numbers), np.log(np.clip(f, 1e-8, 1.5))
