"""A slider for a procedure's control parameter."""

import math

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QFocusEvent, QWheelEvent
from PySide6.QtWidgets import QSlider

_STEPS = 100  # at the least
_KEYS_REST = 500  # ms without a key, after which a run of them is one change


class ControlSlider(QSlider):
    """It moves in round steps. `slid` follows it, and `settled` comes once when it is let go."""

    slid = Signal(float)
    settled = Signal(float)

    def __init__(self, name: str) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setAccessibleName(f"{name} slider")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumWidth(70)
        self._step = 1.0
        self.is_unsettled = False
        self._rest = QTimer(self, singleShot=True, interval=_KEYS_REST)
        self._rest.timeout.connect(lambda: None if self.isSliderDown() else self.commit())
        self.valueChanged.connect(self._moved)
        self.sliderReleased.connect(self.commit)

    @property
    def number(self) -> float:
        return float(f"{self.value() * self._step:.10g}")

    def show_control(self, value: float | None, low: float, high: float, stay: bool) -> None:
        """With `stay` it keeps its range, unless the value has come to an end of that."""
        if self.is_unsettled or self.isSliderDown():
            return
        value = high if value is None else value
        if not (stay and self.minimum() < value / self._step < self.maximum()):
            low, high = min(low, value), max(high, value)
            rough = (high - low) / _STEPS or 0.01
            power = 10.0 ** math.floor(math.log10(rough) + 1e-9)
            self._step = max(n * power for n in (1, 2, 5) if n * power <= rough * (1 + 1e-6))
            with QSignalBlocker(self):
                self.setRange(
                    math.ceil(low / self._step - 1e-6), math.floor(high / self._step + 1e-6)
                )
        with QSignalBlocker(self):
            self.setValue(round(value / self._step))

    def _moved(self) -> None:
        self.is_unsettled = True
        self._rest.start()
        self.slid.emit(self.number)

    def commit(self) -> None:
        self._rest.stop()
        if self.is_unsettled:
            self.is_unsettled = False
            self.settled.emit(self.number)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.commit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # so that scrolling past it changes nothing
