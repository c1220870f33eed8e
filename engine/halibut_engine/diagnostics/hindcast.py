"""Skill at predicting each survey a year ahead: the MASE of Kell et al. (2021)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.table import Cell, Table
from halibut_engine.diagnostics import Options
from halibut_engine.diagnostics.peeling import last_kept, peel_numbers, peeled
from halibut_engine.diagnostics.refits import NotApplicable, Subject, Tables, Variant, failures
from halibut_engine.result import Remarks

_PLACE = ["source", "table", "year", "age"]


def tables(subject: Subject, options: Options, remarks: Remarks, monitor: Monitor) -> Tables:
    """Each refit ends in a year whose catch it sees, and whose surveys it predicts."""
    keys = [survey.key for survey in subject.surveys]
    if not keys or "left_out" not in subject.values:
        raise NotApplicable("A hindcast needs a survey whose values can be left out.")
    rows = subject.observed[subject.observed["table"].isin(keys)]
    years = [subject.end + 1 - peel for peel in peel_numbers(subject, options)]
    years = [year for year in years if (rows["year"] == year).any()]
    if not years:
        raise NotApplicable(f"No survey has a value in the last {options.peels} years.")
    refits = subject.refit_all([_blind(subject, year) for year in years], monitor, "Hindcast")
    if failed := failures([f"for {year}" for year in years], refits):
        remarks.warn(failed)

    seen = rows[rows["observed"] > 0].sort_values("year", kind="stable")
    seen = pd.concat([_with_naive(subject, seen, year) for year in years])
    predicted = [
        table.loc[(table["year"] == year) & (table["predicted"] > 0), [*_PLACE, "predicted"]]
        for year, one in zip(years, refits, strict=True)
        if one.result and one.converged and (table := one.result.tables.get("left_out")) is not None
    ]
    found = seen.merge(pd.concat(predicted or [rows.iloc[:0][[*_PLACE, "predicted"]]]), on=_PLACE)
    found = found.sort_values(["year", "age"], ignore_index=True)
    skill = [
        _skill(survey.title, found[found["table"] == survey.key]) for survey in subject.surveys
    ]
    return {"hindcast": found, "mase": pd.DataFrame(skill)}


def _last_seen(subject: Subject, survey: Table, year: int) -> int:
    return min(year - 1, last_kept(subject, survey, subject.end - year))


def _blind(subject: Subject, year: int) -> Variant:
    """A survey with a row for this year keeps its rows, but those not yet seen are left out."""
    change = peeled(subject, subject.end - year)
    if change.values is None or change.stock is None:
        return change
    surveys = [one for one in subject.surveys if year in one.years and change.stock.get(one.key)]
    hidden = [
        Cell(survey.key, own)
        for survey in surveys
        for own in survey.years
        if _last_seen(subject, survey, year) < own <= year
    ]
    values = {**change.values, "left_out": (*change.values["left_out"], *hidden)}
    return replace(change, values=values, stock=change.stock.with_tables(surveys))


def _with_naive(subject: Subject, seen: pd.DataFrame, year: int) -> pd.DataFrame:
    """This year's rows, each with the last value that its refit saw."""
    limits = {survey.key: _last_seen(subject, survey, year) for survey in subject.surveys}
    before = seen[seen["year"] <= seen["table"].map(limits)]
    naive = before.drop_duplicates(["table", "age"], keep="last")[["table", "age", "observed"]]
    rows = seen.loc[seen["year"] == year, [*_PLACE, "plus_group", "observed"]]
    return rows.merge(naive.rename(columns={"observed": "naive"}), on=["table", "age"])


def _skill(source: str, rows: pd.DataFrame) -> dict[str, object]:
    error, naive = (
        np.log(rows["observed"] / rows[one]).abs().mean() for one in ("predicted", "naive")
    )
    return {
        "source": source,
        "years": rows["year"].nunique(),
        "predictions": len(rows),
        "mean_error": error,
        "naive_error": naive,
        "mase": error / naive if naive > 0 else np.nan,
    }
