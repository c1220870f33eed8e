"""Which series a figure shows, with their colours and labels."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QColorDialog, QToolButton

from halibut_desktop.figures import changing
from halibut_desktop.figures.description import GREY, PALETTE, Bubbles, Figure, Guide, Line, Points
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.exhibits.editor.tab import Tab
from halibut_engine.project.figure_changes import SERIES

_NAMES = ("Blue", "Orange", "Green", "Pink", "Sky blue", "Red", "Olive", "Purple")
_COLOURS = dict(zip(_NAMES, PALETTE, strict=True)) | {"Grey": GREY, "Black": "#000000"}


def _swatch(colour: str) -> QIcon:
    pixmap = QPixmap(32, 32)
    pixmap.fill(theme.colour(colour))
    return QIcon(pixmap)


class SeriesTab(Tab):
    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        names, first = changing.series_names(figure), dict[str, Line | Points | Guide]()
        for layer in (one for panel in figure.panels for one in panel.layers):
            if id(layer) in names and not isinstance(layer, Bubbles):
                known = first.get(names[id(layer)])
                first[names[id(layer)]] = known if known and known.label else layer
        for name, series in first.items():
            key = f"{SERIES}.{name}"
            tick, label = self.tick(f"{key}.show", ""), self.label(f"{key}.label", name)
            tick.setAccessibleName(f"Show {name}")
            label.setAccessibleName(f"Label of {name}")
            label.setReadOnly(not series.label)  # it is not in the legend
            self.form.addRow(widgets.row(tick, self._colour(name, series.colour), (label, 1)))
        text = "Untick a series to hide it. Click its colour, or type over its name, to change it."
        self.form.addRow(widgets.label(text if first else "This figure has no series.", quiet=True))

    def _colour(self, name: str, usual: str) -> QToolButton:
        key, button = f"{SERIES}.{name}.colour", QToolButton(autoRaise=True)
        self.fields[key] = button
        button.setAccessibleName(f"Colour of {name}")
        button.clicked.connect(lambda: self._offer(button, key, usual))
        self.refreshers.append(lambda: button.setIcon(_swatch(self.changes.get(key, usual))))
        return button

    def _offer(self, button: QToolButton, key: str, usual: str) -> None:
        def ask() -> None:
            dialog = QColorDialog(theme.colour(self.changes.get(key, usual)), self)
            dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            dialog.colorSelected.connect(lambda colour: self.set(key, colour.name()))
            dialog.open()

        menu = widgets.popup_menu(self)
        for text, colour in {"As given": None, **_COLOURS}.items():
            action = widgets.action(menu, text, partial(self.set, key, colour))
            action.setIcon(_swatch(colour or usual))
        widgets.action(menu, "Other…", ask)
        menu.popup(button.mapToGlobal(button.rect().bottomLeft()))
