"""The rows of a table of tags, whose years repeat."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.data.table import Table

Batch = tuple[int, float, float, float]  # years of release and recapture, year class and type
Counts = tuple[float, float, float]  # scanned, released and recaptured
_BLANK = -1.0  # in a batch, since NaN never equals itself


def _batches(tags: Table) -> list[Batch]:
    labels = np.nan_to_num(tags.values[:, [0, 1, 5]], nan=_BLANK).tolist()
    return [(year, row[0], row[1], row[2]) for year, row in zip(tags.years, labels, strict=True)]


def _counts(tags: Table) -> dict[Batch, list[Counts]]:
    found = defaultdict(list)
    for batch, row in zip(_batches(tags), tags.values[:, 2:5].tolist(), strict=True):
        found[batch].append(tuple(row))
    return found


def described(batch: Batch) -> str:
    return "released {}, recaptured {:g}, year class {:g}, type {:g}".format(*batch)


def differences(old: Table, new: Table) -> dict[Batch, tuple[list[Counts], list[Counts]]]:
    """The counts before and after, of each batch that `new` adds or changes."""
    before = _counts(old)
    return {
        batch: (before[batch], rows)
        for batch, rows in _counts(new).items()
        if sorted(map(repr, before[batch])) != sorted(map(repr, rows))
    }


def joined(old: Table, new: Table) -> Table:
    """A new row replaces the old ones of the same batch, so that none counts twice."""
    changed = differences(old, new)
    kept = np.array([batch not in changed for batch in _batches(old)])
    kept &= ~np.isnan(old.values).all(axis=1)
    added = np.array([batch in changed for batch in _batches(new)])
    return replace(
        old,
        years=(*np.array(old.years)[kept], *np.array(new.years)[added]),
        values=np.vstack([old.values[kept], new.values[added]]),
        simulated=old.simulated or new.simulated,
    )


def with_blank_rows(tags: Table, years: Sequence[int]) -> Table:
    blank = np.full((len(years), tags.values.shape[1]), np.nan)
    return replace(tags, years=(*tags.years, *years), values=np.vstack([tags.values, blank]))


def without_rows(tags: Table, rows: Collection[int]) -> Table:
    kept = np.delete(np.arange(len(tags.years)), list(rows))
    if not kept.size:
        raise InputError(f"{tags.title} must keep at least one row.")
    return replace(tags, years=tuple(np.array(tags.years)[kept]), values=tags.values[kept])
