"""What a result has to look at: the figures that its tables allow, those tables, its verdict."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from halibut_desktop.figures.description import Exhibit, Figure, Listing, Report, shown
from halibut_engine import Result
from halibut_engine.diagnostics.retrospective import convention
from halibut_engine.formats.exporting.headings import heading, table_title

VERDICT = "Verdict, warnings and notes"
_Describer = TypeVar("_Describer", bound=Callable[..., Figure | Report])
_NEEDS: dict[Callable[..., Any], tuple[str, ...]] = {}


def needs(*names: str) -> Callable[[_Describer], _Describer]:
    """Declares what a figure is drawn from, each as TABLE or TABLE.COLUMN."""

    def declare(figure: _Describer) -> _Describer:
        _NEEDS[figure] = names
        return figure

    return declare


def has(result: Result, name: str) -> bool:
    """Whether it has rows of TABLE, or of TABLE.COLUMN."""
    table, _, column = name.partition(".")
    rows = result.tables.get(table, ())
    return len(rows) > 0 and (not column or column in rows)


def offered(
    result: Result, title: str, figure: Callable[..., Figure | Report], *arguments: Any
) -> list[Exhibit]:
    """The figure, if the result has what it needs."""
    can_draw = all(has(result, name) for name in _NEEDS[figure])
    return given(can_draw, Exhibit(title, partial(figure, result, *arguments)))


def listing(result: Result, name: str) -> Listing:
    frame = result.tables[name]
    if name == "mohns_rho":  # one that an older version stored does not say
        frame = frame.assign(**convention(result))
    return Listing(frame, [heading(column, result, name) for column in frame.columns])


def tables(result: Result, *names: str) -> list[Exhibit]:
    present = [name for name in names if has(result, name)]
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
