"""A stock that is fished by length: its start, from a fit, and its years one at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.uncertainty import Block, Draws
from halibut_engine.numerics.random_streams import spread_over
from halibut_engine.population.catch_solver import take_landings
from halibut_engine.population.dynamics import next_year
from halibut_engine.population.equilibrium import Equilibrium
from halibut_engine.population.lengths import LifeHistory, fleet_equilibrium, killed_share
from halibut_engine.population.state import SizeStructure, StockState


class Retention(NamedTuple):
    """Shares of the fish that are caught. A cell is one age of one sex."""

    kept: Floats  # (cells,)
    killed: Floats  # (fleets, cells)


@dataclass(frozen=True)
class Start:
    """The fit's last year. The first axis is the best fit, then any posterior draws."""

    sizes: SizeStructure
    life: LifeHistory
    numbers: Floats  # (starts, cells), thousands
    recruits: Floats  # (starts,), of both sexes
    m: Floats  # (starts, cells)
    fleets: Floats  # (starts, fleets, cells): their selectivity
    gears: Mapping[str, Floats]  # (starts, cells): that of each fleet and survey
    shares: Floats  # (fleets,), of the TAC
    retained_at: str

    def retention(
        self, size_limit: float | None = None, release_over: float | None = None
    ) -> Retention:
        """By default, under the fit's last size limit."""
        limit = self.sizes.size_limit if size_limit is None else size_limit
        legal = self.life.share_over(limit, self.retained_at).ravel()
        released = (
            0.0
            if release_over is None
            else self.life.share_over(max(release_over, limit), self.retained_at).ravel()
        )
        killed = killed_share(legal, self.sizes.discard_mortality)
        return Retention(legal - released, killed - released)

    def f_shares(self, at: int = 0) -> Floats:
        """The fleets' shares of F that give them their shares of the TAC."""
        landable = self.numbers[at] * self.life.weight.ravel() * self.retention().kept
        f = self.shares / (self.fleets[at] @ landable)
        return f / f.sum()

    def equilibrium(self, steepness: float, at: int = 0) -> Equilibrium:
        life, (kept, killed), f = self.life, self.retention(), self.f_shares(at)
        legal, recruits = life.share_from(self.sizes.size_limit).ravel(), float(self.recruits[at])
        return fleet_equilibrium(
            life, self.m[at], self.fleets[at], kept, killed, f, legal, recruits, steepness
        )

    @cached_property
    def unfished_ssb(self) -> Floats:
        """(starts,)."""
        return np.array([self.equilibrium(1.0, at).at(0)["ssb"][0] for at in range(len(self.m))])

    def of_iterations(self, count: int) -> Ints:
        """The start that each takes."""
        n_draws = len(self.numbers) - 1
        return bool(n_draws) + spread_over(n_draws, np.arange(count))


def starting_point(
    state: StockState, last_age: int, m: float | None, retained_at: str, shares: Sequence[float]
) -> Start:
    """The ages that a later plus group adds start empty."""
    sizes, draws = state.sizes, state.uncertainty
    assert sizes is not None

    def starts(block: Block, best: Floats | float) -> Floats:
        return np.vstack([best, draws.of(block)] if isinstance(draws, Draws) else [best])

    def extended(block: Block, best: Floats, mode: Literal["constant", "edge"]) -> Floats:
        by_sex = starts(block, best).reshape(-1, state.ranges.sexes, len(state.ages))
        added = (0, 0), (0, 0), (0, last_age - len(state.ages))
        return np.pad(by_sex, added, mode).reshape(len(by_sex), -1)

    life = sizes.life_history(last_age)
    own_m, gears = (
        extended(Block.M, state.biology.natural_mortality[-1], "edge"),
        sizes.selectivity(life),
    )
    split = np.broadcast_to(np.array(shares, float), len(state.f_by_fleet))
    return Start(
        sizes,
        life,
        extended(Block.N, state.numbers[-1], "constant"),
        starts(Block.RECRUITS, state.recruits)[:, 0],
        own_m if m is None else np.full(own_m.shape, m),
        np.stack([gears[name] for name in state.f_by_fleet], axis=1),
        gears,
        split / split.sum(),
        retained_at,
    )


class SizedStock:
    """Many iterations of it. Arrays are (iterations, cells), and weights are in kg."""

    def __init__(self, start: Start, which: Ints, most_f: float) -> None:
        life, self._by_sex = start.life, (len(which), *start.life.length.shape)
        self.numbers, self.m, self.fleets = (
            start.numbers[which],
            start.m[which],
            start.fleets[which],
        )
        self.weight, self._most_f = 1000 * life.weight.ravel(), np.full(len(which), float(most_f))
        self._legal = self.weight * life.share_from(start.sizes.size_limit).ravel()
        self._mature = self.weight * life.maturity.ravel()
        self.alive, self.f = self.numbers, np.zeros(self.fleets.shape[:2])

    @property
    def ssb(self) -> Floats:
        return self.numbers @ self._mature

    def fish(self, landings: Floats, retention: Retention) -> tuple[Floats, ...]:
        """Take each fleet's. Returns the loop's QUANTITIES, but for the TAC."""
        numbers = self.numbers
        self.alive, self.f, landed = take_landings(
            numbers, self.weight, self.fleets, *retention, self.m, landings, self._most_f
        )
        recruits = numbers[:, :: self._by_sex[-1]].sum(axis=1)
        biomasses = numbers @ self.weight, numbers @ self._legal, self.ssb
        return *biomasses, recruits, self.f.sum(axis=1), landed

    def age(self, recruits: Floats) -> None:
        """The survivors start the next year, with these recruits of both sexes."""
        born = recruits[:, None] / self._by_sex[1]
        older = next_year(self.alive.reshape(self._by_sex), 0.0, born, True)
        self.numbers = older.reshape(self.alive.shape)
