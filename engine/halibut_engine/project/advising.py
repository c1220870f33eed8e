"""Which runs make a project's advice: an assessment, and the forecast that is built on it."""

from contextlib import suppress
from threading import Event
from typing import NamedTuple

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor, Progress
from halibut_engine.management.rules.reference_points import NO_FRAMEWORK
from halibut_engine.models.base import SOURCE
from halibut_engine.project.project import Project, Run
from halibut_engine.project.registry import MODELS, is_management
from halibut_engine.project.runs import run
from halibut_engine.result import Result

FRAMEWORK, ADVISED_CATCH = "framework", "advised_catch"


class Basis(NamedTuple):
    assessment: Run
    advice: Run | None

    @property
    def runs(self) -> list[Run]:
        return [one for one in self if one]

    @property
    def last(self) -> Run:
        return self.advice or self.assessment


def can_advise(project: Project, run: Run) -> bool:
    with suppress(InputError):
        return is_management(run.model) and FRAMEWORK in {one.key for one in project.describe(run)}
    return False


def built_on(project: Project, run: Run) -> str:
    return str(run.settings.get(SOURCE) or next(iter(project.context(run).candidates), ""))


def _has_framework(project: Project, run: Run) -> bool:
    chosen = run.settings.get(FRAMEWORK) or project.definitions.get(FRAMEWORK)
    return chosen not in (None, NO_FRAMEWORK)


def lacks_body(advice: Result | None) -> bool:
    """Whether a forecast gave only catch options."""
    return advice is not None and advice.settings.get(FRAMEWORK) == NO_FRAMEWORK


def basis_of(project: Project, name: str | None = None) -> Basis:
    """Of an assessment or a forecast; by default, of the first advice, or the first assessment.

    An assessment's advice is its first forecast, and one with a framework goes before the others.
    """
    forecasts = [one for one in project.runs if can_advise(project, one)]
    forecasts.sort(key=lambda one: not _has_framework(project, one))
    fits = [one for one in project.runs if one.model in MODELS and not is_management(one.model)]
    if name is None and not fits:
        raise InputError("The project has no assessment. Add one.")
    chosen = (forecasts or fits)[0] if name is None else project.find_run(name)
    if not is_management(chosen.model):
        own = (one for one in forecasts if built_on(project, one) == chosen.name)
        return Basis(chosen, next(own, None))
    if chosen not in forecasts:
        raise InputError(f"{chosen.name} is neither an assessment nor a forecast. Choose one.")
    if not (source := built_on(project, chosen)):
        raise InputError(f"{chosen.name} builds on an assessment, and the project has none.")
    return Basis(project.find_run(source), chosen)


def up_to_date(
    project: Project, basis: Basis, progress: Progress | None = None, cancel: Event | None = None
) -> tuple[Project, Basis]:
    """With a current result for each of these runs."""
    monitor, runs = Monitor(progress, cancel), basis.runs
    for at, one in enumerate(runs):
        if not (one.result and project.is_current(one.result)):
            part = monitor.part(at / len(runs), (at + 1) / len(runs))
            project = project.with_result(run(project, one.name, part.report, cancel))
    assessment, *advice = (project.find_run(one.name) for one in runs)
    return project, Basis(assessment, next(iter(advice), None))


def advice_year(advice: Result) -> int:
    return int(advice.tables["catch_options"]["year"].min())
