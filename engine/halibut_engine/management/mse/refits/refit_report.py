"""How the assessments in the loop fared: failures, and estimates against the truth."""

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.wording import listed
from halibut_engine.management.mse.refits.assessed_loop import FAILED, RESTARTED
from halibut_engine.management.performance.statistics import quantiles, ratio
from halibut_engine.management.performance.tables import Columns, Outcome, labelled
from halibut_engine.result import Remarks

_ITERATIONS_SHOWN = 30
_TOLERATED = 0.01  # the share of failed fits above which a note becomes a warning


def summarise(outcome: Outcome, advice: Floats, biomass: str) -> dict[str, Columns]:
    """`advice` is (years, ADVICE, iterations)."""
    fit, data_year, estimated_b, estimated_f, b_msy, f_msy = advice.swapaxes(0, 1)
    iteration, year = np.nonzero(~np.isnan(data_year.T))
    at = year, iteration
    truth = data_year[at].astype(int), iteration
    estimates = {
        "iteration": iteration + 1,
        "year": outcome.years[0] + truth[0],
        "true_biomass": outcome.series[biomass][truth],
        "estimated_biomass": estimated_b[at],
        "true_fbar": outcome.series["fbar"][truth],
        "estimated_fbar": estimated_f[at],
        "estimated_bmsy": b_msy[at],
        "estimated_fmsy": f_msy[at],
    }
    years = np.unique(estimates["year"])
    errors = ratio(estimates["estimated_biomass"], estimates["true_biomass"])
    bands = [quantiles(errors[estimates["year"] == one], [0.1, 0.5, 0.9]) for one in years]
    fits, failed = int((fit > 0).sum()), int((fit == FAILED).sum())
    tables: dict[str, Columns] = {
        "refits": {
            "fits": [fits],
            "restarted": [int((fit == RESTARTED).sum())],
            "failed": [failed],
            "share_failed": [failed / fits],
        },
        "estimates": {name: one[iteration < _ITERATIONS_SHOWN] for name, one in estimates.items()},
        "estimated_over_true": {"year": years}
        | dict(zip(("p10", "median", "p90"), np.reshape(bands, (-1, 3)).T, strict=True)),
    }
    return {
        name: labelled(columns, procedure=outcome.procedure, om=outcome.om)
        for name, columns in tables.items()
    }


def tell_failures(refits: pd.DataFrame, remarks: Remarks) -> dict[str, float]:
    """Returns the run's statistics on them."""
    fits, failed = int(refits["fits"].sum()), int(refits["failed"].sum())
    worst = refits[refits["failed"] > 0].sort_values("share_failed", ascending=False)
    text = f"Of {fits:,} assessments in the loop, {f'{failed:,}' if failed else 'none'} failed."
    if failed:
        cases = (
            f"{row.procedure} under {row.om} ({row.share_failed:.1%})" for row in worst.itertuples()
        )
        text += f" The TAC then stayed as it was: {listed(cases, 4)}."
    (remarks.warn if refits["share_failed"].max() >= _TOLERATED else remarks.note)(text)
    return {"fits": fits, "failed_fits": failed}
