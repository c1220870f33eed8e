"""The changes of structure that a model offers to a search. None alters what is observed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, pairwise
from typing import Any, NamedTuple, Protocol

from halibut_engine.basics.wording import spans

Ages = tuple[int, ...]
Cell = tuple[str, int]  # a row of parameters, and an age
_MOST_JOINED = 3  # groups, unless they run to the oldest age


class Move(NamedTuple):
    words: str  # a sentence; they also tell one move from another
    changes: Mapping[str, Any]  # typed values of settings
    regroups: bool = False  # it only changes which `cells` share a parameter
    last_resort: bool = False  # it fixes a parameter at a bound that may be a sign of trouble


class Bound(NamedTuple):
    """A parameter that has ended at a bound."""

    name: str
    label: str
    value: float


class Structure(Protocol):
    """A model with one set of settings. Making one loads no kernels."""

    def moves(self) -> Iterator[Move]: ...

    def simpler(self, bound: Bound) -> Iterator[Move]:
        """The models that do without this parameter, the best first."""

    def cells(self) -> dict[Cell, str]:
        """The parameter of each, by its alias if it has one."""

    def scale(self, cell: Cell) -> float:
        """Of its parameter, where a move can change what that stands for."""

    def unshared(self) -> dict[str, Any]:
        """The changes that give each cell a parameter of its own."""

    def tidied(self) -> dict[str, Any]:
        """Changes that leave the model as it is, and make its settings easier to read."""


@dataclass(frozen=True)
class Sharing:
    """Groups of neighbouring ages that each share one value."""

    owner: str  # such as "Catch"
    noun: str  # such as "SD"
    groups: Sequence[Ages]
    changes: Callable[[Sequence[Ages]], Mapping[str, Any]]  # that make these groups anew
    regroups: bool = True
    may_begin: Callable[[int], bool] = lambda age: True  # a group, at this age

    def moves(self) -> Iterator[Move]:
        return chain(self.splits(), self.shifts(), self.joins())

    def splits(self) -> Iterator[Move]:
        for group in self.groups:
            yield from self._parted(group, range(1, len(group)))

    def shifts(self) -> Iterator[Move]:
        for younger, older in pairwise(self.groups):
            yield from self._parted(younger + older, (len(younger) - 1, len(younger) + 1))

    def joins(self) -> Iterator[Move]:
        count = len(self.groups)
        for first in range(count - 1):
            for end in sorted({*range(first + 2, min(first + _MOST_JOINED, count) + 1), count}):
                yield self.joined(first, end)

    def joins_of(self, age: int) -> Iterator[Move]:
        """Of this age's group with a neighbour."""
        for at, group in enumerate(self.groups):
            for first in (at - 1, at) if age in group else ():
                if 0 <= first < len(self.groups) - 1:
                    yield self.joined(first, first + 2)

    def joined(self, first: int, end: int) -> Move:
        ages = tuple(chain(*self.groups[first:end]))
        words = f"{self.owner}: {_named(ages)} share one {self.noun}."
        return Move(words, self.changes([ages]), self.regroups)

    def _parted(self, ages: Ages, places: Sequence[int]) -> Iterator[Move]:
        for at in places:
            if 0 < at < len(ages) and self.may_begin(ages[at]):
                younger, older = ages[:at], ages[at:]
                words = (
                    f"{self.owner}: one {self.noun} for {_named(younger)}, and another for "
                    f"{_named(older)}."
                )
                yield Move(words, self.changes([younger, older]), self.regroups)


def grouped_by(ages: Sequence[int], key: Callable[[int], object]) -> list[Ages]:
    return [tuple(group) for _, group in groupby(ages, key)]


def _named(ages: Ages) -> str:
    return f"age{'s' if ages[1:] else ''} {spans(ages)}"


def fixed_words(bound: Bound, value: float) -> str:
    return f"{bound.label} is fixed at {value:g}."
