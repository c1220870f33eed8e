"""The import preview: each table as understood, for the user to correct before it is taken."""

import html
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QListWidget,
    QSplitter,
    QTabWidget,
    QTextBrowser,
    QWidget,
)

from halibut_desktop.document.document import State
from halibut_desktop.figures.description import Listing
from halibut_desktop.jobs.runner import Job, JobRunner
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.common.icons import Doubt, state_icon
from halibut_desktop.views.data.grid.details import Details
from halibut_desktop.views.data.grid.view import Grid
from halibut_desktop.views.exhibits.listing_view import ListingView
from halibut_engine import InputError, Project
from halibut_engine.basics.wording import counted
from halibut_engine.data.checks import ERROR, Finding, check_stock
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing import account, merging, sam_configuration, updating
from halibut_engine.formats.importing.drafts import Draft, FileReading, ImportOptions
from halibut_engine.formats.importing.review import Review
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
        reading: FileReading,
        into: Project | None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Import into this project" if into else "Import a new project")
        self._runner, self._paths, self._into = runner, paths, into
        self._base = into or Project(merging.project_name(list(paths)))
        self._job: Job | None = None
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
        self.grams = widgets.button("Grams", lambda: self.correct({"unit": "g"}))
        self.kilograms = widgets.button("Kilograms", lambda: self.correct({"unit": "kg"}))
        self.unit_question = widgets.Banner(self.grams, self.kilograms)
        self.findings = widgets.Banner()
        self._findings: list[Finding] = []
        self.question, self.summary = widgets.Banner(self.agree), widgets.Banner()
        self.run_made = widgets.Banner()
        self.approximate = QCheckBox("&Make a run that does without what is not supported")
        self.approximate.toggled.connect(lambda: self._refresh())
        self.changes, self.account = ListingView(), QTextBrowser()
        self.account.setAccessibleName("The account of the import")
        self.tables.setIconSize(QSize(16, 16))
        self.tables.setSpacing(1)
        self.tables.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 30))
        self.tables.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.tables.currentRowChanged.connect(self._show_draft)
        self.role.textActivated.connect(lambda text: self.answer(_ROLES[text]))
        self.details.changed.connect(self.correct)
        self.details.refused.connect(self.doubts.say)
        self.orientation.activated.connect(self._read_again)
        self.decimal.activated.connect(self._read_again)

        fields = widgets.row(widgets.label("Import as", wrap=False), self.role, (self._source, 1))
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(self.tables)
        splitter.addWidget(
            widgets.holder(
                widgets.column(
                    fields,
                    self.details,
                    self.question,
                    self.unit_question,
                    self.findings,
                    self.doubts,
                    (self.grid, 1),
                    margin=6,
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
                self.run_made,
                self.summary,
                self.approximate,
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
        made = merging.sam_run(self.reading, self.approximate.isChecked())
        return self.project.runs[-1].identity if self.project and made else None

    @property
    def reading(self) -> FileReading:
        return sam_configuration.with_weights_following(self._review.reading)

    @property
    def _draft(self) -> Draft:
        return self.reading.drafts[self.tables.currentRow()]

    def _take(self, reading: FileReading) -> None:
        self._review = Review(reading, self._base.stock)
        self._refresh()
        self._select(self._next_to_settle(0))

    def _next_to_settle(self, otherwise: int) -> int:
        drafts = enumerate(self.reading.drafts)
        return next(
            (at for at, one in drafts if _is_asked(one) or (one.error and one.role)), otherwise
        )

    def _select(self, at: int) -> None:
        self.tables.setCurrentRow(at)
        self._show_draft(at)

    def _read_again(self) -> None:
        options = ImportOptions(
            _DECIMALS[self.decimal.currentText()], _ORIENTATIONS[self.orientation.currentText()]
        )
        self.import_button.setEnabled(False)
        if self._job:
            self._runner.cancel(self._job)
        work = partial(read_sources, self._paths, options)
        self._job = self._runner.start(Job("Import", work, self._take, self.problem.say))

    def answer(self, role: Role | None) -> None:
        self._amend(lambda draft: self._review.give_role(draft, role))

    def correct(self, changes: dict[str, Any]) -> None:
        self._amend(lambda draft: self._review.correct(draft, changes))

    def _amend(self, change: Callable[[Draft], None]) -> None:
        if self.tables.currentRow() < 0:
            return
        before = self._draft
        try:
            change(before)
        except InputError as error:
            self._show_draft(self.tables.currentRow())
            self.doubts.say(str(error))
            return
        self._refresh()
        drafts = self.reading.drafts
        at = self._review.place_of(before)
        is_settled = _is_asked(before) and not _is_asked(drafts[at])
        self._select(self._next_to_settle(at) if is_settled else at)

    def _list_tables(self) -> None:
        drafts, tables = self.reading.drafts, self.tables
        sources = Counter(draft.source for draft in drafts)
        with QSignalBlocker(tables):
            while tables.count() > len(drafts):
                tables.takeItem(tables.count() - 1)
            tables.addItems([""] * (len(drafts) - tables.count()))
        for at, draft in enumerate(drafts):
            item, title = tables.item(at), _title(draft, sources[draft.source] > 1)
            item.setText(title)
            item.setToolTip(widgets.tip(draft.source if draft.role else title))
            item.setIcon(state_icon(_mark(draft, self._findings_of(draft))))

    def _findings_of(self, draft: Draft) -> list[Finding]:
        return [one for one in self._findings if draft.role and one.table == draft.key]

    def _refresh(self) -> None:
        self.project, self._findings, changes = None, [], []
        self.approximate.setVisible(bool(sam_configuration.lacking(self.reading)))
        try:
            self.project = merging.merged(self._base, self.reading, self.approximate.isChecked())
            if not self._base.runs and self.run_to_show is not None:
                # Scripts expect a new project's default run too. Here it would only confuse.
                self.project = replace(self.project, runs=self.project.runs[-1:])
        except InputError as error:
            self.problem.say(f'{error} Correct it, or choose "Do not import" for that table.')
        else:
            changes = updating.changes(self._base.stock, self.project.stock)
            found = check_stock(self.project.stock)
            self._findings = [one for one in found if one.serious or one.severity == ERROR]
            errors = [one.message for one in found if one.severity == ERROR]
            self.problem.say(f"To mend before a run: {errors[0]}" if errors else "", theme.CAUTION)
        frame = pd.DataFrame(
            [(c.table, c.place, c.old, c.new) for c in changes], columns=list("abcd")
        )
        self.changes.show_listing(Listing(frame, ["Table", "Where", "Now", "After the import"]))
        self._tabs.setTabText(1, counted(len(changes), "change"))
        self._list_tables()
        self._give_account()
        self._announce_run()

    def _announce_run(self) -> None:
        name = self.project and merging.sam_run(self.reading, self.approximate.isChecked())
        said = f'SAM\'s configuration comes with the tables, as the run "{name}".'
        if self.reading.imported_fit:
            said += " Its result will be compared with the saved fit."
        self.run_made.say(said if name else "", theme.NEUTRAL)

    def _give_account(self) -> None:
        remarks = (
            merging.remarks(self.project, self.reading, None, self.approximate.isChecked())
            if self.project
            else account.remarks(self.reading)
        )
        sections = {
            heading: [
                one.text.removeprefix(account.NOT_CARRIED) for one in remarks if one.rank is rank
            ]
            for rank, heading in _HEADINGS.items()
        } | {
            "Found by the data checks": [one.message for one in self._findings],
            "Read": account.tables_read(self.reading),
        }
        self.account.setHtml(
            "".join(
                f"<h4>{heading}</h4><ul>{''.join(f'<li>{html.escape(t)}</li>' for t in texts)}</ul>"
                for heading, texts in sections.items()
                if texts
            )
        )
        asked = sum(map(_is_asked, self.reading.drafts))
        grave = [r.text for r in remarks if r.rank in (account.Rank.FAULT, account.Rank.OMISSION)]
        grave += [one.problem for one in self._findings if one.severity != ERROR]
        said = [f"Answer {counted(asked, 'question')}, marked ?, to import."] if asked else []
        said += grave[:3] + ([f"The Account has {len(grave) - 3} more."] if grave[3:] else [])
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
        unit = draft.unit_question
        self.unit_question.say(unit and f"Grams or kilograms? {unit}", theme.CAUTION)
        self.findings.say("\n".join(one.message for one in self._findings_of(draft)), theme.CAUTION)
        doubts = [one for one in draft.doubts if one not in (draft.question, unit) and draft.role]
        why = (
            [f"Not imported: {draft.reason}."]
            if draft.reason and not draft.role and draft.reason not in draft.error
            else []
        )
        said = why + ([draft.error] if draft.error else [*doubts, *draft.notes])
        self.doubts.say("\n".join(said), theme.BAD if draft.error else theme.NEUTRAL)
        years = next(
            (one.years for one in (draft, *self.reading.drafts) if one.years and not one.error),
            (2000,),
        )
        # Other roles are left off, so that the numbers show even if they do not suit theirs.
        headed = (Role.LENGTHS,) if draft.ages else (Role.LANDINGS, Role.FLEET)
        role = draft.role if draft.role in headed else None
        try:
            table = replace(draft, role=role, timing=None, unit="").table(years)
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


def _is_asked(draft: Draft) -> bool:
    return bool(draft.question or draft.unit_question)


def _mark(draft: Draft, findings: list[Finding]) -> State | Doubt:
    if draft.error and not draft.reason:
        return State.NOT_CONVERGED
    if _is_asked(draft):
        return Doubt.QUESTION
    if findings:
        return State.WARNING
    if draft.role is None:
        return State.NOT_RUN
    return Doubt.ASSUMPTION if draft.doubts else State.DONE


def _title(draft: Draft, shares_its_source: bool) -> str:
    if draft.role is None:
        owner = f" of {draft.name}" if shares_its_source and draft.name else ""
        return f"{draft.source}{owner} (not imported)"
    if draft.role is Role.PRECISION:
        with suppress(InputError):
            return draft.table((1,)).title
    if draft.role is Role.LANDINGS and draft.includes_discards:
        return "Catch"
    return f"{draft.role.label} {draft.name}" if draft.role.is_named else draft.role.label
