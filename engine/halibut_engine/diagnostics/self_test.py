"""Refits to data simulated from the fit: is the truth recovered, and do the intervals hold it?"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from halibut_engine.basics.errors import FitError
from halibut_engine.basics.memory import Demand, reserved
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import parallel_map
from halibut_engine.data.table import Table
from halibut_engine.diagnostics import Options
from halibut_engine.diagnostics.quantities import QUANTITIES, is_estimated
from halibut_engine.diagnostics.refits import (
    BREAKDOWNS,
    NotApplicable,
    Subject,
    Tables,
    Variant,
)
from halibut_engine.models.base import Context, Trial
from halibut_engine.numerics.random_streams import generator
from halibut_engine.result import Remarks, Result

COLUMNS = ["quantity", "year", "bias", "mean_bias", "mc_error", "p10", "p90", "coverage"]


def tables(subject: Subject, options: Options, remarks: Remarks, monitor: Monitor) -> Tables:
    """`bias` is the median relative error, over the simulations that converged."""
    monitor.report(0, "Self-test")
    trial = _trial(subject, monitor.silent())

    def simulate(number: int) -> tuple[pd.DataFrame, pd.DataFrame] | None:
        monitor.check()
        try:
            truth, fit = trial(generator(options.seed, number, "self-test"), monitor.silent())
        except BREAKDOWNS:
            return None
        return (truth, fit.tables["summary"]) if fit.converged else None

    each, setting = (
        8 * subject.summary.memory_usage().sum(),
        "the number of simulations (simulations)",
    )
    with reserved(Demand(options.simulations, each, setting)):
        pairs = parallel_map(simulate, range(options.simulations), monitor, "Self-test")
    kept = [pair for pair in pairs if pair is not None]
    if failed := len(pairs) - len(kept):
        remarks.warn(f"{failed} of {len(pairs)} simulations did not converge, and are left out.")
    present = [name for name in QUANTITIES if is_estimated(subject.fit, name)]
    frames = [_errors(name, kept) for name in present] if kept else [pd.DataFrame(columns=COLUMNS)]
    table = pd.concat(frames, ignore_index=True)
    return {"self_test": table.assign(simulations=len(kept), seed=options.seed)}


def _errors(name: str, pairs: list[tuple[pd.DataFrame, pd.DataFrame]]) -> pd.DataFrame:
    truth = pd.DataFrame([true[name].to_numpy() for true, _ in pairs])
    found, low, high = (
        pd.DataFrame([fit[name + ending].to_numpy() for _, fit in pairs])
        for ending in ("", "_low", "_high")
    )
    error = found / truth.where(truth > 0) - 1
    held = ((low <= truth) & (truth <= high)).astype(float).where(low < high)
    columns = [name, pairs[0][0]["year"].to_numpy(), error.median(), error.mean(), error.sem()]
    columns += [error.quantile(0.1), error.quantile(0.9), held.mean()]
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))


def _trial(subject: Subject, monitor: Monitor) -> Trial:
    if subject.model.trial:
        return subject.model.trial(
            Context(subject.stock, start=subject.fit), subject.values, monitor
        )
    rows = subject.observed
    if "length" in rows and rows["length"].notna().any():
        raise NotApplicable("The self-test cannot simulate length compositions.")
    return partial(_lognormal_trial, subject)


def _lognormal_trial(
    subject: Subject, random: np.random.Generator, monitor: Monitor
) -> tuple[pd.DataFrame, Result]:
    """Each positive observation becomes its prediction, with errors as large as its series'."""
    rows = subject.observed.query("observed > 0 and predicted > 0")
    ratio = np.log(rows["observed"] / rows["predicted"])
    sd = (ratio**2).groupby([rows["table"], rows["age"]], dropna=False).transform("mean") ** 0.5
    rows = rows.assign(factor=np.exp(random.normal(0, sd) - ratio))
    tables = [
        _scaled(table, own)
        for key, own in rows.groupby("table")
        if (table := subject.stock.get(key)) is not None
    ]
    # Intervals come from the covariance alone: a bootstrap or a posterior for each is too slow.
    values = {**subject.values, "bootstrap": 0}
    is_sampled = "draws" in subject.fit.tables
    change = Variant(values, subject.stock.with_tables(tables), quick=is_sampled)
    fit, problem = subject.refit(change, monitor)
    if fit is None:
        raise FitError(problem)
    return subject.fit.tables["summary"], fit


def _scaled(table: Table, rows: pd.DataFrame) -> Table:
    values = table.values.copy()
    for year, age, plus, factor in rows[["year", "age", "plus_group", "factor"]].to_numpy(object):
        first = 0 if pd.isna(age) else age - table.ages[0]
        values[table.years.index(year), first : None if plus else first + 1] *= factor
    return replace(table, values=values)
