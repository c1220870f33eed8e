"""Which of a result's exhibits a paper prints, in which section, and in what shape."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from halibut_desktop.export.tables import INTERVAL, quantity_name, rounded
from halibut_desktop.figures.description import PALETTE, Exhibit, Listing
from halibut_engine import Result
from halibut_engine.data.roles import Role
from halibut_engine.data.table import table_key
from halibut_engine.project.registry import is_management

_SECTION_OF_PAGE = {
    "Fit": "fit",
    "Residuals": "fit",
    "VPA": "diagnostics",
    "Posterior": "diagnostics",
    "Diagnostics": "diagnostics",
    "Suggestion": "diagnostics",
}
# These repeat what another exhibit shows, or are the raw numbers behind one.
_LEFT_OUT = re.compile(
    "Patterns: |Single futures|Verdict, |Indices: |"
    "One step ahead: (?!all surveys)|Table: (Residuals|Fitted catch|Biology used|Projections|"
    "Performance in full|Scorecard in full|"
    "Starts|Selectivity|Retrospective|Leave one out|Jitter|Profile|"
    "Profile by source|Self-test|Hindcast|Chains|Fleets at age|Smoothed biology|Fitted tags|"
    "Correlations between ages|Spawning components)$"
)
_FIRST_ONLY = ("Stock", "Kobe", "Equilibrium", "QQ plots")
_LONGEST = 200  # rows; a longer table is for the workbook


def section_of(result: Result, page: str) -> str:
    if "proposed_points" in result.tables:
        return "reference"
    if is_management(result.model):
        return "performance" if "performance" in result.tables else "forecast"
    return _SECTION_OF_PAGE.get(page, "estimates")


def _unwanted(result: Result) -> set[str]:
    """The titles of what would add nothing on paper."""
    if (rows := result.tables.get("performance")) is not None:
        risk, procedures = "Catch against risk", rows["procedure"].nunique()
        if procedures * rows["om"].nunique() < 3:  # too few points for a plot
            return {risk, *rows["objective"]}
        return {"With 80% intervals", *[risk] * (procedures > len(PALETTE))}
    if (rows := result.tables.get("residuals")) is not None:
        surveys = set(rows.loc[rows["table"].str.startswith(table_key(Role.SURVEY)), "source"])
        return {f"Bubbles: {one}" for one in surveys if len(surveys) > 1}  # they share a figure
    return set()


def printed(
    result: Result, pages: Mapping[str, list[Exhibit]], section: str
) -> Iterator[tuple[str, Exhibit]]:
    """With the page that each is on."""
    seen, unwanted = set(), _unwanted(result)
    for page, found in pages.items():
        for exhibit in found:
            family = exhibit.title.partition(": ")[0]
            is_repeat = (family in _FIRST_ONLY and family in seen) or exhibit.title in unwanted
            if section_of(result, page) == section and not (
                is_repeat or _LEFT_OUT.match(exhibit.title)
            ):
                yield page, exhibit
            seen.add(family)


def caption(title: str, details: str) -> tuple[str, str]:
    """Its two parts, without the clauses about the mouse and without saying the title twice."""
    last, sentences = title.rpartition(": ")[2], []
    is_repeated = details.startswith((f"{last},", f"{last}:", f"{last} ("))
    title = title.removesuffix(last).rstrip() if is_repeated else f"{title.rstrip('.')}."
    for sentence in re.split(r"(?<=\.)\s+", details.strip()):
        kept = [
            one
            for one in sentence.split("; ")
            if not re.search(r"(?i)\b(click|hover|drag|set under)\b", one)
        ]
        if any(kept):
            sentences.append("; ".join(kept).removesuffix(".") + ".")
    return title, " ".join(sentences)


def _ages_across(listing: Listing, plus_group: bool) -> Listing:
    """N or F as papers print it."""
    frame, value = listing.frame, listing.frame.columns[2]
    wide = frame.pivot(index="year", columns="age", values=value)
    if value == "f":  # to the same decimals at every age, however small
        wide = wide.map(lambda f: f"{f:.4f}" if f == f else "")
    ages = [f"{age}{'+' * bool(plus_group and age == wide.columns[-1])}" for age in wide.columns]
    return Listing(wide.reset_index(), ["Year", *ages], f"{listing.headings[2]}, by year and age.")


def as_text(listing: Listing, result: Result | None = None) -> Listing | None:
    """Rounded, with each interval in one column and no empty ones. None if it is too long."""
    if result and list(listing.frame.columns[:3]) in (["year", "age", "n"], ["year", "age", "f"]):
        listing = _ages_across(listing, bool(result.settings.get("plus_group")))
    frame = listing.frame
    if not 0 < len(frame) <= _LONGEST:
        return None
    if listing.figures_from is not None:
        return replace(listing, frame=frame.astype(object).fillna("").astype(str))
    columns, headings = {}, []

    def written(values: list[Any], name: str = "") -> list[str]:
        if "description" in frame:  # each row is another quantity, of another size
            return [rounded([value], name)[0] for value in values]
        return rounded(values, name)

    for (name, values), heading in zip(frame.items(), listing.headings, strict=True):
        name = str(name)
        if name.endswith(("_se_log", "_high")) or name in ("high", "link_estimate", "is_main"):
            continue
        if name == "parameter" and "description" in frame:  # the key is for scripts
            continue
        if name.endswith("_low") or name == "low":
            ends = values.tolist(), frame[name.removesuffix("low") + "high"].tolist()
            both = written([*ends[0], *ends[1]])
            joined = zip(both[: len(frame)], both[len(frame) :], strict=True)
            texts = [a and f"{a} to {b}" if a[:1] == "-" else a and f"{a}–{b}" for a, b in joined]
            heading = INTERVAL
        elif name == "quantity":
            texts = list(map(quantity_name, values))
        else:
            texts = written(values.tolist(), name)
        if any(texts):
            columns[name] = texts
            headings.append(heading)
    return replace(listing, frame=pd.DataFrame(columns), headings=headings)
