"""Tables as they were understood, before the user has agreed to them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from halibut_engine.arrays import Floats
from halibut_engine.data import limits
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.table import Table, table_key
from halibut_engine.errors import InputError


@dataclass(frozen=True)
class Draft:
    """`guesses` are the user's to confirm, by the field that each is about."""

    source: str  # where it was found
    years: tuple[int, ...] = ()  # empty if the same values hold in every year
    ages: tuple[int, ...] = ()
    values: Floats = field(default_factory=lambda: np.empty((0, 1)))
    plus: bool = False
    role: Role | None = None  # None: not to be imported
    name: str = ""
    unit: str = ""
    timing: float | None = None
    duration: float = 0.0
    measure: Measure = Measure.BIOMASS  # if it is a survey with no ages
    simulated: bool = False
    includes_discards: bool = False
    layout: str = ""
    guesses: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    error: str = ""

    def corrected(self, **changes: Any) -> "Draft":
        if "role" in changes and "unit" not in changes:
            units = changes["role"].units if changes["role"] else {}
            changes["unit"] = self.unit if self.unit in units else ""
        guesses = {about: text for about, text in self.guesses.items() if about not in changes}
        return replace(self, **changes, guesses=guesses)

    @property
    def key(self) -> str:
        if self.role is None:
            return self.name
        return table_key(self.role, self.name)

    @property
    def doubts(self) -> list[str]:
        """Everything that was guessed or is assumed, for the role that it now has."""
        doubts = list(self.guesses.values())
        if self.role is None:
            return doubts
        if len(self.role.units) > 1 and not self.unit:
            doubts.append(f"No unit is given: {next(iter(self.role.units))} assumed.")
        if self.role is Role.SURVEY and self.timing is None and self.measure is not Measure.SSB:
            doubts.append("No timing is given: mid-year (0.5) assumed.")
        return doubts

    def table(self, every_year: tuple[int, ...] = ()) -> Table:
        if self.error:
            raise InputError(self.error)
        role = self.role or Role.SURVEY
        if not self.years and not every_year:
            raise InputError(f"{self.source} has no years. Import it with the catch at age.")
        try:
            return Table(
                role,
                self.years or every_year,
                self.ages,
                self.values if self.years else np.repeat(self.values, len(every_year), axis=0),
                self.plus,
                self.unit,
                self.name[: limits.LONGEST_NAME].strip() or "Survey",
                self.timing,
                Measure.NUMBERS if self.ages else self.measure,
                self.simulated,
                self.duration,
                self.includes_discards,
            )
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None


@dataclass
class Reading:
    drafts: list[Draft] = field(default_factory=list)
    not_carried: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)  # for the first run
    definitions: dict[str, Any] = field(default_factory=dict)  # the stock's, as projects keep them
    runs: dict[str, tuple[str, dict[str, Any]]] = field(default_factory=dict)  # model and settings
    biology: dict[str, float] = field(default_factory=dict)  # for catch-at-length runs

    def add(self, other: "Reading") -> None:
        self.drafts += other.drafts
        self.not_carried += other.not_carried
        self.settings |= other.settings
        self.definitions |= other.definitions
        self.runs |= other.runs
        self.biology |= other.biology


@dataclass(frozen=True)
class Options:
    """What the user can say about a file's form. None leaves it to be worked out."""

    decimal: str | None = None
    years_across: bool | None = None


def refuse_huge_table(source: str, n_years: int, n_ages: int) -> None:
    if not 1 <= n_years <= limits.MOST_YEARS or not 1 <= n_ages <= limits.MOST_AGES:
        raise InputError(
            f"{source} has {n_years} years and {n_ages} ages. A table can have 1 to "
            f"{limits.MOST_YEARS} years and 1 to {limits.MOST_AGES} ages."
        )
