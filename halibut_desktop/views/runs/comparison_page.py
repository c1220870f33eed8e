"""The assessments that are selected in the tree, side by side."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from halibut_desktop.document.document import Document, State
from halibut_desktop.figures import cards
from halibut_desktop.figures.headlines import headlines, side_by_side
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_desktop.views.exhibits import requests
from halibut_desktop.views.exhibits.card_page import CardPage
from halibut_desktop.views.exhibits.headline_row import HeadlineRow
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
        self._title = widgets.title()
        self.run_button = widgets.button("Run those", self._run_stale)
        self.status, self.headlines = widgets.Banner(self.run_button), HeadlineRow()
        self.headlines.number_wanted.connect(self._copy_number)
        self._caveats = widgets.label(quiet=True)
        self.exhibits = CardPage(document, self.headlines, self._caveats)
        heading = widgets.row(
            (self._title, 1), widgets.button("Export to Excel…", self.export_wanted.emit)
        )
        self.setLayout(
            widgets.column(heading, self.status, (self.exhibits, 1), margin=theme.GAP, spacing=8)
        )

    def show_runs(self, runs: list[Run]) -> None:
        document = self._document
        self._runs = runs = sorted(runs, key=lambda run: document.project.run_names.index(run.name))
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
            said = [text for one in results for text in cautions(project, one)]
            self.exhibits.cards.set_caution(" ".join(said))
            self.headlines.show_headlines(side_by_side(project, results))
            self.exhibits.offer(cards.comparison_pages(project, results), "Comparison")

    def _copy_number(self, name: str) -> None:
        if result := self._document.project.result(name):
            first = headlines(self._document.project, result)[0]
            requests.of(self._document).number_wanted.emit(name, first.key)

    def _stale(self) -> list[Run]:
        wanting = (State.NOT_RUN, State.OUT_OF_DATE)
        return [run for run in self._runs if self._document.state(run) in wanting]

    def _run_stale(self) -> None:
        for run in self._stale():
            self._run_jobs.start(run.identity)
