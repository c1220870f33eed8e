"""ASAP 3 input files: one stream of numbers in a fixed order, with comments between."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted, spans
from halibut_engine.data import limits
from halibut_engine.data.roles import Measure, Role
from halibut_engine.formats.importing.drafts import ASAP, Draft, FileReading, refuse_huge_table
from halibut_engine.formats.numbers import clean
from halibut_engine.project.edits import FIRST_RUN

_TEST_VALUE = "-23456"
_UNWEIGHTED, _BY_BIOMASS = 1, 3  # codes for mean F; 2 is by numbers
_ALL_YEAR = -1  # as an index's month
_IN_WEIGHT = 1  # the code for an index's units; 2 is numbers


def is_asap(text: str) -> bool:
    return bool(re.match(r"\s*#.{0,40}ASAP", text, re.IGNORECASE)) or bool(
        text.lstrip().startswith("#") and re.search(rf"^\s*{_TEST_VALUE}\b", text, re.MULTILINE)
    )


class _Stream:
    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self._fields = [
            (number, field)
            for number, line in enumerate(text.split("\n"), start=1)
            for field in line.partition("#")[0].split()
        ]
        self._at = 0

    def take(self, what: str, *shape: int) -> Floats:
        fields = self._fields[self._at : self._at + math.prod(shape)]
        self._at += len(fields)
        if len(fields) < math.prod(shape):
            raise InputError(f"{self.file} ends in the middle of {what}.")
        for number, field in fields:
            if not re.fullmatch(r"[+-]?(\d{1,30}\.?\d*|\.\d+)([eE][+-]?0?\d\d?)?", field, re.ASCII):
                raise InputError(
                    f"{self.file}, line {number} ({what}): {quoted(field)} is not a number."
                )
        return np.array([float(field) for _, field in fields]).reshape(shape)

    def has(self, count: int) -> bool:
        return len(self._fields) - self._at >= count

    def whole(self, what: str, count: int, low: int, high: int) -> list[int]:
        values = self.take(what, count)
        if ((values < low) | (values > high) | (values % 1 != 0)).any():
            raise InputError(
                f"{self.file}, line {self._fields[self._at - 1][0]}: {what} must be from {low} to "
                f"{high}. A value may be missing or extra before that line."
            )
        return [int(value) for value in values]


@dataclass(frozen=True)
class _Frame:
    file: str
    years: tuple[int, ...]
    ages: tuple[int, ...]

    def draft(self, role: Role, values: Floats, *notes: str) -> Draft:
        ages = () if role is Role.LANDINGS else self.ages
        values = np.broadcast_to(values, (len(self.years), len(ages) or 1))
        return Draft(
            f"{self.file}, {role.label}",
            self.years,
            ages,
            np.where(values < 0, np.nan, values),
            plus=True,
            role=role,
            unit=next(iter(role.units), ""),
            layout=ASAP,
            notes=notes,
            names=(self.file, role.label),
        )

    def of_fleet(self, role: Role, name: str, values: Floats) -> Draft:
        title = f"{role.label} {name}"
        draft = self.draft(role, values)
        return replace(draft, source=f"{self.file}, {title}", name=name, names=(self.file, title))


def read_asap(text: str, file: str) -> FileReading:
    stream = _Stream(text, file)
    n_years, first, n_ages, n_fleets, n_blocks, n_indices = stream.whole(
        "the dimensions", 6, 0, 3000
    )
    refuse_huge_table(file, n_years, n_ages)
    if not 1 <= n_fleets <= limits.MOST_SURVEYS or n_indices > limits.MOST_SURVEYS:
        raise InputError(
            f"{file} has {n_fleets} fleets and {n_indices} indices, which cannot be read."
        )
    frame = _Frame(file, tuple(range(first, first + n_years)), tuple(range(1, n_ages + 1)))
    mortality = stream.take("natural mortality", n_years, n_ages)
    (fecundity,) = stream.whole("the fecundity option", 1, 0, 1)
    spawning = stream.take("the spawning time", 1)
    maturity = stream.take("maturity", n_years, n_ages)
    (n_matrices,) = stream.whole("the number of weight matrices", 1, 1, 1000)
    weights = stream.take("weights at age", n_matrices, n_years, n_ages)
    pointed = weights[
        np.array(stream.whole("the weight pointers", 2 * n_fleets + 4, 1, n_matrices)) - 1
    ]
    stream.take("selectivity", n_fleets * (n_years + 2) + n_blocks * (1 + 4 * (n_ages + 6)))
    fbar = stream.whole("the ages of mean F", 2, 1, n_ages)
    weighting, _ = stream.whole("the options for mean F", 2, 0, 3)
    stream.take("release mortality", n_fleets)
    catch = stream.take("catch at age", n_fleets, n_years, n_ages + 1)
    discards = stream.take("discards at age", n_fleets, n_years, n_ages + 1)
    stream.take("release proportions", n_fleets, n_years, n_ages)

    indices = _indices(stream, frame, weights, _names(text, n_indices, 0, "Index "))
    fleets = _names(text, n_fleets, n_indices, "")
    sampled = _sample_sizes(stream, n_years, n_fleets, n_indices) > 0

    reading = FileReading(
        [
            *_catches(frame, catch, pointed[0 : 2 * n_fleets : 2], sampled, fleets),
            frame.draft(Role.STOCK_WEIGHTS, pointed[-2], "These are ASAP's weights for SSB."),
            frame.draft(Role.MATURITY, maturity),
            frame.draft(Role.NATURAL_MORTALITY, mortality),
            frame.draft(Role.F_BEFORE_SPAWNING, spawning),
            frame.draft(Role.M_BEFORE_SPAWNING, spawning),
        ],
        passed_over=[
            f"{file}: selectivity, the CVs of catches and of indices at age, sample sizes, start "
            "values, projections and January weights."
        ],
        definitions={
            "fbar_ages": f"{fbar[0]}-{fbar[1]}",
            "fbar_weighting": "equal" if weighting == _UNWEIGHTED else "numbers",
        },
    )
    if weighting == _BY_BIOMASS:
        reading.omissions.append(
            f"{file}: mean F weighted by biomass (option 3). It is weighted by numbers instead."
        )
    if (discards > 0).any():
        reading.omissions.append(
            f"{file}: the discards. Add them to the catch if they should count."
        )
    if fecundity:
        reading.omissions.append(f"{file}: the fecundity option. SSB is maturity times weight.")
    reading.add(indices)
    return reading


def _sample_sizes(stream: _Stream, n_years: int, n_fleets: int, n_indices: int) -> Floats:
    """Of the catch's ages, by fleet and year. Ones, if the file stops short of them."""
    before = 8 + n_years + n_indices + 2 * n_fleets + 2 * n_years * n_fleets  # phases, weights, CVs
    if stream.has(before + 2 * n_years * n_fleets):
        with suppress(InputError):  # the names follow, in a file cut short
            stream.take("the controls", before)
            sizes = stream.take("the sample sizes of the catch", n_years, n_fleets).T
            if (sizes > 0).any():  # with none at all, these ages are still the only ones
                return sizes
    return np.ones((n_fleets, n_years))


def _scaled(shares: Floats, total: Floats, per_fish: Floats | float) -> Floats:
    """ASAP uses the ages as proportions only, so scale them to the stated total."""
    implied = (np.maximum(shares, 0) * per_fish).sum(axis=-1, keepdims=True)
    known = (implied > 0) & (total > 0)
    return np.where(known & (shares >= 0), shares * total / np.where(known, implied, 1), np.nan)


def _catches(
    frame: _Frame, catch: Floats, weights: Floats, sampled: Flags, names: list[str]
) -> list[Draft]:
    """The fleets that have ages in a year stand for those that have none."""
    totals = np.where(catch[:, :, -1:] < 0, np.nan, catch[:, :, -1:])
    by_fleet = np.where(totals == 0, 0.0, _scaled(catch[:, :, :-1], totals, weights))
    unaged = (totals[:, :, 0] > 0) & (np.isnan(by_fleet).all(axis=2) | ~sampled)
    by_fleet[unaged] = 0.0
    total = totals.sum(axis=0)
    aged = np.where(unaged[:, :, None], 0.0, totals).sum(axis=0)
    raising = np.where(total == 0, 1.0, total / np.where(aged > 0, aged, np.nan))
    years, lost = np.array(frame.years), unaged.any(axis=0) & ~(aged[:, 0] > 0)
    guesses = {
        f"fleet {fleet}": (
            f"Fleet {fleet} has no ages, or a sample size of 0, in {spans(years[own].tolist())}: "
            "the other fleets' ages were raised to the total catch."
        )
        for fleet, own in enumerate(unaged & ~lost, start=1)
        if own.any()
    }
    if lost.any():
        guesses["years"] = (
            f"No fleet has ages with a sample size above 0 in {spans(years[lost].tolist())}: "
            "those years are missing, and only their total catch is carried over."
        )
    shares = np.nan_to_num(by_fleet) + 1e-300
    notes = ["The numbers were scaled to the total catch in weight, as ASAP uses them."]
    notes += ["The fleets were added together."] if len(catch) > 1 else []
    mean_weights = np.average(weights, axis=0, weights=shares) if len(catch) > 1 else weights[0]
    own_ages = np.where(unaged[:, :, None], np.nan, by_fleet)
    fleets = [
        frame.of_fleet(role, name, values)
        for role, tables in ((Role.FLEET_CATCH, own_ages), (Role.FLEET_WEIGHTS, weights))
        for name, values in zip(names, tables, strict=True)
        if len(names) > 1
    ]
    return [
        frame.draft(Role.LANDINGS, total),
        replace(frame.draft(Role.CATCH, by_fleet.sum(axis=0) * raising, *notes), guesses=guesses),
        frame.draft(Role.CATCH_WEIGHTS, mean_weights),
        *fleets,
    ]


def _names(text: str, count: int, following: int, stem: str) -> list[str]:
    """The file ends with the names of its fleets, and then those of its indices."""
    lines = [clean(line) for line in text.rpartition(_TEST_VALUE)[2].split("\n")]
    names = [line.removeprefix("#$") for line in lines if line[:1] != "#" or line[:2] == "#$"]
    names = [name for name in names if name] if _TEST_VALUE in text else []
    end = len(names) - following
    if end > count or (following and end == count):
        return names[end - count : end]
    return [f"{stem}{i + 1}" for i in range(count)]


def _indices(stream: _Stream, frame: _Frame, weights: Floats, names: list[str]) -> FileReading:
    count, n_ages = len(names), len(frame.ages)
    units, age_units = (stream.whole("the index units", count, 1, 2) for _ in range(2))
    pointers = stream.whole("the index weight pointers", count, 1, len(weights))
    months = stream.take("the index months", count)
    stream.take("the index selectivity options", 2, count)
    youngest, oldest = (stream.whole("the index ages", count, 1, n_ages) for _ in range(2))
    has_ages, in_use = (stream.whole("the index switches", count, 0, 1) for _ in range(2))
    stream.take("index selectivity", count, n_ages + 6, 4)
    reading = FileReading()
    for i, name in enumerate(names):
        rows = stream.take(f"index {name}", len(frame.years), n_ages + 4)
        if rows[:, 0].tolist() != list(frame.years):
            raise InputError(f"{frame.file}: the rows of index {name} do not start with the years.")
        total = np.where(rows[:, 1:2] > 0, rows[:, 1:2], np.nan)  # in ASAP, zero is no survey
        surveyed = ~np.isnan(total[:, 0])
        if not surveyed.any() or youngest[i] > oldest[i]:
            reading.passed_over.append(f"{frame.file}: index {name}, which has no values.")
            continue
        all_year = months[i] == _ALL_YEAR
        draft = Draft(
            f"{frame.file}, {quoted(name)}",
            tuple(np.array(frame.years)[surveyed].tolist()),
            values=total[surveyed],
            role=Role.SURVEY,
            name=name,
            timing=0.5 if all_year else (months[i] - 1) / 12 if 1 <= months[i] <= 13 else None,
            duration=float(all_year),
            measure=Measure.BIOMASS if units[i] == _IN_WEIGHT else Measure.NUMBERS,
            layout=ASAP,
            notes=() if surveyed.all() else ("A zero total is a year with no survey, as in ASAP.",),
            names=(frame.file, name),
            in_use=bool(in_use[i]),
        )
        ages = slice(youngest[i] - 1, oldest[i])
        shares, weight = rows[:, 3:-1][:, ages], weights[pointers[i] - 1][:, ages]
        aged = surveyed & (rows[:, -1] > 0) & (shares > 0).any(axis=1)
        if has_ages[i] and aged.any():
            if age_units[i] == _IN_WEIGHT:
                shares = shares / np.where(weight > 0, weight, np.inf)
            values = _scaled(shares, total, weight if units[i] == _IN_WEIGHT else 1.0)
            values[~aged] = np.nan
            draft = replace(
                draft, ages=frame.ages[ages], values=values[surveyed], plus=oldest[i] == n_ages
            )
            if unaged := np.array(frame.years)[surveyed & ~aged].tolist():
                reading.omissions.append(
                    f"{draft.source}: the totals of {spans(unaged)}, which have no ages or a "
                    "sample size of 0. ASAP fits those totals; here the years are missing."
                )
        else:
            guess = "ASAP's selectivity is not carried over: the index covers its ages equally."
            if has_ages[i]:
                guess += " No year has ages with a sample size above 0, so its totals were read."
            covered = {FIRST_RUN: {"ages": f"{youngest[i]}-{oldest[i]}"}}
            draft = replace(draft, guesses={"selectivity": guess}, settings=covered)
            if (cvs := rows[surveyed, 2:3]).max() > 0:
                reading.spare.append(_cvs(draft, cvs))
        reading.drafts.append(draft)
    return reading


def _cvs(index: Draft, cvs: Floats) -> Draft:
    return Draft(
        f"{index.source}, CV",
        index.years,
        values=np.where(cvs > 0, cvs, np.nan),
        layout=ASAP,
        reason="the CVs of an index that is not imported",
        names=(index.names[0], f"CV of {index.name}", "CV"),
        errors_of=index.names,
    )
