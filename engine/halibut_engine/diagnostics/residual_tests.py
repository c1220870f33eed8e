"""Whether each source's residuals are normal, and free of runs over the years."""

from math import comb, nan

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import listed
from halibut_engine.diagnostics import Options
from halibut_engine.diagnostics.refits import NotApplicable, Subject, Tables
from halibut_engine.diagnostics.sources import setting_of
from halibut_engine.result import Remarks


def tested(rows: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """The column to test, and the rows that have it. Only one-step residuals are independent."""
    column = "one_step" if "one_step" in rows and rows["one_step"].notna().any() else "residual"
    return column, rows[np.isfinite(rows[column])]


def yearly_means(rows: pd.DataFrame, column: str) -> "pd.Series[float]":
    """Those of lengths sum to zero, so they are signed: positive means more large fish."""
    values = rows[column]
    if "length" in rows and rows["length"].notna().any():
        length = rows["length"].astype(float)
        values = values * np.sign(length - length.groupby(rows["year"]).transform("median"))
    return values.groupby(rows["year"]).mean()


def runs_test(values: Floats) -> tuple[int, float]:
    """The number of runs of one sign, and the exact chance of so few (Wald and Wolfowitz)."""
    signs = values[np.abs(values) > 1e-9] > 0  # rounding error has no sign
    above, below = int(signs.sum()), int((~signs).sum())
    runs = int((signs[1:] != signs[:-1]).sum()) + bool(len(signs))
    if len(signs) < 5:
        return runs, nan
    if not above or not below:
        return runs, 2.0 ** (1 - len(signs))  # the chance that all have one sign

    def orders(count: int) -> int:
        more, fewer = (count + 1) // 2 - 1, count // 2 - 1
        return sum(
            comb(a - 1, more) * comb(b - 1, fewer) for a, b in ((above, below), (below, above))
        )

    return runs, sum(map(orders, range(2, runs + 1))) / comb(above + below, above)


def tables(subject: Subject, options: Options, remarks: Remarks, monitor: Monitor) -> Tables:
    from scipy.stats import shapiro

    found, heavy = [], []
    for source, rows in subject.observed.groupby("source", sort=False):
        column, rows = tested(rows)
        if not len(rows):
            continue
        values = rows[column].to_numpy()
        runs, chance = runs_test(yearly_means(rows, column).to_numpy())
        is_testable = 8 <= len(values) <= 5000 and np.ptp(values) > 1e-9
        if setting_of(subject.fit, rows["table"].iloc[0], "heavy_tails"):
            heavy.append(str(source))
            is_testable = False
        found.append(
            {
                "source": source,
                "kind": "one step ahead" if column == "one_step" else "ordinary",
                "observations": len(values),
                "mean": values.mean(),
                "sd_residuals": rows[column].std(),
                "runs": runs,
                "runs_p": chance,
                "normality_p": shapiro(values).pvalue if is_testable else nan,
            }
        )
    if not found:
        raise NotApplicable("This fit has no residuals to test.")
    if heavy:
        remarks.note(f"Errors with heavy tails are not tested for normality: {listed(heavy)}.")
    return {"residual_tests": pd.DataFrame(found)}
