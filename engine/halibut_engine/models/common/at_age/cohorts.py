"""Cohorts that the data say little of. Unseen ones are drawn to the usual N at their age."""

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints, Numeric
from halibut_engine.basics.wording import spans
from halibut_engine.models.common.at_age.indices import Indices
from halibut_engine.models.common.at_age.inputs import CatchAtAge
from halibut_engine.result import Remarks

USUAL_YEARS = 10
PART = "Unseen cohorts"


def unseen(
    inputs: CatchAtAge, indices: Indices, n_ages: int, caught: tuple[Ints, ...] = ()
) -> Ints:
    """Their places among the last year's first `n_ages`. `caught` are fitted years and ages."""
    at_age = np.array([one.age is not None for one in indices.series])[indices.of_row]
    rows, ages = np.nonzero(indices.counts * (indices.fitted & at_age)[:, None])
    born = np.r_[indices.year[rows] - ages, caught[0] - caught[1] if caught else ()]
    return np.setdiff1d(np.arange(n_ages), len(inputs.years) - 1 - born)


def from_usual(numbers: Numeric, ages: Ints) -> Numeric:
    """The last year's log N at these ages, less its mean in the years before."""
    logs = np.log(numbers[..., -1 - USUAL_YEARS :, ages])
    return logs[..., -1, :] - logs[..., :-1, :].mean(axis=-2)


def warn_of(ages: Ints, inputs: CatchAtAge, remarks: Remarks) -> None:
    if len(ages):
        remarks.warn(
            f"No survey at age has seen the fish aged {spans((ages + inputs.ages[0]).tolist())} in "
            f"{inputs.years[-1]}, so they are drawn to the geometric mean of the {USUAL_YEARS} "
            "years before."
        )


def warn_if_hardly_fished(inputs: CatchAtAge, f: Floats, remarks: Remarks) -> None:
    """Errors in a cohort's last N fade, going back, only as its F adds up (Pope 1972)."""
    if (total := np.median(f[:, : inputs.n_true].sum(axis=1))) < 1:
        remarks.warn(
            f"F sums to only {total:.2g} over a cohort's life, so the catches hardly fix the size "
            "of the stock, and it may be far too large. Try other settings for the oldest ages."
        )
