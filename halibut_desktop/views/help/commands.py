"""What the Help menu's entries do."""

import platform
from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import qVersion

from halibut_desktop.jobs.runner import Job
from halibut_desktop.views.common.host import Host
from halibut_desktop.views.common.messages import TextDialog
from halibut_desktop.views.help import pages
from halibut_desktop.views.help.manual import Manual
from halibut_engine.basics.monitor import Monitor
from halibut_engine.project.registry import MODELS
from halibut_engine.version import PROGRAM

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "pyqtgraph", "matplotlib", "openpyxl")


def current_page(window: Host) -> str:
    shown = window.shown()
    if shown.page != "run":
        return pages.PAGE_OF_VIEW[shown.page]
    model = MODELS.get(shown.model)
    return pages.PAGE_OF_TAB.get(shown.tab) or (model.help_page if model else "window.md#runs")


def open_manual(window: Host, address: str = "") -> None:
    (window.findChild(Manual) or Manual(window)).open_at(address or current_page(window))


def run_self_test(window: Host) -> None:
    def work(monitor: Monitor) -> Any:
        from halibut_desktop.selftest import self_test

        return self_test(monitor)

    def show(outcome: Any) -> None:
        text = (
            "This installation gives the reference values for every model."
            if outcome.passed
            else "The self-test FAILED. Do not rely on this installation: install it again."
        )
        TextDialog(window, "Self-test", text, outcome.report()).show()

    window.runner.start(Job("Self-test", work, show, heavy=True))


def about(window: Host) -> None:
    def versions(_: Monitor) -> str:
        from importlib import import_module

        found = [f"{name} {import_module(name).__version__}" for name in _LIBRARIES]
        return ", ".join([f"Python {platform.python_version()}", f"Qt {qVersion()}", *found])

    def show(libraries: str) -> None:
        citing = pages.texts()["citing.md"].partition("\n")[2].strip()
        details = f"{PROGRAM} on {platform.platform()}\n{libraries}\n\n{citing}"
        TextDialog(window, "About", f"{PROGRAM}: fish stock assessment.", details).show()

    window.runner.start(Job("About", versions, show, quiet=True))


ENTRIES: list[tuple[str, str, Callable[[Host], None], str | None]] = [
    ("manual", "&Manual", open_manual, "F1"),
    ("tutorial", "&Tutorial", partial(open_manual, address="tutorial.md"), None),
    ("selftest", "&Self-test", run_self_test, None),
    ("about", "&About", about, None),
]
