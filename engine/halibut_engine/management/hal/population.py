"""HAL's stock: taken from a catch-at-length fit, and projected under one strategy."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.uncertainty import Block, Draws
from halibut_engine.management.hal.settings import POSTERIOR, HalSettings
from halibut_engine.management.mse.closed_loop.loop import QUANTITIES
from halibut_engine.management.rules.interim_rule import interim_rule
from halibut_engine.population.catch_solver import MOST_F, take_landings
from halibut_engine.population.dynamics import next_year
from halibut_engine.population.equilibrium import Equilibrium
from halibut_engine.population.lengths import LifeHistory, fleet_equilibrium, killed_share
from halibut_engine.population.recruitment import with_steepness
from halibut_engine.population.state import SizeStructure, StockState


@dataclass(frozen=True)
class Strategy:
    name: str
    tac: float | None  # or else the interim rule, with
    f: float
    size_limit: float
    release_over: float | None


@dataclass(frozen=True)
class Start:
    """The fit's last year. The first axis is the best fit, then any posterior draws."""

    sizes: SizeStructure
    life: LifeHistory
    numbers: Floats  # (starts, cells), thousands
    recruits: Floats  # (starts,), of both sexes
    m: Floats  # (starts, cells)
    fleets: Floats  # (starts, fleets, cells): their selectivity
    surveyed: Floats  # (starts, cells): that of the rule's survey

    def retention(
        self, settings: HalSettings, size_limit: float, release_over: float | None = None
    ) -> tuple[Floats, Floats]:
        """The share of the fish caught that is kept; and, by fleet, that dies."""
        legal = self.life.share_over(size_limit, settings.retention).ravel()
        released = (
            0.0
            if release_over is None
            else self.life.share_over(max(release_over, size_limit), settings.retention).ravel()
        )
        return legal - released, killed_share(legal, self.sizes.discard_mortality) - released

    def equilibrium(self, settings: HalSettings, steepness: float, at: int = 0) -> Equilibrium:
        life, fleets, limit = self.life, self.fleets[at], self.sizes.size_limit
        retained, killed = self.retention(settings, limit)
        f = np.array(settings.shares) / (
            fleets @ (self.numbers[at] * life.weight.ravel() * retained)
        )
        legal, recruits = life.share_from(limit).ravel(), float(self.recruits[at])
        return fleet_equilibrium(
            life, self.m[at], fleets, retained, killed, f, legal, recruits, steepness
        )


def starting_point(state: StockState, settings: HalSettings) -> Start:
    """The ages that a later plus group adds start empty."""
    sizes, draws = state.sizes, state.uncertainty
    assert sizes is not None
    if settings.start == POSTERIOR and not isinstance(draws, Draws):
        raise InputError(
            "The assessment's chains have not converged, so there is no posterior to start from."
        )

    def starts(block: Block, best: Floats | float) -> Floats:
        return np.vstack([best, draws.of(block)] if isinstance(draws, Draws) else [best])

    def extended(block: Block, best: Floats, mode: Literal["constant", "edge"]) -> Floats:
        by_sex = starts(block, best).reshape(-1, state.ranges.sexes, len(state.ages))
        added = (0, 0), (0, 0), (0, settings.last_age - len(state.ages))
        return np.pad(by_sex, added, mode).reshape(len(by_sex), -1)

    life = sizes.life_history(settings.last_age)
    m, gears = (
        extended(Block.M, state.biology.natural_mortality[-1], "edge"),
        sizes.selectivity(life),
    )
    fleets = np.stack([gears[name] for name in state.f_by_fleet], axis=1)
    return Start(
        sizes,
        life,
        extended(Block.N, state.numbers[-1], "constant"),
        starts(Block.RECRUITS, state.recruits)[:, 0],
        m if settings.m is None else np.full(m.shape, settings.m),
        fleets,
        gears.get(settings.survey, fleets[:, 0]),
    )


@dataclass(frozen=True)
class Futures:
    """What every strategy meets alike."""

    which: np.ndarray  # (iterations,): each one's start
    unfished_ssb: Floats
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
    life, which, landings = start.life, futures.which, start.sizes.landings
    numbers, m, weight = start.numbers[which], start.m[which], 1000 * life.weight.ravel()
    fleets, seen = start.fleets[which], weight * start.surveyed[which]
    curve = with_steepness(steepness, start.recruits[which], futures.unfished_ssb)
    most_f, by_sex = np.full(len(which), MOST_F), (len(which), *life.length.shape)
    shares = np.array(settings.shares) / sum(settings.shares)
    later = start.retention(settings, strategy.size_limit, strategy.release_over)
    legal, mature = (
        weight * life.share_from(start.sizes.size_limit).ravel(),
        weight * life.maturity.ravel(),
    )
    indices = [np.full(len(which), value) for value in futures.observed]
    tac, rows, simulated = np.full(len(which), landings.sum()), [], []
    for year, (recruit_error, index_error) in enumerate(
        zip(futures.recruit_error, futures.index_error, strict=True)
    ):
        monitor.check()
        if strategy.tac is None and year > 1:
            tac = interim_rule(
                np.array(indices[-settings.average_years :]),
                futures.q,
                strategy.f,
                tac,
                settings.most_change,
                settings.most_change,
            ).tac
        elif year:
            tac = np.full(len(which), settings.first_tac if strategy.tac is None else strategy.tac)
        simulated.append(futures.q * np.einsum("ic,ic->i", numbers, seen) * index_error)
        indices += simulated[-1:] if year else []
        retained, killed = later if year else start.retention(settings, start.sizes.size_limit)
        wanted = np.outer(tac, shares) if year else np.tile(landings, (len(which), 1))
        alive, f, caught = take_landings(
            numbers, weight, fleets, retained, killed, m, wanted, most_f
        )
        ssb, recruits = numbers @ mature, numbers[:, :: settings.last_age].sum(axis=1)
        rows.append((numbers @ weight, numbers @ legal, ssb, recruits, f.sum(axis=1), caught, tac))

        born = curve.at(ssb) * recruit_error / len(life.length)
        numbers = next_year(alive.reshape(by_sex), 0.0, born[:, None], True).reshape(alive.shape)
    series = dict(zip(QUANTITIES, np.array(rows).swapaxes(0, 1), strict=True))
    return series, np.array(simulated), series["catch"] < series["tac"] * (1 - 1e-8)
