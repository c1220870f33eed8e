"""A SAM run's key tables, as grids. Cells that share a key have one colour."""

from collections import Counter

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QTableWidget, QTableWidgetItem, QWidget

from halibut_desktop.figures.description import colour_of
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.runs.run_dialogs import AskingDialog
from halibut_engine import InputError, Project
from halibut_engine.basics.wording import quoted
from halibut_engine.project.project import Run
from halibut_engine.settings.kinds import Keys


class KeyTablesDialog(AskingDialog):
    def __init__(self, parent: QWidget, project: Project, run: Run) -> None:
        super().__init__(parent, f"Key tables of {run.name}")
        self.project, self._before, self._run = project, project, run
        values = project.values(run)
        hidden = set(project.hidden(run, values))
        known = {one.key: one for one in project.describe(run) if one.key not in hidden}
        self._kinds = {
            key: one.kind
            for key, one in known.items()
            if isinstance(one.kind, Keys) and (values.get(key) or (one.blank and key in values))
        }
        self._optional = {key for key in self._kinds if known[key].blank}
        self._values = {
            key: values[key] or (-1,) * len(kind.ages) for key, kind in self._kinds.items()
        }
        self.cells: dict[str, list[QTableWidgetItem]] = {}
        grids = widgets.column()
        tables: dict[str, list[str]] = {}
        for key, kind in self._kinds.items():
            tables.setdefault(kind.table, []).append(key)
        for title in sorted(tables, key=lambda title: self._is_unused(tables[title])):
            keys = tables[title]
            grids.addWidget(widgets.label(title + " (not used)" * self._is_unused(keys), bold=True))
            grids.addWidget(widgets.label(known[keys[0]].help, quiet=True))
            grids.addWidget(self._grid(keys))
        grids.addStretch(1)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(widgets.holder(grids))
        text = (
            "Ages run across. Within a table, equal numbers share one value and a colour, and -1 "
            "is unused. An index without ages has its keys in the first column."
        )
        self.lay_out(text, (scroll, 1), "OK")
        self.resize(760, 620)

    def _is_unused(self, keys: list[str]) -> bool:
        return all(max(self._values[key]) < 0 for key in keys)

    def _grid(self, keys: list[str]) -> QTableWidget:
        ages = self._kinds[keys[0]].ages
        grid = QTableWidget(len(keys), len(ages))
        grid.setHorizontalHeaderLabels([str(age) for age in ages])
        grid.setVerticalHeaderLabels([self._kinds[key].row for key in keys])
        for row, key in enumerate(keys):
            if name := grid.verticalHeaderItem(row):
                name.setToolTip(widgets.tip(f"{self._kinds[key].row}. Key: {key}"))
        grid.verticalHeader().setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 24))
        grid.horizontalHeader().setDefaultSectionSize(self.fontMetrics().horizontalAdvance("00000"))
        for row, key in enumerate(keys):
            self.cells[key] = [QTableWidgetItem(str(number)) for number in self._values[key]]
            for column, item in enumerate(self.cells[key]):
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                grid.setItem(row, column, item)
        items = [item for key in keys for item in self.cells[key]]
        self._tint(grid, items)
        grid.itemChanged.connect(lambda: self._tint(grid, items))
        bars = (
            grid.horizontalHeader().sizeHint().height()
            + grid.horizontalScrollBar().sizeHint().height()
        )
        grid.setFixedHeight(grid.verticalHeader().length() + bars + 4)
        return grid

    @staticmethod
    def _tint(grid: QTableWidget, items: list[QTableWidgetItem]) -> None:
        """A key that stands alone has no colour, which leaves the few there are to shared keys."""
        texts = [item.text().strip() for item in items]
        keys = [int(text) if text.isascii() and text.isdigit() else -1 for text in texts]
        shared = [key for key, count in Counter(keys).items() if key >= 0 and count > 1]
        with QSignalBlocker(grid):
            for item, key in zip(items, keys, strict=True):
                colour = colour_of(shared.index(key)) if key in shared else theme.NEUTRAL
                item.setBackground(theme.colour(colour, 70 * (key in shared)))
                item.setData(
                    Qt.ItemDataRole.ForegroundRole,
                    theme.colour(theme.NEUTRAL) if item.text().strip() == "-1" else None,
                )

    def take(self) -> None:
        changes = {}
        for key, items in self.cells.items():
            kind, row = self._kinds[key], []
            for age, item in zip(kind.ages, items, strict=True):
                try:
                    (number,) = kind.read(item.text())
                except ValueError:
                    place = f"{kind.table}, {kind.row}, age {age}"
                    raise InputError(
                        f"{place}: a key is a whole number from -1 up, not {quoted(item.text())}."
                    ) from None
                row.append(number)
            changes[key] = row
        # Rows left automatic are numbered after those given, so a changed table is given whole.
        changed = {
            self._kinds[k].table for k, row in changes.items() if tuple(row) != self._values[k]
        }
        kept = {
            key: None if key in self._optional and max(row) < 0 else row
            for key, row in changes.items()
            if self._kinds[key].table in changed
        }
        self.project = self._before.with_run(self._run.name, kept)
        self.project.values(self.project.find_run(self._run.name))
