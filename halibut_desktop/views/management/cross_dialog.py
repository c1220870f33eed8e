"""Crossing two factors into a set of operating models."""

from typing import Any

from PySide6.QtWidgets import QDialog, QWidget

from halibut_desktop.views.common import widgets
from halibut_desktop.views.common.entry_grid import Cells
from halibut_desktop.views.management import setting_fields
from halibut_desktop.views.management.design import Design
from halibut_desktop.views.management.row_grid import Entry, RowGrid
from halibut_engine import InputError
from halibut_engine.management.mse.setup import arranging, effects
from halibut_engine.management.mse.setup.effects import EFFECTS, FAMILY
from halibut_engine.management.mse.setup.operating_model_settings import BEVERTON_HOLT
from halibut_engine.models.base import SOURCE
from halibut_engine.settings.kinds import Choice, Switch

_UNCHANGED, _STEEPNESS = "none", "steepness"
_SUGGESTED = {key: one for effect in EFFECTS for key, one in effect.first_values.items()}


class Factor(QWidget):
    """A setting, and a row for each of its levels. The last row is for one more."""

    def __init__(self, dialog: "CrossDialog", design: Design, name: str, first: str) -> None:
        super().__init__()
        self._dialog, self._design, self._prefix = dialog, design, f"{FAMILY}{name}."
        self.levels: list[str] = []
        self.choice = widgets.Choices(24)
        self.choice.setAccessibleName("Factor")
        for key in arranging.FACTORS:
            is_names = design.known[self._prefix + key].refers_to not in ("", SOURCE)
            if key == _STEEPNESS or (design.is_offered(self._prefix + key) and not is_names):
                self.choice.addItem(design.known[self._prefix + key].label, key)
        self.choice.setCurrentIndex(max(0, self.choice.findData(first)))
        self.choice.currentIndexChanged.connect(self._suggest)
        self.choice.currentIndexChanged.connect(dialog.check)
        self.help = widgets.label(size=0.92, quiet=True)
        self.grid = RowGrid("Levels", {"Levels": "Type a level in the empty row."}, wide=(0,))
        self.grid.marks_current = False
        self.grid.entered.connect(self._entered)
        self.grid.removal_wanted.connect(lambda: self._entered({(self.grid.currentRow(), 0): ""}))
        self.setLayout(widgets.column(self.choice, (self.grid, 1), self.help))
        self._suggest()

    @property
    def key(self) -> str:
        return str(self.choice.currentData())

    def _options(self) -> list[str]:
        kind = self._design.known[self._prefix + self.key].kind
        if isinstance(kind, Switch):
            return ["no", "yes"]
        return list(kind.options) if isinstance(kind, Choice) else []

    def _suggest(self) -> None:
        design, key = self._design, self._prefix + self.key
        setting, options = design.known[key], self._options()
        self.choice.setToolTip(setting_fields.tip_of(setting))
        if self.key == _STEEPNESS:
            self.levels = ["0.7", "0.9"]
        elif options:
            own = design.text(key) or design.text(self.key)
            self.levels = list(dict.fromkeys([own, *options]))[:2]
        else:
            usual = setting.read(_SUGGESTED.get(self.key))
            others = [] if usual is None else [setting.show(usual)]
            self.levels = list(dict.fromkeys([design.text(key) or _UNCHANGED, *others]))
        note = f' "{_UNCHANGED}" leaves the factor out.' * (not options)
        self.help.setText(f"Add a level in the empty row.{note}")
        self._show()

    def _show(self) -> None:
        options = {one: one for one in self._options()}
        options |= {"": "No level"} if options else {}
        self.grid.show_rows([[Entry(text, options=options)] for text in (*self.levels, "")])

    def _entered(self, cells: Cells) -> None:
        texts = (cells.get((row, 0), text) for row, text in enumerate([*self.levels, ""]))
        setting = self._design.known[self._prefix + self.key]
        self.levels = list(filter(None, (setting_fields.typed(setting, one) for one in texts)))
        self._show()
        self._dialog.check()


class CrossDialog(QDialog):
    def __init__(self, parent: QWidget, design: Design, name: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Cross two factors")
        self._design, self._name = design, name
        self.changes: dict[str, Any] = {}
        self.factors = [
            Factor(self, design, name, key) for key in ("recruitment_factor", "catch_factor")
        ]
        self.made = RowGrid("The new models", {"Name": "", "What it assumes": ""}, wide=(1,))
        self.made.marks_current = False
        self.problem = widgets.Banner()
        self.add = widgets.button("Add", self._accept, kind="primary")
        about = f"Each pair of levels makes a copy of {name}, unless that is what {name} has."
        self.setLayout(
            widgets.column(
                widgets.label(about),
                (widgets.holder(widgets.row(*((one, 1) for one in self.factors), spacing=14)), 1),
                (self.made, 1),
                self.problem,
                widgets.row(None, self.add, widgets.button("Cancel", self.reject)),
                margin=14,
                spacing=10,
            )
        )
        self.resize(self.fontMetrics().horizontalAdvance("0" * 88), 520)
        self.check()

    def check(self) -> None:
        design, rows = self._design, []
        levels = {one.key: one.levels for one in self.factors}
        try:
            self.changes = arranging.crossed(design.run.settings, self._name, levels)
            new = [one for one in self.changes[arranging.LIST] if one not in design.names(FAMILY)]
            if _STEEPNESS in levels and "recruitment" not in levels:
                self.changes |= {f"{FAMILY}{one}.recruitment": BEVERTON_HOLT for one in new}
            after = Design(design.changed(self.changes), design.run.name)
            problem = after.problem
        except InputError as error:
            problem = design.plain(str(error))
        if not problem:
            for name in new:
                texts = name, effects.sentence(after.values, name)
                rows.append([Entry(text, is_fixed=True) for text in texts])
        self.made.show_rows(rows)
        self.problem.say(problem)
        self.add.setEnabled(bool(rows))
        self.add.setText(f"Add these {len(rows)}" if len(rows) > 1 else "Add")

    def _accept(self) -> None:
        for factor in self.factors:
            factor.grid.commit()
        if self.add.isEnabled():
            self.accept()
