"""The No-U-Turn sampler with a dense mass matrix.

It follows Hoffman and Gelman (2014), with the multinomial choice of Betancourt (2017). Where
the density stiffens, a step is split, as in the WALNUTS of Bou-Rabee et al. (2025). It knows
nothing of any model: it needs a function that gives minus the log density and its gradient.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from threading import Lock
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.basics.threads import parallel_map
from halibut_engine.numerics.random_streams import generator

Potential = Callable[[Floats], tuple[float, Floats]]
_ACCEPTANCE = 0.9
_DEEPEST = 9
_ROUGH = 3.0  # one step's error in the energy, above which it is split
_MOST_HALVINGS = 4  # a step that is still rough has diverged


@dataclass(frozen=True)
class Chains:
    draws: Floats  # (chains, draws, parameters)
    divergent: Flags  # (chains, draws)
    acceptance: float
    gradients: float  # for each draw


class _Point(NamedTuple):
    position: Floats  # whitened by the mass matrix
    momentum: Floats
    potential: float
    gradient: Floats
    energy: float


def _point(position: Floats, momentum: Floats, potential: float, gradient: Floats) -> _Point:
    energy = potential + 0.5 * float(momentum.dot(momentum))
    return _Point(position, momentum, potential, gradient, energy)


class _Tree(NamedTuple):
    first: _Point  # in the order of travel
    last: _Point
    chosen: _Point
    log_weight: float
    momentum: Floats  # summed over its points


class _Chain:
    def __init__(
        self, potential: Potential, centre: Floats, covariance: Floats, random: np.random.Generator
    ) -> None:
        self._potential, self._centre, self._random = potential, centre, random
        self.step, self.divergent, self.accepted, self.steps = 0.2, False, 0.0, 0
        self.gradients, self._root = 0, np.linalg.cholesky(covariance)
        for spread in 0.7 ** np.arange(40):  # starts are scattered, so that R-hat can tell
            self._stand_at(spread * random.standard_normal(len(centre)))
            if math.isfinite(self._here.potential):
                break

    @property
    def position(self) -> Floats:
        return self._centre + self._root @ self._here.position

    def set_covariance(self, covariance: Floats) -> None:
        position, self._root = self.position, np.linalg.cholesky(covariance)
        self._stand_at(np.linalg.solve(self._root, position - self._centre))

    def _stand_at(self, position: Floats) -> None:
        self._here = _point(position, np.zeros(len(position)), *self._whitened(position))

    def _whitened(self, position: Floats) -> tuple[float, Floats]:
        # On arrays this small, `dot` costs half as much as `@`.
        potential, gradient = self._potential(self._centre + self._root.dot(position))
        return potential, gradient.dot(self._root)

    def _leap(self, point: _Point, step: float, halvings: int) -> _Point | None:
        """A step taken in 2**halvings parts; None if it does not keep the energy."""
        energy, part = point.energy, step / 2**halvings
        for _ in range(2**halvings):
            half = point.momentum - 0.5 * part * point.gradient
            position = point.position + part * half
            potential, gradient = self._whitened(position)
            self.gradients += 1
            if not math.isfinite(potential):
                return None
            point = _point(position, half - 0.5 * part * gradient, potential, gradient)
        return point if abs(point.energy - energy) < _ROUGH else None

    def _leaf(self, start: _Point, step: float, energy: float) -> _Tree | None:
        self.steps += 1
        for halvings in range(_MOST_HALVINGS + 1):
            if point := self._leap(start, step, halvings):
                break
        else:
            self.divergent = True
            return None
        # The way back must choose the same parts, or the chain would not be reversible.
        if halvings and any(self._leap(point, -step, fewer) for fewer in range(halvings)):
            return None
        error = point.energy - energy
        if halvings == 0:  # so that tuning makes split steps rare
            self.accepted += math.exp(-max(error, 0.0))
        return _Tree(point, point, point, -error, point.momentum)

    def _grow(self, start: _Point, depth: int, step: float, energy: float) -> _Tree | None:
        """None if the tree diverges, or turns back on itself."""
        if depth == 0:
            return self._leaf(start, step, energy)
        near = self._grow(start, depth - 1, step, energy)
        far = near and self._grow(near.last, depth - 1, step, energy)
        if near is None or far is None or _turns(near, far):
            return None
        log_weight = float(np.logaddexp(near.log_weight, far.log_weight))
        chosen = (
            far.chosen
            if self._random.random() < math.exp(far.log_weight - log_weight)
            else near.chosen
        )
        return _Tree(near.first, far.last, chosen, log_weight, near.momentum + far.momentum)

    def advance(self) -> None:
        self.divergent, self.accepted, self.steps, self.gradients = False, 0.0, 0, 0
        here, momentum = self._here, self._random.standard_normal(len(self._centre))
        start = _point(here.position, momentum, here.potential, here.gradient)
        energy = start.energy
        tree, step = _Tree(start, start, start, 0.0, start.momentum), self.step
        for depth in range(_DEEPEST):
            if self._random.random() < 0.5:
                tree, step = tree._replace(first=tree.last, last=tree.first), -step
            far = self._grow(tree.last, depth, step, energy)
            if far is None:
                break
            if self._random.random() < math.exp(min(0.0, far.log_weight - tree.log_weight)):
                self._here = far.chosen
            if _turns(tree, far):
                break
            log_weight = float(np.logaddexp(tree.log_weight, far.log_weight))
            tree = _Tree(tree.first, far.last, start, log_weight, tree.momentum + far.momentum)


def _turns(near: _Tree, far: _Tree) -> bool:
    """Over the whole, and over each half with the other's nearest point."""
    if _opposed(near.first, far.last, near.momentum + far.momentum):
        return True
    return far.first is not far.last and (
        _opposed(near.first, far.first, near.momentum + far.first.momentum)
        or _opposed(near.last, far.last, near.last.momentum + far.momentum)
    )


def _opposed(first: _Point, last: _Point, total: Floats) -> bool:
    return bool(first.momentum.dot(total) <= 0 or last.momentum.dot(total) <= 0)


def _tune(chain: _Chain, count: int, tick: Callable[[], None]) -> Floats:
    """Adapt the step by dual averaging, and return the positions visited."""
    target, shortfall, mean_log_step, visited = math.log(3 * chain.step), 0.0, 0.0, []
    for number in range(1, count + 1):
        chain.advance()
        shortfall += (_ACCEPTANCE - chain.accepted / chain.steps - shortfall) / (number + 10)
        chain.step = math.exp(min(target - math.sqrt(number) / 0.1 * shortfall, 2.0))
        mean_log_step += (math.log(chain.step) - mean_log_step) * number**-0.75
        visited.append(chain.position)
        tick()
    chain.step = math.exp(mean_log_step)
    return np.array(visited)


def sample(
    potential: Potential,
    centre: Floats,
    covariance: Floats,
    n_chains: int,
    n_draws: int,
    seed: int,
    monitor: Monitor = UNWATCHED,
) -> Chains:
    """`centre` and `covariance` are a first guess. Threads share `potential`."""
    chains = [
        _Chain(potential, centre, covariance, generator(seed, number, "chain"))
        for number in range(n_chains)
    ]
    windows = [max(5, round(share * n_draws)) for share in (0.1, 0.25, 0.15)]
    done, lock, silent = 0, Lock(), monitor.silent()

    def tick() -> None:
        nonlocal done
        with lock:
            done += 1
            monitor.report(done / n_chains / (sum(windows) + n_draws), "Sampling")

    for number, count in enumerate(windows):
        visited = parallel_map(partial(_tune, count=count, tick=tick), chains, silent, "")
        if number == 1:  # few draws in many dimensions mislead, so the first guess keeps a say
            pooled = np.concatenate(visited)
            share = len(pooled) / (len(pooled) + 10 * len(centre))
            for chain in chains:
                chain.set_covariance(
                    share * np.atleast_2d(np.cov(pooled.T)) + (1 - share) * covariance
                )

    def draw(chain: _Chain) -> tuple[Floats, Floats]:
        positions, records = [], []
        for _ in range(n_draws):
            chain.advance()
            positions.append(chain.position)
            records.append((chain.divergent, chain.accepted / chain.steps, chain.gradients))
            tick()
        return np.array(positions), np.array(records)

    draws, records = (
        np.array(part) for part in zip(*parallel_map(draw, chains, silent, ""), strict=True)
    )
    return Chains(
        draws, records[..., 0] > 0, float(records[..., 1].mean()), float(records[..., 2].mean())
    )
