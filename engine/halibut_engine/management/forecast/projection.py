"""Carry a stock forward under one catch option."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.management.forecast.basis import Basis, survivors, with_process_error
from halibut_engine.management.forecast.settings import ForecastSettings
from halibut_engine.models.common.at_age.inputs import share_caught
from halibut_engine.population.reference_points import Schedule


class Target(Enum):
    MULTIPLIER = auto()  # of status-quo F
    MEAN_F = auto()  # as it is reported, so perhaps weighted by the year's numbers
    PLAIN_MEAN_F = auto()  # which fixes F at age, whatever the numbers
    CATCH = auto()


class Option(NamedTuple):
    name: str
    target: Target
    value: float


def multiple_for_catch(
    catch: float, numbers: Floats, selectivity: Floats, biology: Schedule, most: Floats
) -> tuple[Floats, Flags]:
    """The multiple of the selectivity that takes it, and where even `most` falls short.

    Yield is concave in the multiple, so Newton's steps from zero never overshoot.
    """
    biomass, m, multiple = numbers * biology.catch_weights, biology.natural_mortality, 0 * most
    short = (biomass * share_caught(most[:, None] * selectivity, m)).sum(axis=1) < catch
    for _ in range(100):
        f = multiple[:, None] * selectivity
        z = f + m + 1e-12
        dying = -np.expm1(-z) / z
        missing = np.where(short, 0.0, catch - (biomass * f * dying).sum(axis=1))
        if np.abs(missing).max() <= 1e-12 * catch:
            break
        slope = (biomass * selectivity * (dying + f / z * (np.exp(-z) - dying))).sum(axis=1)
        multiple += missing / slope.clip(1e-300)
    return np.where(short, most, multiple), short


def project(base: Basis, option: Option, settings: ForecastSettings) -> dict[str, Floats]:
    """Each quantity as (years, iterations): the intermediate years, the option's, and one more.

    That last year is fished too, since its SSB may follow some fishing.
    """
    by_f = Option("", Target.MULTIPLIER, settings.intermediate_multiplier)
    yearly = [by_f if one is None else Option("", Target.CATCH, one) for one in base.catches]
    yearly += [option] * (settings.years + 1)
    numbers, ranges, by_year = base.numbers, base.ranges, []
    for ahead, (_, target, value) in enumerate(yearly):
        biology = base.usual if ahead else base.intermediate
        weights = ranges.fbar * (numbers + 1e-200 if ranges.fbar_by_numbers else 1.0)
        mean_f = (weights * base.selectivity).sum(axis=1) / weights.sum(axis=-1)
        short = np.zeros(len(numbers), dtype=bool)
        if target is Target.CATCH:
            most = settings.most_f / mean_f
            multiple, short = multiple_for_catch(value, numbers, base.selectivity, biology, most)
        elif target is Target.MEAN_F:
            multiple = value / mean_f
        elif target is Target.PLAIN_MEAN_F:
            multiple = value / base.selectivity[:, ranges.fbar].mean(axis=1)
        else:
            multiple = np.full(len(short), value * base.level)
        f, m = multiple[:, None] * base.selectivity, biology.natural_mortality
        biomass = numbers * biology.stock_weights
        before = biology.f_before_spawning * f + biology.m_before_spawning * m
        by_year.append(
            {
                "recruitment": numbers[:, 0].copy(),  # a view would keep every age in memory
                "biomass": biomass.sum(axis=1),
                "exploitable_biomass": biomass[:, ranges.exploitable].sum(axis=1),
                "ssb": (biomass * np.exp(-before)) @ biology.maturity,
                "fbar": multiple * mean_f,
                "catch": (numbers * share_caught(f, m)) @ biology.catch_weights,
                "short": short,
            }
        )
        if ahead < len(base.recruits):
            numbers = survivors(numbers, f + m, base.recruits[ahead], base.accumulates)
            numbers = with_process_error(
                numbers, base.process_sd, settings.seed, base.year + ahead + 1
            )
    return {name: np.array([year[name] for year in by_year]) for name in by_year[0]}
