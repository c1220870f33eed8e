"""Beside an evaluation's Run button: its expected time, where it runs, tuning and trade-offs."""

from collections.abc import Callable
from functools import partial
from itertools import count

from PySide6.QtWidgets import QWidget

from halibut_desktop.document.document import Document, State
from halibut_desktop.figures.description import Mark
from halibut_desktop.figures.management import tuning_figures
from halibut_desktop.views.common import messages, widgets
from halibut_desktop.views.common.preferences import cluster_address, preferences
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_desktop.views.management.search_dialogs import (
    GridDialog,
    SearchDialog,
    TuningDialog,
    switched_off,
)
from halibut_engine import InputError
from halibut_engine.management.mse.setup.search_settings import GRID, TUNE
from halibut_engine.project.project import Run
from halibut_engine.project.registry import MODELS
from halibut_engine.project.workload import workload

_CLUSTER_QUESTION = (
    "The address of a Dask scheduler that you trust, such as tcp://HOST:8786. "
    "Leave it empty to use this computer."
)


class StrategyTools(QWidget):
    def __init__(
        self, document: Document, run_jobs: RunJobs, prefer: Callable[[str, str], None]
    ) -> None:
        """`prefer` is told the page and exhibit to turn to when the result arrives."""
        super().__init__()
        self._document, self._run_jobs, self._prefer = document, run_jobs, prefer
        self._identity = -1
        self.time = widgets.label(size=0.92, quiet=True)
        self.tune = widgets.button("Tune…", self.ask_to_tune)
        self.grid = widgets.button(
            "Trade-offs…", lambda: self._ask(GridDialog, tuning_figures.TRADE_OFFS)
        )
        self.cluster = widgets.button("Cluster…", self._choose_cluster)
        buttons = widgets.row(self.tune, self.grid, self.cluster, spacing=4)
        self.setLayout(widgets.column(self.time, buttons, spacing=4))
        self.hide()

    def show_run(self, run: Run) -> None:
        self._identity = run.identity
        is_tunable = run.model in MODELS and MODELS[run.model].tunable
        self.setVisible(is_tunable)
        if is_tunable:
            self.time.setText(workload(self._document.project, run.name, cluster_address()).text)
            for part in (self.time, self.cluster):
                part.setVisible(bool(self.time.text()))
            for button in (self.tune, self.grid, self.cluster):
                button.setEnabled(self._document.state(run) is not State.RUNNING)

    def ask_to_tune(self, procedure: str = "") -> None:
        self._ask(partial(TuningDialog, procedure=procedure), tuning_figures.TUNING)

    def _ask(self, kind: SearchDialog, exhibit: str) -> None:
        run = self._document.find(self._identity)
        if run is None:
            return
        try:
            dialog = kind(self, self._document.project, run.name, cluster_address())
        except InputError as error:
            messages.tell(self, str(error))
            return

        def start() -> None:
            # Results may have arrived meanwhile, so only the settings are taken.
            chosen = dialog.project.find_run(run.name).settings
            searches = {key: one for key, one in chosen.items() if key.startswith((TUNE, GRID))}
            project = switched_off(self._document.project, run.name, TUNE, GRID)
            self._document.edit(dialog.windowTitle().lower(), project.with_run(run.name, searches))
            self._prefer(tuning_figures.PAGE, exhibit)
            self._run_jobs.start(run.identity)

        dialog.accepted.connect(start)
        dialog.open()

    def _choose_cluster(self) -> None:
        address = messages.ask_text(self, "Cluster", _CLUSTER_QUESTION, cluster_address() or "")
        if address is not None and (run := self._document.find(self._identity)):
            preferences().setValue("cluster", address)
            self.show_run(run)

    def keep(self, mark: Mark) -> None:
        """Add a point of a search to the procedures. A quick run then starts."""
        run, project = self._document.find(self._identity), self._document.project
        if not isinstance(mark, tuning_figures.Candidate) or run is None:
            return
        try:
            project = switched_off(project, run.name, TUNE)  # or it would retune the origin
            procedures = project.values(project.find_run(run.name))["procedures"]
            names = (f"{mark.origin[:90].strip()} {number}" for number in count(2))
            name = next(one for one in names if one not in procedures)
            own = {f"procedure.{name}.{key}": value for key, value in mark.settings.items()}
            project = project.with_run(run.name, {"procedures": [*procedures, name], **own})
        except InputError as error:
            messages.tell(self, str(error))
            return
        self._document.edit(f"add procedure {name}", project)
        if workload(project, run.name).fits:
            messages.tell(self, f"{name} is now among the procedures. Press Run to test it.", False)
        else:
            self._prefer("Performance", "")
            self._run_jobs.start(run.identity)
