"""R's labelled arrays, as the drafts of tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted
from halibut_engine.data import limits
from halibut_engine.formats.importing.drafts import Draft, refuse_huge_table

_LAYOUT = "Saved from R"
_DIGITS = 13


def rounded(values: Floats) -> Floats:
    """Without the last digits, in which a log or a sum leaves 41.999... or a share just over 1."""
    return np.reshape([float(f"{one:.{_DIGITS}g}") for one in values.flat], values.shape)


def whole_numbers(labels: Sequence[str], what: str, path: str) -> tuple[int, ...]:
    for label in labels:
        if not (label.isascii() and label.removesuffix("+").isdigit() and len(label) < 6):
            raise InputError(f"{path} has {quoted(label)} for {what}.")
    return tuple(int(label.removesuffix("+")) for label in labels)


def draft_of(
    file: str,
    path: str,
    years: Sequence[int],
    ages: Sequence[int],
    values: Floats,
    **details: Any,
) -> Draft:
    """`values` are (years, ages). `path` says where in the file they are, as R would."""
    refuse_huge_table(path, len(years), len(ages) or 1)
    if values.shape != (len(years), len(ages) or 1):
        raise InputError(f"{path} does not name each of its years and ages.")
    name = details.pop("name", "")[: limits.LONGEST_NAME].strip()
    return Draft(
        f"{file}, {quoted(path, limits.LONGEST_NAME)}",
        tuple(years),
        tuple(ages),
        rounded(values),
        name=name,
        layout=_LAYOUT,
        names=(file, name or path),
        **details,
    )


def mean_over_fish(values: Floats, numbers: Floats) -> Floats:
    """Over the first axis. Where no fish are counted, it is the plain mean."""
    counts = ~np.isnan(values) * (np.nan_to_num(numbers).clip(0) + 1e-30)
    with np.errstate(all="ignore"):
        return np.nansum(values * counts, axis=0) / counts.sum(axis=0)
