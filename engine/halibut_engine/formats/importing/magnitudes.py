"""What a table's values say about what it is."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing.drafts import WEIGHTS, Draft

LARGE_FISH, LARGEST_FISH = 60, 700  # kg, as the mean of an age; bluefin tuna lie between


@dataclass(frozen=True)
class Likeness:
    role: Role | None
    because: str  # completes "Its values ..."


def _typical(draft: Draft) -> tuple[Floats, float]:
    """The median at each age that has values, and how far a typical value lies from it."""
    values = draft.values[:, ~np.isnan(draft.values).all(axis=0)]
    if not values.size or np.nanmax(np.abs(values)) > 1e100:
        return np.empty(0), 0.0
    medians = np.nanmedian(values, axis=0)
    used = medians > 1e-100
    spread = np.nanmean(np.abs(values[:, used] / medians[used] - 1)) if used.any() else 0.0
    return medians, float(spread)


def _range(medians: Floats) -> str:
    return f"from {medians[0]:.3g} to {medians[-1]:.3g}"


def likeness(draft: Draft) -> Likeness | None:
    """Biology is smooth over ages and steady over years, which counts of fish never are."""
    medians, spread = _typical(draft)
    if len(medians) < 3 or spread > 0.3 or medians.min() < 0:
        return None
    steps = np.diff(medians)
    if np.nanmax(draft.values) <= 1 and (steps >= 0).all() and medians[0] < 0.9 < medians[-1]:
        levels_off = medians[-1] == 1 or steps[-1] < 0.05
        if levels_off:
            return Likeness(Role.MATURITY, f"rise with age {_range(medians)}, as maturity does")
    if (np.nan_to_num(draft.values) % 1 == 0).all():
        return None
    rises = (steps > 0).mean() >= 0.75 and medians[-1] >= 0.85 * medians.max()
    if rises and 1.5 * medians[0] < medians[-1] < LARGE_FISH:
        return Likeness(Role.CATCH_WEIGHTS, f"rise with age {_range(medians)}, as weights do")
    if spread < 0.1 and (steps <= 0).all() and 0.02 <= medians[-1] < medians[0] <= 3:
        return Likeness(Role.NATURAL_MORTALITY, f"fall with age {_range(medians)}, as M does")
    return None


def objection(draft: Draft, role: Role | None) -> Likeness | None:
    """Why the values do not suit the role, and what they would suit."""
    medians, spread = _typical(draft)
    if role is None or not medians.size:
        return None
    rows = draft.values[~np.isnan(draft.values).all(axis=1)]
    if role in (Role.CATCH, Role.SURVEY):
        sums = np.nansum(rows, axis=1)
        if len(rows) > 1 < len(medians) and any(np.allclose(sums, n, 0.005) for n in (1, 100)):
            return Likeness(None, f"add up to {sums[0]:.0f} each year: shares, not numbers of fish")
        if like := likeness(draft):
            return like
        if len(rows) > 2 and spread == 0:
            return Likeness(None, "are the same in every year")
    if role in WEIGHTS and len(medians) > 2:
        seen = medians[medians > 0]
        if seen.size and seen[-2:].max() < 0.4 * seen.max():
            return Likeness(None, "fall with age, which weights do not")
    if role.is_proportion and medians.max() > 1.01:
        return Likeness(None, f"reach {medians.max():.3g}, but a proportion is at most 1")
    if role is Role.NATURAL_MORTALITY and np.median(medians) > 3:
        return Likeness(None, f"reach {medians.max():.3g}, far above any natural mortality")
    return None


def heaviest(draft: Draft) -> float:
    """The typical weight of the heaviest age; zero if the table is not of weights."""
    is_weight = draft.role in (*WEIGHTS, Role.FLEET_WEIGHTS)
    return float(_typical(draft)[0].max(initial=0)) if is_weight else 0.0


def grams_doubt(draft: Draft) -> str:
    return (
        f"No unit is given: kg assumed. But the weights reach {np.nanmax(draft.values):,.0f}, so "
        "they may well be grams."
    )


def are_proportional(one: Draft, other: Draft) -> bool:
    """Whether two tables are the same where they overlap, but for scale and rounding."""
    if bool(one.ages) != bool(other.ages) or one.error or other.error:
        return False
    _, *rows = np.intersect1d(one.years, other.years, return_indices=True)
    _, *columns = np.intersect1d(one.ages or [0], other.ages or [0], return_indices=True)
    a, b = (d.values[np.ix_(r, c)] for d, r, c in zip((one, other), rows, columns, strict=True))
    both = (a > 0) & (b > 0)
    if both.sum() < 6:
        return False
    logs = np.log(a[both]) - np.log(b[both])
    return bool((np.abs(logs - np.median(logs)) < 0.005).mean() > 0.9)
