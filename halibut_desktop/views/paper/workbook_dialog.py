"""Choosing what a results workbook holds."""

from collections.abc import Sequence

from PySide6.QtWidgets import QDialog, QWidget

from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.common.preferences import preferences
from halibut_desktop.views.paper.paper_dialog import Ticks
from halibut_engine import Result
from halibut_engine.basics.wording import counted, listed
from halibut_engine.formats.exporting.workbook_contents import GROUPS, INPUTS, SETTINGS, group_of

_KEY = "workbook_leaves_out"


class WorkbookDialog(QDialog):
    def __init__(self, parent: QWidget, results: Sequence[Result]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export results")
        rows = dict.fromkeys(GROUPS, 0)
        for name, table in (pair for one in results for pair in one.tables.items()):
            rows[group_of(name)] += len(table)
        self._offered = {
            key: title + f"  ({counted(rows[key], 'row')})" * bool(rows[key])
            for key, title in GROUPS.items()
            if rows[key] or key in (SETTINGS, INPUTS)
        }
        self._left_out = set(str(preferences().value(_KEY, "")).split())
        self.parts = Ticks("Contents", self._offered, set(GROUPS) - self._left_out)
        self.go = widgets.button("Save…", self.accept, kind="primary")
        self.go.setDefault(True)
        self.parts.itemChanged.connect(lambda: self.go.setEnabled(bool(self.parts.ticked)))
        self.go.setEnabled(bool(self.parts.ticked))
        title = widgets.label(f"The workbook of {listed(one.name for one in results)}", bold=True)
        note = "It always starts with a linked index, and each run's verdict and warnings."
        buttons = widgets.row(None, self.go, widgets.button("Cancel", self.reject))
        parts = title, self.parts, widgets.label(note, quiet=True), buttons
        self.setLayout(widgets.column(*parts, margin=theme.MARGIN, spacing=theme.GAP))
        self.resize(self.fontMetrics().horizontalAdvance("0" * 60), 320)

    def remembered(self) -> list[str]:
        """The ticked groups, which are offered again next time."""
        left_out = (self._left_out | set(self._offered)) - set(self.parts.ticked)
        preferences().setValue(_KEY, " ".join(sorted(left_out)))
        return self.parts.ticked
