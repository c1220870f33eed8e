"""The five-step interim rule of Cox et al. (2016)."""

from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.wording import spans


class Steps(NamedTuple):
    recent_mean: Floats
    biomass: Floats
    unlimited_tac: Floats
    tac: Floats


def interim_rule(
    indices: Floats, q: float, f: float, tac: Floats | float, most_down: float, most_up: float
) -> Steps:
    """`indices` are the recent years', first axis; NaN is missing. With none, the TAC stays."""
    count = (~np.isnan(indices)).sum(axis=0)
    mean = np.nansum(indices, axis=0) / np.where(count > 0, count, np.nan)
    proposed = np.where(count > 0, -np.expm1(-f) * mean / q, tac)
    return Steps(
        mean,
        mean / q,
        proposed,
        np.clip(proposed, tac * (1 - most_down), tac * (1 + most_up)),
    )


def interim_steps(found: Steps, survey: str, years: range, q: float, f: float) -> list[str]:
    """In words, up to the limits on change."""
    if np.isnan(found.recent_mean):
        return [f"{survey} has no index in {spans(years)}, so the TAC stays as it is."]
    return [
        f"The target F is {f:g}.",
        f"The mean of {survey} in {spans(years)} is {found.recent_mean:,.6g}.",
        f"Divided by q = {q:.4g}, that is a biomass of {found.biomass:,.1f} t.",
        f"Times 1 − exp(−F), it proposes {found.unlimited_tac:,.1f} t.",
    ]
