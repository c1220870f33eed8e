"""The scorecard of one procedure beside the others: narrow, and quick enough to follow a slider."""

from collections import defaultdict
from typing import Any, NamedTuple

import pandas as pd

from halibut_engine import Result
from halibut_engine.formats.exporting import evaluations
from halibut_engine.formats.exporting.performance import (
    decimals,
    is_share,
    marked,
    number_text,
    with_unit,
)
from halibut_engine.management.performance.scorecard import REFERENCE
from halibut_engine.management.performance.statistic_settings import HIGHER


class BriefScorecard(NamedTuple):
    headings: dict[str, str]  # each with its help
    rows: list[list[tuple[str, str]]]  # each cell's text and its help


def _criterion(row: Any) -> str:
    if pd.isna(row.criterion):
        return ""
    level = f"{100 * row.criterion:g}%" if is_share(row.statistic) else f"{row.criterion:,.10g}"
    return f"{'≥' if row.better == HIGHER else '≤'} {level}"


def _met(rows: list[Any]) -> str:
    passed = [row.passed for row in rows if pd.notna(row.passed)]
    return marked(f"{sum(passed)} of {len(passed)}", all(passed)) if passed else ""


def brief_scorecard(result: Result, procedure: str) -> BriefScorecard:
    by_procedure, table = defaultdict(list), evaluations.scorecard(result)
    which = table["set"].iloc[0]  # the reference set, unless it is empty
    for row in table.itertuples():
        if row.set == which:
            by_procedure[row.procedure].append(row)
    own, sentences = by_procedure.pop(procedure), evaluations.sentences(result)
    has_several, others = own[0].models > 1 or which != REFERENCE, list(by_procedure.values())
    pooled = "over the weighted reference set"
    headings = {"Statistic": "", "Criterion": "", "This one": f"{procedure}, {pooled}"}
    headings |= {"At worst": "Under the operating model in brackets"} if has_several else {}
    headings |= {f"{name} ": f"{name}, {pooled}" for name in by_procedure}
    rows = []
    if met := _met(own):
        texts = ["Criteria met", "", met, *[""] * has_several, *map(_met, others)]
        rows.append([(text, "") for text in texts])
    for row, *rest in zip(own, *others, strict=True):
        places = decimals(row.statistic, (row.value, row.worst_value), fine=True)

        def text(value: float, passed: Any, row: Any = row, places: int = places) -> str:
            number = number_text(value, places, row.criterion, passed, is_share(row.statistic))
            return marked(number, passed)

        worst = f"{text(row.worst_value, row.worst_passed)} ({row.worst_om})"
        rows.append(
            [
                (with_unit(row.statistic, row.name), row.statistic),
                (_criterion(row), ""),
                (text(row.value, row.passed), ""),
                *[(worst, f"{row.worst_om}: {sentences.get(row.worst_om, '')}")] * has_several,
                *((text(one.value, one.passed), "") for one in rest),
            ]
        )
    return BriefScorecard(headings, rows)
