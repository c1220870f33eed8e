"""The form that changes a figure. Each change is made at once, as an edit of the project."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from itertools import compress
from operator import attrgetter
from typing import Any

from PySide6.QtCore import QLocale
from PySide6.QtGui import QColor, QIcon, QPixmap
from PySide6.QtWidgets import (
    QCheckBox,
    QColorDialog,
    QFormLayout,
    QFrame,
    QLineEdit,
    QScrollArea,
    QTabWidget,
    QToolButton,
    QWidget,
)

from halibut_desktop.figures import cards, changing, editing
from halibut_desktop.figures.description import PALETTE, Bubbles, Exhibit, Figure
from halibut_desktop.figures.intervals import LEVELS
from halibut_desktop.figures.scales import extent
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.exhibits.plots.figure_view import Part
from halibut_engine import InputError
from halibut_engine.basics.wording import quoted
from halibut_engine.project.figure_changes import (
    CHOICE,
    COUNTS,
    MASSES,
    OFF,
    PANEL,
    SERIES,
    parts,
)

_TABS = ("Figure", "Axes", "Series")
_COLOUR_NAMES = ("Blue", "Orange", "Green", "Pink", "Sky blue", "Red", "Olive", "Purple")
_COLOURS = dict(zip(_COLOUR_NAMES, PALETTE, strict=True)) | {"Grey": "#8A8A8A", "Black": "#000000"}
_SIDES = {"y": "Vertical axis", "x": "Horizontal axis"}


def _swatch(colour: str) -> QIcon:
    pixmap = QPixmap(32, 32)
    pixmap.fill(theme.colour(colour))
    return QIcon(pixmap)


def _number_text(value: float) -> str:
    return f"{value:.12g}".replace(".", widgets.decimal_mark())


class FigureEditor(QWidget):
    def __init__(self, change: Callable[[Mapping[str, Any]], None]) -> None:
        super().__init__()
        self._change = change
        self._exhibit = Exhibit("", partial(Figure, []))
        self._figure = self._changed = Figure([])
        self._made_for: object = None
        self._panel = ""  # whose axes are shown; empty for all
        self.fields: dict[str, QWidget] = {}  # by key; those of the axes without their panel
        self._refreshers: list[Callable[[], None]] = []
        self.tabs, self.problem = QTabWidget(), widgets.Banner()
        self._pages = {name: QScrollArea(widgetResizable=True) for name in _TABS}
        for name, page in self._pages.items():
            page.setFrameShape(QFrame.Shape.NoFrame)
            self.tabs.addTab(page, name)
        self.setLayout(widgets.column((self.tabs, 1), self.problem))
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 42))

    def show_exhibit(self, exhibit: Exhibit) -> None:
        self._exhibit = exhibit
        self.problem.say("")
        choices = {key: one for key, one in exhibit.changes.items() if parts(key)[0] == CHOICE}
        if (made_for := (exhibit.original, choices)) != self._made_for:
            content = cards.unchanged(exhibit, exhibit.changes)
            self._made_for, self.fields, self._refreshers = made_for, {}, []
            self._figure = content if isinstance(content, Figure) else Figure([])
            makers = self._whole, self._axes, self._series
            for page, make in zip(self._pages.values(), makers, strict=True):
                form = QFormLayout()
                form.setContentsMargins(2, theme.GAP, 8, 4)
                form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
                make(form)
                if old := page.takeWidget():
                    old.deleteLater()
                page.setWidget(widgets.holder(form))
        self._refresh()

    def _refresh(self) -> None:
        shown = {
            k: one for k, one in self._exhibit.changes.items() if parts(k)[::2] != (PANEL, "show")
        }
        self._changed = changing.changed(self._figure, shown)
        for refresh in self._refreshers:
            refresh()

    def turn_to(self, part: Part) -> None:
        is_axis = part.what in ("x", "y", "title")
        self.tabs.setCurrentIndex(1 if is_axis else 2 if part.what == "series" else 0)
        key = "panel_title" if part.what == "title" else f"{part.what}_max"
        if is_axis:
            is_shared = part.what == "x" and self._are_alike("x")  # as years are
            self._show_panel("" if is_shared else part.panel)
            key = "x_min" if part.what == "x" else key
        elif part.what == "series":
            key = f"{SERIES}.{self._series_of(part.series)}.label"
        if field := self.fields.get(key):
            field.setFocus()
            self._pages[_TABS[self.tabs.currentIndex()]].ensureWidgetVisible(field)

    def _series_of(self, text: str) -> str:
        """The name of the series that the legend shows so."""
        labels = {
            one: parts(k)[1] for k, one in self._exhibit.changes.items() if k.endswith(".label")
        }
        return labels.get(text, text)

    def _apply(self, edits: Mapping[str, Any]) -> None:
        try:
            self._change(edits)
        except InputError as error:
            self._refresh()
            self.problem.say(str(error))

    def _set(self, key: str, value: Any) -> None:
        self._apply({key: value})

    def _select(self, key: str, options: Mapping[str, Any]) -> QWidget:
        """The first is what the figure has unless it is changed."""
        box, values = widgets.Choices(), [None, *list(options.values())[1:]]
        self.fields[key] = box
        box.offer(list(options))
        box.activated.connect(lambda at: self._set(key, values[at]))

        def refresh() -> None:
            value = self._exhibit.changes.get(key)
            if value not in (*values, *options.values()):  # set from a script
                values.append(value)
                box.addItem(f"{value:g}%" if isinstance(value, float) else str(value))
            box.setCurrentIndex(values.index(value) if value in values else 0)

        self._refreshers.append(refresh)
        return box

    def _text(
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
        self._refreshers.append(refresh)
        return field

    def _label(self, key: str, automatic: str) -> QLineEdit:
        return self._text(
            key,
            lambda: (self._exhibit.changes.get(key, ""), automatic),
            lambda text: self._set(key, text or None),
        )

    def _tick(self, key: str, text: str) -> QCheckBox:
        box = self.fields[key] = QCheckBox(widgets.literal(text))
        box.clicked.connect(lambda is_on: self._set(key, None if is_on else False))
        self._refreshers.append(lambda: box.setChecked(self._exhibit.changes.get(key, True)))
        return box

    def _whole(self, form: QFormLayout) -> None:
        figure = self._figure
        form.addRow("Title", self._label("title", self._exhibit.title))
        units = {changing.unit_key(axis) for one in figure.panels for axis in (one.x, one.y)}
        for key, label, options in (
            ("unit", "Weights in", MASSES),
            ("count_unit", "Numbers in", COUNTS),
        ):
            if key in units:
                form.addRow(label, self._select(key, {one: one for one in options}))
        if changing.intervals_of(figure):
            levels = {f"{one:g}%": one for one in LEVELS if changing.has_level(figure, one)}
            form.addRow(
                "Interval", self._select("interval", {"As given": None, **levels, "None": OFF})
            )
        legends = {"Above": "top", "Below": "bottom", "None": OFF}
        form.addRow("Legend", self._select("legend", legends))
        if (count := len(figure.panels)) > 1:
            columns = {str(one): one for one in range(1, min(6, count) + 1)}
            form.addRow("Columns", self._select("columns", {"Automatic": None, **columns}))
            form.addRow(self._subheading("Panels"))
            for name, panel in zip(changing.panel_names(figure), figure.panels, strict=True):
                form.addRow(self._tick(f"{PANEL}.{name}.show", self._brief(panel.title or name)))

    def _brief(self, text: str) -> str:
        return text if len(text) < 40 else text[:38] + "…"

    def _subheading(self, text: str) -> QWidget:
        label = widgets.label(text, bold=True)
        label.setContentsMargins(0, 10, 0, 0)
        return label

    def _are_alike(self, side: str) -> bool:
        return len({getattr(one, side).label for one in self._figure.panels}) == 1

    def _show_panel(self, name: str) -> None:
        names = changing.panel_names(self._figure)
        self._panel = names[0] if len(names) == 1 else name if name in names else ""
        self._refresh()

    def _key(self, what: str) -> str:
        return f"{PANEL}.{self._panel}.{what}" if self._panel else what

    def _own(self, what: str) -> Any:
        changes = self._exhibit.changes
        return changes.get(self._key(what), None if what == "title" else changes.get(what))

    def _set_axis(self, what: str, value: Any) -> None:
        """What is set for all panels takes the place of what each had."""
        own = [key for key in self._exhibit.changes if parts(key)[::2] == (PANEL, what)]
        edits = dict.fromkeys([] if self._panel else own) | {self._key(what): value}
        if what.endswith("_log") and value:  # a range from zero would forbid it
            start = f"{what[0]}_min"
            edits |= dict.fromkeys([self._key(start)] if self._own(start) == 0 else [])
        self._apply(edits)

    def _set_end(self, what: str, text: str) -> None:
        number, is_read = QLocale().toDouble(text.strip())
        try:
            self._set_axis(what, number if is_read else float(text) if text.strip() else None)
        except ValueError:
            self._refresh()
            self.problem.say(f"An axis must end at a number, which {quoted(text)} is not.")

    def _axes(self, form: QFormLayout) -> None:
        figure = self._figure
        names = ["", *changing.panel_names(figure)]
        self._panel = names[1] if len(names) == 2 else self._panel if self._panel in names else ""

        def panels() -> list[Any]:
            return [
                p
                for n, p in zip(names[1:], self._changed.panels, strict=True)
                if self._panel in ("", n)
            ]

        def automatic(texts: list[str]) -> str:
            return texts[0] if len(set(texts)) == 1 else "Each its own"

        def end(side: str, at: int) -> tuple[str, str]:
            value, texts = self._own(f"{side}_{('min', 'max')[at]}"), []
            for panel in panels():
                axis, edge = getattr(panel, side), extent(panel, side == "y")[at]
                edge = 10**edge if axis.log else max(edge, 0) if axis.from_zero else edge
                whole = math.floor(edge) if at else math.ceil(edge)
                texts.append(str(whole) if axis.whole else _number_text(float(f"{edge:.3g}")))
            return "" if value is None else _number_text(value), automatic(texts)

        def title(what: str, read: Callable[[Any], str]) -> QLineEdit:
            return self._text(
                "panel_title" if what == "title" else what,
                lambda: (self._own(what) or "", automatic([read(one) for one in panels()])),
                lambda text: self._set_axis(what, text or None),
            )

        if len(names) > 2:
            box = self.fields["panel"] = widgets.Choices()
            box.offer(
                [
                    "All panels",
                    *(p.title or n for n, p in zip(names[1:], figure.panels, strict=True)),
                ]
            )
            box.activated.connect(lambda at: self._show_panel(names[at]))
            self._refreshers.append(lambda: box.setCurrentIndex(names.index(self._panel)))
            form.addRow("Panel", box)
        own_title = title("title", attrgetter("title"))
        self._refreshers.append(lambda: own_title.setEnabled(bool(self._panel)))
        form.addRow("Title", own_title)
        for side, heading in _SIDES.items():
            form.addRow(self._subheading(heading))
            rows: dict[str, QWidget] = {
                "Label": title(f"{side}_title", attrgetter(f"{side}.label"))
            }
            for at, (label, what) in enumerate((("From", f"{side}_min"), ("To", f"{side}_max"))):
                rows[label] = self._text(what, partial(end, side, at), partial(self._set_end, what))
            log = self.fields[f"{side}_log"] = QCheckBox("Log scale")
            log.clicked.connect(partial(self._set_log, side, log))
            for label, field in (*rows.items(), ("", log)):
                form.addRow(label, field)
            self._refreshers.append(partial(self._refresh_axis, side, list(rows.values()), log))

    def _set_log(self, side: str, box: QCheckBox, *_: object) -> None:
        is_on, axes = box.isChecked(), editing.axes_of(self._figure, self._panel, side)
        for_all = self._exhibit.changes.get(f"{side}_log") if self._panel else None
        is_usual = for_all is None and all(one.log == is_on for one in axes)
        self._set_axis(f"{side}_log", None if is_usual else is_on)

    def _refresh_axis(self, side: str, fields: list[QWidget], log: QCheckBox) -> None:
        is_one = bool(self._panel) or self._are_alike(side)
        for field in fields:
            field.setEnabled(is_one)
            field.setToolTip("" if is_one else "The panels' units differ. Choose one panel above.")
        at = [self._panel in ("", name) for name in changing.panel_names(self._figure)]
        axes = [getattr(p, side) for p in compress(self._changed.panels, at)]
        able = [one for one in axes if changing.can_be_log(one)]
        log.setEnabled(bool(able))
        log.setChecked(bool(able) and all(one.log for one in able))

    def _series(self, form: QFormLayout) -> None:
        names, first = changing.series_names(self._figure), {}
        for layer in (one for panel in self._figure.panels for one in panel.layers):
            if id(layer) in names and not isinstance(layer, Bubbles):
                known = first.get(names[id(layer)])
                first[names[id(layer)]] = known if known and known.label else layer
        for name, layer in first.items():
            key = f"{SERIES}.{name}"
            tick, label = self._tick(f"{key}.show", ""), self._label(f"{key}.label", name)
            tick.setAccessibleName(f"Show {name}")
            label.setAccessibleName(f"Label of {name}")
            label.setReadOnly(not layer.label)
            form.addRow(widgets.row(tick, self._colour(name, layer.colour), (label, 1)))
        text = "Untick a series to hide it. Click its colour, or type over its name, to change it."
        form.addRow(widgets.label(text if first else "This figure has no series.", quiet=True))

    def _colour(self, name: str, usual: str) -> QToolButton:
        key, button = f"{SERIES}.{name}.colour", QToolButton(autoRaise=True)
        self.fields[key] = button
        button.setAccessibleName(f"Colour of {name}")

        def now() -> str:
            return str(self._exhibit.changes.get(key, usual))

        def ask() -> None:
            dialog = QColorDialog(theme.colour(now()), self)
            dialog.colorSelected.connect(lambda colour: self._set(key, QColor(colour).name()))
            dialog.open()

        def offer() -> None:
            menu = widgets.popup_menu(self)
            widgets.action(menu, "As given", partial(self._set, key, None)).setIcon(_swatch(usual))
            for text, colour in _COLOURS.items():
                widgets.action(menu, text, partial(self._set, key, colour)).setIcon(_swatch(colour))
            widgets.action(menu, "Other…", ask)
            menu.popup(button.mapToGlobal(button.rect().bottomLeft()))

        button.clicked.connect(offer)
        self._refreshers.append(lambda: button.setIcon(_swatch(now())))
        return button
