"""An input table beside its plot."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QPoint, Qt, QTimer, Signal
from PySide6.QtWidgets import QMenu, QPushButton, QSplitter, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.export.tables import SIMULATED
from halibut_desktop.figures import cards
from halibut_desktop.views.common import messages, theme, widgets
from halibut_desktop.views.data.grid.details import Details
from halibut_desktop.views.data.grid.view import Grid
from halibut_desktop.views.exhibits import exhibit_export
from halibut_desktop.views.exhibits.exhibit_view import ExhibitView
from halibut_engine import InputError
from halibut_engine.basics.wording import quoted, spans
from halibut_engine.data import tags
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Table
from halibut_engine.project import edits
from halibut_engine.project.definitions import is_switched_off
from halibut_engine.settings.kinds import Range, Several

_KEY = (
    "Hatched: missing. Amber and bold: edited since saving. Struck through: left out of a "
    "run. Blue: the cohort."
)
_TAGS_KEY = (
    "Each row begins with its year of release. Hatched: missing. Amber and bold: edited since "
    "saving. Struck through: left out of a run."
)
_UNUSED = (
    "This survey is not in use: it is switched off under Definitions. Only a run that has its own "
    "setting for it still fits it."
)
_EDGES = [
    ("Add a younger age", "Add a shorter length"),
    ("Add an older age", "Add a longer length"),
    ("Remove the youngest age", "Remove the shortest length"),
    ("Remove the oldest age", "Remove the longest length"),
]


class TablePage(QWidget):
    renamed = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.key = ""
        self._title = widgets.title()
        self.details, self.grid, self.plots, self.problem = (
            Details(),
            Grid(),
            ExhibitView(document),
            widgets.Banner(),
        )
        self.unused = widgets.Banner()
        self.details.changed.connect(self._change_details)
        self.grid.edited.connect(lambda label, table: self._apply(label, lambda: table))
        for part in (self.details, self.grid):
            part.refused.connect(self.problem.say)
        self.plots.cell_clicked.connect(self.grid.go_to)
        self.grid.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.grid.customContextMenuRequested.connect(self._show_menu)

        self.shape_menu = QMenu("Years and ages", self)
        self._add = widgets.action(self.shape_menu, "", self._add_years)
        self._remove = widgets.action(self.shape_menu, "", self._remove_years)
        self.shape_menu.addSeparator()
        self._age_actions = [
            widgets.action(
                self.shape_menu, "", partial(self._move_ages, "change the columns", *moves)
            )
            for moves in ((-1, 0), (0, 1), (1, 0), (0, -1))
        ]
        shape = self._shape = QPushButton()
        shape.setMenu(self.shape_menu)
        self._splitter = QSplitter(childrenCollapsible=False)
        self._splitter.addWidget(self.grid)
        self._splitter.addWidget(self.plots)
        key = self._key = widgets.label(_KEY, size=0.9, quiet=True)
        export, menu = QPushButton("Export table"), QMenu(self)
        for suffix, kind in exhibit_export.TABLE_FILES.items():
            widgets.action(menu, f"{kind}…", partial(self.grid.export, suffix))
        export.setMenu(menu)
        heading = widgets.row((self._title, 1), shape, export)
        self.setLayout(
            widgets.column(
                heading,
                self.unused,
                self.details,
                self.problem,
                (self._splitter, 1),
                key,
                margin=theme.MARGIN,
            )
        )

    def show_table(self, key: str) -> None:
        project, saved = self._document.project, self._document.saved
        table, old, is_new = project.stock[key], self.grid.grid_model.table, key != self.key
        here = self.grid.currentIndex()
        position = here.row(), here.column()
        self.key = key
        left_out = {
            run.name: table.mask(cells) for run in project.runs if (cells := edits.left_out(run))
        }
        self.grid.grid_model.show(table, saved.stock.get(key) if saved else None, left_out)
        if not is_new and not self.grid.currentIndex().isValid():
            self.grid.setCurrentIndex(self.grid.grid_model.index(*position))
        self.unused.say(_UNUSED * is_switched_off(table, project.definitions), theme.NEUTRAL)
        if table == old:
            return
        self.problem.say("")
        self._title.setText(table.title + " (simulated)" * table.simulated)
        self.details.describe(table)
        is_tags = table.role is Role.TAGS
        self._add.setText("Add rows…" if is_tags else "Add years…")
        self._remove.setText(f"Remove the selected {'rows' if is_tags else 'years'}")
        self._key.setText(_TAGS_KEY if is_tags else _KEY)
        for action, texts in zip(self._age_actions, _EDGES, strict=True):
            action.setEnabled(bool(table.ages))
            action.setVisible(not is_tags)
            action.setText(texts[table.role.across == "length"])
        self._shape.setText("Rows" if is_tags else f"Years and {table.role.across}s")
        self.shape_menu.setTitle(self._shape.text())
        self.plots.subject, self.plots.caution = table.title, SIMULATED * table.simulated
        self.plots.offer(cards.table_pages(project, key)["Data"])
        if is_new:
            QTimer.singleShot(0, self, self._share_width)

    def _share_width(self) -> None:
        whole = self._splitter.width()
        grid = min(max(self.grid.natural_width(), 200), round(0.6 * whole))
        self._splitter.setSizes([grid, whole - grid])

    def commit(self) -> None:
        self.grid.commit_editor()
        self.details.commit()

    def _apply(self, label: str, change: Callable[[], Table]) -> None:
        try:
            table = change()
            project = edits.replace_table(self._document.project, self.key, table)
        except InputError as error:
            self.problem.say(str(error))
            return
        renamed = table.key != self.key
        self.problem.say("")
        self._document.edit(f"{label} in {table.title}", project)
        if renamed:
            self.renamed.emit(table.key)

    def _change_details(self, changes: dict[str, Any]) -> None:
        what = " and ".join(key.removeprefix("includes_") for key in changes)
        self._apply(f"change the {what}", lambda: replace(self.grid.table, **changes))

    def _add_years(self) -> None:
        table = self.grid.table
        is_tags = table.role is Role.TAGS
        title, asked = ("Add rows", "Years of release") if is_tags else ("Add years", "Years")
        typed = messages.ask_text(
            self, title, f"{asked}, such as 2016 or 1970-1974:", str(table.years[-1] + 1)
        )
        if typed:
            try:
                ranges = Several(Range()).read(typed)
            except ValueError:
                self.problem.say(f"{quoted(typed)} is not a year or a range of years.")
                return
            years = [
                year for one in ranges for year in range(one.first, (one.last or one.first) + 1)
            ]
            add = tags.with_blank_rows if is_tags else edits.with_years
            self._apply(f"add {spans(years)}", lambda: add(table, years))

    def _remove_years(self) -> None:
        rows = {row for row, _ in self.grid.selection()}
        if self.grid.table.role is Role.TAGS:
            self._apply("remove rows", lambda: tags.without_rows(self.grid.table, rows))
            return
        years = [self.grid.table.years[row] for row in rows]
        self._apply(
            f"remove {spans(years)}", lambda: edits.with_years(self.grid.table, removed=years)
        )

    def _move_ages(self, label: str, first: int, last: int) -> None:
        table = self.grid.table
        self._apply(
            label,
            lambda: edits.with_ages(
                table, table.ages[0] + first * table.step, table.ages[-1] + last * table.step
            ),
        )

    def leave_out(self, run_names: list[str], out: bool) -> None:
        project, table = self._document.project, self.grid.table
        cells = [table.cell(*at) for at in self.grid.selection()]
        for year in {cell.year for cell in cells}:
            if sum(cell.year == year for cell in cells) == len(table.ages):
                cells = [cell for cell in cells if cell.year != year] + [
                    cells[0]._replace(year=year, age=None)
                ]
        for name in run_names:
            project = edits.leave_out(project, name, cells, out)
        self._document.edit("leave out" if out else "put back", project)

    def _show_menu(self, position: QPoint) -> None:
        menu = widgets.popup_menu(self)
        menu.addActions(self.grid.actions())
        menu.addSeparator()
        menu.addMenu(self.shape_menu)
        names = [run.name for run in self._document.project.runs if edits.can_leave_out(run)]
        if (
            self.grid.table.role.is_observed
            and self.grid.table.role is not Role.FLEET
            and names
            and self.grid.selection()
        ):
            for title, out in (("Leave out of", True), ("Put back into", False)):
                runs = menu.addMenu(title)
                widgets.action(runs, "All runs", partial(self.leave_out, names, out))
                runs.addSeparator()
                for name in names:
                    widgets.action(
                        runs, widgets.literal(name), partial(self.leave_out, [name], out)
                    )
        menu.popup(self.grid.viewport().mapToGlobal(position))
