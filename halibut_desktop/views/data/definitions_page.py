"""The stock's definitions, and the runs that differ from them."""

from contextlib import suppress

from PySide6.QtWidgets import QPlainTextEdit, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.runs.settings_form import SettingsForm
from halibut_engine import InputError, Project
from halibut_engine.basics.wording import listed
from halibut_engine.project import defining, definitions, edits, run_remarks
from halibut_engine.project.registry import is_management
from halibut_engine.settings.declaring import in_labels

_ABOUT = (
    "Every run takes these, unless it has a value of its own. A run that already has a result "
    "keeps what it was fitted with, until you make it follow them here."
)
_UNDEFINED = (
    "The button below changes only what is defined. To make the runs agree on the rest, give it a "
    "value at the left first."
)


class DefinitionsPage(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._differing: list[str] = []
        self.message, self.form = widgets.Banner(), SettingsForm(all_open=True)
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
                self.message,
                (widgets.holder(widgets.row(self.form, runs, spacing=16)), 1),
                margin=8,
            )
        )

    def refresh(self) -> None:
        project, values, problem = self._document.project, {}, ""
        try:
            values = defining.in_force(project)
        except InputError as error:
            problem = str(error)
        self.message.say(problem)
        self.form.describe(definitions.describe(project.stock), project.definitions, values)
        first = defining.first_assessment(project)
        self._origin.setText(
            f"Grey and auto values are not defined yet. They are those of {first[0].name}, the "
            "first assessment, and a new run copies them."
            if first
            else ""
        )
        self._origin.setVisible(not project.definitions.keys() >= set(definitions.SUMMARY_KEYS))
        self._list_differences(project)

    def _list_differences(self, project: Project) -> None:
        names: dict[str, list[str]] = {}  # of the runs that differ in each way
        known, has_undefined = definitions.describe(project.stock), False
        self._differing = []
        for run in project.runs:
            with suppress(InputError):  # its own page says why it cannot run
                if not is_management(run.model):
                    values = project.values(run)
                    found = run_remarks.departures(project, run, values)
                    if found and defining.overriding_keys(project, run):
                        self._differing.append(run.name)
                    usual = run_remarks.unlike_the_usual(project, run, values).items()
                    found += [f"{way} (unlike {one})" for one, ways in usual for way in ways]
                    has_undefined |= bool(usual)
                    for text in found:
                        names.setdefault(in_labels(text, known), []).append(run.name)
        said = [f"{', '.join(runs)}:\n{text[0].upper()}{text[1:]}." for text, runs in names.items()]
        self.differences.setPlainText("\n\n".join(said + [_UNDEFINED] * has_undefined))
        self.follow.setEnabled(bool(self._differing))

    def commit(self) -> None:
        self.form.commit()

    def _change(self, key: str, text: str | None) -> None:
        before = self._document.project
        try:
            project = before.with_definitions({key: text})
        except InputError as error:
            self.refresh()  # the form must show what runs would use
            self.message.say(in_labels(str(error), definitions.describe(before.stock)))
        else:
            self._document.edit(f"define {key}", project)
            if followed := defining.outcome(before, project)[1]:
                self.message.say(f"This has changed the runs {listed(followed)}.", theme.NEUTRAL)
                self._tell_what_moved(before, project, key)

    def _tell_what_moved(self, before: Project, after: Project, key: str) -> None:
        """An automatic value of a run with no result may hang on the one that was defined."""
        with suppress(InputError):
            was, now = defining.in_force(before), defining.in_force(after)
            moved = [
                f" {one.label} are not defined, and moved with it from {was[one.key]} to "
                f"{now[one.key]}."
                for one in definitions.describe(after.stock)
                if one.key != key and one.key in was.keys() & now and was[one.key] != now[one.key]
            ]
            self.message.say(self.message.text() + "".join(moved), theme.NEUTRAL)

    def _follow(self) -> None:
        project = edits.follow_definitions(self._document.project, self._differing)
        self._document.edit("make runs follow the definitions", project)
