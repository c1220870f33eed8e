"""The round marks beside runs, imported tables and findings."""

from enum import Enum
from functools import cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPen, QPixmap

from halibut_desktop.document.document import State
from halibut_desktop.views.common import theme


class Doubt(Enum):
    QUESTION = "question"
    ASSUMPTION = "assumption"


_BLUE = "#2F7FB8"
_TICK, _CROSS = [[(9, 17), (14, 22), (23, 11)]], [[(11, 11), (21, 21)], [(21, 11), (11, 21)]]
_HOOK = [(12, 11), (14, 8), (18, 8), (20, 11), (19, 14), (16, 16), (16, 18)]
_PADLOCK = [
    [(12, 15), (12, 11), (14, 9), (18, 9), (20, 11), (20, 15)],
    [(11, 17), (21, 17), (21, 19), (11, 19), (11, 22), (21, 22), (21, 17), (11, 17), (11, 22)],
]
_MARKS: dict[State | Doubt, tuple[str, bool, list[list[tuple[int, int]]]]] = {
    # colour, filled, strokes
    State.NOT_RUN: (theme.NEUTRAL, False, []),
    State.RUNNING: (_BLUE, True, [[(13, 10), (21, 16), (13, 22), (13, 10)]]),
    State.DONE: (theme.GOOD, True, _TICK),
    State.WARNING: (theme.CAUTION, True, [[(16, 9), (16, 17)], [(16, 23), (16, 24)]]),
    State.NOT_CONVERGED: (theme.BAD, True, _CROSS),
    State.FAILED: (theme.BAD, False, _CROSS),
    State.ACCEPTED: (_BLUE, True, _PADLOCK),
    State.OUT_OF_DATE: (theme.CAUTION, False, [[(16, 9), (16, 16), (21, 19)]]),
    Doubt.QUESTION: ("#8E4EC6", True, [_HOOK, [(16, 23), (16, 24)]]),
    Doubt.ASSUMPTION: (_BLUE, False, [[(16, 9), (16, 10)], [(16, 15), (16, 23)]]),
}


@cache
def state_icon(state: State | Doubt) -> QIcon:
    icon = QIcon(_drawn(state, on_white=False))
    icon.addPixmap(_drawn(state, on_white=True), QIcon.Mode.Selected)  # or Qt would tint it away
    return icon


def _drawn(state: State | Doubt, on_white: bool) -> QPixmap:
    colour, filled, strokes = _MARKS[state]
    pixmap = QPixmap(64, 64)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(2, 2)
        if on_white:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor("white"))
            painter.drawEllipse(QRectF(0, 0, 32, 32))
        painter.setPen(QPen(QColor(colour), 3))
        painter.setBrush(QColor(colour) if filled else QColor(0, 0, 0, 0))
        painter.drawEllipse(QRectF(3.5, 3.5, 25, 25))
        painter.setPen(QPen(QColor("white" if filled else colour), 3.4, c=Qt.PenCapStyle.RoundCap))
        for stroke in strokes:
            painter.drawPolyline([QPointF(*point) for point in stroke])
    return pixmap
