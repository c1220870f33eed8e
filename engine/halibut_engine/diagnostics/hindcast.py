"""Skill at predicting each survey a year ahead: the MASE of Kell et al. (2021)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.table import Cell
from halibut_engine.diagnostics import Options
from halibut_engine.diagnostics.refits import NotApplicable, Subject, Tables, Variant, failures
from halibut_engine.diagnostics.retrospective import peel_numbers, peeled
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
    naive = seen.groupby(["table", "age"], dropna=False)["observed"].shift()
    seen = seen.assign(naive=naive)[[*_PLACE, "plus_group", "observed", "naive"]].dropna(
        subset="naive"
    )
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


def _blind(subject: Subject, year: int) -> Variant:
    change = peeled(subject, subject.end - year)
    assert change.values is not None
    hidden = [Cell(survey.key, year) for survey in subject.surveys if year in survey.years]
    left_out = (*change.values["left_out"], *hidden)
    return replace(change, values={**change.values, "left_out": left_out})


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
