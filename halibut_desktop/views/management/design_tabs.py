"""The tabs over a run's page: those of its design, if it has any, and then its results."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QStackedWidget, QTabBar, QWidget

from halibut_desktop.document.document import Document, State
from halibut_desktop.views.common import widgets
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_desktop.views.management.workbench import TITLES, Workbench, has_workbench
from halibut_engine.project.project import Run

RESULTS = "Results"
_WIDE = 230  # digits across the window, from which the run's settings fit beside a design tab


class DesignTabs(QStackedWidget):
    """`bar` goes in the page's heading. `side`, with the run's settings, may make way."""

    live_wanted = Signal()
    tuning_wanted = Signal(str)  # of this procedure

    def __init__(
        self,
        document: Document,
        run_jobs: RunJobs,
        results: QWidget,
        side: QWidget,
        run_or_cancel: Callable[[], None],
    ) -> None:
        super().__init__()
        self._document, self._run_jobs = document, run_jobs
        self._results, self._side = results, side
        self._identity = -1
        self._chosen: dict[int, str] = {}
        self._running: set[int] = set()
        self._wants_side: bool | None = None
        self._workbench: Workbench | None = None
        self.addWidget(results)
        self.tabs = QTabBar(expanding=False, documentMode=True, drawBase=False)
        self.tabs.setUsesScrollButtons(False)
        for title in (*TITLES, RESULTS):
            self.tabs.addTab(title)
        self.tabs.currentChanged.connect(lambda at: self.show_tab(self.tabs.tabText(at)))
        self.settings = widgets.button("Settings", self._toggle_side, "settings")
        self.settings.setCheckable(True)
        self.settings.setToolTip("The assessment, years, iterations and tuning")
        self.run_button = widgets.button("Run", run_or_cancel, kind="primary")
        self.bar = widgets.holder(widgets.row(self.tabs, None, self.settings, self.run_button))

    @property
    def workbench(self) -> Workbench:
        """It is made when it is first needed, so that other projects open no slower."""
        if self._workbench is None:
            self._workbench = Workbench(self._document, self._run_jobs)
            self._workbench.live_wanted.connect(self.live_wanted)
            self._workbench.procedures.tuning_wanted.connect(self.tuning_wanted)
            # Or it would widen the window, even while the results are shown.
            self._workbench.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            self.addWidget(self._workbench)
        return self._workbench

    @property
    def design_tab(self) -> str:
        """Its title, or nothing while results are shown."""
        return self._chosen.get(self._identity, RESULTS).removesuffix(RESULTS)

    def show_run(self, run: Run, is_live: bool) -> None:
        """It opens at the design if there is no result, and Run turns it to the results."""
        self._identity, state = run.identity, self._document.state(run)
        self.bar.setVisible(has_workbench(run))
        self.run_button.setText("Cancel" if state is State.RUNNING else "Run  (F5)")
        if has_workbench(run):
            self._chosen.setdefault(run.identity, RESULTS if run.result else TITLES[0])
            has_begun = state is State.RUNNING and run.identity not in self._running
            if has_begun and not self.workbench.is_starting:
                self._chosen[run.identity] = RESULTS
        (self._running.add if state is State.RUNNING else self._running.discard)(run.identity)
        if has_workbench(run) or self._workbench:
            self.workbench.show_run(run, is_live)
        self._turn()

    def show_tab(self, title: str) -> None:
        if self._chosen.get(self._identity, title) != title:
            self.commit()
            self._chosen[self._identity] = title
            self._turn()

    def commit(self) -> None:
        if self._workbench:
            self._workbench.commit()

    def _turn(self) -> None:
        title = self.design_tab
        self.tabs.blockSignals(True)
        self.tabs.setCurrentIndex(TITLES.index(title) if title else len(TITLES))
        self.tabs.blockSignals(False)
        if title:
            self.workbench.show_tab(title)
        self.setCurrentWidget(self.workbench if title else self._results)
        self._place_side()

    def _place_side(self) -> None:
        is_wide = self.window().width() > self.fontMetrics().horizontalAdvance("0" * _WIDE)
        is_wanted = is_wide if self._wants_side is None else self._wants_side
        self._side.setVisible(is_wanted or not self.design_tab)
        self.settings.setChecked(is_wanted)
        self.settings.setVisible(bool(self.design_tab))
        self.run_button.setVisible(self._side.isHidden())

    def _toggle_side(self) -> None:
        self._wants_side = self.settings.isChecked()
        self._place_side()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._place_side()
