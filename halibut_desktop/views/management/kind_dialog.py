"""Choosing the kind of a new procedure."""

from PySide6.QtWidgets import QDialog, QWidget

from halibut_desktop.views.common import widgets
from halibut_desktop.views.management.row_grid import Entry, RowGrid
from halibut_engine.management.mse.setup.procedure_kinds import KINDS


class KindDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Add a procedure")
        self.grid = RowGrid("Kinds of procedure", {"Kind": "", "When to use it": ""}, wide=(1,))
        self.grid.setSelectionBehavior(RowGrid.SelectionBehavior.SelectRows)
        self.grid.setSelectionMode(RowGrid.SelectionMode.SingleSelection)
        self.grid.show_rows(
            [
                [Entry(text, is_fixed=True) for text in (one.title, one.use)]
                for one in KINDS.values()
            ]
        )
        self.grid.doubleClicked.connect(self.accept)
        self.add = widgets.button("Add", self.accept, kind="primary")
        self.add.setDefault(True)
        about = widgets.label("A procedure is a rule that sets each year's TAC from the data.")
        buttons = widgets.row(None, self.add, widgets.button("Cancel", self.reject))
        self.setLayout(widgets.column(about, (self.grid, 1), buttons, margin=14, spacing=10))
        self.resize(self.fontMetrics().horizontalAdvance("0" * 112), 400)

    @property
    def rule(self) -> str:
        return list(KINDS)[max(self.grid.currentRow(), 0)]
