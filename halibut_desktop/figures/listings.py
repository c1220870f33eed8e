"""A result's tables and its verdict, as things to look at."""

from functools import partial

from halibut_desktop.figures.description import Exhibit, Listing, Report, shown
from halibut_engine import Result
from halibut_engine.formats.exporting.headings import heading, table_title

VERDICT = "Verdict, warnings and notes"


def listing(result: Result, name: str) -> Listing:
    frame = result.tables[name]
    return Listing(frame, [heading(column, result, name) for column in frame.columns])


def tables(result: Result, *names: str) -> list[Exhibit]:
    present = [name for name in names if name in result.tables and len(result.tables[name])]
    return [
        Exhibit(f"Table: {table_title(name)}", partial(listing, result, name)) for name in present
    ]


def given(condition: object, *exhibits: Exhibit) -> list[Exhibit]:
    return list(exhibits) if condition else []


def verdict(result: Result) -> Exhibit:
    statistics = [
        f"{heading(key, result)}: {f'{value:.4f}' if key in ('nll', 'aic') else shown(value)}"
        for key, value in result.statistics.items()
    ]
    origin = [
        f"Program version {result.version}; {result.seconds:.2f} s.",
        f"Input fingerprint {result.fingerprint}"
        + ("." if result.seed is None else f"; seed {result.seed}."),
    ]
    sections = [
        ("Verdict", [result.verdict]),
        ("Warnings", list(result.warnings)),
        ("Notes", [*result.caveats, *result.notes]),
        ("Statistics", statistics),
        ("Origin", origin),
    ]
    return Exhibit(VERDICT, lambda: Report([one for one in sections if one[1]]))
