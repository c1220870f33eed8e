"""The yearly update: how imported tables join a stock's own, and what that changes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.data import tags
from halibut_engine.data.fleets import with_totals, without_partial_totals
from halibut_engine.data.precision import in_unit
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, Table, table_key
from halibut_engine.formats.importing.drafts import Draft, Share
from halibut_engine.formats.importing.guessing import UNNAMED

_BY_FLEET = {Role.CATCH: Role.FLEET_CATCH, Role.CATCH_WEIGHTS: Role.FLEET_WEIGHTS}


@dataclass(frozen=True)
class Change:
    table: str  # its title
    place: str
    old: str
    new: str
    cell: Cell | None = None


def with_known_details(draft: Draft, stock: Stock) -> Draft:
    """What an update does not state stays as the project has it."""
    own = _BY_FLEET.get(draft.role) if draft.role else None
    if own and stock.get(table_key(own, draft.fleet)):
        # One fleet's rows alone are not the whole catch.
        draft = draft if draft.is_chosen else replace(draft, role=own, name=draft.fleet)
    if draft.role is Role.PRECISION:
        keys = {table.key.lower(): table.key for table in stock.tables}
        draft = replace(draft, name=keys.get(draft.name.lower(), draft.name))
    same = [
        t
        for t in stock.tables
        if t.role is draft.role and t.name.lower() in ("", draft.name.lower())
    ]
    if not same:
        return draft
    old = same[0]
    if old.name:  # that it has a survey's name also answers what it is
        answered = {"role": draft.role} if draft.question == UNNAMED else {}
        draft = draft.corrected(name=old.name, **answered)
    if not draft.unit:
        guesses = {k: text for k, text in draft.guesses.items() if k != "unit" or old.unit == "kg"}
        draft = replace(draft, unit=old.unit, guesses=guesses)
    if old.includes_discards and draft.share is not Share.LANDED:
        draft = replace(draft, includes_discards=True)
    if "measure" in draft.guesses and not old.ages:
        draft = draft.corrected(measure=old.measure)
    if "plus" in draft.guesses and draft.ages[-1:] == old.ages[-1:]:
        draft = draft.corrected(plus=old.plus)
    if draft.timing is None:
        return replace(draft, timing=old.timing, duration=draft.duration or old.duration)
    return draft


def updated(stock: Stock, tables: Iterable[Table]) -> Stock:
    """Their years replace the stock's. Totals that they do not give follow their fleets."""
    new = without_partial_totals(stock, Stock(tuple(tables)))
    stock = stock.with_tables(_updated(stock.get(table.key), table) for table in new.tables)
    return with_totals(stock, new)


def _updated(old: Table | None, new: Table) -> Table:
    if old is None or np.isnan(old.values).all():
        return new
    if new.role is Role.TAGS:
        return tags.joined(old, new)
    if new.role is Role.PRECISION:
        new = in_unit(new, old.unit)
    if new.ages != old.ages:
        if set(old.years_with_data()) <= set(new.years):
            return new
        raise InputError(
            f"{old.title} has ages {_ages(old)} in the project but {_ages(new)} in the file. "
            "Give the new years the same ages, or import all the years."
        )
    scale = old.role.units[new.unit] / old.role.units[old.unit] if old.role.units else 1.0
    table = old.reshaped(sorted({*old.years, *new.years}))
    values = table.values.copy()
    values[np.searchsorted(table.years, new.years)] = new.values * scale
    unit = old.unit if old.role.units else new.unit
    return replace(
        new,
        years=table.years,
        values=values,
        unit=unit,
        plus=old.plus or new.plus,
        simulated=old.simulated or new.simulated,
    )


def _ages(table: Table) -> str:
    return f"{table.headings[0]}-{table.headings[-1]}" if table.ages else "none"


def changes(before: Stock, after: Stock) -> list[Change]:
    found = []
    for new in after.tables:
        old = before.get(new.key)
        if old is None:
            found.append(Change(new.title, "whole table", "", f"{new.years[0]}-{new.years[-1]}"))
            continue
        details: dict[str, Callable[[Table], str]] = {
            "ages": _ages,
            "unit": lambda table: table.unit,
            "timing": lambda table: _shown(np.nan if table.timing is None else table.timing),
            "duration": lambda table: _shown(table.duration),
            "discards": lambda table: "included" if table.includes_discards else "not included",
            "measures": lambda table: table.measure.label,
        }
        found += [
            Change(new.title, place, show(old), show(new))
            for place, show in details.items()
            if show(old) != show(new)
        ]
        if new.role is Role.TAGS:
            found += [
                Change(
                    new.title,
                    tags.described(key),
                    _counts(was),
                    _counts(now),
                    Cell(new.key, key[0]),
                )
                for key, (was, now) in tags.differences(old, new).items()
            ]
        elif bool(old.ages) == bool(new.ages):
            was = old.block(new.years, new.ages)
            differs = ~np.isclose(was, new.values, rtol=1e-12, atol=0, equal_nan=True)
            for row, column in np.argwhere(differs):
                cell = new.cell(row, column)
                shown = (_shown(was[row, column]), _shown(new.values[row, column]))
                found.append(Change(new.title, new.place(cell), *shown, cell))
    return found


def _shown(value: float) -> str:
    return "missing" if np.isnan(value) else f"{value:.12g}"


def _counts(rows: list[tags.Counts]) -> str:
    texts = ("{} scanned, {} released, {} recaptured".format(*map(_shown, row)) for row in rows)
    return "; ".join(texts) or "missing"
