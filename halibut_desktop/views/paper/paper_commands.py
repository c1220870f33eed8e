"""The working paper and the folder of figures, from the window."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices

import halibut_engine as engine
from halibut_desktop.document.document import Document
from halibut_desktop.export import export_figures, export_paper
from halibut_desktop.jobs.runner import Job
from halibut_desktop.views.common import messages
from halibut_desktop.views.common.host import Host
from halibut_desktop.views.common.preferences import preferences
from halibut_desktop.views.paper.paper_dialog import FolderDialog, PaperDialog, RunsDialog
from halibut_engine.basics.monitor import Monitor
from halibut_engine.project.project import Run
from halibut_engine.project.registry import is_management


def _at_hand(window: Host) -> tuple[Document, list[Run]]:
    """The runs that are selected; or, if that is just one, all that have a result."""
    window.commit()
    document, runs = window.source, window.chosen_runs()
    assert document is not None
    if len(runs) < 2:
        runs = [run for run in document.project.runs if run.result] or runs
    return document, runs


def write_paper(window: Host) -> None:
    document, runs = _at_hand(window)
    dialog = PaperDialog(window, document, runs)

    def write() -> None:
        preferences().setValue("template", str(dialog.template or ""))
        name = f"{document.project.name} working paper"
        if path := messages.file_to_save(window, "Save the paper", name, "Word document", ".docx"):
            writer = partial(export_paper, sections=dialog.parts.ticked, template=dialog.template)
            _start(window, document, dialog, "Working paper", writer, path)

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


def _is_checked(result: engine.Result | None) -> bool:
    return result is not None and {"jitter", "retrospective"} <= set(result.tables)


def _start(
    window: Host,
    document: Document,
    dialog: RunsDialog,
    title: str,
    write: Callable[..., object],
    path: Path,
) -> None:
    project, style, refit = document.project, dialog.look.remember(), dialog.refit.isChecked()
    runs = [project.find_run(name) for name in dialog.runs.ticked]
    unfitted = [run for run in runs if not run.result or (refit and not document.is_current(run))]
    unchecked = [
        run
        for run in runs
        if dialog.diagnose.isChecked()
        and not is_management(run.model)
        and (run in unfitted or (document.is_current(run) and not _is_checked(run.result)))
    ]
    due = [run for run in runs if run in unfitted or run in unchecked]
    made: dict[int, engine.Result] = {}

    def prepared(now: engine.Project, run: Run, monitor: Monitor) -> engine.Result:
        result, share = run.result, 0.1 if run in unchecked else 1
        if result is None or run in unfitted:
            result = engine.run(now, run.name, monitor.part(0, share).report, monitor.cancel)
        if run in unchecked and result.converged:
            return engine.diagnose(now, result, None, monitor.part(share, 1).report, monitor.cancel)
        return result

    def work(monitor: Monitor) -> None:
        now, stages = project, len(due) + 1
        for number, run in enumerate(due):
            part = monitor.part(number / stages, (number + 1) / stages)
            try:
                made[run.identity] = prepared(now, run, part)
            except (engine.InputError, engine.FitError) as error:
                raise engine.InputError(
                    f"Nothing was written, because {run.name} could not run. {error}"
                ) from None
            now = now.with_result(made[run.identity])
        results = [made.get(run.identity, run.result) for run in runs]
        write(now, results, path, style=style, progress=monitor.part(1 - 1 / stages, 1).report)

    def keep_results() -> None:
        if window.document is document:
            for identity, result in list(made.items()):
                document.record_result(identity, result)

    def offer(_: None) -> None:
        messages.offer(
            window,
            f"Written to {path}.",
            "Open it",
            partial(QDesktopServices.openUrl, QUrl.fromLocalFile(path)),
        )

    window.runner.start(Job(title, work, offer, ended=keep_results))
