"""The changes of structure that a search may make to M1."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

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
from halibut_engine.models.state_space.m1.settings import OWN_SD, STATIONARY_SD
from halibut_engine.models.state_space.settings import AR1, EQUAL, INDEPENDENT
from halibut_engine.settings.declaring import survey_prefix
from halibut_engine.settings.kinds import Span

_ERRORS = {
    INDEPENDENT: "are independent between ages",
    AR1: "are correlated between neighbouring ages (AR1)",
    EQUAL: "have a year effect, common to all ages",
}
_YOUNG = {
    OWN_SD: "Fishing: the young ages' F has an SD of its own.",
    STATIONARY_SD: "Fishing: the young ages' F takes the long-run SD of the older ages'.",
}
_REACH = 2  # in ages, of one move of a boundary in F


@dataclass(frozen=True)
class M1Structure:
    stock: Stock
    values: Values
    aliases: Mapping[str, str]  # each parameter's name is its own

    def moves(self) -> Iterator[Move]:
        for name, ages in self._surveys.items():
            prefix = survey_prefix(name)
            yield from self._sharing(name, "q_groups").moves()
            if self.values[prefix + "sd"] is None:
                yield from self._sharing(name, "sd_groups").moves()
            for kind in _ERRORS if len(ages) > 1 else ():
                if kind != self.values[prefix + "correlation"]:
                    yield _errors(name, kind)
        yield from self._fishing()
        if self._estimates("sd_process", "phi_process_age", "phi_process_year"):
            on = not self.values["correlated_process"]
            how = "correlated over ages and years" if on else "independent"
            yield Move(f"Survival: process errors are {how}.", {"correlated_process": on})

    def simpler(self, bound: Bound) -> Iterator[Move]:
        name, is_low = bound.name, bound.value < 0.5
        for survey in self._surveys:
            if name == f"rho:{survey}" and is_low:
                yield _errors(survey, INDEPENDENT)
            if found := re.fullmatch(_q_pattern(survey), name):
                yield from self._sharing(survey, "q_groups").joins_of(int(found[2]))
        if name == "phi_f_year" and not is_low and self.values["f_young"] == OWN_SD:
            yield Move("Fishing: log F is a random walk.", {name: 1.0})
        elif name == "sd_survey_spread" and is_low:
            yield Move("All surveys and ages have one SD.", {name: float(f"{bound.value:.3g}")})
        elif name.startswith("phi_") and name != "phi_f_year" and is_low:
            yield Move(fixed_words(bound, 0), {name: 0.0})
        elif name in self.values:
            value = float(f"{min(bound.value, 10):.3g}")
            value = max(value, 0.01) if name == "phi_f_year" else value
            yield Move(fixed_words(bound, value), {name: value}, last_resort=name.startswith("sd_"))

    def cells(self) -> dict[Cell, str]:
        found: dict[Cell, str] = {}
        for name, ages in self._surveys.items():
            matches = (re.fullmatch(_q_pattern(name), one) for one in self.aliases)
            periods = dict.fromkeys(match[1] for match in matches if match)
            is_open = self.values[survey_prefix(name) + "plus_group"]
            for group in self._groups(name, "q_groups"):
                span = Span(group[0], None if is_open and group[-1] == ages[-1] else group[-1])
                found |= {(one, age): f"{one}:{span}" for one in periods for age in group}
        return found

    def scale(self, cell: Cell) -> float:
        return 1.0

    def unshared(self) -> dict[str, Any]:
        return {survey_prefix(name) + "q_groups": () for name in self._surveys}

    def tidied(self) -> dict[str, Any]:
        return {}

    def _estimates(self, *keys: str) -> bool:
        return all(self.values[key] is None for key in keys)

    @cached_property
    def _surveys(self) -> dict[str, range]:
        """The ages that are fitted, of each survey that has any."""
        ages = range(self.values["first_age"], self.values["last_age"] + 1)
        return {
            one.name: self.values[survey_prefix(one.name) + "ages"].within(ages)
            for one in self.stock.surveys
            if one.ages and self.values[survey_prefix(one.name) + "use"]
        }

    def _groups(self, survey: str, setting: str) -> list[Ages]:
        shared = self.values[survey_prefix(survey) + setting]
        return grouped_by(
            self._surveys[survey], lambda age: next((one for one in shared if one.holds(age)), age)
        )

    def _sharing(self, survey: str, setting: str) -> Sharing:
        groups, oldest = self._groups(survey, setting), self._surveys[survey][-1]

        def changes(new: Sequence[Ages]) -> dict[str, tuple[Span, ...]]:
            inside = {age for group in new for age in group}
            ordered = sorted([*new, *(one for one in groups if one[0] not in inside)])
            spans = (
                Span(one[0], None if one[-1] == oldest else one[-1]) for one in ordered if one[1:]
            )
            return {survey_prefix(survey) + setting: tuple(spans)}

        is_q = setting == "q_groups"  # the SDs are random effects, and not parameters
        return Sharing(survey, "catchability" if is_q else "SD", groups, changes, is_q)

    def _fishing(self) -> Iterator[Move]:
        """A move must not leave idle a value that is fixed."""
        values = self.values
        first, last = values["fished_ages"]
        main, flat = values["f_correlated_from"], values["f_flat_from"]
        lowest_main = first + (not self._estimates("sd_f_young"))
        gap = int(not self._estimates("phi_f_age"))
        # A plus group with its own F can hide any number of fish, so none is given one.
        for age in range(max(flat - _REACH, main + gap), min(flat + _REACH + 1, last)):
            if age != flat:
                yield Move(f"Fishing: ages {age}-{last} share one F.", {"f_flat_from": age})
        for age in range(max(main - _REACH, lowest_main), min(main + _REACH, flat - gap) + 1):
            if age != main:
                words = f"Fishing: F is correlated between ages from age {age}."
                yield Move(words, {"f_correlated_from": age})
        if self._estimates("sd_f_young") and values["phi_f_year"] != 1 and main > first:
            other = OWN_SD if values["f_young"] == STATIONARY_SD else STATIONARY_SD
            yield Move(_YOUNG[other], {"f_young": other})


def _errors(survey: str, kind: str) -> Move:
    return Move(f"{survey}: errors {_ERRORS[kind]}.", {survey_prefix(survey) + "correlation": kind})


def _q_pattern(survey: str) -> str:
    """Of a parameter's name. It finds the survey with its period, and the first age."""
    return rf"({re.escape(f'q:{survey}')}(?::\d{{4}}(?:-\d{{4}})?)?):(\d+)(?:-\d+|\+)?"
