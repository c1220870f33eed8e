"""One input table: years down, ages across. NaN is missing, and is never the same as zero."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted
from halibut_engine.data import limits
from halibut_engine.data.roles import CATCH_TITLE, TAG_COLUMNS, Measure, Role


class Cell(NamedTuple):
    """An observation's address. Without an age it is the whole year, or a table with no ages."""

    table: str
    year: int
    age: int | None = None


@dataclass(frozen=True, eq=False)
class Table:
    role: Role
    years: tuple[int, ...]
    ages: tuple[int, ...]  # or length bins; empty for a single series, such as landings
    values: Floats  # (years, ages), or (years, 1)
    plus: bool = False  # the last age holds all older fish
    unit: str = ""
    name: str = ""  # if its role is named
    timing: float | None = None  # middle of a survey, as a fraction of the year
    measure: Measure = Measure.NUMBERS
    simulated: bool = False
    duration: float = 0.0  # of a survey, in years, around its timing
    includes_discards: bool = False  # of the total catch, or the catch at age

    def __post_init__(self) -> None:
        values = np.array(self.values, dtype=np.float64) + 0.0
        values[np.isnan(values)] = np.nan  # one bit pattern, so equal tables have equal digests
        if self.role is Role.TAGS and len(values) == len(self.years):
            order = np.argsort(self.years, kind="stable")
            values = values[order]
            object.__setattr__(self, "years", np.array(self.years)[order])
        values.flags.writeable = False
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "years", tuple(int(year) for year in self.years))
        object.__setattr__(self, "ages", tuple(int(age) for age in self.ages))
        object.__setattr__(self, "plus", bool(self.plus and self.ages))
        if self.role is not Role.SURVEY:
            object.__setattr__(self, "timing", None)
            object.__setattr__(self, "duration", 0.0)
            object.__setattr__(self, "measure", Measure.NUMBERS)
        if not self.role.may_include_discards:
            object.__setattr__(self, "includes_discards", False)
        object.__setattr__(self, "unit", self.unit or next(iter(self.role.units), ""))
        if self.role.is_named:
            own = role_and_name(self.name)[1] if self.role is Role.PRECISION else self.name
            check_name(own or self.name, self.role.in_a_sentence)
        else:
            object.__setattr__(self, "name", "")
        problem = self._problem()
        if problem:
            raise InputError(f"{self.title}: {problem}.")

    def _problem(self) -> str:
        if self.role is Role.TAGS:
            return self._problem_of_tags()
        if not 1 <= len(self.years) <= limits.MOST_YEARS:
            return f"a table needs 1 to {limits.MOST_YEARS} years, not {len(self.years)}"
        for earlier, later in pairwise(self.years):
            if later <= earlier:
                return f"year {later} is repeated or out of order"
        if self.years[0] < 1 or self.years[-1] > limits.LAST_YEAR:
            return f"years must lie between 1 and {limits.LAST_YEAR}"
        if self.years[-1] - self.years[0] >= limits.MOST_YEARS:
            return f"the years span more than {limits.MOST_YEARS}"
        across = self.role.across
        highest = limits.LONGEST_FISH if self.role is Role.LENGTHS else limits.MOST_AGES - 1
        if self.ages and not (
            0 <= self.ages[0] <= self.ages[-1] <= highest and len(self.ages) <= limits.MOST_AGES
        ):
            return f"there may be {limits.MOST_AGES} {across}s, between 0 and {highest}"
        for younger, older in pairwise(self.ages):
            if older != younger + max(self.step, 1):
                return (
                    f"{across} {older} follows {younger}, but each must be "
                    f"{max(self.step, 1)} above the last"
                )
        if self.role.is_series and self.ages:
            return "this table has one value a year, with no ages"
        if not (self.ages or self.role.is_series or self.role in (Role.SURVEY, Role.PRECISION)):
            return f"this table needs a column for each {across}"
        if self.values.shape != (len(self.years), max(1, len(self.ages))):
            return "the values do not match the years and ages"
        if np.isinf(self.values).any():
            return f"{self.place(self.cells(np.isinf(self.values))[0])} is infinite"
        if self.role.units and self.unit not in self.role.units:
            return f"the unit must be {' or '.join(self.role.units)}, not {quoted(self.unit)}"
        if self.timing is not None and not 0 <= self.timing <= 1:
            return f"timing is a fraction of the year from 0 to 1, not {self.timing:g}"
        if not 0 <= self.duration <= 1:
            return f"duration is a fraction of the year from 0 to 1, not {self.duration:g}"
        if self.ages and self.measure is not Measure.NUMBERS:
            return "a survey at age measures numbers"
        return ""

    def _problem_of_tags(self) -> str:
        if self.ages or self.values.shape != (len(self.years), len(TAG_COLUMNS)):
            return f"each row needs a year of release, and then {', '.join(TAG_COLUMNS)}"
        if not 1 <= len(self.years) <= limits.MOST_TAG_ROWS:
            return f"the table needs 1 to {limits.MOST_TAG_ROWS:,} rows"
        if self.years[0] < 1 or self.years[-1] > limits.LAST_YEAR:
            return f"the years of release must lie between 1 and {limits.LAST_YEAR}"
        return "a value is infinite" if np.isinf(self.values).any() else ""

    @cached_property
    def key(self) -> str:
        return table_key(self.role, self.name)

    @property
    def step(self) -> int:
        """From one column to the next."""
        return (
            self.ages[1] - self.ages[0] if self.role is Role.LENGTHS and len(self.ages) > 1 else 1
        )

    @property
    def title(self) -> str:
        if self.role is Role.LANDINGS and self.includes_discards:
            return CATCH_TITLE
        if self.role is Role.PRECISION:
            return f"{self.role.label} {_title_of(self.name)}"
        return f"{self.role.label} {self.name}".strip()

    @property
    def headings(self) -> list[str]:
        if self.role is Role.TAGS:
            return list(TAG_COLUMNS)
        if not self.ages:
            names = {Role.LANDINGS: "landings", Role.FLEET: "landings", Role.PRECISION: "precision"}
            return [names.get(self.role, "index")]
        return [self.age_label(age) for age in self.ages]

    @property
    def column_titles(self) -> list[str]:
        """For the reader; `headings` are what scripts and stored tables use."""
        if self.role is Role.LANDINGS:
            return [self.title]
        if self.role is Role.PRECISION and not self.ages:
            return [self.unit[0].upper() + self.unit[1:]]
        return [heading.replace("_", " ").capitalize() for heading in self.headings]

    @property
    def year_title(self) -> str:
        return "Release year" if self.role is Role.TAGS else "Year"

    @cached_property
    def digest(self) -> str:
        about = (self.key, self.years, self.ages, self.plus, self.unit, self.measure.value)
        timing = None if self.timing is None else float(self.timing)
        numbers = self.values.astype("<f8").tobytes() + b"simulated" * self.simulated
        numbers += repr(float(self.duration)).encode() if self.duration else b""
        numbers += b"discards" * self.includes_discards
        return hashlib.sha256(ascii((about, timing)).encode() + numbers).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def age_label(self, age: int) -> str:
        return f"{age}+" if self.plus and age == self.ages[-1] else str(age)

    def place(self, cell: Cell) -> str:
        return (
            str(cell.year)
            if cell.age is None
            else f"{cell.year}, {self.role.across} {self.age_label(cell.age)}"
        )

    def place_at(self, row: int, column: int) -> str:
        if self.role is Role.TAGS:
            return f"row {row + 1}, {self.column_titles[column].lower()}"
        return self.place(self.cell(row, column))

    def cell(self, row: int, column: int) -> Cell:
        return Cell(self.key, self.years[row], self.ages[column] if self.ages else None)

    def cells(self, where: Flags) -> list[Cell]:
        return [self.cell(row, column) for row, column in np.argwhere(where)]

    def mask(self, cells: Iterable[Cell]) -> Flags:
        """Which of this table's values the cells name."""
        named = np.zeros(self.values.shape, dtype=bool)
        for cell in cells:
            if cell.table == self.key and cell.year in self.years:
                if cell.age is None:
                    named[np.equal(self.years, cell.year)] = True
                elif cell.age in self.ages:
                    named[self.years.index(cell.year), self.ages.index(cell.age)] = True
        return named

    def years_with_data(self) -> list[int]:
        return np.array(self.years)[~np.isnan(self.values).all(axis=1)].tolist()

    def block(self, years: Sequence[int], ages: Sequence[int] | None = None) -> Floats:
        """The values of these years and ages; missing where the table has none."""
        padded = np.full((len(self.years) + 1, self.values.shape[1] + 1), np.nan)
        padded[:-1, :-1] = self.values
        row_of = {year: row for row, year in enumerate(self.years)}
        block = padded[[row_of.get(year, -1) for year in years]]
        if ages is None or not self.ages:
            return block[:, :-1]
        return block[:, [self.ages.index(age) if age in self.ages else -1 for age in ages]]

    def reshaped(self, years: Sequence[int], ages: Sequence[int] | None = None) -> "Table":
        if self.role is Role.TAGS:  # every row of those years
            rows = np.isin(self.years, years)
            return replace(self, years=tuple(np.array(self.years)[rows]), values=self.values[rows])
        kept_ages = self.ages if ages is None or not self.ages else tuple(ages)
        return replace(
            self, years=tuple(years), ages=kept_ages, values=self.block(years, kept_ages)
        )

    def without(self, cells: Iterable[Cell]) -> "Table":
        named = self.mask(cells)
        return replace(self, values=np.where(named, np.nan, self.values)) if named.any() else self

    def in_standard_units(self) -> "Table":
        size = self.role.units.get(self.unit, 1.0)
        return self if size == 1 else replace(self, values=self.values * size, unit="")


def table_key(role: Role, name: str = "") -> str:
    return f"{role.value}_{name}" if role.is_named else role.value


def role_and_name(key: str) -> tuple[Role | None, str]:
    """The role is None if no table can have this key."""
    for role in Role:
        if key.startswith(table_key(role)) if role.is_named else key == role.value:
            return role, key.removeprefix(table_key(role))
    return None, ""


def _title_of(key: str) -> str:
    role, name = role_and_name(key)
    return f"{role.label} {name}".strip() if role else key


def survey_key(name: str) -> str:
    return table_key(Role.SURVEY, name)


def check_name(name: str, what: str) -> None:
    if not name.strip():
        raise InputError(f"{what} needs a name.")
    if name != name.strip() or len(name) > limits.LONGEST_NAME or not name.isprintable():
        raise InputError(
            f"{what} cannot be named {quoted(name)}: use one line of at most "
            f"{limits.LONGEST_NAME} characters, with no space at either end."
        )
