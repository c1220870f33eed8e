"""Procedures: a row for each, and the current one's sliders, formula, shape and futures."""

from collections.abc import Callable
from typing import Any, NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QHideEvent, QResizeEvent
from PySide6.QtWidgets import QSplitter

from halibut_desktop.document.document import Document, State
from halibut_desktop.figures.description import Figure
from halibut_desktop.figures.management import procedure_figures
from halibut_desktop.views.common import messages, theme, widgets
from halibut_desktop.views.common.entry_grid import Cells
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_desktop.views.management.design import Design, DesignTab, Draft
from halibut_desktop.views.management.kind_dialog import KindDialog
from halibut_desktop.views.management.latest import Latest
from halibut_desktop.views.management.live_preview import LivePreview
from halibut_desktop.views.management.plot_row import PlotRow
from halibut_desktop.views.management.procedure_form import ProcedureForm
from halibut_desktop.views.management.row_grid import Entry, RowButtons, RowGrid, moved
from halibut_engine import Project
from halibut_engine.basics.monitor import Monitor
from halibut_engine.management.mse.explaining.explanation import Explanation, explain
from halibut_engine.management.mse.setup.procedure_kinds import KINDS
from halibut_engine.management.mse.setup.procedure_settings import prefix_of
from halibut_engine.management.mse.setup.search_settings import PROCEDURE
from halibut_engine.settings.declaring import owner

_LIST = "procedures"
_COLUMNS = {"Name": "Type over it to rename the procedure.", "Kind": "The rule that sets the TAC."}
_TITLES = {rule: kind.title for rule, kind in KINDS.items()}
_ROWS_SEEN = 4
_ROOMY = 50  # lines of text


class _Explained(NamedTuple):
    name: str
    explanation: Explanation
    figure: Figure


def _apart(design: Design, after: Project, edited: str = "") -> Project:
    """A later procedure takes its defaults from the first, but an edit must change only one."""
    now = Design(after, design.run.name, design)
    for ending in (".rule", ""):  # the rule decides which other settings there are
        kept = {
            key: value
            for key, value in design.values.items()
            if key.startswith(PROCEDURE) and owner(key) != edited and value is not None
            if key in now.known and now.values[key] != value
            if key.endswith(ending) and now.applies(key)
        }
        if kept:
            now = Design(now.changed(kept), design.run.name, now)
    return now.project


class ProceduresTab(DesignTab):
    tuning_wanted = Signal(str)  # of this procedure

    def __init__(self, document: Document, run_jobs: RunJobs) -> None:
        super().__init__(document)
        self._run_jobs = run_jobs
        self._explaining = Latest(run_jobs, self._show_explanation, self._show_failure)
        self._asked: tuple[object, ...] = ()
        self._equations: list[str] = []
        self._has_proxies = False
        self.grid = RowGrid("Procedures", _COLUMNS, wide=(0, 1))
        self.grid.entered.connect(self._entered)
        self.grid.refused.connect(self.refused)
        self.grid.row_chosen.connect(self._show_current)
        self.add = widgets.button("Add…", self._ask_to_add, "add")
        self.commands = RowButtons(self.grid, self._duplicate, self._move, self._remove)
        self.tune = widgets.button("Tune…", lambda: self.tuning_wanted.emit(self.grid.current))
        self.tune.setToolTip("Find the value of a parameter at which a statistic meets a target")
        self.use = widgets.label(quiet=True)
        self.form = ProcedureForm()
        self.form.changed.connect(self._take)
        self.form.slid.connect(self._slide)
        self.form.refused.connect(self.refused)
        left = widgets.holder(
            widgets.column(
                widgets.row(self.add, self.commands, None, self.tune),
                self.grid,
                self.use,
                (self.form, 1),
            )
        )
        left.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 48))

        self.sentence, self.formula = widgets.label(bold=True), widgets.label()
        self.formula.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.notes = widgets.label(size=0.92, quiet=True)
        self.fit = widgets.button("Fit it", self._fit_assessments)
        self.waiting = widgets.Banner(self.fit)
        self.plots = PlotRow()
        parts = self.sentence, self.formula, self.notes, self.waiting, (self.plots, 1)
        self.preview = LivePreview(document, run_jobs)
        self._right = widgets.column(
            (widgets.Card(widgets.column(*parts, margin=8, spacing=3)), 3), self.preview
        )
        splitter = QSplitter(childrenCollapsible=False, handleWidth=theme.GAP)
        splitter.addWidget(left)
        splitter.addWidget(widgets.holder(self._right))
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([left.minimumWidth(), 2000])
        self.setLayout(widgets.column(splitter))

    @property
    def is_busy(self) -> bool:
        return self._explaining.is_busy or self.preview.is_busy

    def commit(self) -> None:
        self.grid.commit()
        self.form.commit()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self.preview.stop()

    def redraw(self) -> None:
        names = self.design.names(PROCEDURE)
        rules = [self.design.rule_of(name) for name in names]
        self.grid.show_rows(
            [
                [Entry(name), Entry(_TITLES[rule], KINDS[rule].use, _TITLES)]
                for name, rule in zip(names, rules, strict=True)
            ]
        )
        self.grid.fit_height(_ROWS_SEEN)
        self._show_current()

    def _show_current(self) -> None:
        if not self.grid.rows:
            return
        design, name = self.design, self.grid.current
        rule = design.rule_of(name)
        self.use.setText(KINDS[rule].use)
        self.form.show_procedure(design, name, rule)
        self._right.setStretch(1, 4 * self.preview.switch.isChecked())
        self._fit_words()
        unfitted = design.unfitted(self._document)
        states = [self._document.state(run) for run in unfitted]
        self.fit.setVisible(bool(unfitted) and State.RUNNING not in states)
        if not self.form.is_sliding:
            self._follow(Draft(design))

    def _fit_assessments(self) -> None:
        for run in self.design.unfitted(self._document):
            self._run_jobs.start(run.identity)

    def _follow(self, draft: Draft) -> None:
        design, name = draft.design, self.grid.current
        self.preview.follow(draft, name)
        if (asked := (design, draft.key, draft.value, name)) == self._asked:
            return
        self._asked = asked

        def work(monitor: Monitor) -> _Explained:
            found = explain(design.project.context(design.run), draft.values, name)
            return _Explained(name, found, procedure_figures.explained(found.shape, found.past))

        self._explaining.ask(work)

    def _show_explanation(self, found: _Explained) -> None:
        if found.name != self.grid.current:
            return
        explanation = found.explanation
        self.sentence.setText(explanation.sentence)
        self._equations = explanation.formula[: len(explanation.mathtext)]
        self._has_proxies = bool(explanation.notes)
        notes = [*explanation.terms, *explanation.notes, explanation.past_note]
        self.notes.setText(" ".join(notes).strip())
        self._fit_words()
        self.waiting.say(explanation.waiting, theme.NEUTRAL)
        self.plots.show_figure(found.figure)
        self.form.show_controls(found.name, explanation.controls)

    def _fit_words(self) -> None:
        """Beside the futures, a small window has room only for the formula."""
        is_low = self.height() < _ROOMY * self.fontMetrics().height()
        is_brief = is_low and self.preview.switch.isChecked()
        whole = [one.replace(" ", "\N{NO-BREAK SPACE}") for one in self._equations]
        brief = (
            ";    ".join(whole) + "    (It rests on proxies: hover for more.)" * self._has_proxies
        )
        self.formula.setText(brief if is_brief else "\n".join(self._equations))
        self.formula.setToolTip(widgets.tip(f"{self.sentence.text()} {self.notes.text()}".strip()))
        for label in (self.sentence, self.notes):
            label.setVisible(bool(label.text()) and not is_brief)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_words()

    def _show_failure(self, message: str) -> None:
        self._equations, self._has_proxies = [], False
        self.sentence.clear()
        self.notes.clear()
        self._fit_words()
        self.plots.show_figure(Figure([]))
        is_told = self.design.plain(message) == self.design.problem
        self.waiting.say("" if is_told else self.design.plain(message))

    def _slide(self, key: str, value: float) -> None:
        """The project stays as it is until the slider is let go, so a drag is one step of Undo."""
        self._follow(Draft(self.design, key, value))

    def _with(self, design: Design, changes: dict[str, Any]) -> Project:
        return _apart(design, design.tidily_changed(changes), owner(next(iter(changes))))

    def _take(self, key: str, value: Any) -> None:
        label = f"change {self.design.known[key].label} of {owner(key)}"
        self.edit(label, lambda design: self._with(design, {key: value}))

    def _rearrange(self, label: str, after: Callable[[Design], Project]) -> bool:
        return self.edit(label, lambda design: _apart(design, after(design)))

    def _entered(self, cells: Cells) -> None:
        names, rules = self.grid.names, {title: rule for rule, title in _TITLES.items()}
        new_names = {names[row]: text for (row, column), text in cells.items() if not column}

        def after(design: Design) -> Project:
            for (row, column), text in cells.items():
                if column:
                    changes = {prefix_of(names[row]) + "rule": rules.get(text, text) or None}
                    design = Design(self._with(design, changes), design.run.name, design)
            return design.renamed(design.project, PROCEDURE, new_names)

        self.edit(f"{'rename' if new_names else 'change'} {self.grid.current}", after)

    def _ask_to_add(self) -> None:
        self.commit()
        dialog = KindDialog(self)
        messages.open_dialog(dialog, lambda: self.add_procedure(dialog.rule))

    def add_procedure(self, rule: str) -> None:
        name = self.design.unused_name(PROCEDURE, rule[0].upper() + rule[1:])
        changes = {_LIST: [*self.grid.names, name], prefix_of(name) + "rule": rule}
        if self.change(f"add {name}", changes):
            self.grid.go_to(name)

    def _duplicate(self) -> None:
        name = self.grid.current
        new = self.design.unused_name(PROCEDURE, name)
        if self._rearrange(f"duplicate {name}", lambda one: one.with_copy(PROCEDURE, name, new)):
            self.grid.go_to(new)

    def _move(self, step: int) -> None:
        name = self.grid.current
        order = moved(self.grid.names, name, step)
        self._rearrange(f"move {name}", lambda design: design.changed({_LIST: order}))

    def _remove(self) -> None:
        name = self.grid.current
        self._rearrange(f"delete {name}", lambda design: design.without(PROCEDURE, name))
