"""Small helpers for messages."""

from collections.abc import Iterable
from difflib import get_close_matches


def spans(numbers: Iterable[int]) -> str:
    """1990, 1991, 1992, 1995 becomes "1990-1992, 1995"."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(low) if low == high else f"{low}-{high}" for low, high in runs)


def listed(items: Iterable[str], most: int = 6, separator: str = ", ") -> str:
    names = list(items)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return separator.join(names[:most]) + rest


def in_words(items: Iterable[str]) -> str:
    """As in "a, b and c"."""
    names = list(items)
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def suggestion(word: str, choices: Iterable[str]) -> str:
    close = get_close_matches(word, list(choices), n=1)
    return f" Did you mean {close[0]}?" if close else ""


def exact_text(value: float) -> str:
    """The shortest text that reads back as the same number; empty for a missing one."""
    return "" if value != value else repr(float(value) + 0.0).removesuffix(".0")


def quoted(text: object, most: int = 40) -> str:
    shown = "".join(c if c.isprintable() else " " for c in str(text))
    return f'"{shown[:most]}..."' if len(shown) > most else f'"{shown}"'
