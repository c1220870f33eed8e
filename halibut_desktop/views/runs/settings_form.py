"""A run's settings, as a form made from their declarations."""

from collections.abc import Collection, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QFrame,
    QLineEdit,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from halibut_desktop.views.common import icons, widgets
from halibut_desktop.views.common.fields import SearchField
from halibut_desktop.views.runs.setting_row import SettingRow
from halibut_engine.models.base import SOURCE
from halibut_engine.settings.declaring import Setting

_INDENT = 6
_MOST_OPENED = 40  # settings that a search opens; more would make typing slow


class SettingsForm(QScrollArea):
    """An empty field is automatic, and shows in grey the value that will be used."""

    changed = Signal(str, object)  # a key and its text; None for automatic
    reset_wanted = Signal(list)  # keys

    def __init__(self, all_open: bool = False) -> None:
        """One that is all open is short, and has no search."""
        super().__init__(widgetResizable=True)
        self._all_open = all_open
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.rows: dict[str, SettingRow] = {}
        self.headings: dict[str, QToolButton] = {}
        self._bodies: dict[str, QWidget] = {}
        self._known: dict[str, Setting] = {}
        self._hidden: Collection[str] = ()
        self._open: dict[str, bool] = {}
        self._open_in_search: dict[str, bool] = {}
        self._given: Mapping[str, Any] = {}
        self._values: Mapping[str, Any] = {}
        self._nothing = widgets.label()

        self.search = SearchField("Search the settings")
        self.search.textChanged.connect(self._search)
        self.only_changed = widgets.button("", self._search, kind="flat")
        self.only_changed.setCheckable(True)
        self.only_changed.setToolTip("Show only the settings that are not automatic.")
        self.reset_all = widgets.button("Reset all", self._reset_all, "reset", "flat")
        self.reset_all.setToolTip("Make every setting in this form automatic. Undo restores them.")
        tools = widgets.row(self.only_changed, None, self.reset_all)
        self._bar = widgets.holder(widgets.column(self.search, tools, spacing=2))
        self._bar.setParent(self)
        self._bar.setVisible(not all_open)

    @property
    def editors(self) -> dict[str, QLineEdit | widgets.Choices]:
        """Of the sections that have been opened."""
        return {key: row.editor for key, row in self.rows.items()}

    @property
    def changed_keys(self) -> list[str]:
        offered = (key for key in self._known if key not in self._hidden)
        return [key for key in offered if self._given.get(key) is not None]

    @property
    def _is_searching(self) -> bool:
        return bool(self.search.text().strip()) or self.only_changed.isChecked()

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
        for key in self.rows:
            self._fill(key)
        count = len(self.changed_keys)
        self.only_changed.setText(f"{count} changed" if count else "None changed")
        self.only_changed.setChecked(self.only_changed.isChecked() and count > 0)
        self.only_changed.setEnabled(count > 0)
        self.reset_all.setEnabled(bool(set(self.changed_keys) - {SOURCE}))
        self._show_sections()

    def _build(self, known: list[Setting]) -> None:
        self.rows, self.headings, self._bodies = {}, {}, {}
        groups = list(dict.fromkeys(one.group for one in known))
        offered = [one.group for one in known if one.key not in self._hidden]
        for group in groups if self._all_open else offered[:1]:
            self._open.setdefault(group, True)
        self._nothing = widgets.label("No setting that applies to this run matches.", quiet=True)
        layout = widgets.column(self._nothing, spacing=1)
        for group in groups:
            heading = self.headings[group] = QToolButton(autoRaise=True)
            heading.setProperty("kind", "section")
            heading.setCheckable(True)
            heading.setIconSize(QSize(14, 14))
            heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            heading.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            heading.clicked.connect(partial(self._toggle, group))
            self._bodies[group] = QWidget()
            layout.addWidget(heading)
            layout.addWidget(self._bodies[group])
        layout.addStretch(1)
        if old := self.takeWidget():
            old.deleteLater()
        self.setWidget(widgets.holder(layout))
        for one, following in pairwise([self.reset_all, *self.headings.values()]):
            QWidget.setTabOrder(one, following)

    def _reset_all(self) -> None:
        """A forecast must not move to another assessment unasked."""
        self.reset_wanted.emit([key for key in self.changed_keys if key != SOURCE])

    def _search(self) -> None:
        self._open_in_search = {}
        self._show_sections()

    def _matches(self, setting: Setting) -> bool:
        if self.only_changed.isChecked() and self._given.get(setting.key) is None:
            return False
        return self.search.matches(setting.label, setting.key, setting.group, setting.help)

    def _show_sections(self) -> None:
        found = [one for one in self._known.values() if one.key not in self._hidden]
        found = list(filter(self._matches, found)) if self._is_searching else found
        keys, changed = {one.key for one in found}, set(self.changed_keys)
        for one in found[:_MOST_OPENED]:
            self._open_in_search.setdefault(one.group, True)
        opened = self._open_in_search if self._is_searching else self._open
        for group, heading in self.headings.items():
            own = [key for key, one in self._known.items() if one.group == group]
            is_shown, is_open = not keys.isdisjoint(own), opened.get(group, False)
            is_unused = [self._values.get(key) for key in own if key.endswith(".use")] == [False]
            count = len(changed.intersection(own))
            heading.setText(
                widgets.literal(group)
                + (" (not used)" if is_unused else f"  · {count}" * (count > 0))
            )
            heading.setToolTip(widgets.tip(f"{group}: {count or 'none'} changed"))
            heading.setIcon(
                icons.icon("down" if is_open else "right", icons.ACCENT if count else icons.QUIET)
            )
            heading.setChecked(is_open)
            heading.setVisible(is_shown)
            if is_open and (is_shown or self._all_open):
                self._make_rows(group)
            self._bodies[group].setVisible(is_open and is_shown)
        for key, row in self.rows.items():
            row.setVisible(key in keys)
        self._nothing.setVisible(self._is_searching and not found)
        self._arrange()

    def _toggle(self, group: str) -> None:
        self.open_group(group, self.headings[group].isChecked())

    def open_group(self, group: str, is_open: bool = True) -> None:
        (self._open_in_search if self._is_searching else self._open)[group] = is_open
        if is_open:
            self._make_rows(group)
        self._show_sections()

    def _make_rows(self, group: str) -> None:
        """Fields are made only when they are first seen."""
        if self._bodies[group].layout() is not None:
            return
        layout = widgets.column(spacing=4)
        layout.setContentsMargins(_INDENT, 2, 0, 10)
        self._bodies[group].setLayout(layout)
        settings = [one for one in self._known.values() if one.group == group]
        order: list[QWidget] = [self.headings[group]]
        for one in settings:
            row = self.rows[one.key] = SettingRow(one)
            row.changed.connect(self.changed)
            layout.addWidget(row)
            order.append(row.editor)
            self._fill(one.key)
        for first, following in pairwise(order):
            QWidget.setTabOrder(first, following)

    def _fill(self, key: str) -> None:
        row = self.rows[key]
        row.setting = self._known[key]  # its choices may have changed
        row.fill(self._given.get(key), self._values.get(key), key in self._values)

    def _arrange(self) -> None:
        """By the width that is left beside a scroll bar, so that its coming moves nothing."""
        width = self.width() - self.verticalScrollBar().sizeHint().width() - _INDENT
        for row in self.rows.values():
            row.arrange(width)

    def resizeEvent(self, event: QResizeEvent) -> None:
        if not self._all_open:
            height = self._bar.sizeHint().height()
            if self.viewportMargins().top() != height + 2:
                self.setViewportMargins(0, height + 2, 0, 0)
            self._bar.setGeometry(0, 0, self.viewport().width(), height)
        super().resizeEvent(event)
        self._arrange()

    def commit(self) -> None:
        for row in list(self.rows.values()):
            row.commit()
