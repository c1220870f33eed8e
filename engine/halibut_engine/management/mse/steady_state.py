"""An operating model at equilibrium: its totals, its plus group, and what its surveys would see."""

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.management.mse.closed_loop.procedures import Observed
from halibut_engine.management.mse.setup.conditions import COMBINED, TARGET
from halibut_engine.management.mse.setup.operating_model import OperatingModel
from halibut_engine.management.mse.setup.procedure_settings import IndexProcedure
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.management.performance.statistics import ratio
from halibut_engine.management.performance.tables import INDEX
from halibut_engine.population.dynamics import catch_at_age


def at(
    multiples: Floats, model: OperatingModel, observed: Observed, settings: MseSettings
) -> dict[str, Floats]:
    """At each multiple of the selectivity. One that is NaN gives NaN."""
    steady, schedule = model.equilibrium, model.equilibrium.schedule
    numbers, f = steady.stock(multiples)
    z, n_ages = f + schedule.natural_mortality, numbers.shape[1] // steady.ages.sexes
    found = steady.at(multiples)
    found |= {"recruitment": numbers[:, ::n_ages].sum(axis=1), "abundance": numbers.sum(axis=1)}
    for name, tonnes in (
        ("biomass", numbers * schedule.stock_weights),
        ("catch", catch_at_age(numbers, f, z) * schedule.catch_weights),
    ):
        oldest = tonnes[:, n_ages - 1 :: n_ages].sum(axis=1)
        found[f"plus_{name}_share"] = ratio(oldest, tonnes.sum(axis=1))
    if observed.names:
        indices = np.array(
            [_index(at, numbers, z, model, settings) for at in range(len(observed.names))]
        )
        found |= {INDEX + name: own for name, own in zip(observed.names, indices, strict=True)}
        found |= _combined(indices, observed, settings)
    return {key: np.where(np.isnan(multiples), np.nan, values) for key, values in found.items()}


def _index(
    at: int, numbers: Floats, z: Floats, model: OperatingModel, settings: MseSettings
) -> Floats:
    """With the latest vessel, and without error, bias or drift."""
    index, dynamics = model.conditioning.indices[at], model.dynamics
    own, q = settings.surveys[index.name], model.conditioning.state.q[index.survey.q]
    alive = numbers * np.exp(-index.timing * z)
    amount = alive * (model.equilibrium.schedule.stock_weights if index.by_weight else 1.0)
    scale = (own.biomass_conversion or 1.0) * dynamics.index_scale[at]
    if model.sized:  # whose indices of numbers count fish, and not thousands
        scale *= q[0] * (1.0 if index.by_weight else 1000.0)
        return scale * amount @ model.sized.gears[index.name][0]
    together = index.survey.column[:, None] == index.survey.column
    fish = ((alive if dynamics.is_at_age[at] else amount) * index.counts) @ together
    bent = fish.clip(1e-30) ** (dynamics.power[at] - 1)
    return scale * (amount * bent) @ (q * index.counts / np.array(own.conversion or 1.0))


def _combined(indices: Floats, observed: Observed, settings: MseSettings) -> dict[str, Floats]:
    """The level that the first rule with targets would read."""
    for rule in settings.rules.values():
        if isinstance(rule, IndexProcedure) and rule.rule in (COMBINED, TARGET):
            levels = indices.T / (rule.alpha * observed.references)
            return {"combined_index": np.average(levels, axis=1, weights=observed.sds**-2)}
    return {}
