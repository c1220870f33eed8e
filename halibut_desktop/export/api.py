"""Public functions that load their libraries only when they are called."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from threading import Event

from halibut_desktop.export.options import FORMATS, SECTIONS, FigureStyle, chosen
from halibut_engine import Project, Result
from halibut_engine.basics.monitor import Monitor, Progress
from halibut_engine.formats.files import StrPath


def _listed(results: Result | Sequence[Result]) -> list[Result]:
    return [results] if isinstance(results, Result) else list(results)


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
        project,
        _listed(results),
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
        project,
        _listed(results),
        Path(folder),
        chosen(formats, FORMATS, "format"),
        only,
        style or FigureStyle(),
        Monitor(progress, cancel),
    )
