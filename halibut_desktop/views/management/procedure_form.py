"""One procedure's settings, with a slider beside each control parameter."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QScrollArea, QWidget

from halibut_desktop.figures.description import shown
from halibut_desktop.views.common import widgets
from halibut_desktop.views.management import setting_fields
from halibut_desktop.views.management.control_slider import ControlSlider
from halibut_desktop.views.management.design import Design
from halibut_desktop.views.management.setting_fields import AnyField, TextField
from halibut_engine.management.mse.explaining.explanation import Control
from halibut_engine.management.mse.setup.procedure_kinds import KINDS
from halibut_engine.management.mse.setup.procedure_settings import prefix_of


class ProcedureForm(QScrollArea):
    changed = Signal(str, object)  # a key and its value; None for the default
    slid = Signal(str, float)  # while a slider moves
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.fields: dict[str, AnyField] = {}
        self.sliders: dict[str, ControlSlider] = {}
        self._last_slid = ""

    @property
    def is_sliding(self) -> bool:
        return any(slider.is_unsettled for slider in self.sliders.values())

    def commit(self) -> None:
        for part in (*self.fields.values(), *self.sliders.values()):
            part.commit()

    def show_procedure(self, design: Design, name: str, rule: str) -> None:
        prefix = prefix_of(name)
        controls = [prefix + key for key in KINDS[rule].controls]
        own = (key for key in design.known if key.rpartition(".")[0] + "." == prefix)
        rest = [key for key in own if key not in (*controls, prefix + "rule")]
        keys = [*controls, *(key for key in rest if design.applies(key))]
        if keys != list(self.fields):
            self._build(design, keys, controls)
        for key, field in self.fields.items():
            if not (key in self.sliders and self.sliders[key].is_unsettled):
                field.show_value(design)

    def _build(self, design: Design, keys: list[str], controls: list[str]) -> None:
        focused = next((key for key, field in self.fields.items() if field.hasFocus()), "")
        self.fields, self.sliders, self._last_slid = {}, {}, ""
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 6, 0)
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(1, 1)
        for row, key in enumerate(keys):
            setting = design.known[key]
            take = partial(self.changed.emit, key)
            field = self.fields[key] = setting_fields.field_for(
                design, key, take, self.refused.emit
            )
            label = widgets.label(setting_fields.label_of(setting))
            label.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 23))
            label.setToolTip(field.toolTip())
            grid.addWidget(label, row, 0)
            if key in controls:
                slider = self.sliders[key] = ControlSlider(setting.label)
                slider.setToolTip(field.toolTip())
                slider.setEnabled(False)  # until its range is known
                slider.slid.connect(partial(self._slide, key))
                slider.settled.connect(take)
                field.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 8) + 12)
                grid.addWidget(slider, row, 1)
                grid.addWidget(field, row, 2)
            else:
                field.setMinimumWidth(1)
                field.setMaximumWidth(self.maximumWidth())
                grid.addWidget(field, row, 1, 1, 2)
        grid.setRowStretch(len(keys), 1)
        place = self.verticalScrollBar().value()
        if old := self.takeWidget():
            old.hide()
            old.deleteLater()
        body: QWidget = widgets.holder(grid)
        self.setWidget(body)
        if focused in self.fields:
            self.fields[focused].setFocus()
            self.verticalScrollBar().setValue(place)

    def show_controls(self, name: str, controls: list[Control]) -> None:
        for control in controls:
            key = prefix_of(name) + control.key
            if slider := self.sliders.get(key):
                slider.show_control(
                    control.value, control.low, control.high, key == self._last_slid
                )
                slider.setEnabled(True)
                field = self.fields[key]
                if isinstance(field, TextField) and control.value is not None:
                    field.setPlaceholderText(shown(control.value).replace(",", ""))

    def _slide(self, key: str, value: float) -> None:
        self._last_slid, field = key, self.fields[key]
        if isinstance(field, TextField):
            field.setText(f"{value:.10g}")
        self.slid.emit(key, value)
