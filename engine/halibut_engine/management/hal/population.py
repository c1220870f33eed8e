"""HAL's stock, projected under one strategy."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Ints
from halibut_engine.basics.monitor import Monitor
from halibut_engine.management.hal.settings import HalSettings
from halibut_engine.management.mse.closed_loop.loop import QUANTITIES
from halibut_engine.management.mse.setup.sized_stock import SizedStock, Start
from halibut_engine.management.rules.interim_rule import interim_rule
from halibut_engine.population.catch_solver import MOST_F
from halibut_engine.population.recruitment import with_steepness


@dataclass(frozen=True)
class Strategy:
    name: str
    tac: float | None  # or else the interim rule, with
    f: float
    size_limit: float
    release_over: float | None


@dataclass(frozen=True)
class Futures:
    """What every strategy meets alike."""

    which: Ints  # (iterations,): each one's start
    recruit_error: Floats  # (years, iterations), as factors
    index_error: Floats
    q: float
    observed: Floats  # the rule's latest indices, to the fit's last year


def project(
    start: Start,
    futures: Futures,
    strategy: Strategy,
    steepness: float,
    settings: HalSettings,
    monitor: Monitor,
) -> tuple[dict[str, Floats], Floats, Flags]:
    """Quantities, the simulated index, and where the TAC was not taken: (years, iterations)."""
    which, landings = futures.which, start.sizes.landings
    stock = SizedStock(start, which, MOST_F)
    seen = stock.weight * start.gears.get(settings.survey, start.fleets[:, 0])[which]
    curve = with_steepness(steepness, start.recruits[which], start.unfished_ssb[which])
    later = start.retention(strategy.size_limit, strategy.release_over)
    indices = [np.full(len(which), value) for value in futures.observed]
    tac, rows, simulated = np.full(len(which), landings.sum()), [], []
    for year, (recruit_error, index_error) in enumerate(
        zip(futures.recruit_error, futures.index_error, strict=True)
    ):
        monitor.check()
        if strategy.tac is None and year > 1:
            recent, limit = np.array(indices[-settings.average_years :]), settings.most_change
            tac = interim_rule(recent, futures.q, strategy.f, tac, limit, limit).tac
        elif year:
            tac = np.full(len(which), settings.first_tac if strategy.tac is None else strategy.tac)
        simulated.append(futures.q * np.einsum("ic,ic->i", stock.numbers, seen) * index_error)
        indices += simulated[-1:] if year else []
        wanted = np.outer(tac, start.shares) if year else np.tile(landings, (len(which), 1))
        rows.append((*stock.fish(wanted, later if year else start.retention()), tac))
        stock.age(curve.at(stock.ssb) * recruit_error)
    series = dict(zip(QUANTITIES, np.array(rows).swapaxes(0, 1), strict=True))
    return series, np.array(simulated), series["catch"] < series["tac"] * (1 - 1e-8)
