"""Adding up tables that cover different years and ages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.formats.importing.drafts import Draft


def on_grid(drafts: Sequence[Draft], years: Sequence[int], ages: Sequence[int]) -> Floats:
    """(draft, year, age), in the first one's unit."""
    grid = np.full((len(drafts), len(years), len(ages) or 1), np.nan)
    sizes = [draft.role.units.get(draft.unit, 1.0) if draft.role else 1.0 for draft in drafts]
    for layer, draft, size in zip(grid, drafts, sizes, strict=True):
        _, to_rows, rows = np.intersect1d(years, draft.years, return_indices=True)
        _, to_columns, columns = np.intersect1d(ages or [0], draft.ages or [0], return_indices=True)
        layer[np.ix_(to_rows, to_columns)] = draft.values[np.ix_(rows, columns)] * (size / sizes[0])
    return grid


def combined(parts: list[Draft], numbers: list[Draft] | None = None) -> Draft:
    """The sum of the parts; or, given the numbers of fish in each, their mean."""
    years = tuple(sorted({year for part in parts for year in part.years}))
    seen = [age for part in parts for age in part.ages]
    ages = tuple(range(min(seen), max(seen) + 1)) if seen else ()
    grid = on_grid(parts, years, ages)
    known = ~np.isnan(grid)
    with np.errstate(all="ignore"):
        if numbers is None:
            values = np.where(known.any(axis=0), np.nansum(grid, axis=0), np.nan)
        else:
            counts = known * (np.nan_to_num(on_grid(numbers, years, ages)).clip(0) + 1e-30)
            values = np.nansum(grid * counts, axis=0) / counts.sum(axis=0)
    first = parts[0]
    names = tuple(a if all(a in part.names for part in parts) else "" for a in first.names)
    guesses = {about: text for about, text in first.guesses.items() if about != "ages"}
    return replace(
        first,
        years=years,
        ages=ages,
        values=values,
        plus=any(part.plus and part.ages[-1] == ages[-1] for part in parts),
        names=names if names[0] else first.names,
        guesses=guesses,
        fleet=first.fleet if all(part.fleet == first.fleet for part in parts) else "",
    )


def can_combine(parts: list[Draft]) -> bool:
    """A plus group cannot be added to single ages."""
    oldest = max(part.ages[-1:] for part in parts)
    return all(
        part.years and not part.error and (not part.plus or part.ages[-1:] == oldest)
        for part in parts
    )
