"""Exit codes, and what is printed beside the output."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from halibut_engine.basics.monitor import Progress

SUCCESS, FAILED, BAD_INPUT = 0, 1, 2


def say(text: str) -> None:
    print(text, file=sys.stderr)


def warn(text: str) -> None:
    say(f"Warning: {text}")


@contextmanager
def progress_line(name: str, doing: str = "Running") -> Iterator[Progress | None]:
    """One line that rewrites itself on a terminal; a log gets a single line instead."""
    if not sys.stderr.isatty():
        say(f"{doing} {name}")
        yield None
        return

    def show(fraction: float, text: str) -> None:
        print(
            f"\r{name}: {fraction:4.0%} {text}"[:79].ljust(79), end="", file=sys.stderr, flush=True
        )

    try:
        yield show
    finally:
        print("\r" + " " * 79 + "\r", end="", file=sys.stderr)
