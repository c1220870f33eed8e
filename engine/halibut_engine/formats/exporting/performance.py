"""The performance table as people read it: statistics down, cases across."""

import pandas as pd

from halibut_engine.basics.wording import exact_text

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


def decimals(values: pd.Series) -> int:
    return 0 if values.abs().max() >= 100 or values.name.startswith("years ") else 2


def criterion_text(rows: pd.DataFrame) -> str:
    levels = sorted(rows["criterion"].dropna().unique())
    return "≤ " + " or ".join(map(exact_text, levels)) if levels else ""


def performance_text(table: pd.DataFrame, intervals: bool = False) -> pd.DataFrame:
    table = in_reading_order(table)
    lines = []
    for (objective, name), rows in table.assign(case=case_labels(table)).groupby(
        ["objective", "statistic"], sort=False
    ):
        places = decimals(rows["value"].rename(name))
        line = {"objective": objective, "statistic": name, "criterion": criterion_text(rows)}
        for row in rows.itertuples():
            text = "" if pd.isna(row.value) else f"{row.value:,.{places}f}"
            if intervals and pd.notna(row.p10):
                text += f" ({row.p10:,.{places}f}-{row.p90:,.{places}f})"
            line[f" {row.case}"] = (
                text if pd.isna(row.passed) else f"{PASS if row.passed else FAIL} {text}"
            )
        lines.append(line)
    return pd.DataFrame(lines)
