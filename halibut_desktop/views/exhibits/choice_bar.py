"""The choices that an exhibit offers, above it on its card."""

from collections.abc import Mapping, Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QResizeEvent
from PySide6.QtWidgets import QGridLayout, QMenu, QPushButton, QSizePolicy, QWidget

from halibut_desktop.figures.description import Choice
from halibut_desktop.views.common import widgets

_NARROWEST = 140  # pixels for each choice


class _TickMenu(QMenu):
    """It stays open while its options are ticked."""

    def _tick(self) -> bool:
        action = self.activeAction()
        if is_option := bool(action and action.isCheckable()):
            action.trigger()
        return is_option

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not (self.actionAt(event.position().toPoint()) and self._tick()):
            super().mouseReleaseEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not (event.key() == Qt.Key.Key_Space and self._tick()):
            super().keyPressEvent(event)


class ChoiceBar(QWidget):
    chosen = Signal(str, list)  # a choice's key, and the options that are now wanted

    def __init__(self) -> None:
        super().__init__()
        self._choices: list[Choice] = []
        self._values: dict[str, tuple[str, ...]] = {}
        self.buttons: dict[str, QPushButton] = {}
        self._cells: list[QWidget] = []
        self._columns = 0
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)

    def show_choices(
        self, choices: Sequence[Choice], values: Mapping[str, str | tuple[str, ...]]
    ) -> None:
        if (wanted := [one for one in choices if len(one.options) > 1]) != self._choices:
            widgets.clear(self._grid)
            self._choices, self.buttons, self._columns = wanted, {}, 0
            self._cells = [self._cell(one) for one in wanted]
            self._arrange()
        self._values = {k: (one,) if isinstance(one, str) else one for k, one in values.items()}
        self._show_values()
        self.setVisible(bool(wanted))

    def _cell(self, choice: Choice) -> QWidget:
        button = self.buttons[choice.key] = QPushButton(autoDefault=False)
        button.setAccessibleName(choice.label)
        button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        menu = _TickMenu(button) if choice.is_many else QMenu(button)
        for option in choice.options:
            picked = partial(self._pick, choice, option)
            widgets.action(menu, widgets.literal(option), picked).setCheckable(True)
        if choice.is_many:
            menu.addSeparator()
            widgets.action(menu, "All", lambda: self.chosen.emit(choice.key, list(choice.options)))
        button.setMenu(menu)
        label = widgets.label(choice.label, size=0.92, quiet=True, wrap=False)
        return widgets.holder(widgets.column(label, button, spacing=2))

    def _pick(self, choice: Choice, option: str) -> None:
        wanted = set(self._values[choice.key]) ^ {option} if choice.is_many else {option}
        if wanted:
            self.chosen.emit(choice.key, [one for one in choice.options if one in wanted])
        self._show_values()

    def _show_values(self) -> None:
        room = self.width() // max(1, self._columns) - 44
        for choice in self._choices:
            button, own = self.buttons[choice.key], self._values.get(choice.key, ())
            text, metrics = ", ".join(own), button.fontMetrics()
            button.setToolTip(widgets.tip(text))
            if len(own) > 1 and metrics.horizontalAdvance(text) > room:
                is_all = len(own) == len(choice.options)
                text = f"All {len(own)}" if is_all else f"{len(own)} of {len(choice.options)}"
            button.setText(
                widgets.literal(metrics.elidedText(text, Qt.TextElideMode.ElideRight, room))
            )
            for option, action in zip(choice.options, button.menu().actions(), strict=False):
                action.setChecked(option in own)

    def _arrange(self) -> None:
        if (columns := min(6, max(1, self.width() // _NARROWEST))) != self._columns:
            self._columns = columns
            for number in range(max(columns, self._grid.columnCount())):
                self._grid.setColumnStretch(number, int(number < columns))
            for number, cell in enumerate(self._cells):
                self._grid.removeWidget(cell)
                self._grid.addWidget(cell, *divmod(number, columns))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()
        self._show_values()
