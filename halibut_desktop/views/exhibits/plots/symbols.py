"""Point and bubble symbols, painted the same way in plots and in legends."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from halibut_desktop.views.common import theme

ARROWHEADS = {"up": (0, -1), "down": (0, 1), "left": (-1, 0), "right": (1, 0)}


def prepare(painter: QPainter, symbol: str, colour: str) -> None:
    filled = symbol in ("circle", "square", *ARROWHEADS)
    painter.setPen(QPen(theme.colour(colour), 0.6 if filled else 1.3))
    if filled:
        painter.setBrush(theme.colour(colour, 175))
    else:
        painter.setBrush(Qt.BrushStyle.NoBrush)


def draw(painter: QPainter, symbol: str, x: float, y: float, diameter: float) -> None:
    radius = diameter / 2
    if symbol in ("circle", "ring"):
        painter.drawEllipse(QPointF(x, y), radius, radius)
    elif symbol in ("square", "box"):
        half = radius * math.sqrt(math.pi) / 2  # the circle's area
        painter.drawRect(QRectF(x - half, y - half, 2 * half, 2 * half))
    elif symbol in ARROWHEADS:
        dx, dy = (radius * one for one in ARROWHEADS[symbol])
        corners = [(dx, dy), (dy - dx, dx - dy), (-dy - dx, -dx - dy)]
        painter.drawPolygon([QPointF(x + a, y + b) for a, b in corners])
    elif symbol == "below":
        corners = [(-1, -0.7), (1, -0.7), (0, 1)]
        painter.drawPolygon([QPointF(x + a * radius, y + b * radius) for a, b in corners])
    else:
        painter.drawLine(QPointF(x - radius, y - radius), QPointF(x + radius, y + radius))
        painter.drawLine(QPointF(x - radius, y + radius), QPointF(x + radius, y - radius))
