"""The working paper and the folder of figures, from the window."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices

from halibut_desktop.document.document import Document
from halibut_desktop.export import export_figures, export_paper
from halibut_desktop.export.paper import plan, preparing
from halibut_desktop.jobs.runner import Job
from halibut_desktop.views.common import messages
from halibut_desktop.views.common.host import Host
from halibut_desktop.views.common.preferences import preferences
from halibut_desktop.views.exhibits import requests
from halibut_desktop.views.paper import quoting
from halibut_desktop.views.paper.paper_dialog import FolderDialog, PaperDialog, RunsDialog
from halibut_desktop.views.paper.paper_page import PaperPage
from halibut_desktop.views.paper.refresh_commands import refresh_paper, remember
from halibut_engine import Result
from halibut_engine.basics.monitor import Monitor
from halibut_engine.project.project import Run


def connect(window: Host, document: Document, page: PaperPage) -> None:
    """What the Paper page, and every card, may ask for."""
    page.write_wanted.connect(partial(write_paper, window))
    page.refresh_wanted.connect(partial(refresh_paper, window))
    asked = requests.of(document)
    asked.paper_wanted.connect(partial(quoting.add_to_paper, window))
    asked.number_wanted.connect(partial(quoting.copy_number, window))
    asked.cell_wanted.connect(partial(quoting.copy_cell, window))


def _at_hand(window: Host) -> tuple[Document, list[Run]]:
    """The runs that are selected; or, if that is just one, all that have a result."""
    window.commit()
    document, runs = window.source, window.chosen_runs()
    assert document is not None
    if len(runs) < 2:
        runs = [run for run in document.project.runs if run.result] or runs
    return document, runs


def write_paper(window: Host) -> None:
    """Of the runs that are selected; or, if that is just one, of the outline's."""
    document, runs = _at_hand(window)
    project = document.project
    if len(window.chosen_runs()) < 2:
        runs = [run for run in project.runs if run.name in plan.usual_runs(project)]
    dialog = PaperDialog(window, document, runs)

    def write() -> None:
        preferences().setValue("template", str(dialog.template or ""))
        name = f"{project.name} working paper"
        if path := messages.file_to_save(window, "Save the paper", name, "Word document", ".docx"):
            writer = partial(export_paper, sections=dialog.sections, template=dialog.template)
            quoted = [] if dialog.sections else plan.quoted_runs(project)
            _start(window, document, dialog, "Working paper", writer, path, quoted)

    messages.open_dialog(dialog, write)


def export_all(window: Host) -> None:
    document, runs = _at_hand(window)
    dialog = FolderDialog(window, document, runs)

    def write() -> None:
        folder = messages.folder_to_use(window, "Choose a folder for the figures")
        if folder is None:
            return
        question = f"{folder.name} is not empty. Replace any figures and data with the same names?"
        if not any(folder.glob("*/*.csv")) or messages.choose(window, question, "Replace"):
            writer = partial(export_figures, formats=dialog.parts.ticked)
            _start(window, document, dialog, "Figures", writer, folder)

    messages.open_dialog(dialog, write)


def _start(
    window: Host,
    document: Document,
    dialog: RunsDialog,
    title: str,
    write: Callable[..., Sequence[object]],
    path: Path,
    others: Sequence[str] = (),
) -> None:
    """`others` are runs that it needs besides those that are ticked."""
    project, style, refit = document.project, dialog.look.remember(), dialog.refit.isChecked()
    names, made = dialog.runs.ticked, list[Result]()
    needed = [*names, *(one for one in others if not preparing.is_long(project, one))]
    due = [name for name in needed if refit or not project.result(name)]
    recipes = preparing.earlier_checks(project, due)
    for name in dialog.checked_runs() if dialog.diagnose.isChecked() else ():
        recipes[name] = preparing.joined(recipes.get(name) or None, {"checks": None})
    share = 0.7 * (any(recipes.values()) or any(preparing.is_due(project, one) for one in due))

    def work(monitor: Monitor) -> Sequence[object]:
        now = preparing.prepared(project, due, recipes, monitor.part(0, share), made.append)
        results, part = [now.result(name) for name in names], monitor.part(share, 1)
        return write(now, results, path, style=style, progress=part.report, cancel=part.cancel)

    def keep_results() -> None:
        for result in list(made) if window.document is document else ():
            document.record_result(project.find_run(result.name).identity, result)

    def offer(outcome: Sequence[object]) -> None:
        if path.is_file() and window.document is document:
            remember(project, path, needed)
            document.changed.emit()
        remarks = [one for one in outcome if isinstance(one, str)]
        opener = partial(QDesktopServices.openUrl, QUrl.fromLocalFile(path))
        messages.offer(window, "\n\n".join([f"Written to {path}.", *remarks]), "Open it", opener)

    window.runner.start(Job(title, work, offer, ended=keep_results))
