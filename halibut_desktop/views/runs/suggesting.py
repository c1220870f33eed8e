"""Asking for a suggested configuration, and offering the simpler model at a bound."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QDoubleSpinBox, QFormLayout, QWidget

import halibut_engine as engine
from halibut_desktop.document.document import Document
from halibut_desktop.jobs.runner import Job
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_desktop.views.runs.run_dialogs import AskingDialog
from halibut_engine import Project, Result
from halibut_engine.basics.monitor import Monitor
from halibut_engine.models.common.stepwise import AIC, BIC, MARGIN
from halibut_engine.project.project import Run
from halibut_engine.project.suggesting import JUDGEMENT, Simpler


class SuggestDialog(AskingDialog):
    def __init__(self, parent: QWidget, run: Run) -> None:
        super().__init__(parent, "Suggest a configuration")
        self.criterion = widgets.Choices(30)
        self.criterion.addItem("AIC", AIC)
        self.criterion.addItem("BIC, which prefers fewer parameters", BIC)
        self.margin = QDoubleSpinBox(decimals=1, minimum=0, maximum=1000)
        self.margin.setValue(MARGIN)
        form = QFormLayout()
        form.addRow("A step must lower", self.criterion)
        form.addRow("by at least", self.margin)
        text = (
            "Tries, step by step, which ages share an SD, a catchability or an F, and which errors "
            f"are correlated. The answer is a new run, and {run.name} is not changed."
            f"\n\n{JUDGEMENT}"
        )
        self.lay_out(text, form, "Suggest")

    def take(self) -> None:
        self.margin.interpretText()


def search(document: Document, run: Run, dialog: SuggestDialog, show: Callable[[Run], None]) -> Job:
    """It works on the project as it is now, and adds its run to the project as it will be."""
    project, criterion, margin = (
        document.project,
        dialog.criterion.currentData(),
        dialog.margin.value(),
    )

    def work(watch: Monitor) -> tuple[Project, Result]:
        return engine.suggest(
            project, run.name, watch.progress, watch.cancel, criterion=criterion, margin=margin
        )

    def done(outcome: tuple[Project, Result]) -> None:
        made = outcome[0].find_run(outcome[1].name)
        made = replace(made, name=document.project.unused_run_name(made.name))
        document.edit(f"suggest from {run.name}", document.project.put_run(made))
        show(made)

    return Job(f"Suggesting from {run.name}", work, done, heavy=True)


class SimplerBanner(widgets.Banner):
    """For the first parameter at a bound. The refit may well move the others."""

    def __init__(self, document: Document, run_jobs: RunJobs) -> None:
        use = widgets.button("Use the simpler model", lambda: self._use())
        super().__init__(use)
        self.use, self._document, self._run_jobs = use, document, run_jobs
        self._shown: tuple[Result | None, bool] = (None, False)
        self._offer: tuple[Run, Simpler] | None = None
        use.setToolTip("Change this run and refit it. Undo takes that back.")

    def show_run(self, run: Run) -> None:
        if (shown := (run.result, self._document.is_current(run))) == self._shown:
            return
        self._shown, self._offer, text = shown, None, ""
        if run.result and (offers := engine.simpler_models(self._document.project, run.result)):
            self._offer = run, offers[0]
            text = f"{offers[0].parameter} is at a bound, so a simpler model would do. "
            text += offers[0].words
        self.say(text, theme.CAUTION)

    def _use(self) -> None:
        if self._offer:
            run, simpler = self._offer
            project = self._document.project.with_run(run.name, simpler.settings)
            self._document.edit(f"simplify {run.name}", project)
            self._run_jobs.start(run.identity)
