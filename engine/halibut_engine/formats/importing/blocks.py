"""Finding the tables on a sheet: where each begins and ends, and what is written above it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from halibut_engine.basics.wording import quoted
from halibut_engine.formats.importing.sheets import Sheet
from halibut_engine.formats.numbers import is_missing, looks_like_number, read_age, read_year

_YEAR_WORDS = (
    r"(?:f|fishing[ _.]?|survey[ _.]?|catch[ _.]?)?years?|yr|ann[ée]es?|años?|anos?|år|ár|aar|jahr"
)
_AGE_WORDS = (
    r"[aâ]ges?|edad|idade|alder|aldur|alter|age[ _.]?(?:group|class|yrs?|years?|or[ _]?length)|"
    r"(?:length|len|lngt|size)(?:[ _.]?(?:cm|bin|class|group))?"
)
YEAR_HEADING = re.compile(
    rf"(?:(?:{_AGE_WORDS}) ?[/\\] ?)?(?:{_YEAR_WORDS})(?: ?[/\\] ?\w+)?:?", re.I
)
AGE_HEADING = re.compile(rf"(?:{_AGE_WORDS})(?: \(\w+\))?:?", re.I)
_SEASON_HEADING = re.compile(r"(?:fishing[ _.]?)?season|saison|temporada", re.I)
# Labelled cells above a table, as our own workbooks write them.
STATED = ("Table", "Name", "Unit", "Timing", "Duration", "Measures", "Simulated", "Discards")
TOTAL = re.compile(r"(?:grand |sub-?)?(?:totale?s?|sum|mean|average|avg|all|sop)\b.*", re.I)


@dataclass
class Block:
    """A table whose key, the year or else the age, runs down the column `key` of `sheet`."""

    sheet: Sheet
    key: int
    by_year: bool
    header: int | None
    columns: range
    rows: list[int] = field(default_factory=list)
    end: int = 0  # the first row that is no longer the block's
    above: list[list[str]] = field(default_factory=list)  # titles, the nearest first
    notes: list[str] = field(default_factory=list)
    error: str = ""

    def heading(self, column: int) -> str:
        return "" if self.header is None else self.sheet.at(self.header, column)

    def cells(self) -> Iterator[tuple[int, int]]:
        top = self.rows[0] if self.header is None else self.header
        for row in range(top, self.end):
            for column in self.columns:
                yield (column, row) if self.sheet.turned else (row, column)


def find_blocks(
    sheet: Sheet, years_across: bool | None
) -> tuple[list[Block], list[str], list[str]]:
    """The tables, and the places of the numbers and of the texts that belong to none."""
    views = {False: sheet, True: sheet.transposed()}
    taken: set[tuple[int, int]] = set()
    filled = [
        (r, c, text) for r, row in enumerate(sheet.rows) for c, text in enumerate(row) if text
    ]
    blocks = []
    # Years under their own heading come first, so that a value like 2011 cannot start a table.
    for by_year, must_be_named in ((True, True), (True, False), (False, True)):
        for row, column, text in filled:
            if (row, column) in taken or not (read_year(text) if by_year else read_age(text)):
                continue
            starts = [
                (views[turned], *((column, row) if turned else (row, column)))
                for turned in (False, True)
                if years_across in (None, turned) or not by_year
            ]
            if must_be_named and all(_naming_row(*at, by_year) is None for at in starts):
                continue
            found = filter(None, (_block(*at, by_year) for at in starts))
            best = max(found, key=_plausibility, default=None)
            if best is not None and taken.isdisjoint(best.cells()):
                taken.update(best.cells())
                blocks.append(best)
    blocks.sort(key=lambda block: (not block.by_year, min(block.cells())))
    titled: set[tuple[int, int]] = set()
    for block in blocks:
        block.above = _titles(sheet, block, taken, titled)
        before = block.columns.start - 1
        counting = [str(number + 1) for number in range(len(block.rows))]
        if not block.sheet.turned and [sheet.at(row, before) for row in block.rows] == counting:
            titled.update((row, before) for row in block.rows)  # R's row names
    numbers: list[str] = []
    words: list[str] = []
    for row, column, text in filled:
        if (row, column) not in taken and (row, column) not in titled:
            (numbers if looks_like_number(text) else words).append(sheet.place(row, column))
    return blocks, numbers, words


def _plausibility(block: Block) -> tuple[bool, bool, int]:
    return block.header is not None, not block.error, len(block.rows)


def _rows_above(sheet: Sheet, first: int) -> list[int]:
    return [row for row in range(first - 1, max(-1, first - 5), -1) if any(sheet.rows[row])]


def _naming_row(sheet: Sheet, first: int, key: int, by_year: bool) -> int | None:
    words = (YEAR_HEADING, _SEASON_HEADING) if by_year else (AGE_HEADING,)
    rows = _rows_above(sheet, first)[:3]
    return next((row for row in rows if any(w.fullmatch(sheet.at(row, key)) for w in words)), None)


def _block(sheet: Sheet, first: int, key: int, by_year: bool) -> Block | None:
    earlier, named = _rows_above(sheet, first), _naming_row(sheet, first, key, by_year)
    if not by_year and named is None:
        return None
    # The headings are the nearest row of ages, or else the row that names the key.
    of_ages = (row for row in earlier[:2] if by_year and _is_row_of_ages(sheet, row, key))
    header = next(of_ages, named)
    has_words = named is not None
    if header is None and earlier and _is_row_of_words(sheet, earlier[0], key):
        header, has_words = earlier[0], True
    if header is None and named is None and not _is_bare_series(sheet, first, key):
        return None
    block = Block(sheet, key, by_year, header, _extent(sheet, header, first, key, has_words))
    for row in range(first if header is None else header + 1, first):
        has_numbers = any(looks_like_number(sheet.at(row, at)) for at in block.columns[1:])
        if has_numbers and not TOTAL.fullmatch(sheet.at(row, key)):
            block.error = _misfit(block, row)
    _walk(block, first)
    years = [read_year(sheet.at(row, key)) or 0 for row in block.rows]
    in_step = sum(abs(b - a) <= 5 for a, b in pairwise(years)) >= len(years) // 2
    alone = len(years) == 1 and not (header is not None and _is_row_of_ages(sheet, header, key))
    if len(block.columns) < 2 or not block.rows or (named is None and (alone or not in_step)):
        return None
    return block


def _is_row_of_ages(sheet: Sheet, row: int, key: int) -> bool:
    if read_year(sheet.at(row, key)):
        return False
    cells = [text for text in sheet.rows[row][key + 1 : key + 6] if text][:3]
    ages = [age[0] for age in map(read_age, cells) if age]
    if len(ages) > 1:  # ages rise by one, and length bins by any even step
        return abs(ages[0] - ages[1]) == 1 or (
            len(ages) == 3 and 0 < ages[1] - ages[0] == ages[2] - ages[1] <= 50
        )
    return bool(cells) and read_age(cells[0]) is not None and not cells[0][0].isdigit()


def _is_row_of_words(sheet: Sheet, row: int, key: int) -> bool:
    text = sheet.at(row, key + 1) or (sheet.at(row, key) and sheet.at(row, key - 1))
    return bool(text) and not looks_like_number(text) and not read_year(sheet.at(row, key))


def _is_bare_series(sheet: Sheet, first: int, key: int) -> bool:
    year, following = read_year(sheet.at(first, key)), read_year(sheet.at(first + 1, key))
    return (
        year is not None and following == year + 1 and looks_like_number(sheet.at(first, key + 1))
    )


def _extent(sheet: Sheet, header: int | None, first: int, key: int, named: bool) -> range:
    top = first if header is None else header

    def in_use(column: int) -> bool:
        return bool(sheet.at(top, column)) and not YEAR_HEADING.fullmatch(sheet.at(top, column))

    def beyond_spacer(column: int, step: int) -> bool:
        """Whether a long table goes on past an empty column: what is there has no years."""
        at = column + step * (1 + (not sheet.at(top, column + step)))
        if sheet.at(top, column) or not in_use(at) or not sheet.at(first, at):
            return False
        while in_use(at):
            at += step
        years = [sheet.at(row, key) for row in range(first, min(first + 500, len(sheet.rows)))]
        years = [text for text in years if read_year(text)]
        return named and not sheet.at(top, at) and len(set(years)) <= len(years) / 2

    def goes_on_at_age(column: int) -> bool:
        return bool(read_age(sheet.at(top, column + 1))) and not read_year(sheet.at(first, column))

    start, end = key, key + 1
    while start and named and (in_use(start - 1) or beyond_spacer(start - 1, -1)):
        start -= 1
    if YEAR_HEADING.fullmatch(sheet.at(top, start - 1)):
        start = key  # what lies to the left is another table's
    # One empty column between ages is a spacer, not the table's end.
    while (
        in_use(end)
        or (not (sheet.at(top, end) and sheet.at(first, end)) and goes_on_at_age(end))
        or beyond_spacer(end, 1)
    ):
        end += 1
    return range(start, end)


def _walk(block: Block, first: int) -> None:
    """Collect the rows. Numbers that do not fit are an error, never a silent end of the table."""
    sheet, key = block.sheet, block.key
    others = [column for column in block.columns if column != key]
    headings = [block.heading(column) for column in others]
    of_ages = [at for at in others if block.by_year and AGE_HEADING.fullmatch(block.heading(at))]
    words_at: int | None = None
    gap = False
    for row in range(first, len(sheet.rows)):
        label, cells = sheet.at(row, key), [sheet.at(row, column) for column in others]
        numbers = [text for text in cells if looks_like_number(text)]
        is_key = read_year(label) if block.by_year else read_age(label)
        if not label and not any(cells):
            gap = True
            continue
        same_year = not label and not gap and any(read_age(sheet.at(row, at)) for at in of_ages)
        is_footnote = not numbers and sum(map(bool, cells)) == 1 and " " in "".join(cells)
        if is_key and is_footnote and (gap or label in (sheet.at(at, key) for at in block.rows)):
            words_at = row if words_at is None else words_at
            continue
        if is_key or same_year:
            if words_at is not None:
                if label in (sheet.at(known, key) for known in block.rows) or not numbers:
                    return  # the words were the next table's title
                block.notes.append(f"The text at {sheet.place(words_at, key)} was passed over.")
            block.rows.append(row)
            words_at, gap = None, False
            if _runs_past_headings(block, row):
                block.error = (
                    block.error
                    or f"{sheet.place(row, block.columns.stop)} has a value but no heading"
                )
        elif TOTAL.fullmatch(label) or (not label and numbers and _adds_up(block, row, others)):
            block.notes.append(f"The totals at {sheet.place(row, key)} were left out.")
        elif cells == headings and words_at is None and _carries_on(block, row):
            pass  # the headings again, at the top of a printed page
        elif _starts_another(sheet, row, key, cells):
            return
        elif not numbers or (gap and len(numbers) < len(others) / 2) or (gap and len(others) == 1):
            if numbers:
                return
            words_at = row if words_at is None else words_at
            continue
        else:
            if words_at is None:
                block.error = block.error or _misfit(block, row)
                block.end = row + 1
                continue
            return
        block.end = row + 1


def _misfit(block: Block, row: int) -> str:
    what, label = "a year" if block.by_year else "an age", block.sheet.at(row, block.key)
    return f"{block.sheet.place(row, block.key)} should be {what}, but is {quoted(label)}"


def _runs_past_headings(block: Block, row: int) -> bool:
    column = block.columns.stop
    text = block.sheet.at(row, column)
    return (
        not is_missing(text)
        and looks_like_number(text)
        and not block.heading(column)
        and not read_year(text)
    )


def _starts_another(sheet: Sheet, row: int, key: int, cells: list[str]) -> bool:
    label = sheet.at(row, key)
    if YEAR_HEADING.fullmatch(label) or AGE_HEADING.fullmatch(label):
        return True
    years = [year for year in map(read_year, cells[:3]) if year]
    years_across = len(years) > 1 and abs(years[1] - years[0]) == 1
    return years_across or (_is_row_of_ages(sheet, row, key) and not any(map(str.isdigit, label)))


def _carries_on(block: Block, row: int) -> bool:
    last, following = (read_year(block.sheet.at(at, block.key)) for at in (block.rows[-1], row + 1))
    return last is not None and following == last + 1


def _adds_up(block: Block, row: int, columns: list[int]) -> bool:
    def number(at: int, column: int) -> float:
        try:
            return float(block.sheet.at(at, column))
        except ValueError:
            return 0.0

    totals = [
        (number(row, column), sum(number(at, column) for at in block.rows)) for column in columns
    ]
    return any(given for given, _ in totals) and all(
        abs(given - added) <= 0.001 * abs(added) for given, added in totals if given
    )


def _titles(
    sheet: Sheet, block: Block, taken: set[tuple[int, int]], titled: set[tuple[int, int]]
) -> list[list[str]]:
    """The lines above a block. Their cells join `titled`, but for lines that hold data."""
    cells = list(block.cells())
    (top, left), (_, right) = min(cells), max(cells)
    titles = []
    for row in range(top - 1, max(-1, top - 12), -1):
        if any((row, column) in taken for column in range(left, right + 1)):
            break
        start = left - 1 if left and (top, left - 1) not in taken else left
        line = [sheet.at(row, column) for column in range(start, right + 1)]
        if any(line):
            titles.append([text for text in line if text])
            is_stated = titles[-1][0].rstrip(":").title() in STATED
            if is_stated or not any(looks_like_number(t) and not read_year(t) for t in line):
                titled.update((row, column) for column in range(start, right + 1))
    return titles
