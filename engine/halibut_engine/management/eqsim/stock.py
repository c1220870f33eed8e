"""What EqSim takes from a fit: its year classes, and the recent years to draw from."""

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, spans
from halibut_engine.management.eqsim.curves import Pairs
from halibut_engine.management.eqsim.kernel import Dynamics
from halibut_engine.management.eqsim.settings import FEWEST_PAIRS, EqsimSettings
from halibut_engine.population.dynamics import steady_numbers, survivors
from halibut_engine.population.state import StockState
from halibut_engine.result import Remarks
from halibut_engine.settings.kinds import Span


def _rows(state: StockState, span: Span) -> Ints:
    return np.array(span.within(state.years)) - state.years[0]


def year_classes(state: StockState, settings: EqsimSettings, remarks: Remarks) -> Pairs:
    rows = _rows(state, settings.year_classes)
    rows = rows[~np.isin(rows + state.years[0], settings.without_year_classes)]
    years, ssb = rows + state.years[0], state.history["ssb"].to_numpy(float)[rows]
    recruits = state.numbers[rows + state.ages[0], 0]
    known = (ssb > 0) & (recruits > 0)
    if not known.all():
        lacking = f"The fit lacks SSB or recruits for year class {spans(years[~known].tolist())}"
        if known.sum() < FEWEST_PAIRS:
            raise InputError(f"{lacking}, so too few are left. Check Maturity and the weights.")
        remarks.warn(f"{lacking}, so the curves are fitted without it.")
    return Pairs(years[known], ssb[known], recruits[known])


def dynamics(state: StockState, settings: EqsimSettings, remarks: Remarks) -> Dynamics:
    assert state.landed is not None
    rows, gears = _rows(state, settings.biology_from), _rows(state, settings.selectivity_from)
    biology, ranges, f = state.biology, state.ranges, state.f[gears]
    levels = f[:, ranges.fbar].mean(axis=1, keepdims=True)
    if not levels.all():
        raise InputError(
            f"Mean F is zero in {spans((gears[levels[:, 0] == 0] + state.years[0]).tolist())}, "
            "so there is no selectivity to draw. Choose other years (selectivity_from)."
        )
    share, is_fished = state.landed.share[gears], (f / levels > 1e-6).any(axis=0)

    def weights(label: str, table: Floats, matters: np.ndarray) -> Floats:
        """A zero means that no fish was weighed, so the other years' mean stands in."""
        own = table[rows]
        if len(cells := np.argwhere((own == 0) & matters)):
            places = listed(f"{state.years[rows[y]]} age {state.ages[a]}" for y, a in cells)
            remarks.warn(
                f"{label} are zero: {places}. The mean of that age's other weights in "
                f"{settings.biology_from} stands in, if it has any."
            )
        return np.where(own > 0, own, own.sum(axis=0) / (own > 0).sum(axis=0).clip(1))

    mature, is_landed = biology.maturity[rows], is_fished & share.any(axis=0)
    catch_weights = weights("Catch weights", biology.catch_weights, is_fished)
    is_own = not np.array_equal(state.landed.landing_weights, biology.catch_weights)
    arrays = (
        biology.natural_mortality[rows],
        mature * weights("Stock weights", biology.stock_weights, mature > 0),
        catch_weights,
        weights("Landing weights", state.landed.landing_weights, is_landed & is_own),
        biology.f_before_spawning[rows],
        biology.m_before_spawning[rows],
        f / levels,
        share,
        ranges.fbar * ranges.fbar_by_numbers,
        state.numbers[gears[-1]],
    )
    # One type for every array, or the kernel would be compiled again.
    plain = [np.array(one, dtype=float, order="C") for one in arrays]
    return Dynamics._make([*plain, int(state.ages[0]), bool(state.accumulates)])


def f_of_collapse(stock: Dynamics, slope: float) -> float:
    """Roughly, the F above which spawners with this many recruits a tonne are not replaced."""
    targets = np.geomspace(0.01, 20, 400)
    selectivity, m = stock.selectivity.mean(axis=0), stock.natural_mortality.mean(axis=0)
    f = targets[:, None] * selectivity
    before = stock.f_before_spawning.mean(axis=0) * f + stock.m_before_spawning.mean(axis=0) * m
    spawners = survivors(steady_numbers(f + m, stock.accumulates), before)
    replaced = slope * spawners @ stock.spawner_weights.mean(axis=0) >= 1
    return float(targets[replaced].max(initial=targets[0]))
