"""What the reader of EqSim's reference points must be told."""

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.wording import spans
from halibut_engine.management.eqsim.curves import Fits, Pairs
from halibut_engine.management.eqsim.settings import POINTS, UNCAPPED, EqsimSettings
from halibut_engine.population.state import StockState
from halibut_engine.result import Remarks


def warn(
    found: dict[str, float],
    targets: Floats,
    fits: Fits,
    pairs: Pairs,
    blim: float,
    remarks: Remarks,
) -> None:
    wanted = [label for label in POINTS.values() if label in found]
    if beyond := [label for label in wanted if np.isinf(found[label])]:
        remarks.warn(
            f"Not found up to an F of {targets[-1]:g}: {', '.join(beyond)}. "
            "Raise Highest F (highest_f)."
        )
    if unmet := [label for label in wanted if np.isnan(found[label])]:
        reason = (
            "Even without fishing, SSB is below Blim too often. Check Blim and the curves."
            if {POINTS["fp05"], POINTS["flim"]} & set(unmet)
            else "Nothing is landed. Check the share that is landed, and its weights."
        )
        remarks.warn(f"No F can be given for: {', '.join(unmet)}. {reason}")
    fmsy, free = found[POINTS["fmsy"]], found[UNCAPPED[1]]
    if fmsy < targets[5]:
        remarks.warn(
            f"FMSY lies among the first few values of F, which are {targets[1]:.3g} apart, so it "
            "is rough. Lower Highest F (highest_f), or have more Values of F (f_values)."
        )
    if fmsy < free:
        top = f"at F = {free:.3g}" if np.isfinite(free) else "beyond the highest F"
        remarks.note(f"Landings peak {top}, which is above Fp05, so FMSY is capped at Fp05.")
    if (share := fits.straight(pairs).mean()) > 0.025:
        remarks.warn(
            f"In {share:.0%} of the replicates the curve is nearly a straight line, so the stock "
            "grows far beyond any SSB that was seen. Consider fewer Curves (curves)."
        )
    if blim > 1.001 * pairs.ssb.max():
        remarks.warn(
            f"Blim, {blim:,.12g} t, is above the SSB of every year class, so recruitment at Blim "
            "is extrapolated. Check that it is in tonnes."
        )
    elif blim < 0.5 * pairs.ssb.min():
        remarks.warn(
            f"Blim, {blim:,.12g} t, is far below the lowest SSB, {pairs.ssb.min():,.0f} t, so no "
            "year class supports it. Check that it is in tonnes."
        )


def state_assumptions(
    state: StockState, settings: EqsimSettings, targets: Floats, remarks: Remarks
) -> None:
    ages = spans(np.array(state.ages)[state.ranges.fbar].tolist())
    mean = "mean, weighted by numbers," if state.ranges.fbar_by_numbers else "plain mean"
    remarks.note(
        f"F is the {mean} over ages {ages}, at {len(targets)} values up to {targets[-1]:g}. The "
        f"last {settings.kept_years} of {settings.years} years are pooled. Biology is drawn from "
        f"{settings.biology_from}, and selectivity from {settings.selectivity_from}."
    )
    if state.landed is not None and (state.landed.share == 1).all():
        remarks.note("The whole catch counts as landed.")
    if not state.accumulates:
        remarks.note(f"As in the assessment, no fish lives beyond age {state.ages[-1]}.")
