"""Likelihood profiles of a parameter, a setting, or the table of M, by source of data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import quoted, suggestion
from halibut_engine.data.roles import Role
from halibut_engine.diagnostics import Options
from halibut_engine.diagnostics.refits import (
    NotApplicable,
    Refit,
    Subject,
    Tables,
    Variant,
    failures,
    objective_of,
    outcomes,
)
from halibut_engine.models.base import Context
from halibut_engine.numerics.parameters import Scale
from halibut_engine.result import Remarks
from halibut_engine.settings.declaring import Setting
from halibut_engine.settings.kinds import Estimable, Number

M, M_FACTOR = "natural_mortality", "natural_mortality_factor"
_SHORT_M = "m"  # as the catch-at-length model names it
_HELD = ("fixed", "tied")
LIMIT = 1.92  # the rise in nll at the ends of a 95% interval
_STEPS = np.linspace(-1, 1, 9)
_FACTORS = 2**_STEPS


class Profiled(NamedTuple):
    label: str
    fitted: float  # its value in the full fit; NaN if it has none
    grid: Floats  # empty if there is nothing to centre one on
    change: Callable[[float], Variant]


def targets(subject: Subject) -> dict[str, Profiled]:
    """All that can be profiled, by name."""
    found, table = {}, subject.stock.get(Role.NATURAL_MORTALITY)
    context = Context(subject.stock)
    if table is not None and table in subject.model.tables_used(subject.stock, subject.values):
        found[M_FACTOR] = Profiled(
            "Factor on the table of M",
            1.0,
            _FACTORS,
            lambda factor: Variant(
                stock=subject.stock.with_tables(
                    [replace(table, values=table.values * _positive(factor))]
                )
            ),
        )
    for one in subject.model.describe(context, subject.fit.settings):
        is_number = isinstance(one.kind, Number) and not one.kind.whole
        if (is_number or isinstance(one.kind, Estimable)) and one.key in subject.values:
            found[one.key] = _setting(subject, one)
    if M in subject.first_years:  # M is then a process, fitted to its table, and has no one value
        found.pop(M, None)
    if subject.model.holds_parameters:
        rows = subject.fit.tables["parameters"]
        for row in rows[~rows["status"].isin(_HELD)].to_dict("records"):
            found[row["parameter"]] = _parameter(row)
    return found


def _positive(factor: float) -> float:
    if not 0 < factor < 100:
        raise InputError(f"A factor on M must lie between 0 and 100, unlike {factor:g}.")
    return factor


def _setting(subject: Subject, setting: Setting) -> Profiled:
    value = subject.values[setting.key]
    value = getattr(value, "value", value)
    if (rows := subject.fit.tables.get("parameters")) is not None:
        value = next(iter(rows.loc[rows["parameter"] == setting.key, "estimate"]), value)
    if value is None and setting.key == M and "biology" in subject.fit.tables:
        used = subject.fit.tables["biology"][M]
        value = used.iloc[0] if np.ptp(used) < 1e-12 else None
    limits = getattr(setting.kind, "number", setting.kind)
    assert isinstance(limits, Number)
    grid = np.unique((_FACTORS * value).clip(limits.low, limits.high)) if value else np.zeros(0)
    group = f"{setting.group}: " if "." in setting.key else ""
    return Profiled(
        group + setting.label,
        np.nan if value is None else value,
        grid,
        lambda given: Variant({**subject.values, setting.key: setting.read(given)}),
    )


def _parameter(row: dict[str, float | str]) -> Profiled:
    """By default, over three standard errors on each side."""
    name, scale, error = str(row["parameter"]), Scale(row["scale"]), float(row["link_se"])
    links = float(row["link_estimate"]) + _STEPS * (min(3 * error, 3.0) if error > 0 else 1.0)

    def change(value: float) -> Variant:
        with np.errstate(invalid="ignore"):
            if not abs(scale.to_link(value)) < 100:
                raise InputError(f"{row['description']} cannot be {value:g}.")
        return Variant(held={name: value})

    grid = np.array([scale.to_natural(link) for link in links])
    return Profiled(str(row["description"]), float(row["estimate"]), grid, change)


def tables(subject: Subject, options: Options, remarks: Remarks, monitor: Monitor) -> Tables:
    """Earlier profiles of other things are kept."""
    key, known = objective_of(subject.fit), targets(subject)
    if not key:
        raise NotApplicable(f"{subject.model.label} has no objective to profile.")
    if not options.profile and known.keys().isdisjoint((M, M_FACTOR, _SHORT_M)):
        raise NotApplicable("This model has no single M. Name what to profile.")
    _refuse_held(subject, options.profile.keys() - known.keys())
    wanted = dict(_resolved(known, *one) for one in (options.profile or {M: None}).items())
    points = [(name, value) for name, grid in wanted.items() for value in grid]
    changes = [known[name].change(value) for name, value in points]
    refits = subject.refit_all(changes, monitor, "Profile")
    if failed := failures([f"{name} = {value:.4g}" for name, value in points], refits):
        remarks.warn(failed)
    labels = pd.DataFrame(
        [(name, known[name].label, known[name].fitted, value) for name, value in points],
        columns=["parameter", "description", "fitted", "value"],
    )
    found = {
        "profile": labels.join(outcomes(subject.fit, refits)),
        "profile_parts": _parts(subject, key, points, refits),
    }
    for name, new in found.items():
        old = subject.fit.tables.get(name)
        if old is not None and len(old := old[~old["parameter"].isin(wanted)]):
            found[name] = pd.concat([new, old], ignore_index=True)
    return found


def _refuse_held(subject: Subject, names: set[str]) -> None:
    if (rows := subject.fit.tables.get("parameters")) is None or "status" not in rows:
        return
    for row in rows[rows["parameter"].isin(names) & rows["status"].isin(_HELD)].itertuples():
        advice = "Profile the one that it is tied to" if row.status == "tied" else "Free it first"
        raise InputError(f"{row.description} is {row.status}, so it has no profile. {advice}.")


def _resolved(
    known: dict[str, Profiled], name: str, values: Sequence[float] | None
) -> tuple[str, list[float]]:
    if (
        name == M
        and values is None
        and M_FACTOR in known
        and not (M in known and len(known[M].grid))
    ):
        name = M_FACTOR
    elif name == M and M not in known and _SHORT_M in known:
        name = _SHORT_M
    if name not in known:
        raise InputError(
            f"{quoted(name, 80)} is no parameter or numeric setting of this run, so it has no "
            f"profile.{suggestion(name, known)}"
        )
    grid = sorted(set(known[name].grid.tolist() if values is None else values))
    if len(grid) < 2:
        raise InputError(f"Give two values or more for the profile of {name}.")
    return name, grid


def _parts(
    subject: Subject, key: str, points: list[tuple[str, float]], refits: list[Refit]
) -> pd.DataFrame:
    def by_part(tables: Tables) -> dict[str, float]:
        table = tables.get("likelihood")
        return {} if table is None else dict(zip(table["part"], table[key], strict=True))

    full = by_part(dict(subject.fit.tables))
    rows = [
        (name, value, part, own, own - full.get(part, np.nan))
        for (name, value), one in zip(points, refits, strict=True)
        if one.result and one.converged
        for part, own in by_part(dict(one.result.tables)).items()
    ]
    return pd.DataFrame(rows, columns=["parameter", "value", "part", key, "change"])
