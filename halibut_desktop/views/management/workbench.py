"""The tabs in which an evaluation is designed, and keeping its result in step with them."""

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from halibut_desktop.document.document import Document, State
from halibut_desktop.views.common import widgets
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_desktop.views.management import known_catches
from halibut_desktop.views.management.design import Design, DesignTab
from halibut_desktop.views.management.objectives_tab import ObjectivesTab
from halibut_desktop.views.management.operating_models_tab import OperatingModelsTab
from halibut_desktop.views.management.procedures_tab import ProceduresTab
from halibut_engine.management.mse.setup.search_settings import OPERATING_MODEL, PROCEDURE
from halibut_engine.management.performance.statistic_settings import STATISTIC
from halibut_engine.project.previewing import slow_procedures
from halibut_engine.project.project import Run
from halibut_engine.project.registry import MODELS
from halibut_engine.settings.declaring import Setting

TITLES = ("Operating models", "Procedures", "Objectives")
_LISTS = ("operating_models", "procedures", "statistics", "objectives", *known_catches.KEYS)


def has_workbench(run: Run) -> bool:
    return run.model in MODELS and MODELS[run.model].tunable


def edited_keys(run: Run, known: list[Setting]) -> list[str]:
    """Those that the grids edit, and so the form leaves out."""
    families = OPERATING_MODEL, PROCEDURE, STATISTIC
    keys = [one.key for one in known if one.key in _LISTS or one.key.startswith(families)]
    return keys if has_workbench(run) else []


class Workbench(QWidget):
    live_wanted = Signal()  # to switch "Refit as I edit" on or off

    def __init__(self, document: Document, run_jobs: RunJobs) -> None:
        super().__init__()
        self._document, self._run_jobs = document, run_jobs
        self._identity = -1
        self._design: Design | None = None
        self._started: dict[int, str | None] = {}  # the fingerprint, so that Cancel is heeded
        self.is_starting = False  # a run, which the user did not ask for
        self.operating_models = OperatingModelsTab(document)
        self.procedures = ProceduresTab(document, run_jobs)
        self.objectives = ObjectivesTab(document)
        self.procedures.preview.switched.connect(self.live_wanted)
        self.procedures.form.slid.connect(self._make_way)
        self.problem = widgets.Banner()
        self._stack = QStackedWidget()
        for tab in (self.operating_models, self.procedures, self.objectives):
            tab.refused.connect(self._refuse)
            self._stack.addWidget(tab)
        # Below, so that its coming moves no cell from under the pointer.
        self.setLayout(widgets.column((self._stack, 1), self.problem))
        self._soon = QTimer(self, singleShot=True)
        self._soon.timeout.connect(self._keep_in_step)

    @property
    def tab(self) -> DesignTab:
        tab = self._stack.currentWidget()
        assert isinstance(tab, DesignTab)
        return tab

    def show_tab(self, title: str) -> None:
        if self._stack.currentIndex() != TITLES.index(title):
            self._stack.setCurrentIndex(TITLES.index(title))
            self._refresh()

    def show_run(self, run: Run, is_live: bool) -> None:
        self._identity = run.identity if has_workbench(run) else -1
        self.procedures.preview.switch.setChecked(is_live)
        self._refresh()

    def commit(self) -> None:
        if self.isVisible():
            self.tab.commit()

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        run, project = self._document.find(self._identity), self._document.project
        self._soon.start(0)
        if run is None or not self.isVisible():
            return
        before = self._design
        self._design = Design.of(project, run, before)
        if before is None or before.run != run or before.problem != self._design.problem:
            self._refuse("")
        self.tab.show_design(self._design)

    def _refuse(self, message: str) -> None:
        self.problem.say(message or (self._design.problem if self._design else ""))

    def _keep_in_step(self) -> None:
        """An assessment that was never fitted is fitted. With "Refit as I edit", so is the rest."""
        document, is_live = self._document, self.procedures.preview.switch.isChecked()
        run = document.find(self._identity)
        page = self.parentWidget()
        if run is None or not (page and page.isVisible()):
            return
        if not (is_live or self.procedures.isVisible()):
            return
        design = self._design = Design.of(document.project, run, self._design)
        if design.problem or self.procedures.form.is_sliding:
            return
        wanted = [one for one in design.unfitted(document) if is_live or one.result is None]
        if is_live and not wanted and not slow_procedures(design.values):
            if self.procedures.preview.is_busy:  # the rough picture comes first
                self._soon.start(40)
                return
            wanted = [run] * (not document.is_current(run))
        for one in wanted:
            fingerprint, state = document.fingerprint(one), document.state(one)
            is_theirs = state is State.RUNNING and one.identity not in self._started
            if self._started.get(one.identity) != fingerprint and not is_theirs:
                self._started[one.identity] = fingerprint
                self.is_starting = True
                self._run_jobs.start(one.identity)
                self.is_starting = False

    def _make_way(self) -> None:
        """A slider is moving, so the values that are being refined are already old."""
        if self._started.pop(self._identity, None):
            self._run_jobs.cancel(self._identity)
