"""What each column of a table is for: ages, labels that tell tables apart, values, or neither."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from halibut_engine.basics.wording import quoted
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing import vocabulary
from halibut_engine.formats.importing.blocks import AGE_HEADING, TOTAL, Block
from halibut_engine.formats.importing.sheets import NO_VALUE
from halibut_engine.formats.importing.vocabulary import claim_of, is_generic, plain
from halibut_engine.formats.numbers import is_missing, looks_like_number, read_age

# Headings of labels, in the order in which they make a name.
_VARIABLES = ["slot", "qname", "variable", "quantity", "type"]
_NAMING = ["cname", "name", "survey", "index", "series", "fleet", "gear", "sex"]
_WITHIN_YEAR = ["season", "quarter", "qtr", "step", "half", "month"]
_STRATA = ["category", "metier", "sector", "country", "area", "subarea", "region", "zone"]
_STRATA += ["division", "subdivision", "stratum", "unit", *_WITHIN_YEAR]
_ITERATIONS = ["iter", "iteration", "sim", "replicate"]
_LABELS = _VARIABLES + _NAMING + _STRATA + _ITERATIONS
_LABEL = re.compile(rf"(?:catch )?({'|'.join(_LABELS)})( (id|no|name|code|abbrev|desc))?")
_REMARKS = re.compile(r"\b(notes?|comments?|remarks?|source|flag|status|vessels?|date|url)\b")
_TIMING = re.compile(
    r"\b(timing|time|month)\b|frac\w* (of )?(the )?year|year frac|^(start|end) ?f?$"
)
_BOOKKEEPING = re.compile(r"\b(id|row|cohort|year ?class|depth|lat|lon|temp\w*|tac|quota)$")
_PREFIXED = re.compile(r"(\D*?[^\W\d])[ _.:-]*(\d{1,3})(\+|\.|p|_?plus)?( ?\(.*\)|[ _.]\D+)?")
_NOT_AGES = re.compile(
    r"(survey|index|fleet|gear|area|div\w*|zone|region|strat\w*|sd|q|quarter|month|run|series|"
    r"col\w*|v|var|s|ices|nafo|cpue|station)$"
)
_PLUS_GROUP = re.compile(r"(\+|plus)[ _.-]?(gp|grp|group)?|pg|older", re.IGNORECASE)
_PER_YEAR = (Role.NATURAL_MORTALITY, Role.F_BEFORE_SPAWNING, Role.M_BEFORE_SPAWNING)
EFFORT = "effort, which the models do not take"


@dataclass
class Run:
    """Neighbouring columns, one for each age."""

    title: str
    ages: dict[int, str]  # by column
    question: str = ""


@dataclass
class Columns:
    age: int | None = None  # in long form
    runs: list[Run] = field(default_factory=list)
    labels: list[int] = field(default_factory=list)
    remarks: list[int] = field(default_factory=list)  # words that tell no tables apart
    values: list[int] = field(default_factory=list)
    timings: list[int] = field(default_factory=list)
    spare: dict[int, str] = field(default_factory=dict)  # with the reason
    question: str = ""


def label_kind(heading: str) -> str:
    match = _LABEL.fullmatch(plain(heading))
    return match[1] if match else ""


def is_within_year(heading: str) -> bool:
    return label_kind(heading) in _WITHIN_YEAR


def is_iteration(heading: str) -> bool:
    return label_kind(heading) in _ITERATIONS


def is_fleet(heading: str) -> bool:
    return label_kind(heading) in ("fleet", "gear")


def adds_up(heading: str) -> bool:
    """Whether its labels part one catch, as seasons do and scenarios do not."""
    return label_kind(heading) in (*_STRATA, "fleet", "gear", "sex")


def may_name_role(heading: str, label: str) -> bool:
    """The area SW is no stock weight, and the sex M no mortality."""
    kind = label_kind(heading)
    return kind in ("", "name", "category", *_VARIABLES) or (kind != "survey" and len(label) > 4)


def is_length(heading: str) -> bool:
    return bool(re.match(r"(l|len|length|lngt|size|cm)\b", plain(heading)))


def sort_columns(block: Block, columns: list[int]) -> Columns:
    found = Columns()
    across = [c for c in columns if AGE_HEADING.fullmatch(block.heading(c))]
    found.age = min(across, key=lambda c: is_length(block.heading(c)), default=None)
    if found.age is None:
        found.runs = _runs(block, columns)
    at_age = {column for run in found.runs for column in run.ages}
    others = [c for c in columns if c != found.age and c not in at_age]
    words = [c for c in others if _holds_words(block, c)]
    found.labels = _labels(block, found.age, others, words)
    found.remarks = [c for c in words if c not in found.labels]
    numbers = [c for c in others if c not in words and c not in found.labels]
    for column in numbers:
        heading = block.heading(column)
        if _TIMING.search(plain(heading)):
            found.timings.append(column)
        elif reason := _not_data(heading, column in across, len(numbers) + len(at_age) == 1):
            found.spare[column] = reason
        elif not at_age or "landing" in heading.lower() or plain(heading) in ("caton", "tonnes"):
            found.values.append(column)
        else:
            found.spare[column] = "it is beside the ages, and is not one of them"
            if _is_spoilt_age(heading, column, found.runs):
                place = block.sheet.place(block.header or 0, column)
                block.error = f"{place} should be an age, but is {quoted(heading)}"
    if block.header is None and len(found.values) > 1:
        block.error = "there are no ages above the columns. Add a row such as: year, 1, 2, 3+"
        del found.values[1:]
    _narrow(block, found)
    return found


def _is_spoilt_age(heading: str, column: int, runs: list[Run]) -> bool:
    """Whether it stands among the ages, or next to them with a heading that is nearly one."""
    is_nearly = is_missing(heading) or re.search(r"^#|^inf|(?<!\d)\d\d?\b\W*$", heading, re.I)
    reach = 2 if is_nearly and not re.search(r"\d ?- ?\d", heading) else 1
    amid = any(min(run.ages) - reach < column < max(run.ages) + reach for run in runs)
    return amid and not TOTAL.fullmatch(heading)


def _not_data(heading: str, is_second_key: bool, is_alone: bool) -> str:
    words = plain(heading)
    if vocabulary.is_uncertainty(heading):
        return "errors or limits, in no form that gives a precision"
    if vocabulary.is_sample_size(heading):
        return "sample sizes, which the models do not take"
    if re.search(r"(?<!per unit )(?<!per unit of )\beffort\b", words):
        return EFFORT
    is_label = label_kind(heading) not in ("", "index", "survey") and not is_alone
    if is_second_key or is_label or _BOOKKEEPING.search(words) or _REMARKS.search(words):
        return "no input that the models use"
    return ""


def _texts(block: Block, column: int) -> list[str]:
    return [block.sheet.at(row, column) for row in block.rows]


def _holds_words(block: Block, column: int) -> bool:
    texts = [text for text in _texts(block, column) if not is_missing(text) and text != NO_VALUE]
    return sum(not looks_like_number(text) for text in texts) > 0.6 * len(texts)


def filled_down(block: Block, column: int) -> list[str]:
    """A blank label or year, as under a merged cell, repeats the one above.

    Labels that differ only in capitals or a full stop all get their most usual spelling.
    """
    texts = _texts(block, column)
    for at in range(1, len(texts)):
        texts[at] = texts[at] or texts[at - 1]
    usual: dict[str, str] = {}
    for text, _ in Counter(texts).most_common():
        usual.setdefault(text.casefold().rstrip("."), text)
    return [usual[text.casefold().rstrip(".")] for text in texts]


def _labels(block: Block, age: int | None, others: list[int], words: list[int]) -> list[int]:
    """The columns that part the rows into tables, and those that name the only one."""

    def order(column: int) -> tuple[bool, int]:
        kind = label_kind(block.heading(column))
        if _REMARKS.search(plain(block.heading(column))):
            return True, 0
        return False, _LABELS.index(kind) if kind else len(_LABELS) + (column not in words)

    years = filled_down(block, block.key)
    keys = list(zip(years, _texts(block, age) if age is not None else years, strict=True))
    groups: list[tuple[str, ...]] = [()] * len(keys)
    labels = []
    for column in sorted(others, key=order):
        heading, texts = block.heading(column), filled_down(block, column)
        finer = [(*group, text) for group, text in zip(groups, texts, strict=True)]
        before, after = (len(set(zip(one, keys, strict=True))) for one in (groups, finer))
        splits = len(set(finer)) > len(set(groups))
        is_naming = label_kind(heading) in _VARIABLES + _NAMING
        if column not in words:
            # Only codes can be labels: a repeated year must not make one of its own values.
            is_code = all(map(str.isdigit, texts)) and len(set(texts)) <= max(len(keys) / 2, 1)
            is_label = is_code and after > before and bool(label_kind(heading))
        elif after > before or (is_naming and (splits or len(set(texts)) == 1)):
            is_label = True
        else:  # every row has its own year: words that keep changing are remarks, not names
            least = min(map(finer.count, set(finer))) if splits and len(set(finer)) < 50 else 0
            is_label = least >= 3 and not order(column)[0]
        if is_label or (column in words and label_kind(heading) == "sex"):
            labels.append(column)
            groups = finer
    return labels


def _narrow(block: Block, found: Columns) -> None:
    """Of several columns of numbers, set aside those that the values or their neighbours expose."""

    def drop(reason: str, columns: list[int]) -> None:
        if len(columns) < len(found.values):
            found.spare |= dict.fromkeys(columns, reason)
            found.values = [c for c in found.values if c not in columns]

    def role(column: int) -> Role | None:
        claim = claim_of(block.heading(column), found.age is not None)
        return claim.roles[0] if claim else None

    def headed(pattern: str) -> list[int]:
        return [c for c in found.values if re.fullmatch(pattern, plain(block.heading(c)))]

    drop("it is empty", [c for c in found.values if all(map(is_missing, _texts(block, c)))])
    open_to_doubt = [c for c in found.values if role(c) not in _PER_YEAR]
    if len(block.rows) > 2:
        constant = [c for c in open_to_doubt if len(set(_texts(block, c))) == 1]
        drop("it is the same in every row", constant)
    counting = [str(number + 1) for number in range(len(block.rows))]
    drop("it numbers the rows", [c for c in headed(r"x?|index|no") if _texts(block, c) == counting])
    if found.age is None:
        drop("sample sizes, which the models do not take", headed("n"))
        names = "|".join(re.escape(plain(block.heading(c))) for c in found.values)
        drop("sample sizes, which the models do not take", headed(rf"({names}) n|n ({names})"))
        return
    years = list(zip(*(filled_down(block, c) for c in (block.key, *found.labels)), strict=True))
    flat = [
        c
        for c in open_to_doubt
        if c in found.values
        and len(set(zip(years, _texts(block, c), strict=True))) == len(set(years)) < len(years)
    ]
    drop("it has one value for the whole year, as a sample size or a total has", flat)
    drop("a total of the other columns", headed(r"(grand )?(total|sum|sop)\b.*"))
    unexplained = [c for c in found.values if not role(c) or is_generic(block.heading(c))]
    generic = [c for c in unexplained if is_generic(block.heading(c))]
    if generic:
        best = (headed(r"val(ues?)?|data|obs\w*|index") or headed(r"prop\w*") or generic)[0]
        rivals = [c for c in unexplained if c != best]
        drop(f"the values were read from {quoted(block.heading(best))}", rivals)
        if rivals:
            named = ", ".join(quoted(block.heading(c)) for c in rivals)
            found.question = (
                f"The values were read from {quoted(block.heading(best))}, not from {named}."
            )
    elif len(unexplained) > 1:
        found.question = "Several columns could hold the values, and each was read as a table."


def _runs(block: Block, columns: list[int]) -> list[Run]:
    """Tables side by side share one column of years; their ages start again under a new title."""
    runs: list[Run] = []
    above = (block.header or 0) - 1
    for column in columns:
        if age := read_age(block.heading(column)):
            again = bool(runs) and age in map(read_age, runs[-1].ages.values())
            if not runs or (again and block.sheet.at(above, column)):
                runs.append(Run(block.sheet.at(above, column), {}))
            runs[-1].ages[column] = block.heading(column)
        elif runs and _PLUS_GROUP.fullmatch(block.heading(column)):
            oldest = max(age[0] for age in map(read_age, runs[-1].ages.values()) if age)
            runs[-1].ages[column] = f"{oldest + 1}+"
    if len(runs) == 1:
        runs[0].title = ""  # it is the whole block's
    plain_ages = {column for run in runs for column in run.ages}
    return runs + _prefixed_runs(block, [c for c in columns if c not in plain_ages])


def _prefixed_runs(block: Block, columns: list[int]) -> list[Run]:
    """Headings that differ only in a number that rises evenly, as N1, N2, N3."""
    families: dict[str, dict[int, str]] = defaultdict(dict)
    for column in columns:
        if match := _PREFIXED.fullmatch(block.heading(column)):
            families[match[1] + (match[4] or "")][column] = match[2] + (match[3] or "")
    runs = []
    for title, ages in families.items():
        numbers = sorted(age[0] for age in map(read_age, ages.values()) if age)
        steps = {b - a for a, b in pairwise(numbers)}
        says_so = bool(re.search(r"age", title, re.IGNORECASE)) or is_length(title)
        if says_so and len(numbers) > 1 and 0 not in steps:
            runs.append(Run(title, ages))
        elif len(numbers) > 2 and steps == {1} and not _NOT_AGES.match(plain(title)):
            is_usual = is_generic(title) or claim_of(title, True) or len(title) == 1
            doubt = f"The numbers after {quoted(title)} in the headings were taken for ages."
            runs.append(Run(title, ages, "" if is_usual else doubt))
    return runs
