"""The import preview: each table as understood, for the user to correct before it is taken."""

import html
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
    QSplitter,
    QTabWidget,
    QTextBrowser,
    QWidget,
)

from halibut_desktop.document.document import State
from halibut_desktop.figures.description import Listing
from halibut_desktop.jobs.runner import Job, JobRunner
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.common.icons import state_icon
from halibut_desktop.views.data.grid.details import Details
from halibut_desktop.views.data.grid.view import Grid
from halibut_desktop.views.exhibits.listing_view import ListingView
from halibut_engine import InputError, Project
from halibut_engine.basics.wording import counted
from halibut_engine.data.checks import ERROR, check_stock
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing import account, guessing, merging
from halibut_engine.formats.importing.drafts import Draft, Options, Reading
from halibut_engine.formats.importing.sam_configuration import RUN as SAM
from halibut_engine.formats.importing.sources import read_sources

_ROLES: dict[str, Role | None] = {**{role.label: role for role in Role}, "Do not import": None}
_ORIENTATIONS = {"as found": None, "down": False, "across": True}
_HEADINGS = {
    account.Rank.FAULT: "Could not be read",
    account.Rank.QUESTION: "Questions",
    account.Rank.OMISSION: "Not carried over, though it bears on the answer",
    account.Rank.GUESS: "Assumed",
    account.Rank.LEFT_OUT: "Left out",
    account.Rank.NOTE: "Notes",
}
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
        self.agree = widgets.button("", lambda: self.answer(self._draft.role))
        self.question, self.summary = widgets.Banner(self.agree), widgets.Banner()
        self.changes, self.account = ListingView(), QTextBrowser()
        self.account.setAccessibleName("The account of the import")
        self.tables.setIconSize(QSize(16, 16))
        self.tables.setSpacing(1)
        self.tables.currentRowChanged.connect(self._show_draft)
        self.role.textActivated.connect(lambda text: self.answer(_ROLES[text]))
        self.details.changed.connect(self.correct)
        self.details.refused.connect(self.doubts.say)
        self.orientation.activated.connect(self._read_again)
        self.decimal.activated.connect(self._read_again)

        fields = widgets.row(widgets.label("Import as", wrap=False), self.role, (self.details, 1))
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(self.tables)
        splitter.addWidget(
            widgets.holder(
                widgets.column(
                    self._source, self.question, fields, self.doubts, (self.grid, 1), margin=6
                )
            )
        )
        splitter.setSizes([280, 800])
        self._tabs = QTabWidget()
        self._tabs.addTab(splitter, "Tables")
        self._tabs.addTab(self.changes, "")
        self._tabs.addTab(self.account, "Account")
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
                (self._tabs, 1),
                self.summary,
                self.problem,
                widgets.row(*form, None, buttons),
                margin=10,
            )
        )
        self.resize(1100, 640)
        self._take(reading)

    @property
    def run_to_show(self) -> int | None:
        """The identity of the run that a SAM configuration made, which is the project's last."""
        return self.project.runs[-1].identity if self.project and SAM in self.reading.runs else None

    @property
    def _draft(self) -> Draft:
        return self.reading.drafts[self.tables.currentRow()]

    def _take(self, reading: Reading) -> None:
        # Spare columns and hidden sheets are listed, so that they too can be given a role.
        drafts = [
            merging.with_known_details(one, self._base.stock)
            for one in reading.drafts + reading.spare
        ]
        drafts.sort(key=lambda one: not (one.role or one.question))
        self.reading = replace(reading, drafts=drafts, spare=[])
        self.tables.clear()
        for _ in drafts:
            self.tables.addItem(QListWidgetItem())
        self._refresh()
        self.tables.setCurrentRow(self._next_to_settle(0))

    def _next_to_settle(self, otherwise: int) -> int:
        drafts = enumerate(self.reading.drafts)
        return next(
            (at for at, one in drafts if one.question or (one.error and one.role)), otherwise
        )

    def _read_again(self) -> None:
        options = Options(
            _DECIMALS[self.decimal.currentText()], _ORIENTATIONS[self.orientation.currentText()]
        )
        self.import_button.setEnabled(False)
        if self._job:
            self._runner.cancel(self._job)
        work = partial(read_sources, self._paths, options)
        self._job = self._runner.start(Job("Import", work, self._take, self.problem.say))

    def answer(self, role: Role | None) -> None:
        """Give the table shown its role. Another that had it gives way."""
        drafts, at = self.reading.drafts, self.tables.currentRow()
        if at < 0:
            return
        was_asked = bool(drafts[at].question)
        chosen = merging.with_known_details(guessing.with_role(drafts[at], role), self._base.stock)
        for other, draft in enumerate(drafts):
            if role and not role.is_named and draft.role is role:
                drafts[other] = draft.set_aside(f"{role.label} was read from {chosen.source}")
        drafts[at] = chosen
        self._refresh()
        self.tables.setCurrentRow(self._next_to_settle(at) if was_asked else at)
        self._show_draft(self.tables.currentRow())

    def correct(self, changes: dict[str, Any]) -> None:
        at = self.tables.currentRow()
        draft = self._draft.corrected(**changes)
        if "name" in changes:
            draft = merging.with_known_details(draft, self._base.stock)
        self.reading.drafts[at] = draft
        self._refresh()
        self._show_draft(at)

    def _refresh(self) -> None:
        for at, draft in enumerate(self.reading.drafts):
            item = self.tables.item(at)
            item.setText(_title(draft))
            item.setToolTip(widgets.tip(draft.source))
            item.setIcon(state_icon(_state(draft)))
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
        self._give_account()

    def _give_account(self) -> None:
        remarks = (
            merging.remarks(self.project, self.reading, None)
            if self.project
            else account.remarks(self.reading)
        )
        sections = {
            heading: [
                one.text.removeprefix(account.NOT_CARRIED) for one in remarks if one.rank is rank
            ]
            for rank, heading in _HEADINGS.items()
        } | {"Read": account.tables_read(self.reading)}
        self.account.setHtml(
            "".join(
                f"<h4>{heading}</h4><ul>{''.join(f'<li>{html.escape(t)}</li>' for t in texts)}</ul>"
                for heading, texts in sections.items()
                if texts
            )
        )
        asked = sum(bool(draft.question) for draft in self.reading.drafts)
        grave = [r.text for r in remarks if r.rank in (account.Rank.FAULT, account.Rank.OMISSION)]
        said = [f"Answer {counted(asked, 'question')}, marked ?, to import."] if asked else []
        said += grave[:2] + ([f"The Account has {len(grave) - 2} more."] if grave[2:] else [])
        self.summary.say("\n".join(said), theme.CAUTION)
        self.import_button.setEnabled(self.project is not None and not asked)

    def _show_draft(self, at: int) -> None:
        if at < 0:
            return
        draft = self.reading.drafts[at]
        self._source.setText(draft.source + (f" ({draft.layout})" if draft.layout else ""))
        self.role.setCurrentIndex(list(_ROLES.values()).index(draft.role))
        self.details.describe(draft)
        self.question.say(draft.question and f"What is this table? {draft.question}", theme.CAUTION)
        self.agree.setText(f"Import as {draft.role.label}" if draft.role else "Leave it out")
        doubts = [text for text in draft.doubts if text != draft.question and draft.role]
        why = [f"Not imported: {draft.reason}."] if draft.reason and not draft.role else []
        said = why + ([draft.error] if draft.error else [*doubts, *draft.notes])
        self.doubts.say(
            "\n".join(said),
            theme.BAD if draft.error else theme.CAUTION if doubts else theme.NEUTRAL,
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
        if self.import_button.isEnabled():
            super().accept()

    def done(self, result: int) -> None:
        if self._job:
            self._runner.cancel(self._job)
        super().done(result)


def _state(draft: Draft) -> State:
    if draft.error and not draft.reason:
        return State.NOT_CONVERGED
    if draft.question or (draft.role and draft.doubts):
        return State.WARNING
    return State.DONE if draft.role else State.NOT_RUN


def _title(draft: Draft) -> str:
    mark = "? " if draft.question else ""
    if draft.role is None:
        return f"{mark}{draft.source} (not imported)"
    if draft.role is Role.LANDINGS and draft.includes_discards:
        return f"{mark}Catch"
    return mark + (f"{draft.role.label} {draft.name}" if draft.role.is_named else draft.role.label)
