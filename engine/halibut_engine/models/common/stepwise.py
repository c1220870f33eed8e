"""A stepwise search over a model's structure.

Moves are ranked by cheap estimates of their gain. The best few are then fitted as a chain, each on
top of those before it, so that they can run side by side and each still has its own exact gain.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import parallel_map, thread_count
from halibut_engine.models.common.structure import Bound, Move, Structure

AIC, BIC = CRITERIA = "AIC", "BIC"
MARGIN = 2.0
_CHAIN = 4
_SLACK = 0.5  # by which an estimate may fall short of the margin, and its move still be fitted
_ROUNDING = 1e-4
_Values = Mapping[str, Any]


@dataclass(frozen=True)
class Candidate:
    """A fit with its verdict, but no tables or intervals."""

    values: _Values
    nll: float
    parameters: int
    observations: int
    converged: bool
    bounds: Sequence[Bound]
    vague: int  # the number of parameters that are barely determined
    summary: Mapping[str, Floats]  # by year
    warm: Any  # what its model needs to start another fit from it


class Fitter(Protocol):
    first: Candidate

    def structure(self, values: _Values, near: Candidate) -> Structure: ...

    def fit(self, values: _Values, start: Candidate) -> Candidate | None:
        """None if it breaks down, or does not fit the same observations."""

    def probe(self, move: Move, start: Candidate) -> tuple[float, int]:
        """Roughly and quickly, the changes in the nll and in the number of parameters."""

    def score(self, moves: Sequence[Move], start: Candidate) -> list[tuple[float, int]]:
        """The same, for moves that regroup, without any fit."""


class Step(NamedTuple):
    words: str
    fit: Candidate


@dataclass(frozen=True)
class Criterion:
    name: str
    margin: float
    observations: int

    def of(self, nll: float, parameters: float) -> float:
        return 2 * nll + parameters * (2 if self.name == AIC else math.log(self.observations))

    def gain(self, before: Candidate, after: Candidate) -> float:
        return -self.of(after.nll - before.nll, after.parameters - before.parameters)


class Search:
    def __init__(self, fitter: Fitter, criterion: Criterion, monitor: Monitor) -> None:
        self._fitter, self._criterion, self._monitor = fitter, criterion, monitor
        self._steps = [Step("", fitter.first)]
        self._undoing: list[tuple[Bound, Move]] = []  # what was fixed only to leave a bound
        self._work = 0

    def run(self) -> list[Step]:
        """The start, and then each step. It ends when a look at every move finds none to take."""
        self._leave_bounds()
        while self._sweep():
            self._leave_bounds()
        return self._steps

    @property
    def _here(self) -> Candidate:
        return self._steps[-1].fit

    def _report(self, work: int = 1) -> None:
        """The length of a search is not known, so its progress only approaches the end."""
        self._work += work
        here, criterion = self._here, self._criterion
        value = criterion.of(here.nll, here.parameters)
        text = f"Step {len(self._steps)}: {criterion.name} {value:.1f}"
        self._monitor.report(self._work / (self._work + 60), text)

    def _each(self, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        watch = Monitor(lambda *_: self._report(), self._monitor.cancel)
        return parallel_map(work, items, watch, "")

    def _moves(self, values: _Values) -> dict[str, Move]:
        moves = list(self._fitter.structure(values, self._here).moves())
        for bound, fixing in self._undoing:
            if (freed := self._freed(fixing, values)) is not None:
                moves.append(Move(f"{bound.label} is estimated again.", freed))
        return {move.words: move for move in moves}

    @staticmethod
    def _freed(fixing: Move, values: _Values) -> _Values | None:
        """A setting holds either the one value, or a list that ends in it."""
        ((key, value),) = fixing.changes.items()
        if not isinstance(value, tuple):
            return {key: None} if values[key] == value else None
        rest = tuple(one for one in values[key] or () if one != value[-1])
        return {key: rest or None} if value[-1] in (values[key] or ()) else None

    def _leave_bounds(self) -> None:
        """Dropping a parameter can gain no more than its penalty, so these steps need no margin."""
        for bound in self._here.bounds:
            here = self._here
            still = bound.name in [one.name for one in here.bounds]
            for move in self._fitter.structure(here.values, here).simpler(bound) if still else ():
                self._report()
                fit = self._fitter.fit({**here.values, **move.changes}, here)
                if (
                    fit
                    and fit.converged
                    and len(fit.bounds) < len(here.bounds)
                    and self._criterion.gain(here, fit) > 0
                ):
                    self._steps.append(Step(f"{move.words} This takes it off a bound.", fit))
                    self._undoing += [(bound, move)] if move.last_resort else []
                    break

    def _sweep(self) -> bool:
        """Whether it took a step. Probes are dear, so their estimates serve the whole sweep."""
        fitter, start = self._fitter, self._here
        others = [one for one in self._moves(start.values).values() if not one.regroups]
        probes = self._each(lambda move: fitter.probe(move, start), others)
        probed, tried = self._gains(others, probes), set[str]()
        scored_at, scored = None, {}
        while True:
            moves = self._moves(self._here.values)
            if scored_at is not self._here:
                regrouping = [one for one in moves.values() if one.regroups]
                scored_at = self._here
                scored = self._gains(regrouping, fitter.score(regrouping, scored_at))
            gains = {
                words: gain
                for words, gain in (probed | scored).items()
                if words in moves and words not in tried and gain > self._criterion.margin - _SLACK
            }
            if not gains:
                return self._here is not start
            ranked = [moves[words] for words in sorted(gains, key=lambda one: -gains[one])]
            tried.update(self._take(self._chain(ranked)))

    def _gains(self, moves: list[Move], changes: Iterable[tuple[float, int]]) -> dict[str, float]:
        pairs = zip(moves, changes, strict=True)
        return {move.words: -self._criterion.of(*change) for move, change in pairs}

    def _chain(self, ranked: Sequence[Move]) -> list[tuple[str, _Values]]:
        """The best moves that change different settings, each with all those before it."""
        links: list[tuple[str, _Values]] = []
        values, changed = self._here.values, set[str]()
        for move in ranked:
            if changed.isdisjoint(move.changes) and len(links) < _CHAIN:
                changed.update(move.changes)
                if again := self._moves(values).get(move.words) if links else move:
                    values = {**values, **again.changes}
                    links.append((move.words, values))
        return links

    def _take(self, links: list[tuple[str, _Values]]) -> list[str]:
        """As far as the first that fails. Returns those judged, however many threads there are."""
        start, judged, width = self._here, [], thread_count()
        for first in range(0, len(links), width):
            batch = links[first : first + width]
            fits = self._each(lambda link: self._fitter.fit(link[1], start), batch)
            for (words, _), fit in zip(batch, fits, strict=True):
                judged.append(words)
                step = self._without_new_bound(Step(words, fit)) if fit else None
                if step is None or not self._is_better(step.fit):
                    return judged
                self._steps.append(step)
                if step.fit is not fit:  # the later links lack its second change
                    return judged
        return judged

    def _without_new_bound(self, step: Step) -> Step:
        """A good move may show that a parameter elsewhere is needless. It then drops that too."""
        fit, known = step.fit, [one.name for one in self._here.bounds]
        new = [one for one in fit.bounds if one.name not in known]
        if len(new) != 1 or self._criterion.gain(self._here, fit) < self._criterion.margin:
            return step
        changed = {key for key, value in fit.values.items() if value != self._here.values[key]}
        for move in self._fitter.structure(fit.values, fit).simpler(new[0]):
            if not move.last_resort and changed.isdisjoint(move.changes):
                simpler = self._fitter.fit({**fit.values, **move.changes}, fit)
                return Step(f"{step.words} {move.words}", simpler) if simpler else step
        return step

    def _is_better(self, fit: Candidate) -> bool:
        here = self._here
        return (
            fit.converged
            and {one.name for one in fit.bounds} <= {one.name for one in here.bounds}
            and (fit.vague <= here.vague or not here.converged)
            and self._criterion.gain(here, fit) >= max(self._criterion.margin, _ROUNDING)
        )
