"""How the assessments in the loop fared: failures, and estimates against the truth."""

from collections import Counter

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from halibut_engine.basics.errors import FitError
from halibut_engine.basics.wording import listed
from halibut_engine.management.mse.refits.assessed_loop import (
    FAILED,
    RESTARTED,
    STEADIED,
    Replicate,
)
from halibut_engine.management.performance.statistics import quantiles, ratio
from halibut_engine.management.performance.tables import Columns, Outcome, labelled
from halibut_engine.result import Remarks

_ITERATIONS_SHOWN = 30
_TOLERATED = 0.01  # the share of failed fits above which a note becomes a warning
PILOT = 5  # iterations, which show whether a long run is worth making
_TOO_FRAGILE = 0.1  # the share of their fits that may fail


def _commonest(texts: NDArray[np.str_]) -> str:
    return next((text for text, _ in Counter(texts.tolist()).most_common() if text), "")


def check_pilot(assessment: str, first: Replicate) -> None:
    fit = first.advice[:, 0]
    fits, failed = int((fit > 0).sum()), int((fit == FAILED).sum())
    if failed > max(_TOO_FRAGILE * fits, 2):
        raise FitError(
            f"{assessment} is too fragile to be refitted in the loop: {failed} of the {fits} fits "
            f"in the first {PILOT} iterations failed. {_commonest(first.cause)} You can also "
            "choose the short-cut (assessed_by), or switch on Run despite failed refits "
            "(despite_failures)."
        )


def summarise(outcome: Outcome, replicates: Replicate, biomass: str) -> dict[str, Columns]:
    fit, data_year, estimated_b, estimated_f, b_msy, f_msy = replicates.advice.swapaxes(0, 1)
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
            "steadied": [int((fit == STEADIED).sum())],
            "steadied_states": [_commonest(replicates.steadied)],
            "cause_of_failure": [_commonest(replicates.cause)],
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
        text += f" {worst['cause_of_failure'].iloc[0]}"
    (remarks.warn if refits["share_failed"].max() >= _TOLERATED else remarks.note)(text)
    if steadied := int(refits["steadied"].sum()):
        states = refits.loc[refits["steadied"].idxmax(), "steadied_states"]
        remarks.note(
            f"In {steadied:,} of them the data no longer determined some random effects, most "
            f"often {states}. Those were held near their earlier estimates, and all else was "
            "estimated."
        )
    return {"fits": fits, "failed_fits": failed}
