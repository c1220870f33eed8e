"""The assessments that are selected in the tree, side by side."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from halibut_desktop.document.document import Document, State
from halibut_desktop.figures.diagnostics import comparison
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_desktop.views.exhibits.exhibit_view import ExhibitView
from halibut_engine.basics.wording import listed
from halibut_engine.formats.exporting.workbook import cautions
from halibut_engine.project.project import Run
from halibut_engine.project.standing import standing


class ComparisonPage(QWidget):
    export_wanted = Signal()

    def __init__(self, document: Document, run_jobs: RunJobs) -> None:
        super().__init__()
        self._document, self._run_jobs = document, run_jobs
        self._runs: list[Run] = []
        self._shown: list[object] = []
        self._title = widgets.label(size=1.3, bold=True)
        self.run_button = widgets.button("Run those", self._run_stale)
        self.status, self.exhibits = widgets.Banner(self.run_button), ExhibitView()
        self.exhibits.subject = "Comparison"
        self._caveats = widgets.label(quiet=True)
        heading = widgets.row(
            (self._title, 1), widgets.button("Export to Excel…", self.export_wanted.emit)
        )
        self.setLayout(
            widgets.column(heading, self._caveats, self.status, (self.exhibits, 1), margin=8)
        )

    def show_runs(self, runs: list[Run]) -> None:
        self._runs, document = runs, self._document
        self._title.setText(f"Comparing {len(runs)} runs")
        states: dict[State, list[str]] = {}
        for run in runs:
            states.setdefault(document.state(run), []).append(run.name)
        said = [
            f"{state.value.capitalize()}: {listed(names)}."
            for state, names in states.items()
            if state not in (State.DONE, State.WARNING)
        ]
        is_bad = State.FAILED in states or State.NOT_CONVERGED in states
        self.status.say(" ".join(said), theme.BAD if is_bad else theme.CAUTION)
        self.run_button.setVisible(bool(self._stale()))
        results = [run.result for run in runs if run.result]
        self._caveats.setText(" ".join(dict.fromkeys(t for one in results for t in one.caveats)))
        self._caveats.setVisible(bool(self._caveats.text()))
        shown: list[object] = [(run.result, document.is_current(run)) for run in runs]
        shown += [standing(document.project, one) for one in results]
        if shown != self._shown:
            self._shown, project = shown, document.project
            self.exhibits.caution = " ".join(t for one in results for t in cautions(project, one))
            self.exhibits.offer(comparison.exhibits(results, project))

    def _stale(self) -> list[Run]:
        wanting = (State.NOT_RUN, State.OUT_OF_DATE)
        return [run for run in self._runs if self._document.state(run) in wanting]

    def _run_stale(self) -> None:
        for run in self._stale():
            self._run_jobs.start(run.identity)
