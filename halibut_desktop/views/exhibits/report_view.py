"""A report in words, whose lines may lead to other exhibits."""

import html
import math
from collections.abc import Sequence

from PySide6.QtCore import QSizeF, Qt, QUrl, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFrame, QTextBrowser

from halibut_desktop.figures.description import Judged, Report
from halibut_desktop.views.common import theme

_COLOURS = {True: theme.GOOD, False: theme.CAUTION, None: theme.NEUTRAL}


class ReportView(QTextBrowser):
    link_clicked = Signal(str, str)  # a page, and an exhibit's title

    def __init__(self, fills: bool = True) -> None:
        """Unless it `fills` the room that it is given, it takes the height of its text."""
        super().__init__(openLinks=False)
        self.document().setDocumentMargin(2)
        self.setFrameShape(QFrame.Shape.NoFrame)
        if not fills:
            self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
            self.document().documentLayout().documentSizeChanged.connect(self._fit)
        self._links: list[tuple[str, str]] = []
        self.anchorClicked.connect(self._follow)

    def _fit(self, size: QSizeF) -> None:
        self.setFixedHeight(math.ceil(size.height()) + 2 * self.frameWidth() + 2)

    def show_report(self, report: Report) -> None:
        self._links = []
        self.setHtml("".join(self._section(title, lines) for title, lines in report.sections))

    def _section(self, title: str, lines: Sequence[str]) -> str:
        texts = [html.escape(line) for line in lines]
        if not isinstance(title, Judged):
            body = "".join(f"<p style='margin:3px 0'>{text}</p>" for text in texts)
            return f"<h4>{html.escape(title)}</h4>{body}"
        link = ""
        if title.link:
            link = f" &nbsp; <a href='#{len(self._links)}'>Show</a>"
            self._links.append(title.link)
        quiet = self.palette().placeholderText().color().name(QColor.NameFormat.HexArgb)
        return (
            f"<p style='margin:9px 0 1px 0'><span style='color:{_COLOURS[title.passed]}'>●</span> "
            f"<b>{html.escape(title)}</b>{link}</p><p style='margin:0 0 0 16px'>{texts[0]} "
            f"<span style='color:{quiet}'>{' '.join(texts[1:])}</span></p>"
        )

    def _follow(self, url: QUrl) -> None:
        self.link_clicked.emit(*self._links[int(url.fragment())])
