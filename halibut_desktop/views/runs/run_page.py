"""A run: its result as a page of cards, and its settings and Run button at the right."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QSizePolicy, QSplitter, QToolButton, QWidget

from halibut_desktop.document.document import Document, State
from halibut_desktop.figures import cards
from halibut_desktop.figures.description import Mark
from halibut_desktop.figures.diagnostics import diagnostics_page
from halibut_desktop.figures.headlines import headlines
from halibut_desktop.figures.listings import VERDICT
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_desktop.views.exhibits import requests
from halibut_desktop.views.exhibits.card_page import CardPage
from halibut_desktop.views.exhibits.headline_row import HeadlineRow
from halibut_desktop.views.management.design_tabs import RESULTS, DesignTabs
from halibut_desktop.views.management.point_tools import PointTools
from halibut_desktop.views.management.strategy_tools import StrategyTools
from halibut_desktop.views.management.workbench import edited_keys
from halibut_desktop.views.runs import run_status
from halibut_desktop.views.runs.run_about import RunAbout
from halibut_desktop.views.runs.settings_form import SettingsForm
from halibut_desktop.views.runs.suggesting import SimplerBanner
from halibut_engine import InputError, Result
from halibut_engine.basics.wording import listed
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Cell
from halibut_engine.formats.exporting.workbook import cautions
from halibut_engine.management.rules.reference_points import NO_FRAMEWORK
from halibut_engine.models.base import Values
from halibut_engine.project import defining, definitions, edits, run_remarks
from halibut_engine.project.advising import FRAMEWORK
from halibut_engine.project.project import Run
from halibut_engine.project.registry import MODELS, is_management
from halibut_engine.project.standing import Standing, standing
from halibut_engine.project.suggesting import can_suggest
from halibut_engine.project.workload import workload
from halibut_engine.settings.declaring import Setting, in_labels, owner
from halibut_engine.settings.kinds import Keys

_Place = Callable[[Result], tuple[str, str] | None]  # a page and an exhibit, once they are there
_NOT_RUN = "There is no result yet", "Check the settings at the right, and press Run."
_RUNNING = "Running…", "Its numbers, figures and tables will appear here."
_NO_BODY = (
    "These are catch options, and not yet advice. For advice, open Definitions at the left, choose "
    "an Advice body and type its reference points. Then press Advice."
)


class RunPage(QWidget):
    cell_wanted = Signal(object)
    export_wanted = Signal()
    command_wanted = Signal(str)  # one of the menus' actions, by name

    def __init__(self, document: Document, run_jobs: RunJobs) -> None:
        super().__init__()
        self._document, self._run_jobs = document, run_jobs
        self._identity = -1
        self._awaited: dict[int, tuple[_Place, Result | None]] = {}  # with the result before
        self.shows_ghost = False
        self._drawn: tuple[object, ...] = ()
        self._described: tuple[Any, ...] = ()

        self._title, self.about = widgets.title(), RunAbout(document)
        self.headlines = HeadlineRow()
        self.headlines.number_wanted.connect(self._copy_number)
        self._details = widgets.button("Details", lambda: self.show_page("", VERDICT))
        self.status = widgets.Banner(self._details)
        self.simpler = SimplerBanner(document, run_jobs)
        self.standing = widgets.Banner()
        self.caveat = widgets.label(quiet=True)
        self.follow = widgets.button("Follow the definitions", self._follow_definitions)
        self.differences = widgets.Banner(self.follow)
        self.clear_idle = widgets.button("Clear", lambda: self._reset_settings(self._idle_keys))
        self.idle = widgets.Banner(self.clear_idle)
        self._idle_keys: list[str] = []
        self._known: list[Setting] = []
        self._start = widgets.button("Run", self._run_or_cancel, "run", "primary")
        self._empty = widgets.EmptyState("chart", "", "", self._start)
        self._empty.setMinimumHeight(320)
        self.exhibits = CardPage(
            document,
            self.about,
            self.headlines,
            self.standing,
            self.simpler,
            self.differences,
            self.caveat,
            self._empty,
        )
        reactions = self.exhibits.reactions
        reactions.extend_menu = self._extend_menu
        reactions.cell_clicked.connect(self.cell_wanted)
        self._pinned = widgets.column((self.exhibits, 1), spacing=8)  # an alarm stays in view
        self._results = widgets.holder(self._pinned)
        self._export = widgets.icon_button("export", "Export to Excel…", self.export_wanted.emit)
        self._onward = [
            widgets.button(text, partial(self.command_wanted.emit, command), icon)
            for text, command, icon in (
                ("Catch options", "catch_options", "advice"),
                ("MSE", "evaluate", "futures"),
            )
        ]
        self.check_button = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        self.check_button.setText("Check this fit")
        self.check_button.setToolTip("Run every diagnostic (F6). The arrow offers one at a time.")
        self.check_button.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        self.check_button.clicked.connect(lambda: self.command_wanted.emit("check_fit"))
        self._keys = widgets.button(
            "Edit key tables…", lambda: self.command_wanted.emit("edit_keys")
        )
        self.suggest = widgets.button("Suggest…", lambda: self.command_wanted.emit("suggest"))
        self.suggest.setToolTip("Search from this run for a structure that fits better.")

        self.run_button = widgets.button("Run", self._run_or_cancel, kind="primary")
        self.run_button.setDefault(True)
        self.run_button.setMinimumHeight(34)
        self.slow = widgets.Banner()
        self.problem, self.form = widgets.Banner(), SettingsForm()
        self.form.changed.connect(self._change_setting)
        self.form.reset_wanted.connect(self._reset_settings)
        self.strategy = StrategyTools(document, run_jobs, self.prefer)
        reactions.mark_clicked.connect(self.strategy.keep)
        self.points = PointTools(document, run_jobs)
        reactions.guide_moved.connect(self.points.move_point)
        side = widgets.holder(
            widgets.column(
                self.run_button,
                self.slow,
                widgets.row((self._keys, 1), (self.suggest, 1)),
                self.strategy,
                self.points,
                self.problem,
                self.idle,
                (self.form, 1),
            )
        )
        side.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 35))
        self.design = DesignTabs(document, run_jobs, self._results, side, self._run_or_cancel)
        self.design.tuning_wanted.connect(self.strategy.ask_to_tune)
        self.design.live_wanted.connect(partial(self.command_wanted.emit, "live"))
        heading = widgets.row(
            (self._title, 1), (self.design.bar, 4), self.check_button, *self._onward, self._export
        )
        splitter = QSplitter(handleWidth=8)
        splitter.addWidget(widgets.holder(widgets.column(heading, (self.design, 1), spacing=8)))
        splitter.addWidget(side)
        splitter.setStretchFactor(0, 1)
        splitter.setCollapsible(0, False)
        splitter.setSizes([2000, side.minimumWidth()])
        self.setLayout(widgets.column(splitter, margin=theme.GAP))

    @property
    def run(self) -> Run:
        run = self._document.find(self._identity)
        assert run is not None
        return run

    def show_run(self, identity: int) -> None:
        self._identity = identity
        run, document = self.run, self._document
        state = document.state(run)
        self._title.setText(run.name)
        self.run_button.setText("Cancel" if state is State.RUNNING else "Run  (F5)")
        self._show_settings(run)
        self._show_status(run)
        is_fit = run.model in MODELS and not is_management(run.model)
        long = workload(document.project, run.name).text if is_fit else ""
        self.slow.say(long and f"This fit needs {long}", theme.NEUTRAL)
        self.strategy.show_run(run)
        self.points.show_run(run)
        self.about.show_run(run)
        self.check_button.setVisible(not is_management(run.model))
        for button in self._onward:
            button.setVisible(not is_management(run.model) and run.result is not None)
        self._keys.setVisible(edits.has_key_tables(document.project, run))
        self.suggest.setVisible(can_suggest(run))
        self.simpler.show_run(run)
        self._export.setEnabled(run.result is not None)
        self._empty.say(*(_RUNNING if state is State.RUNNING else _NOT_RUN))
        self._start.setVisible(state is not State.RUNNING)
        self._empty.setVisible(run.result is None)
        self.design.show_run(run, self.shows_ghost)
        self._show_result(run)

    def _show_result(self, run: Run) -> None:
        project, result = self._document.project, run.result
        ghost = self._document.previous(run) if self.shows_ghost else None
        stands = standing(project, result) if result else Standing()
        lacks_body = result is not None and result.settings.get(FRAMEWORK) == NO_FRAMEWORK
        self.standing.say(stands.status or _NO_BODY * lacks_body, theme.NEUTRAL)
        self.exhibits.cards.set_caution(" ".join(cautions(project, result)) if result else "")
        if (drawn := (result, ghost, stands, project.definitions)) != self._drawn:
            self._drawn = drawn
            self.headlines.show_headlines(headlines(project, result) if result else [])
            self.headlines.setVisible(bool(self.headlines.tiles))
            self.exhibits.offer(cards.result_pages(project, result, ghost) if result else {})
            if result:
                self._show_awaited(result)

    @property
    def section(self) -> str:
        """The one that is being read."""
        return self.design.design_tab or self.exhibits.section

    def _copy_number(self, key: str) -> None:
        requests.of(self._document).number_wanted.emit(self.run.name, key)

    def _show_awaited(self, result: Result) -> None:
        if self._identity in self._awaited:
            place, before = self._awaited[self._identity]
            if result is not before and (found := place(result)):
                del self._awaited[self._identity]
                self.show_page(*found)

    def show_page(self, name: str, exhibit: str | None = None) -> None:
        self.design.show_tab(RESULTS)
        self.exhibits.show_card(name, exhibit)

    def await_check(self, identity: int, check: str | None) -> None:
        """Turn to this check when it arrives; None stands for the summary of them all."""

        def place(result: Result) -> tuple[str, str] | None:
            title = diagnostics_page.exhibit_of(check, result)
            return (diagnostics_page.PAGE, title) if "checks" in result.tables else None

        run = self._document.find(identity)
        self._awaited[identity] = place, run.result if run else None

    def prefer(self, page: str, exhibit: str) -> None:
        """Turn to this when the shown run's next result arrives."""
        self._awaited[self._identity] = lambda _: (page, exhibit), self.run.result

    def commit(self) -> None:
        self.design.commit()
        self.form.commit()
        self.about.commit()

    def _show_settings(self, run: Run) -> None:
        project, failed = self._document.project, bool(self._document.failure(run))
        described = (run.identity, project, failed)
        if described == self._described:
            return
        self._described, known, values, problem = described, [], {}, ""
        try:
            known = project.describe(run)
            values = project.values(run)
        except InputError as error:
            problem = str(error)
        self._known = known
        self.problem.say(in_labels(problem, known))
        differences, caveats = [], []
        if values:
            differences = run_remarks.from_definitions(project, run, values)
            caveats = project.caveats(run, values) + run_remarks.from_the_usual(
                project, run, values
            )
        self.differences.say(self._plain(" ".join(differences)), theme.CAUTION)
        self.follow.setVisible(bool(differences and defining.overriding_keys(project, run)))
        self.caveat.setText(self._plain(" ".join(caveats)))
        self.caveat.setVisible(bool(caveats))
        self._show_idle(run, values)
        # Whatever is needed to mend a run that fails must be within reach.
        hidden = []
        if values and not failed:  # key tables have a dialog of their own
            hidden = project.hidden(run, values) + [
                s.key for s in known if isinstance(s.kind, Keys)
            ]
        self.form.describe(known, run.settings, values, {*hidden, *edited_keys(run, known)})

    def _plain(self, text: str) -> str:
        keys = {one.key for one in self._known}
        defined = definitions.describe(self._document.project.stock)
        return in_labels(text, self._known + [one for one in defined if one.key not in keys])

    def _show_idle(self, run: Run, values: Values) -> None:
        found = run_remarks.without_effect(self._document.project, run, values) if values else {}
        self._idle_keys = [key for keys in found.values() for key in keys]
        labels = {one.key: one.label for one in self._known}
        names = dict.fromkeys(
            labels.get(key, "the settings") + (f" of {owner(key)}" if owner(key) else "")
            for key in self._idle_keys
        )
        text = f"Set, but without effect: {listed(names, 2)}." if found else ""
        self.idle.say(text, theme.CAUTION)
        self.idle.setToolTip(widgets.tip(" ".join(run_remarks.idle_warnings(found))))

    def _follow_definitions(self) -> None:
        project = edits.follow_definitions(self._document.project, [self.run.name])
        self._document.edit(f"make {self.run.name} follow the definitions", project)

    def _show_status(self, run: Run) -> None:
        """What is wrong comes before the numbers, and what is well comes after them."""
        text, colour = run_status.alarm(self._document, run)
        layout, at = (self._pinned, 0) if text else (self.exhibits.header, 3)
        if layout.indexOf(self.status) < 0:
            layout.insertWidget(at, self.status)
        if run.result and not text:
            text, colour = run_status.verdict(run.result)
        self._details.setVisible(run.result is not None)
        self.status.say(self._plain(text), colour)

    def _reset_settings(self, keys: list[str]) -> None:
        try:
            project = self._document.project.with_run(self.run.name, dict.fromkeys(keys))
        except InputError as error:
            self.problem.say(self._plain(str(error)))
        else:
            self._document.edit(f"reset settings of {self.run.name}", project)

    def _run_or_cancel(self) -> None:
        if self._document.state(self.run) is State.RUNNING:
            self._run_jobs.cancel(self._identity)
        else:
            self.commit()
            self._run_jobs.start(self._identity)

    def _change_setting(self, key: str, text: str | None) -> None:
        name = self.run.name
        try:
            project = self._document.project.with_run(name, {key: text})
        except InputError as error:
            self._described = ()
            self._show_settings(self.run)  # the form must show what a run would use
            self.problem.say(self._plain(str(error)))
        else:
            self._document.edit(f"change {key} of {name}", project)

    def _extend_menu(self, menu: QMenu, mark: Mark) -> None:
        table = mark.cell and self._document.project.stock.get(mark.cell.table)
        if mark.cell is None or (table and not table.role.is_observed):
            return
        verb = "Put back" if mark.left_out else "Leave out"
        what = "this observation"
        if table and table.role is Role.TAGS:
            what = f"the releases of {mark.cell.year}"
        cells = {f"{verb} {what} and refit": mark.cell}
        if mark.cell.age is not None:
            cells[f"{verb} all ages in {mark.cell.year} and refit"] = mark.cell._replace(age=None)
        for text, cell in cells.items():
            widgets.action(menu, text, partial(self.leave_out, cell, not mark.left_out))

    def leave_out(self, cell: Cell, out: bool) -> None:
        project = edits.leave_out(self._document.project, self.run.name, [cell], out)
        self._document.edit(f"{'leave out' if out else 'put back'} {cell.year}", project)
        if not (self.shows_ghost or self._document.is_current(self.run)):
            self._run_jobs.start(self._identity)
