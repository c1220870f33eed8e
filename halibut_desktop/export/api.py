"""Public functions that load their libraries only when they are called."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from threading import Event

from halibut_desktop.export.handing_in import HandIn, home_with_codes
from halibut_desktop.export.options import FORMATS, SECTIONS, FigureStyle, chosen
from halibut_engine import Project, Result
from halibut_engine.basics.monitor import Monitor, Progress
from halibut_engine.formats.files import StrPath


def _at_home(project: Project, results: Result | Sequence[Result]) -> tuple[Project, list[Result]]:
    """Accepted results go with the data that they were accepted with."""
    listed = [results] if isinstance(results, Result) else list(results)
    return project.home_of(one.name for one in listed), listed


def export_paper(
    project: Project,
    results: Result | Sequence[Result],
    path: StrPath,
    *,
    sections: str | Iterable[str] | None = None,
    template: StrPath | None = None,
    style: FigureStyle | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> None:
    """Write a working paper to a .docx file, by default with every section that applies."""
    from halibut_desktop.export.paper import write_paper

    write_paper(
        *_at_home(project, results),
        Path(path),
        chosen(SECTIONS if sections is None else sections, SECTIONS, "section"),
        Path(template) if template else None,
        style or FigureStyle(),
        Monitor(progress, cancel),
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
