"""Per-recruit curves, reference points and stock-recruitment curves for a forecast's fit."""

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.management.forecast.settings import STATUS_QUO, ForecastSettings
from halibut_engine.management.forecast.starting_point import StartingPoint
from halibut_engine.population.equilibrium import Equilibrium, per_recruit
from halibut_engine.population.recruitment import RECRUITMENTS, Recruitment, Shape, fitted_curve
from halibut_engine.population.totals import BIOMASSES


def tables(
    summary: pd.DataFrame,
    start: StartingPoint,
    multiples: dict[str, float],
    settings: ForecastSettings,
) -> dict[str, pd.DataFrame]:
    """`multiples` are those of the selectivity at each reference point."""
    has_ssb = bool((summary["ssb"] > 0).all())
    spawners = "ssb" if has_ssb else BIOMASSES[settings.biomass]
    pairs = (
        summary[["year", spawners]]
        .assign(recruitment=summary["recruitment"].shift(-start.ages[0]))
        .dropna(ignore_index=True)
    )
    curves = {RECRUITMENTS[Shape.MEAN]: Recruitment(Shape.MEAN, start.recruits.mean)}
    if has_ssb and len(pairs) > 2:
        for shape in (Shape.HOCKEY_STICK, Shape.BEVERTON_HOLT):
            curves[RECRUITMENTS[shape]] = fitted_curve(shape, *pairs.to_numpy()[:, 1:].T)
    if settings.curve not in curves:
        raise InputError(f"The fit has too little SSB for a {settings.curve} curve. Use the mean.")

    def steady(multiple: Floats) -> pd.DataFrame:
        totals = Equilibrium(start.usual, start.ranges, curves[settings.curve]).at(multiple)
        each = per_recruit(multiple, start.usual, start.ranges)[spawners]
        return pd.DataFrame(totals | {f"{spawners}_per_recruit": each})

    multiples = multiples | {STATUS_QUO: start.level}
    points = steady(np.array([*multiples.values()]))
    points.insert(0, "reference_point", list(multiples))
    grid = np.linspace(0, 1.1 * summary[spawners].max(), 111)
    return {
        "reference_points": points,
        "equilibrium": steady(np.linspace(0, 1.5 * np.nanmax([*multiples.values(), 0.2]), 121)),
        "stock_recruitment": pairs.rename(columns={"year": "year_class"}),
        "recruitment_curves": pd.concat(
            [
                pd.DataFrame({"curve": name, spawners: grid, "recruitment": curve.at(grid)})
                for name, curve in curves.items()
            ],
            ignore_index=True,
        ),
    }
