"""A SAM run's key tables, as grids. Cells with one key have one colour."""

from PySide6.QtCore import Qt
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
        self._values = project.values(run)
        self._kinds = {
            one.key: one.kind
            for one in project.describe(run)
            if isinstance(one.kind, Keys) and self._values.get(one.key)
        }
        self.cells: dict[str, list[QTableWidgetItem]] = {}
        grids = widgets.column()
        for title in dict.fromkeys(kind.table for kind in self._kinds.values()):
            grids.addWidget(widgets.label(title, bold=True))
            grids.addWidget(self._grid([k for k, one in self._kinds.items() if one.table == title]))
        grids.addStretch(1)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(widgets.holder(grids))
        text = "Ages run across. Within a table, equal numbers share one value, and -1 is unused."
        self.lay_out(text, (scroll, 1), "OK")
        self.resize(760, 620)

    def _grid(self, keys: list[str]) -> QTableWidget:
        ages = self._kinds[keys[0]].ages
        grid = QTableWidget(len(keys), len(ages))
        grid.setHorizontalHeaderLabels([str(age) for age in ages])
        grid.setVerticalHeaderLabels([self._kinds[key].row for key in keys])
        grid.verticalHeader().setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 24))
        grid.horizontalHeader().setDefaultSectionSize(self.fontMetrics().horizontalAdvance("00000"))
        grid.itemChanged.connect(self._tint)
        for row, key in enumerate(keys):
            self.cells[key] = [QTableWidgetItem(str(number)) for number in self._values[key]]
            for column, item in enumerate(self.cells[key]):
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                self._tint(item)
                grid.setItem(row, column, item)
        bars = (
            grid.horizontalHeader().sizeHint().height()
            + grid.horizontalScrollBar().sizeHint().height()
        )
        grid.setFixedHeight(grid.verticalHeader().length() + bars + 4)
        return grid

    @staticmethod
    def _tint(item: QTableWidgetItem) -> None:
        text = item.text().strip()
        is_key = text.isascii() and text.isdigit()
        item.setBackground(
            theme.colour(colour_of(int(text)) if is_key else theme.NEUTRAL, 70 * is_key)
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
        kept = {key: row for key, row in changes.items() if self._kinds[key].table in changed}
        self.project = self._before.with_run(self._run.name, kept)
        self.project.values(self.project.find_run(self._run.name))
