"""Numbers, years and ages as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from halibut_engine.basics.wording import quoted

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "-", "--", "\u2013", "\u2014", ".", "null"}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}([{other} '\u2019])\d{{3}}(?:\1\d{{3}})*|\d+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_AGE = re.compile(
    r"(?:[aâ]ges?|a|x|edad|alder|alter)?[ _.:-]?(\d{1,3})(?:\.0+)?"
    r" ?(\+|\.|p|_?plus|\+ ?gp|and older)?(?: ?(?:yrs?|years?))?",
    re.IGNORECASE,
)
_FOOTNOTE = (
    r"(?: ?(?:[*\u2020\u2021\u00b9\u00b2\u00b3\u2070-\u2079]{1,3}|\([\w. ]{1,15}\))|[a-dp])?"
)
_YEAR = re.compile(rf"[xy]?(\d{{4}})(?:[.,]0+)?{_FOOTNOTE}", re.IGNORECASE)
_SEASON = re.compile(rf"(\d{{4}}) ?[/\u2013_-] ?(\d\d|\d{{4}}){_FOOTNOTE}")


def clean(text: str) -> str:
    """One line of plain characters, with no padding."""
    if not text.isascii():
        # Full-width digits become plain ones, but a footnote's superscript must not become a digit.
        text = "".join(
            unicodedata.normalize("NFKC", c) if "\uff01" <= c <= "\uff5e" else c
            for c in unicodedata.normalize("NFC", text).replace("\u2212", "-")
        )
    if not text.isprintable():
        text = "".join(c if c.isprintable() else " " for c in re.sub(r"\x1b\[[0-9;]*m", "", text))
    return " ".join(text.split())


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def looks_like_number(text: str) -> bool:
    return any(pattern.fullmatch(text.rstrip(" %")) for pattern in _NUMBER.values())


def read_number(text: str, decimal: str) -> float:
    """NaN for any way of writing a missing value, -1 included. ValueError if it is no number."""
    if is_missing(text):
        return math.nan
    digits = text.rstrip(" %")
    match = _NUMBER[decimal].fullmatch(digits)
    if match:
        value = float((digits.replace(match[1], "") if match[1] else digits).replace(",", "."))
        value = value if digits == text else value / 100
        if math.isfinite(value):
            return math.nan if value == -1 else value
    if looks_like_number(text) and not match:
        raise ValueError(
            f"{quoted(text)} does not fit the decimal mark {quoted(decimal)} used here"
        )
    raise ValueError(f"{quoted(text)} is not a number")


def decimal_mark(texts: Iterable[str], usual: str | None) -> tuple[str, str]:
    """The mark that fits these cells; and a cell that could be read either way, if that is all.

    Where the cells do not decide, `usual` does. Without it, 1.234 among whole numbers below a
    thousand is taken for thousands.
    """
    votes, unsure, small_whole = {".": 0, ",": 0}, "", False
    for text in texts:
        if text.isdigit():
            small_whole |= 2 <= len(text) <= 3
            continue
        fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text.rstrip(" %"))]
        if len(fits) == 1:
            votes[fits[0]] += 1
        elif fits and ("." in text or "," in text):
            unsure = unsure or text
    if any(votes.values()) or not unsure:
        return max(votes, key=lambda mark: votes[mark]), ""
    written = "." if "." in unsure else ","
    return usual or (".,".replace(written, "") if small_whole else written), unsure


def doubtful_thousands(texts: Sequence[str], decimal: str) -> str:
    """A cell such as 5.764 among small numbers such as 3,88: more likely a slip than thousands."""
    pattern, other = _NUMBER[decimal], ".,".replace(decimal, "")
    numbers = [text for text in texts if pattern.fullmatch(text)]
    grouped = [text for text in numbers if other in text]
    plain = [text for text in numbers if other not in text]
    if not grouped or any(decimal in text or text.count(other) > 1 for text in grouped):
        return ""
    small = all(len(text.partition(decimal)[0].lstrip("+-")) < 3 for text in plain)
    return grouped[0] if small and any(decimal in text for text in plain) else ""


@lru_cache(maxsize=4096)
def read_age(text: str) -> tuple[int, bool] | None:
    """The age in a heading such as 10+, Age 10, a10 or X10., and whether it is a plus group."""
    if re.fullmatch(r"\d(\.\d+)?[eE]\+?0*[01]", text):  # a number format meant for data
        text = f"{float(text):g}"
    if older := re.fullmatch(r"(>=|\u2265|>) ?(\d{1,3})", text):
        return int(older[2]) + (older[1] == ">"), True
    match = _AGE.fullmatch(text)
    return (int(match[1]), bool(match[2])) if match else None


def is_season(text: str) -> bool:
    """Whether it is a fishing year such as 2004/05."""
    match = _SEASON.fullmatch(text)
    return match is not None and str(int(match[1]) + 1).endswith(match[2])


def read_year(text: str, earliest: int = 1800, latest: int = 2200) -> int | None:
    """A season is its first year."""
    match = _YEAR.fullmatch(text[:4] if is_season(text) else text)
    if match:
        value = float(match[1])
    elif re.fullmatch(r"\d[.,]\d+[eE]\+?0*3|[12][, ]\d{3}", text):  # a number format meant for data
        value = float(text.replace(",", ".") if "e" in text.lower() else text[0] + text[2:])
    else:
        return None
    return int(value) if earliest <= value <= latest and value == int(value) else None
