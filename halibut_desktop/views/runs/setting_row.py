"""One setting in a form: its label, its field, and the button that resets it."""

from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLineEdit, QSizePolicy, QWidget

from halibut_desktop.views.common import widgets
from halibut_engine import InputError
from halibut_engine.settings.declaring import Setting
from halibut_engine.settings.kinds import Choice, Number, Switch

_NARROWEST = 12  # characters, of a field beside its label


class SettingRow(QWidget):
    """The field goes under the label whenever its text would not fit beside it."""

    changed = Signal(str, object)

    def __init__(self, setting: Setting) -> None:
        super().__init__()
        self.setting, self._needed, self._is_stacked = setting, 0, False
        name = f"{setting.label} ({setting.unit})" if setting.unit else setting.label
        self.label = widgets.label(name)
        self.editor: QLineEdit | widgets.Choices
        if isinstance(setting.kind, Switch | Choice):
            choices = self.editor = widgets.Choices()
            choices.activated.connect(
                lambda at: self.changed.emit(setting.key, choices.itemData(at))
            )
        else:
            self.editor = QLineEdit()
            self.editor.editingFinished.connect(self.commit)
        self.editor.setAccessibleName(setting.label)
        self.reset = widgets.icon_button("reset", f"Reset {setting.label}", self._reset)
        self.reset.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # by keyboard, one empties the field
        kept = self.reset.sizePolicy()
        kept.setRetainSizeWhenHidden(True)
        self.reset.setSizePolicy(kept)
        self.setToolTip(widgets.tip(f"{setting.help} Key: {setting.key}"))
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(2)
        for column, part in enumerate((self.label, self.editor)):
            policy = part.sizePolicy()
            policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
            part.setSizePolicy(policy)
            self._grid.setColumnStretch(column, 1)
        self._place()

    def _place(self) -> None:
        span = 1 + self._is_stacked
        for part in (self.label, self.editor, self.reset):
            self._grid.removeWidget(part)
        self._grid.addWidget(self.label, 0, 0, 1, span)
        self._grid.addWidget(self.editor, span - 1, 2 - span, 1, span)
        self._grid.addWidget(self.reset, span - 1, 2)

    def arrange(self, width: int) -> None:
        is_stacked = self._needed > (width - self.reset.sizeHint().width() - 4) // 2
        if is_stacked != self._is_stacked:
            self._is_stacked = is_stacked
            self._place()

    def fill(self, given: Any, value: Any, has_value: bool) -> None:
        """`given` is what the user chose, and `value` what a run would use."""
        setting, editor = self.setting, self.editor
        try:
            text = "" if given is None else setting.show(setting.read(given))
        except InputError:
            text = str(given)
        automatic = setting.show(value) if has_value and not text else ""
        if isinstance(editor, QLineEdit):
            if not editor.isModified() and editor.text() != text:
                editor.setText(text)
                editor.setCursorPosition(0)
            editor.setPlaceholderText(automatic or setting.blank)
            shown, edges = text or editor.placeholderText(), 16
        else:
            kind = setting.kind if isinstance(setting.kind, Choice) else Choice(("yes", "no"))
            editor.clear()
            if not has_value and setting.blank != Setting.blank:
                automatic = setting.blank
            editor.addItem(f"auto: {kind.label(automatic)}" if automatic else "auto", None)
            for option in dict.fromkeys(filter(None, [*kind.options, text])):
                editor.addItem(kind.label(option), option)
            editor.setCurrentIndex(editor.findData(text) if text else 0)
            shown, edges = editor.currentText(), 32
        advance = self.fontMetrics().horizontalAdvance
        self._needed = max(advance(shown) + edges, advance("0" * _NARROWEST))
        widgets.restyle(editor, "changed", bool(text))
        self.reset.setVisible(bool(text))

    def commit(self) -> None:
        if isinstance(self.editor, QLineEdit) and self.editor.isModified():
            text = self.editor.text().strip()
            self.editor.setText(text)  # from here on, Undo is the project's
            if isinstance(self.setting.kind, Number):
                text = text.replace(widgets.decimal_mark(), ".")
            self.changed.emit(self.setting.key, text or None)

    def _reset(self) -> None:
        if isinstance(self.editor, QLineEdit):
            self.editor.setModified(False)
        self.changed.emit(self.setting.key, None)
