"""A SAM assessment's configuration and what its script adds, as a run and its tables."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.data.roles import Measure, Role
from halibut_engine.formats.importing.drafts import (
    LOWESTOFT,
    Draft,
    FileReading,
    refuse_huge_table,
)
from halibut_engine.models import state_space
from halibut_engine.models.state_space.sam import configuration
from halibut_engine.models.state_space.sam.configuration import (
    Index,
    Translation,
    translated,
)
from halibut_engine.models.state_space.sam.settings import FISHABLE
from halibut_engine.settings.declaring import survey_prefix

Configuration = configuration.Configuration  # for the readers, which may not import a model
RUN, APPROXIMATION = "SAM", "Approximation"
# Until the import is agreed, names may change or repeat, so the settings know a table by its place
# among the drafts. These are the keys under which a draft keeps its own, or that which it weights.
_PLACE, _WEIGHTS_OF = "place", "weights of"
_FITTED = re.compile(r"(cn|cw|sw|nm|mo|pf|pm)\.dat", re.IGNORECASE)
_NAMED_BY_PLACE = re.compile(r"<(\d+)>")


class Weight(NamedTuple):
    fleet: int  # from 1: the fishing fleets, then the surveys
    year: int
    age: int  # -1 for an index without ages
    weight: float


class Fixed(NamedTuple):
    parameter: str  # SAM's name, such as logFpar
    key: int  # from 0
    value: float | None = None  # on SAM's scale
    same_as: int | None = None  # the key that it is tied to


@dataclass
class Extras:
    """What SAM takes from the assessor's script."""

    weights: list[Weight] = field(default_factory=list)
    fixed: list[Fixed] = field(default_factory=list)
    tags: list[Sequence[float]] = field(default_factory=list)  # year of release, then TAG_COLUMNS
    components: list[int] = field(default_factory=list)  # the fleets that are, from 1
    unsupported: list[str] = field(default_factory=list)  # the rest, by name
    sources: dict[str, str] = field(default_factory=dict)  # of "weights" and "tags", if elsewhere


def is_configuration(text: str) -> bool:
    return bool(re.search(r"^\W*\$keyLogFsta\b", text, re.MULTILINE))


def add_run(reading: FileReading, given: Configuration, extras: Extras) -> None:
    """The reading's catches by fleet, and its surveys, must be in the order of SAM's fleets."""
    drafts = list(reading.drafts)
    try:
        settings, lacking = _translate(given, extras, drafts)
    except InputError as error:
        reading.omissions.append(f"{error} No run was made from {given.file}.")
        return
    reading.drafts = drafts
    reading.unsupported = lacking + extras.unsupported + reading.unsupported
    reading.runs[RUN] = (state_space.SAM.kind, settings)
    reading.definitions |= {key: settings[key] for key in ("fbar_ages", "fbar_weighting")}
    run = "" if reading.unsupported else f"the run {RUN}, and "
    reading.used.append(f"{given.file} -> {run}the ages of mean F")


def _places(drafts: list[Draft]) -> tuple[list[int], list[int]]:
    """Of the catches, and of all the surveys in SAM's file, whichever of them the user keeps."""

    def of(role: Role) -> list[int]:
        return [at for at, one in enumerate(drafts) if one.role is role]

    in_file = [at for at, one in enumerate(drafts) if one.layout == LOWESTOFT and one.names[1:]]
    fleets = of(Role.FLEET_CATCH)
    return fleets if fleets[1:] else of(Role.CATCH)[:1], in_file or of(Role.SURVEY)


def _translate(
    given: Configuration, extras: Extras, drafts: list[Draft]
) -> tuple[dict[str, Any], list[str]]:
    """The run's settings, and the options that we lack. `drafts` are brought up to date."""
    catches, surveys = _places(drafts)
    if not catches:
        raise InputError(f"{given.file} came without a catch at age.")
    places = dict(enumerate(catches + surveys, start=1))
    if odd := [one for one in extras.components if places.get(one) not in surveys]:
        raise InputError(f"{given.file} has no survey as fleet {odd[0]}, a spawning component.")
    components = [places[number] for number in extras.components]
    found = translated(
        given,
        [f"<{at}>" for at in catches if catches[1:]],
        [
            Index(f"<{at}>", given.ages if drafts[at].error else drafts[at].ages, at in components)
            for at in surveys
        ],
        bool(extras.tags),
    )
    settings = found.settings
    for at in surveys:
        drafts[at] = _as_configured(drafts[at], f"<{at}>", found, given.file)
    for at in places.values():
        drafts[at] = _placed(drafts[at], at)
    _mark_plus_group(drafts, given.ages[-1], settings["plus_group"])
    if (oldest := max(drafts[at].ages[-1:] for at in catches)) and oldest[0] < given.ages[-1]:
        raise InputError(
            f"{given.file} has ages up to {given.ages[-1]} ($maxAge), but the catch ends at "
            f"{oldest[0]}. This program does not support a model with older ages than the catch."
        )
    source = extras.sources.get("weights", given.file)
    for number in dict.fromkeys(one.fleet for one in extras.weights):
        if number not in places:
            raise InputError(f"{source} has weights for fleet {number}, which the data lack.")
        cells = [one for one in extras.weights if one.fleet == number]
        add_weights(drafts, places[number], _table_of(cells, drafts[places[number]], source))
    units = dict(zip(places.values(), found.weight_units.values(), strict=True))
    for at, draft in enumerate(drafts):
        if (weighted := draft.settings.get(RUN, {}).get(_WEIGHTS_OF)) in units:
            drafts[at] = draft.corrected(unit=units[weighted])
    if extras.tags:
        rows = np.array(sorted(extras.tags, key=lambda row: row[0]), dtype=float)
        years, source = tuple(map(int, rows[:, 0])), extras.sources.get("tags", given.file)
        drafts.append(Draft(source, years, values=rows[:, 1:], role=Role.TAGS, names=(source,)))
    if extras.fixed:
        settings["fixed"] = [
            f"{name}.{key}=" + (f"{name}.{other}" if value is None else repr(float(value)))
            for name, key, value, other in extras.fixed
        ]
    names = {at: drafts[at].name for at in places.values()}
    return settings, [_named(one, names) for one in found.unsupported]


def _as_configured(survey: Draft, name: str, found: Translation, file: str) -> Draft:
    """The other models take a survey as nearly as they can, or leave it out."""
    prefix, settings = survey_prefix(name), found.settings
    follows = settings.get(prefix + "follows")
    if name in found.measures:
        return survey.corrected(measure=found.measures[name])
    if follows == FISHABLE:
        return survey.corrected(measure=Measure.EXPLOITABLE_BIOMASS)
    if follows or prefix + "component" in settings:
        settings[prefix + "use"] = True
        note = "Only SAM's model can fit it, so other runs do not use it."
    elif prefix + "use" in settings:
        note = f"{file} gives it no keys that can be used, so it is not used."
    else:
        return survey
    return replace(
        survey.corrected(measure=survey.measure), in_use=False, notes=(*survey.notes, note)
    )


def _placed(draft: Draft, at: int) -> Draft:
    return replace(draft, settings=draft.settings | {RUN: {_PLACE: at}})


def _mark_plus_group(drafts: list[Draft], last: int, is_plus: bool) -> None:
    """The data files do not say whether their oldest age is one, but the configuration does."""
    for at, draft in enumerate(drafts):
        is_table = draft.layout == LOWESTOFT and draft.role is not Role.SURVEY
        if is_table and draft.ages[-1:] == (last,):
            drafts[at] = draft.corrected(plus=is_plus)


def _table_of(cells: list[Weight], weighted: Draft, source: str) -> Draft:
    source += f", {quoted(weighted.name)}"
    years = range(min(one.year for one in cells), max(one.year for one in cells) + 1)
    ages = weighted.ages or (-1,)
    refuse_huge_table(source, len(years), len(ages))
    values = np.full((len(years), len(ages)), np.nan)
    for _, year, age, weight in cells:
        if age not in ages or not np.isnan(values[year - years[0], ages.index(age)]):
            problem = "two weights" if age in ages else "a weight, but no data,"
            raise InputError(f"{source} has {problem} for {year}, age {age}.")
        values[year - years[0], ages.index(age)] = weight
    return Draft(source, tuple(years), weighted.ages, values)


def add_weights(drafts: list[Draft], at: int, weights: Draft) -> None:
    """Of the draft at this place. They replace any that it has, as a script's would."""
    drafts[at] = weighted = _placed(drafts[at], at)
    link = {RUN: {_WEIGHTS_OF: at}}
    for old, draft in enumerate(drafts):
        if draft.settings == link:
            drafts[old] = replace(draft, settings={}).set_aside(f"{weights.source} replaces it")
    drafts.append(
        replace(
            weights,
            role=Role.PRECISION,
            name=weighted.key,
            unit="weight",
            names=(f"weights of {weighted.name}",),
            settings=link,
        )
    )


def _by_place(reading: FileReading) -> dict[int, Draft]:
    return {
        draft.settings[RUN][_PLACE]: draft
        for draft in reading.drafts
        if _PLACE in draft.settings.get(RUN, {})
    }


def with_weights_following(reading: FileReading) -> FileReading:
    """A table of weights takes the present name of the one that it weights, or goes with it."""
    placed, drafts = _by_place(reading), list(reading.drafts)
    for at, draft in enumerate(drafts):
        weighted = placed.get(draft.settings.get(RUN, {}).get(_WEIGHTS_OF, -1))
        if weighted and draft.role is Role.PRECISION:
            drafts[at] = (
                replace(draft, name=weighted.key)
                if weighted.role
                else draft.set_aside("the table that it weights is not imported")
            )
    return replace(reading, drafts=drafts)


def lacking(reading: FileReading) -> list[str]:
    """All that keeps the run from being SAM's own."""
    found = reading.unsupported + [
        one.name if one.names[1:] else one.source
        for one in reading.drafts
        if one.error and not one.reason and (RUN in one.settings or _FITTED.fullmatch(one.source))
    ]
    return [re.sub("[,;]", "", one) for one in found] if RUN in reading.runs else []


def refusal(reading: FileReading, made: bool, advice: str) -> list[str]:
    """`advice` says how to ask for a run that does without."""
    if not (options := lacking(reading)):
        return []
    cannot = "does not support" if reading.unsupported else "could not read"
    said = f"the SAM assessment uses {listed(options, 30)}, which this program {cannot}. "
    if made:
        return [f"{said}The run {APPROXIMATION} does without, so it will differ from SAM."]
    return [f"{said}The run {RUN} was not made. For one that does without, {advice}."]


def run_settings(reading: FileReading) -> dict[str, Any]:
    """Under the names that the tables now have, and without those that are not imported."""
    names = {at: one.table().name for at, one in _by_place(reading).items() if one.role}

    def kept(texts: Iterable[str]) -> dict[str, str]:
        return {
            text: _named(text, names)
            for text in texts
            if {*map(int, _NAMED_BY_PLACE.findall(text))} <= names.keys()
        }

    given = reading.runs[RUN][1]
    settings = {new: given[old] for old, new in kept(given).items()}
    if "extra_sd" in settings:
        settings["extra_sd"] = list(kept(settings["extra_sd"]).values())
    return settings | ({"unsupported": options} if (options := lacking(reading)) else {})


def _named(text: str, names: dict[int, str]) -> str:
    return _NAMED_BY_PLACE.sub(lambda found: names[int(found[1])], text)
