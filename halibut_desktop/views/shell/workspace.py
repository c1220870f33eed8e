"""An open project: the tree, the page of what is chosen in it, and the data checks."""

from contextlib import suppress

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSplitter, QStackedWidget, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.jobs.runner import JobRunner
from halibut_desktop.views.common.host import Shown
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_desktop.views.data.checks_panel import ChecksPanel
from halibut_desktop.views.data.definitions_page import DefinitionsPage
from halibut_desktop.views.data.grid.page import TablePage
from halibut_desktop.views.data.new_year_panel import NewYearPanel
from halibut_desktop.views.runs.accepted_page import AcceptedPage, HistoryPage
from halibut_desktop.views.runs.comparison_page import ComparisonPage
from halibut_desktop.views.runs.live_fit import LiveFit
from halibut_desktop.views.runs.run_page import RunPage
from halibut_desktop.views.shell.project_page import ProjectPage
from halibut_desktop.views.shell.tree import Accepted, Page, ProjectTree
from halibut_engine import Finding, InputError, Result
from halibut_engine.data.table import Cell
from halibut_engine.project import advising
from halibut_engine.project.new_year import ToDo
from halibut_engine.project.project import Run
from halibut_engine.project.registry import is_management


class Workspace(QSplitter):
    refreshed = Signal()

    def __init__(self, document: Document, runner: JobRunner, data_actions: list[QAction]) -> None:
        super().__init__(childrenCollapsible=False)
        self.document, self.run_jobs = document, RunJobs(document, runner)
        self.tree, self.checks = ProjectTree(document), ChecksPanel()
        self.project_page = ProjectPage(document, data_actions)
        self.table_page, self.run_page = TablePage(document), RunPage(document, self.run_jobs)
        self.comparison_page, self.live_fit = (
            ComparisonPage(document, self.run_jobs),
            LiveFit(document),
        )
        self.definitions_page = DefinitionsPage(document)
        self.accepted_page, self.history_page = AcceptedPage(document), HistoryPage(document)
        self.new_year = NewYearPanel()
        self._frozen: Document | None = None
        self._last_run = -1
        self._pages = QStackedWidget()
        for page in (
            self.project_page,
            self.definitions_page,
            self.table_page,
            self.run_page,
            self.comparison_page,
            self.accepted_page,
            self.history_page,
        ):
            self._pages.addWidget(page)
        right = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        right.addWidget(self._pages)
        right.addWidget(self.live_fit)
        right.addWidget(self.new_year)
        right.addWidget(self.checks)
        right.setStretchFactor(0, 1)
        right.setSizes([1000, 300, 170, 130])
        self.checks.hide()
        self.addWidget(self.tree)
        self.addWidget(right)
        self.setStretchFactor(1, 1)
        self.setSizes([self.fontMetrics().horizontalAdvance("0" * 29), 2000])

        self.tree.chosen.connect(self._chosen)
        self.table_page.renamed.connect(self.tree.go_to)
        self.run_page.cell_wanted.connect(self.go_to_cell)
        self.checks.finding_chosen.connect(self._go_to_finding)
        self.new_year.chosen.connect(self.go_to_do)
        document.changed.connect(self.refresh)
        document.history.indexChanged.connect(self._refit)
        self.refresh()

    @property
    def current_run(self) -> Run | None:
        """The run last looked at, so that Run works while a table is being edited."""
        runs = self.document.project.runs
        return self.document.find(self._last_run) or (runs[0] if runs else None)

    @property
    def source(self) -> Document:
        """The project that the shown page is of: a frozen one, or the live one."""
        if not isinstance(place := self.tree.place, Accepted):
            return self.document
        frozen = self.document.project.home_of([place.name])
        if self._frozen is None or self._frozen.project is not frozen:
            self._frozen = Document(frozen)
        return self._frozen

    def basis(self) -> advising.Basis:
        """The live run last looked at, with its advice or its assessment."""
        run, project = self.document.find(self._last_run), self.document.project
        is_usable = run and (not is_management(run.model) or advising.can_advise(project, run))
        return advising.basis_of(project, run.name if run and is_usable else None)

    def chosen_runs(self) -> list[Run]:
        if isinstance(place := self.tree.place, Accepted):
            return [self.source.project.find_run(place.name)]
        selected = [self.document.find(identity) for identity in self.tree.selected_runs()]
        return [run for run in selected or [self.current_run] if run is not None]

    def shown(self) -> Shown:
        page = self._pages.currentWidget()
        if page is self.run_page:
            return Shown("run", self.run_page.run.model, self.run_page.section)
        others: dict[QWidget | None, Shown] = {
            self.project_page: Shown("project"),
            self.definitions_page: Shown("definitions"),
            self.table_page: Shown("table"),
            self.comparison_page: Shown("comparison"),
            self.accepted_page: Shown("cycle"),
            self.history_page: Shown("cycle"),
        }
        return others[page]

    def commit(self) -> None:
        """Take whatever is still being typed."""
        page = self._pages.currentWidget()
        if isinstance(page, ProjectPage | DefinitionsPage | TablePage | RunPage):
            page.commit()

    def refresh(self) -> None:
        self.tree.refresh()
        place, live = self.tree.place, self._live_run()
        compared = [run for run in self.chosen_runs() if not is_management(run.model)]
        self.live_fit.setVisible(live is not None and isinstance(place, str))
        if isinstance(place, str):
            if live:
                self.live_fit.show_run(live)
            is_other = place != self.table_page.key
            self.table_page.show_table(place)
            if is_other and self.document.project.accepted:  # the work is then on the newest year
                self._scroll_soon()
            self._pages.setCurrentWidget(self.table_page)
        elif isinstance(place, int) and len(compared) > 1:
            self._last_run = place
            self.comparison_page.show_runs(compared)
            self._pages.setCurrentWidget(self.comparison_page)
        elif isinstance(place, int):
            self._last_run = place
            self.run_page.show_run(place)
            self._pages.setCurrentWidget(self.run_page)
        elif isinstance(place, Accepted):
            self.accepted_page.show_run(self.source.project, self.chosen_runs()[0])
            self._pages.setCurrentWidget(self.accepted_page)
        elif place is Page.HISTORY:
            self.history_page.show_history(self.document.project, self._unaccepted_fit())
            self._pages.setCurrentWidget(self.history_page)
        elif place is Page.DEFINITIONS:
            self.definitions_page.refresh()
            self._pages.setCurrentWidget(self.definitions_page)
        else:
            self.project_page.refresh()
            self._pages.setCurrentWidget(self.project_page)
        had_errors, had_findings = self.checks.errors, bool(self.checks.findings)
        self.checks.check(self.document.project.stock)
        if self.checks.errors > had_errors:
            self.checks.show()
        elif had_findings and not self.checks.findings:
            self.checks.hide()
        if not self.new_year.isHidden():
            self.new_year.refresh(self.document.project)
        self.refreshed.emit()

    def _unaccepted_fit(self) -> list[Result]:
        with suppress(InputError):
            return list(filter(None, [self.basis().assessment.result]))
        return []

    def go_to_do(self, to_do: ToDo) -> None:
        if cell := to_do.cell:
            self.go_to_cell(cell)
            self.table_page.grid.setFocus()
        else:
            self.tree.go_to(self.document.project.find_run(to_do.run).identity)

    def refit_as_i_edit(self, on: bool) -> None:
        self.run_page.shows_ghost = on
        self._refit()
        self.refresh()

    def _live_run(self) -> Run | None:
        run = self.current_run
        return run if run and self.run_page.shows_ghost and not is_management(run.model) else None

    def _refit(self) -> None:
        if (run := self._live_run()) and not self.document.is_current(run):
            self.run_jobs.start(run.identity)

    def _chosen(self) -> None:
        self.commit()
        self.refresh()

    def go_to_cell(self, cell: Cell) -> None:
        if self.document.project.stock.get(cell.table):
            self.tree.go_to(cell.table)
            self.table_page.grid.go_to(cell)
            self._scroll_soon()

    def _scroll_soon(self) -> None:
        """Once the page has its size: to the current cell, or else to the newest years."""
        grid = self.table_page.grid

        def scroll() -> None:
            grid.doItemsLayout()
            if grid.currentIndex().isValid():
                grid.scrollTo(grid.currentIndex())
            else:
                grid.scrollToBottom()

        QTimer.singleShot(0, self, scroll)

    def _go_to_finding(self, finding: Finding) -> None:
        if finding.year is None:
            self.tree.go_to(finding.table)
        else:
            self.go_to_cell(Cell(finding.table, finding.year, finding.age))
