"""The runs and checks that must be made before a paper is written or refreshed."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import halibut_engine as engine
from halibut_desktop.export.paper import checks
from halibut_engine import FitError, InputError, Project, Result
from halibut_engine.basics.monitor import Monitor
from halibut_engine.models.base import source_names
from halibut_engine.project.registry import is_management
from halibut_engine.project.workload import workload

Recipe = Mapping[str, Any]  # the arguments of `diagnose`


def sources_of(project: Project, name: str) -> list[str]:
    """The assessments that a run builds on."""
    with suppress(InputError):
        home = project.home_of([name])
        return source_names(home.values(home.find_run(name)))
    return []


def is_due(project: Project, name: str) -> bool:
    result = project.result(name)
    return name in project.run_names and not (result and project.is_current(result))


def is_long(project: Project, name: str) -> bool:
    """An evaluation with refits in the loop is run only when the user asks for it by name."""
    return is_due(project, name) and bool(workload(project, name).fits)


def _checked(project: Project, result: Result, recipe: Recipe, monitor: Monitor) -> Result:
    from halibut_engine.diagnostics.refits import NotApplicable

    options = {key: recipe[key] for key in ("peels", "jitters", "profile") if key in recipe}
    wanted = recipe.get("checks")
    if wanted is None and not checks.made(result):
        return engine.diagnose(project, result, None, monitor.report, monitor.cancel, **options)
    due = [key for key in checks.missing(result) if wanted is None or key in wanted]
    for at, key in enumerate(due):
        part = monitor.part(at / len(due), (at + 1) / len(due))
        try:
            result = engine.diagnose(project, result, key, part.report, part.cancel, **options)
        except NotApplicable as why:
            result = checks.with_skipped(result, key, str(why))
    return result


def prepared(
    project: Project,
    refitted: Iterable[str],
    recipes: Mapping[str, Recipe],
    monitor: Monitor,
    made: Callable[[Result], object] = lambda result: None,
) -> Project:
    """With current results for the runs `refitted`, and the checks of `recipes` that fits lack.

    `made` is told of each new result.
    """
    names = [one for name in refitted for one in (*sources_of(project, name), name)]
    due = [name for name in dict.fromkeys(names) if is_due(project, name)]
    steps = [(name, None) for name in due] + [one for one in recipes.items() if one[1]]
    for at, (name, recipe) in enumerate(steps):
        part, old = monitor.part(at / len(steps), (at + 1) / len(steps)), project.result(name)
        try:
            if recipe is None:
                result = engine.run(project, name, part.report, part.cancel)
            elif old and can_be_checked(project, old):
                result = _checked(project, old, recipe, part)
            else:
                continue
        except (InputError, FitError) as error:
            what = "be checked" if recipe else "run"
            raise InputError(
                f"Nothing was written, because {name} could not {what}. {error}"
            ) from None
        if result is not old:
            project = project.with_result(result)
            made(result)
    return project


def can_be_checked(project: Project, result: Result) -> bool:
    is_live = result.name in project.run_names and project.is_current(result)
    return is_live and result.converged and not is_management(result.model)


def earlier_checks(project: Project, names: Iterable[str]) -> dict[str, Recipe]:
    """Those that a refit of these runs would lose."""
    results = (project.result(name) for name in names if is_due(project, name))
    return {one.name: checks.recipe(one) for one in results if one}


def joined(first: Recipe | None, second: Recipe) -> Recipe:
    """The checks of both."""
    lists = [one.get("checks") for one in (first or {"checks": []}, second)]
    both = None if None in lists else [key for own in lists for key in own or ()]
    return {**(first or {}), **second, "checks": both}
