"""Public functions that load their libraries only when they are called."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from threading import Event

from halibut_desktop.export.handing_in import HandIn, home_with_codes
from halibut_desktop.export.options import FORMATS, SECTIONS, FigureStyle, check_document, chosen
from halibut_desktop.export.paper.report import Refresh
from halibut_engine import Project, Result
from halibut_engine.basics.monitor import Monitor, Progress
from halibut_engine.formats.files import StrPath
from halibut_engine.project.project import Run


def _at_home(project: Project, results: Result | Sequence[Result]) -> tuple[Project, list[Result]]:
    """Accepted results go with the data that they were accepted with."""
    listed = [results] if isinstance(results, Result) else list(results)
    return project.home_of(one.name for one in listed), listed


def _holding(project: Project, results: Sequence[Result]) -> Project:
    """The project with these results, even if their runs have gone from it."""
    for result in results:
        if result.name not in project.all_run_names:
            project = project.put_run(Run(result.name, result.model))
        if result.name in project.run_names:
            project = project.with_result(result)
    return project


def export_paper(
    project: Project,
    results: Result | Sequence[Result] | None,
    path: StrPath,
    *,
    sections: str | Iterable[str] | None = None,
    template: StrPath | None = None,
    style: FigureStyle | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> list[str]:
    """Write the project's paper to a .docx file. Returns remarks on what it lacks.

    Without results, it is of the outline's runs, and those that are not current are run first.
    `sections`, each with all its figures and tables, take the place of the outline.
    """
    from halibut_desktop.export.paper import plan, preparing, writing

    path, template = Path(path), Path(template) if template else None
    keys = None if sections is None else chosen(sections, SECTIONS, "section")
    check_document(path, template, "A working paper")
    monitor, due = Monitor(progress, cancel), []
    if results is None:
        names = due = plan.with_sources(project, plan.usual_runs(project))
    else:
        given = _at_home(project, results)[1]
        project, names = _holding(project, given), [one.name for one in given]
        if keys is None:
            names = [one for one in plan.with_sources(project, names) if project.result(one)]
    if keys is None and plan.outline_for(project, names) is project.paper:
        due = [
            *due,
            *(one for one in plan.quoted_runs(project) if not results or not project.result(one)),
        ]
    due = [
        one for one in due if preparing.is_due(project, one) and not preparing.is_long(project, one)
    ]
    share = 0.5 * bool(due)
    project = preparing.prepared(
        project, due, preparing.earlier_checks(project, due), monitor.part(0, share)
    )
    return writing.write_paper(
        project, names, path, keys, template, style or FigureStyle(), monitor.part(share, 1)
    )


def refresh_paper(
    project: Project,
    path: StrPath,
    *,
    refit: bool = True,
    overwrite: bool = False,
    other_project: bool = False,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> Refresh:
    """Bring the tagged items of a Word file up to date, in place, and say what was done.

    `refit` first makes the runs and checks that are out of date. `overwrite` also replaces the
    items that were edited by hand. `other_project` accepts a paper from another stock's data.
    """
    from halibut_desktop.export.paper import refreshing

    return refreshing.refresh_paper(
        project,
        Path(path),
        Monitor(progress, cancel),
        refit=refit,
        overwrite=overwrite,
        other_project=other_project,
    )


def export_figures(
    project: Project,
    results: Result | Sequence[Result],
    folder: StrPath,
    *,
    formats: str | Iterable[str] = "png",
    only: str = "",
    style: FigureStyle | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> list[Path]:
    """Write every figure whose file name holds `only`, each with its data as CSV."""
    from halibut_desktop.export.folder import write_figures

    return write_figures(
        *_at_home(project, results),
        Path(folder),
        chosen(formats, FORMATS, "format"),
        only,
        style or FigureStyle(),
        Monitor(progress, cancel),
    )


def _handing_in(
    project: Project, run: str | Result | None, progress: Progress | None, cancel: Event | None
) -> tuple[HandIn, str | None]:
    """A result that is current saves running its run again."""
    name = run.name if isinstance(run, Result) else run
    project = home_with_codes(project, [name] if name else [])
    if isinstance(run, Result) and project.is_current(run):
        project = project.with_result(run)
    return HandIn(project, Monitor(progress, cancel)), name


def export_advice_sheet(
    project: Project,
    run: str | Result | None,
    path: StrPath,
    *,
    template: StrPath | None = None,
    style: FigureStyle | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> None:
    """Write the advice of a forecast with a framework to a .docx file."""
    work, name = _handing_in(project, run, progress, cancel)
    work.advice_sheet(name, Path(path), Path(template) if template else None, style)


def export_sag(
    project: Project,
    run: str | Result | None,
    path: StrPath,
    *,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> list[str]:
    """Write an assessment as ICES Standard Graphs XML. Returns remarks on what was written."""
    work, name = _handing_in(project, run, progress, cancel)
    return work.sag(name, Path(path))


def export_taf(
    project: Project,
    run: str | Result | None,
    folder: StrPath,
    *,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> list[str]:
    """Write an assessment's inputs and results as TAF tables. Returns remarks on them."""
    work, name = _handing_in(project, run, progress, cancel)
    return work.taf(name, Path(folder))
