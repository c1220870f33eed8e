"""The Lowestoft (ICES, VPA) file set."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import PurePath

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import counted, quoted
from halibut_engine.data.roles import Measure, Role
from halibut_engine.formats.importing import guessing
from halibut_engine.formats.importing.cells import unsure_mark
from halibut_engine.formats.importing.drafts import (
    LOWESTOFT,
    Draft,
    FileReading,
    Share,
    refuse_huge_table,
)
from halibut_engine.formats.importing.sam_attributes import with_attributes
from halibut_engine.formats.importing.vocabulary import Claim, claim_of, share_of
from halibut_engine.formats.numbers import (
    clean,
    decimal_mark,
    is_missing,
    looks_like_number,
    read_number,
    read_year,
)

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


# FLR's codes for the discards and for the whole catch.
_FLR_CODES = {
    first + at: (role, share)
    for first, share in ((21, Share.DISCARDED), (24, Share.WHOLE))
    for at, role in enumerate(INDEX_ORDER[:3])
}
_OWN_SURVEY_TITLE = ": surveys"


@dataclass(frozen=True)
class _Line:
    number: int
    text: str
    fields: list[str]  # those before any remark


@dataclass
class _Reader:
    """Reads the numbers of one table or survey, and keeps what it has to say about them."""

    source: str
    decimal: str | None
    notes: list[str] = field(default_factory=list)
    guesses: dict[str, str] = field(default_factory=dict)

    def numbers(self, line: _Line, count: int, what: str) -> list[float]:
        where = f"{self.source}, line {line.number} ({what})"
        if len(line.fields) < count:
            raise InputError(f"{where} has {len(line.fields)} of {count} values.")
        fields = line.fields[:count]
        try:
            mark = self.decimal or decimal_mark(fields, "," if "," in "".join(fields) else ".")[0]
            return [read_number(text, mark) for text in fields]
        except ValueError as problem:
            raise InputError(f"{where}: {problem}.") from None

    def matrix(self, lines: list[_Line], labels: list[str], width: int) -> Floats:
        """One row for each label. Rows may be wrapped over lines, or have columns to spare."""
        if width == 1:  # here a comma separates nothing
            lines = [
                replace(line, fields=[line.text]) if looks_like_number(line.text) else line
                for line in lines
            ]
        lines = self._rows(self._without_remarks(lines, len(labels), width), labels, width)
        if [line.fields[0] for line in lines] == labels and _count(lines[0]) > width:
            lines = [replace(line, fields=line.fields[1:]) for line in lines]
            self.notes.append("The years at the start of the rows were passed over.")
        texts = [text for line in lines for text in line.fields[:width]]
        if self.decimal is None:
            self.decimal, unsure = decimal_mark(texts, None if "," in "".join(texts) else ".")
            if "," in unsure:
                self.guesses["decimal"] = unsure_mark(unsure, self.decimal)
        rows = [self.numbers(line, width, at) for line, at in zip(lines, labels, strict=True)]
        counts = [_count(line) for line in lines]
        if len(set(counts)) > 1:
            odd = lines[counts.index(min(counts, key=counts.count))]
            raise InputError(
                f"{self.source}, line {odd.number} has another number of values than the rest."
            )
        if counts[0] != width:
            self.notes.append("Columns beyond the declared ages were left out.")
        values = np.array(rows)
        if (values < 0).any():
            self.notes.append("Negative values were read as missing.")
        return np.where(values < 0, np.nan, values)

    def _without_remarks(self, lines: list[_Line], n_rows: int, width: int) -> list[_Line]:
        """A closing remark may start with a year."""
        kept = list(lines)
        while kept and (
            not _count(kept[-1])
            or (len(kept) > n_rows and _count(kept[-1]) < min(len(kept[-1].fields), max(width, 2)))
        ):
            kept.pop()
        if len(kept) < len(lines):
            self.notes.append(f"The text from line {lines[len(kept)].number} was passed over.")
        return kept

    def _rows(self, lines: list[_Line], labels: list[str], width: int) -> list[_Line]:
        if len(lines) == len(labels):
            return lines
        joined = [text for line in lines for text in line.fields[: _count(line)]]
        if len(joined) == len(labels) * width:
            starts = range(0, len(joined), width)
            return [replace(lines[0], fields=joined[at : at + width]) for at in starts]
        spare = lines[len(labels) :]
        are_blank = all(is_missing(text) for line in spare for text in line.fields)
        # Where all rows are the same, no year can be given the wrong one.
        if spare and (are_blank or len({tuple(line.fields[:width]) for line in lines}) == 1):
            self.guesses["rows"] = (
                f"It has {counted(len(spare), 'spare row')} from line {spare[0].number}, "
                f"{'empty' if are_blank else 'the same as the rest'}, which was left out."
            )
            return lines[: len(labels)]
        raise InputError(
            f"{self.source} should have {counted(len(labels), 'row')} of "
            f"{counted(width, 'value')} for {labels[0]} to {labels[-1]}, but has "
            f"{counted(len(lines), 'row')}. Correct the rows, or the years in its heading."
        )


def _split(text: str) -> tuple[list[str], list[_Line]]:
    """The titles, and the lines after them without blank ones and comments."""
    first, *others = text.split("\n")
    lines = []
    for number, raw in enumerate(others, start=2):
        line = clean(raw).strip('" ')
        data = re.split(r"[#!]", line)[0].strip(",; ")
        if data:
            # A comma within spaced numbers is part of them; otherwise it separates them.
            spaced = re.search(r"(?<!,)[ ;]+[-+.\d]", data) and not re.search(r",\d\d?,", data)
            between = r",?[; ]+" if spaced else r"[,; ]+"
            lines.append(_Line(number, line, re.split(between, data)))
    extra = list(takewhile(lambda line: not _count(line), lines[:3]))
    return [clean(first), *(line.text for line in extra)], lines[len(extra) :]


def _whole(line: _Line, count: int) -> list[int] | None:
    fields = line.fields[:count]
    ok = len(fields) == count and all(
        re.fullmatch(r"-?\d{1,9}(\.0*)?", f, re.ASCII) for f in fields
    )
    return [int(float(text)) for text in fields] if ok else None


def _is_years(line: _Line) -> bool:
    years = _whole(line, 2)
    return years is not None and all(1000 <= year <= 3000 for year in years)


def _count(line: _Line) -> int:
    return next((i for i, f in enumerate(line.fields) if not _is_value(f)), len(line.fields))


def _is_value(text: str) -> bool:
    return looks_like_number(text) or is_missing(text)


def kind_of(text: str) -> str | None:
    """ "table", "fleets" or "index"; None if this is no Lowestoft file."""
    lines = _split(text[:20_000])[1][:12]
    if len(lines) < 4 or not _whole(lines[0], 1) or read_year(lines[0].fields[0]):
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
    names = [one for one in lines[1:] if re.fullmatch(r"[^#,;]+\.[A-Za-z]\w{0,3}", one.text)]
    return "index" if _count(lines[0]) == 1 and len(names) >= 3 else None


def has_usual_name(file: str) -> bool:
    """Whether it is named as one of SAM's files, so that a failure to read it is a fault."""
    return file.lower() in [f"{stem}.dat" for stem in (*FILE_STEMS.values(), "survey")]


def index_entries(text: str) -> list[tuple[str, Role | None]]:
    """The files that an index file names, with the role that each one's place gives it."""
    names = [re.split(r"[\\/]", line.text)[-1] for line in _split(text)[1][1:]]
    roles = [*INDEX_ORDER, *[None] * len(names)]
    return [(name, role) for name, role in zip(names, roles, strict=False) if name.strip("*")]


def _span(line: _Line, file: str, what: str) -> range:
    ends = _whole(line, 2)
    if ends is None or ends[1] < ends[0]:
        raise InputError(f"{file}, line {line.number} should give the first and last {what}.")
    return range(ends[0], ends[1] + 1)


def read_table(text: str, file: str, role: Role | None, decimal: str | None) -> FileReading:
    """`role` is the one that an index file or the user gives it."""
    titles, lines = _split(text)
    years, ages = _span(lines[1], file, "year"), _span(lines[2], file, "age")
    refuse_huge_table(file, len(years), len(ages))
    # InterCatch states the unit on a line of its own, above the values.
    unit_lines = [line.text for line in takewhile(lambda line: not _count(line), lines[4:])]
    code, data = (_whole(lines[3], 1) or [0])[0], lines[4 + len(unit_lines) :]
    reader = _Reader(file, decimal)
    full = [line for line in data if _count(line) >= len(ages)]
    if code == _BY_AGE and len(full) == len(years) > 1:
        code = _BY_YEAR_AND_AGE
        reader.notes.append(
            "The data code says one row for all years, but each year's own row was read."
        )
    every_year = [str(year) for year in years]
    shapes = {
        _BY_YEAR_AND_AGE: (every_year, len(ages)),
        _BY_AGE: (["all years"], len(ages)),
        _ONE_VALUE: (["all years"], 1),
        _BY_YEAR: (every_year, 1),
    }
    if code not in shapes:
        raise InputError(f"{file}, line {lines[3].number}: the data code must be 1, 2, 3 or 5.")
    values = reader.matrix(data, *shapes[code])
    draft = Draft(
        file,
        tuple(years),
        tuple(ages),
        np.broadcast_to(values, (len(years), len(ages))),
        plus=True,
        name=PurePath(file).stem,
        layout=LOWESTOFT,
        guesses=reader.guesses,
        notes=tuple(reader.notes),
        names=(file,),
        clues=(*unit_lines, *titles),
    )
    type_code = (_whole(lines[0], 2) or [0, 0])[1]
    draft = _with_role(draft, role, " ".join(titles), type_code, values.shape[1] == 1)
    if draft.role and draft.role.is_series and values.shape[1] == 1:
        draft = replace(draft, ages=(), plus=False, values=draft.values[:, :1])
    if draft.role is Role.CATCH:
        doubt = f"The format does not mark a plus group: age {ages[-1]} was taken for one."
        draft = replace(draft, guesses=draft.guesses | {"plus": doubt})
    draft = guessing.with_details(draft)
    if draft.role and not draft.unit and "unit" not in draft.guesses:
        draft = replace(draft, unit=next(iter(draft.role.units), ""))  # the format's own
    reading = FileReading()
    reading.drafts.append(with_attributes(draft, text, reading))
    reading.definitions["fbar_weighting"] = "equal"  # as ICES takes it
    return reading


def _witnesses(file: str, title: str, code: int, is_narrow: bool) -> list[tuple[str, Claim, float]]:
    """Each with its weight. Titles are copied from file to file, and type codes more so."""

    def claim(text: str) -> Claim | None:
        at_age = claim_of(text, True, in_file_set=True)
        series = claim_of(text, False, in_file_set=True) if is_narrow else None
        if series and series.roles == (Role.LANDINGS,):
            return series
        return at_age

    stem, found = PurePath(file).stem, []
    if named := claim(stem):
        found.append(("its name", named, 4 if named.customary else 2.5))
    elif (ending := claim(stem[-2:])) and ending.customary:
        found.append(("the end of its name", ending, 1.5))
    if titled := claim(title.rpartition(":")[2]) or claim(title):
        found.append(("its title", titled, 2))
    coded = INDEX_ORDER[code - 1] if 1 <= code <= len(INDEX_ORDER) else None
    if coded := _FLR_CODES.get(code, (coded,))[0]:
        found.append((f"its type code, {code},", Claim(str(code), (coded,)), 1))
    return [one for one in found if one[1].roles != (Role.SURVEY,)]


def _with_role(draft: Draft, given: Role | None, title: str, code: int, is_narrow: bool) -> Draft:
    witnesses = _witnesses(draft.source, title, code, is_narrow)
    votes: Counter[Role | None] = Counter()
    for _, claim, weight in witnesses:
        for at, role in enumerate(claim.roles):
            votes[role] += round(100 * weight) - at
    if not votes and given is None:
        return draft.asking("Nothing says what this table is.")
    role = given or votes.most_common(1)[0][0]
    backing = [one for one in witnesses if role in one[1].roles]
    stem = PurePath(draft.source).stem
    shares = [share_of(stem, in_file_set=True), _FLR_CODES.get(code, (None, None))[1]]
    share = next(filter(None, [*shares, share_of(title)]), None)
    if given and share in (Share.DISCARDED, Share.FRACTION) and not any(shares):
        share = None
    draft = replace(draft, role=role, share=share)
    if role is None:
        return replace(draft, reason="no input that the models use")
    support = sum(weight for _, _, weight in backing) + (3 if given else 0)
    for who, claim, weight in witnesses:
        if role not in claim.roles and weight >= 2:
            other = guessing.label_of(claim.roles[0])
            said = f"It was taken for {role.label}, but {who} says {other}."
            if support < 2 * weight:
                return draft.asking(said)
            draft = replace(draft, notes=(*draft.notes, said))
    if support < 2:
        return draft.asking(f"Only {backing[0][0]} says that it is {role.label}.")
    witness = backing[0][0].capitalize() if backing else "Its place in the index"
    return guessing.tested(draft, witness, is_firm=bool(given) or len(backing) > 1)


def read_fleets(text: str, file: str, decimal: str | None) -> FileReading:
    titles, (count, *lines) = _split(text)
    starts = [
        at - 1
        for at in range(1, len(lines) - 2)
        if _is_years(lines[at]) and _count(lines[at]) == 2 and _count(lines[at + 1]) == 4
    ]
    if starts[:1] != [0]:
        raise InputError(f"{file}: the first survey should have a name, years, timing and ages.")
    reading, raw = FileReading(), text.split("\n")
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        own = raw[start and lines[start].number : end and lines[end].number]
        name = lines[start].text.strip(",; ")
        if titles[0].endswith(_OWN_SURVEY_TITLE):  # our export starts a name with a letter, for SAM
            name = re.sub(r"^Survey (?![A-Za-z]|\d+$)", "", name)
        draft = Draft(
            f"{file}, {quoted(name)}",
            role=Role.SURVEY,
            name=name,
            layout=LOWESTOFT,
            names=(file, name),
        )
        try:
            draft = _fleet(draft, lines[start:end], decimal)
            reading.drafts.append(with_attributes(draft, "\n".join(own), reading))
        except InputError as error:
            reading.drafts.append(replace(draft, error=str(error)))
    declared, first = (_whole(count, 1) or [0])[0], reading.drafts[0]
    if declared != 100 + len(starts):
        note = (
            f"Line {count.number} should be 100 plus the number of surveys, {100 + len(starts)}, "
            f"but is {declared}. All the surveys in the file were read."
        )
        reading.drafts[0] = replace(first, notes=(*first.notes, note))
    return reading


def _fleet(draft: Draft, lines: list[_Line], decimal: str | None) -> Draft:
    source = draft.source
    if len(lines) < 5:
        raise InputError(f"{source} has no rows of data.")
    years, ages = _span(lines[1], source, "year"), _span(lines[3], source, "age")
    refuse_huge_table(source, len(years), len(ages))
    reader = _Reader(source, decimal)
    *_, start, end = reader.numbers(lines[2], 4, "timing")
    is_series = ages[0] < 0
    width = 1 if is_series else len(ages)
    rows = reader.matrix(lines[4:], list(map(str, years)), 1 + width)
    effort = rows[:, :1]
    if (effort != 1).any():
        reader.notes.append("Each row was divided by its effort; a year with no effort is missing.")
    timing = (start + end) / 2
    measure, guesses = Measure.SSB, reader.guesses
    if is_series:
        stated = [one for one in Measure if f"({one.label.lower()})" in lines[3].text.lower()]
        measure = stated[0] if stated else measure
        if not stated:
            guesses["measure"] = "An index with no ages was taken to measure spawning biomass."
    with np.errstate(over="ignore"):
        values = rows[:, 1:] / np.where(effort > 0, effort, np.nan)
    return replace(
        draft,
        years=tuple(years),
        ages=() if is_series else tuple(ages),
        values=values,
        plus="plus group" in lines[3].text.lower(),
        timing=None if math.isnan(timing) else timing,
        duration=round(end - start, 12) if 0 <= start < end <= 1 else 0.0,
        measure=measure,
        guesses=guesses,
        notes=tuple(reader.notes),
    )
