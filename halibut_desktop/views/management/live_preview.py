"""The fans and the scorecard of the procedure that is being edited."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QSplitter, QWidget

from halibut_desktop.document.document import Document, State
from halibut_desktop.figures.description import Figure
from halibut_desktop.figures.management import fans
from halibut_desktop.figures.management.cases import biomass_column
from halibut_desktop.figures.management.procedure_scorecard import brief_scorecard
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_desktop.views.management.design import Design, Draft
from halibut_desktop.views.management.latest import Latest
from halibut_desktop.views.management.plot_row import PlotRow
from halibut_desktop.views.management.row_grid import Entry, RowGrid
from halibut_engine import Result
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import counted, listed
from halibut_engine.formats.exporting.performance import FAIL
from halibut_engine.management.mse.setup.effects import FAMILY, sentence
from halibut_engine.management.mse.setup.procedure_kinds import symbol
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
    figure = replace(fans.futures(result, [om], [procedure], columns, fans.NESTED), columns=1)
    card = brief_scorecard(result, procedure)
    rows = [
        [Entry(text, tip, is_fixed=True, fails=text.startswith(FAIL)) for text, tip in row]
        for row in card.rows
    ]
    doubt = "" if result.converged else result.verdict
    return View(figure, card.headings, rows, is_rough, int(result.statistics["iterations"]), doubt)


class LivePreview(QWidget):
    """It shows the run's result while that is current, and otherwise a rough one."""

    switched = Signal()

    def __init__(self, document: Document, run_jobs: RunJobs) -> None:
        super().__init__()
        self._document, self._previewer = document, Previewer()
        self._work = Latest(run_jobs, self._draw, self._fail)
        self._asked: tuple[object, ...] = ()
        self._following: tuple[Draft, str] | None = None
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
        self.scorecard.marks_current, self.scorecard.narrowest = False, 23
        self.scorecard.setFont(widgets.label(size=0.92).font())
        self.body = QSplitter(childrenCollapsible=False, handleWidth=6)
        self.body.addWidget(self.fans)
        self.body.addWidget(self.scorecard)
        self.body.setSizes([1000, 1450])
        self.status.setMinimumWidth(1)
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
        self._under.setVisible(not why)
        self.status.say(why, colour)

    def follow(self, draft: Draft, procedure: str) -> None:
        self._following, design = (draft, procedure), draft.design
        self.body.setVisible(self.switch.isChecked())
        if (oms := design.names(FAMILY)) != list(map(self.om.itemText, range(self.om.count()))):
            self.om.offer(oms)
        if why := self._obstacle(design, procedure):
            self.stop(why)
            return
        run, om = design.run, self.om.currentText()
        self.om.setToolTip(widgets.tip(sentence(design.values, om)))
        result = run.result if not draft.key and self._document.is_current(run) else None
        if (asked := (design, draft.key, draft.value, om, run.identity, procedure)) != self._asked:
            if self._asked and self._asked[-2:] != asked[-2:]:
                self.stop()
            self._asked = asked

            def work(monitor: Monitor) -> View:
                return _view(result or self._rough(draft, monitor), result is None, om, procedure)

            self._work.ask(work)
        self._tell()

    def _rough(self, draft: Draft, monitor: Monitor) -> Result:
        return self._previewer.rough(draft.design.project, draft.design.run, draft.values, monitor)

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
            failures = " ".join(filter(None, map(self._document.failure, waiting)))
            return f"Waiting for the fit of {listed(one.name for one in waiting)}. {failures}"
        return ""

    def _draw(self, view: View) -> None:
        self.view = view
        self._under.show()
        self.fans.show_figure(view.figure)
        self.scorecard.show_columns(view.headings)
        self.scorecard.show_rows(view.rows)
        self._tell()
        if not view.is_rough and not self._work.is_busy:
            self._get_ready()

    def _get_ready(self) -> None:
        """So that the first move of a slider has only its own procedure to simulate."""
        assert self._following
        self._work.ask(partial(self._rough, self._following[0]), unseen=True)

    def _fail(self, message: str) -> None:
        asked = self._asked
        self.stop(
            self._following[0].design.plain(message) if self._following else message, theme.BAD
        )
        self._asked = asked

    def _tell(self) -> None:
        assert self._following
        view, draft, document = self.view, self._following[0], self._document
        design, run = draft.design, draft.design.run
        if view is None or not (view.is_rough or (document.is_current(run) and not draft.key)):
            if self.is_busy:
                self.status.say("Simulating…", theme.NEUTRAL)
        elif doubt := view.doubt or design.plain(document.failure(run)):
            self.status.say(f"{'Rough. ' * view.is_rough}{doubt}", theme.BAD)
        elif view.is_rough:
            then = "Refining…" if document.state(run) is State.RUNNING else "Run refines it."
            then = "Let go to refine it." if draft.key else then
            self.status.say(f"Rough: only {view.iterations} iterations. {then}", theme.CAUTION)
        else:
            said, count = f"The run's result: {view.iterations:,} iterations.", 0
            if run.result and (count := len(run.result.warnings)):
                said += f" {counted(count, 'warning')} in Results."
            if tuned := design.values["tune.parameter"]:
                said += f" Tuning replaces {symbol(tuned)} of {design.values['tune.procedure']}."
            self.status.say(said, theme.NEUTRAL if count or tuned else theme.GOOD)
