"""Under a run's title: its description, and the user's notes on it."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.views.common import widgets
from halibut_desktop.views.common.fields import GrowingText
from halibut_engine.project.project import Run
from halibut_engine.project.registry import MODELS


class RunAbout(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._identity = document, -1
        self.description = GrowingText("Description", "", range(1, 4))
        self.description.enter_commits = True
        hint = "Your notes on this run: why it was made, what you saw, what the meeting said."
        self.notes = GrowingText("Notes", hint, range(2, 7), is_inline=False)
        self.notes_button = widgets.button("Notes", self._toggle, "note", "flat")
        self.notes_button.setCheckable(True)
        self.notes_button.setToolTip("Show or hide your notes on this run.")
        self.description.edited.connect(partial(self._take, "description"))
        self.notes.edited.connect(partial(self._take, "notes"))
        line = widgets.row((self.description, 1), self.notes_button)
        line.setAlignment(self.notes_button, Qt.AlignmentFlag.AlignTop)
        self.setLayout(widgets.column(line, self.notes, spacing=4))
        self.notes.hide()

    def show_run(self, run: Run) -> None:
        is_other = run.identity != self._identity
        if is_other:
            self.commit()
        if is_other or run.notes not in ("", self.notes.toPlainText().strip()):
            self.notes_button.setChecked(bool(run.notes))
            self.notes.setVisible(bool(run.notes))
        self._identity = run.identity
        label = MODELS[run.model].label if run.model in MODELS else run.model
        self.description.setPlaceholderText(f"{label}. Click here to describe this run.")
        self.description.show_text(run.description)
        self.notes.show_text(run.notes)

    def write_notes(self) -> None:
        self.notes_button.setChecked(True)
        self._toggle()

    def commit(self) -> None:
        self.description.commit()
        self.notes.commit()

    def _toggle(self) -> None:
        self.notes.setVisible(self.notes_button.isChecked())
        if self.notes_button.isChecked():
            self.notes.setFocus()

    def _take(self, what: str, text: str) -> None:
        if run := self._document.find(self._identity):
            project = self._document.project.with_about(run.name, **{what: text})
            self._document.edit(f"change the {what} of {run.name}", project)
