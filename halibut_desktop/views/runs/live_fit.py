"""Refit as I edit: the current assessment follows each edit, and shows below the grid."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from halibut_desktop.document.document import Document, State
from halibut_desktop.figures.description import Exhibit, Figure
from halibut_desktop.figures.models import estimates
from halibut_desktop.figures.reference_lines import drawn_on
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.exhibits.exhibit_view import ExhibitView
from halibut_engine import Project, Result
from halibut_engine.formats.exporting.workbook import cautions
from halibut_engine.project.project import Run
from halibut_engine.project.standing import standing

_COLOURS = {State.DONE: theme.GOOD, State.FAILED: theme.BAD, State.NOT_CONVERGED: theme.BAD}


class LiveFit(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shown: tuple[object, ...] = ()
        self.status, self.exhibits = widgets.Banner(), ExhibitView()
        self.exhibits.bar.insertWidget(0, self.status, 2)
        self.setLayout(widgets.column(self.exhibits, margin=4))
        self.setMinimumHeight(290)

    def show_run(self, run: Run) -> None:
        document = self._document
        state, (result, ghost) = document.state(run), (run.result, document.previous(run))
        said = f"{run.name}: {state.value}. {document.failure(run)}"
        self.status.say(said.strip(), _COLOURS.get(state, theme.CAUTION))
        self.exhibits.subject = run.name
        self.exhibits.caution = " ".join(cautions(document.project, result)) if result else ""
        shown = result, ghost, result and standing(document.project, result)
        if shown != self._shown:
            self._shown = shown
            self.exhibits.offer(_exhibits(document.project, result, ghost) if result else [])


def _exhibits(project: Project, result: Result, ghost: Result | None) -> list[Exhibit]:
    trends = [
        Exhibit(title, partial(_in_a_row, result, columns, ghost))
        for title, columns in estimates.TRENDS.items()
    ]
    return drawn_on(trends, project, result)


def _in_a_row(result: Result, columns: list[str], ghost: Result | None) -> Figure:
    figure = estimates.trends(result, columns, ghost=ghost)
    return replace(figure, columns=len(columns), least_height=120)
