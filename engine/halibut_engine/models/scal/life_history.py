"""Growth, weight, maturity and size limits, from the settings."""

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.models.scal.settings import ScalSettings
from halibut_engine.population.lengths import LifeHistory


def life_history(settings: ScalSettings, n_ages: int) -> LifeHistory:
    def by_sex(name: str) -> Floats:
        female, male = getattr(settings, name), getattr(settings, f"{name}_male")
        return np.array([[female], [female if male is None else male]])[: settings.sexes]

    ages = np.arange(1, n_ages + 1)
    length = by_sex("linf") * -np.expm1(-by_sex("k") * (ages - by_sex("t0")))
    first, last, step = settings.length_bins
    bins, sd = np.arange(first, last + step / 2, step), by_sex("cv") * length
    squares = ((bins - length[..., None]) / sd[..., None]) ** 2
    density = np.exp(-(squares - squares.min(axis=2, keepdims=True)) / 2)
    density[density < 1e-100] = 0.0  # products of such numbers would be slow to compute
    maturity = np.zeros(length.shape)
    steep = (
        np.log(19)
        * (ages - settings.maturity_a50)
        / (settings.maturity_a95 - settings.maturity_a50)
    )
    maturity[0] = (1 + np.tanh(steep / 2)) / 2
    weight = settings.weight_a * length**settings.weight_b / 1e6
    return LifeHistory(
        length, sd, weight, maturity, bins, density / density.sum(axis=2, keepdims=True)
    )


def size_limits(settings: ScalSettings, years: range) -> Floats:
    limits = np.zeros(len(years))
    for first, size in sorted(settings.size_limits):
        limits[np.array(years) >= first] = size
    return limits
