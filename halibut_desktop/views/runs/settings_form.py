"""A run's settings, as a form made from their declarations."""

from collections.abc import Collection, Mapping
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

from halibut_desktop.views.common import widgets
from halibut_engine import InputError
from halibut_engine.settings.declaring import Setting, owner
from halibut_engine.settings.kinds import Choice, Number, Switch
from halibut_engine.settings.lists import families


class SettingsForm(QScrollArea):
    """An empty field is automatic, and shows in grey the value that will be used."""

    changed = Signal(str, object)  # a key and its text; None for automatic
    reset_wanted = Signal(list)  # keys
    rename_wanted = Signal(str, str)  # a family, such as "om.", and one of its names
    removal_wanted = Signal(str, str)

    def __init__(self, all_open: bool = False) -> None:
        super().__init__(widgetResizable=True)
        self._all_open = all_open
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.editors: dict[str, QLineEdit | widgets.Choices] = {}
        self._labels: dict[str, QWidget] = {}
        self._known: dict[str, Setting] = {}
        self._hidden: Collection[str] = ()
        self._groups: dict[str, tuple[QToolButton, QWidget]] = {}
        self._open: set[str] = set()
        self._given: Mapping[str, Any] = {}
        self._values: Mapping[str, Any] = {}

    def describe(
        self,
        known: list[Setting],
        given: Mapping[str, Any],
        values: Mapping[str, Any],
        hidden: Collection[str] = (),
    ) -> None:
        self._given, self._values, self._hidden = given, values, hidden
        before, self._known = list(self._known), {one.key: one for one in known}
        if list(self._known) != before:
            self._build(known)
        for key in self.editors:
            self._fill(key)
        for group, (toggle, body) in self._groups.items():
            keys = [one.key for one in known if one.group == group]
            switches = [values.get(key) for key in keys if key.endswith(".use")]
            unused = switches == [False]
            toggle.setVisible(any(key not in hidden for key in keys))
            body.setVisible(group in self._open and not toggle.isHidden())
            toggle.setText(widgets.literal(group) + (" (not used)" if unused else ""))

    def _build(self, known: list[Setting]) -> None:
        self.editors, self._labels, self._groups = {}, {}, {}
        groups = list(dict.fromkeys(one.group for one in known))
        if self._all_open or self._open.isdisjoint(groups):
            self._open.update(groups if self._all_open else groups[:1])
        layout = widgets.column(spacing=1)
        for group in groups:
            toggle, body = QToolButton(autoRaise=True), QWidget()
            toggle.setCheckable(True)
            toggle.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            toggle.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            toggle.clicked.connect(partial(self._toggle, group))
            self._groups[group] = toggle, body
            layout.addWidget(toggle)
            layout.addWidget(body)
        layout.addStretch(1)
        if old := self.takeWidget():
            old.deleteLater()
        self.setWidget(widgets.holder(layout))
        for group in groups:
            self.open_group(group, group in self._open)

    def _toggle(self, group: str) -> None:
        self.open_group(group, group not in self._open)

    def open_group(self, group: str, is_open: bool = True) -> None:
        toggle, body = self._groups[group]
        (self._open.add if is_open else self._open.discard)(group)
        toggle.setChecked(is_open)
        toggle.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        if is_open and body.layout() is None:  # fields are made only when they are first seen
            grid = QGridLayout(body)
            grid.setContentsMargins(6, 4, 4, 8)
            grid.setVerticalSpacing(3)
            settings = [one for one in self._known.values() if one.group == group]
            self._offer_renaming(grid, settings[0].key)
            for row, one in enumerate(settings, 1):
                label = widgets.label(f"{one.label} ({one.unit})" if one.unit else one.label)
                editor = self.editors[one.key] = self._editor(one)
                self._labels[one.key] = label
                for column, part in enumerate((label, editor)):
                    part.setToolTip(widgets.tip(f"{one.help} Key: {one.key}"))
                    grid.addWidget(part, row, column)
                self._fill(one.key)
        body.setVisible(is_open)

    def _offer_renaming(self, grid: QGridLayout, key: str) -> None:
        """In the section of an operating model or a procedure, to which this key belongs."""
        for family in filter(key.startswith, families(list(self._known.values()))):
            buttons = (
                widgets.button(text, partial(signal.emit, family, owner(key)))
                for text, signal in (
                    ("Rename…", self.rename_wanted),
                    ("Remove", self.removal_wanted),
                )
            )
            grid.addLayout(widgets.row(*buttons), 0, 0, 1, 2)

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
        for part in (self._labels[key], editor):
            part.setVisible(key not in self._hidden)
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
