"""A run: its result pages in the centre, and its settings and Run button at the right."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QMenu,
    QSizePolicy,
    QSplitter,
    QStackedWidget,
    QTabBar,
    QToolButton,
    QWidget,
)

from halibut_desktop.document.document import Document, State
from halibut_desktop.figures.description import Exhibit, Mark
from halibut_desktop.figures.diagnostics import diagnostics_page
from halibut_desktop.figures.pages import pages
from halibut_desktop.figures.reference_lines import on_pages
from halibut_desktop.views.common import messages, theme, widgets
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_desktop.views.exhibits.exhibit_view import ExhibitView
from halibut_desktop.views.management.point_tools import PointTools
from halibut_desktop.views.management.strategy_tools import StrategyTools
from halibut_desktop.views.runs.settings_form import SettingsForm
from halibut_engine import InputError, Result
from halibut_engine.basics.wording import listed
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Cell
from halibut_engine.management.rules.reference_points import NO_FRAMEWORK
from halibut_engine.models.base import Values
from halibut_engine.project import defining, definitions, edits, run_remarks
from halibut_engine.project.advising import FRAMEWORK
from halibut_engine.project.imported_fit import verdict_on
from halibut_engine.project.project import Run
from halibut_engine.project.registry import is_management, model_named
from halibut_engine.project.standing import Standing, standing
from halibut_engine.result import ALTERED
from halibut_engine.settings.declaring import Setting, in_labels, owner
from halibut_engine.settings.kinds import Keys

_Place = Callable[[Result], tuple[str, str] | None]  # a page and an exhibit, once they are there
_WARNINGS_SHOWN = 3


def _in_brief(warnings: Sequence[str]) -> str:
    """The first sentence of each of the gravest, which come first."""
    lines = [text.partition(". ")[0].rstrip(".") + "." for text in warnings[:_WARNINGS_SHOWN]]
    if len(warnings) == 1:
        return f"1 warning: {lines[0]}"
    rest = f", the first {len(lines)} here" if len(warnings) > len(lines) else ""
    return "\n• ".join([f"{len(warnings)} warnings{rest}:", *lines])


_NO_BODY = (
    "These are catch options under no body's rule. For advice, choose an Advice body, and give the "
    "reference points under Definitions."
)


class RunPage(QWidget):
    cell_wanted = Signal(object)
    export_wanted = Signal()
    command_wanted = Signal(str)  # one of the menus' actions, by name

    def __init__(self, document: Document, run_jobs: RunJobs) -> None:
        super().__init__()
        self._document, self._run_jobs = document, run_jobs
        self._identity = -1
        self._pages: dict[str, list[Exhibit]] = {}
        self._page = ""
        self._chosen: dict[str, str] = {}  # what each page last showed
        self._awaited: dict[int, tuple[_Place, Result | None]] = {}  # with the result before
        self.shows_ghost = False
        self._drawn: tuple[object, ...] = ()
        self._described: tuple[Any, ...] = ()

        self._title = widgets.label(size=1.3, bold=True)
        self._details = widgets.button("Details", lambda: self.show_page(list(self._pages)[-1], ""))
        self.status = widgets.Banner(self._details)
        self.standing = widgets.Banner()
        self.caveat = widgets.label(quiet=True)
        self.follow = widgets.button("Follow the definitions", self._follow_definitions)
        self.differences = widgets.Banner(self.follow)
        self.clear_idle = widgets.button("Clear", self._clear_idle)
        self.idle = widgets.Banner(self.clear_idle)
        self._idle_keys: list[str] = []
        self._known: list[Setting] = []
        self.renamed = widgets.Banner()
        self.tabs = QTabBar(expanding=False, documentMode=True, drawBase=False)
        self.tabs.currentChanged.connect(lambda at: self.show_page(self.tabs.tabText(at)))
        self.exhibits = ExhibitView(self._extend_menu)
        self.exhibits.cell_clicked.connect(self.cell_wanted)
        self.exhibits.report.link_clicked.connect(self.show_page)
        self.exhibits.bar.insertWidget(0, self.tabs)
        self.exhibits.bar.insertSpacing(1, 8)
        self._empty = widgets.label(size=1.1, quiet=True)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._stack = QStackedWidget()
        self._stack.addWidget(self._empty)
        self._stack.addWidget(self.exhibits)
        self._export = widgets.button("Export to Excel…", self.export_wanted.emit)
        self.check_button = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        self.check_button.setText("Check this fit")
        self.check_button.setToolTip("Run every diagnostic (F6). The arrow offers one at a time.")
        self.check_button.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        self.check_button.clicked.connect(lambda: self.command_wanted.emit("check_fit"))
        self._keys = widgets.button(
            "Edit key tables…", lambda: self.command_wanted.emit("edit_keys")
        )

        self.run_button = widgets.button("Run", self._run_or_cancel)
        self.run_button.setDefault(True)
        self.run_button.setMinimumHeight(34)
        self.problem, self.form = widgets.Banner(), SettingsForm()
        self.form.changed.connect(self._change_setting)
        self.form.rename_wanted.connect(self._ask_for_name)
        self.form.removal_wanted.connect(partial(self._rename, new=None))
        self.strategy = StrategyTools(document, run_jobs, self.prefer)
        self.exhibits.figure.mark_clicked.connect(self.strategy.keep)
        self.points = PointTools(document, run_jobs)
        self.exhibits.figure.guide_moved.connect(self.points.move_point)
        side = widgets.holder(
            widgets.column(
                self.run_button,
                self._keys,
                self.strategy,
                self.points,
                self.problem,
                self.renamed,
                self.idle,
                (self.form, 1),
            )
        )
        side.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 35))
        heading = widgets.row((self._title, 1), self.check_button, self._export)
        splitter = QSplitter(handleWidth=8)
        splitter.addWidget(
            widgets.holder(
                widgets.column(
                    heading,
                    self.caveat,
                    self.differences,
                    self.status,
                    self.standing,
                    (self._stack, 1),
                )
            )
        )
        splitter.addWidget(side)
        splitter.setStretchFactor(0, 1)
        splitter.setCollapsible(0, False)
        splitter.setSizes([2000, side.minimumWidth()])
        self.setLayout(widgets.column(splitter, margin=8))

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
        self._show_status(run, state)
        self.strategy.show_run(run)
        self.points.show_run(run)
        self.check_button.setVisible(not is_management(run.model))
        self._keys.setVisible(edits.has_key_tables(document.project, run))
        self.exhibits.subject = run.name
        self._export.setEnabled(run.result is not None)
        self._empty.setText(
            "Running…" if state is State.RUNNING else "There is no result yet. Press Run."
        )
        self._stack.setCurrentWidget(self.exhibits if run.result else self._empty)
        ghost = document.previous(run) if self.shows_ghost else None
        project = document.project
        stands = standing(project, run.result) if run.result else Standing()
        lacks_body = run.result is not None and run.result.settings.get(FRAMEWORK) == NO_FRAMEWORK
        self.standing.say(stands.status or _NO_BODY * lacks_body, theme.NEUTRAL)
        if run.result is not None and (run.result, ghost, stands) != self._drawn:
            self._drawn = run.result, ghost, stands
            self._pages = on_pages(pages(run.result, project.stock, ghost), project, run.result)
            if list(self._pages) != [self.tabs.tabText(at) for at in range(self.tabs.count())]:
                self.tabs.blockSignals(True)
                while self.tabs.count():
                    self.tabs.removeTab(0)
                for name in self._pages:
                    self.tabs.addTab(name)
                self.tabs.blockSignals(False)
            self.show_page(self._page)
            self._show_awaited(run.result)

    def _show_awaited(self, result: Result) -> None:
        if self._identity in self._awaited:
            place, before = self._awaited[self._identity]
            if result is not before and (found := place(result)):
                del self._awaited[self._identity]
                self.show_page(*found)

    def show_page(self, name: str, exhibit: str | None = None) -> None:
        self._chosen[self._page] = self.exhibits.chooser.currentText()
        self._page = name = name if name in self._pages else next(iter(self._pages))
        self.tabs.blockSignals(True)
        self.tabs.setCurrentIndex(list(self._pages).index(name))
        self.tabs.blockSignals(False)
        self.exhibits.offer(
            self._pages[name], self._chosen.get(name, "") if exhibit is None else exhibit
        )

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
        self.form.commit()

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
        self.renamed.say("")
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
        self.form.describe(known, run.settings, values, set(hidden))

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

    def _clear_idle(self) -> None:
        project = self._document.project.with_run(self.run.name, dict.fromkeys(self._idle_keys))
        self._document.edit(f"clear settings of {self.run.name}", project)

    def _follow_definitions(self) -> None:
        project = edits.follow_definitions(self._document.project, [self.run.name])
        self._document.edit(f"make {self.run.name} follow the definitions", project)

    def _show_status(self, run: Run, state: State) -> None:
        result, said, colour = run.result, [], theme.GOOD
        if state is State.FAILED:
            said.append(f"The run failed. {self._document.failure(run)}")
        if result is not None:
            if not self._document.is_current(run):
                colour = theme.CAUTION
                said.append(
                    "This result has been altered since it was saved."
                    if result.fingerprint == ALTERED
                    else "Out of date: the data or settings have changed since this result."
                )
                said.append("Refitting…" if state is State.RUNNING else "Press Run to refit.")
            if not result.converged:
                said.append(
                    result.verdict if len(result.verdict) < 330 else result.verdict[:320] + "…"
                )
            cautions = " ".join([*said, *result.caveats])
            self.exhibits.caution = cautions and f"{run.name}: {cautions}"
            if not said:
                symbol = model_named(result.model).objective_symbol
                nll = (
                    f", {symbol} {result.statistics['nll']:.2f}"
                    if "nll" in result.statistics
                    else ""
                )
                first = result.verdict.partition(". ")[0].removesuffix(".")
                timed = f"{first} in {result.seconds:.2f} s{nll}."
                said.append(result.verdict if "advised_catch" in result.statistics else timed)
                said += filter(None, [verdict_on(result)])
                if result.warnings:
                    colour = theme.CAUTION
                    said.append(_in_brief(result.warnings))
        is_bad = state is State.FAILED or (result is not None and not result.converged)
        self._details.setVisible(result is not None)
        self.status.say(self._plain(" ".join(said)), theme.BAD if is_bad else colour)

    def _run_or_cancel(self) -> None:
        if self._document.state(self.run) is State.RUNNING:
            self._run_jobs.cancel(self._identity)
        else:
            self.commit()
            self._run_jobs.start(self._identity)

    def _change_setting(self, key: str, text: str | None) -> None:
        before, name = self._document.project, self.run.name
        try:
            project = before.with_run(name, {key: text})
        except InputError as error:
            self._described = ()
            self._show_settings(self.run)  # the form must show what a run would use
            self.problem.say(self._plain(str(error)))
        else:
            self._document.edit(f"change {key} of {name}", project)
            if said := run_remarks.renamings(before, project, name):
                advice = "To start one afresh, undo this and add its name to the list."
                self.renamed.say(" ".join([*said, advice]), theme.CAUTION)

    def _ask_for_name(self, family: str, old: str) -> None:
        if new := messages.ask_text(self, "Rename", f"A new name for {old}:", old):
            self._rename(family, old, new)

    def _rename(self, family: str, old: str, new: str | None) -> None:
        try:
            project = edits.rename_listed(self._document.project, self.run.name, family, old, new)
        except InputError as error:
            self.problem.say(self._plain(str(error)))
        else:
            self._document.edit(f"{'rename' if new else 'remove'} {old}", project)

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
