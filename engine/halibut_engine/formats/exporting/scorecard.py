"""The scorecard as managers read it: plain names, percentages, ticks and crosses."""

from collections.abc import Sequence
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
CLOSE = "*"
TITLES = {REFERENCE: "Scorecard", ROBUSTNESS: "Robustness tests"}
_MET = "Criteria met"


def sets(result: Result) -> list[str]:
    return [
        one
        for one in (REFERENCE, ROBUSTNESS)
        if one in set(evaluations.operating_models(result)["set"])
    ]


def _card(result: Result) -> pd.DataFrame:
    """With each statistic's decimals, and no worst operating model where all are alike."""
    card = evaluations.scorecard(result)
    table = result.tables["performance"].merge(evaluations.operating_models(result)[["om", "set"]])
    keys, values = ["procedure", "set", "statistic"], table.groupby("statistic")["value"]
    differ = card.join(table.groupby(keys)["value"].nunique().rename("count"), keys)["count"] > 1
    places = {name: decimals(own.rename(name), fine=True) for name, own in values}
    return card.assign(
        places=card["statistic"].map(places), worst_om=card["worst_om"].where(differ, "")
    )


def _text(row: Any, value: float, passed: Any) -> str:
    text = number_text(value, row.places, row.criterion, passed, is_share(row.statistic))
    return marked(text, passed)


def _is_close(row: Any) -> bool:
    return bool(abs(row.value - row.criterion) < 2 * row.mc_error)


def _pooled(row: Any) -> str:
    return _text(row, row.value, row.passed) + CLOSE * _is_close(row)


def _worst(row: Any) -> str:
    text = _text(row, row.worst_value, row.worst_passed)
    return f"{text} ({row.worst_om})" if text and row.worst_om else text


def _met(passed: pd.Series) -> str:
    passed = passed.dropna()
    return marked(f"{passed.sum()} of {len(passed)}", passed.all()) if len(passed) else ""


def _hardest(cases: pd.DataFrame) -> tuple[str, str]:
    """The criteria met under the operating model where fewest are, and its name."""
    failures = (~cases["passed"].fillna(True)).groupby(cases["om"], sort=False).sum()
    om = failures.idxmax()
    return _met(cases.loc[cases["om"] == om, "passed"]), om if failures.any() else ""


def _cases(result: Result, which: str, procedure: str) -> pd.DataFrame:
    oms, table = evaluations.operating_models(result), result.tables["performance"]
    return table[
        table["om"].isin(oms["om"][oms["set"] == which]) & (table["procedure"] == procedure)
    ]


def scorecard_text(
    result: Result, which: str = REFERENCE, procedures: Sequence[str] = ()
) -> pd.DataFrame:
    """Its columns are its headings. The first is "Objective", unless procedures are its rows."""
    card = _card(result)
    card = card[(card["set"] == which) & card["procedure"].isin(procedures or card["procedure"])]
    own = dict(iter(card.groupby("procedure", sort=False)))
    is_pooled, has_several = which == REFERENCE, card["models"].max() > 1
    is_judged = card["criterion"].notna().any()
    hardest = {name: _hardest(_cases(result, which, name)) for name in own if is_judged}
    worst_met = {
        name: f"{met} ({om})" if om and has_several else met for name, (met, om) in hardest.items()
    }
    first = next(iter(own.values()))
    by_statistic = evaluations.performance(result).groupby("statistic", sort=False)
    criteria = [
        criterion_text(
            card[card["statistic"] == one] if is_pooled else by_statistic.get_group(one),
            is_share(one),
        )
        for one in first["statistic"]
    ]
    names = [with_unit(row.statistic, row.name) for row in first.itertuples()]
    if len(own) > MOST_ACROSS:
        cell = _pooled if is_pooled else _worst
        table = pd.DataFrame(
            [list(map(cell, rows.itertuples())) for rows in own.values()],
            columns=[
                f"{name}, {one}" if one else name for name, one in zip(names, criteria, strict=True)
            ],
        )
        front = {"Procedure": list(own)}
        if is_judged and is_pooled:
            front[_MET] = [_met(rows["passed"]) for rows in own.values()]
        if is_judged and (has_several or not is_pooled):
            front[f"{_MET}, at worst"] = list(worst_met.values())
        return pd.concat([pd.DataFrame(front), table.loc[:, table.any()]], axis=1)
    columns = [("Objective", "Overall", first["objective"].tolist()), ("Statistic", _MET, names)]
    columns.append(("Criterion", "", criteria))
    for name, rows in own.items():
        if is_pooled:
            columns.append((name, _met(rows["passed"]), list(map(_pooled, rows.itertuples()))))
        if has_several or not is_pooled:
            heading = f"{name}, at worst" if has_several else name
            columns.append((heading, worst_met.get(name, ""), list(map(_worst, rows.itertuples()))))
    cells = [[top] * int(is_judged) + rest for _, top, rest in columns]
    return pd.DataFrame(zip(*cells, strict=True), columns=[one[0] for one in columns])


def footnote(result: Result, which: str = REFERENCE, procedures: Sequence[str] = ()) -> str:
    """How the table was made, and what each operating model that it names is."""
    card = _card(result)
    card = card[(card["set"] == which) & card["procedure"].isin(procedures or card["procedure"])]
    oms = evaluations.operating_models(result).query("set == @which")["om"].tolist()
    shares = evaluations.shares(result)
    if len(oms) == 1:
        said = [f"Under {oms[0]}."]
    elif which == ROBUSTNESS:
        said = [f"The worst of {len(oms)} robustness tests, which have no weight in the scorecard."]
    else:
        weights = "equal weights"
        if len(set(shares.values())) > 1:
            weights = "the weights " + listed((f"{om} {one:.0%}" for om, one in shares.items()), 12)
        said = [
            f"The iterations of {counted(len(oms), 'operating model')} are pooled, with {weights}. "
            '"At worst" is under the one in brackets.'
        ]
    if "scorecard" not in result.tables and card["value"].isna().any():
        said.append("This result was stored without pooled medians: run it again to have them.")
    if card["criterion"].notna().any():
        said.append(f"{PASS} meets its criterion and {FAIL} does not.")
    if any(map(_is_close, card.itertuples())):
        said.append(f"{CLOSE} is within two Monte Carlo errors of it, so too close to call.")
    named = oms if len(oms) == 1 else _named(result, which, card)
    return " ".join(filter(None, [*said, evaluations.explained(result, named)]))


def _named(result: Result, which: str, card: pd.DataFrame) -> list[str]:
    procedures = card["procedure"].unique()
    named = [_hardest(_cases(result, which, one))[1] for one in procedures]
    is_brief = len(procedures) > MOST_ACROSS and which == REFERENCE
    return named if is_brief else [*named, *card["worst_om"]]


def passing(result: Result) -> dict[str, bool]:
    """Whether each procedure meets every criterion over the reference set, if there are any."""
    card = evaluations.scorecard(result).dropna(subset="passed")
    return {name: bool(own.all()) for name, own in card.groupby("procedure", sort=False)["passed"]}
