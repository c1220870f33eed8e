"""The advice sheet, the Standard Graphs file and the TAF tables, from the window."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices

from halibut_desktop.document.document import Document
from halibut_desktop.export.handing_in import HandIn, advice_of, assessment_of, home_with_codes
from halibut_desktop.jobs.runner import Job
from halibut_desktop.views.common import messages
from halibut_desktop.views.common.host import Host
from halibut_engine import FitError, InputError, Project, Result
from halibut_engine.basics.monitor import Monitor
from halibut_engine.project import definitions
from halibut_engine.settings.declaring import in_labels


def _chosen(window: Host, choose: Callable[[Project, str | None], str]) -> tuple[Document, str]:
    """The name is empty if no run will do, and the user has been told why."""
    window.commit()
    document, runs = window.source, window.chosen_runs()
    assert document is not None
    try:
        return document, choose(document.project, runs[0].name if runs else None)
    except InputError as error:
        messages.tell(window, _plain(document, str(error)))
        return document, ""


def _plain(document: Document, text: str) -> str:
    text = text.replace(", or with halibut define", "")
    return in_labels(text, definitions.describe(document.project.stock))


def write_advice_sheet(window: Host) -> None:
    document, name = _chosen(window, advice_of)
    stem = f"{document.project.name} advice sheet"
    title = f"Save the advice sheet of {name}"
    if name and (path := messages.file_to_save(window, title, stem, "Word document", ".docx")):
        _start(window, document, "Advice sheet", HandIn.advice_sheet, name, path)


def export_sag(window: Host) -> None:
    document, name = _chosen(window, assessment_of)
    stem = document.project.definitions.get("sag_stock") or document.project.name
    title = f"Save {name} for ICES Standard Graphs"
    if name and (path := messages.file_to_save(window, title, stem, "XML file", ".xml")):
        _start(window, document, "Standard Graphs", HandIn.sag, name, path)


def export_taf(window: Host) -> None:
    document, name = _chosen(window, assessment_of)
    if name and (folder := messages.folder_to_use(window, f"Choose a folder for {name}'s tables")):
        is_used = any(folder.glob("data/*.csv")) or any(folder.glob("output/*.csv"))
        question = f"{folder.name} has TAF tables already. Replace those with the same names?"
        if not is_used or messages.choose(window, question, "Replace"):
            _start(window, document, "TAF tables", HandIn.taf, name, folder)


def _start(
    window: Host,
    document: Document,
    title: str,
    write: Callable[[HandIn, str, Path], list[str]],
    name: str,
    path: Path,
) -> None:
    assert window.document is not None
    project, made = home_with_codes(window.document.project, [name]), list[Result]()

    def work(monitor: Monitor) -> list[str]:
        try:
            return write(HandIn(project, monitor, made.append), name, path)
        except (FitError, InputError) as error:
            raise InputError(_plain(document, str(error))) from None

    def keep_results() -> None:
        if window.document is document:
            for result in list(made):
                document.record_result(project.find_run(result.name).identity, result)

    def offer(remarks: list[str]) -> None:
        text = "\n\n".join([f"{name} is written to {path}.", *remarks])
        opener = partial(QDesktopServices.openUrl, QUrl.fromLocalFile(path))
        messages.offer(window, _plain(document, text), "Open it", opener)

    window.runner.start(Job(title, work, offer, ended=keep_results))
