"""The No-U-Turn sampler with a dense mass matrix: its chains, and their warm-up.

It knows nothing of any model. It needs a function that takes a `Walk` through one draw, as
`trajectory` describes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from threading import Lock

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.basics.threads import parallel_map
from halibut_engine.numerics.convergence import effective_size
from halibut_engine.numerics.random_streams import generator
from halibut_engine.numerics.trajectory import (
    ENERGY,
    GRADIENT,
    HERE,
    MOMENTUM,
    POSITION,
    Walk,
    new_walk,
)

Travel = Callable[[Walk], None]
_ACCEPTANCE = 0.9
_WINDOWS = (0.1, 0.25, 0.15)  # of the warm-up, as shares of the draws
_SLOW = 3.0  # draws for each effective one, above which trajectories are made longer
# Most directions turn back after a time of pi, when the chain has only begun to move along a bent
# ridge. This is a longer time; beyond 2 pi, the next turn could be missed.
_LONGER = 6.0
_DOUBT = 1.0  # the draws, for each parameter, that the last mass matrix is worth


@dataclass(frozen=True)
class Chains:
    draws: Floats  # (chains, draws, parameters)
    divergent: Flags  # (chains, draws)
    acceptance: float
    gradients: float  # for each draw


class _Chain:
    def __init__(
        self, travel: Travel, centre: Floats, root: Floats, random: np.random.Generator
    ) -> None:
        self._travel, self._random, self.step = travel, random, 0.2
        self.fewest_steps = 0
        self._walk = new_walk(centre, root)
        self._point = self._walk.points[HERE]
        self.here = self._point[:, : len(centre)]  # whitened
        for spread in 0.7 ** np.arange(40):  # starts are scattered, so that R-hat can tell
            self._stand_at(spread * random.standard_normal(len(centre)))
            if math.isfinite(self._point[ENERGY, 1]):
                break

    def rescale(self, change: Floats) -> None:
        """Multiply the root of the covariance by a lower triangular matrix."""
        self._walk.root[:] = self._walk.root @ change
        self._stand_at(np.linalg.solve(change, self.here[POSITION]))

    def _stand_at(self, position: Floats) -> None:
        self._point[:], self._walk.progress[0] = 0.0, 0
        self.here[POSITION] = position
        self._travel(self._walk)

    def advance(self) -> tuple[bool, float, int]:
        """Returns whether the draw diverged, its mean acceptance, and its count of gradients."""
        walk = self._walk
        self._random.standard_normal(out=self.here[MOMENTUM])
        self._random.random(out=walk.chances)
        walk.progress[0] = 0
        progress = walk.progress[0]
        progress["step"], progress["fewest_steps"] = self.step, self.fewest_steps
        self._travel(walk)
        acceptance = progress["accepted"] / progress["steps"]
        return progress["divergent"], acceptance, progress["gradients"]


def _tune(chain: _Chain, count: int, tick: Callable[[], None]) -> Floats:
    """Adapt the step by dual averaging. Returns the positions visited, and the gradients there."""
    target, shortfall, mean_log_step, visited = math.log(3 * chain.step), 0.0, 0.0, []
    for number in range(1, count + 1):
        shortfall += (_ACCEPTANCE - chain.advance()[1] - shortfall) / (number + 10)
        chain.step = math.exp(min(target - math.sqrt(number) / 0.1 * shortfall, 2.0))
        mean_log_step += (math.log(chain.step) - mean_log_step) * number**-0.75
        visited.append(chain.here[[POSITION, GRADIENT]])
        tick()
    chain.step = math.exp(mean_log_step)
    return np.array(visited)


def _better_root(visited: Floats) -> Floats:
    """Of the covariance under which the positions and the gradients are equally spread.

    For a normal density that is its own covariance, and the two spreads' sampling errors cancel;
    so few draws are enough. It is the geometric mean of one spread and the other's inverse.
    """
    count, _, n = visited.shape
    away = visited - visited.mean(axis=0)
    positions, gradients = (
        (one.T @ one + _DOUBT * n * np.eye(n)) / (count + _DOUBT * n) for one in away.swapaxes(0, 1)
    )
    root = np.linalg.cholesky(positions)
    values, vectors = np.linalg.eigh(root.T @ gradients @ root)
    half = root @ vectors * values.clip(1e-8, 1e8) ** -0.25
    return np.linalg.cholesky(half @ half.T)


def sample(
    travel: Travel,
    centre: Floats,
    covariance: Floats,
    n_chains: int,
    n_draws: int,
    seed: int,
    monitor: Monitor = UNWATCHED,
) -> Chains:
    """`centre` and `covariance` are a first guess. Threads share `travel`."""
    root = np.linalg.cholesky(covariance).astype(np.float64)
    chains = [
        _Chain(travel, centre, root, generator(seed, number, "chain")) for number in range(n_chains)
    ]
    windows = [max(5, round(share * n_draws)) for share in _WINDOWS]
    done, lock, silent = 0, Lock(), monitor.silent()

    def tick() -> None:
        nonlocal done
        with lock:
            done += 1
            monitor.report(done / n_chains / (sum(windows) + n_draws), "Sampling")

    for number, count in enumerate(windows):
        visited = parallel_map(partial(_tune, count=count, tick=tick), chains, silent, "")
        if number < len(windows) - 1:
            # The first draws are still on their way from the starts.
            change = _better_root(
                np.concatenate([one[0 if number else count // 4 :] for one in visited])
            )
            root = root @ change
            for chain in chains:
                chain.rescale(change)

    last = np.moveaxis(np.array(visited)[:, :, 0] @ root.T, 2, 0)
    if any(_SLOW * effective_size(one) < one.size for one in last):
        for chain in chains:
            chain.fewest_steps = math.ceil(min(_LONGER / chain.step, 1e6))
    draws, records = np.empty((n_chains, n_draws, len(centre))), np.empty((n_chains, n_draws, 3))

    def draw(number: int) -> None:
        for at in range(n_draws):
            records[number, at] = chains[number].advance()
            draws[number, at] = chains[number].here[POSITION]
            tick()
        draws[number] = centre + draws[number] @ root.T

    parallel_map(draw, range(n_chains), silent, "")
    return Chains(
        draws, records[..., 0] > 0, float(records[..., 1].mean()), float(records[..., 2].mean())
    )
