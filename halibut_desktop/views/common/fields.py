"""Fields for text: one that reads as part of the page, one for searching, and Undo in them all."""

import math

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QLineEdit,
    QPlainTextEdit,
    QTextEdit,
    QWidget,
)

from halibut_desktop.views.common import icons


class GrowingText(QPlainTextEdit):
    """It is as tall as its text. What is typed is taken when the focus leaves."""

    edited = Signal(str)

    def __init__(self, name: str, hint: str, lines: range, is_inline: bool = True) -> None:
        super().__init__(tabChangesFocus=True, placeholderText=hint)
        self._lines, self._taken = lines, ""
        self.enter_commits = False
        self.setAccessibleName(name)
        self.setProperty("kind", "inline" * is_inline)
        self.document().setDocumentMargin(1 if is_inline else 5)
        self.document().documentLayout().documentSizeChanged.connect(self._fit)
        self.document().clearUndoRedoStacks()
        self._fit()

    def show_text(self, text: str) -> None:
        """Unless the user is in the middle of typing."""
        if self._taken == self.toPlainText() != text:
            self.setPlainText(text)
            self._taken = self.toPlainText()

    def commit(self) -> None:
        if self._taken != self.toPlainText():
            self._taken = self.toPlainText()
            self.document().clearUndoRedoStacks()
            self.edited.emit(self._taken)

    def _fit(self) -> None:
        document, needed = self.document(), 0
        block = document.begin()
        while block.isValid() and needed <= self._lines[-1]:
            document.documentLayout().blockBoundingRect(block)  # lays it out
            needed += max(1, block.lineCount())
            block = block.next()
        lines = min(max(needed, self._lines[0]), self._lines[-1])
        policy = Qt.ScrollBarPolicy
        self.setVerticalScrollBarPolicy(
            policy.ScrollBarAsNeeded if needed > lines else policy.ScrollBarAlwaysOff
        )
        edges = 2 * math.ceil(document.documentMargin()) + 4
        self.setFixedHeight(lines * (self.fontMetrics().lineSpacing() + 1) + edges)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.enter_commits and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.commit()
        else:
            super().keyPressEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.commit()


class SearchField(QLineEdit):
    """Escape clears it."""

    def __init__(self, hint: str) -> None:
        super().__init__(placeholderText=hint, clearButtonEnabled=True)
        self.setAccessibleName(hint)
        self.addAction(icons.icon("search", icons.QUIET), QLineEdit.ActionPosition.LeadingPosition)

    def matches(self, *texts: str) -> bool:
        """Whether each typed word is somewhere in these."""
        whole = " ".join(texts).casefold()
        return all(word in whole for word in self.text().casefold().split())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.text():
            self.clear()
        else:
            super().keyPressEvent(event)


class SharedUndo(QObject):
    """Qt's fields keep Undo and Redo to themselves, even with no typing to take back.

    This passes them on to the window's menu.
    """

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.focusChanged.connect(self._watch)

    def _watch(self, _: QWidget | None, field: QWidget | None) -> None:
        if isinstance(field, QLineEdit | QPlainTextEdit | QTextEdit):
            owner = field.parentWidget()
            is_in_cell = owner and isinstance(owner.parentWidget(), QAbstractItemView)
            if field.window() is self._window and not is_in_cell:
                field.installEventFilter(self)

    def eventFilter(self, field: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ShortcutOverride or not isinstance(event, QKeyEvent):
            return False
        if not isinstance(field, QLineEdit | QPlainTextEdit | QTextEdit):
            return False
        text = field if isinstance(field, QLineEdit) else field.document()
        if event.matches(QKeySequence.StandardKey.Undo):
            return not (text.isModified() and text.isUndoAvailable())
        return event.matches(QKeySequence.StandardKey.Redo) and not text.isRedoAvailable()
