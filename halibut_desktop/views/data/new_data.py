"""Asking for the shape of a new project or a new table."""

import datetime
from collections.abc import Callable

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QSpinBox, QWidget

from halibut_desktop.views.common import widgets
from halibut_engine import InputError, Project
from halibut_engine.data import limits
from halibut_engine.data.precision import OBSERVED
from halibut_engine.data.roles import Role
from halibut_engine.data.table import table_key
from halibut_engine.project import edits

_AT_AGE, _AGGREGATE = "Survey at age", "Survey index without ages"
_KINDS = {
    Role.FLEET_CATCH: "Catch at age of a fleet",
    Role.FLEET_WEIGHTS: "Catch weights of a fleet",
    Role.PRECISION: "Precision (CVs or weights)",
}
_NO_AGES_ASKED = (Role.PRECISION, Role.TAGS)


def _spin(value: int, low: int, high: int) -> QSpinBox:
    box = QSpinBox(minimum=low, maximum=high)
    box.setValue(value)
    return box


class _ShapeDialog(QDialog):
    def __init__(
        self, parent: QWidget, title: str, years: tuple[int, int], ages: tuple[int, int]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.project: Project | None = None
        self.name, self.problem, self.form = QLineEdit(), widgets.Banner(), QFormLayout()
        self.years = [_spin(year, 1, limits.LAST_YEAR) for year in years]
        self.ages = [_spin(age, 0, limits.LONGEST_FISH) for age in ages]
        self.form.addRow("Name", self.name)
        self.across = widgets.label("Ages")
        for text, (first, last) in ((widgets.label("Years"), self.years), (self.across, self.ages)):
            self.form.addRow(text, widgets.row((first, 1), widgets.label("to"), (last, 1)))
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.setLayout(widgets.column(self.form, self.problem, buttons, margin=12, spacing=10))
        self.setMinimumWidth(400)

    def _finish(self, build: Callable[[range, range], Project]) -> None:
        years, ages = (
            range(first.value(), last.value() + 1) for first, last in (self.years, self.ages)
        )
        try:
            if not years or not ages:
                raise InputError("The last year and age cannot come before the first.")
            self.project = build(years, ages)
        except InputError as error:
            self.problem.say(str(error))
        else:
            super().accept()


class NewProjectDialog(_ShapeDialog):
    def __init__(self, parent: QWidget) -> None:
        last = datetime.date.today().year - 1
        super().__init__(parent, "New project", (last - 29, last), (1, 10))
        self.name.setText("New stock")
        self.name.selectAll()
        self.surveys = _spin(1, 0, limits.MOST_SURVEYS)
        self.form.addRow("Surveys", self.surveys)

    def accept(self) -> None:
        name = self.name.text().strip() or "New stock"
        self._finish(
            lambda years, ages: edits.blank_project(name, years, ages, self.surveys.value())
        )


class NewTableDialog(_ShapeDialog):
    def __init__(self, parent: QWidget, project: Project) -> None:
        like = project.stock.get(Role.CATCH)
        years, ages = (like.years, like.ages) if like else ((2000, 2020), (1, 10))
        super().__init__(parent, "Add a table", (years[0], years[-1]), (ages[0], ages[-1]))
        self._before = project
        absent = [role for role in Role if role is not Role.SURVEY and not project.stock.get(role)]
        self._observed = {
            table.title: table
            for table in project.stock.tables
            if table.role in OBSERVED
            and not project.stock.get(table_key(Role.PRECISION, table.key))
        }
        absent = [role for role in absent if role is not Role.PRECISION or self._observed]
        self._roles = {_AT_AGE: Role.SURVEY, _AGGREGATE: Role.SURVEY} | {
            _KINDS.get(role, role.label): role for role in absent
        }
        self.kind = widgets.Choices()
        self.kind.addItems(list(self._roles))
        self.kind.currentTextChanged.connect(self._adapt)
        self.form.insertRow(0, "Table", self.kind)
        self.observed = widgets.Choices()
        self.observed.addItems(list(self._observed))
        self.form.insertRow(1, "Of", self.observed)
        self.step = _spin(5, 1, 100)
        self.form.addRow("Bin width (cm)", self.step)
        self._adapt(_AT_AGE)

    def _adapt(self, kind: str) -> None:
        role = self._roles[kind]
        by_length, is_precision = role is Role.LENGTHS, role is Role.PRECISION
        self.name.setEnabled(role.is_named and not is_precision)
        self.form.setRowVisible(self.observed, is_precision)
        for box in self.years:
            box.setEnabled(not is_precision)
        self.form.setRowVisible(self.step, by_length)
        self.name.setPlaceholderText("GEAR female, GEAR male or GEAR combined" if by_length else "")
        self.across.setText("Lengths (cm)" if by_length else "Ages")
        for box in self.ages:
            box.setEnabled(not (kind == _AGGREGATE or role.is_series or role in _NO_AGES_ASKED))

    def accept(self) -> None:
        kind = self.kind.currentText()

        def build(years: range, ages: range) -> Project:
            if self._roles[kind] is Role.PRECISION:
                observed = self._observed[self.observed.currentText()]
                return edits.add_table(self._before, edits.blank_precision(observed))
            ages = ages[:: self.step.value() if self._roles[kind] is Role.LENGTHS else 1]
            table = edits.blank_table(
                self._roles[kind],
                years,
                () if kind == _AGGREGATE else ages,
                self.name.text().strip(),
            )
            return edits.add_table(self._before, table)

        self._finish(build)
