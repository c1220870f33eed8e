"""Refreshing a written paper, from the window."""

from collections.abc import Collection
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices

from halibut_desktop.document.document import Document
from halibut_desktop.export.paper.report import OtherProject, Refresh
from halibut_desktop.export.paper.tags import digest
from halibut_desktop.jobs.runner import Job
from halibut_desktop.views.common import messages, widgets
from halibut_desktop.views.common.host import Host
from halibut_desktop.views.common.preferences import preferences
from halibut_engine import Project, Result
from halibut_engine.basics.monitor import Monitor


def _key(project: Project) -> str:
    return f"papers/{digest(project.name)}"


def remember(project: Project, path: Path, runs: Collection[str]) -> None:
    """On this computer, and not in the project, which goes to others. `runs` are the paper's."""
    preferences().setValue(_key(project), str(path))
    fingerprints = (project.fingerprint(run) for run in project.runs if run.name in runs)
    preferences().setValue(f"{_key(project)}-runs", " ".join(filter(None, fingerprints)))


def last_paper(project: Project) -> Path | None:
    path = Path(str(preferences().value(_key(project), "")))
    return path if path.is_file() else None


def paper_state(document: Document) -> tuple[str, bool]:
    """The name of the last paper, and whether its runs still have the same data and settings."""
    if (path := last_paper(document.project)) is None:
        return "", False
    then = str(preferences().value(f"{_key(document.project)}-runs", "")).split()
    return path.name, set(then) <= set(map(document.fingerprint, document.project.runs))


class RefreshDialog(messages.TextDialog):
    """What a refresh has done."""

    def __init__(self, window: Host, report: Refresh, other_project: bool) -> None:
        super().__init__(window, "The paper is refreshed", report.summary, report.details)

        def overwrite() -> None:
            self.accept()
            refresh_paper(window, report.path, overwrite=True, other_project=other_project)

        opener = partial(QDesktopServices.openUrl, QUrl.fromLocalFile(report.path))
        self.overwrite_button = widgets.button("Replace the edited items too", overwrite)
        self.buttons.insertWidget(1, self.overwrite_button)
        self.buttons.insertWidget(3, widgets.button("Open it", opener, kind="primary"))
        self.overwrite_button.setVisible(bool(report.edited))
        self.log.setPlaceholderText("Nothing has changed, so the file was left as it is.")


def refresh_paper(
    window: Host, path: Path | None = None, *, overwrite: bool = False, other_project: bool = False
) -> None:
    """Without a path, it asks for one."""
    window.commit()
    document, kinds = window.document, "Word documents (*.docx)"
    assert document is not None
    paths = [path] if path else messages.files_to_open(window, "Choose the paper", kinds)
    if not paths:
        return
    project, made, paper = document.project, list[Result](), paths[0]

    def work(monitor: Monitor) -> Refresh | OtherProject:
        from halibut_desktop.export.paper import refreshing

        try:
            return refreshing.refresh_paper(
                project,
                paper,
                monitor,
                overwrite=overwrite,
                other_project=other_project,
                made=made.append,
            )
        except OtherProject as doubt:
            return doubt

    def done(outcome: Refresh | OtherProject) -> None:
        if isinstance(outcome, Refresh):
            remember(project, paper, outcome.runs)
            if window.document is document:
                document.changed.emit()
            RefreshDialog(window, outcome, other_project).show()
        elif window.document is document and messages.choose(
            window, f"{outcome} Put this project's numbers in it all the same?", "Refresh it"
        ):
            refresh_paper(window, paper, overwrite=overwrite, other_project=True)

    def keep_results() -> None:
        for result in list(made) if window.document is document else ():
            document.record_result(project.find_run(result.name).identity, result)

    window.runner.start(Job(f"Refreshing {paper.name}", work, done, ended=keep_results))
