"""Whether the window shows what an exhibit describes."""

import numpy as np
from PySide6.QtGui import QImage

from halibut_desktop.figures.description import Bubbles, Figure, Guide, Line, Listing
from halibut_desktop.figures.scales import placed

CONTRAST = 60  # of 255: more than a grid line or a band has against the background


def assert_shows(view, content):
    if isinstance(content, Figure):
        assert view.figure.isVisible()
        assert content.panels or content.caption, "a figure with no panels says why"
        for drawn, panel in zip(view.figure.panels, content.panels, strict=True):
            assert_drawn(drawn, panel)
    elif isinstance(content, Listing):
        model = view.listing.model
        assert view.listing.isVisible()
        assert (model.rowCount() - len(model.sections), model.columnCount()) == content.frame.shape
    else:
        assert view.report.isVisible()
        text = " ".join(view.report.toPlainText().split())
        for title, lines in content.sections:
            for line in (title, *lines):
                assert " ".join(line.split()) in text


def assert_drawn(view, panel):
    """Each line and set of points has left ink where its numbers put it."""
    image = view.grab().toImage().convertToFormat(QImage.Format_RGBX8888)
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
    ink = np.abs(pixels.astype(np.int16) - pixels[0, 0]).max(axis=2) > CONTRAST
    (left, right), (bottom, top) = view.view.viewRange()
    for layer in panel.layers:
        if isinstance(layer, Guide):
            continue
        x, y = placed(layer.x, panel.x), placed(layer.y, panel.y)
        seen = (left <= x) & (x <= right) & (bottom <= y) & (y <= top)
        if isinstance(layer, Line):  # which needs two points in a row
            seen &= np.r_[seen[1:], False]
        reach = round(view.bubble_cell / 2) + 2 if isinstance(layer, Bubbles) else 4
        spots = (view.pixel_of(*point) for point in zip(x[seen], y[seen], strict=True))
        around = (
            ink[max(at.y() - reach, 0) : at.y() + reach, at.x() - reach : at.x() + reach]
            for at in spots
        )
        inked = [patch.any() for patch in around]
        assert sum(inked) >= 0.8 * len(inked), f"{panel.title}: {panel.y.label}"
