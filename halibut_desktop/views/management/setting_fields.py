"""A field for each kind of setting that an operating model or a procedure has."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QLineEdit, QMenu, QPushButton

from halibut_desktop.views.common import widgets
from halibut_desktop.views.common.entry_grid import Cells
from halibut_desktop.views.management.design import Design
from halibut_desktop.views.management.row_grid import Entry, RowGrid
from halibut_engine.basics.wording import counted, exact_text
from halibut_engine.settings.declaring import SURVEY, Setting
from halibut_engine.settings.kinds import Choice, Number, Several, Switch

Take = Callable[[Any], object]  # is given the new value; None for the default


def label_of(setting: Setting) -> str:
    unit = f", {setting.unit}" if setting.label.endswith(")") else f" ({setting.unit})"
    return setting.label + unit * bool(setting.unit)


def tip_of(setting: Setting) -> str:
    return widgets.tip(f"{setting.help} Key: {setting.key}")


def typed(setting: Setting, text: str) -> str | None:
    is_number = isinstance(getattr(setting.kind, "item", setting.kind), Number)
    return (text.replace(widgets.decimal_mark(), ".") if is_number else text).strip() or None


class TextField(QLineEdit):
    """Empty, it shows in grey the value that will be used."""

    def __init__(self, setting: Setting, take: Take, digits: int = 15) -> None:
        super().__init__()
        self._setting, self._take = setting, take
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * digits) + 12)
        self.editingFinished.connect(self.commit)

    def show_value(self, design: Design) -> None:
        key = self._setting.key
        if not self.isModified():
            self.setText(design.text(key) * design.is_given(key))
            self.setCursorPosition(0)
        self.setPlaceholderText(
            self._setting.blank if design.is_given(key) else design.text(key) or self._setting.blank
        )

    def commit(self) -> None:
        if self.isModified():
            self.setModified(False)
            self._take(typed(self._setting, self.text()))


class ChoiceField(widgets.Choices):
    def __init__(self, setting: Setting, take: Take) -> None:
        super().__init__()
        self._setting = setting
        self.activated.connect(lambda at: take(self.itemData(at)))

    def show_value(self, design: Design) -> None:
        setting = design.known[self._setting.key]
        assert isinstance(setting.kind, Choice)
        if self.view().isVisible():  # a result has arrived while the user is choosing
            return
        self.clear()
        if design.values[setting.key] is None or setting.blank != "automatic":
            self.addItem(setting.blank, None)
        for option in setting.kind.options:
            self.addItem(option, option)
        self.setCurrentIndex(max(0, self.findData(design.values[setting.key])))
        self.setMinimumContentsLength(min(18, max(map(len, setting.kind.options), default=8)))

    def commit(self) -> None:
        """A choice is taken at once."""


class SwitchField(QCheckBox):
    def __init__(self, setting: Setting, take: Take) -> None:
        super().__init__()
        self._key = setting.key
        self.clicked.connect(lambda: take(self.isChecked()))

    def show_value(self, design: Design) -> None:
        self.setChecked(bool(design.values[self._key]))

    def commit(self) -> None:
        """A click is taken at once."""


class SurveysField(QPushButton):
    """A menu of the surveys, with a tick beside those chosen."""

    def __init__(self, setting: Setting, take: Take) -> None:
        super().__init__()
        self._setting, self._take = setting, take
        self._menu = QMenu(self)
        self.setMenu(self._menu)
        self.setAutoDefault(False)

    def show_value(self, design: Design) -> None:
        if self._menu.isVisible():
            return
        chosen = list(design.values[self._setting.key] or ())
        text = chosen[0] if len(chosen) == 1 else counted(len(chosen), "survey")
        text = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, 170)
        self.setText(widgets.literal(text) if chosen else self._setting.blank)
        for action in self._menu.actions():
            self._menu.removeAction(action)
            action.deleteLater()
        names = list(dict.fromkeys([*design.surveys(), *chosen]))
        for name in names:
            after = [one for one in names if (one in chosen) != (one == name)]
            take = partial(self._take, after or None)
            action = widgets.action(self._menu, widgets.literal(name), take)
            action.setCheckable(True)
            action.setChecked(name in chosen)

    def commit(self) -> None:
        """A tick is taken at once."""


class SeveralField(RowGrid):
    """A value for each age or fleet. The first alone stands for all, where the setting allows."""

    def __init__(self, setting: Setting, take: Take, items: Sequence[str]) -> None:
        super().__init__(setting.label, dict.fromkeys(items, ""), ())
        self._setting, self._take = setting, take
        self._is_for_all = not setting.key.endswith(("_weights", "_catches"))  # the first few
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.marks_current = False
        self.entered.connect(self._entered)
        self.removal_wanted.connect(lambda: self._entered({(0, 0): ""}))

    def show_value(self, design: Design) -> None:
        texts = [exact_text(one) for one in design.values[self._setting.key] or ()]
        rest = texts[0] if self._is_for_all and len(texts) == 1 else ""
        entries = [Entry(text) for text in texts]
        entries += [Entry(rest, is_quiet=True)] * self.columnCount()
        self.show_rows([entries[: self.columnCount()]])

    def _fit(self) -> None:
        least = self.fontMetrics().horizontalAdvance("0" * 8)
        for at in range(self.columnCount()):
            self.setColumnWidth(at, max(least, self.horizontalHeader().sectionSizeHint(at)))
        bar = self.horizontalScrollBar()
        scrolls = self.horizontalHeader().length() > self.viewport().width()
        height = self.horizontalHeader().sizeHint().height() + self.rowHeight(0)
        self.setFixedHeight(height + 2 * self.frameWidth() + scrolls * bar.sizeHint().height())

    def _entered(self, cells: Cells) -> None:
        entries = self.rows[0]
        texts = [cells.get((0, at), one.text) for at, one in enumerate(entries)]
        if set(cells) == {(0, 0)} and all(one.is_quiet for one in entries[1:]):
            texts = texts[:1]
        values = [typed(self._setting, text) for text in texts]
        while values and values[-1] is None:
            values.pop()
        if None in values:
            self.show_rows(self.rows)
            self.refused.emit(
                f"{self._setting.label} cannot have an empty cell before a filled one."
            )
        else:
            self._take(values or None)


AnyField = TextField | ChoiceField | SwitchField | SurveysField | SeveralField


def field_for(design: Design, key: str, take: Take, refuse: Callable[[str], object]) -> AnyField:
    setting = design.known[key]
    made: AnyField
    if isinstance(setting.kind, Switch):
        made = SwitchField(setting, take)
    elif isinstance(setting.kind, Choice):
        made = ChoiceField(setting, take)
    elif setting.refers_to == SURVEY:
        made = SurveysField(setting, take)
    elif isinstance(setting.kind, Several) and (items := design.items(key)):
        made = SeveralField(setting, take, items)
        made.refused.connect(refuse)
    else:
        made = TextField(setting, take)
    made.setAccessibleName(setting.label)
    made.setToolTip(tip_of(setting))
    made.show_value(design)
    return made
