"""What must be said of a run's settings: where it leaves the stock's, and which have no effect."""

from contextlib import suppress
from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.data.roles import Role
from halibut_engine.models.base import SOURCE, Values, source_names
from halibut_engine.project import defining, definitions
from halibut_engine.project.project import Project, Run
from halibut_engine.project.registry import model_named
from halibut_engine.result import Remarks, Result
from halibut_engine.settings import lists as setting_lists
from halibut_engine.settings.conditions import Condition
from halibut_engine.settings.declaring import owner

_DIFFERS = "This run differs from the stock's definitions"


def on_settings(project: Project, run: Run, values: Values) -> Remarks:
    return Remarks(
        [
            *from_definitions(project, run, values),
            *idle_warnings(without_effect(project, run, values)),
        ],
        [*from_the_usual(project, run, values), *_for_other_work(project, run, values)],
    )


def from_definitions(project: Project, run: Run, values: Values) -> list[str]:
    if SOURCE in values:
        said = [f"In the assessment: {text}" for text in differences(project, values[SOURCE])]
        for name in source_names(values)[1:]:
            said += [f"In the assessment {name}: {text}" for text in differences(project, name)]
        return said + _own_reference_points(project, run, values)
    found = departures(project, run, values)
    return [f"{_DIFFERS}: {'; '.join(found)}."] if found else []


def _own_reference_points(project: Project, run: Run, values: Values) -> list[str]:
    defined = definitions.typed(project.stock, project.definitions)
    found = [
        f"{one.label} ({one.key}) {one.show(values[one.key])}, not {one.show(defined[one.key])}"
        for one in definitions.FOR_ADVICE
        if one.key in defined.keys() & run.settings
        and values.get(one.key) not in (None, defined[one.key])
    ]
    return [f"{_DIFFERS}: {'; '.join(found)}."] if found else []


def departures(project: Project, run: Run, values: Values) -> list[str]:
    """Each way in which an assessment leaves the definitions."""
    stock, known = project.stock, project.describe(run)
    defined = definitions.typed(stock, project.definitions)
    found = list(definitions.departures(stock, defined, known, values, run.settings))
    if "fbar_ages" in defined and "fbar_ages" in values:
        found += _plus_group_in_mean_f(project, run, values, defined["fbar_ages"].last)
    return found


def from_the_usual(project: Project, run: Run, values: Values) -> list[str]:
    """How an assessment differs from what stands in for the definitions that are not made."""
    found = unlike_the_usual(project, run, values).items()
    return [f"This run differs from {usual}: {'; '.join(ways)}." for usual, ways in found]


def unlike_the_usual(project: Project, run: Run, values: Values) -> dict[str, list[str]]:
    """Each way in which it does so, by what it differs from."""
    known, found = project.describe(run), {}
    keys = [key for key in definitions.undefined(project.definitions) if key in values]
    if keys and (first := defining.first_assessment(project)):
        usual = {key: first[1][key] for key in keys}
        ways = definitions.departures(project.stock, usual, known, values, values)
        found[f"{first[0].name}, the first assessment"] = list(ways)
    surveys = {one.key: one.label for one in definitions.describe(project.stock)}
    dropped = [
        surveys[one.definition]
        for one in known
        if one.definition in surveys.keys() - project.definitions
        and one.key in run.settings
        and values[one.key] is False
    ]
    found["the stock's surveys"] = [f"it does not fit {listed(dropped)}"] * bool(dropped)
    return {usual: ways for usual, ways in found.items() if ways}


def renamings(before: Project, after: Project, name: str) -> list[str]:
    """What must be said where a change to a run's lists gave one name's settings to another."""
    old, new = before.find_run(name), after.find_run(name)
    known, known_after, said = before.describe(old), after.describe(new), []
    for family in setting_lists.families(known):
        had, has = (setting_lists.names_in(run.settings, family) for run in (old, new))
        was, now = (
            setting_lists.names_in((one.key for one in these), family)
            for these in (known, known_after)
        )
        said += [
            f"{gone} is renamed {heir}, and keeps its settings."
            for gone, heir in setting_lists.renamings(was, now, had).items()
            if gone in had and gone not in has
        ]
    return said


def _plus_group_in_mean_f(
    project: Project, run: Run, values: Values, defined_to: int | None
) -> list[str]:
    """The same ages may still not be the same fish, or not have an F of their own."""
    oldest = values["last_age"]
    if not (values["plus_group"] and values["fbar_ages"].holds(oldest)):
        return []
    if not model_named(run.model).estimates_plus_f:
        return [f"its mean F includes the plus group, {oldest}+, whose F a VPA only assumes"]
    if defined_to == oldest < project.stock[Role.CATCH].ages[-1]:
        return [f"age {oldest} in its mean F is its plus group, and holds all older fish"]
    return []


def differences(project: Project, name: str) -> list[str]:
    """Where a run now leaves the stock's definitions, which may have changed since it ran."""
    with suppress(InputError):
        run = project.find_run(name)
        return from_definitions(project, run, project.values(run))
    return []


def without_effect(project: Project, run: Run, values: Values) -> dict[str, list[str]]:
    """The keys of the settings that the user chose but that have no effect, by the reason."""
    known = project.describe(run)
    found: dict[str, list[str]] = {}
    for key, unmet in project.idle(run, values).items():
        if run.settings.get(key) is not None and not unmet.also_for:
            found.setdefault(unmet.words, []).append(key)
    for family, listing in setting_lists.families(known).items():
        for key in setting_lists.dormant(known, run.settings):
            if key.startswith(family):
                is_listed = owner(key) in values[listing.key]
                words = "to another rule" if is_listed else f"to a name that is in {listing.key}"
                found.setdefault(words, []).append(key)
    return found


def _for_other_work(project: Project, run: Run, values: Values) -> list[str]:
    found: dict[Condition, list[str]] = {}
    for key, unmet in project.idle(run, values).items():
        if run.settings.get(key) is not None and unmet.also_for:
            found.setdefault(unmet, []).append(key)
    return [
        f"Only {unmet.also_for} use {listed(keys)}. In the fit, this applies only {unmet.words}."
        for unmet, keys in found.items()
    ]


def idle_warnings(found: dict[str, list[str]]) -> list[str]:
    return [
        f"The settings {listed(keys)} had no effect: they apply only {words}."
        if keys[1:]
        else f"The setting {keys[0]} had no effect: it applies only {words}."
        for words, keys in found.items()
    ]


def settings_in_effect(project: Project, result: Result) -> dict[str, Any]:
    """A result's settings without those that did not apply, for papers and workbooks."""
    if not project.is_current(result):  # its inputs have gone, so there is no telling
        return dict(result.settings)
    run = project.find_run(result.name)
    idle = project.idle(run, project.values(run))
    return {key: value for key, value in result.settings.items() if key not in idle}
