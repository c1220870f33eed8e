"""Per-recruit and equilibrium calculations, and the reference points that come from them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from halibut_engine.basics.arrays import Floats
from halibut_engine.population.dynamics import steady_numbers
from halibut_engine.population.recruitment import Recruitment
from halibut_engine.population.totals import AgeRanges, Schedule, stock_totals, total_catch

HIGHEST_F = 2.0  # in the search for the greatest yield
_GRID = np.r_[0.0, np.geomspace(1e-4, 20, 600)]  # multiples of the selectivity


def per_recruit(multiple: ArrayLike, schedule: Schedule, ages: AgeRanges) -> dict[str, Floats]:
    """Steady-state quantities for one recruit, at each multiple of the selectivity."""
    numbers, f = _steady_stock(multiple, schedule, ages)
    totals = stock_totals(numbers, f, schedule, ages)
    return {"fbar": totals.pop("fbar"), "catch": total_catch(numbers, f, schedule), **totals}


def _steady_stock(
    multiple: ArrayLike, schedule: Schedule, ages: AgeRanges
) -> tuple[Floats, Floats]:
    f = np.reshape(multiple, (-1, 1)) * schedule.selectivity
    z = np.maximum(f + schedule.natural_mortality, 1e-9).reshape(len(f), ages.sexes, -1)
    return steady_numbers(z, ages.plus).reshape(f.shape) / ages.sexes, f


@dataclass(frozen=True)
class Equilibrium:
    """A stock that is fished for ever at some multiple of its selectivity.

    With several fleets, they keep their shares of F, and the multiple is their total F.
    """

    schedule: Schedule
    ages: AgeRanges
    recruitment: Recruitment
    by_total_f: bool = False  # report the multiple itself as F, and not a mean over ages

    def at(self, multiple: ArrayLike) -> dict[str, Floats]:
        each = per_recruit(multiple, self.schedule, self.ages)
        unfished = unfished_ssb_per_recruit(self.schedule, self.ages)
        recruits, fbar = self.recruitment.at_equilibrium(each["ssb"]), each.pop("fbar")
        return {
            "fbar": np.ravel(multiple).astype(float) if self.by_total_f else fbar,
            **{name: values * recruits for name, values in each.items()},
            "spr": each["ssb"] / (unfished if unfished > 0 else np.nan),
            "yield_per_recruit": each["catch"],
        }

    def stock(self, multiple: ArrayLike) -> tuple[Floats, Floats]:
        """Numbers and F, as (multiples, ages)."""
        numbers, f = _steady_stock(multiple, self.schedule, self.ages)
        ssb = stock_totals(numbers, f, self.schedule, self.ages)["ssb"]
        return numbers * np.reshape(self.recruitment.at_equilibrium(ssb), (-1, 1)), f

    def fmsy(self) -> float:
        """The multiple of greatest yield, up to HIGHEST_F. The curve may have several peaks."""
        grid = np.linspace(0, HIGHEST_F, 201)
        for _ in range(3):
            best = int(self.at(grid)["catch"].argmax())
            grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 101)
        return float(grid.mean())

    def msy_tables(self) -> tuple[Mapping[str, Any], dict[str, Floats]]:
        """Columns for the reference points, and for the yield curve."""
        fmsy = self.fmsy()
        names = {"reference_point": ["FMSY", "No fishing"], "is_proxy": [True, False]}
        return {**names, **self.at([fmsy, 0])}, self.at(np.linspace(0, 4 * fmsy, 61))


def unfished_ssb_per_recruit(schedule: Schedule, ages: AgeRanges) -> float:
    return float(stock_totals(*_steady_stock(0, schedule, ages), schedule, ages)["ssb"][0])


def reference_multiples(
    schedule: Schedule, ages: AgeRanges, spr: float, only: str | None = None
) -> dict[str, float]:
    """The multiple of the selectivity at each reference point; NaN where it does not exist."""

    def spawners(multiple: Floats) -> Floats:
        return stock_totals(*_steady_stock(multiple, schedule, ages), schedule, ages)["ssb"]

    def slope(multiple: Floats) -> Floats:
        both = np.append(multiple + 1e-6, multiple - 1e-6)
        above, below = total_catch(*_steady_stock(both, schedule, ages), schedule).reshape(2, -1)
        return (above - below) / 2e-6

    points = {f"F{100 * spr:g}%SPR": (spawners, spr), "F0.1": (slope, 0.1), "Fmax": (slope, 0.0)}
    return {name: _first_fall(*point) for name, point in points.items() if only in (None, name)}


def _first_fall(curve: Callable[[Floats], Floats], share: float) -> float:
    """Where a curve first falls through this share of its value without fishing."""
    from scipy.optimize import brentq

    values = curve(_GRID)
    level = share * values[0]
    if not (first := int(np.argmax(values < level))):
        return np.nan
    near = slice(first - 3, first + 3)
    if 3 < first < len(_GRID) - 2 and _is_straight(heights := (values[near] - level).tolist()):
        return _interpolated(heights, _GRID[near].tolist())
    # Another look at an end could round it to the wrong side, where the curve is nearly flat.
    ends = {_GRID[at]: values[at] for at in (first - 1, first)}

    def excess(multiple: float) -> float:
        return (ends[multiple] if multiple in ends else curve(np.array([multiple]))[0]) - level

    return float(brentq(excess, *ends, rtol=1e-10))


def _is_straight(heights: list[float]) -> bool:
    """Nearly enough for the zero to be interpolated to ten digits."""
    falls = [a - b for a, b in pairwise(heights)]
    return max(falls) < 1.05 * min(falls)


def _interpolated(heights: list[float], places: list[float]) -> float:
    """Where the height is zero, by Lagrange's formula."""
    return sum(
        place * math.prod(other / (other - own) for other in heights if other != own)
        for own, place in zip(heights, places, strict=True)
    )
