"""The import preview: each table as understood, for the user to correct before it is taken."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from PySide6.QtCore import QSize
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QSplitter,
    QTabWidget,
    QWidget,
)

from halibut_desktop.document.document import State
from halibut_desktop.figures.description import Listing
from halibut_desktop.jobs.runner import Job, JobRunner
from halibut_desktop.views import theme, widgets
from halibut_desktop.views.grid.details import Details
from halibut_desktop.views.grid.view import Grid
from halibut_desktop.views.listing_view import ListingView
from halibut_desktop.views.tree import state_icon
from halibut_engine import InputError, Project
from halibut_engine.data.checks import ERROR, check_stock
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing import merging
from halibut_engine.formats.importing.drafts import Draft, Options, Reading
from halibut_engine.formats.importing.sources import read_sources
from halibut_engine.wording import counted

_ROLES: dict[str, Role | None] = {**{role.label: role for role in Role}, "Do not import": None}
_ORIENTATIONS = {"as found": None, "down": False, "across": True}
_DECIMALS = {"as found": None, "point (1.5)": ".", "comma (1,5)": ","}


class ImportDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        runner: JobRunner,
        paths: list[Path],
        reading: Reading,
        into: Project | None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Import into this project" if into else "Import a new project")
        self._runner, self._paths, self._into = runner, paths, into
        self._base = into or Project(merging.project_name(list(paths)))
        self._job: Job | None = None
        self.reading = reading
        self.project: Project | None = None  # what Import would give

        self.tables, self.grid, self.details = QListWidget(), Grid(editable=False), Details()
        self.role, self.orientation, self.decimal = (
            widgets.Choices(16),
            widgets.Choices(),
            widgets.Choices(10),
        )
        for box, choices in (
            (self.role, _ROLES),
            (self.orientation, _ORIENTATIONS),
            (self.decimal, _DECIMALS),
        ):
            box.addItems(list(choices))
        self._source, self.doubts, self.problem = (
            widgets.label(quiet=True),
            widgets.Banner(),
            widgets.Banner(),
        )
        self.changes, self._left = ListingView(), QPlainTextEdit(readOnly=True)
        self.tables.setIconSize(QSize(16, 16))
        self.tables.setSpacing(1)
        self.tables.currentRowChanged.connect(self._show_draft)
        self.role.textActivated.connect(lambda text: self.correct({"role": _ROLES[text]}))
        self.details.changed.connect(self.correct)
        self.details.refused.connect(self.doubts.say)
        self.orientation.activated.connect(self._read_again)
        self.decimal.activated.connect(self._read_again)

        fields = widgets.row(widgets.label("Import as", wrap=False), self.role, (self.details, 1))
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(self.tables)
        splitter.addWidget(
            widgets.holder(
                widgets.column(self._source, fields, self.doubts, (self.grid, 1), margin=6)
            )
        )
        splitter.setSizes([240, 800])
        self._tabs = QTabWidget()
        self._tabs.addTab(splitter, "Tables")
        self._tabs.addTab(self.changes, "")
        self._tabs.addTab(self._left, "")
        self._tabs.setTabVisible(1, into is not None)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.import_button = buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)
        for one in buttons.findChildren(type(self.import_button)):
            one.setAutoDefault(False)  # Enter ends a field; it must not end the dialog
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = (
            widgets.label("Years run", wrap=False),
            self.orientation,
            widgets.label("Decimal mark", wrap=False),
            self.decimal,
        )
        self.setLayout(
            widgets.column(
                (self._tabs, 1), self.problem, widgets.row(*form, None, buttons), margin=10
            )
        )
        self.resize(1100, 640)
        self._take(reading)

    def _take(self, reading: Reading) -> None:
        reading.drafts = [
            merging.with_known_details(one, self._base.stock) for one in reading.drafts
        ]
        self.reading = reading
        self.tables.clear()
        for _ in reading.drafts:
            self.tables.addItem(QListWidgetItem())
        self._left.setPlainText("\n\n".join(reading.not_carried) or "Everything was read.")
        self._tabs.setTabText(2, f"Not carried over ({len(reading.not_carried)})")
        self._refresh()
        faulty = (at for at, draft in enumerate(reading.drafts) if draft.error and draft.role)
        self.tables.setCurrentRow(next(faulty, 0))

    def _read_again(self) -> None:
        options = Options(
            _DECIMALS[self.decimal.currentText()], _ORIENTATIONS[self.orientation.currentText()]
        )
        self.import_button.setEnabled(False)
        if self._job:
            self._runner.cancel(self._job)
        work = partial(read_sources, self._paths, options)
        self._job = self._runner.start(Job("Import", work, self._take, self.problem.say))

    def correct(self, changes: dict[str, Any]) -> None:
        at = self.tables.currentRow()
        draft = self.reading.drafts[at].corrected(**changes)
        self.reading.drafts[at] = merging.with_known_details(draft, self._base.stock)
        self._refresh()
        self._show_draft(at)

    def _refresh(self) -> None:
        for at, draft in enumerate(self.reading.drafts):
            state = (
                State.NOT_CONVERGED
                if draft.error
                else State.WARNING
                if draft.doubts
                else State.DONE
            )
            self.tables.item(at).setText(_title(draft))
            self.tables.item(at).setIcon(state_icon(state if draft.role else State.NOT_RUN))
        self.project, changes = None, []
        try:
            self.project = merging.merged(self._base, self.reading)
        except InputError as error:
            self.problem.say(f'{error} Correct it, or choose "Do not import" for that table.')
        else:
            changes = merging.changes(self._base.stock, self.project.stock)
            errors = [
                one.message for one in check_stock(self.project.stock) if one.severity == ERROR
            ]
            self.problem.say(f"To mend before a run: {errors[0]}" if errors else "", theme.CAUTION)
        frame = pd.DataFrame(
            [(c.table, c.place, c.old, c.new) for c in changes], columns=list("abcd")
        )
        self.changes.show_listing(Listing(frame, ["Table", "Where", "Now", "After the import"]))
        self._tabs.setTabText(1, counted(len(changes), "change"))
        self.import_button.setEnabled(self.project is not None)

    def _show_draft(self, at: int) -> None:
        if at < 0:
            return
        draft = self.reading.drafts[at]
        self._source.setText(draft.source + (f" ({draft.layout})" if draft.layout else ""))
        self.role.setCurrentIndex(list(_ROLES.values()).index(draft.role))
        self.details.describe(draft)
        said = [draft.error] if draft.error else [*draft.doubts, *draft.notes]
        self.doubts.say(
            "\n".join(said),
            theme.BAD if draft.error else theme.CAUTION if draft.doubts else theme.NEUTRAL,
        )
        years = next(
            (one.years for one in (draft, *self.reading.drafts) if one.years and not one.error),
            (2000,),
        )
        try:
            table = replace(
                draft, role=draft.role if draft.role is Role.LENGTHS else None, timing=None, unit=""
            ).table(years)
        except InputError:
            table = None
        old = self._base.stock.get(draft.key) if table and draft.role else None
        self.grid.grid_model.show(table, old)

    def accept(self) -> None:
        self.details.commit()
        if self.project is not None:
            super().accept()

    def done(self, result: int) -> None:
        if self._job:
            self._runner.cancel(self._job)
        super().done(result)


def _title(draft: Draft) -> str:
    if draft.role is None:
        return f"{draft.source} (not imported)"
    return f"{draft.role.label} {draft.name}" if draft.role.is_named else draft.role.label
