"""What must be said of a run's settings: where it leaves the stock's, and which have no effect."""

from contextlib import suppress
from typing import Any

from halibut_engine import definitions, setting_lists
from halibut_engine.data.roles import Role
from halibut_engine.errors import InputError
from halibut_engine.models.base import SOURCE, Values
from halibut_engine.project import Project, Run
from halibut_engine.registry import model_named
from halibut_engine.result import Remarks, Result
from halibut_engine.settings import owner
from halibut_engine.wording import listed


def on_settings(project: Project, run: Run, values: Values) -> Remarks:
    remarks = on_definitions(project, run, values)
    remarks.warnings += idle_warnings(without_effect(project, run, values))
    return remarks


def on_definitions(project: Project, run: Run, values: Values) -> Remarks:
    """To leave what the stock defines is a warning; to leave the first assessment's way, a note."""
    if SOURCE in values:
        source = project.find_run(values[SOURCE])
        said = on_definitions(project, source, project.values(source))
        return Remarks([f"In the assessment: {text}" for text in said.warnings])
    remarks, stock, known = Remarks(), project.stock, project.describe(run)
    defined = definitions.typed(stock, project.definitions)
    found = list(definitions.departures(stock, defined, known, values, run.settings))
    if "fbar_ages" in defined and "fbar_ages" in values:
        found += _plus_group_in_mean_f(project, run, values, defined["fbar_ages"].last)
    if found:
        remarks.warn(f"This run differs from the stock's definitions: {'; '.join(found)}.")
    keys = [key for key in definitions.SUMMARY_KEYS if key in values and key not in defined]
    if keys and (first := project.first_assessment()):
        usual = {key: first[1][key] for key in keys}
        if found := list(definitions.departures(stock, usual, known, values, values)):
            remarks.note(
                f"This run differs from {first[0].name}, the project's first assessment: "
                f"{'; '.join(found)}."
            )
    return remarks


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
        return on_definitions(project, run, project.values(run)).warnings
    return []


def without_effect(project: Project, run: Run, values: Values) -> dict[str, list[str]]:
    """The keys of the settings that the user chose but that have no effect, by the reason."""
    known = project.describe(run)
    found: dict[str, list[str]] = {}
    for key, unmet in project.idle(run, values).items():
        if run.settings.get(key) is not None:
            found.setdefault(unmet.words, []).append(key)
    for family, listing in setting_lists.families(known).items():
        for key in setting_lists.dormant(known, run.settings):
            if key.startswith(family):
                is_listed = owner(key) in values[listing.key]
                words = "to another rule" if is_listed else f"to a name that is in {listing.key}"
                found.setdefault(words, []).append(key)
    return found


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
