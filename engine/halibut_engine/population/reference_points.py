"""Per-recruit and equilibrium calculations, and the reference points that come from them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.population.stock_recruit import Recruitment

_GRID = np.r_[0.0, np.geomspace(1e-4, 20, 600)]  # multiples of the selectivity


@dataclass(frozen=True)
class Schedule:
    """Fishing and biology at age. Arrays are (ages,), or (years, ages) for years to draw from."""

    selectivity: Floats
    natural_mortality: Floats
    catch_weights: Floats
    stock_weights: Floats
    maturity: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats

    def averaged(self) -> "Schedule":
        return Schedule(**{name: values.mean(axis=0) for name, values in vars(self).items()})


@dataclass(frozen=True)
class AgeRanges:
    plus: bool
    exploitable: Flags
    fbar: Flags
    fbar_by_numbers: bool


def per_recruit(multiple: ArrayLike, schedule: Schedule, ages: AgeRanges) -> dict[str, Floats]:
    """Steady-state quantities for one recruit, at each multiple of the selectivity."""
    f = np.reshape(multiple, (-1, 1)) * schedule.selectivity
    z = np.maximum(f + schedule.natural_mortality, 1e-9)
    numbers = np.exp(z - np.cumsum(z, axis=1))
    if ages.plus:
        numbers[:, -1] /= -np.expm1(-z[:, -1])
    biomass = numbers * schedule.stock_weights
    before = (
        schedule.f_before_spawning * f + schedule.m_before_spawning * schedule.natural_mortality
    )
    weights = ages.fbar * (numbers + 1e-300 if ages.fbar_by_numbers else np.ones_like(f))
    return {
        "fbar": (weights * f).sum(axis=1) / weights.sum(axis=1),
        "catch": (numbers * f / z * -np.expm1(-z)) @ schedule.catch_weights,
        "biomass": biomass.sum(axis=1),
        "exploitable_biomass": biomass @ ages.exploitable.astype(float),
        "ssb": (biomass * np.exp(-before)) @ schedule.maturity,
    }


def equilibrium(
    multiple: ArrayLike, schedule: Schedule, ages: AgeRanges, recruitment: Recruitment
) -> dict[str, Floats]:
    each, unfished = per_recruit(multiple, schedule, ages), per_recruit(0, schedule, ages)["ssb"][0]
    recruits = recruitment.at_equilibrium(each["ssb"])
    totals = {name: values * recruits for name, values in each.items() if name != "fbar"}
    spr = each["ssb"] / unfished if unfished > 0 else np.full(len(recruits), np.nan)
    return {"fbar": each["fbar"], **totals, "spr": spr, "yield_per_recruit": each["catch"]}


def reference_multiples(
    schedule: Schedule, ages: AgeRanges, spr: float, only: str | None = None
) -> dict[str, float]:
    """The multiple of the selectivity at each reference point; NaN where it does not exist."""

    def spawners(multiple: Floats) -> Floats:
        return per_recruit(multiple, schedule, ages)["ssb"]

    def slope(multiple: Floats) -> Floats:
        above, below = (
            per_recruit(multiple + step, schedule, ages)["catch"] for step in (1e-6, -1e-6)
        )
        return (above - below) / 2e-6

    origin = np.zeros(1)
    conditions = {
        spr_name(spr): (spawners, spr * spawners(origin)),
        "F0.1": (slope, 0.1 * slope(origin)),
        "Fmax": (slope, origin),
    }
    found = {}
    for name, (curve, level) in conditions.items():
        if only not in (None, name):
            continue
        grid = _GRID
        for _ in range(4):  # each pass looks more closely where the curve first falls through
            first = int(np.argmax(curve(grid) < level))
            grid = np.linspace(grid[first - 1], grid[first], 100) if first else np.full(1, np.nan)
        found[name] = float(grid.mean())
    return found


def spr_name(spr: float) -> str:
    return f"F{100 * spr:g}%SPR"
