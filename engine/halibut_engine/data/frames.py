"""Input tables as pandas frames, for scripts."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted
from halibut_engine.data.roles import TAG_COLUMNS, Measure, Role
from halibut_engine.data.table import Table, role_and_name, table_key


def to_frame(table: Table) -> pd.DataFrame:
    index = pd.Index(table.years, name="year")
    return pd.DataFrame(table.values.copy(), index=index, columns=table.headings)


def from_frame(
    key: str,
    frame: pd.DataFrame,
    old: Table | None,
    unit: str | None = None,
    timing: float | None = None,
    measure: str | None = None,
    duration: float | None = None,
    includes_discards: bool | None = None,
) -> Table:
    """Details that are not given stay as in the `old` table."""
    role, name = role_and_name(key)
    if role is None:
        names = ", ".join(table_key(one, "NAME") for one in Role)
        raise InputError(f"A table is named one of {names}; not {quoted(key)}.")
    if role is Role.PRECISION and not (unit or old):
        raise InputError(f"{key}: say what the values are, with unit='CV', 'variance' or 'weight'.")
    if includes_discards is None:
        includes_discards = bool(old and old.includes_discards)
    elif includes_discards not in (True, False):
        raise InputError(
            f"{key}: includes_discards is True or False, not {quoted(includes_discards)}."
        )
    elif includes_discards and not role.may_include_discards:
        raise InputError(f"{key}: only landings and catch_at_age can include discards.")
    frame = pd.DataFrame(frame)
    if role is Role.TAGS:
        if sorted(map(str, frame.columns)) != sorted(TAG_COLUMNS):
            raise InputError(
                f"{key}: the index must be the years of release, "
                f"and the columns {', '.join(TAG_COLUMNS)}."
            )
        frame = frame[list(TAG_COLUMNS)]
    labels = [re.fullmatch(r"(\d+)(\+?)", str(column)) for column in frame.columns]
    is_series = len(labels) == 1 and (not labels[0] or role.is_series)
    ages = [] if is_series else [label for label in labels if label]
    if not is_series and role is not Role.TAGS and len(ages) != len(labels):
        raise InputError(f"{key}: the columns must be ages, such as 3 or 10+.")
    try:
        frame = frame.rename(index=lambda year: int(str(year).removesuffix(".0")))
        frame = frame.sort_index(kind="stable")
        values = frame.to_numpy(dtype=float, na_value=np.nan)
        usual = Measure.BIOMASS if is_series else Measure.NUMBERS
        same_shape = old is not None and bool(old.ages) != is_series
        measured = Measure(measure) if measure else old.measure if old and same_shape else usual
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{key}: the index must be years and the values numbers ({error})."
        ) from None
    table = Table(
        role,
        tuple(frame.index),
        tuple(int(age[1]) for age in ages),
        values,
        plus=bool(ages and ages[-1][2]),
        unit=unit or (old.unit if old else ""),
        name=name,
        timing=old.timing if old else None,
        measure=measured,
        simulated=bool(old and old.simulated),
        duration=(old.duration if old else 0.0) if duration is None else float(duration),
        includes_discards=bool(includes_discards),
    )
    return table if timing is None else replace(table, timing=float(timing))
