"""The performance table as people read it: statistics down, cases across."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from halibut_engine.basics.wording import exact_text
from halibut_engine.management.performance.statistic_settings import HIGHER, QUANTITIES

PASS, FAIL = "✓", "✗"


def case_labels(table: pd.DataFrame) -> pd.Series:
    """Cases are named by what differs between them."""
    if table["procedure"].nunique() == 1:
        return table["om"]
    return (
        table["procedure"]
        if table["om"].nunique() == 1
        else table["om"] + ", " + table["procedure"]
    )


def in_reading_order(table: pd.DataFrame) -> pd.DataFrame:
    """Procedures side by side within each operating model."""
    return table.iloc[pd.factorize(table["om"])[0].argsort(kind="stable")]


def is_share(formula: str) -> bool:
    return formula.startswith(("P(", "max P(", "share of years", "AAV"))


def with_unit(formula: str, name: str = "") -> str:
    """The name, or else the formula, and the unit of a level that is relative to nothing."""
    symbol = re.match(
        r"(?:mean |median |expected )?([a-zA-Z]+?)(?:lowest|highest|[ \d]|$)", formula
    )
    units = {one.symbol: one.unit for one in QUANTITIES.values()}
    unit = symbol and "/" not in formula and units.get(symbol[1])
    name = name or formula[0].upper() + formula[1:]
    return f"{name} ({unit})" if unit else name


def decimals(formula: str, values: Iterable[float], fine: bool = False) -> int:
    """If `fine`, small levels such as F get a third."""
    largest = max((abs(one) for one in values if one == one), default=1.0)
    if largest >= 100 or formula.startswith("years P("):
        return 0
    return 3 if fine and largest < 0.5 and not is_share(formula) else 2


def number_text(
    value: float, places: int, criterion: float, passed: Any, percent: bool = False
) -> str:
    """One that fails has enough decimals not to look equal to its criterion."""
    if pd.isna(value):
        return ""
    while pd.notna(passed) and not passed and round(value, places) == criterion and places < 6:
        places += 1
    if not percent:
        return f"{value:,.{places}f}"
    if places == 2 and (0 < value < 0.005 or 0.995 <= value < 1):
        return "<1%" if value < 0.5 else ">99%"
    return f"{round(float(value), max(places, 2)):,.{max(places - 2, 0)}%}"  # as the decimals round


def marked(text: str, passed: Any) -> str:
    return text if pd.isna(passed) else f"{PASS if passed else FAIL} {text}"


def criterion_text(criteria: Iterable[float], better: str, percent: bool = False) -> str:
    levels = sorted({one for one in criteria if one == one})
    texts = (f"{100 * one:g}%" if percent else exact_text(one) for one in levels)
    return ("≥ " if better == HIGHER else "≤ ") + " or ".join(texts) if levels else ""


def performance_text(table: pd.DataFrame, intervals: bool = False) -> pd.DataFrame:
    """`table` is as `evaluations.performance` gives it."""
    table = in_reading_order(table)
    lines = []
    for (objective, name), rows in table.assign(case=case_labels(table)).groupby(
        ["objective", "statistic"], sort=False
    ):
        places = decimals(name, rows["value"])
        line = {"objective": objective, "name": rows["name"].iloc[0], "statistic": name}
        line["criterion"] = criterion_text(rows["criterion"], rows["better"].iloc[0])
        for row in rows.itertuples():
            text = number_text(row.value, places, row.criterion, row.passed)
            if intervals and pd.notna(row.p10):
                text += f" ({row.p10:,.{places}f}-{row.p90:,.{places}f})"
            line[f" {row.case}"] = marked(text, row.passed)
        lines.append(line)
    return pd.DataFrame(lines)
