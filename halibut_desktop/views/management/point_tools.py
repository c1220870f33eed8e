"""For a run that proposes reference points: moving Blim on its plot, and adopting the values."""

from PySide6.QtWidgets import QWidget

from halibut_desktop.document.document import Document, State
from halibut_desktop.views.common import messages, theme, widgets
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_engine import InputError, adopt
from halibut_engine.management.eqsim.settings import BIOMASS_POINTS
from halibut_engine.project.adoption import PROPOSED
from halibut_engine.project.project import Run


class PointTools(QWidget):
    def __init__(self, document: Document, run_jobs: RunJobs) -> None:
        super().__init__()
        self._document, self._run_jobs = document, run_jobs
        self._identity = -1
        self.adopt = widgets.button("Adopt as the stock's", self._adopt)
        self.adopt.setToolTip("Put these reference points, with their basis, in the definitions")
        self.adopted = widgets.Banner()
        self.setLayout(widgets.column(self.adopt, self.adopted, spacing=4))
        self.hide()

    def show_run(self, run: Run) -> None:
        self._identity, document = run.identity, self._document
        rows = run.result.tables.get(PROPOSED) if run.result else None
        self.setVisible(rows is not None)
        if rows is not None:
            defined = document.project.definitions
            is_adopted = [defined.get(key) for key in rows["key"]] == rows["value"].tolist()
            is_ready = document.is_current(run) and document.state(run) is not State.RUNNING
            self.adopt.setEnabled(is_ready and not is_adopted)
            self.adopted.say("These are the stock's reference points." * is_adopted, theme.GOOD)

    def _adopt(self) -> None:
        run = self._document.find(self._identity)
        if run is None or run.result is None:
            return
        try:
            project = adopt(self._document.project, run.result)
        except InputError as error:
            messages.tell(self, str(error))
            return
        self._document.edit(f"adopt the reference points of {run.name}", project)
        self._run_jobs.start(run.identity)  # it no longer assumes, or differs from the stock

    def move_point(self, key: str, tonnes: float) -> None:
        """Those of the other biomass points that were given keep their ratio to it."""
        run = self._document.find(self._identity)
        if run is None or run.result is None:
            return
        project, shown = self._document.project, run.result
        try:
            values = project.values(run)
            ratio = tonnes / (values[key] or shown.statistics[key])
            moved = {
                one: float(f"{values[one] * ratio:.4g}") for one in BIOMASS_POINTS if values[one]
            }
            project = project.with_run(run.name, moved | {key: tonnes})
        except InputError as error:
            messages.tell(self, str(error))
            return
        self._document.edit(f"move {key} of {run.name}", project)
        self._run_jobs.start(run.identity)
