"""Accepted assessments. Each is a project of its own, so no edit of the live one reaches it."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from threading import Event

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Progress
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.data.limits import LONGEST_NAME
from halibut_engine.models.base import SOURCE
from halibut_engine.project import advising, edits, figure_changes
from halibut_engine.project.definitions import SUMMARY_KEYS
from halibut_engine.project.outline import Outline
from halibut_engine.project.project import Project, Run
from halibut_engine.result import Result

_STEM = LONGEST_NAME - 15  # leaves room for a year and a number


def accept(
    project: Project,
    run: str | None = None,
    name: str | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> Project:
    """Keep a frozen copy of an assessment and its advice, with their data and definitions.

    `run` is the assessment or its forecast; either is run first if it is not current. `name` is
    the frozen assessment's. The runs themselves stay live, for next year.
    """
    basis = advising.basis_of(project, run)
    if name in project.all_run_names:
        raise InputError(f"There is already a run named {quoted(name)}. Choose another name.")
    project, basis = advising.up_to_date(project, basis, progress, cancel)
    return with_accepted(project, frozen_copy(project, basis, name))


def frozen_copy(project: Project, basis: advising.Basis, name: str | None = None) -> Project:
    """The runs must be current."""
    results = [one.result for one in basis.runs if one.result]
    for result in results:
        if not result.converged:
            raise InputError(f"{result.name} has not converged, so it cannot be accepted.")
    for other in project.accepted:
        if _fingerprints(other.runs) == _fingerprints(basis.runs):
            raise InputError(
                f"{basis.assessment.name} is accepted already, as {other.run_names[0]}, and "
                "nothing has changed since."
            )
    year = results[0].tables["summary"]["year"].max()
    names = [name or f"{basis.assessment.name[:_STEM].strip()} to {year}"]
    names += [f"{one.name[:_STEM].strip()} for {advising.advice_year(one)}" for one in results[1:]]
    if names[1:] == names[:1]:
        names[1] += " advice"
    copies = _renamed(basis.runs, names)
    project = replace(project, figures=_figures(project, basis.runs, names), paper=Outline())
    return replace(project, runs=copies, accepted=(), accepted_on=date.today().isoformat())


def _figures(project: Project, runs: Iterable[Run], names: list[str]) -> figure_changes.Figures:
    """The changes to these runs' figures, under their copies' names."""
    copies = {run.name: name for run, name in zip(runs, names, strict=True)}
    return figure_changes.copied(project.figures, copies)


def _fingerprints(runs: Iterable[Run]) -> list[str | None]:
    return [one.result.fingerprint if one.result else None for one in runs]


def _renamed(runs: Iterable[Run], names: list[str]) -> tuple[Run, ...]:
    """Copies that share no table with the originals, and of which the later build on the first."""
    copies: list[Run] = []
    for run, name in zip(runs, names, strict=True):
        source = {SOURCE: names[0]} if copies else {}
        result = run.result and replace(
            run.result,
            name=name,
            tables={key: table.copy() for key, table in run.result.tables.items()},
            settings={**run.result.settings, **source},
        )
        copy = Run(name, run.model, {**run.settings, **source}, result)
        copies.append(replace(copy, description=run.description, notes=run.notes))
    return tuple(copies)


def with_accepted(project: Project, frozen: Project) -> Project:
    """They are kept in the order of their last years. A name that is taken gets a number."""
    names = [project.unused_run_name(name) for name in frozen.run_names]
    if names != frozen.run_names:
        figures = _figures(frozen, frozen.runs, names)
        frozen = replace(frozen, runs=_renamed(frozen.runs, names), figures=figures)
    return replace(project, accepted=tuple(sorted([*project.accepted, frozen], key=last_year)))


def with_all_accepted(project: Project, accepted: tuple[Project, ...]) -> Project:
    """These in place of its own. A live run gives way if one of them has its name."""
    taken = {name for one in accepted for name in one.run_names}
    for name in taken.intersection(project.run_names):
        project = edits.rename_run(project, name, project.unused_run_name(f"{name[:_STEM]} live"))
    return replace(project, accepted=accepted)


def last_year(frozen: Project) -> int:
    fit = frozen.runs[0].result
    return int(fit.settings.get("last_year") or 0) if fit else 0


def find_accepted(project: Project, name: str | None = None) -> Project:
    """By the name of its assessment or its advice; by default, the latest."""
    if not project.accepted:
        raise InputError("The project has no accepted assessment. Accept one first.")
    for frozen in reversed(project.accepted):
        if name is None or name in frozen.run_names:
            return frozen
    raise InputError(
        f"No accepted run is named {quoted(name)}. There are: {listed(project.accepted_names)}."
    )


def release(project: Project, name: str) -> Project:
    """Drop an accepted assessment, with its advice and its frozen data."""
    frozen = find_accepted(project, name)
    return replace(project, accepted=tuple(one for one in project.accepted if one is not frozen))


def copy_accepted(project: Project, name: str) -> Project:
    """Add live runs with the settings of an accepted assessment and its advice, on today's data."""
    frozen = find_accepted(project, name)
    names = [project.unused_run_name(f"{one[:_STEM].strip()} copy") for one in frozen.run_names]
    # They come to today's definitions as any fitted run does: keeping what they were fitted with.
    thawed = replace(frozen, runs=_renamed(frozen.runs, names), accepted_on="")
    thawed = _defined_as(thawed, project)
    for table in frozen.stock.tables:
        if project.stock.get(table.key) is None and thawed.stock.get(table.key):
            thawed = edits.replace_table(thawed, table.key, None)
    figures = {**project.figures, **_figures(frozen, frozen.runs, names)}
    return replace(project, runs=(*project.runs, *thawed.runs), figures=figures)


def with_live_twin(project: Project, name: str) -> tuple[Project, Run]:
    """A live run to build on in an accepted assessment's place. It is a copy only if need be.

    Its fit is the accepted one only if the data that it uses have not changed since.
    """
    frozen = find_accepted(project, name)
    copied = copy_accepted(project, name)
    copy = copied.runs[len(project.runs)]
    copied = replace(copied, runs=(*project.runs, copy))
    for wanted in filter(None, [*_fingerprints(frozen.runs[:1]), copied.fingerprint(copy)]):
        for run in project.runs:
            if run.model == copy.model and project.fingerprint(run) == wanted:
                return project, run
    return copied, copy


def _defined_as(project: Project, other: Project) -> Project:
    changes = {
        key: other.definitions.get(key)
        for key in SUMMARY_KEYS
        if other.definitions.get(key) != project.definitions.get(key)
    }
    with suppress(InputError):  # its ages were others; the copy then takes today's definitions
        return project.with_definitions(changes)
    return project


def history(project: Project, live: Iterable[Result] = ()) -> list[Result]:
    """The accepted fits, oldest first, and then these live ones."""
    fits = [one.runs[0].result for one in project.accepted]
    whole = [one for one in fits if one and project.is_current(one)]
    known = {one.fingerprint for one in whole}
    live = [one for one in live if one.fingerprint not in known]
    return whole + [
        one for one in live if "summary" in one.tables and one.name in project.run_names
    ]
