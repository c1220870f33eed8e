"""Carry a stock forward under one catch option."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.management.forecast.settings import ForecastSettings
from halibut_engine.management.forecast.starting_point import StartingPoint, with_process_error
from halibut_engine.population.catch_solver import multiple_for_catch
from halibut_engine.population.dynamics import next_year
from halibut_engine.population.totals import stock_totals, total_catch


class Target(Enum):
    MULTIPLIER = auto()  # of status-quo F
    MEAN_F = auto()  # as it is reported, so perhaps weighted by the year's numbers
    PLAIN_MEAN_F = auto()  # which fixes F at age, whatever the numbers
    CATCH = auto()


class Option(NamedTuple):
    name: str
    target: Target
    value: float


def project(start: StartingPoint, option: Option, settings: ForecastSettings) -> dict[str, Floats]:
    """Each quantity as (years, iterations): the intermediate years, the option's, and one more.

    That last year is fished too, since its SSB may follow some fishing.
    """
    by_f = Option("", Target.MULTIPLIER, settings.intermediate_multiplier)
    yearly = [by_f if one is None else Option("", Target.CATCH, one) for one in start.catches]
    yearly += [option] * (settings.years + 1)
    numbers, ranges, by_year = start.numbers, start.ranges, []
    for ahead, (_, target, value) in enumerate(yearly):
        biology = start.usual if ahead else start.intermediate
        short = np.zeros(len(numbers), dtype=bool)
        if target is Target.CATCH:
            most = settings.most_f / ranges.mean_f(start.selectivity, numbers)
            multiple = multiple_for_catch(value, numbers, start.selectivity, biology, most)
            short = multiple >= most
        elif target is Target.MEAN_F:
            multiple = value / ranges.mean_f(start.selectivity, numbers)
        elif target is Target.PLAIN_MEAN_F:
            multiple = value / start.selectivity[:, ranges.fbar].mean(axis=1)
        else:
            multiple = np.full(len(short), value * start.level)
        f = multiple[:, None] * start.selectivity
        by_year.append(
            {
                "recruitment": numbers[:, 0].copy(),  # a view would keep every age in memory
                **stock_totals(numbers, f, biology, ranges),
                "catch": total_catch(numbers, f, biology),
                "short": short,
            }
        )
        if ahead < len(start.recruits):
            z = f + biology.natural_mortality
            numbers = next_year(numbers, z, start.recruits[ahead], start.accumulates)
            numbers = with_process_error(
                numbers, start.process_sd, settings.seed, start.year + ahead + 1
            )
    return {name: np.array([year[name] for year in by_year]) for name in by_year[0]}
