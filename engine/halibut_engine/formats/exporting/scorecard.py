"""The scorecard as managers read it: plain names, percentages, ticks and crosses."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any

import pandas as pd

from halibut_engine.basics.wording import counted, listed
from halibut_engine.formats.exporting import evaluations
from halibut_engine.formats.exporting.performance import (
    FAIL,
    PASS,
    criterion_text,
    decimals,
    is_share,
    marked,
    number_text,
    with_unit,
)
from halibut_engine.management.performance.scorecard import REFERENCE, ROBUSTNESS
from halibut_engine.result import Result

MOST_ACROSS = 4  # procedures; more read best as rows
TITLES = {REFERENCE: "Scorecard", ROBUSTNESS: "Robustness tests"}
_CLOSE, _MET, _AT_WORST = "*", "Criteria met", "at worst"
TOO_CLOSE = f"{_CLOSE} is within two Monte Carlo errors of it, so too close to call."


def sets(result: Result) -> list[str]:
    return [one for one in TITLES if len(evaluations.in_set(result, one))]


def passing(result: Result) -> dict[str, bool]:
    """Whether each procedure meets every criterion over the reference set, if there are any."""
    card = evaluations.scorecard(result).dropna(subset="passed")
    return {name: bool(own.all()) for name, own in card.groupby("procedure", sort=False)["passed"]}


def closeness(row: Any) -> str:
    """The mark of a value that more iterations might put on the other side of its criterion."""
    return _CLOSE * bool(abs(row.value - row.criterion) < 2 * row.mc_error)


def _failures(rows: Iterable[Any]) -> int:
    return sum(pd.notna(row.passed) and not row.passed for row in rows)


def _met(rows: Sequence[Any]) -> str:
    judged, failed = sum(pd.notna(row.passed) for row in rows), _failures(rows)
    return marked(f"{judged - failed} of {judged}", not failed) if judged else ""


def _by(rows: Iterable[Any], *columns: str) -> dict[Any, list[Any]]:
    groups = defaultdict(list)
    for row in rows:
        groups[attrgetter(*columns)(row)].append(row)
    return groups


class Scorecard:
    """Of one set of operating models. By default it has every procedure and statistic.

    The columns of `table` are its headings. If `by_objective`, the first holds the objectives;
    if not, procedures are its rows.
    """

    def __init__(
        self,
        result: Result,
        which: str = REFERENCE,
        procedures: Sequence[str] = (),
        statistics: Sequence[str] = (),
    ) -> None:
        self._result, self._is_pooled = result, which == REFERENCE
        self._oms = evaluations.in_set(result, which)["om"].tolist()
        card, cases = evaluations.scorecard(result), evaluations.performance(result)
        card = card[
            (card["set"] == which) & card["procedure"].isin(procedures or card["procedure"])
        ]
        own = list(cases[cases["om"].isin(self._oms)].itertuples())
        self._rows, self._by_procedure = _by(card.itertuples(), "procedure"), _by(own, "procedure")
        self._cases = _by(own, "procedure", "statistic")
        self._places = {
            formula: decimals(formula, [row.value for row in rows], fine=True)
            for formula, rows in _by(own, "statistic").items()
        }
        self._shown = {
            name: [row for row in rows if not statistics or row.name in statistics]
            for name, rows in self._rows.items()
        }
        self._is_judged = bool(card["criterion"].notna().any())
        self._named: list[str] = []  # the operating models that its cells name
        self.by_objective = len(self._rows) <= MOST_ACROSS
        self.table = self._down() if self.by_objective else self._across()

    def _text(self, row: Any, value: float, passed: Any) -> str:
        places, percent = self._places[row.statistic], is_share(row.statistic)
        return marked(number_text(value, places, row.criterion, passed, percent), passed)

    def _under(self, text: str, om: str, differ: bool) -> str:
        self._named += [om] * differ
        return f"{text} ({om})" if text and differ else text

    def _worst(self, row: Any) -> str:
        values = {one.value for one in self._cases[row.procedure, row.statistic]}
        text = self._text(row, row.worst_value, row.worst_passed)
        return self._under(text, row.worst_om, len(values) > 1)

    def _main(self, row: Any) -> str:
        if not self._is_pooled:
            return self._worst(row)
        return self._text(row, row.value, row.passed) + closeness(row)

    def _worst_met(self, procedure: str) -> str:
        """Under the operating model where fewest criteria are."""
        cases = _by(self._by_procedure[procedure], "om")
        om = max(cases, key=lambda name: _failures(cases[name]))
        return self._under(_met(cases[om]), om, len(cases) > 1 and _failures(cases[om]) > 0)

    def _main_met(self, procedure: str) -> str:
        return _met(self._rows[procedure]) if self._is_pooled else self._worst_met(procedure)

    def _criterion(self, rows: Sequence[Any]) -> str:
        if not self._is_pooled:
            rows = [one for row in rows for one in self._cases[row.procedure, row.statistic]]
        levels = [row.criterion for row in rows]
        return criterion_text(levels, rows[0].better, is_share(rows[0].statistic))

    def _down(self) -> pd.DataFrame:
        """One procedure has a column for its worst. Several have a row under each criterion."""
        names, has_worst = list(self._rows), self._is_pooled and len(self._oms) > 1
        is_beside, lines = has_worst and len(names) == 1, []

        def add(front: list[str], own: Sequence[Any], main: Any, worst: Any, is_key: bool) -> None:
            lines.append([*front, *map(main, own), *map(worst, own if is_beside else ())])
            if has_worst and is_key and not is_beside:
                lines.append([front[0], f"   {_AT_WORST}", "", *map(worst, own)])

        if self._is_judged:
            add(["Overall", _MET, ""], names, self._main_met, self._worst_met, True)
        for rows in zip(*self._shown.values(), strict=True):
            first, criterion = rows[0], self._criterion(rows)
            is_key = bool(criterion) or not self._is_judged or pd.isna(first.value)
            front = [first.objective, with_unit(first.statistic, first.name), criterion]
            add(front, rows, self._main, self._worst, is_key)
        last = [f"{names[0]}, {_AT_WORST}"] * is_beside
        return pd.DataFrame(lines, columns=["Objective", "Statistic", "Criterion", *names, *last])

    def _across(self) -> pd.DataFrame:
        names = list(self._rows)
        columns = [("Procedure", names)]
        if self._is_judged:
            columns.append((_MET, list(map(self._main_met, names))))
        if self._is_judged and self._is_pooled and len(self._oms) > 1:
            columns.append((f"{_MET}, {_AT_WORST}", list(map(self._worst_met, names))))
        for rows in zip(*self._shown.values(), strict=True):
            heading = [with_unit(rows[0].statistic, rows[0].name), self._criterion(rows)]
            has_worst = self._is_pooled and len(self._oms) > 1
            is_blank = pd.isna(rows[0].value)
            if not (has_worst and is_blank):
                columns.append((", ".join(filter(None, heading)), list(map(self._main, rows))))
            if has_worst and (is_blank or not self._is_judged):
                columns.append((f"{heading[0]}, {_AT_WORST}", list(map(self._worst, rows))))
        headings, cells = zip(*columns, strict=True)
        return pd.DataFrame(zip(*cells, strict=True), columns=headings)

    @property
    def footnote(self) -> str:
        """How the table was made, and what each operating model that it names is."""
        oms, rows = self._oms, [row for own in self._shown.values() for row in own]
        said = [self._basis()]
        if "scorecard" not in self._result.tables and any(pd.isna(row.value) for row in rows):
            said.append("This result was stored without pooled medians: run it again to have them.")
        said += [f"{PASS} meets its criterion and {FAIL} does not."] * self._is_judged
        said += [TOO_CLOSE] * any(map(closeness, rows))
        said.append(evaluations.explained(self._result, self._named if oms[1:] else oms))
        return " ".join(filter(None, said))

    def _basis(self) -> str:
        oms, shares = self._oms, evaluations.shares(self._result)
        if len(oms) == 1:
            return f"Under {oms[0]}."
        if not self._is_pooled:
            return f"Each value is the worst of {len(oms)} tests, under the one in brackets."
        weights = "equal weights"
        if len(set(shares.values())) > 1:
            weights = "the weights " + listed((f"{om} {one:.0%}" for om, one in shares.items()), 12)
        return (
            f"The iterations of {counted(len(oms), 'operating model')} are pooled, with {weights}. "
            '"At worst" is under the one in brackets.'
        )
