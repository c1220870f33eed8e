"""A result's headline numbers, as a row of tiles."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QApplication, QGridLayout, QSizePolicy, QWidget

from halibut_desktop.figures.headlines import Headline
from halibut_desktop.views.common import theme, widgets

_NARROWEST = 17  # of a tile, in digits


class _Tile(widgets.Card):
    number_wanted = Signal(str)

    def __init__(self, headline: Headline) -> None:
        super().__init__()
        self.headline = headline
        value = widgets.label(headline.text, size=1.6, bold=True, wrap=False)
        unit = widgets.label(headline.unit, quiet=True, wrap=False)
        unit.setAlignment(Qt.AlignmentFlag.AlignBottom)
        unit.setContentsMargins(0, 0, 0, 3)
        sign = {True: "✓ ", False: "✗ ", None: ""}[headline.is_good]
        against = widgets.label(sign + headline.against, size=0.92, bold=True)
        if headline.is_good is not None:
            palette = QPalette()
            colour = theme.colour(theme.GOOD if headline.is_good else theme.BAD)
            palette.setColor(QPalette.ColorRole.WindowText, colour)
            against.setPalette(palette)
        ages, detail = (
            widgets.label(one, size=0.92, quiet=True) for one in (headline.ages, headline.detail)
        )
        layout = widgets.column(
            widgets.label(headline.label, size=0.92, quiet=True),
            widgets.row(value, unit, None, spacing=4),
            *(one for one in (against, ages, detail) if one.text()),
            None,
            spacing=0,
        )
        layout.setContentsMargins(12, 8, 8, 8)
        self.setLayout(layout)
        self.least_width = value.sizeHint().width() + unit.sizeHint().width() + 28
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setAccessibleName(f"{headline.label}: {headline.with_unit}")
        self.setToolTip("Right-click to copy this number.")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        widgets.action(self, "Copy", lambda: QApplication.clipboard().setText(headline.with_unit))
        widgets.action(
            self, "Copy as a field for the paper", lambda: self.number_wanted.emit(headline.key)
        )


class HeadlineRow(QWidget):
    number_wanted = Signal(str)  # a headline's key

    def __init__(self) -> None:
        super().__init__()
        self.headlines: list[Headline] = []
        self.tiles: list[_Tile] = []
        self._columns = 0
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(8)

    def show_headlines(self, headlines: Sequence[Headline]) -> None:
        """Those of the fit itself, such as its nll, are left to whoever gives its verdict."""
        wanted = [one for one in headlines if not one.is_minor]
        if wanted != self.headlines:
            widgets.clear(self._grid)
            self.headlines, self.tiles, self._columns = wanted, list(map(_Tile, wanted)), 0
            for tile in self.tiles:
                tile.number_wanted.connect(self.number_wanted)
            self._arrange()

    def _arrange(self) -> None:
        """As many to a row as can show their whole numbers."""
        least, count = self.fontMetrics().horizontalAdvance("0" * _NARROWEST), len(self.tiles)
        needs, widths = [max(least, tile.least_width) for tile in self.tiles], [least]
        for rows in range(1, count + 1):
            columns = -(-count // rows)
            widths = [max(needs[at::columns]) for at in range(columns)]
            if sum(widths) + self._grid.spacing() * (columns - 1) <= self.width():
                break
        if (columns := len(widths)) != self._columns:
            self._columns = columns
            for number in range(max(columns, self._grid.columnCount())):
                self._grid.setColumnStretch(number, widths[number] if number < columns else 0)
            for number, tile in enumerate(self.tiles):
                self._grid.removeWidget(tile)
                self._grid.addWidget(tile, *divmod(number, columns))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()
