"""The year's steps, down the side of the Overview."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from halibut_desktop.document.document import State
from halibut_desktop.document.steps import Step
from halibut_desktop.views.common import icons, theme, widgets

TITLES = ("Data", "Fit", "Checks", "Advice", "Paper")


class StepRow(QWidget):
    pressed = Signal(str)

    def __init__(self, title: str) -> None:
        super().__init__()
        self._title, self.step = title, Step(State.NOT_RUN, "", "", "")
        self._mark = widgets.Picture(icons.state_icon(State.NOT_RUN), 22)
        self._text = widgets.label(quiet=True)
        self.button = widgets.button("", lambda: self.pressed.emit(self.step.command))
        self.button.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 11))
        words = widgets.column(widgets.label(title, bold=True), self._text, spacing=1)
        layout = widgets.row(self._mark, (widgets.holder(words), 1), self.button, spacing=10)
        layout.setContentsMargins(0, 10, 0, 10)
        self.setLayout(layout)

    def show_step(self, step: Step, is_next: bool) -> None:
        self.step = step
        self._mark.show_icon(icons.state_icon(step.state))
        self._text.setText(step.text)
        self.button.setText(step.button)
        self.button.setAccessibleName(f"{self._title}: {step.text} {step.button}")
        self.button.setEnabled(step.is_possible)
        widgets.restyle(self.button, "kind", "primary" * is_next)


class StepsCard(widgets.Card):
    """The first step that is not done has the bright button."""

    command_wanted = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.rows = {title: StepRow(title) for title in TITLES}
        layout = widgets.column(widgets.heading("The year's steps"), spacing=0)
        layout.setContentsMargins(theme.MARGIN, theme.GAP, theme.MARGIN, 4)
        layout.addSpacing(10)
        for row in self.rows.values():
            row.pressed.connect(self.command_wanted)
            layout.addWidget(widgets.rule())
            layout.addWidget(row)
        self.setLayout(layout)

    def show_steps(self, steps: list[Step]) -> None:
        due = next((one for one in steps if not one.is_done), None)
        for row, step in zip(self.rows.values(), steps, strict=True):
            row.show_step(step, step is due and step.state is not State.RUNNING)
