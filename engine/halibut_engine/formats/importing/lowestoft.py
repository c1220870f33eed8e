"""The Lowestoft (ICES, VPA) file set."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from halibut_engine.arrays import Floats
from halibut_engine.data.roles import Measure, Role
from halibut_engine.errors import InputError
from halibut_engine.formats.importing.drafts import Draft, Reading, refuse_huge_table
from halibut_engine.formats.importing.guessing import role_named, unit_named
from halibut_engine.formats.numbers import clean, is_missing, looks_like_number, read_number
from halibut_engine.wording import counted, quoted

# The order of an index file's lines, and of the type codes from 1.
INDEX_ORDER = [
    Role.LANDINGS,
    Role.CATCH,
    Role.CATCH_WEIGHTS,
    Role.STOCK_WEIGHTS,
    Role.NATURAL_MORTALITY,
    Role.MATURITY,
    Role.F_BEFORE_SPAWNING,
    Role.M_BEFORE_SPAWNING,
]
FILE_STEMS = dict(zip(INDEX_ORDER, ("la", "cn", "cw", "sw", "nm", "mo", "pf", "pm"), strict=True))
_BY_YEAR_AND_AGE, _BY_AGE, _ONE_VALUE, _BY_YEAR = 1, 2, 3, 5


@dataclass(frozen=True)
class _Line:
    number: int
    text: str
    fields: list[str]  # those before any remark


def _lines(text: str) -> list[_Line]:
    """The lines after the title, without blank ones and comments."""
    lines = []
    for number, raw in enumerate(text.split("\n")[1:], start=2):
        line = clean(raw).strip('" ')
        data = re.split(r"[#!]", line)[0]
        if data.strip(",; "):
            # A comma between spaced numbers is a decimal mark; otherwise it separates them.
            spaced = " " in data.replace(", ", ",").strip() or re.fullmatch(r"0,\d+", data)
            data = re.sub(r"(?<=\d),(?=\d)", ".", data) if spaced else data
            lines.append(_Line(number, line, re.split(r"[,; ]+", data.strip(",; "))))
    return lines


def _whole(line: _Line, count: int) -> list[int] | None:
    fields = line.fields[:count]
    ok = len(fields) == count and all(
        re.fullmatch(r"-?\d{1,9}(\.0*)?", f, re.ASCII) for f in fields
    )
    return [int(float(field)) for field in fields] if ok else None


def _is_years(line: _Line) -> bool:
    years = _whole(line, 2)
    return years is not None and all(1000 <= year <= 3000 for year in years)


def _count(line: _Line) -> int:
    return next((i for i, f in enumerate(line.fields) if not _is_value(f)), len(line.fields))


def _is_value(field: str) -> bool:
    return looks_like_number(field) or is_missing(field)


def kind_of(text: str) -> str | None:
    """ "table", "fleets" or "index"; None if this is no Lowestoft file."""
    lines = _lines(text[:20_000])[:12]
    if len(lines) < 4 or not _whole(lines[0], 1) or _is_years(lines[0]):
        return None
    if (
        _is_years(lines[1])
        and _count(lines[1]) == 2
        and _count(lines[3]) == 1
        and _whole(lines[2], 2)
    ):
        return "table"
    if _count(lines[0]) == 1 and _is_years(lines[2]) and _count(lines[3]) == 4:
        return "fleets"
    names = [line for line in lines[1:] if re.fullmatch(r"[^#]*[^\W\d][^#]*\.\w{1,4}", line.text)]
    return "index" if _count(lines[0]) == 1 and len(names) >= 3 else None


def index_entries(text: str) -> list[tuple[str, Role | None]]:
    """The files that an index file names, with the role that each one's place gives it."""
    names = [re.split(r"[\\/]", line.text)[-1] for line in _lines(text)[1:]]
    roles = [*INDEX_ORDER, *[None] * len(names)]
    return [(name, role) for name, role in zip(names, roles, strict=False) if name.strip("*")]


def _numbers(line: _Line, count: int, file: str, what: str) -> list[float]:
    if len(line.fields) < count:
        raise InputError(
            f"{file}, line {line.number} ({what}) has {len(line.fields)} of {count} values."
        )
    try:
        return [read_number(field, ".") for field in line.fields[:count]]
    except ValueError as problem:
        raise InputError(f"{file}, line {line.number} ({what}): {problem}.") from None


def _span(line: _Line, file: str, what: str) -> range:
    ends = _whole(line, 2)
    if ends is None or ends[1] < ends[0]:
        raise InputError(f"{file}, line {line.number} should give the first and last {what}.")
    return range(ends[0], ends[1] + 1)


def _matrix(
    lines: list[_Line], labels: list[str], width: int, file: str, notes: list[str]
) -> Floats:
    """One row for each label. Rows may be wrapped over lines, or have columns to spare."""
    if len(lines) != len(labels):
        joined = [field for line in lines for field in line.fields[: _count(line)]]
        if len(joined) != len(labels) * width:
            raise InputError(
                f"{file} should have {counted(len(labels), 'row')} of {counted(width, 'value')} "
                f"for {labels[0]} to {labels[-1]}, but has {counted(len(lines), 'row')}."
            )
        lines = [
            replace(lines[0], fields=joined[at : at + width]) for at in range(0, len(joined), width)
        ]
    rows = [_numbers(line, width, file, label) for line, label in zip(lines, labels, strict=True)]
    counts = {_count(line) for line in lines}
    if len(counts) > 1:
        odd = min(lines, key=lambda line: sum(_count(other) == _count(line) for other in lines))
        raise InputError(f"{file}, line {odd.number} has another number of values than the rest.")
    if counts != {width}:
        notes.append("Columns beyond the declared ages were left out.")
    values = np.array(rows)
    if (values < 0).any():
        notes.append("Negative values were read as missing.")
    return np.where(values < 0, np.nan, values)


def _without_closing_remarks(lines: list[_Line]) -> list[_Line]:
    while lines and not _count(lines[-1]):
        lines = lines[:-1]
    return lines


def read_table(text: str, file: str, role: Role | None = None) -> Draft:
    title, lines = clean(text.split("\n")[0]), _lines(text)
    years, ages = _span(lines[1], file, "year"), _span(lines[2], file, "age")
    refuse_huge_table(file, len(years), len(ages))
    code, data = (_whole(lines[3], 1) or [0])[0], _without_closing_remarks(lines[4:])
    notes: list[str] = []
    guesses = {}
    if role is None:
        role, doubt = _guess_role(title, file, lines[0], at_age=code != _BY_YEAR)
        guesses = {"role": doubt} if doubt else {}
    if code == _BY_AGE and len(data) == len(years) > 1 and _count(data[0]) >= len(ages):
        code = _BY_YEAR_AND_AGE
        notes.append("The data code says one row for all years, but each year's own row was read.")
    every_year = [str(year) for year in years]
    shapes = {
        _BY_YEAR_AND_AGE: (every_year, len(ages)),
        _BY_AGE: (["all years"], len(ages)),
        _ONE_VALUE: (["all years"], 1),
        _BY_YEAR: (every_year, 1),
    }
    if code not in shapes:
        raise InputError(f"{file}, line {lines[3].number}: the data code must be 1, 2, 3 or 5.")
    values = _matrix(data, *shapes[code], file, notes)
    is_series = role is Role.LANDINGS and values.shape[1] == 1
    if not is_series and role is Role.CATCH:
        guesses["plus"] = (
            f"The format does not mark a plus group: age {ages[-1]} was taken for one."
        )
    unit = (unit_named([title], role) or next(iter(role.units), "")) if role else ""
    return Draft(
        file,
        tuple(years),
        () if is_series else tuple(ages),
        np.broadcast_to(values, (len(years), 1 if is_series else len(ages))),
        plus=not is_series,
        role=role,
        name=PurePath(file).stem,
        unit=unit,
        layout="Lowestoft",
        guesses=guesses,
        notes=tuple(notes),
    )


def _guess_role(title: str, file: str, codes: _Line, at_age: bool) -> tuple[Role | None, str]:
    """Many files carry a wrong type code, so names and titles come first."""
    stem = PurePath(file).stem.lower()
    by_stem = {ending: role for role, ending in FILE_STEMS.items()}
    if stem in by_stem:
        return by_stem[stem], ""
    for clue in (stem, title.rpartition(":")[2], title):
        known, role = role_named(clue, at_age)
        if known and role is not Role.SURVEY:
            return (
                role,
                "" if role else f"Not imported: {quoted(clue)} is no input that the models use.",
            )
    if stem[-2:] in by_stem:
        return by_stem[
            stem[-2:]
        ], f"Its role was taken from the ending {quoted(stem[-2:])} of its name."
    code = (_whole(codes, 2) or [0, 0])[1]
    if 1 <= code <= len(INDEX_ORDER):
        return INDEX_ORDER[
            code - 1
        ], f"Its role was taken from its type code, {code}, which is often wrong."
    return None, "Not imported: nothing says what this table is."


def read_fleets(text: str, file: str) -> Reading:
    count, *lines = _lines(text)
    lines = _without_closing_remarks(lines)
    starts = [
        at - 1
        for at in range(1, len(lines) - 2)
        if _is_years(lines[at]) and _count(lines[at]) == 2 and _count(lines[at + 1]) == 4
    ]
    if starts[:1] != [0]:
        raise InputError(f"{file}: the first survey should have a name, years, timing and ages.")
    drafts = [
        _fleet(lines[start:end], file)
        for start, end in zip(starts, [*starts[1:], None], strict=True)
    ]
    declared = (_whole(count, 1) or [0])[0]
    if declared != 100 + len(drafts):
        note = (
            f"Line {count.number} reads {declared}, not {100 + len(drafts)}; all surveys were read."
        )
        drafts[0] = replace(drafts[0], notes=(*drafts[0].notes, note))
    return Reading(drafts)


def _fleet(lines: list[_Line], file: str) -> Draft:
    name = lines[0].text.strip(",; ")
    source = f"{file}, {quoted(name)}"
    if len(lines) < 5:
        raise InputError(f"{source} has no rows of data.")
    years, ages = _span(lines[1], source, "year"), _span(lines[3], source, "age")
    refuse_huge_table(source, len(years), len(ages))
    *_, start, end = _numbers(lines[2], 4, source, "timing")
    notes: list[str] = []
    is_series = ages[0] < 0
    width = 1 if is_series else len(ages)
    rows = _matrix(
        _without_closing_remarks(lines[4:]), list(map(str, years)), 1 + width, source, notes
    )
    effort = rows[:, :1]
    if (effort != 1).any():
        notes.append("Each row was divided by its effort; a year with no effort is missing.")
    timing = (start + end) / 2
    measure, guesses = Measure.SSB, {}
    if is_series:
        stated = [one for one in Measure if f"({one.label.lower()})" in lines[3].text.lower()]
        measure = stated[0] if stated else measure
        if not stated:
            guesses["measure"] = "An index with no ages was taken to measure spawning biomass."
    with np.errstate(over="ignore"):
        values = rows[:, 1:] / np.where(effort > 0, effort, np.nan)
    return Draft(
        source,
        tuple(years),
        () if is_series else tuple(ages),
        values,
        plus="plus group" in lines[3].text.lower(),
        role=Role.SURVEY,
        name=name,
        timing=None if math.isnan(timing) else timing,
        duration=round(end - start, 12) if 0 <= start < end <= 1 else 0.0,
        measure=measure,
        layout="Lowestoft",
        guesses=guesses,
        notes=tuple(notes),
    )
