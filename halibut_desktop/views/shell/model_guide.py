"""The kinds of run that can be made now, each with when to choose it, and why not the others."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QPushButton, QWidget

from halibut_desktop.views.common import theme, widgets
from halibut_engine.basics.wording import listed
from halibut_engine.project.guiding import Offer


class ModelGuide(QWidget):
    chosen = Signal(str)  # a kind of run, to make and run
    added = Signal(str)  # one to make, for its settings to be mended first

    def __init__(self, verb: str, last_word: str = "") -> None:
        """`last_word` follows those that are not offered."""
        super().__init__()
        self._verb, self._last_word = verb, last_word
        self.offers: list[Offer] = []
        self.buttons: dict[str, QPushButton] = {}
        self._layout = widgets.column(spacing=theme.GAP)
        self.setLayout(self._layout)

    def show_offers(self, offers: list[Offer]) -> None:
        if offers == self.offers:
            return
        self.offers, self.buttons = offers, {}
        widgets.clear(self._layout)
        allowed = [self._allowed(one) for one in offers if not one.obstacle]
        obstacles: dict[str, list[str]] = {}
        for one in offers:
            if one.obstacle:
                obstacles.setdefault(one.obstacle, []).append(one.label)
        if allowed:
            self._layout.addWidget(_card(allowed))
        if obstacles:
            self._layout.addWidget(widgets.label("Not offered", bold=True, quiet=True))
            rows = [_line(listed(names, 9), why) for why, names in obstacles.items()]
            self._layout.addWidget(_card(rows))
            self._layout.addWidget(widgets.label(self._last_word, quiet=True))

    def _allowed(self, offer: Offer) -> QWidget:
        signal, text = (self.added, "Set up") if offer.asks else (self.chosen, self._verb)
        kind = "" if self.buttons else "primary"
        button = self.buttons[offer.kind] = widgets.button(
            text, partial(signal.emit, offer.kind), "settings" if offer.asks else "run", kind
        )
        button.setAccessibleName(f"{text}: {offer.label}")
        return _line(offer.label, f"{offer.when} {offer.asks}".strip(), button)


def _line(title: str, text: str, *buttons: QWidget) -> QWidget:
    words = widgets.column(
        widgets.label(title, bold=True), widgets.label(text, quiet=True), spacing=2
    )
    layout = widgets.row((widgets.holder(words), 1), *buttons, spacing=theme.MARGIN)
    for button in buttons:
        layout.setAlignment(button, Qt.AlignmentFlag.AlignVCenter)
    layout.setContentsMargins(theme.MARGIN, 10, theme.MARGIN, 10)
    return widgets.holder(layout)


def _card(rows: list[QWidget]) -> widgets.Card:
    parts = [part for row in rows for part in (widgets.rule(), row)][1:]
    return widgets.Card(widgets.column(*parts, spacing=0))
