"""Grids for the stock's reference points, and for its past TACs and advice."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import chain
from typing import Any

from PySide6.QtCore import QSignalBlocker, QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHeaderView, QTableWidgetItem

from halibut_desktop.document.clipboard import number_text, typed_number
from halibut_desktop.views.common import widgets
from halibut_desktop.views.common.entry_grid import Cells, EntryGrid
from halibut_engine import InputError, Project
from halibut_engine.basics.wording import exact_text, quoted
from halibut_engine.management.rules.reference_points import (
    NO_FRAMEWORK,
    POINTS,
    YEARLY,
    keys_used,
    name_of,
)

_YEARS_AHEAD = 3  # of the data: advice is for up to two years after the last survey


class _Grid(EntryGrid):
    changed = Signal(object)  # the definitions' keys, with their text

    def _fill(self, labels: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        with QSignalBlocker(self):
            self.setRowCount(len(rows))
            self.setVerticalHeaderLabels(labels)
            for row, texts in enumerate(rows):
                for column, text in enumerate(texts):
                    if (item := self.item(row, column)) is None:
                        self.setItem(row, column, item := QTableWidgetItem())
                    item.setText(text)
                    item.setToolTip(widgets.tip(text))


def _shown(value: float | None) -> str:
    return "" if value is None else number_text(value, widgets.decimal_mark())


def _typed(text: str) -> str:
    """As a definition reads it. What is no number stays as it is, to be refused in its words."""
    try:
        number = typed_number(text, widgets.decimal_mark())
    except ValueError:
        return text.strip()
    return "" if math.isnan(number) else exact_text(number)


class PointsGrid(_Grid):
    def __init__(self) -> None:
        super().__init__("Reference points", ["Value", "Basis"])
        self.horizontalHeader().setStretchLastSection(True)
        self.keys: list[str] = []

    def describe(self, values: Mapping[str, Any]) -> None:
        """The advice body's points, and any other that has a value."""
        framework = str(values.get("framework") or NO_FRAMEWORK)
        wanted = keys_used({}, framework) or set(POINTS)
        before, self.keys = self.keys, [key for key in POINTS if key in wanted or key in values]
        if before != self.keys:  # the chosen row would now be another point's
            self.setCurrentCell(-1, -1)
        self._fill(
            [name_of(key, framework) + " (t)" * bool(POINTS[key].unit) for key in self.keys],
            [(_shown(values.get(key)), values.get(f"{key}_basis", "")) for key in self.keys],
        )
        for row, key in enumerate(self.keys):
            if header := self.verticalHeaderItem(row):
                header.setToolTip(widgets.tip(f"{POINTS[key].help} Key: {key}"))

    def _enter(self, cells: Cells) -> None:
        self.changed.emit(
            {
                self.keys[row] + "_basis" * column: text if column else _typed(text)
                for (row, column), text in cells.items()
            }
        )


class PastGrid(_Grid):
    def __init__(self) -> None:
        super().__init__("Past TACs and advice", ["TAC (t)", "Advised catch (t)"])
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.years, self._past = range(0), [dict[int, float]() for _ in YEARLY]
        self._is_new = False

    def describe(self, project: Project, values: Mapping[str, Any]) -> None:
        self._past = [dict(values.get(key, ())) for key in YEARLY]
        dated = [year for table in project.stock.tables for year in table.years] or [
            date.today().year
        ]
        years = [min(dated), max(dated) + _YEARS_AHEAD, *chain(*self._past)]
        before, self.years = self.years, range(min(years), max(years) + 1)
        self._fill(
            [str(year) for year in self.years],
            [[_shown(one.get(year)) for one in self._past] for year in self.years],
        )
        self._is_new |= before != self.years

    def showEvent(self, event: QShowEvent) -> None:
        """It opens at the latest years, which are those that advice needs."""
        super().showEvent(event)
        if self._is_new:
            QTimer.singleShot(0, self, self.scrollToBottom)
        self._is_new = False

    def _enter(self, cells: Cells) -> None:
        texts = [{year: exact_text(value) for year, value in one.items()} for one in self._past]
        for (row, column), text in cells.items():
            year, setting = self.years[row], list(YEARLY.values())[column]
            try:
                setting.read(_typed(text) and [(year, _typed(text))])
            except InputError:
                self.refused.emit(
                    f"{setting.label}, {year}: {quoted(text)} is not a number of tonnes. Type it "
                    "without separators, such as 15000."
                )
                return
            texts[column][year] = _typed(text)
        self.changed.emit(
            {
                key: [f"{year}:{text}" for year, text in own.items() if text] or None
                for key, own in zip(YEARLY, texts, strict=True)
            }
        )
