"""Single numbers that a paper can quote."""

import math
import re
from typing import NamedTuple

from halibut_desktop.export.tables import rounded
from halibut_desktop.figures.description import Listing
from halibut_desktop.figures.headlines import headlines
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.formats.exporting.headings import heading
from halibut_engine.management.rules.rounding import ices_rounded, tonnes_text
from halibut_engine.project.advising import advice_year
from halibut_engine.project.figure_changes import Card
from halibut_engine.project.standing import last_fished

YEAR = "year"


class Number(NamedTuple):
    text: str
    label: str  # it holds the year, so a change shows that the words around it need reading


def card_of(match: re.Match[str]) -> Card:
    return Card.of_runs(match[1].strip(), " ".join(match[2].lower().split()))


def _of_summary(result: Result, column: str, when: str) -> Number | None:
    rows = result.tables["summary"].dropna(subset=column)
    if when.isdigit():
        rows = rows[rows["year"] == int(when)]
    elif column.startswith("fbar"):
        rows = rows[rows["year"] <= last_fished(result)]
    if not len(rows):
        return None
    year, value, name = int(rows["year"].iloc[-1]), rows[column].iloc[-1], heading(column, result)
    if YEAR in (when, column):
        return Number(str(year), f"The last year of {name}")
    is_small = column.startswith("fbar") or column.endswith("_se_log")
    return Number((ices_rounded if is_small else tonnes_text)(float(value)), f"{name} in {year}")


def _statistics(result: Result) -> dict[str, Number]:
    found = {
        key: Number(
            ices_rounded(value) if key.endswith("fbar") else rounded([value], key)[0],
            heading(key, result),
        )
        for key, value in result.statistics.items()
        if math.isfinite(value)
    }
    if "catch_options" in result.tables:
        found[YEAR] = Number(str(advice_year(result)), "The year of the advice")
    for row in result.tables["mohns_rho"].itertuples() if "mohns_rho" in result.tables else ():
        if math.isfinite(row.rho):
            found[f"rho_{row.quantity}"] = Number(f"{row.rho:.3f}", f"Mohn's ρ of {row.quantity}")
    return found


def number(project: Project, result: Result, key: str) -> Number:
    """`key` is a headline's, a statistic or a column of the summary, which a year may follow."""
    name, _, when = key.partition(" ")
    known = _statistics(result)
    known |= {one.key: Number(one.text, one.label) for one in headlines(project, result)}
    columns = list(result.tables.get("summary", ()))
    if key in known:
        return known[key]
    if name in columns and (when in ("", YEAR) or when.isdigit()):
        if found := _of_summary(result, name, when):
            return found
        raise InputError(f"{result.name} has no {name}{f' in {when}' * when.isdigit()}.")
    names = dict.fromkeys([*known, *(one for one in columns if "_se_" not in one)])
    raise InputError(f"{result.name} has no number {quoted(key)}. It has: {listed(names, 40)}.")


def _headings(listing: Listing) -> list[str]:
    names = list(listing.headings)
    return [
        name + f" ({names[:at].count(name) + 1})" * (name in names[:at])
        for at, name in enumerate(names)
    ]


def cell_address(listing: Listing, row: int, column: int) -> tuple[list[str], str]:
    """The fewest first cells that tell its row from the others, and its column's heading."""
    rows = listing.frame.astype(str).to_numpy().tolist()
    for count in range(1, len(rows[row]) + 1):
        if sum(one[:count] == rows[row][:count] for one in rows) == 1:
            return rows[row][:count], _headings(listing)[column]
    raise InputError("This row cannot be told from another, so a paper could not find it again.")


def cell(listing: Listing, row: list[str], column: str) -> Number:
    label, frame = f"{column}, {', '.join(row)}", listing.frame
    starts = frame.iloc[:, : len(row)].astype(str).to_numpy().tolist()
    if starts.count(row) != 1 or column not in _headings(listing):
        raise InputError(f"The table no longer has {quoted(label, 80)}.")
    at = _headings(listing).index(column)
    if not (text := rounded(frame.iloc[:, at].tolist(), str(frame.columns[at]))[starts.index(row)]):
        raise InputError(f"The table has no value for {quoted(label, 80)}.")
    return Number(text, label)
