"""The states, log N and log F by year and age, and what follows from them."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Numeric
from halibut_engine.data.biology import Biology
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.population.dynamics import (
    a_year_older,
    catch_at_age,
    numbers_for_catch,
    pope_numbers,
)


class Fishing(NamedTuple):
    """One fleet's."""

    log_f: Numeric  # at an age that it does not fish, this stands for nothing
    fished: Flags  # (ages,)
    weights: Numeric
    name: str = ""


class States:
    """Expressions of (years, ages). The biology may be estimated too."""

    def __init__(
        self, biology: Biology, plus: bool, log_n: Numeric, fleets: Sequence[Fishing]
    ) -> None:
        self.biology, self.fleets, m = biology, fleets, biology.natural_mortality
        self.log_n, self.numbers = log_n, np.exp(log_n)
        self.fleet_f = [one.fished * np.exp(one.log_f) for one in fleets]
        self.f = reduce(np.add, self.fleet_f)
        self.z = self.f + m
        self.log_survivors = a_year_older((log_n - self.z)[:-1], plus, np.logaddexp)
        self.fleet_catch = [
            one.fished * catch_at_age(self.numbers, f, self.z)
            for one, f in zip(fleets, self.fleet_f, strict=True)
        ]
        self.catch = reduce(np.add, self.fleet_catch)
        self.fleet_totals = [
            (catch * one.weights)[:, one.fished].sum(axis=1)
            for one, catch in zip(fleets, self.fleet_catch, strict=True)
        ]
        self.total_catch = reduce(np.add, self.fleet_totals)
        self.z_before_spawning = biology.f_before_spawning * self.f + biology.m_before_spawning * m
        spawners = np.exp(log_n - self.z_before_spawning) * biology.maturity
        self.ssb = (spawners * biology.stock_weights).sum(axis=1)
        fished = np.any([one.fished for one in fleets], axis=0)
        self.log_f = np.log(np.where(fished, self.f, 1.0)) if fleets[1:] else fleets[0].log_f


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
