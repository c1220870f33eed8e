"""The titles, ranges and scales of one panel, or of all."""

import math
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any

from PySide6.QtCore import QLocale
from PySide6.QtWidgets import QCheckBox, QLineEdit

from halibut_desktop.figures import changing, editing
from halibut_desktop.figures.description import Figure, Panel
from halibut_desktop.figures.scales import extent
from halibut_desktop.views.common import widgets
from halibut_desktop.views.exhibits.editor.tab import Tab
from halibut_engine.basics.wording import quoted
from halibut_engine.project.figure_changes import PANEL, Changes, parts

_SIDES = {"y": "Vertical axis", "x": "Horizontal axis"}
_ENDS = {"min": "From", "max": "To"}


def _number_text(value: float) -> str:
    return f"{value:.12g}".replace(".", widgets.decimal_mark())


def _shared(texts: list[str]) -> str:
    return texts[0] if len(set(texts)) == 1 else "Each its own"


class AxesTab(Tab):
    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self._names = changing.panel_names(figure)
        self._drawn: dict[str, Panel] = {}  # with the changes made
        self.panel = self._names[0] if len(self._names) == 1 else ""  # empty for all
        if len(self._names) > 1:
            box = self.fields["panel"] = widgets.Choices()
            names = ["", *self._names]
            titles = (one.title or name for name, one in zip(names[1:], figure.panels, strict=True))
            box.offer(["All panels", *titles])
            box.activated.connect(lambda at: self.show_panel(names[at]))
            self.refreshers.append(lambda: box.setCurrentIndex(names.index(self.panel)))
            self.form.addRow("Panel", box)
        title = self._title("title", attrgetter("title"), "panel_title")
        self.refreshers.append(lambda: title.setEnabled(bool(self.panel)))
        self.form.addRow("Title", title)
        for side, heading in _SIDES.items():
            self.add_subheading(heading)
            self._add_axis(side)

    def show_changes(self, changes: Changes) -> None:
        all_shown = {key: one for key, one in changes.items() if parts(key)[::2] != (PANEL, "show")}
        panels = changing.changed(self.figure, all_shown).panels
        self._drawn = dict(zip(self._names, panels, strict=True))
        super().show_changes(changes)

    def show_panel(self, name: str) -> None:
        if len(self._names) > 1:
            self.panel = name if name in self._names else ""
        self.show_changes(self.changes)

    def are_alike(self, side: str) -> bool:
        return len({getattr(one, side).label for one in self.figure.panels}) == 1

    @property
    def _panels(self) -> list[Panel]:
        return [one for name, one in self._drawn.items() if self.panel in ("", name)]

    def _key(self, what: str) -> str:
        return f"{PANEL}.{self.panel}.{what}" if self.panel else what

    def _own(self, what: str) -> Any:
        if what == "title":  # for the whole figure, that key is the card's
            return self.changes.get(self._key(what)) if self.panel else None
        return self.changes.get(self._key(what))

    def _title(self, what: str, read: Callable[[Panel], str], name: str = "") -> QLineEdit:
        return self.text(
            name or what,
            lambda: (self._own(what) or "", _shared([read(one) for one in self._panels])),
            lambda text: self._set(what, text or None),
        )

    def _add_axis(self, side: str) -> None:
        rows = {"Label": self._title(f"{side}_title", attrgetter(f"{side}.label"))}
        for end, label in _ENDS.items():
            what = f"{side}_{end}"
            rows[label] = self.text(what, partial(self._end, side, end), partial(self._type, what))
        log = self.fields[f"{side}_log"] = QCheckBox("Log scale")
        log.clicked.connect(lambda is_on: self._set_log(side, is_on))
        for label, field in rows.items():
            self.form.addRow(label, field)
        self.form.addRow("", log)

        def refresh() -> None:
            is_one = bool(self.panel) or self.are_alike(side)
            for field in rows.values():
                field.setEnabled(is_one)
                field.setToolTip("" if is_one else "The panels' units differ. Choose one above.")
            axes = (getattr(one, side) for one in self._panels)
            able = [one for one in axes if changing.can_be_log(one)]
            log.setEnabled(bool(able))
            log.setChecked(bool(able) and all(one.log for one in able))

        self.refreshers.append(refresh)

    def _end(self, side: str, end: str) -> tuple[str, str]:
        value, texts = self._own(f"{side}_{end}"), []
        for panel in self._panels:
            axis, edge = getattr(panel, side), extent(panel, side == "y")[end == "max"]
            edge = 10**edge if axis.log else max(edge, 0) if axis.from_zero else edge
            whole = math.floor(edge) if end == "max" else math.ceil(edge)
            texts.append(str(whole) if axis.whole else _number_text(float(f"{edge:.3g}")))
        return "" if value is None else _number_text(value), _shared(texts)

    def _type(self, what: str, text: str) -> None:
        number, is_read = QLocale().toDouble(text.strip())
        try:
            value = number if is_read else float(text) if text.strip() else None
        except ValueError:
            self.refused.emit(f"An axis must end at a number, which {quoted(text)} is not.")
        else:
            self._set(what, value)

    def _set_log(self, side: str, is_on: bool) -> None:
        axes = editing.axes_of(self.figure, self.panel, side)
        for_all = self.changes.get(f"{side}_log") if self.panel else None
        is_usual = for_all is None and all(one.log == is_on for one in axes)
        self._set(f"{side}_log", None if is_usual else is_on)

    def _set(self, what: str, value: Any) -> None:
        """What is set for all panels takes the place of what each had."""
        own = [key for key in self.changes if parts(key)[::2] == (PANEL, what)]
        edits = dict.fromkeys([] if self.panel else own) | {self._key(what): value}
        if what.endswith("_log") and value and self._own(start := f"{what[0]}_min") == 0:
            edits[self._key(start)] = None  # a log scale cannot start there
        self.edited.emit(edits)
