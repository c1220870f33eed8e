"""The changes of structure that a search may make to SAM's model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count
from typing import Any, NamedTuple

from halibut_engine.data.stock import Stock
from halibut_engine.models.base import Values
from halibut_engine.models.common.structure import (
    Ages,
    Bound,
    Cell,
    Move,
    Sharing,
    fixed_words,
    grouped_by,
)
from halibut_engine.models.state_space.sam.kinds import Held
from halibut_engine.models.state_space.sam.settings import (
    CATCH,
    PARALLEL,
    RANDOM_WALK,
    TOTAL_CATCH,
    TOTAL_LANDINGS,
    KeyRow,
    fleet_prefix,
    fleet_tables,
)
from halibut_engine.models.state_space.settings import (
    AR1,
    EQUAL,
    INDEPENDENT,
    UNSTRUCTURED,
    UNWEIGHTED,
)
from halibut_engine.settings.declaring import survey_prefix

_Q, _SD, _RHO = "logFpar", "logSdLogObs", "transfIRARdist"
_F_SD, _N_SD = "logSdLogFsta", "logSdLogN"
_POWER, _LINK = "logQpow", "predVarObs"
_NOUNS = {
    _Q: "catchability",
    _SD: "SD",
    _RHO: "correlation with the next age",
    _F_SD: "SD of the steps in F",
    _N_SD: "process SD",
    _POWER: "power on catchability",
    _LINK: "power of the variance",
}
_STEPS_OF_F = {
    INDEPENDENT: "are independent between ages",
    EQUAL: "are equally correlated between all ages",
    AR1: "are most alike at neighbouring ages (AR1)",
    PARALLEL: "are parallel at all ages",
}
_MOST_F_JOINED = 4


class _Row(NamedTuple):
    """Of a key table."""

    vector: str  # SAM's name for the table's parameters
    setting: str
    owner: str
    ages: Ages  # those that it is used at


class _Source(NamedTuple):
    """A catch or a survey."""

    owner: str
    prefix: str
    sd_setting: str
    ages: Ages
    fishing: str | None = None  # the prefix of its settings of F


@dataclass(frozen=True)
class SamStructure:
    stock: Stock
    values: Values
    aliases: Mapping[str, str]  # SAM's name for each parameter

    def moves(self) -> Iterator[Move]:
        for row in self._free_rows:
            yield from self._sharing(row).moves()
        for source in self._sources:
            if len(source.ages) > 1:
                yield from self._correlations(source)
                yield from self._powers(source)
            if source.fishing is not None:
                yield from self._fishing(source)

    def simpler(self, bound: Bound) -> Iterator[Move]:
        vector, _, key = self.aliases.get(bound.name, "").partition(".")
        for row in self._free_rows:
            own = [age for age in row.ages if str(self._key(row.setting, age)) == key]
            if row.vector != vector or not own:
                continue
            yield from self._sharing(row).joins_of(own[0])
            if vector == _RHO and bound.value < 0.5 and len(own) == len(row.ages):
                yield _independent(row.owner, row.setting.removesuffix("correlation_keys"))
            if vector in (_POWER, _LINK):
                yield Move(f"{row.owner}: no {_NOUNS[vector]}.", {row.setting: None})
        for source in self._sources:
            if source.fishing is not None and bound.name == _named_for(source, "rho_f"):
                yield _f_correlation(source, PARALLEL if bound.value > 0 else INDEPENDENT)
            if vector == "sigmaObsParUS" and bound.name.rpartition(":")[0] in (
                f"cholesky:{source.prefix.partition('.')[2][:-1]}",
                "cholesky_catch" * (source.prefix == CATCH),
            ):
                yield self._chained(source)
        if vector == "rec_pars":
            yield Move("Recruitment is a random walk.", {"recruitment": RANDOM_WALK})
        if vector not in (_Q, "rec_pars"):  # these would fix the size of the stock
            value = float(f"{bound.value:.3g}")
            held = (*(self.values["fixed"] or ()), Held(bound.name, value))
            yield Move(fixed_words(bound, value), {"fixed": held}, last_resort=True)

    def cells(self) -> dict[Cell, str]:
        first = self._ages[0]
        return {
            (row.setting, age): f"{row.vector}.{self.values[row.setting][age - first]}"
            for row in self._rows
            for age in row.ages
        }

    def scale(self, cell: Cell) -> float:
        """With a variance link, an SD's key stands for the log of a variance."""
        links = (one.prefix + "variance_keys" for one in self._sources if one.sd_setting == cell[0])
        return 1.0 + any(self.values[one] and self._key(one, cell[1]) >= 0 for one in links)

    def unshared(self) -> dict[str, Any]:
        keys = count(max(map(self._unused, _NOUNS)))
        return {
            row.setting: self._with_keys(row.setting, {age: next(keys) for age in row.ages})
            for row in self._free_rows
        }

    def tidied(self) -> dict[str, Any]:
        """Each table's keys count up from 0, unless a number may name a fixed parameter."""
        if any(name in self.aliases.values() for one in self._held for name in one):
            return {}
        numbers: dict[str, dict[int, int]] = {vector: {} for vector in _NOUNS}
        return {
            row.setting: tuple(
                key if key < 0 else numbers[row.vector].setdefault(key, len(numbers[row.vector]))
                for key in self.values[row.setting]
            )
            for row in self._rows
        }

    @property
    def _held(self) -> Sequence[Held]:
        return self.values["fixed"] or ()

    @cached_property
    def _ages(self) -> range:
        return range(self.values["first_age"], self.values["last_age"] + 1)

    def _key(self, setting: str, age: int) -> int:
        return int(self.values[setting][age - self._ages[0]])

    def _keyed(self, setting: str, ages: Sequence[int]) -> Ages:
        return tuple(age for age in ages if self._key(setting, age) >= 0)

    def _with_keys(self, setting: str, keys: Mapping[int, int]) -> KeyRow:
        before = self.values[setting] or (-1,) * len(self._ages)
        return tuple(keys.get(age, key) for age, key in zip(self._ages, before, strict=True))

    def _unused(self, vector: str) -> int:
        rows = (self.values[row.setting] for row in self._rows if row.vector == vector)
        return 1 + max(map(max, rows), default=-1)

    @cached_property
    def _sources(self) -> list[_Source]:
        values, found = self.values, []
        for fleet in fleet_tables(self.stock) if values["by_fleet"] else ():
            prefix = fleet_prefix(fleet.name)
            fished = self._keyed(prefix + "f_keys", self._ages)
            found.append(_Source(f"Fleet {fleet.name}", prefix, prefix + "sd_keys", fished, prefix))
        if not found:
            fished = self._keyed("f_keys", self._ages)
            found.append(_Source("Catch", CATCH, "catch_sd_keys", fished, ""))
        for survey in self.stock.surveys:
            prefix = survey_prefix(survey.name)
            if values[prefix + "use"]:
                at_age = survey.ages and not values[prefix + "component"]
                ages = values[prefix + "ages"].within(self._ages) if at_age else self._ages[:1]
                deciding = prefix + ("sd_keys" if values[prefix + "absolute"] else "q_keys")
                fitted = self._keyed(deciding, ages)
                found.append(_Source(survey.name, prefix, prefix + "sd_keys", fitted))
        return found

    @cached_property
    def _rows(self) -> list[_Row]:
        rows = [_Row(_N_SD, "n_sd_keys", "Survival", tuple(self._ages[1:]))]
        for owner, prefix, sd_setting, ages, fishing in self._sources:
            rows.append(_Row(_SD, sd_setting, owner, ages))
            if fishing is not None:
                rows.append(
                    _Row(_F_SD, fishing + "f_sd_keys", owner if fishing else "Fishing", ages)
                )
            if ages and self.values[prefix + "correlation"] == AR1:
                gaps = tuple(range(ages[0], ages[-1]))
                rows.append(_Row(_RHO, prefix + "correlation_keys", owner, gaps))
            for vector, name in ((_Q, "q_keys"), (_POWER, "power_keys"), (_LINK, "variance_keys")):
                if self.values.get(prefix + name):
                    rows.append(_Row(vector, prefix + name, owner, ages))
        return [row._replace(ages=self._keyed(row.setting, row.ages)) for row in rows]

    @cached_property
    def _free_rows(self) -> list[_Row]:
        """Not those with a parameter that is fixed or tied, nor SDs that mean two things."""
        held = {self.aliases.get(str(name), name) for one in self._held for name in one}
        kept = {cell[0] for cell, alias in self.cells().items() if alias in held}
        for source in self._sources:
            links = source.prefix + "variance_keys"
            if self.values[links] and 0 < len(self._keyed(links, source.ages)) < len(source.ages):
                kept.add(source.sd_setting)
        return [row for row in self._rows if row.setting not in kept]

    def _sharing(self, row: _Row) -> Sharing:
        def changes(groups: Sequence[Ages]) -> dict[str, KeyRow]:
            first, last = (self._key(row.setting, age) for age in (groups[0][0], groups[-1][-1]))
            keys = first, self._unused(row.vector) if last == first else last
            new = {age: key for group, key in zip(groups, keys, strict=False) for age in group}
            return {row.setting: self._with_keys(row.setting, new)}

        def may_begin(age: int) -> bool:
            states = row.setting.replace("f_sd_keys", "f_keys")
            return row.vector != _F_SD or self._key(states, age) != self._key(states, age - 1)

        groups = grouped_by(row.ages, partial(self._key, row.setting))
        return Sharing(row.owner, _NOUNS[row.vector], groups, changes, may_begin=may_begin)

    def _correlations(self, source: _Source) -> Iterator[Move]:
        kind = self.values[source.prefix + "correlation"]
        if kind != INDEPENDENT:
            yield _independent(source.owner, source.prefix)
        if kind in (INDEPENDENT, UNSTRUCTURED):
            yield self._chained(source)

    def _powers(self, source: _Source) -> Iterator[Move]:
        """Each changes what a row of parameters means, so nothing else may use that row."""
        values, cells = self.values, self.cells()
        offered = {_POWER: ("power_keys", source.prefix + "q_keys", "catchability")}
        follows = {values.get(one.prefix + "follows") for one in self._sources}
        if (
            values[source.prefix + "weighting"] in (None, UNWEIGHTED)
            and not values["extra_sd"]
            and (source.fishing is None or follows.isdisjoint((TOTAL_CATCH, TOTAL_LANDINGS)))
        ):
            offered[_LINK] = "variance_keys", source.sd_setting, "the variance"
        for vector, (name, scaled, what) in offered.items():
            own = {alias for cell, alias in cells.items() if cell[0] == scaled}
            if (
                not values.get(setting := source.prefix + name)
                and scaled in [row.setting for row in self._free_rows]
                and own.isdisjoint(alias for cell, alias in cells.items() if cell[0] != scaled)
            ):
                keys = self._with_keys(setting, dict.fromkeys(source.ages, self._unused(vector)))
                yield Move(f"{source.owner}: {what} depends on abundance.", {setting: keys})

    def _chained(self, source: _Source) -> Move:
        key, gaps = self._unused(_RHO), range(source.ages[0], source.ages[-1])
        return Move(
            f"{source.owner}: errors are correlated between neighbouring ages (AR1).",
            {
                source.prefix + "correlation": AR1,
                source.prefix + "correlation_keys": tuple(
                    key if age in gaps else -1 for age in self._ages
                ),
            },
        )

    def _fishing(self, source: _Source) -> Iterator[Move]:
        setting, ages = f"{source.fishing}f_keys", source.ages
        groups = grouped_by(ages, partial(self._key, setting))
        for kind in (INDEPENDENT, EQUAL, AR1) if groups[1:] else ():
            if kind != self.values[f"{source.fishing}f_correlation"]:
                yield _f_correlation(source, kind)
        keys = [self._key(setting, group[0]) for group in groups]
        if keys != sorted(set(keys)):  # their order is the user's, and sets their correlations
            return

        def changes(new: Sequence[Ages]) -> dict[str, KeyRow]:
            inside = {age for group in new for age in group}
            ordered = sorted([*new, *(one for one in groups if one[0] not in inside)])
            states = {age: key for key, group in enumerate(ordered) for age in group}
            return {setting: self._with_keys(setting, states)}

        # A plus group with its own F can hide any number of fish, so none is given one.
        owner = source.owner if source.fishing else "Fishing"
        sharing = Sharing(owner, "F", groups, changes, False, lambda age: age < ages[-1])
        yield from sharing.splits()
        for first in range(max(len(groups) - _MOST_F_JOINED, 1), len(groups) - 1):
            yield sharing.joined(first, len(groups))


def _independent(owner: str, prefix: str) -> Move:
    changes = {prefix + "correlation": INDEPENDENT, prefix + "correlation_keys": None}
    return Move(f"{owner}: errors are independent between ages.", changes)


def _f_correlation(source: _Source, kind: str) -> Move:
    owner = source.owner if source.fishing else "Fishing"
    words = f"{owner}: the yearly steps in F {_STEPS_OF_F[kind]}."
    return Move(words, {f"{source.fishing}f_correlation": kind})


def _named_for(source: _Source, name: str) -> str:
    return f"{name}:{source.owner.removeprefix('Fleet ')}" if source.fishing else name
