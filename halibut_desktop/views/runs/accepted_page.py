"""An accepted run, which can only be read, and the historical retrospective of them all."""

from datetime import date

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabBar, QWidget

from halibut_desktop.figures.description import Exhibit
from halibut_desktop.figures.management import history
from halibut_desktop.figures.management.accepted_pages import accepted_pages
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.exhibits.exhibit_view import ExhibitView
from halibut_engine import Project, Result
from halibut_engine.formats.exporting.workbook import cautions
from halibut_engine.project.project import Run


class AcceptedPage(QWidget):
    command_wanted = Signal(str)  # one of the menus' actions, by name

    def __init__(self) -> None:
        super().__init__()
        self._identity = -1
        self._pages: dict[str, list[Exhibit]] = {}
        self._title, self.status = widgets.label(size=1.3, bold=True), widgets.Banner()
        self.tabs = QTabBar(expanding=False, documentMode=True, drawBase=False)
        self.tabs.currentChanged.connect(lambda at: self.show_page(self.tabs.tabText(at)))
        self.exhibits = ExhibitView()
        self.exhibits.report.link_clicked.connect(self.show_page)
        self.exhibits.bar.insertWidget(0, self.tabs)
        self.exhibits.bar.insertSpacing(1, 8)
        heading = widgets.row(
            (self._title, 1),
            widgets.button(
                "Copy into a live run", lambda: self.command_wanted.emit("copy_accepted")
            ),
            widgets.button("Release…", lambda: self.command_wanted.emit("release")),
            widgets.button("Export to Excel…", lambda: self.command_wanted.emit("export")),
        )
        self.setLayout(widgets.column(heading, self.status, (self.exhibits, 1), margin=8))

    def show_run(self, frozen: Project, run: Run) -> None:
        if run.identity == self._identity:
            return
        self._identity, self._pages = run.identity, accepted_pages(frozen, run)
        self._title.setText(run.name)
        day = date.fromisoformat(frozen.accepted_on)
        self.status.say(
            f"Accepted on {day.day} {day:%B %Y}, with its own copy of the data, the definitions "
            "and the settings. No edit changes it.",
            theme.NEUTRAL,
        )
        self.exhibits.subject = run.name
        self.exhibits.caution = " ".join(cautions(frozen, run.result)) if run.result else ""
        self.tabs.blockSignals(True)
        while self.tabs.count():
            self.tabs.removeTab(0)
        for name in self._pages:
            self.tabs.addTab(name)
        self.tabs.blockSignals(False)
        self.show_page(self.tabs.tabText(0))

    def show_page(self, name: str, exhibit: str = "") -> None:
        if name in self._pages:
            self.tabs.setCurrentIndex(list(self._pages).index(name))
            self.exhibits.offer(self._pages[name], exhibit)


class HistoryPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[object, ...] = ()
        self.exhibits = ExhibitView()
        self.exhibits.subject = history.TITLE
        title = widgets.label(history.TITLE, size=1.3, bold=True)
        self.setLayout(widgets.column(title, (self.exhibits, 1), margin=8))

    def show_history(self, project: Project, live: list[Result]) -> None:
        if (project, live) != self._shown:
            self._shown = project, live
            self.exhibits.caution = " ".join(t for one in live for t in cautions(project, one))
            self.exhibits.offer(history.exhibits(project, live))
