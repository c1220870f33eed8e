"""The editor's tabs together, and the one for the figure at large."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtWidgets import QFrame, QScrollArea, QTabWidget, QWidget

from halibut_desktop.figures import cards, changing
from halibut_desktop.figures.description import Exhibit, Figure
from halibut_desktop.figures.intervals import LEVELS
from halibut_desktop.views.common import widgets
from halibut_desktop.views.exhibits.editor.axes_tab import AxesTab
from halibut_desktop.views.exhibits.editor.series_tab import SeriesTab
from halibut_desktop.views.exhibits.editor.tab import Tab
from halibut_desktop.views.exhibits.plots.figure_view import Part
from halibut_engine import InputError
from halibut_engine.project.figure_changes import (
    CHOICE,
    COUNTS,
    MASSES,
    OFF,
    PANEL,
    SERIES,
    Changes,
    parts,
)

_UNITS = ("unit", "Weights in", MASSES), ("count_unit", "Numbers in", COUNTS)
_LEGENDS = {"Above": "top", "Below": "bottom", "None": OFF}
_FIELDS = {"title": "panel_title", "x": "x_min", "y": "y_max"}  # by the part that was clicked
_LONGEST = 38  # letters of a panel's title


class _FigureTab(Tab):
    def __init__(self, figure: Figure, title: str) -> None:
        super().__init__(figure)
        self.form.addRow("Title", self.label("title", title))
        units = {changing.unit_key(axis) for one in figure.panels for axis in (one.x, one.y)}
        for key, label, options in _UNITS:
            if key in units:
                self.form.addRow(label, self.select(key, {one: one for one in options}))
        if changing.intervals_of(figure):
            levels = {f"{one:g}%": one for one in LEVELS if changing.has_level(figure, one)}
            intervals = {"As given": None, **levels, "None": OFF}
            self.form.addRow("Interval", self.select("interval", intervals))
        self.form.addRow("Legend", self.select("legend", _LEGENDS))
        if (count := len(figure.panels)) > 1:
            columns = {str(one): one for one in range(1, min(6, count) + 1)}
            self.form.addRow("Columns", self.select("columns", {"Automatic": None, **columns}))
            self.add_subheading("Panels")
            for name, panel in zip(changing.panel_names(figure), figure.panels, strict=True):
                text = panel.title or name
                text = text[:_LONGEST] + "…" * (len(text) > _LONGEST)
                self.form.addRow(self.tick(f"{PANEL}.{name}.show", text))


class FigureEditor(QWidget):
    def __init__(self, exhibit: Exhibit, change: Callable[[Mapping[str, Any]], None]) -> None:
        super().__init__()
        self._change = change
        self._changes: Changes = {}
        self._made_for: object = None
        self._axes = AxesTab(Figure([]))
        self._tabs: list[Tab] = []
        self.tabs, self.problem = QTabWidget(), widgets.Banner()
        self._pages = [QScrollArea(widgetResizable=True) for _ in range(3)]
        for name, page in zip(("Figure", "Axes", "Series"), self._pages, strict=True):
            page.setFrameShape(QFrame.Shape.NoFrame)
            self.tabs.addTab(page, name)
        self.setLayout(widgets.column((self.tabs, 1), self.problem))
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 42))
        self.show_exhibit(exhibit)

    @property
    def fields(self) -> dict[str, QWidget]:
        """By key; those of the axes without their panel."""
        return {key: field for tab in self._tabs for key, field in tab.fields.items()}

    def show_exhibit(self, exhibit: Exhibit) -> None:
        self._changes = exhibit.changes
        choices = {key: one for key, one in exhibit.changes.items() if parts(key)[0] == CHOICE}
        if (made_for := (exhibit.original, choices)) != self._made_for:
            self._made_for = made_for
            self._make_tabs(exhibit)
        self._show("")

    def _make_tabs(self, exhibit: Exhibit) -> None:
        content, panel = cards.unchanged(exhibit, exhibit.changes), self._axes.panel
        figure = content if isinstance(content, Figure) else Figure([])
        self._axes = AxesTab(figure)
        self._axes.show_panel(panel)
        self._tabs = [_FigureTab(figure, exhibit.title), self._axes, SeriesTab(figure)]
        for page, tab in zip(self._pages, self._tabs, strict=True):
            if old := page.takeWidget():
                old.deleteLater()
            tab.edited.connect(self._apply)
            tab.refused.connect(self._show)
            page.setWidget(tab)

    def _show(self, problem: str) -> None:
        self.problem.say(problem)
        for tab in self._tabs:
            tab.show_changes(self._changes)

    def _apply(self, edits: Mapping[str, Any]) -> None:
        try:
            self._change(edits)
        except InputError as error:
            self._show(str(error))

    def turn_to(self, part: Part) -> None:
        at, key = 0, ""
        if part.what in _FIELDS:
            is_shared = part.what == "x" and self._axes.are_alike("x")  # as years are
            self._axes.show_panel("" if is_shared else part.panel)
            at, key = 1, _FIELDS[part.what]
        elif part.what == SERIES:
            labels = {one: key for key, one in self._changes.items() if key.endswith(".label")}
            at, key = 2, labels.get(part.series, f"{SERIES}.{part.series}.label")
        self.tabs.setCurrentIndex(at)
        if field := self.fields.get(key):
            field.setFocus()
            self._pages[at].ensureWidgetVisible(field)
