"""A report in words, whose lines may lead to other exhibits."""

import html
from collections.abc import Sequence

from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QTextBrowser

from halibut_desktop.figures.description import Judged, Report
from halibut_desktop.views.common import theme

_COLOURS = {True: theme.GOOD, False: theme.CAUTION, None: theme.NEUTRAL}


class ReportView(QTextBrowser):
    link_clicked = Signal(str, str)  # a page, and an exhibit's title

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.document().setDocumentMargin(12)
        self._links: list[tuple[str, str]] = []
        self.anchorClicked.connect(self._follow)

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
