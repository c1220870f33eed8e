"""Tables as they were understood, before the user has agreed to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.data import limits
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.table import Table, table_key
from halibut_engine.project.imported_fit import ImportedFit

ROLE = "role"  # a guess about this is a question
WEIGHTS = (Role.CATCH_WEIGHTS, Role.STOCK_WEIGHTS)
LOWESTOFT, ASAP, SCAL = FILE_SETS = ("Lowestoft", "ASAP 3", "SCAL")


class Share(Enum):
    """Which of the fish caught a table is about."""

    WHOLE = auto()
    LANDED = auto()
    DISCARDED = auto()
    FRACTION = auto()  # landed or discarded, of the whole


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
    reason: str = ""  # why it is not imported
    proposal: Role | None = None  # what else it may be
    names: tuple[str, ...] = ()  # its file, then its sheet, labels and column
    clues: tuple[str, ...] = ()  # the words around it, the nearest first
    share: Share | None = None
    part: tuple[str, ...] = ()  # its season, area or fleet, if it is one of several
    whole: str = ""  # the source that has all those parts
    fleet: str = ""  # the one among those parts that names its fleet
    errors_of: tuple[str, ...] = ()  # the `names` of the table beside it, if it holds its errors
    derived: bool = False  # from its origins, which may also be in another table
    is_chosen: bool = False  # the user gave its role
    origins: tuple[int, ...] = ()  # the places in `as_read` of the tables that it is made of
    in_folder: bool = False  # nobody asked for this very file
    in_use: bool = True  # of a survey, in the assessment that it comes from
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)  # a survey's own, by run

    def asking(self, question: str) -> "Draft":
        asked = f"{self.question} {question}".strip()
        return replace(self, guesses=self.guesses | {ROLE: asked})

    def set_aside(self, reason: str) -> "Draft":
        guesses = {about: text for about, text in self.guesses.items() if about != ROLE}
        return replace(self, role=None, proposal=self.role, reason=reason, guesses=guesses)

    @property
    def question(self) -> str:
        return self.guesses.get(ROLE, "")

    @property
    def unit_question(self) -> str:
        """Weights that are held to be in kg, although their size says grams."""
        is_weight = self.role is not None and "g" in self.role.units
        return self.guesses.get("unit", "") if is_weight and self.unit != "g" else ""

    def corrected(self, **changes: Any) -> "Draft":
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
        if len(self.role.units) > 1 and not self.unit and "unit" not in self.guesses:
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
        name = self.name if role is Role.PRECISION else self.name[: limits.LONGEST_NAME]
        try:
            return Table(
                role,
                self.years or every_year,
                self.ages,
                self.values if self.years else np.repeat(self.values, len(every_year), axis=0),
                self.plus,
                self.unit,
                name.strip() or "Survey",
                self.timing,
                Measure.NUMBERS if self.ages else self.measure,
                self.simulated,
                self.duration,
                self.includes_discards,
            )
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None


@dataclass
class FileReading:
    """All that was found in some files: the tables, and what became of the rest."""

    drafts: list[Draft] = field(default_factory=list)
    spare: list[Draft] = field(default_factory=list)  # errors, hidden sheets: only if asked for
    omissions: list[str] = field(default_factory=list)  # they would have changed the answer
    passed_over: list[str] = field(default_factory=list)
    used: list[str] = field(default_factory=list)  # what gave something other than a table
    unsupported: list[str] = field(default_factory=list)  # what SAM would take from the data files
    definitions: dict[str, Any] = field(default_factory=dict)  # the stock's, as projects keep them
    runs: dict[str, tuple[str, dict[str, Any]]] = field(default_factory=dict)  # model and settings
    biology: dict[str, float] = field(default_factory=dict)  # for catch-at-length runs
    as_read: list[Draft] = field(default_factory=list)  # the drafts before they were reconciled
    imported_fit: ImportedFit | None = None  # the result of the SAM run, where the files hold it

    def add(self, other: "FileReading") -> None:
        self.drafts += other.drafts
        self.spare += other.spare
        self.omissions += other.omissions
        self.passed_over += other.passed_over
        self.used += other.used
        self.unsupported += other.unsupported
        self.definitions |= other.definitions
        self.runs |= other.runs
        self.biology |= other.biology
        self.imported_fit = other.imported_fit or self.imported_fit

    @property
    def tables(self) -> list[Draft]:
        """Those that are to be imported."""
        return [draft for draft in self.drafts + self.spare if draft.role is not None]

    @property
    def not_carried(self) -> list[str]:
        aside = [one for one in self.drafts + self.spare if one.role is None and one.reason]
        lines = [f"{one.source}: {one.reason}." for one in aside]
        return list(dict.fromkeys(self.omissions + lines + self.passed_over))


@dataclass(frozen=True)
class ImportOptions:
    """What the user can say about a file's form. None leaves it to be worked out."""

    decimal: str | None = None
    years_across: bool | None = None
    roles: Mapping[str, str] = field(default_factory=dict)  # a table's key or "skip", by name


def refuse_huge_table(source: str, n_years: int, n_ages: int) -> None:
    if not 1 <= n_years <= limits.MOST_YEARS or not 1 <= n_ages <= limits.MOST_AGES:
        raise InputError(
            f"{source} has {n_years} years and {n_ages} ages. A table can have 1 to "
            f"{limits.MOST_YEARS} years and 1 to {limits.MOST_AGES} ages."
        )
