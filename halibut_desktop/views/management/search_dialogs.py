"""Setting up a search over a procedure's control parameters: tuning, or a grid of trade-offs."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QFormLayout, QLineEdit, QWidget

from halibut_desktop.views.common import widgets
from halibut_engine import InputError, Project
from halibut_engine.management.mse.setup import search_defaults
from halibut_engine.management.mse.setup.procedure_kinds import KINDS, PARAMETERS
from halibut_engine.management.mse.setup.search_settings import GRID, TUNE
from halibut_engine.management.performance import objective_settings
from halibut_engine.project.workload import workload
from halibut_engine.settings.kinds import Number


def switched_off(project: Project, name: str, *prefixes: str) -> Project:
    keys = [key for key in project.find_run(name).settings if key.startswith(prefixes)]
    return project.with_run(name, dict.fromkeys(keys))


class _SearchDialog(QDialog):
    """Its fields are the run's settings under one prefix. `project` has them as they stand."""

    def __init__(
        self, parent: QWidget, project: Project, name: str, cluster: str | None, prefix: str
    ) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._name, self._cluster, self._prefix = name, cluster, prefix
        self._before = project.find_run(name).settings
        self.project = self._plain = switched_off(project, name, TUNE, GRID)
        run = self._plain.find_run(name)
        self._values = self._plain.values(run)
        self._known = {
            one.key.removeprefix(prefix): one
            for one in project.describe(run)
            if one.key.startswith(prefix)
        }
        formulas = objective_settings.formulas(self._values)
        self._statistics = {formula: f"{name}: {formula}" for name, formula in formulas.items()}
        self.fields: dict[str, QComboBox | QLineEdit] = {}
        self._form = QFormLayout()
        self.problem, self.time = widgets.Banner(), widgets.label(quiet=True)
        self.start = widgets.button("Run", self.accept)
        self.start.setDefault(True)
        buttons = widgets.row(None, self.start, widgets.button("Cancel", self.reject))
        self._about = widgets.label(quiet=True)
        self.setLayout(
            widgets.column(
                self._about,
                self._form,
                self.time,
                self.problem,
                None,
                buttons,
                margin=14,
                spacing=10,
            )
        )
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 76))

    def _choice(self, key: str, label: str, options: Any = (), usual: str = "") -> QComboBox:
        field = self.fields[key] = widgets.Choices(24)
        for option in options:
            field.addItem(self._statistics.get(option, option), option)
        field.setCurrentIndex(max(0, field.findData(self._before.get(self._prefix + key, usual))))
        field.activated.connect(self._check)
        self._form.addRow(label, field)
        return field

    def _parameter(self, key: str, label: str, procedure: QComboBox, place: int) -> None:
        field = self._choice(key, label)

        def offer() -> None:
            controls = KINDS[self._values[f"procedure.{procedure.currentData()}.rule"]].controls
            field.clear()
            for control in controls:
                field.addItem(PARAMETERS[control].label, control)
            at = field.findData(self._before.get(self._prefix + key))
            field.setCurrentIndex(at if at >= 0 else min(place, len(controls) - 1))

        offer()
        procedure.currentIndexChanged.connect(offer)

    def _text(self, key: str, label: str, *cleared_by: str) -> None:
        field = self.fields[key] = QLineEdit()
        known = self._known[key]
        if (given := self._before.get(known.key)) is not None:
            field.setText(known.show(known.read(given)))
        field.textEdited.connect(self._check)
        for other in map(self.fields.get, cleared_by):
            assert isinstance(other, QComboBox)
            other.currentIndexChanged.connect(field.clear)
        self._form.addRow(label, field)

    def _given(self, key: str) -> str | None:
        field = self.fields[key]
        if isinstance(field, QComboBox):
            return str(field.currentData())
        is_number = isinstance(self._known[key].kind, Number)
        return field.text().replace(widgets.decimal_mark() if is_number else ".", ".") or None

    def _check(self) -> None:
        problem = ""
        try:
            chosen = {self._prefix + key: self._given(key) for key in self.fields}
            self.project = self._plain.with_run(self._name, chosen)
            values = self.project.values(self.project.find_run(self._name))
        except InputError as error:
            problem, values = str(error), {}
        for key, field in self.fields.items():
            if isinstance(field, QLineEdit):
                known = self._known[key]
                field.setPlaceholderText(known.show(values[known.key]) if values else "")
        self.problem.say(problem)
        self.start.setEnabled(not problem)
        self.time.setText("" if problem else workload(self.project, self._name, self._cluster).text)
        self.time.setVisible(bool(self.time.text()))


class TuningDialog(_SearchDialog):
    def __init__(
        self, parent: QWidget, project: Project, name: str, cluster: str | None, procedure: str = ""
    ) -> None:
        super().__init__(parent, project, name, cluster, TUNE)
        if procedure and procedure != self._before.get(TUNE + "procedure"):
            self._before = {TUNE + "procedure": procedure}
        self.setWindowTitle("Tune a procedure")
        self._about.setText(
            "Finds the value of one parameter that meets a target, and runs the procedure with it."
        )
        chosen = self._choice("procedure", "Procedure", self._values["procedures"])
        self._parameter("parameter", "Parameter", chosen, 0)
        self._text("low", "Search from", "parameter")
        self._text("high", "Search to", "parameter")
        usual = search_defaults.usual_goal(self._values)[0]
        self._choice("statistic", "Statistic", self._statistics, usual)
        self._text("target", "Target", "statistic")
        self._choice("om", "Operating model", self._values["operating_models"])
        self._check()


class GridDialog(_SearchDialog):
    def __init__(self, parent: QWidget, project: Project, name: str, cluster: str | None) -> None:
        super().__init__(parent, project, name, cluster, GRID)
        self.setWindowTitle("Draw trade-offs")
        self._about.setText(
            "Tries every pair of these values, and sets catch against risk and stability."
        )
        procedure = self._choice("procedure", "Procedure", self._values["procedures"])
        for place, key in enumerate(("first", "second")):
            self._parameter(key, f"{key.capitalize()} parameter", procedure, place)
            self._text(f"{key}_values", "Its values", key)
        usual = search_defaults.usual_risk(self._values)
        risks = [one for one in self._statistics if "P(" in one or one == usual]
        self._choice("risk", "Risk", risks, usual)
        self._choice("om", "Operating model", self._values["operating_models"])
        self._check()


SearchDialog = Callable[[QWidget, Project, str, str | None], _SearchDialog]
