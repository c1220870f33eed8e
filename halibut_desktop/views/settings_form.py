"""A run's settings, as a form made from their definitions."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QLineEdit,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from halibut_desktop.views import widgets
from halibut_engine import InputError
from halibut_engine.setting_kinds import Choice, Number, Switch
from halibut_engine.settings import Setting


class SettingsForm(QScrollArea):
    """An empty field is automatic, and shows in grey the value that will be used."""

    changed = Signal(str, object)  # a key and its text; None for automatic

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.editors: dict[str, QLineEdit | widgets.Choices] = {}
        self._known: dict[str, Setting] = {}
        self._groups: dict[str, tuple[QToolButton, QWidget]] = {}
        self._open: set[str] = set()
        self._given: Mapping[str, Any] = {}
        self._values: Mapping[str, Any] = {}

    def describe(
        self, known: list[Setting], given: Mapping[str, Any], values: Mapping[str, Any]
    ) -> None:
        if [one.key for one in known] != list(self._known):
            self._build(known)
        self._given, self._values = given, values
        for key in self.editors:
            self._fill(key)
        for group, (toggle, _) in self._groups.items():
            unused = any(
                values.get(one.key) is False and one.key.endswith(".use")
                for one in known
                if one.group == group
            )
            toggle.setText(widgets.literal(group) + (" (not used)" if unused else ""))

    def _build(self, known: list[Setting]) -> None:
        self._known, self.editors, self._groups = {one.key: one for one in known}, {}, {}
        groups = list(dict.fromkeys(one.group for one in known))
        if self._open.isdisjoint(groups):
            self._open.update(groups[:1])
        layout = widgets.column(spacing=1)
        for group in groups:
            toggle, body = QToolButton(autoRaise=True), QWidget()
            toggle.setCheckable(True)
            toggle.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            toggle.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            toggle.clicked.connect(partial(self.open_group, group))
            self._groups[group] = toggle, body
            layout.addWidget(toggle)
            layout.addWidget(body)
        layout.addStretch(1)
        if old := self.takeWidget():
            old.deleteLater()
        self.setWidget(widgets.holder(layout))
        for group in groups:
            self.open_group(group, group in self._open)

    def open_group(self, group: str, is_open: bool = True) -> None:
        toggle, body = self._groups[group]
        (self._open.add if is_open else self._open.discard)(group)
        toggle.setChecked(is_open)
        toggle.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        if is_open and body.layout() is None:  # fields are made only when they are first seen
            grid = QGridLayout(body)
            grid.setContentsMargins(6, 4, 4, 8)
            grid.setVerticalSpacing(3)
            for row, one in enumerate(one for one in self._known.values() if one.group == group):
                label = widgets.label(f"{one.label} ({one.unit})" if one.unit else one.label)
                editor = self.editors[one.key] = self._editor(one)
                for column, part in enumerate((label, editor)):
                    part.setToolTip(widgets.tip(f"{one.help} Key: {one.key}"))
                    grid.addWidget(part, row, column)
                self._fill(one.key)
        body.setVisible(is_open)

    def _editor(self, setting: Setting) -> QLineEdit | widgets.Choices:
        editor: QLineEdit | widgets.Choices
        if isinstance(setting.kind, Switch | Choice):
            choices = editor = widgets.Choices()
            choices.activated.connect(
                lambda at: self.changed.emit(setting.key, choices.itemText(at) if at else None)
            )
        else:
            editor = QLineEdit()
            editor.editingFinished.connect(self.commit)
        editor.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 18))
        editor.setAccessibleName(setting.label)
        return editor

    def _fill(self, key: str) -> None:
        setting, editor, given = self._known[key], self.editors[key], self._given.get(key)
        try:
            text = "" if given is None else setting.show(setting.read(given))
        except InputError:
            text = str(given)
        automatic = setting.show(self._values[key]) if key in self._values and not text else ""
        if isinstance(editor, QLineEdit):
            if not editor.isModified():
                editor.setText(text)
                editor.setCursorPosition(0)
            editor.setPlaceholderText(automatic or setting.blank)
        else:
            options = setting.kind.options if isinstance(setting.kind, Choice) else ("yes", "no")
            editor.offer([f"auto: {automatic}" if automatic else "auto", *options], text)

    def commit(self) -> None:
        for key, editor in list(self.editors.items()):
            if isinstance(editor, QLineEdit) and editor.isModified():
                editor.setModified(False)
                text = editor.text().strip()
                if isinstance(self._known[key].kind, Number):
                    text = text.replace(widgets.decimal_mark(), ".")
                self.changed.emit(key, text or None)
