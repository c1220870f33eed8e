"""An evaluation's objectives: a preset's statistics, and then the user's own."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.management.performance import presets
from halibut_engine.management.performance.formulas import formula
from halibut_engine.management.performance.presets import NO_PRESET, PAPER, PRESETS, Rows
from halibut_engine.management.performance.statistic_settings import (
    BASE_YEAR,
    BIOMASS_QUANTITIES,
    BIOMASS_REFERENCES,
    CHANCES,
    DEFAULTS,
    EVENTS,
    NOTHING,
    STATISTIC,
    STOCK_POINTS,
    VARIATION,
    B,
    StatisticSettings,
    references_for,
)
from halibut_engine.models.base import Values
from halibut_engine.settings.conditions import Condition, when
from halibut_engine.settings.declaring import Setting, build, declared, store_all
from halibut_engine.settings.kinds import Choice, Names

GROUP = "Performance"
_PRESET = Setting(
    "objectives",
    "Objectives",
    Choice(tuple(PRESETS)),
    "A ready-made set of statistics: the 18 of NAFO's Greenland halibut MSE (paper), or a body's.",
    GROUP,
    neutral=PAPER,
)
_OWN = Setting(
    "statistics",
    "Own statistics",
    Names(family=STATISTIC),
    "Their plain names. They follow the preset's, or replace those of the same name.",
    GROUP,
    blank="none",
)
FOR_THE_PAPER = when("objectives", PAPER)
FOR_A_PRESET = Condition("to a preset's statistics", lambda run: run["objectives"] != NO_PRESET)
FOR_DEPLETION = Condition(
    "if a statistic has a criterion for a depleted stock",
    lambda run: any(row.depleted_criterion is not None for row in rows(run.values).values()),
)


@dataclass(frozen=True)
class Objectives:
    rows: Mapping[str, StatisticSettings]  # by plain name
    formulas: Mapping[str, str]
    points: Mapping[str, float]  # the stock's, by the names that rows give them
    reference_biomass: str  # the quantity that those of biomass measure


def describe(given: Values) -> list[Setting]:
    known = [_PRESET, _OWN]
    for name in _OWN.read(given.get(_OWN.key)) or ():
        known += declared(StatisticSettings, f"{STATISTIC}{name}.", f"Statistic {name}")
    return known


def first_settings(defined: Values, given: Values) -> dict[str, Any]:
    """Of a new run. They are stored with it, so that later definitions do not change its aims."""
    preset = presets.suited_to(defined)
    biomass = defined.get("reference_biomass") or "SSB"
    is_chosen = given.get(_PRESET.key) is not None
    return {} if preset == PAPER or is_chosen else {_PRESET.key: preset, "biomass": biomass}


def rows(values: Values) -> Rows:
    """Every statistic of a run with these completed values, by plain name."""
    own = {
        name: build(StatisticSettings, values, f"{STATISTIC}{name}.")
        for name in values.get(_OWN.key) or ()
    }
    return PRESETS[values.get(_PRESET.key) or PAPER](values) | own


def formulas(values: Values) -> dict[str, str]:
    """By plain name. They name the statistics in results, so one that repeats is numbered."""
    found, seen = {}, []
    for name, row in rows(values).items():
        seen.append(text := formula(row, values))
        found[name] = text if (count := seen.count(text)) == 1 else f"{text} ({count})"
    return found


def as_own(values: Values) -> dict[str, Any]:
    """The changes of settings that turn the preset's statistics into the user's own, to edit."""
    found = rows(values)
    changes: dict[str, Any] = {_PRESET.key: NO_PRESET, _OWN.key: list(found)}
    for name, row in found.items():
        chosen = {key: None if one == DEFAULTS[key] else one for key, one in asdict(row).items()}
        stored = store_all(declared(StatisticSettings), chosen)
        changes |= {f"{STATISTIC}{name}.{key}": one for key, one in stored.items()}
    return changes


def typed(values: Values) -> Objectives:
    points = {name: values[key] for name, key in STOCK_POINTS.items() if values.get(key)}
    measured = BIOMASS_QUANTITIES[values.get("reference_biomass") or "SSB"]
    return Objectives(rows(values), formulas(values), points, measured)


def _references(row: StatisticSettings) -> list[str]:
    """The stock's points that it uses."""
    names = [row.relative_to] * (row.summary != VARIATION)
    names += [row.while_below or ""] * (row.summary in EVENTS)
    return [name for name in names if name in STOCK_POINTS]


def definitions_used(values: Values) -> set[str]:
    names = {name for row in rows(values).values() for name in _references(row)}
    measures = {"reference_biomass"} if names & set(BIOMASS_REFERENCES) else set()
    if values[_PRESET.key] not in (PAPER, NO_PRESET):
        measures = {"reference_biomass"}
    return {STOCK_POINTS[name] for name in names} | measures


def own_defaults(values: Values) -> dict[str, Any]:
    """A statistic of one's own starts as the preset's of the same name, if there is one."""
    preset = PRESETS[values.get(_PRESET.key) or PAPER](values)
    return {
        f"{STATISTIC}{name}.{key}": value
        for name in values.get(_OWN.key) or ()
        for key, value in (asdict(preset[name]) if name in preset else DEFAULTS).items()
    }


def complete(values: dict[str, Any], start: int) -> None:
    """`start` is the first projected year."""
    values.setdefault(_PRESET.key, PAPER)
    for key, value in own_defaults(values).items():
        values.setdefault(key, value)
    found = rows(values)
    if not found:
        raise InputError("There are no statistics. Choose a preset (objectives), or add your own.")
    for name, row in found.items():
        if reason := _fault(row, values, start):
            raise InputError(f"The statistic {quoted(name, 80)} {reason}")


def _fault(row: StatisticSettings, values: Values, start: int) -> str | None:
    last = values["last_year"]
    if row.summary == VARIATION:
        row = replace(row, relative_to=NOTHING)
    first = start + (row.summary == VARIATION)
    if row.years and not first <= row.years.first <= (row.years.last or last) <= last:
        return f"has the years {row.years}, which must lie within {first}-{last}."
    if row.relative_to == BASE_YEAR and not start <= (row.relative_year or start) <= last:
        return f"has the base year {row.relative_year}, which must lie within {start}-{last}."
    if row.relative_to not in (allowed := references_for(row.quantity)):
        return (
            f"cannot have {row.quantity} relative to {row.relative_to}. Choose from: "
            f"{listed(allowed, 20)}."
        )
    for name in _references(row):
        if values.get(key := STOCK_POINTS[name]) is None:
            return (
                f"needs {name} ({key}), which the stock does not have. Give it under Definitions "
                "or with halibut define, or choose other objectives."
            )
    measured = BIOMASS_QUANTITIES[values.get("reference_biomass") or "SSB"]
    own = BIOMASS_QUANTITIES[values["biomass"]] if row.quantity == B else row.quantity
    if row.relative_to in BIOMASS_REFERENCES and own != measured:
        return (
            f"compares {own} with {row.relative_to}, which measures {measured}. Make its "
            f"quantity {measured}."
        )
    if row.lacks_threshold:
        return "needs a threshold, or something to be relative to."
    if row.summary in CHANCES and max(row.criterion or 0, row.depleted_criterion or 0) > 1:
        return "is a probability, so its criterion must be from 0 to 1: 0.05 is 5%."
    return None


def formula_of(values: Values, key: str) -> str:
    """Of the statistic that a setting names, by its plain name or its formula."""
    known = formulas(values)
    if values[key] in known.values() or values[key] in known:
        return str(values[key] if values[key] in known.values() else known[values[key]])
    raise InputError(
        f"There is no statistic {quoted(values[key], 80)} ({key}). Choose from: "
        f"{'; '.join(known.values())}."
    )
