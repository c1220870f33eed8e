"""Icons, from the SVG files of `resources/icons`. They take the theme's colours when painted."""

from enum import Enum
from functools import cache, lru_cache

from PySide6.QtCore import QRect, QRectF, QSize, Qt
from PySide6.QtGui import QIcon, QIconEngine, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from halibut_desktop.document.document import State
from halibut_desktop.views.common import theme

ACCENT, QUIET = "accent", "quiet"  # colours that follow the theme


class Doubt(Enum):
    QUESTION = "question"
    ASSUMPTION = "assumption"


_BLUE = "#2F7FB8"
_STATE_COLOURS: dict[State | Doubt, str] = {
    State.NOT_RUN: QUIET,
    State.RUNNING: _BLUE,
    State.DONE: theme.GOOD,
    State.WARNING: theme.CAUTION,
    State.NOT_CONVERGED: theme.BAD,
    State.FAILED: theme.BAD,
    State.ACCEPTED: _BLUE,
    State.OUT_OF_DATE: theme.CAUTION,
    Doubt.QUESTION: "#8E4EC6",
    Doubt.ASSUMPTION: _BLUE,
}


@lru_cache(maxsize=512)
def _drawn(name: str, colour: str, width: int, height: int) -> QPixmap:
    """Any extra width is left blank at the right, and parts the icon from a button's text."""
    side = min(width, height)
    source = (theme.ICONS / f"{name}.svg").read_bytes().replace(b"currentColor", colour.encode())
    pixmap = QPixmap(width, side)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        QSvgRenderer(source).render(painter, QRectF(0, 0, side, side))
    return pixmap


class _Engine(QIconEngine):
    """Draws at the screen's own resolution, so that no scale blurs it."""

    def __init__(self, name: str, colour: str) -> None:
        super().__init__()
        self._name, self._colour = name, colour

    def clone(self) -> QIconEngine:
        return _Engine(self._name, self._colour)

    def pixmap(self, size: QSize, mode: QIcon.Mode, state: QIcon.State) -> QPixmap:
        palette = QApplication.palette()
        if mode == QIcon.Mode.Disabled:
            colour = palette.color(QPalette.ColorGroup.Disabled, QPalette.ColorRole.Text).name()
        else:
            themed = {"": palette.text().color(), ACCENT: theme.accent(), QUIET: theme.quiet()}
            colour = themed[self._colour].name() if self._colour in themed else self._colour
        return QPixmap(_drawn(self._name, colour, max(1, size.width()), max(1, size.height())))

    def paint(self, painter: QPainter, rect: QRect, mode: QIcon.Mode, state: QIcon.State) -> None:
        side = min(rect.width(), rect.height())
        square = QRect(0, 0, side, side)
        square.moveCenter(rect.center())
        size = square.size() * painter.device().devicePixelRatioF()
        painter.drawPixmap(square, self.pixmap(size, mode, state))


@cache
def icon(name: str, colour: str = "") -> QIcon:
    """In the colour of text, unless ACCENT, QUIET or another is given."""
    return QIcon(_Engine(name, colour))


def state_icon(state: State | Doubt) -> QIcon:
    """The round mark beside a run, an imported table or a finding."""
    return icon("state-" + state.value.replace(" ", "-"), _STATE_COLOURS[state])
