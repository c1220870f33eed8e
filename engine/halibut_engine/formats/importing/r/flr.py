"""FLR's FLStock and FLIndex. Each of their tables is an FLQuant, an array of six dimensions."""

import math
import re
from dataclasses import replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import counted, listed, quoted
from halibut_engine.data.roles import Measure, Role
from halibut_engine.formats.importing.drafts import Draft, FileReading, Share
from halibut_engine.formats.importing.r.arrays import draft_of, mean_over_fish, whole_numbers
from halibut_engine.formats.importing.r.values import RValue
from halibut_engine.formats.importing.sam_configuration import add_weights

_STOCK = {
    "catch": Role.LANDINGS,
    "catch.n": Role.CATCH,
    "catch.wt": Role.CATCH_WEIGHTS,
    "landings.wt": Role.LANDING_WEIGHTS,
    "discards.wt": Role.DISCARD_WEIGHTS,
    "stock.wt": Role.STOCK_WEIGHTS,
    "mat": Role.MATURITY,
    "m": Role.NATURAL_MORTALITY,
    "harvest.spwn": Role.F_BEFORE_SPAWNING,
    "m.spwn": Role.M_BEFORE_SPAWNING,
}
_PARTS = ("landings", "discards", "landings.n", "discards.n")
_ESTIMATES = ("stock", "stock.n", "harvest")
_NOT_OF_THE_INDEX = ("catch.wt", "sel.pattern", "index.q")
_DIMENSIONS = ("unit", "season", "area", "iteration")  # after age and year
_UNITS = {
    "thousands": r"thousands?|1000s?|10\^3|1e\+?0?3|'?000s?",
    "millions": r"millions?|1000000|10\^6|1e\+?0?6",
    "individuals": r"1|10\^0|individuals|fish",
    "kg": r"kgs?|kilo(gram)?s?",
    "g": r"g|gr|grams?",
    "t": r"t|mt|tonnes?|tons?",
    "kt": r"kt|(1000|10\^3|thousand) ?(t|tonnes)",
}
_NO_UNIT = ("", "na", "nc")
_HOW_TO_SIMPLIFY = (
    "In R, reduce it to one of each, as with iter() for iterations and simplify() for the others, "
    "and save it again."
)


def is_stock(value: RValue) -> bool:
    return all(value.attribute(slot) for slot in ("catch.n", "stock.wt", "m", "range"))


def is_index(value: RValue) -> bool:
    return all(value.attribute(slot) for slot in ("index", "range"))


def _range(value: RValue) -> dict[str, float]:
    """Only those that are given."""
    given = value.attribute("range")
    pairs = zip(given.attribute("names").strings(), given.numbers().tolist(), strict=False)
    return {name: number for name, number in pairs if math.isfinite(number)}


def _table(owner: RValue, slot: str, file: str, role: Role | None = None) -> Draft | None:
    """None if it has no value."""
    quant = owner.attribute(slot)
    if len(quant.shape) < 2:
        return None
    sizes = zip(quant.shape[2:], _DIMENSIONS, strict=False)
    several = [counted(size, what) for size, what in sizes if size > 1]
    values = quant.numbers()
    layers = values.reshape(*values.shape[:2], -1)
    if np.isnan(layers).all():
        return None
    notes = []
    if several:
        are_same = (layers == layers[..., :1]) | (np.isnan(layers) & np.isnan(layers[..., :1]))
        if math.prod(quant.shape[2:5]) > 1 or not are_same.all():
            raise InputError(f"{quant.path} has {listed(several)}. {_HOW_TO_SIMPLIFY}")
        notes.append(f"Its {several[0]} are all the same, and one was read.")
    across = quant.attribute("dimnames").attribute("names").strings()
    if across[:1] in (["len"], ["length"]) and len(layers) > 1:
        raise InputError(f"{quant.path} is by length, and only tables by age are read from R.")
    age_labels, year_labels = quant.labels[:2]
    has_ages = len(age_labels) > 1 or age_labels[0].isdigit()
    ages = whole_numbers(age_labels, "an age", quant.path) if has_ages else ()
    years, values = whole_numbers(year_labels, "a year", quant.path), layers[..., 0].T
    if (values < 0).any():
        notes.append("Negative values were read as missing.")
    draft = draft_of(
        file,
        quant.path.lstrip("@"),
        years,
        () if role and role.is_series else ages,
        np.where(values < 0, np.nan, values),
        role=role,
        notes=tuple(notes),
    )
    return _with_unit(draft, "".join(quant.attribute("units").strings()).strip())


def _with_unit(draft: Draft, given: str) -> Draft:
    known = list(draft.role.units) if draft.role else []
    if len(known) < 2 or given.lower() in _NO_UNIT:
        return draft
    for unit in known:
        if re.fullmatch(_UNITS[unit], given.lower()):
            return replace(draft, unit=unit)
    doubt = f"Its unit, {quoted(given)}, is none of {listed(known)}: {known[0]} assumed."
    return replace(draft, unit=known[0], guesses={"unit": doubt})


def _trimmed(draft: Draft) -> Draft:
    """FLR gives every table all the stock's years, with blanks."""
    rows = np.flatnonzero(~np.isnan(draft.values).all(axis=1))
    kept = slice(rows[0], rows[-1] + 1) if rows.size else slice(None)
    return replace(draft, years=draft.years[kept], values=draft.values[kept])


def _filled(owner: RValue, slots: tuple[str, ...]) -> list[str]:
    return [slot for slot in slots if np.isfinite(owner.attribute(slot).numbers()).any()]


def read_stock(stock: RValue, file: str) -> FileReading:
    roles = _STOCK | {slot: _STOCK["catch.n" if "." in slot else "catch"] for slot in _PARTS}
    tables = {
        slot: draft for slot, role in roles.items() if (draft := _table(stock, slot, file, role))
    }
    reading, given = FileReading(), _range(stock)
    has_discards = _add_up_catch(tables)
    for slot, draft in tables.items():
        if slot in _PARTS:
            continue
        plus = draft.ages[-1:] == (given.get("plusgroup"),)
        draft = replace(_trimmed(draft), plus=plus)
        if has_discards and slot in ("catch", "catch.n"):
            draft = replace(draft, share=Share.WHOLE, includes_discards=True)
        reading.drafts.append(draft)
    if {"minfbar", "maxfbar"} <= given.keys():
        ages = f"{given['minfbar']:.0f}-{given['maxfbar']:.0f}"
        reading.definitions = {"fbar_ages": ages, "fbar_weighting": "equal"}
        reading.used.append(f"{file} -> the ages of mean F")
    for slots, why in (
        (
            [slot for slot in _PARTS if slot in tables],
            "the catch and the share landed stand for it",
        ),
        (_filled(stock, _ESTIMATES), "estimates are no input"),
    ):
        reading.passed_over += [f"{file}, {listed(slots)}: {why}."] if slots else []
    return reading


def _add_up_catch(tables: dict[str, Draft]) -> bool:
    """Many stocks fill in only the landings and discards. Returns whether any were discarded."""
    landed, discarded = tables.get("landings.n"), tables.get("discards.n")
    if landed and "catch.n" not in tables and "catch.wt" not in tables:
        pairs = [(tables.get(f"{part}.wt"), tables.get(f"{part}.n")) for part in _PARTS[:2]]
        if known := [(weights, numbers) for weights, numbers in pairs if weights and numbers]:
            weights = np.stack([_in_unit_of(known[0][0], one) for one, _ in known])
            numbers = np.stack([_in_unit_of(landed, one) for _, one in known])
            tables["catch.wt"] = replace(
                known[0][0], role=Role.CATCH_WEIGHTS, values=mean_over_fish(weights, numbers)
            )
    for ending in ("", ".n"):
        parts = [tables[slot] for part in _PARTS[:2] if (slot := part + ending) in tables]
        if f"catch{ending}" not in tables and f"landings{ending}" in tables:
            discards = sum(np.nan_to_num(_in_unit_of(parts[0], one)) for one in parts[1:])
            note = f"catch{ending} is empty, so the landings and any discards stand for it."
            tables[f"catch{ending}"] = replace(
                parts[0], values=parts[0].values + discards, notes=(*parts[0].notes, note)
            )
    if landed is None:
        return bool(discarded and (discarded.values > 0).any())
    catch = tables["catch.n"]
    with np.errstate(all="ignore"):
        share = np.where(catch.values > 0, _in_unit_of(catch, landed) / catch.values, 1.0)
    notes = ("It exceeds catch.n in places, where all was taken as landed.",)
    tables["share"] = replace(
        landed,
        role=Role.LANDED_SHARE,
        values=np.where(np.isnan(catch.values), np.nan, np.minimum(share, 1)),
        unit="",
        guesses={},
        notes=notes if (share > 1.001).any() else (),
    )
    return bool((share < 0.999).any())


def _in_unit_of(other: Draft, draft: Draft) -> Floats:
    if (draft.years, draft.ages) != (other.years, other.ages):
        raise InputError(f"{draft.source} has other years or ages than {other.source}.")
    units = other.role.units if other.role and draft.unit and other.unit else {}
    return draft.values * (units.get(draft.unit, 1.0) / units.get(other.unit, 1.0))


def read_index(index: RValue, listed_as: str, file: str, reading: FileReading) -> None:
    """Adds it to the reading. Its name in its list comes before its own."""
    name = (listed_as or "".join(index.attribute("name").strings())).strip() or "Survey"
    draft = _table(index, "index", file, Role.SURVEY) or _per_effort(index, file)
    if draft is None:
        reading.passed_over.append(f"{file}, {quoted(name)}: the index is empty.")
        return
    given = _range(index)
    draft = draft_of(
        file, name, draft.years, draft.ages, draft.values, name=name, notes=draft.notes
    )
    draft = replace(draft, role=Role.SURVEY)
    if draft.ages[-1:] == (given.get("plusgroup"),):
        doubt = "The oldest age was not taken for a plus group, since FLR often marks it unasked."
        draft = replace(draft, guesses={"plus": doubt})
    if {"startf", "endf"} <= given.keys():
        start, end = given["startf"], given["endf"]
        draft = replace(draft, timing=(start + end) / 2, duration=round(max(end - start, 0), 12))
    if not draft.ages:
        doubt = "An index with no ages was taken to measure biomass."
        draft = replace(draft, measure=Measure.BIOMASS, guesses={"measure": doubt})
    elif "biomass" in index.attribute("type").strings():
        draft = draft.asking("Its type is biomass, but it has ages: it was taken for numbers.")
    reading.drafts.append(draft)
    if variances := _table(index, "index.var", file):
        add_weights(reading.drafts, len(reading.drafts) - 1, variances)
        doubt = "FLR does not say what index.var holds: the variance of the log index assumed."
        reading.drafts[-1] = replace(reading.drafts[-1], unit="variance", guesses={"unit": doubt})
    if slots := _filled(index, _NOT_OF_THE_INDEX):
        reading.passed_over.append(
            f"{draft.source}, {listed(slots)}: no input that the models use."
        )


def _per_effort(index: RValue, file: str) -> Draft | None:
    catch, effort = _table(index, "catch.n", file), _table(index, "effort", file)
    if catch is None or effort is None:
        return None
    note = "Its index is empty, so each row of catch.n was divided by its effort."
    with np.errstate(over="ignore"):
        values = catch.values / np.where(effort.values > 0, effort.values, np.nan)
    return replace(catch, values=values, notes=(*catch.notes, note))
