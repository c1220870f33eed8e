"""Operating models: a row for each, and below them the effects of the current one."""

from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QPushButton, QScrollArea, QSplitter, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.views.common import icons, messages, widgets
from halibut_desktop.views.common.entry_grid import Cells
from halibut_desktop.views.management import setting_fields
from halibut_desktop.views.management.cross_dialog import CrossDialog
from halibut_desktop.views.management.design import Design, DesignTab
from halibut_desktop.views.management.known_catches import KnownCatches
from halibut_desktop.views.management.row_grid import Entry, RowButtons, RowGrid
from halibut_desktop.views.management.setting_fields import AnyField, SeveralField
from halibut_engine import Project
from halibut_engine.management.mse.setup import arranging, effects
from halibut_engine.management.mse.setup.effects import EFFECTS, FAMILY, Effect
from halibut_engine.management.mse.setup.operating_model_settings import REFERENCE
from halibut_engine.models.base import SOURCE
from halibut_engine.settings.kinds import Choice

_COLUMNS = {
    "Name": "Type over it to rename the operating model.",
    "What it assumes": "This follows from its effects, and goes with it into the results.",
    "Your description": "Why it is tried, in your own words.",
    "Set": "The scorecard pools the reference set. A robustness test is shown apart.",
    "Weight": "Its plausibility, against the others in the reference set.",
    "Rests on": "The assessment that it starts from.",
}
_KEYS = (None, None, "description", "set", "weight", SOURCE)


class OperatingModelsTab(DesignTab):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.grid = RowGrid("Operating models", _COLUMNS, wide=(1, 2))
        self.grid.entered.connect(self._entered)
        self.grid.refused.connect(self.refused)
        self.grid.row_chosen.connect(self._show_effects)
        self.add = widgets.button("Add", self._add, "add")
        self.add.setToolTip("A new operating model, as assessed")
        self.cross = widgets.button("Cross two factors…", self._ask_to_cross, "table")
        self.cross.setToolTip("A copy of the current row for each pair of levels")
        self.commands = RowButtons(self.grid, self._duplicate, self._move, self._remove)
        about = widgets.label(
            "An operating model is one way that the stock, its surveys and its fishery may be.",
            quiet=True,
        )
        bar = widgets.row(self.add, self.cross, self.commands, (about, 1), spacing=8)

        self.fields: dict[str, AnyField] = {}
        self.removers: dict[str, QWidget] = {}
        self._built: object = None
        self._heading = widgets.heading()
        self.add_effect = QPushButton(icons.icon("add"), "Add an effect", autoDefault=False)
        self.effects_menu = QMenu(self)
        self.effects_menu.aboutToShow.connect(self.offer_effects)
        self.add_effect.setMenu(self.effects_menu)
        self._effects = QScrollArea(widgetResizable=True)
        self._effects.setFrameShape(QScrollArea.Shape.NoFrame)
        head = widgets.row(self.add_effect, (self._heading, 1), spacing=12)
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=8)
        splitter.addWidget(self.grid)
        splitter.addWidget(widgets.holder(widgets.column(head, (self._effects, 1))))
        splitter.setSizes([3000, 2000])
        self.catches = KnownCatches(self.change, self.refused.emit)
        self.setLayout(widgets.column(bar, (splitter, 1), self.catches))

    def commit(self) -> None:
        self.grid.commit()
        self.catches.commit()
        for field in list(self.fields.values()):
            field.commit()

    def redraw(self) -> None:
        names = self.design.names(FAMILY)
        self.grid.show_rows([self._row(name, names) for name in names])
        self._show_effects()
        self.catches.show_design(self.design)

    def _row(self, name: str, names: list[str]) -> list[Entry]:
        design, own = self.design, f"{FAMILY}{name}."

        def options(key: str) -> dict[str, str]:
            kind = design.known[own + key].kind
            return {one: one for one in kind.options} if isinstance(kind, Choice) else {}

        pooled = [one for one in names if design.values[f"{FAMILY}{one}.set"] == REFERENCE]
        total = sum(design.values[f"{FAMILY}{one}.weight"] or 0 for one in pooled)
        share = "A robustness test is not weighted."
        if name in pooled and total:
            share = f"{design.values[own + 'weight'] / total:.1%} of the reference set"
        usual = design.text(SOURCE)
        return [
            Entry(name),
            Entry("" if design.problem else effects.sentence(design.values, name), is_fixed=True),
            Entry(design.text(own + "description")),
            Entry(design.text(own + "set"), options=options("set")),
            Entry(design.text(own + "weight"), share, is_quiet=name not in pooled),
            Entry(
                design.text(own + SOURCE) or usual,
                options={"": f"The evaluation's assessment ({usual})"} | options(SOURCE),
                is_quiet=not design.is_given(own + SOURCE),
            ),
        ]

    def _entered(self, cells: Cells) -> None:
        names, changes, new_names = self.grid.names, {}, {}
        for (row, column), text in cells.items():
            if own := _KEYS[column]:
                key = f"{FAMILY}{names[row]}.{own}"
                changes[key] = setting_fields.typed(self.design.known[key], text)
            else:
                new_names[names[row]] = text

        def after(design: Design) -> Project:
            return design.renamed(design.changed(changes), FAMILY, new_names)

        self.edit(f"{'change' if changes else 'rename'} {self.grid.current}", after)

    def _add(self) -> None:
        self.commit()
        name = self.design.unused_name(FAMILY, "Model")
        if self.change(f"add {name}", {arranging.LIST: [*self.grid.names, name]}):
            self.grid.go_to(name)
            self.grid.rename()

    def _duplicate(self) -> None:
        name = self.grid.current
        new = self.design.unused_name(FAMILY, name)
        if self.edit(f"duplicate {name}", lambda design: design.with_copy(FAMILY, name, new)):
            self.grid.go_to(new)

    def _move(self, step: int) -> None:
        name = self.grid.current
        place = self.grid.names.index(name) + step
        self.change(f"move {name}", arranging.moved(self.design.run.settings, name, place))

    def _remove(self) -> None:
        name = self.grid.current
        self.edit(f"delete {name}", lambda design: design.without(FAMILY, name))

    def _ask_to_cross(self) -> None:
        self.commit()
        name = self.grid.current
        dialog = CrossDialog(self, self.design, name)

        def cross() -> None:
            self.change(f"cross {name}", dialog.changes)

        messages.open_dialog(dialog, cross)

    def _effects_had(self, name: str) -> list[Effect]:
        """With those of which only a part is left, so that it can be mended or removed."""
        design = self.design
        return [
            effect
            for effect in EFFECTS
            if effect.is_in(design.values, name)
            or any(design.is_given(f"{FAMILY}{name}.{key}") for key in effect.keys)
        ]

    def offer_effects(self) -> None:
        self.commit()
        menu, name, topic = self.effects_menu, self.grid.current, ""
        had = self._effects_had(name)
        menu.clear()
        source = self.design.source(name)
        topics = [effect.topic for effect in EFFECTS]
        for effect in sorted(EFFECTS, key=lambda one: topics.index(one.topic)):
            if source and effect.needs not in source.model.gives:
                continue
            if effect.topic != topic:
                topic = effect.topic
                menu.addSeparator()
                title = menu.addAction(topic)
                title.setEnabled(False)
                title.setFont(self._heading.font())
            action = widgets.action(menu, effect.title, partial(self._add_effect, effect))
            can_apply = bool(self.design.surveys()) or not effect.needs_surveys
            action.setEnabled(can_apply and effect not in had)

    def _add_effect(self, effect: Effect) -> None:
        name = self.grid.current
        if self.design.values["effects_from"] is None:  # no default is known yet
            self.refused.emit(self.design.problem)
        elif self.change(f"add an effect to {name}", effect.added(self.design.values, name)):
            keys = (f"{FAMILY}{name}.{key}" for key in effect.keys)
            field = next((self.fields[key] for key in keys if key in self.fields), None)
            if field is not None:
                field.setFocus()
                self._effects.ensureWidgetVisible(field)

    def _show_effects(self) -> None:
        if not self.grid.rows:
            return
        design, name = self.design, self.grid.current
        self._heading.setText(f"Effects of {name}")
        shown = [
            (effect, [k for key in effect.keys if design.is_offered(k := f"{FAMILY}{name}.{key}")])
            for effect in self._effects_had(name)
        ]
        built = name, shown, design.items(f"{FAMILY}{name}.m_at_age")
        if built != self._built:
            self._built, self.fields, self.removers = built, {}, {}
            cards: list[QWidget] = [self._card(name, effect, keys) for effect, keys in shown]
            nothing = (
                "It has none, so the future is like the assessment's recent years. Add an effect, "
                "such as poor recruitment or a catch over the TAC, to test the procedures."
            )
            body = widgets.column(*cards or [widgets.label(nothing, quiet=True)], None)
            if old := self._effects.takeWidget():
                old.hide()
                old.deleteLater()
            self._effects.setWidget(widgets.holder(body))
        for field in self.fields.values():
            field.show_value(design)

    def _card(self, name: str, effect: Effect, keys: list[str]) -> QWidget:
        beside: list[Any] = []
        below: list[Any] = []
        for key in keys:
            setting = self.design.known[key]
            take = partial(self._take, key)
            field = self.fields[key] = setting_fields.field_for(
                self.design, key, take, self.refused.emit
            )
            label = widgets.label(setting_fields.label_of(setting), size=0.92, quiet=True)
            label.setWordWrap(False)
            label.setToolTip(field.toolTip())
            pair = widgets.column(label, field, None, spacing=1)
            (below if isinstance(field, SeveralField) else beside).append(pair)
        remove = partial(self.change, f"remove an effect of {name}", effect.removed(name))
        remover = widgets.icon_button("close", f"Remove this effect: {effect.title}", remove)
        self.removers[effect.title] = remover
        title = widgets.label(effect.title, bold=True)
        title.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 21))
        fields = widgets.column(widgets.row(*beside, None, spacing=10), *below, spacing=2)
        layout = widgets.row(title, (widgets.holder(fields), 1), remover, margin=7)
        return widgets.Card(layout)

    def _take(self, key: str, value: Any) -> None:
        self.change(f"change {self.design.known[key].label}", {key: value})
