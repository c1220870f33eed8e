"""Carry a stock forward under one catch option."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.management.forecast.starting_point import StartingPoint
from halibut_engine.management.forecast.targets import Aim, Option, Target
from halibut_engine.population.catch_solver import multiple_for_catch
from halibut_engine.population.dynamics import catch_at_age
from halibut_engine.population.totals import stock_totals

Paths = dict[str, Floats]  # each quantity as (years, iterations)
_REACHED = 1e-9  # a biomass this close to its target, relatively, meets it


def project(start: StartingPoint, option: Option) -> Paths:
    """Over the intermediate years, the option's, and one more.

    That last year is fished too, since its SSB may follow some fishing.
    """
    count = start.settings.years + 1
    aims = [*start.intermediate, *option.aims, *option.aims[-1:] * count]
    stock = _Stock(start, start.year, start.numbers, start.past_ssb, np.zeros(len(start.numbers)))
    by_year = []
    for ahead in range(len(start.intermediate) + count):
        multiple, short = stock.multiple(aims[ahead], aims[ahead + 1])
        by_year.append(stock.totals(multiple) | {"short": short.astype(float)})
        if len(by_year) < len(start.intermediate) + count:
            stock = stock.after(multiple, by_year[-1]["ssb"])
    return {name: np.array([year[name] for year in by_year]) for name in by_year[0]}


def fleet_key(name: str, quantity: str) -> str:
    return f"{quantity} of fleet {name}"


@dataclass(frozen=True)
class _Stock:
    """At the start of a year. A multiple is of the selectivity, for each iteration."""

    start: StartingPoint
    year: int
    numbers: Floats
    past_ssb: dict[int, Floats]
    last_multiple: Floats

    def f(self, multiple: Floats) -> Floats:
        return multiple[:, None] * self.start.selectivity

    def totals(self, multiple: Floats) -> Paths:
        year, ranges = self.start.years[self.year], self.start.ranges
        numbers, f = self.numbers, self.f(multiple)
        caught = catch_at_age(numbers, f, f + year.biology.natural_mortality)
        found = {
            "recruitment": numbers[:, :: len(self.start.ages)].sum(axis=1),
            **stock_totals(numbers, f, year.biology, ranges),
            "catch": caught @ year.biology.catch_weights,
        }
        for name, part in (("landings", year.landings), ("discards", year.discards)):
            found[name] = caught @ part.weights
            found[f"fbar_{name}"] = ranges.mean_f(f * part.share, numbers)
        for name, part in year.fleets.items():
            found[fleet_key(name, "catch")] = caught @ part.weights
            found[fleet_key(name, "fbar")] = ranges.mean_f(f * part.share, numbers)
        return found

    def after(self, multiple: Floats, ssb: Floats | None = None) -> "_Stock":
        start, f, biology = self.start, self.f(multiple), self.start.years[self.year].biology
        if ssb is None:
            ssb = stock_totals(self.numbers, f, biology, start.ranges)["ssb"]
        past = self.past_ssb | {self.year: ssb}
        numbers = start.a_year_on(self.year, self.numbers, f, biology.natural_mortality, past)
        return _Stock(start, self.year + 1, numbers, past, multiple)

    def multiple(self, aim: Aim, then: Aim) -> tuple[Floats, Flags]:
        """What meets the aim, and where that is out of reach. `then` is the next year's aim."""
        start, met = self.start, np.zeros(len(self.numbers), dtype=bool)
        match aim.target:
            case Target.CATCH | Target.LANDINGS:
                return self._taking(aim.target, aim.value)
            case Target.MULTIPLIER:
                return np.full(len(met), aim.value * start.level), met
            case Target.PLAIN_MEAN_F:
                return aim.value / start.ranges.mean_f(start.selectivity, 1.0), met
            case Target.SAME_F:
                return self.last_multiple, met
            case Target.BIOMASS | Target.SAME_BIOMASS:
                f, is_short = self._f_leaving(aim, then)
                return self._at(f), met | is_short
        multiple = self._at(self._f_by(aim.rule) if aim.rule else aim.value)
        if aim.as_tac:
            name = start.settings.tac_of
            tac = float(start.central(self.totals(multiple)[name]))
            return self._taking(Target[name.upper()], tac)
        return multiple, met

    def _at(self, mean_f: float) -> Floats:
        return mean_f / self.start.ranges.mean_f(self.start.selectivity, self.numbers)

    def _biomass(self, multiple: Floats) -> float:
        return self.start.biomass(self.year, self.numbers, self.f(multiple))

    def _taking(self, target: Target, tonnes: float) -> tuple[Floats, Flags]:
        year, most = self.start.years[self.year], self._at(self.start.settings.most_f)
        weights = year.biology.catch_weights if target is Target.CATCH else year.landings.weights
        biology = replace(year.biology, catch_weights=weights)
        multiple = multiple_for_catch(tonnes, self.numbers, self.start.selectivity, biology, most)
        if not weights.any():  # nothing of this kind can be taken
            return multiple, np.full(len(most), tonnes > 0)
        return multiple, multiple >= most

    def _f_by(self, rule: Callable[[float], float]) -> float:
        """Where fishing precedes spawning, the SSB that the rule reads depends on its own F."""
        most = rule(self._biomass(self._at(0.0)))

        def excess(f: float) -> float:
            return f - rule(self._biomass(self._at(f)))

        return _root(excess, most) if excess(most) > 0 else most

    def _f_leaving(self, aim: Aim, then: Aim) -> tuple[float, bool]:
        """One mean F for all iterations, so that the central biomass is the target."""
        then = Aim(Target.SAME_F) if then.target is Target.BIOMASS else then

        def shortfall(f: float) -> float:
            multiple = self._at(f)
            wanted = aim.value if aim.target is Target.BIOMASS else self._biomass(multiple)
            later = self.after(multiple)
            return wanted - later._biomass(later.multiple(then, then)[0])

        most = self.start.settings.most_f
        if (least := shortfall(0.0)) >= 0:
            return 0.0, least > _REACHED * aim.value
        return (most, True) if shortfall(most) < 0 else (_root(shortfall, most), False)


def _root(rising: Callable[[float], float], most: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(rising, 0.0, most, xtol=1e-13))
