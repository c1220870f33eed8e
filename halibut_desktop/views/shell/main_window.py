"""The window: the start page or an open project, with menus and the status bar."""

import gc
from typing import TYPE_CHECKING

from PySide6 import QtCore, QtGui, QtWidgets
from PySide6.QtCore import QByteArray, QMargins, QRect, QSize, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QStackedWidget

from halibut_desktop.document.autosave import Autosave, Recovery
from halibut_desktop.document.document import Document, State
from halibut_desktop.jobs.runner import Job
from halibut_desktop.views.common import icons, messages, theme, widgets
from halibut_desktop.views.common.fields import SharedUndo
from halibut_desktop.views.common.host import Host, Shown
from halibut_desktop.views.common.preferences import preferences, recent_projects
from halibut_desktop.views.shell.file_commands import FileCommands, load_views
from halibut_desktop.views.shell.jobs_panel import JobsPanel
from halibut_desktop.views.shell.menus import Menus
from halibut_desktop.views.shell.start_page import StartPage, app_icon
from halibut_engine.basics.monitor import Monitor
from halibut_engine.project.project import Run

if TYPE_CHECKING:
    from halibut_desktop.views.shell.workspace import Workspace

_BEGIN = {  # the start page's actions, and their icons
    "import": "import",
    "import_folder": "folder",
    "new": "add",
    "open": "paper",
    "template": "table",
}
_FRAME = QMargins(4, 36, 4, 8)  # its true size is not known until the window is shown
_COMPILING = (
    "Compiling the models for this computer. It happens once, and takes under a minute. "
    "You can work meanwhile; a run starts as soon as this is done."
)


def _make_qt_classes() -> None:
    """PySide makes each class at its first use, and crashes if two threads do so at once.

    pyqtgraph, which loads on a worker, touches them all.
    """
    for module in (QtCore, QtGui, QtWidgets):
        for name in dir(module):
            getattr(module, name)


class MainWindow(Host):
    _compiling = Signal()

    def __init__(self) -> None:
        super().__init__()
        _make_qt_classes()
        self.workspace: Workspace | None = None
        self.autosave: Autosave | None = None
        self._may_close = False
        self.runner.refused.connect(lambda text: messages.tell(self, text))
        self.runner.crashed.connect(self.report_error)
        self.files = FileCommands(self)
        self.menus = Menus(self, self.files)
        begin = {icon: self.menus.actions[name] for name, icon in _BEGIN.items()}
        self.start_page = StartPage(begin, self.files.open, self.files.recover)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.start_page)
        self.notice = widgets.Banner()
        self._compiling.connect(lambda: self.notice.say(_COMPILING, theme.NEUTRAL))
        self.setCentralWidget(
            widgets.holder(widgets.column(self.notice, (self._stack, 1), spacing=0))
        )
        self._checks = widgets.button("Data checks", self.menus.toggle_checks, "check", "flat")
        self.statusBar().setSizeGripEnabled(False)
        self.statusBar().addPermanentWidget(JobsPanel(self.runner))
        self.statusBar().addPermanentWidget(self._checks)
        self.setWindowIcon(app_icon())
        self.setAcceptDrops(True)
        SharedUndo(self)
        self._take_place()
        self.close_document()

    def _take_place(self) -> None:
        """Where it was last, or else in the middle; and on the screen, frame and all."""
        geometry = preferences().value("geometry")
        is_restored = isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)
        room = self.screen().availableGeometry().marginsRemoved(_FRAME)
        if not is_restored or not (self.isMaximized() or room.contains(self.geometry())):
            size = (self.size() if is_restored else QSize(1440, 900)).boundedTo(room.size())
            place = QRect(room.topLeft(), size)
            place.moveCenter(room.center())
            self.setGeometry(place)

    @property
    def document(self) -> Document | None:
        return self.workspace.document if self.workspace else None

    @property
    def source(self) -> Document | None:
        return self.workspace.source if self.workspace else None

    def shown(self) -> Shown:
        return self.workspace.shown() if self.workspace else Shown("start")

    def chosen_runs(self) -> list[Run]:
        return self.workspace.chosen_runs() if self.workspace else []

    def show_run(self, identity: int) -> None:
        """One that came with another program's result is fitted at once, to show if they agree."""
        if self.workspace:
            self.workspace.tree.go_to(identity)
            run = self.workspace.document.find(identity)
            if run and run.imported_fit and run.result is None:
                self.workspace.run_jobs.start(identity)

    def warm_up(self) -> None:
        """Load the libraries and kernels while the user is still looking at the start page."""

        def work(_: Monitor) -> None:
            from halibut_engine.project.warm_up import warm_up

            load_views()
            warm_up(self._compiling.emit)

        def ended() -> None:
            if self.notice.text() == _COMPILING:
                self.notice.say("")
            gc.freeze()  # the libraries' objects stay, and sweeping them would stall the window

        self.runner.start(Job("Models", work, ended=ended, quiet=True))

    def commit(self) -> None:
        if self.workspace:
            self.workspace.commit()

    def report_error(self, log: str) -> None:
        if self.autosave:
            self.autosave.write()
        if not any(dialog.isVisible() for dialog in self.findChildren(messages.ErrorDialog)):
            messages.ErrorDialog(self, log).show()

    def show_document(self, document: Document, recovery: Recovery | None = None) -> None:
        from halibut_desktop.views.paper import paper_commands
        from halibut_desktop.views.shell.cycle_commands import CycleCommands
        from halibut_desktop.views.shell.project_commands import ProjectCommands
        from halibut_desktop.views.shell.workspace import Workspace

        self._drop_document()
        workspace = self.workspace = Workspace(document, self.runner)
        self.autosave = Autosave(document, recovery)
        self.autosave.failed.connect(self.notice.say)
        self.menus.attach(workspace, ProjectCommands(workspace), CycleCommands(workspace))
        workspace.run_page.export_wanted.connect(self.files.export_results)
        workspace.comparison_page.export_wanted.connect(self.files.export_results)
        paper_commands.connect(self, document, workspace.paper_page)
        workspace.refreshed.connect(self._refresh)
        self._stack.addWidget(workspace)
        self._stack.setCurrentWidget(workspace)
        workspace.share_width(self.width())
        tables = document.project.stock.tables
        if not any(table.years_with_data() for table in tables):  # it is there to be typed in
            workspace.tree.go_to("catch_at_age")
        workspace.tree.setFocus()
        document.changed.emit()

    def _drop_document(self) -> None:
        if self.workspace and self.autosave:
            self.workspace.run_page.shows_ghost = False
            self.workspace.run_jobs.cancel_all()
            self.workspace.refreshed.disconnect(self._refresh)
            self.workspace.document.changed.disconnect(self.workspace.refresh)
            self.autosave.close()
            self.menus.detach()
            self._stack.removeWidget(self.workspace)
            self.workspace.deleteLater()
        self.workspace = self.autosave = None

    def close_document(self) -> None:
        self._drop_document()
        self.start_page.refresh(recent_projects())
        self._refresh()

    def _refresh(self) -> None:
        document = self.document
        self.menus.refresh()
        self._checks.setVisible(document is not None)
        if document and self.workspace:
            name = document.path.name if document.path else document.project.name
            self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] - Halibut Desktop")
            checks = self.workspace.checks
            found = State.WARNING if checks.findings else State.DONE
            self._checks.setText(checks.summary)
            self._checks.setIcon(icons.state_icon(State.FAILED if checks.errors else found))
        else:
            self.setWindowTitle("Halibut Desktop[*]")
        self.setWindowModified(document is not None and document.modified)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]:
            event.acceptProposedAction()
            QTimer.singleShot(0, self, lambda: self.files.open_or_import(paths))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._may_close:
            self.files.after_saving(self._close_now)
        if self._may_close and not self.is_saving:
            preferences().setValue("geometry", self.saveGeometry())
            self._drop_document()
            self.runner.cancel_all()
            event.accept()
        else:
            self._may_close = False
            event.ignore()

    def _close_now(self) -> None:
        self._may_close = True
        QTimer.singleShot(0, self, self.close)  # for when a save came in between
