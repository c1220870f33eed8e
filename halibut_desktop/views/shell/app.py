"""Starting the application."""

import ctypes
import gc
import importlib.util
import os
import signal
import sys
import traceback
from pathlib import Path
from types import TracebackType
from typing import NoReturn

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QFileOpenEvent, QFont, QFontDatabase, QFontInfo
from PySide6.QtWidgets import QApplication

from halibut_desktop.views.common import theme
from halibut_desktop.views.common.preferences import preferences
from halibut_desktop.views.shell.main_window import MainWindow


def make_window(app: QApplication) -> MainWindow:
    app.setApplicationName("Halibut Desktop")
    app.setDesktopFileName("halibut-desktop")
    app.setStyle("Fusion")
    _provide_font(app)
    theme.apply(str(preferences().value("theme", "System")))
    sys.setswitchinterval(0.0005)  # so that painting does not queue behind a busy thread
    window = MainWindow()

    # Garbage is collected on this thread alone: a widget freed on a worker's would crash Qt.
    gc.disable()
    collector = QTimer(window, interval=500)
    collector.timeout.connect(_collect_garbage)
    collector.start()
    return window


def _provide_font(app: QApplication) -> None:
    """A bare Linux has no fonts, and every text would be blank. matplotlib brings one."""
    if sys.platform == "linux" and not QFontInfo(app.font()).family():
        package = importlib.util.find_spec("matplotlib")
        assert package and package.origin
        for path in Path(package.origin).parent.glob("mpl-data/fonts/ttf/DejaVuSans*.ttf"):
            QFontDatabase.addApplicationFont(str(path))
        app.setFont(QFont("DejaVu Sans", 9))


def _collect_garbage() -> None:
    young, middle, old = gc.get_count()
    if young > 2000:
        gc.collect(2 if old > 10 else 1 if middle > 5 else 0)


class _Finder(QObject):
    """macOS names a double-clicked project in an event, and not on the command line."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent):
            self._window.files.open_or_import([event.file()])
        return False


def _end(status: int) -> NoReturn:
    """Everything is saved, so do not wait for a kernel that is still compiling."""
    if sys.platform == "win32":
        # Windows asks for what was copied only when it is pasted, unless it is handed over first.
        ctypes.windll.ole32.OleFlushClipboard()
        # A plain exit stops the threads and then unloads libraries, whose locks they may hold.
        this_process = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.TerminateProcess(this_process, status)
    os._exit(status)


def start(sources: list[str]) -> int:
    app = QApplication(sys.argv[:1])
    window = make_window(app)

    def report(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        window.report_error("".join(traceback.format_exception(kind, error, trace)))

    sys.excepthook = report
    if sys.platform == "darwin":
        app.installEventFilter(_Finder(window))
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window.close))
    window.show()
    QTimer.singleShot(50, window.warm_up)
    if sources:
        QTimer.singleShot(50, lambda: window.files.open_or_import(sources))
    status = app.exec()
    preferences().sync()
    _end(status)
