"""An open project: the tree, the page of what is chosen in it, and the data checks."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSplitter, QStackedWidget

from halibut_desktop.document.document import Document
from halibut_desktop.jobs.runner import JobRunner
from halibut_desktop.views.checks_panel import ChecksPanel
from halibut_desktop.views.fits import Fits
from halibut_desktop.views.grid.page import TablePage
from halibut_desktop.views.project_page import ProjectPage
from halibut_desktop.views.run_page import RunPage
from halibut_desktop.views.tree import ProjectTree
from halibut_engine import Finding
from halibut_engine.data.table import Cell
from halibut_engine.project import Run


class Workspace(QSplitter):
    refreshed = Signal()

    def __init__(self, document: Document, runner: JobRunner, data_actions: list[QAction]) -> None:
        super().__init__(childrenCollapsible=False)
        self.document, self.fits = document, Fits(document, runner)
        self.tree, self.checks = ProjectTree(document), ChecksPanel()
        self.project_page = ProjectPage(document, data_actions)
        self.table_page, self.run_page = TablePage(document), RunPage(document, self.fits)
        self._last_run = -1
        self._pages = QStackedWidget()
        for page in (self.project_page, self.table_page, self.run_page):
            self._pages.addWidget(page)
        right = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        right.addWidget(self._pages)
        right.addWidget(self.checks)
        right.setStretchFactor(0, 1)
        right.setSizes([1000, 130])
        self.checks.hide()
        self.addWidget(self.tree)
        self.addWidget(right)
        self.setStretchFactor(1, 1)
        self.setSizes([self.fontMetrics().horizontalAdvance("0" * 29), 2000])

        self.tree.chosen.connect(self._chosen)
        self.table_page.renamed.connect(self.tree.go_to)
        self.run_page.cell_wanted.connect(self.go_to_cell)
        self.checks.finding_chosen.connect(self._go_to_finding)
        document.changed.connect(self.refresh)
        self.refresh()

    @property
    def current_run(self) -> Run | None:
        """The run last looked at, so that Run works while a table is being edited."""
        runs = self.document.project.runs
        return self.document.find(self._last_run) or (runs[0] if runs else None)

    def chosen_runs(self) -> list[Run]:
        selected = [self.document.find(identity) for identity in self.tree.selected_runs()]
        return [run for run in selected or [self.current_run] if run is not None]

    def commit(self) -> None:
        """Take whatever is still being typed."""
        page = self._pages.currentWidget()
        if isinstance(page, ProjectPage | TablePage | RunPage):
            page.commit()

    def refresh(self) -> None:
        self.tree.refresh()
        place = self.tree.place
        if isinstance(place, str):
            self.table_page.show_table(place)
            self._pages.setCurrentWidget(self.table_page)
        elif isinstance(place, int):
            self._last_run = place
            self.run_page.show_run(place)
            self._pages.setCurrentWidget(self.run_page)
        else:
            self.project_page.refresh()
            self._pages.setCurrentWidget(self.project_page)
        had_errors = self.checks.errors
        self.checks.check(self.document.project.stock)
        if self.checks.errors > had_errors:
            self.checks.show()
        self.refreshed.emit()

    def _chosen(self) -> None:
        self.commit()
        self.refresh()

    def go_to_cell(self, cell: Cell) -> None:
        if self.document.project.stock.get(cell.table):
            self.tree.go_to(cell.table)
            self.table_page.grid.go_to(cell)

    def _go_to_finding(self, finding: Finding) -> None:
        if finding.year is None:
            self.tree.go_to(finding.table)
        else:
            self.go_to_cell(Cell(finding.table, finding.year, finding.age))
