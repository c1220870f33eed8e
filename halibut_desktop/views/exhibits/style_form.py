"""The size and look of exported figures, remembered from one export to the next."""

from dataclasses import asdict

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDoubleSpinBox, QFormLayout, QWidget

from halibut_desktop.export.options import STYLE_LIMITS, FigureStyle
from halibut_desktop.views.common import widgets
from halibut_desktop.views.common.preferences import preferences
from halibut_engine import InputError

_STEPS = {"width_mm": 5, "font_size": 0.5, "dpi": 50}


def remembered_style() -> FigureStyle:
    stored = preferences()
    try:
        sizes = {
            key: float(str(stored.value(f"figures/{key}", getattr(FigureStyle, key))))
            for key in STYLE_LIMITS
        }
        return FigureStyle(**sizes, grey=bool(stored.value("figures/grey", False, bool)))
    except (ValueError, InputError):
        return FigureStyle()


class StyleForm(QWidget):
    changed = Signal()

    def __init__(self, with_width: bool = True) -> None:
        super().__init__()
        style, self.form = remembered_style(), QFormLayout(self)
        self.form.setContentsMargins(0, 0, 0, 0)
        self.sizes: dict[str, QDoubleSpinBox] = {}
        for key, (label, unit, least, most) in STYLE_LIMITS.items():
            box = self.sizes[key] = QDoubleSpinBox()
            box.setDecimals(int(_STEPS[key] < 1))
            box.setRange(least, most)
            box.setSingleStep(_STEPS[key])
            box.setSuffix(f" {unit}")
            box.setValue(getattr(style, key))
            box.setCorrectionMode(QDoubleSpinBox.CorrectionMode.CorrectToNearestValue)
            box.valueChanged.connect(self.changed)
            self.form.addRow(label, box)
        self.form.setRowVisible(self.sizes["width_mm"], with_width)
        self.colours = widgets.Choices()
        self.colours.offer(["Colour", "Grey"], "Grey" if style.grey else "Colour")
        self.colours.currentIndexChanged.connect(self.changed)
        self.form.addRow("Print in", self.colours)

    @property
    def chosen(self) -> FigureStyle:
        sizes = {key: box.value() for key, box in self.sizes.items()}
        return FigureStyle(**sizes, grey=self.colours.currentText() == "Grey")

    def remember(self) -> FigureStyle:
        for box in self.sizes.values():
            box.interpretText()
        stored = preferences()
        for key, value in asdict(self.chosen).items():
            stored.setValue(f"figures/{key}", value)
        return self.chosen
