"""What the window shows before a project is open."""

import json
from collections.abc import Callable
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QIcon
from PySide6.QtWidgets import QCommandLinkButton, QFrame, QScrollArea, QWidget

from halibut_desktop.document.autosave import Recovery, recoveries
from halibut_desktop.views.common import messages, theme, widgets
from halibut_engine.formats.stored.project_file import SAMPLE_PREFIX, sample_folders
from halibut_engine.formats.stored.project_folder import MANIFEST
from halibut_engine.project.registry import MODELS


def app_icon() -> QIcon:
    return QIcon(str(resources.files("halibut_resources") / "icon.svg"))


def _samples() -> dict[str, Any]:
    """Their manifests, the most recent assessment first, and those with no year last."""
    folders = sorted(
        sample_folders().items(), key=lambda one: one[0][-4:] * one[0][-4:].isdigit(), reverse=True
    )
    return {
        SAMPLE_PREFIX + name: json.loads((folder / MANIFEST).read_bytes())
        for name, folder in folders
    }


def sample_titles() -> dict[str, str]:
    return {source: manifest["name"] for source, manifest in _samples().items()}


def _models_in(manifest: Any) -> str:
    models = "; ".join(dict.fromkeys(MODELS[run["model"]].label for run in manifest["runs"]))
    cycle = "Advice and the yearly cycle: " if manifest.get("accepted") else ""
    return f"{cycle}{models}."


def _link(title: str, description: str, clicked: Callable[[], object]) -> QCommandLinkButton:
    link = QCommandLinkButton(title, description)
    link.setIcon(QIcon(str(resources.files("halibut_resources") / "arrow.svg")))
    link.setCursor(Qt.CursorShape.PointingHandCursor)
    link.clicked.connect(lambda: clicked())
    return link


class StartPage(QScrollArea):
    def __init__(
        self,
        actions: list[QAction],
        open_source: Callable[[str], None],
        recover: Callable[[Recovery], None],
    ) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self._open, self._recover = open_source, recover
        self._recent, self._recoveries = widgets.column(spacing=0), widgets.column()
        logo = widgets.label()
        logo.setPixmap(app_icon().pixmap(64, 64))
        titles = widgets.column(
            widgets.label("Halibut Desktop", size=2, bold=True),
            widgets.label(
                "Fish stock assessment. Drop a project, a workbook or a folder here to begin.",
                quiet=True,
            ),
            spacing=2,
        )
        self.samples = {
            source: _link(
                widgets.literal(one["name"]), _models_in(one), partial(open_source, source)
            )
            for source, one in _samples().items()
        }

        def section(title: str, *parts: widgets.Part) -> tuple[QWidget, int]:
            return widgets.holder(
                widgets.column(widgets.label(title, size=1.2, bold=True), *parts, None, spacing=2)
            ), 1

        begin = [_link(action.text(), action.statusTip(), action.trigger) for action in actions]
        lists = widgets.column(
            section("Samples", *self.samples.values())[0],
            section("Recent", self._recent)[0],
            None,
            spacing=18,
        )
        body = widgets.row(section("Begin", *begin), (widgets.holder(lists), 1), spacing=40)
        page = widgets.holder(
            widgets.column(
                widgets.row(logo, (widgets.holder(titles), 1), spacing=16),
                self._recoveries,
                body,
                None,
                margin=36,
                spacing=24,
            )
        )
        page.setMaximumWidth(1000)
        self.setWidget(widgets.holder(widgets.row(None, (page, 100), None)))

    def refresh(self, recent: list[str]) -> None:
        widgets.clear(self._recent)
        for path in map(Path, recent[:5]):
            link = _link(
                widgets.literal(path.name), str(path.parent), partial(self._open, str(path))
            )
            self._recent.addWidget(link)
        if not recent:
            self._recent.addWidget(
                widgets.label("Projects that you save will be listed here.", quiet=True)
            )
        widgets.clear(self._recoveries)
        for recovery in recoveries():
            banner = widgets.Banner(
                widgets.button("Recover", partial(self._recover, recovery)),
                widgets.button("Discard", partial(self._discard, recovery, recent)),
            )
            self._recoveries.addWidget(banner)
            when = f"{recovery.when:%d %B %Y, %H:%M}"
            banner.say(f"Unsaved work on {recovery.name} was kept from {when}.", theme.CAUTION)

    def _discard(self, recovery: Recovery, recent: list[str]) -> None:
        if messages.choose(
            self, f"Discard the unsaved work on {recovery.name} for good?", "Discard"
        ):
            recovery.discard()
            self.refresh(recent)
