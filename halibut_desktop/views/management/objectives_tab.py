"""Objectives: a row for each performance statistic, and below them the rest of the current one."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtWidgets import QGridLayout, QMenu, QPushButton

from halibut_desktop.document.document import Document
from halibut_desktop.views.common import icons, widgets
from halibut_desktop.views.common.entry_grid import Cells
from halibut_desktop.views.management import setting_fields
from halibut_desktop.views.management.design import Changes, Design, DesignTab
from halibut_desktop.views.management.row_grid import Entry, RowButtons, RowGrid, moved
from halibut_desktop.views.management.setting_fields import AnyField, TextField
from halibut_engine import Project
from halibut_engine.management.performance import formulas, objective_settings, presets
from halibut_engine.management.performance.statistic_settings import (
    DEFAULTS,
    LOWER,
    QUANTITIES,
    STATISTIC,
    STOCK_POINTS,
    references_for,
)
from halibut_engine.settings.declaring import owner
from halibut_engine.settings.kinds import Choice

_PRESET, _LIST = "objectives", "statistics"
_COLUMNS = {
    "Name": "In plain words, for managers. Type over it to rename the statistic.",
    "Formula": "This follows from the row.",
    "Quantity": "What is measured.",
    "Relative to": "What it is divided by, if anything.",
    "Years": "One year, or a period such as 2026-2030.",
    "Summary": "How years and iterations become one number.",
    "Threshold": "Of a probability or a count: a multiple of what the quantity is relative to.",
    "Criterion": "The most or the least that passes. A probability may be typed as 0.05 or as 5%.",
}
_KEYS = (None, None, "quantity", "relative_to", "years", "summary", "threshold", "criterion")
_DETAILS_ACROSS = 5
_NEEDED = "needed"


def _spelled_out(design: Design) -> Design:
    """With the preset's statistics as the user's own, so that each cell has a setting."""
    if not design.has_periods or design.values[_PRESET] == presets.NO_PRESET:
        return design
    project = design.changed(objective_settings.as_own(design.values))
    return Design(project, design.run.name, design)


def _is_offered(design: Design, key: str) -> bool:
    """Settings that cannot run hide nothing, but a row's fields depend only on that row."""
    if design.problem and key in design.known:
        return design.is_given(key) or design.applies(key)
    return design.is_offered(key)


def _as_share(text: str) -> str:
    """The scorecard shows 5%, so that may be typed for 0.05."""
    if text.endswith("%"):
        with suppress(ValueError):
            return f"{float(text[:-1].replace(widgets.decimal_mark(), '.')) / 100:.12g}"
    return text


class ObjectivesTab(DesignTab):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.grid = RowGrid("Objectives", _COLUMNS, wide=(0, 1, 5))
        self.grid.entered.connect(self._entered)
        self.grid.refused.connect(self.refused)
        self.grid.row_chosen.connect(self._show_details)
        self.presets, menu = QPushButton(icons.icon("table"), "Presets"), QMenu(self)
        self.presets.setMenu(menu)
        self.presets.setToolTip("Replace all the rows with a ready-made set")
        for key, title in presets.TITLES.items():
            if key != presets.NO_PRESET:
                widgets.action(menu, title, partial(self.choose_preset, key))
        self.add = widgets.button("Add", self._add, "add")
        self.commands = RowButtons(self.grid, self._duplicate, self._move, self._remove)
        self.about = widgets.label(quiet=True)
        bar = widgets.row(self.add, self.presets, self.commands, (self.about, 1), spacing=8)
        self.definition = widgets.label()
        self.fields: dict[str, AnyField] = {}
        self._details = QGridLayout()
        self._details.setVerticalSpacing(1)
        self._details.setColumnStretch(_DETAILS_ACROSS, 1)
        card = widgets.Card(widgets.column(self.definition, self._details, margin=8))
        self.setLayout(widgets.column(bar, (self.grid, 1), card))

    def commit(self) -> None:
        self.grid.commit()
        for field in list(self.fields.values()):
            field.commit()

    def redraw(self) -> None:
        design = self.design
        own = self._own = _spelled_out(design)
        self._rows = objective_settings.rows(own.values) if own.has_periods else {}
        self._formulas = {} if own.problem else objective_settings.formulas(own.values)
        self.grid.show_rows([self._row(name) for name in own.names(STATISTIC)])
        preset = design.values[_PRESET] or presets.NO_PRESET
        self.about.setText(
            "These are your own statistics."
            if preset == presets.NO_PRESET
            else presets.TITLES[preset] + ", with your changes" * bool(design.values[_LIST])
        )
        self._show_details()

    def _row(self, name: str) -> list[Entry]:
        own, row = self._own, self._rows.get(name)

        def entry(field: str) -> Entry:
            key = f"{STATISTIC}{name}.{field}"
            setting, text = own.known[key], own.text(key)
            if not _is_offered(own, key):
                return Entry("", "It does not apply to this summary.", is_fixed=True)
            if field == "threshold" and row and row.lacks_threshold:
                return Entry(_NEEDED, setting.help, is_quiet=True, fails=True)
            options = setting.kind.options if isinstance(setting.kind, Choice) else ()
            quantity = own.values[f"{STATISTIC}{name}.quantity"]
            if field == "relative_to" and quantity in QUANTITIES:
                options = references_for(quantity)
            if field == "criterion" and text and row:
                text = f"{'≤' if row.direction == LOWER else '≥'} {text}"
            menu = {one: one + " (not defined)" * self._lacks(one) for one in options}
            return Entry(text or setting.blank, setting.help, menu, is_quiet=not text)

        definition = self._definition(name)
        text = self._formulas.get(name, "")
        if row and definition and not text:
            text = formulas.formula(row, own.values)
        formula = Entry(text, text and f"{text}: {definition}", is_fixed=True)
        return [Entry(name, definition), formula, *(entry(key) for key in _KEYS if key)]

    def _definition(self, name: str) -> str:
        """Nothing for a row that is not yet whole."""
        row, values = self._rows.get(name), self._own.values
        if row is None or row.lacks_threshold:
            return ""
        years = formulas.years_of(row, values["base_year"], values["last_year"])
        return formulas.definition(row, values) if years else ""

    def _lacks(self, point: str) -> bool:
        return point in STOCK_POINTS and STOCK_POINTS[point] not in self.design.project.definitions

    def _show_details(self) -> None:
        own, name = self._own, self.grid.current
        self.definition.setText(self._definition(name))
        keys = (f"{STATISTIC}{name}.{field}" for field in DEFAULTS if field not in _KEYS)
        offered = [key for key in keys if _is_offered(own, key)]
        if offered != list(self.fields):
            self.fields = {}
            widgets.clear(self._details)
            for at, key in enumerate(offered):
                field = setting_fields.field_for(
                    own, key, partial(self._take, key), self.refused.emit
                )
                if isinstance(field, TextField) and key.endswith(".objective"):
                    field.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 34))
                label = widgets.label(own.known[key].label, size=0.92, quiet=True, wrap=False)
                down, across = divmod(at, _DETAILS_ACROSS)
                self._details.addWidget(label, 2 * down, across)
                self._details.addWidget(field, 2 * down + 1, across)
                self.fields[key] = field
        for field in self.fields.values():
            field.show_value(own)

    def _take(self, key: str, value: Any) -> None:
        self._change_rows({key: value})

    def _entered(self, cells: Cells) -> None:
        names, new_names = self.grid.names, {}
        changes: dict[str, str | None] = {}
        for (row, column), text in cells.items():
            prefix, field = f"{STATISTIC}{names[row]}.", _KEYS[column]
            if field is None:
                new_names[names[row]] = text
                continue
            setting = self._own.known[prefix + field]
            if field == "criterion" and (number := text.lstrip("≤≥<>= ")) != text:
                better = "lower" if text[0] in "≤<" else "higher"
                if (known := self._rows.get(names[row])) and known.direction != better:
                    changes[prefix + "better"] = better
                text = number
            blank = _NEEDED if field == "threshold" else setting.blank
            text *= text != blank
            changes[prefix + field] = setting_fields.typed(setting, _as_share(text))
            reference = self._own.values[prefix + "relative_to"]
            if field == "quantity" and text in QUANTITIES and reference not in references_for(text):
                changes[prefix + "relative_to"] = None
        self._change_rows(changes, new_names)

    def _change_rows(self, changes: Changes, new_names: dict[str, str] | None = None) -> None:
        """A preset's other rows go on following the run's years, for as long as they can."""

        def after(design: Design) -> Project:
            if not new_names and None not in changes.values():
                listed = [*(design.values[_LIST] or ()), *map(owner, changes)]
                return design.tidily_changed({_LIST: list(dict.fromkeys(listed)), **changes})
            own = _spelled_out(design)
            return own.renamed(own.tidily_changed(changes), STATISTIC, new_names or {})

        self.edit(f"change {self.grid.current}", after)

    def _rearrange(self, label: str, after: Callable[[Design], Project]) -> bool:
        return self.edit(label, lambda design: after(_spelled_out(design)))

    def choose_preset(self, preset: str) -> None:
        self.commit()
        own = [key for key in self.design.run.settings if key.startswith(STATISTIC)]

        def after(design: Design) -> Project:
            cleared = design.changed(dict.fromkeys(own))
            return cleared.with_run(design.run.name, {_PRESET: preset, _LIST: None})

        self.edit("choose a preset of objectives", after)

    def _add(self) -> None:
        self.commit()
        name = self._own.unused_name(STATISTIC, "New statistic")
        if self.change(f"add {name}", {_LIST: [*(self.design.values[_LIST] or ()), name]}):
            self.grid.go_to(name)
            self.grid.rename()

    def _duplicate(self) -> None:
        name = self.grid.current
        new = self._own.unused_name(STATISTIC, name)
        if self._rearrange(f"duplicate {name}", lambda own: own.with_copy(STATISTIC, name, new)):
            self.grid.go_to(new)

    def _move(self, step: int) -> None:
        name = self.grid.current
        order = moved(self.grid.names, name, step)
        if order != self.grid.names:
            self._rearrange(f"move {name}", lambda own: own.changed({_LIST: order}))

    def _remove(self) -> None:
        name = self.grid.current
        self._rearrange(f"delete {name}", lambda own: own.without(STATISTIC, name))
