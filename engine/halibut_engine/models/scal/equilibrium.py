"""The equilibrium yield curve, and its maximum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from halibut_engine.basics.arrays import Floats
from halibut_engine.models.scal.life_history import LifeHistory
from halibut_engine.population.stock_recruit import Recruitment, Shape


@dataclass(frozen=True)
class Steady:
    """A stock whose fleets keep their shares of F. Arrays are (cells,), for a unit of total F."""

    life: LifeHistory
    m: Floats
    landed: Floats
    deadly: Floats
    legal: Floats
    recruits: float  # when unfished, of both sexes
    steepness: float

    def per_recruit(self, f: ArrayLike) -> dict[str, Floats]:
        life, total = self.life, np.reshape(f, (-1, 1))
        z = (self.m + total * self.deadly).reshape(len(total), *life.length.shape)
        numbers = np.exp(z - np.cumsum(z, axis=2)) / len(life.length)
        numbers[..., -1] /= -np.expm1(-z[..., -1])
        biomass, z = (numbers * life.weight).reshape(len(total), -1), z.reshape(len(total), -1)
        return {
            "catch": (biomass * total * -np.expm1(-z) / z) @ self.landed,
            "biomass": biomass.sum(axis=1),
            "exploitable_biomass": biomass @ self.legal,
            "ssb": biomass @ life.maturity.ravel(),
        }

    @property
    def recruitment(self) -> Recruitment:
        h, unfished = self.steepness, self.recruits * self.per_recruit(0)["ssb"][0]
        return Recruitment(
            Shape.BEVERTON_HOLT,
            self.recruits * 4 * h / (5 * h - 1),
            unfished * (1 - h) / (5 * h - 1),
        )

    def at(self, f: ArrayLike) -> dict[str, Floats]:
        each = self.per_recruit(f)
        recruits = self.recruitment.at_equilibrium(each["ssb"])
        return {
            "fbar": np.ravel(f).astype(float),
            **{name: values * recruits for name, values in each.items()},
            "spr": each["ssb"] / self.per_recruit(0)["ssb"],
            "yield_per_recruit": 1000 * each["catch"],
        }

    def fmsy(self) -> float:
        """The F of greatest yield, up to HIGHEST_F."""
        grid = np.linspace(0, HIGHEST_F, 201)
        for _ in range(3):
            best = int(self.at(grid)["catch"].argmax())
            grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 101)
        return float(grid.mean())

    def tables(self) -> tuple[dict[str, object], dict[str, Floats]]:
        """Columns for the reference points, and for the curve."""
        fmsy = self.fmsy()
        names = {"reference_point": ["FMSY", "No fishing"], "is_proxy": [True, False]}
        return {**names, **self.at([fmsy, 0])}, self.at(np.linspace(0, 4 * fmsy, 61))


HIGHEST_F = 2.0


def steady(
    life: LifeHistory,
    m: Floats,
    selectivity: Floats,
    retained: Floats,
    killed: Floats,
    f: Floats,
    legal: Floats,
    recruits: float,
    steepness: float,
) -> Steady:
    """`selectivity` and `killed` are (fleets, cells), and `f` gives the fleets' shares."""
    shares = (f + 1e-300) / (f + 1e-300).sum()
    return Steady(
        life,
        m,
        shares @ selectivity * retained,
        shares @ (selectivity * killed),
        legal,
        recruits,
        steepness,
    )
