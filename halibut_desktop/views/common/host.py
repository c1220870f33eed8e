"""What commands may ask of the window that they act in."""

from typing import Literal, NamedTuple

from PySide6.QtWidgets import QMainWindow

from halibut_desktop.document.autosave import Recovery
from halibut_desktop.document.document import Document
from halibut_desktop.jobs.runner import JobRunner
from halibut_engine.project.project import Run


class Shown(NamedTuple):
    page: Literal[
        "start", "overview", "models", "group", "project", "definitions", "table", "run",
        "comparison", "cycle", "paper",
    ]  # fmt: skip
    model: str = ""  # the kind of the run, on a run's page
    tab: str = ""  # of its result, if it has one


class Host(QMainWindow):
    """Commands and menus depend on this, so that the window can depend on them."""

    def __init__(self) -> None:
        super().__init__()
        self.runner = JobRunner(self)

    @property
    def is_saving(self) -> bool:
        return any(not job.can_cancel for job in self.runner.jobs)

    def say(self, text: str) -> None:
        self.statusBar().showMessage(text, 8000)

    @property
    def document(self) -> Document | None:
        raise NotImplementedError

    @property
    def source(self) -> Document | None:
        """What exports read: the frozen project while an accepted run is shown."""
        raise NotImplementedError

    def shown(self) -> Shown:
        raise NotImplementedError

    def chosen_runs(self) -> list[Run]:
        raise NotImplementedError

    def commit(self) -> None:
        """Take whatever is still being typed."""
        raise NotImplementedError

    def show_document(self, document: Document, recovery: Recovery | None = None) -> None:
        raise NotImplementedError

    def show_run(self, identity: int) -> None:
        raise NotImplementedError

    def close_document(self) -> None:
        raise NotImplementedError
