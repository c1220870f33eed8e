"""The stock's definitions, and the runs that differ from them."""

from PySide6.QtWidgets import QPlainTextEdit, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.views import widgets
from halibut_desktop.views.settings_form import SettingsForm
from halibut_engine import InputError, definitions, edits, run_remarks
from halibut_engine.registry import is_management

_ABOUT = (
    "Every run takes these, unless it has a value of its own. A run that already has a result "
    "keeps what it was fitted with, until you make it follow them here."
)


class DefinitionsPage(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._differing: list[str] = []
        self.problem, self.form = widgets.Banner(), SettingsForm(all_open=True)
        self.form.changed.connect(self._change)
        self.form.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 54))
        self._origin = widgets.label(quiet=True)
        self.differences = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.differences.setPlaceholderText("No run differs from the definitions.")
        self.differences.setAccessibleName("Runs that differ")
        self.follow = widgets.button("Make these runs follow the definitions", self._follow)
        runs = widgets.column(
            widgets.label("Runs that differ", bold=True),
            (self.differences, 1),
            widgets.row(self.follow, None),
        )
        self.setLayout(
            widgets.column(
                widgets.label("The stock's definitions", size=1.3, bold=True),
                widgets.label(_ABOUT),
                self._origin,
                self.problem,
                (widgets.holder(widgets.row(self.form, runs, spacing=16)), 1),
                margin=8,
            )
        )

    def refresh(self) -> None:
        project, values, problem = self._document.project, {}, ""
        try:
            values = project.definitions_in_force()
        except InputError as error:
            problem = str(error)
        self.problem.say(problem)
        self.form.describe(definitions.describe(project.stock), project.definitions, values)
        first = project.first_assessment()
        self._origin.setText(
            f"Grey values are not defined: new runs take them from {first[0].name}."
            if first
            else ""
        )
        self._origin.setVisible(any(k not in project.definitions for k in definitions.SUMMARY_KEYS))
        said = {
            run.name: run_remarks.differences(project, run.name)
            for run in project.runs
            if not is_management(run.model)
        }
        self._differing = [name for name, texts in said.items() if texts]
        self.differences.setPlainText(
            "\n\n".join(f"{name}\n{' '.join(said[name])}" for name in self._differing)
        )
        self.follow.setEnabled(edits.follow_definitions(project, self._differing) != project)

    def commit(self) -> None:
        self.form.commit()

    def _change(self, key: str, text: str | None) -> None:
        try:
            project = self._document.project.with_definitions({key: text})
        except InputError as error:
            self.refresh()  # the form must show what runs would use
            self.problem.say(str(error))
        else:
            self._document.edit(f"define {key}", project)

    def _follow(self) -> None:
        project = edits.follow_definitions(self._document.project, self._differing)
        self._document.edit("make runs follow the definitions", project)
