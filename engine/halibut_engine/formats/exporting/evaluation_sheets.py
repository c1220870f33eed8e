"""The workbook's sheets of an evaluation, laid out for reading."""

import textwrap

import pandas as pd

from halibut_engine.formats.exporting import evaluations, headings, performance, scorecard
from halibut_engine.formats.exporting.excel import BOLD, QUIET, Worksheet
from halibut_engine.result import Result

_FAILING = "F8D0CA"


def scorecard_of(page: Worksheet, result: Result, which: str) -> None:
    """As text. The sheet of the whole table has the numbers."""
    card = scorecard.Scorecard(result, which)
    table, by_objective = card.table, card.by_objective
    columns = list(table.columns[int(by_objective) :])
    page.widths([44, *[20] * (len(columns) - 1)])
    page.headings(columns, 1)
    section = ""
    for row in table.to_numpy().tolist():
        if by_objective and (objective := row.pop(0)) != section:
            page.line(section := objective, font=BOLD)
        page.line(*row)
        for column, text in enumerate(row, start=1):
            if text.startswith(performance.FAIL):
                page.shade(page.row, column, _FAILING)
    for line in textwrap.wrap(card.footnote, 110):
        page.line(line, font=QUIET)
    page.line()
    page.line("What the statistics mean", font=BOLD)
    for one in evaluations.statistics(result).itertuples():
        page.line(one.name, f"{one.statistic}. {one.definition}")


def in_full(page: Worksheet, result: Result) -> None:
    """Values stay numbers: the tick or cross is part of a cell's format."""
    table = performance.in_reading_order(evaluations.performance(result))
    cases = performance.case_labels(table).unique().tolist()
    page.widths([32, 12, *[max(10, min(20, len(case) + 2)) for case in cases], 44])
    page.headings(["Statistic", "Criterion", *cases, "In plain words"], 2)
    marks = {None: "", True: f'"{performance.PASS} "', False: f'"{performance.FAIL} "'}
    for objective, own in table.groupby("objective", sort=False):
        page.line(objective, font=BOLD)
        for name, rows in own.groupby("statistic", sort=False):
            plain = "0.00" if performance.decimals(name, rows["value"]) else "#,##0"
            passed = [None if pd.isna(one) else bool(one) for one in rows["passed"]]
            page.line(
                name,
                performance.criterion_text(rows["criterion"], rows["better"].iloc[0]),
                *rows["value"],
                rows["name"].iloc[0],
                formats=["", "", *(marks[one] + plain for one in passed), ""],
            )
            for column, one in enumerate(passed, start=3):
                if one is False:
                    page.shade(page.row, column, _FAILING)
            for end in ("p10", "p90") if rows["p10"].notna().any() else ():
                page.line(
                    f"   {headings.heading(end)}",
                    "",
                    *rows[end],
                    font=QUIET,
                    formats=["", "", *[plain] * len(cases)],
                )
    page.line()
    for om, sentence in evaluations.sentences(result).items():
        page.line(f"{om}: {sentence}.", font=QUIET)
