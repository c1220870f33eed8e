"""Blim, Bpa and MSY Btrigger: as they are given, or else assumed, with a warning."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from halibut_engine.management.eqsim.curves import Pairs, fitted
from halibut_engine.management.eqsim.settings import HOCKEY_STICK, EqsimSettings, require_order
from halibut_engine.result import Remarks

_LEAST_SD = 0.2


class BiomassPoints(NamedTuple):
    tonnes: dict[str, float]
    bases: dict[str, str]  # of those that were not given


def biomass_points(
    history: pd.DataFrame, pairs: Pairs, settings: EqsimSettings, remarks: Remarks
) -> BiomassPoints:
    blim, bpa, btrigger, bases = settings.blim, settings.bpa, settings.btrigger, {}
    if blim is None:
        blim = _rounded(fitted(HOCKEY_STICK, pairs).b[0])
        bases["blim"] = f"Hockey stick's breakpoint, year classes {settings.year_classes}"
        ends = {_rounded(pairs.ssb.min()): "lowest", _rounded(pairs.ssb.max()): "highest"}
        remarks.warn(
            f"Blim is not given, so a fitted hockey stick's breakpoint is assumed: {blim:,.12g} t"
            + (f", the {ends[blim]} SSB" if blim in ends else "")
            + ". Judge it on the stock-recruit plot, and set it (blim)."
        )
        require_order(vars(settings) | {"blim": blim}, ", which is assumed")
    if bpa is None:
        last = history.iloc[-1]
        with np.errstate(divide="ignore", invalid="ignore"):
            se = np.log(np.float64(last["ssb_high"]) / last["ssb_low"]) / (2 * 1.96)
        usual = max(_LEAST_SD, se) if np.isfinite(se) else _LEAST_SD
        sd = usual if settings.bpa_sd is None else settings.bpa_sd
        bpa = max(blim, _rounded(blim * np.exp(1.645 * sd)))
        bases["bpa"] = f"Blim × exp(1.645 × {sd:.3g})"
        remarks.note(f"Bpa is not given, so it is taken as {bases['bpa']}: {bpa:,.12g} t.")
    if btrigger is None:
        btrigger, bases["btrigger"] = bpa, "Bpa"
        remarks.note("MSY Btrigger is not given, so it is taken as Bpa.")
    return BiomassPoints({"blim": blim, "bpa": bpa, "btrigger": btrigger}, bases)


def _rounded(tonnes: float) -> float:
    """So that the value that is published is the one that was simulated."""
    return float(f"{tonnes:.4g}")
