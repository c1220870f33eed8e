"""The fans and the scorecard of the procedure that is being edited."""

from dataclasses import replace
from typing import NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QSplitter, QWidget

from halibut_desktop.document.document import Document, State
from halibut_desktop.figures.description import Figure
from halibut_desktop.figures.management import fans, scorecards
from halibut_desktop.figures.management.cases import biomass_column, names
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_desktop.views.management.design import Design
from halibut_desktop.views.management.latest import Latest
from halibut_desktop.views.management.plot_row import PlotRow
from halibut_desktop.views.management.row_grid import Entry, RowGrid
from halibut_engine import Project, Result
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import listed
from halibut_engine.formats.exporting import evaluations
from halibut_engine.formats.exporting import scorecard as card
from halibut_engine.formats.exporting.performance import FAIL
from halibut_engine.management.mse.setup.effects import FAMILY
from halibut_engine.project.previewing import Previewer, slow_procedures

_OFF = "Tick it, and the futures and the scorecard follow the sliders."
_STATISTIC = "Statistic"


class View(NamedTuple):
    """What is drawn of a result. It is made off the window's thread."""

    figure: Figure
    headings: dict[str, str]
    rows: list[list[Entry]]
    is_rough: bool
    iterations: int
    doubt: str


def _view(result: Result, is_rough: bool, om: str, procedure: str) -> View:
    columns = [biomass_column(result), "catch"]
    figure = fans.futures(result, [om], [procedure], columns, fans.NESTED)
    others = [one for one in names(result, "procedure") if one != procedure]
    shown = [procedure, *others[: card.MOST_ACROSS - 1]]
    table = scorecards.scorecard(result, card.sets(result)[0], shown)
    headings = list(table.headings)
    own = [at for at, one in enumerate(headings) if one in (procedure, f"{procedure}, at worst")]
    places = [1, 2, *(at for at in own if at > 2)]
    places += [at for at in range(3, len(headings)) if headings[at] in others]
    rows = [
        [Entry(text, _tip(text, table.tips), is_fixed=True, fails=FAIL in text) for text in texts]
        for texts in table.frame.iloc[:, places].fillna("").to_numpy().tolist()
    ]
    titles = {headings[at].replace(", at worst", "\nat worst"): table.caption for at in places}
    doubt = "" if result.converged else result.verdict
    return View(
        replace(figure, columns=1), titles, rows, is_rough, result.settings["iterations"], doubt
    )


def _tip(text: str, tips: dict[str, str]) -> str:
    """Of the statistic, or of the operating model that is named in brackets."""
    found = (tip for name, tip in tips.items() if text.startswith(name) or f"({name})" in text)
    return tips.get(text) or next(found, "")


class LivePreview(QWidget):
    """It shows the run's result while that is current, and otherwise a rough one."""

    switched = Signal()

    def __init__(self, document: Document, run_jobs: RunJobs) -> None:
        super().__init__()
        self._document, self._previewer = document, Previewer()
        self._work = Latest(run_jobs, self._draw, self._fail)
        self._asked: tuple[object, ...] = ()
        self._following: tuple[Design, str, Project | None] | None = None
        self.view: View | None = None
        self.switch = QCheckBox("Refit as I edit")
        self.switch.clicked.connect(self.switched)
        self.status = widgets.Banner()
        self.om = widgets.Choices(8)
        self.om.setAccessibleName("Operating model of the futures")
        self.om.activated.connect(lambda: self._following and self.follow(*self._following))
        self._under = widgets.holder(widgets.row(widgets.label("Futures of", wrap=False), self.om))
        self.fans = PlotRow()
        self.scorecard = RowGrid("Scorecard", {_STATISTIC: ""}, wide=(0,))
        self.scorecard.marks_current = False
        self.scorecard.setFont(widgets.label(size=0.92).font())
        self.body = QSplitter(childrenCollapsible=False, handleWidth=6)
        self.body.addWidget(self.fans)
        self.body.addWidget(self.scorecard)
        self.body.setSizes([1000, 1450])
        bar = widgets.row(self.switch, self._under, (self.status, 1), spacing=10)
        self.setLayout(widgets.column(bar, (self.body, 1), spacing=4))

    @property
    def is_busy(self) -> bool:
        return self._work.is_busy

    def stop(self, why: str = "", colour: str = theme.NEUTRAL) -> None:
        self._work.drop()
        self._asked, self.view = (), None
        self.fans.show_figure(Figure([]))
        self.scorecard.show_rows([])
        self.status.say(why, colour)

    def follow(self, design: Design, procedure: str, draft: Project | None = None) -> None:
        """`draft` is the project as it would be if the slider were let go."""
        self._following = design, procedure, draft
        why = self._obstacle(design, procedure)
        for part in (self.body, self._under):
            part.setVisible(self.switch.isChecked())
        self.om.offer(design.names(FAMILY))
        if why:
            self.stop(why)
            return
        run, om, project = design.run, self.om.currentText(), draft or design.project
        is_current = draft is None and self._document.is_current(run)
        result = run.result if is_current else None
        asked = project.stock, project.definitions, project.runs, result, om, procedure
        if asked != self._asked:
            self._asked = asked

            def work(monitor: Monitor) -> View:
                shown = result or self._previewer.rough(project, run.name, monitor)
                return _view(shown, result is None, om, procedure)

            self._work.ask(work)
        self._tell()

    def _obstacle(self, design: Design, procedure: str) -> str:
        if not self.switch.isChecked():
            return _OFF
        if design.problem:
            return "The futures will follow once the settings are mended."
        if procedure in slow_procedures(design.values):
            return (
                f"{procedure} refits the assessment in the loop, which is too slow to follow a "
                "slider. Press Run, or try its values with the short-cut first."
            )
        if waiting := design.unfitted(self._document):
            return f"Waiting for the fit of {listed(one.name for one in waiting)}."
        return ""

    def _draw(self, view: View) -> None:
        is_first, self.view = self.view is None, view
        self.fans.show_figure(view.figure)
        self.scorecard.show_columns(view.headings)
        self.scorecard.show_rows(view.rows)
        self._tell()
        if is_first and not view.is_rough and not self._work.is_busy:
            self._get_ready()

    def _get_ready(self) -> None:
        """So that the first move of a slider has only its own procedure to simulate."""
        assert self._following
        design = self._following[0]

        def work(monitor: Monitor) -> None:
            self._previewer.rough(design.project, design.run.name, monitor)

        self._work.ask(work, unseen=True)

    def _fail(self, message: str) -> None:
        asked = self._asked
        self.stop(self._following[0].plain(message) if self._following else message, theme.BAD)
        self._asked = asked

    def _tell(self) -> None:
        assert self._following
        view, (design, _, draft) = self.view, self._following
        if view is None:
            if self.is_busy:
                self.status.say("Simulating…", theme.NEUTRAL)
            return
        if result := design.run.result:
            self.om.setToolTip(
                widgets.tip(evaluations.sentences(result).get(self.om.currentText(), ""))
            )
        if view.doubt:
            self.status.say(f"{'Rough. ' * view.is_rough}{view.doubt}", theme.BAD)
        elif not view.is_rough:
            tuned = " It is tuned." * bool(design.values["tune.parameter"])
            self.status.say(f"The run's result: {view.iterations:,} iterations.{tuned}", theme.GOOD)
        else:
            state = self._document.state(design.run)
            then = "Refining…" if state is State.RUNNING else "Press Run to refine it."
            then = "Let go to refine it." if draft else then
            self.status.say(f"Rough: only {view.iterations} iterations. {then}", theme.CAUTION)
