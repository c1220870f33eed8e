"""The fields above a grid: unit, plus group, discards, and a survey's name, timing and measure."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from halibut_desktop.document.clipboard import typed_number
from halibut_desktop.views.common import widgets
from halibut_engine.basics.wording import quoted
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.table import Table


class Details(QWidget):
    """Serves both a project's table and an import's draft, which have these fields in common."""

    changed = Signal(dict)
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.name, self.timing, self.free_unit = QLineEdit(), QLineEdit(), QLineEdit()
        self.unit, self.measure = widgets.Choices(10), widgets.Choices(16)
        self.plus = QCheckBox("Plus group")
        self.plus.setToolTip("The last age holds all older fish.")
        self.discards = QCheckBox("Includes discards")
        self.discards.setToolTip('A total that includes discards is called "Catch".')
        self.discards.clicked.connect(lambda on: self.changed.emit({"includes_discards": on}))
        self.simulated = QCheckBox("Simulated")
        self.simulated.setToolTip("Every result that uses this table will say so.")
        self.simulated.clicked.connect(lambda on: self.changed.emit({"simulated": on}))
        self.duration = QLineEdit(placeholderText="0")
        self.duration.setToolTip(
            "How long the survey lasts, in years: 1 for a fleet that fishes all year. "
            "XSA, ADAPT and the separable model use it."
        )
        self.timing.setMaximumWidth(70)
        self.duration.setMaximumWidth(50)
        for text_field in (self.name, self.free_unit):
            text_field.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 20))
        self.timing.setPlaceholderText("not set")
        self.timing.setToolTip(
            "The middle of the survey, as a fraction of the year: 0.5 is 1 July."
        )
        self.unit.setToolTip("Says what the numbers are in. It does not convert them.")
        fields = {
            self.name: "Name",
            self.timing: "Timing",
            self.duration: "Duration",
            self.measure: "Measures",
            self.unit: "Unit",
            self.free_unit: "Unit",
        }
        self._labels = {field: widgets.label(text, wrap=False) for field, text in fields.items()}
        for field, text in fields.items():
            field.setAccessibleName(text)
        self.setLayout(
            widgets.row(
                *(part for pair in self._labels.items() for part in pair[::-1]),
                self.plus,
                self.discards,
                self.simulated,
                None,
            )
        )
        for part in (*self._labels, *self._labels.values(), self.discards):
            part.hide()  # all at once, they would widen the window
        for field in (self.name, self.timing, self.duration, self.free_unit):
            field.editingFinished.connect(self.commit)
        self.unit.textActivated.connect(lambda unit: self.changed.emit({"unit": unit}))
        self.measure.activated.connect(lambda at: self.changed.emit({"measure": list(Measure)[at]}))
        self.plus.clicked.connect(lambda plus: self.changed.emit({"plus": plus}))

    def describe(self, table: Any) -> None:
        role, is_survey = table.role, table.role is Role.SURVEY
        is_named = bool(role and role.is_named)
        units = list(role.units) if role else []
        self.name.setText(table.name)
        for box, share in ((self.timing, table.timing), (self.duration, table.duration or None)):
            box.setText(
                "" if share is None else f"{share:.4g}".replace(".", widgets.decimal_mark())
            )
        self.free_unit.setText(table.unit)
        self.unit.offer(units, table.unit)
        self.measure.offer([measure.label for measure in Measure], table.measure.label)
        self.plus.setChecked(table.plus)
        self.plus.setVisible(bool(table.ages) and role is not Role.LENGTHS)
        self.discards.setChecked(table.includes_discards)
        self.discards.setVisible(bool(role and role.may_include_discards))
        self.simulated.setChecked(table.simulated)
        shown: dict[QWidget, bool] = {
            # A project's precision takes its name from the table that it is about.
            self.name: is_named and not (role is Role.PRECISION and isinstance(table, Table)),
            self.free_unit: is_named and not units,
            self.unit: bool(units),
            self.duration: is_survey and bool(table.ages),
            self.measure: is_survey and not table.ages,
        }
        for field, label in self._labels.items():
            field.setVisible(shown.get(field, is_survey))
            label.setVisible(shown.get(field, is_survey))

    def commit(self) -> None:
        changes: dict[str, Any] = {}
        shares = {"timing": self.timing, "duration": self.duration}
        for key, field in {"name": self.name, "unit": self.free_unit, **shares}.items():
            if field.isModified():
                field.setModified(False)
                changes[key] = field.text().strip()
        for key in shares.keys() & changes.keys():
            try:
                share = typed_number(changes[key], widgets.decimal_mark())
            except ValueError:
                self.refused.emit(
                    f"{key.capitalize()} is a fraction of the year from 0 to 1, not "
                    f"{quoted(changes[key])}."
                )
                return
            changes[key] = share if share == share else None if key == "timing" else 0.0
        if changes:
            self.changed.emit(changes)
