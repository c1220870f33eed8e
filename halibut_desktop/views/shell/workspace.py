"""An open project: the tree, the page of what is chosen in it, and the data checks."""

from contextlib import suppress

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QSplitter, QStackedWidget, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.jobs.runner import JobRunner
from halibut_desktop.views.common.host import Shown
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_desktop.views.data.checks_panel import ChecksPanel
from halibut_desktop.views.data.definitions_page import DefinitionsPage
from halibut_desktop.views.data.grid.page import TablePage
from halibut_desktop.views.data.new_year_panel import NewYearPanel
from halibut_desktop.views.paper.paper_page import PaperPage
from halibut_desktop.views.runs.accepted_page import AcceptedPage, HistoryPage
from halibut_desktop.views.runs.comparison_page import ComparisonPage
from halibut_desktop.views.runs.live_fit import LiveFit
from halibut_desktop.views.runs.run_page import RunPage
from halibut_desktop.views.shell.overview_page import OverviewPage
from halibut_desktop.views.shell.places import Accepted, Group, Page, Place, runs_in
from halibut_desktop.views.shell.project_page import ProjectPage
from halibut_desktop.views.shell.section_pages import AssessmentsPage, GroupPage, ManagementPage
from halibut_desktop.views.shell.tree import ProjectTree, Sidebar
from halibut_engine import Finding, InputError, Result
from halibut_engine.data.table import Cell
from halibut_engine.project import advising
from halibut_engine.project.new_year import ToDo
from halibut_engine.project.project import Run
from halibut_engine.project.registry import is_management


class Workspace(QSplitter):
    refreshed = Signal()

    def __init__(self, document: Document, runner: JobRunner) -> None:
        super().__init__(childrenCollapsible=False, handleWidth=1)
        self.document, self.run_jobs = document, RunJobs(document, runner)
        self.tree, self.checks = ProjectTree(document), ChecksPanel()
        self.overview, self.project_page = OverviewPage(document), ProjectPage(document)
        self.assessments_page, self.management_page = AssessmentsPage(), ManagementPage()
        self.group_page = GroupPage(document)
        self.table_page, self.run_page = TablePage(document), RunPage(document, self.run_jobs)
        self.comparison_page, self.live_fit = (
            ComparisonPage(document, self.run_jobs),
            LiveFit(document),
        )
        self.definitions_page = DefinitionsPage(document)
        self.accepted_page, self.history_page = AcceptedPage(document), HistoryPage(document)
        self.new_year, self.paper_page = NewYearPanel(), PaperPage(document)
        self._frozen: Document | None = None
        self._last_run = -1
        self._pages = QStackedWidget()
        self._pages.setMinimumSize(760, 300)  # or the largest page could push it off the screen
        for page in (
            self.overview,
            self.project_page,
            self.assessments_page,
            self.management_page,
            self.group_page,
            self.definitions_page,
            self.table_page,
            self.run_page,
            self.comparison_page,
            self.accepted_page,
            self.history_page,
            self.paper_page,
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
        self._sidebar = Sidebar(self.tree)
        self.addWidget(self._sidebar)
        self.addWidget(right)
        self.setStretchFactor(1, 1)

        self.tree.chosen.connect(self._chosen)
        self.overview.assessment_chosen.connect(self.refresh)
        self.project_page.table_chosen.connect(self.tree.go_to)
        self.group_page.run_chosen.connect(self.tree.go_to)
        self.management_page.assessment_wanted.connect(lambda: self.tree.go_to(Page.ASSESSMENTS))
        self.table_page.renamed.connect(self.tree.go_to)
        self.run_page.cell_wanted.connect(self.go_to_cell)
        self.checks.finding_chosen.connect(self._go_to_finding)
        self.new_year.chosen.connect(self.go_to_do)
        document.changed.connect(self.refresh)
        document.history.indexChanged.connect(self._refit)
        self.refresh()

    def share_width(self, width: int) -> None:
        """The tree has room for its names, and more on a wide screen."""
        own = max(self._sidebar.wanted_width, width // 6)
        self.setSizes([own, width - own])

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
        if isinstance(place, Group) and (members := runs_in(self.document.project, place)):
            return members
        selected = [self.document.find(identity) for identity in self.tree.selected_runs()]
        return [run for run in selected or [self.current_run] if run is not None]

    def shown(self) -> Shown:
        page = self._pages.currentWidget()
        if page is self.run_page:
            return Shown("run", self.run_page.run.model, self.run_page.section)
        others: dict[QWidget | None, Shown] = {
            self.overview: Shown("overview"),
            self.assessments_page: Shown("models"),
            self.management_page: Shown("models"),
            self.group_page: Shown("group"),
            self.project_page: Shown("project"),
            self.definitions_page: Shown("definitions"),
            self.table_page: Shown("table"),
            self.comparison_page: Shown("comparison"),
            self.accepted_page: Shown("cycle"),
            self.history_page: Shown("cycle"),
            self.paper_page: Shown("paper"),
        }
        return others[page]

    def commit(self) -> None:
        """Take whatever is still being typed."""
        page = self._pages.currentWidget()
        if isinstance(page, ProjectPage | DefinitionsPage | TablePage | RunPage | PaperPage):
            page.commit()

    def refresh(self) -> None:
        self.tree.refresh()
        self._check_data()
        place, live = self.tree.place, self._live_run()
        self.live_fit.setVisible(live is not None and isinstance(place, str))
        if live and isinstance(place, str):
            self.live_fit.show_run(live)
        page, left = self._page_of(place), self._pages.currentWidget()
        if left and page is not left and left.isAncestorOf(self.window().focusWidget() or self):
            self.tree.setFocus()  # or Qt would hand it to whatever came next
        self._pages.setCurrentWidget(page)
        if not self.new_year.isHidden():
            self.new_year.refresh(self.document.project)
        self.refreshed.emit()

    def _check_data(self) -> None:
        had_errors, had_findings = self.checks.errors, bool(self.checks.findings)
        stock = self.document.project.stock
        self.checks.check(stock)
        is_blank = not any(table.years_with_data() for table in stock.tables)
        if self.checks.errors > had_errors and not is_blank:
            self.checks.show()
        elif had_findings and not self.checks.findings:
            self.checks.hide()

    def _page_of(self, place: Place) -> QWidget:
        """The page that shows this place, brought up to date."""
        project = self.document.project
        match place:
            case str():
                is_other = place != self.table_page.key
                self.table_page.show_table(place)
                if is_other and project.accepted:  # the work is then on the newest year
                    self._scroll_soon()
                return self.table_page
            case int():
                self._last_run = place
                compared = [run for run in self.chosen_runs() if not is_management(run.model)]
                if len(compared) > 1:
                    self.comparison_page.show_runs(compared)
                    return self.comparison_page
                self.run_page.show_run(place)
                return self.run_page
            case Accepted():
                self.accepted_page.show_run(self.source.project, self.chosen_runs()[0])
                return self.accepted_page
            case Group(Page.ASSESSMENTS | Page.MANAGEMENT):
                self._last_run = self.chosen_runs()[0].identity
                self.group_page.show_group(place)
                return self.group_page
            case Page.HISTORY | Page.ACCEPTED:
                self.history_page.show_history(project, self._unaccepted_fit())
                return self.history_page
            case Page.PAPER:
                self.paper_page.refresh()
                return self.paper_page
            case Page.DEFINITIONS:
                self.definitions_page.refresh()
                return self.definitions_page
            case Page.DATA | Group():
                self.project_page.refresh()
                return self.project_page
            case Page.ASSESSMENTS:
                self.assessments_page.guide.show_project(project)
                return self.assessments_page
            case Page.MANAGEMENT:
                self.management_page.show_basis(self.assessment())
                return self.management_page
        if basis := self.overview.basis():
            self._last_run = basis.assessment.identity
        self.overview.refresh(basis, self.checks.findings)
        return self.overview

    def assessment(self) -> Run | None:
        """The one last looked at, or that the run last looked at builds on."""
        project, run = self.document.project, self.current_run
        with suppress(InputError):
            if run and is_management(run.model):
                return project.find_run(advising.built_on(project, run))
            return self.basis().assessment
        return None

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
