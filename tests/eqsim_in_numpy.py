"""EqSim's projection in the equations of `population/`, over all targets and replicates at once."""

import numpy as np

from halibut_engine.population import dynamics, recruitment

_FORMS = (*[recruitment.hockey_stick] * 2, recruitment.ricker, recruitment.beverton_holt)


def project(stock, fits, futures, targets, trigger, kept_years):
    """As `simulation.outcomes`. Arrays here are (targets, replicates, ages)."""
    count, years = futures.biology.shape
    numbers = np.tile(stock.start, (len(targets), count, 1))
    outcomes = np.empty((4, len(targets), count, kept_years), np.float32)
    own = {_FORMS[place]: fits.curve == place for place in np.unique(fits.curve.clip(1))}
    own[_FORMS[0]] = fits.curve <= 1
    spawns_late = stock.f_before_spawning.any() or stock.m_before_spawning.any()
    f, spawned = targets[:, None, None] * stock.selectivity[futures.fishery[:, 0]], []

    def summed(values, weights):
        return np.einsum("tra,ra->tr", values, weights)

    for year in range(years):
        row, gear = futures.biology[:, year], futures.fishery[:, year]
        last, spawners = futures.biology[:, max(year - 1, 0)], numbers
        if spawns_late:
            early_m = (stock.m_before_spawning * stock.natural_mortality)[last]
            spawning = dynamics.survivors(1.0, stock.f_before_spawning[last] * f + early_m)
            spawners = numbers * spawning
        weights = stock.spawner_weights[row]
        spawned = [*spawned[-stock.lag - 1 :], summed(spawners[..., 1:], weights[:, 1:])]
        if year >= stock.lag:
            parents = spawned[-1 - stock.lag]
            for form, chosen in own.items():
                median = form(parents[:, chosen], fits.a[chosen], fits.b[chosen])
                numbers[:, chosen, 0] = median * futures.recruitment[chosen, year]
        spawned[-1] += numbers[..., 0] * weights[:, 0] * (spawning[..., 0] if spawns_late else 1)

        level = targets[:, None] * futures.f_error[:, year]
        if trigger:
            level *= np.minimum(1, spawned[-1] * futures.ssb_error[:, year] / trigger)
        if stock.fbar_weights.any():
            level /= dynamics.mean_f(stock.selectivity[gear], stock.fbar_weights * numbers)
        f = level[..., None] * stock.selectivity[gear]
        z = f + stock.natural_mortality[row]
        alive = dynamics.survivors(numbers, z)
        if (when := year - years + kept_years) >= 0:
            caught = (numbers - alive) * f / z
            landed = stock.landed_share[gear] * stock.landing_weights[row]
            totals = summed(caught, landed), summed(caught, stock.catch_weights[row])
            outcomes[..., when] = *totals, spawned[-1], numbers[..., 0]
        numbers[..., 1:] = dynamics.a_year_older(alive, stock.accumulates)
    return outcomes
