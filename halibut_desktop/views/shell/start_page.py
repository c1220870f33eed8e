"""What the window shows before a project is open."""

import json
from collections.abc import Callable
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QIcon
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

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


class _Tile(QPushButton):
    """A wide button with an icon, a title and a line of description."""

    def __init__(self, icon: str, title: str, text: str, clicked: Callable[[], object]) -> None:
        super().__init__()
        self.setProperty("kind", "tile")
        self.setAutoDefault(True)  # so that Enter presses it
        self.setAccessibleName(title)
        self.setAccessibleDescription(text)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.clicked.connect(lambda: clicked())
        words = widgets.column(
            widgets.label(title, bold=True), widgets.label(text, quiet=True), spacing=1
        )
        self._layout = widgets.row(
            widgets.picture(icon, 24), (widgets.holder(words), 1), margin=8, spacing=theme.GAP
        )
        self.setLayout(self._layout)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def sizeHint(self) -> QSize:
        return self._layout.minimumSize()


class StartPage(widgets.ScrollingPage):
    def __init__(
        self,
        actions: dict[str, QAction],
        open_source: Callable[[str], None],
        recover: Callable[[Recovery], None],
    ) -> None:
        """`actions` are the ways to begin, by their icons."""
        super().__init__()
        self._open, self._recover = open_source, recover
        self._recent, self._recoveries = widgets.column(spacing=0), widgets.column()
        titles = widgets.column(
            widgets.label("Halibut Desktop", size=2, bold=True),
            widgets.label(
                "Fish stock assessment. Drop a project, a workbook or a folder here to begin.",
                quiet=True,
            ),
            spacing=2,
        )
        self.samples = {
            source: _Tile("advice", one["name"], _models_in(one), partial(open_source, source))
            for source, one in _samples().items()
        }
        begin = [
            _Tile(icon, action.text().replace("&", ""), action.statusTip(), action.trigger)
            for icon, action in actions.items()
        ]

        def section(title: str, *parts: widgets.Part) -> QWidget:
            heading = widgets.row(widgets.heading(title), margin=8)
            return widgets.Card(widgets.column(heading, *parts, None, margin=8, spacing=0))

        body = widgets.row(
            (section("Begin", *begin), 1),
            (section("Samples", *self.samples.values()), 1),
            spacing=theme.GAP,
        )
        logo = widgets.Picture(app_icon(), 56)
        heading = widgets.row(logo, (widgets.holder(titles), 1), spacing=theme.MARGIN)
        heading.setContentsMargins(0, theme.MARGIN, 0, theme.GAP)
        self.lay_out(
            heading,
            self._recoveries,
            body,
            section("Recent", self._recent),
            None,
            characters=144,
            is_centred=True,
        )

    def refresh(self, recent: list[str]) -> None:
        widgets.clear(self._recent)
        for path in map(Path, recent[:5]):
            tile = _Tile("history", path.name, str(path.parent), partial(self._open, str(path)))
            self._recent.addWidget(tile)
        if not recent:
            none = widgets.label("Projects that you save will be listed here.", quiet=True)
            self._recent.addWidget(widgets.holder(widgets.row(none, margin=8)))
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
