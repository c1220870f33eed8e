"""The shape of each source's residuals, as the program ICA prints it."""

from math import nan, sqrt

import numpy as np
import pandas as pd

from halibut_engine.result import Result

_FEWEST = 4  # for a skewness and a kurtosis


def moments(result: Result, by_age: bool = False) -> pd.DataFrame:
    """Of the observations that are not censored. Lengths are never split."""
    rows = result.tables["residuals"]
    rows = rows[(rows["table"] != "") & ~rows["censored"] & np.isfinite(rows["residual"])]
    found = []
    for source, own in rows.groupby("source", sort=False):
        if by_age and own["age"].notna().all():
            for (age, is_plus), one in own.groupby(["age", "plus_group"]):
                found.append({"source": source, "ages": f"{age}{'+' * bool(is_plus)}"} | _of(one))
        else:
            found.append({"source": source, "ages": "all"} | _of(own))
    return pd.DataFrame(found)


def _of(rows: pd.DataFrame) -> dict[str, float]:
    values, count = rows["residual"].to_numpy(float), len(rows)
    skewness = kurtosis = variance = partial = nan
    if count >= _FEWEST and values.std() > 1e-9:
        scaled = (values - values.mean()) / values.std()
        skewness, kurtosis = (scaled**3).mean(), (scaled**4).mean() - 3
    observed, predicted = rows[["observed", "predicted"]].to_numpy(float).T
    if count > 1 and (observed > 0).all() and (predicted > 0).all():
        logs = np.log(observed / predicted)
        variance = logs.var(ddof=1)
        if (predicted > 1).all():  # or a term would be negative
            partial = (logs**2 / np.log(predicted)).sum()
    return {
        "observations": count,
        "log_variance": variance,
        "skewness": skewness,
        "skewness_statistic": skewness / sqrt(6 / count),
        "kurtosis": kurtosis,
        "kurtosis_statistic": kurtosis / sqrt(24 / count),
        "chi_square": (values**2).sum(),
        "partial_chi_square": partial,
    }
