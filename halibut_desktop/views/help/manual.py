"""The manual in a window of its own, with contents and search. It needs no network."""

import re

from PySide6.QtCore import QEvent, QSize, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QKeySequence, QPalette, QTextDocument
from PySide6.QtWidgets import (
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QTextBrowser,
    QTextEdit,
    QWidget,
)

from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.help import pages

_STYLE = """
p, li {{ line-height: 120%; }}
h2 {{ margin-top: 22px; }}
table {{ border-collapse: collapse; margin-top: 6px; margin-bottom: 6px; }}
th, td {{ border: 1px solid {rule}; padding: 4px 8px; }}
th {{ background: {tint}; text-align: left; }}
pre {{ background: {tint}; white-space: pre-wrap; }}
"""
_MARGIN = 20


class Manual(QWidget):
    page = ""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Halibut manual")
        self._visited: list[tuple[str, int]] = []  # with how far each was scrolled
        self.search = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        self.search.textChanged.connect(self._search)
        self.search.returnPressed.connect(self._find_next)
        self.contents = QListWidget()
        self.contents.setWordWrap(True)
        self.contents.setAccessibleName("Contents")
        self.contents.setSpacing(2)
        self._rows: list[str] = []  # a page's file name, or a group's heading
        self._list_contents()
        self.contents.currentRowChanged.connect(self._turn_to)
        self.text = QTextBrowser(openLinks=False)
        self.text.document().setDocumentMargin(_MARGIN)
        self.text.anchorClicked.connect(self._follow)
        self._back = widgets.button("Back", self.back)
        side = widgets.holder(widgets.column(self.search, self.contents, self._back))
        side.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 29))
        self.setLayout(widgets.row(side, (self.text, 1), margin=8))
        keys = QKeySequence.StandardKey
        widgets.action(self, "Find", self.search.setFocus, keys.Find)
        widgets.action(self, "Back", self.back, keys.Back)
        widgets.action(self, "Close", self.close, "Esc")
        self.resize((self.screen().availableSize() * 0.92).boundedTo(QSize(1120, 860)))

    def _list_contents(self) -> None:
        bold = self.font()
        bold.setBold(True)
        for group, titles in pages.contents().items():
            heading = QListWidgetItem(group, self.contents)
            heading.setFlags(Qt.ItemFlag.ItemIsEnabled)
            heading.setFont(bold)
            heading.setSizeHint(QSize(0, 2 * self.fontMetrics().height()))
            heading.setTextAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignBottom)
            self.contents.addItems(list(titles.values()))
            self._rows += [group, *titles]

    def open_at(self, address: str) -> None:
        """`address` is a page's file name, a #heading, or both."""
        name, _, heading = address.partition("#")
        self.show()
        self.raise_()
        self.activateWindow()
        if self.page:
            self._visited.append((self.page, self.text.verticalScrollBar().value()))
        self._render(name or self.page)
        if heading:
            self.text.scrollToAnchor(heading)

    def back(self) -> None:
        if self._visited:
            name, position = self._visited.pop()
            self._render(name, position)

    def _turn_to(self, row: int) -> None:
        if row >= 0 and (name := self._rows[row]) != self.page and name in pages.texts():
            self.open_at(name)
            self._find_next()

    def _follow(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
        elif not link.path() or link.path() in pages.texts():
            self.open_at(link.toString())

    def _render(self, name: str, position: int = 0) -> None:
        self.page, document = name, self.text.document()
        tint = self.palette().color(QPalette.ColorRole.Window).name()
        document.setDefaultStyleSheet(_STYLE.format(rule=theme.NEUTRAL, tint=tint))
        room, ratio = self.text.width() - 2 * _MARGIN - 24, self.devicePixelRatioF()

        def fitted(match: re.Match[str]) -> str:
            """Scaled here, because the browser would do it coarsely."""
            image = QImage(str(pages.FOLDER / match[1]))
            width = min(room, image.width())
            smooth = Qt.TransformationMode.SmoothTransformation
            image = image.scaledToWidth(round(width * ratio), smooth)
            image.setDevicePixelRatio(ratio)
            pictures[match[1]] = image
            return f'<p style="line-height: 100%"><img width="{width}" src="{match[1]}"'

        pictures: dict[str, QImage] = {}
        html = re.sub(r'<p><img src="([^"]+)"', fitted, pages.as_html(name))
        for source, image in pictures.items():
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(source), image)
        self.text.setHtml(html)
        document.size()  # lays it out, so that the scroll bar knows its range
        self.text.verticalScrollBar().setValue(position)
        self.contents.setCurrentRow(self._rows.index(name) if name in self._rows else -1)
        self._back.setEnabled(bool(self._visited))
        self._light_matches()

    def _search(self, words: str) -> None:
        found = [
            name
            for name in self._rows
            if name in pages.texts()
            and words.strip().lower() in " ".join(pages.texts()[name].lower().split())
        ]
        groups = [group for group, names in pages.contents().items() if names.keys() & found]
        for row, name in enumerate(self._rows):
            self.contents.setRowHidden(row, name not in found + groups)
        if found and self.page not in found:
            self.contents.setCurrentRow(self._rows.index(found[0]))
        self._light_matches()
        if matches := self.text.extraSelections():
            self.text.setTextCursor(matches[0].cursor)

    def _light_matches(self) -> None:
        words, document, matches = self.search.text().strip(), self.text.document(), []
        cursor = document.find(words)
        while len(words) > 1 and not cursor.isNull():
            match = QTextEdit.ExtraSelection()
            match.cursor = cursor
            match.format.setBackground(theme.colour(theme.CAUTION, 110))
            matches.append(match)
            cursor = document.find(words, cursor)
        self.text.setExtraSelections(matches)

    def _find_next(self) -> None:
        if (words := self.search.text().strip()) and not self.text.find(words):
            self.text.moveCursor(self.text.textCursor().MoveOperation.Start)
            self.text.find(words)

    def event(self, event: QEvent) -> bool:
        handled = super().event(event)
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.Resize) and self.page:
            self._render(self.page, self.text.verticalScrollBar().value())
        return handled
