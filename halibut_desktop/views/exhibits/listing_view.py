"""A read-only result table that sorts, filters and copies."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QFontMetrics, QKeySequence, QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QLineEdit, QScrollBar, QTableView, QWidget

from halibut_desktop.figures.description import Listing, shown
from halibut_desktop.views.common import widgets
from halibut_desktop.views.exhibits import exhibit_export
from halibut_desktop.views.exhibits.listing_model import Cells, ListingModel
from halibut_engine.basics.wording import counted
from halibut_engine.formats.exporting.performance import FAIL

_MOST_ROWS, _ROWS_OF_LONG = 40, 14  # that a card shows: all of a short table, or some of a long one
_WRAPPED, _WIDEST = 150, 420  # a column of words is narrowed to the first, and cut at the second


class _Table(QTableView):
    """On a scrolling page it leaves the wheel to the page, until it is clicked."""

    yields_wheel = was_clicked = False

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = event.angleDelta()
        if self.yields_wheel and not self.was_clicked and abs(turn.y()) >= abs(turn.x()):
            event.ignore()
        else:
            super().wheelEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self.was_clicked = False

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.was_clicked = True
        super().mousePressEvent(event)


class ListingView(QWidget):
    def __init__(self, fills: bool = True) -> None:
        """Unless it `fills` the room that it is given, it takes the height of its rows."""
        super().__init__()
        self._fills = fills
        self._widths: list[int] = []  # that the columns' values need
        self.caution = ""  # goes with whatever is copied or exported
        self.name = "Table"
        self.model = ListingModel(self)
        self.table = _Table(sortingEnabled=True, wordWrap=False)
        self.table.yields_wheel = not fills
        self.table.setTabKeyNavigation(False)
        self.table.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.table.setAlternatingRowColors(True)
        self.table.setModel(self.model)
        self._cells = Cells(self.table, self.model)
        self.table.setItemDelegate(self._cells)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        copy = widgets.action(self.table, "Copy", self.copy, QKeySequence.StandardKey.Copy)
        copy.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.model.modelReset.connect(self._span_sections)
        self.filter = QLineEdit(placeholderText="Filter rows", clearButtonEnabled=True)
        self.filter.textChanged.connect(lambda words: self.model.show(self.model.listing, words))
        self.table.horizontalHeader().sortIndicatorChanged.connect(lambda *_: self._fit())
        self._caption = widgets.label(size=0.92, quiet=True)
        self._count = widgets.label(size=0.92, quiet=True, wrap=False)
        self._bar = widgets.holder(widgets.row((self.filter, 1), self._count, spacing=12))
        # A tall table's own bar is below the edge of the page, so more columns would go unseen.
        self.upper_bar, lower = (
            QScrollBar(Qt.Orientation.Horizontal),
            self.table.horizontalScrollBar(),
        )
        self.upper_bar.hide()
        lower.rangeChanged.connect(self.upper_bar.setRange)
        lower.valueChanged.connect(self.upper_bar.setValue)
        self.upper_bar.valueChanged.connect(lower.setValue)
        self.setLayout(widgets.column(self._bar, self.upper_bar, (self.table, 1), self._caption))

    def _fit(self) -> None:
        table, rows = self.table, len(self.model.listing.frame) + len(self.model.sections)
        is_long = rows > _MOST_ROWS
        self._bar.setVisible(is_long or bool(self.filter.text()))
        self._count.setText(
            counted(len(self.model.listing.frame), "row")
            + ". Click the table to scroll it." * (not self._fills)
        )
        if not self._widths:
            return
        room = self.width() - 4 - 14 * (is_long or self._fills)
        wrapped = self._fit_columns(room, can_wrap=not is_long)
        self._cells.wraps = bool(wrapped)
        line, metrics = table.verticalHeader().defaultSectionSize(), table.fontMetrics()
        for row in range(0 if is_long else self.model.rowCount()):
            boxes = (
                metrics.boundingRect(
                    0, 0, width, 0, Qt.TextFlag.TextWordWrap, self.model.text(row, at)
                )
                for at, width in wrapped.items()
                if row not in self.model.sections
            )
            table.setRowHeight(row, max([line, *(box.height() + 8 for box in boxes)]))
        if not self._fills:
            is_wide = table.horizontalHeader().length() > room
            self.upper_bar.setVisible(is_wide and rows > _ROWS_OF_LONG and not is_long)
            self.upper_bar.setPageStep(room)
            table.setMaximumWidth(table.horizontalHeader().length() + self.width() - room - 2)
            table.setFixedHeight(
                table.horizontalHeader().sizeHint().height()
                + (_ROWS_OF_LONG * line if is_long else table.verticalHeader().length())
                + is_wide * table.horizontalScrollBar().sizeHint().height()
                + 2 * table.frameWidth()
            )

    def _fit_columns(self, room: int, can_wrap: bool) -> dict[int, int]:
        """Headings take more lines, and then words do, to save scrolling.

        Gives the room for text in each column whose words wrap.
        """
        model, measure = self.model, self.table.horizontalHeader().fontMetrics().horizontalAdvance
        columns = range(bool(model.sections), len(self._widths))
        for length in (18, 11):
            model.heading_length = length
            least = {
                at: max(map(measure, model.heading_lines(at)), default=0) + 16 for at in columns
            }
            widths = {at: max(least[at], min(_WIDEST, self._widths[at])) for at in columns}
            if sum(widths.values()) <= room:
                break
        wordy = [at for at in columns if self._widths[at] > _WRAPPED and not model.is_figure(at)]
        if wordy and can_wrap:
            spare = room - sum(widths[at] for at in columns if at not in wordy)
            wanted = sum(self._widths[at] for at in wordy)
            for at in sorted(wordy, key=self._widths.__getitem__):
                share = max(_WRAPPED, spare * self._widths[at] // wanted)
                widths[at] = max(least[at], min(self._widths[at], share))
                spare, wanted = spare - widths[at], wanted - self._widths[at]
        air = max(0, min(32, (room - sum(widths.values())) // len(widths)))
        for at, width in widths.items():
            self.table.setColumnWidth(at, width + air)
        model.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(self._widths) - 1)
        cut = [at for at in wordy if can_wrap and widths[at] < self._widths[at]]
        return {at: widths[at] + air - 2 * Cells.PADDING - 1 for at in cut}

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._fit()

    def current_cell(self) -> tuple[int, int] | None:
        """Its row and column in the listing, however the rows are sorted or filtered."""
        index = self.table.currentIndex()
        if not index.isValid() or index.row() in self.model.sections:
            return None
        above = sum(row < index.row() for row in self.model.sections)
        return self.model.places[index.row() - above], index.column()

    def export(self, suffix: str) -> None:
        exhibit_export.export_table(self, self.model.listing, self.name, self.caution, suffix)

    def _span_sections(self) -> None:
        self.table.clearSpans()
        self.table.setColumnHidden(0, bool(self.model.sections))
        for row in self.model.sections:
            self.table.setSpan(row, 1, 1, self.model.columnCount() - 1)

    def show_listing(self, listing: Listing) -> None:
        if list(listing.headings) != list(self.model.listing.headings):
            self.filter.clear()
            self.table.sortByColumn(-1, Qt.SortOrder.AscendingOrder)
        self.model.show(listing, self.filter.text())
        self._caption.setText(listing.caption)
        self._caption.setVisible(bool(listing.caption))
        bold = self.font()
        bold.setBold(True)

        metrics = self.fontMetrics(), QFontMetrics(bold)

        def measure(text: str) -> int:
            return metrics[text.startswith(FAIL)].horizontalAdvance(text)

        self._widths = []
        every = range(0, len(self.model.rows), 1 + len(self.model.rows) // 40)
        sample = [row for row in every if row not in self.model.sections]
        body = [row for at, row in enumerate(self.model.rows) if at not in self.model.sections]
        for column, (_, values) in enumerate(listing.frame.items()):
            texts = {self.model.text(row, column) for row in sample}
            if values.dtype.kind == "O":
                texts |= {row[column] for row in body if isinstance(row[column], str)}
            elif len(body) > len(sample):  # the sample may have missed the longest number
                texts |= {"-0.0001234"} if values.dtype.kind == "f" else set()
                if values.dtype.kind in "fiu" and values.notna().any():
                    texts.add(shown(float(abs(values).max())))
            widest = max(map(measure, sorted(texts, key=len)[-5:]), default=0)
            self._widths.append(widest + 16)
        self._fit()

    def copy(self, everything: bool = False) -> None:
        chosen = [] if everything else self.table.selectedIndexes()
        rows = sorted({index.row() for index in chosen}) or range(self.model.rowCount())
        columns = sorted({index.column() for index in chosen}) or range(self.model.columnCount())
        if self.model.sections:  # whose names have rows of their own
            columns = [column for column in columns if column]
        lines = [[self.model.for_copying(row, column) for column in columns] for row in rows]
        if headed := len(rows) == self.model.rowCount():
            lines.insert(0, [self.model.listing.headings[column] for column in columns])
        exhibit_export.copy_table(lines, headed, self.caution, exact=not everything)
