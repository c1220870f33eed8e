"""Runs EqSim's simulations, and puts the reference points and their grounds in a result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.stock import Stock
from halibut_engine.management.assessment import fit_of, state_of, with_landed
from halibut_engine.management.eqsim import f_points, simulation
from halibut_engine.management.eqsim.biomass_points import BiomassPoints, biomass_points
from halibut_engine.management.eqsim.curves import Fits, Pairs, fitted
from halibut_engine.management.eqsim.kernel import OUTCOMES, Dynamics
from halibut_engine.management.eqsim.remarks import state_assumptions, warn
from halibut_engine.management.eqsim.settings import (
    AT_BLIM,
    CURVES,
    FOR_FLIM,
    FOR_FMSY,
    FOR_FP05,
    POINTS,
    UNCAPPED,
    EqsimSettings,
)
from halibut_engine.management.eqsim.stock import dynamics, f_of_collapse, year_classes
from halibut_engine.management.forecast.settings import catch_years
from halibut_engine.models.base import Source
from halibut_engine.population.state import StockState
from halibut_engine.result import Remarks, Result

_HIGHEST_AUTOMATIC_F = 2.0


def estimate(stock: Stock, source: Source, settings: EqsimSettings, monitor: Monitor) -> Result:
    fit, remarks = fit_of(stock, source, monitor.part(0, 0.3)), Remarks()
    state = state_of(stock, source, fit, quick=True)
    state = with_landed(stock, state, catch_years(stock, source), remarks)
    result = from_state(state, settings, remarks, monitor.part(0.3, 1))
    failed = f"Not converged. The assessment has not, so do not use these values. {fit.verdict}"
    return replace(
        result,
        converged=fit.converged,
        verdict=result.verdict if fit.converged else failed,
        warnings=(*result.warnings, *(f"In the assessment: {text}" for text in fit.warnings)),
    )


def from_state(
    state: StockState, settings: EqsimSettings, remarks: Remarks, monitor: Monitor
) -> Result:
    pairs, stock = year_classes(state, settings, remarks), dynamics(state, settings, remarks)
    biomass = biomass_points(state.history, pairs, settings, remarks)
    blim, trigger = biomass.tonnes["blim"], biomass.tonnes["btrigger"]
    real = {name: fitted(name, pairs, blim) for name in CURVES}
    for name in settings.curves:
        if real[name].straight(pairs)[0]:
            raise InputError(
                f"The {name} curve fits these year classes as a straight line through the origin, "
                "so the stock would grow without end. Take it out of Curves (curves)."
            )
    highest = settings.highest_f or _highest_f(stock, real[AT_BLIM])
    targets = np.linspace(0, highest, settings.f_values)

    def simulated(
        replicates: simulation.Replicates, f: Floats, trigger: float, part: Monitor
    ) -> np.ndarray:
        return simulation.outcomes(stock, replicates, f, trigger, settings.kept_years, part)

    def summarised(replicates: simulation.Replicates, trigger: float, start: float) -> pd.DataFrame:
        found = simulated(replicates, targets, trigger, monitor.part(start, start + 0.22))
        return simulation.summary(found, targets, blim, monitor.part(start + 0.22, start + 0.28))

    drawn = simulation.draw(stock, pairs, settings.curves, blim, settings, monitor.part(0, 0.1))
    runs = {FOR_FMSY: summarised(drawn, 0, 0.1), FOR_FP05: summarised(drawn, trigger, 0.38)}
    drawn = bent = drawn.without_advice_error()
    if settings.curves != (AT_BLIM,):
        bent = simulation.draw(stock, pairs, [AT_BLIM], blim, settings, monitor.part(0.66, 0.7))
    runs[FOR_FLIM] = summarised(bent.without_advice_error(), 0, 0.7)

    found = _f_points(runs, targets)
    points = {key: found[label] for key, label in POINTS.items() if label in found}
    lowest = np.nan
    if np.isfinite(points["fmsy"]):
        at_fmsy = simulated(drawn, np.array([points["fmsy"]]), 0, monitor.part(0.98, 1))
        lowest = float(np.quantile(at_fmsy[OUTCOMES.index("ssb")], 0.05))
    warn(found, targets, drawn.fits, pairs, blim, remarks)
    state_assumptions(state, settings, targets, remarks)
    landings = runs[FOR_FMSY]["landings"].to_numpy()
    runs[FOR_FMSY]["smoothed_landings"] = f_points.smoothed(targets, landings, targets)
    statistics = {key: one if np.isfinite(one) else np.nan for key, one in points.items()}
    return Result(
        model="eqsim",
        converged=True,
        verdict=f"Reference points from {settings.iterations:,} replicates.",
        statistics=statistics
        | biomass.tonnes
        | {"lowest_ssb_at_fmsy": lowest, "iterations": settings.iterations},
        tables={
            "long_term": pd.concat(runs, names=["simulation", None])
            .reset_index("simulation")
            .reset_index(drop=True),
            "proposed_points": _proposed(found, biomass, remarks),
            "f_points": _yields(found, runs),
            "stock_recruitment": pd.DataFrame(
                {"year_class": pairs.years, "ssb": pairs.ssb, "recruitment": pairs.recruits}
            ),
            **_recruitment(real, drawn.fits, pairs, blim),
        },
        warnings=(*remarks.warnings, *state.warnings),
        notes=tuple(remarks.notes),
        seed=settings.seed,
    )


def _highest_f(stock: Dynamics, at_blim: Fits) -> float:
    highest = np.ceil(10 * 1.35 * f_of_collapse(stock, at_blim.a[0])) / 10
    return float(min(highest, _HIGHEST_AUTOMATIC_F))


def _f_points(runs: dict[str, pd.DataFrame], targets: Floats) -> dict[str, float]:
    risks = {name: table["risk"].to_numpy() for name, table in runs.items()}
    landings = runs[FOR_FMSY]["landings"].to_numpy()
    fp05 = f_points.f_at_risk(targets, risks[FOR_FP05], 0.05)
    capped, free = (f_points.msy_range(targets, landings, cap) for cap in (fp05, np.inf))
    return {
        POINTS["fmsy"]: capped.fmsy,
        POINTS["fmsy_lower"]: capped.lower,
        POINTS["fmsy_upper"]: capped.upper,
        POINTS["fp05"]: fp05,
        POINTS["flim"]: f_points.f_at_risk(targets, risks[FOR_FLIM], 0.5),
        **dict(zip(UNCAPPED, free, strict=True)),
        "Fp05, no trigger": f_points.f_at_risk(targets, risks[FOR_FMSY], 0.05),
    }


def _yields(found: dict[str, float], runs: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The medians at each F point, in the simulation that it comes from."""
    rows, origins = [], {POINTS["fp05"]: FOR_FP05, POINTS["flim"]: FOR_FLIM}
    for name, f in found.items():
        run = runs[origins.get(name, FOR_FMSY)]
        if np.isfinite(f):
            medians = {key: np.interp(f, run["fbar"], run[key]) for key in OUTCOMES[:3]}
            rows.append({"reference_point": name, "fbar": f, **medians})
    return pd.DataFrame(rows, columns=["reference_point", "fbar", *OUTCOMES[:3]])


def _proposed(found: dict[str, float], biomass: BiomassPoints, remarks: Remarks) -> pd.DataFrame:
    """As the stock's definitions would have them: F to three figures, each with its basis."""
    fp05, flim = found[POINTS["fp05"]], found[POINTS["flim"]]
    bases = {
        "fmsy": "the most median landings",
        "fmsy_lower": "95% of the landings at FMSY",
        "fmsy_upper": "95% of the landings at FMSY",
        "fp05": "Fp05, a 5% risk of SSB < Blim under the rule",
        "flim": "a 50% risk of SSB < Blim",
    }
    bases |= {key: "capped at Fp05" for key in ("fmsy", "fmsy_upper") if found[POINTS[key]] == fp05}
    if np.isfinite(fp05) and fp05 > flim:
        del bases["flim"]
        remarks.warn(
            f"Flim, {flim:.3g}, is below Fp05, {fp05:.3g}, because only Fp05 has the advice "
            "rule's protection. Flim is therefore not among the values to adopt."
        )
    rows = [
        (key, POINTS[key], value, biomass.bases.get(key, ""))
        for key, value in biomass.tonnes.items()
    ]
    for key, basis in bases.items():
        if np.isfinite(f := found[POINTS[key]]):
            name, label = ("fpa", "Fpa") if key == "fp05" else (key, POINTS[key])
            rows.append((name, label, float(f"{f:.3g}"), f"EqSim: {basis}"))
    return pd.DataFrame(rows, columns=["key", "reference_point", "value", "basis"])


def _recruitment(
    real: dict[str, Fits], drawn: Fits, pairs: Pairs, blim: float
) -> dict[str, pd.DataFrame]:
    """Every curve that has an equilibrium, used or not, and the spread of the replicates' own."""
    real = {name: fits for name, fits in real.items() if not fits.straight(pairs)[0]}
    bends = [fits.b[0] for name, fits in real.items() if name in CURVES[:2]]
    ssb = np.union1d(np.linspace(0, 1.05 * max(pairs.ssb.max(), blim), 100), bends)
    low, median, high = np.quantile(drawn.at(ssb), [0.025, 0.5, 0.975], axis=0)
    lines = [
        pd.DataFrame({"curve": name, "ssb": ssb, "recruitment": fits.at(ssb)[0]})
        for name, fits in real.items()
    ]
    spread = {"recruitment": median, "recruitment_low": low, "recruitment_high": high}
    parameters = [
        (name, *(field[0] for field in fits[1:]), np.mean(drawn.curve == fits.curve[0]))
        for name, fits in real.items()
    ]
    return {
        "recruitment_fits": pd.DataFrame(
            parameters, columns=["curve", "a", "b", "sigma", "autocorrelation", "share"]
        ),
        "recruitment_curves": pd.concat(lines, ignore_index=True),
        "resampled_curves": pd.DataFrame({"ssb": ssb, **spread}),
    }
