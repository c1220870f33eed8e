"""What the editor's tabs share: fields that show a figure's changes, and ask for others."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QWidget

from halibut_desktop.figures.description import Figure
from halibut_desktop.views.common import theme, widgets
from halibut_engine.project.figure_changes import Changes


class Tab(QWidget):
    edited = Signal(object)  # keys with their new values; None takes a change back
    refused = Signal(str)

    def __init__(self, figure: Figure) -> None:
        """The figure is as the program draws it."""
        super().__init__()
        self.figure = figure
        self.changes: Changes = {}
        self.fields: dict[str, QWidget] = {}
        self.refreshers: list[Callable[[], None]] = []
        self.form = QFormLayout(self)
        self.form.setContentsMargins(2, theme.GAP, 8, 4)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def show_changes(self, changes: Changes) -> None:
        self.changes = changes
        for refresh in self.refreshers:
            refresh()

    def set(self, key: str, value: Any) -> None:
        self.edited.emit({key: value})

    def add_subheading(self, text: str) -> None:
        label = widgets.label(text, bold=True)
        label.setContentsMargins(0, 10, 0, 0)
        self.form.addRow(label)

    def select(self, key: str, options: Mapping[str, Any]) -> QWidget:
        """The first is what the figure has unless it is changed."""
        box, values = widgets.Choices(), [None, *list(options.values())[1:]]
        self.fields[key] = box
        box.offer(list(options))
        box.activated.connect(lambda at: self.set(key, values[at]))

        def refresh() -> None:
            value = self.changes.get(key)
            if value not in (*values, *options.values()):  # it was set from a script
                values.append(value)
                box.addItem(f"{value:g}%" if isinstance(value, float) else str(value))
            box.setCurrentIndex(values.index(value) if value in values else 0)

        self.refreshers.append(refresh)
        return box

    def text(
        self, name: str, now: Callable[[], tuple[str, str]], take: Callable[[str], None]
    ) -> QLineEdit:
        """`now` gives the user's text, and what stands there without it."""
        field = self.fields[name] = QLineEdit()

        def refresh() -> None:
            text, automatic = now()
            field.setText(text)
            field.setPlaceholderText(automatic)

        def finish() -> None:
            if field.isModified():
                field.setModified(False)
                take(field.text())

        field.editingFinished.connect(finish)
        self.refreshers.append(refresh)
        return field

    def label(self, key: str, automatic: str) -> QLineEdit:
        return self.text(
            key,
            lambda: (self.changes.get(key, ""), automatic),
            lambda text: self.set(key, text or None),
        )

    def tick(self, key: str, text: str) -> QCheckBox:
        """It is ticked unless it is changed."""
        box = self.fields[key] = QCheckBox(widgets.literal(text))
        box.clicked.connect(lambda is_on: self.set(key, None if is_on else False))
        self.refreshers.append(lambda: box.setChecked(self.changes.get(key, True)))
        return box
