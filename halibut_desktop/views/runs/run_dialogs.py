"""Asking which checks to make, and which settings to sweep."""

import re
from contextlib import suppress
from typing import Any

from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLayout,
    QLineEdit,
    QSpinBox,
    QWidget,
)

from halibut_desktop.views.common import widgets
from halibut_engine import InputError, Project, diagnostics
from halibut_engine.diagnostics import CHECKS, profile
from halibut_engine.project import studies
from halibut_engine.project.project import Run
from halibut_engine.project.runs import subject_of
from halibut_engine.settings.kinds import Keys, Number, Observations


class AskingDialog(QDialog):
    """It stays open, and says why, until `take` accepts what was given."""

    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.problem = widgets.Banner()

    def lay_out(self, text: str, body: QLayout | tuple[QWidget, int], verb: str) -> None:
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        go = buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        parts = (widgets.label(text), body, self.problem, buttons)
        self.setLayout(widgets.column(*parts, margin=12, spacing=10))
        go.setDefault(True)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 72))

    def take(self) -> None:
        raise NotImplementedError

    def accept(self) -> None:
        try:
            self.take()
        except InputError as error:
            self.problem.say(str(error))
        else:
            super().accept()


def _numbers(text: str) -> list[str]:
    """Where the comma is the decimal mark, it does not part values."""
    mark = widgets.decimal_mark()
    return [one for one in re.split(r"[,;\s]+", text.replace(mark, ".")) if one]


class ChecksDialog(AskingDialog):
    def __init__(self, parent: QWidget, project: Project, run: Run, ticked: list[str]) -> None:
        super().__init__(parent, "Choose checks")
        self.checks: list[str] = []
        self.options: dict[str, Any] = {}
        self.boxes = {key: QCheckBox(title) for key, title in CHECKS.items()}
        self.counts = {
            "peels": self._spin(diagnostics.PEELS, 1, 100, " peels"),
            "jitters": self._spin(diagnostics.JITTERS, 1, 10_000, " starts"),
            "simulations": self._spin(diagnostics.SIMULATIONS, 2, 100_000, " simulations"),
            "seed": self._spin(diagnostics.SEED, 0, 2**31 - 1, ""),
        }
        self.target, self.values = widgets.Choices(30), QLineEdit()
        self.target.setAccessibleName("What to profile")
        self.values.setAccessibleName("Values to profile")
        self.values.setPlaceholderText("Values; by default, nine around the fitted one")
        self.target.addItem("Natural mortality", profile.M)
        is_fitted = run.result is not None and project.is_current(run.result)
        if run.result is not None and is_fitted:
            for key, one in profile.targets(subject_of(project, run.result)).items():
                if key != profile.M:
                    self.target.addItem(one.label, key)
        beside: dict[str, widgets.Part] = {
            diagnostics.RETROSPECTIVE: self.counts["peels"],
            diagnostics.JITTER: self.counts["jitters"],
            diagnostics.SELF_TEST: self.counts["simulations"],
            diagnostics.PROFILE: widgets.column(self.target, self.values),
            diagnostics.HINDCAST: widgets.label("As many years as peels", quiet=True),
        }
        form = QFormLayout()
        for key, box in self.boxes.items():
            box.setChecked(key in ticked)
            box.setMinimumHeight(self.target.sizeHint().height())
            form.addRow(box, widgets.row(beside.get(key)))
        form.addRow("Seed", self.counts["seed"])
        text = f"Checks of {run.name}." + " Run it first to profile more than M." * (not is_fitted)
        self.lay_out(text, form, "Check")

    @staticmethod
    def _spin(value: int, low: int, high: int, suffix: str) -> QSpinBox:
        box = QSpinBox(minimum=low, maximum=high, suffix=suffix)
        box.setValue(value)
        return box

    def take(self) -> None:
        self.checks = [key for key, box in self.boxes.items() if box.isChecked()]
        if not self.checks:
            raise InputError("Tick at least one check.")
        name = self.target.currentData()
        values = studies.profile_values(name, _numbers(self.values.text()) or None)
        self.options = {key: box.value() for key, box in self.counts.items()}
        self.options["profile"] = {name: values}


class SweepDialog(AskingDialog):
    def __init__(self, parent: QWidget, project: Project, run: Run) -> None:
        super().__init__(parent, "Sweep")
        self.project, self._before, self._run = project, project, run
        self.names: list[str] = []
        hidden = []
        with suppress(InputError):  # making the runs says what is wrong
            hidden = project.hidden(run, project.values(run))
        self._known = {
            one.key: one
            for one in project.describe(run)
            if not isinstance(one.kind, Keys | Observations) and one.key not in hidden
        }
        self.rows = [(widgets.Choices(30), QLineEdit()) for _ in range(2)]
        form = QFormLayout()
        for (setting, values), word in zip(self.rows, ("Vary", "And"), strict=True):
            if word == "And":
                setting.addItem("Nothing else", "")
            for one in self._known.values():
                setting.addItem(f"{one.group}: {one.label}", one.key)
            values.setPlaceholderText("Values, such as 0.1; 0.2; 0.3")
            form.addRow(word, setting)
            form.addRow("over", values)
        first = self.rows[0][0]
        first.setCurrentIndex(max(0, first.findData(profile.M)))
        text = f"Makes and runs a copy of {run.name} for each value, or each pair of values."
        self.lay_out(text, form, "Make and run")

    def take(self) -> None:
        settings = {}
        for setting, values in self.rows:
            if (key := setting.currentData()) in settings:
                raise InputError("Choose two different settings.")
            if key:
                is_number = isinstance(self._known[key].kind, Number)
                text, names = values.text(), self._before.names_for(self._run)
                settings[key] = _numbers(text) if is_number else studies.split_values(text, names)
        self.project, self.names = studies.swept(self._before, self._run.name, settings)
