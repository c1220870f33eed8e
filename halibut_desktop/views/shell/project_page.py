"""The project's own page: its name, its description and what to do next."""

from dataclasses import replace

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.views.common import widgets


class ProjectPage(QWidget):
    def __init__(self, document: Document, actions: list[QAction]) -> None:
        super().__init__()
        self._document = document
        self.name, self.description = QLineEdit(), QPlainTextEdit(tabChangesFocus=True)
        self.description.setPlaceholderText(
            "Where the data come from, and what is assumed. It goes into exports."
        )
        self.description.setMaximumHeight(160)
        self.name.editingFinished.connect(self.commit)
        self.description.installEventFilter(self)
        buttons = [widgets.button(action.text(), action.trigger) for action in actions]
        self.setLayout(
            widgets.column(
                widgets.label("About this project", size=1.3, bold=True),
                widgets.label("Stock"),
                self.name,
                widgets.label("Description"),
                self.description,
                widgets.row(*buttons, None),
                None,
                margin=8,
            )
        )

    def refresh(self) -> None:
        project = self._document.project
        if not self.name.isModified():
            self.name.setText(project.name)
        if not self.description.document().isModified():
            self.description.setPlainText(project.description)

    def commit(self) -> None:
        if self.name.isModified() or self.description.document().isModified():
            self.name.setModified(False)
            self.description.document().setModified(False)
            project = self._document.project
            name, description = (
                self.name.text().strip() or project.name,
                self.description.toPlainText(),
            )
            self._document.edit(
                "describe the project", replace(project, name=name, description=description)
            )

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusOut:
            self.commit()
        return False
