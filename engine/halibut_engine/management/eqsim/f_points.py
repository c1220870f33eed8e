"""Reads FMSY, its range, Fp05 and Flim off the simulated curves.

A point that lies beyond the highest simulated F is infinite; one that no F reaches is NaN.
"""

from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats

_SPAN, _NEARLY, _POINTS = 0.2, 0.95, 1000


class MsyRange(NamedTuple):
    lower: float
    fmsy: float
    upper: float


def smoothed(f: Floats, landings: Floats, at: Floats) -> Floats:
    """Loess: a local quadratic through the nearest fifth of the points, with tricube weights."""
    away = f - at[:, None]
    away /= np.sort(np.abs(away), axis=1)[:, [int(_SPAN * len(f) + 1e-5) - 1]]
    design = away[:, :, None] ** np.arange(3)
    weighted = (design * ((1 - np.abs(away).clip(max=1) ** 3) ** 3)[:, :, None]).swapaxes(1, 2)
    return np.linalg.solve(weighted @ design, (weighted @ landings)[:, :, None])[:, 0, 0]


def msy_range(f: Floats, landings: Floats, cap: float = np.inf) -> MsyRange:
    """The F of the most median landings, and those that give 95% of them; none above `cap`."""
    if np.isnan(cap) or not landings.any():
        return MsyRange(np.nan, np.nan, np.nan)
    fine = np.linspace(f[0], f[-1], _POINTS)
    curve = smoothed(f, landings, fine)
    is_rising = landings.argmax() == len(f) - 1 or curve.argmax() == _POINTS - 1
    fmsy = np.inf if is_rising else float(fine[curve.argmax()])
    if cap < fmsy:
        return MsyRange(float(fine[curve >= _NEARLY * np.interp(cap, fine, curve)][0]), cap, cap)
    if is_rising:
        return MsyRange(np.inf, np.inf, np.inf)
    near = fine[curve >= min(_NEARLY * landings.max(), curve.max())]
    return MsyRange(float(near[0]), fmsy, min(cap, float(near[-1]) if near[-1] < f[-1] else np.inf))


def f_at_risk(f: Floats, risk: Floats, accepted: float) -> float:
    """The lowest F at which the risk of SSB below Blim passes this."""
    over = np.flatnonzero(risk > accepted)
    if len(over) == 0 or over[0] == 0:
        return np.nan if len(over) else np.inf
    around = slice(over[0] - 1, over[0] + 1)
    return float(np.interp(accepted, risk[around], f[around]))
