"""The open project. Every edit goes through `edit`, and so can be undone."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from halibut_engine import Project, Result
from halibut_engine.project import accepting
from halibut_engine.project.figure_changes import Card, Changes
from halibut_engine.project.project import Run
from halibut_engine.project.registry import MODELS, is_management

_RESULTS_KEPT = 20  # for each run, so that Undo can bring an earlier one back


class State(Enum):
    NOT_RUN = "not run"
    RUNNING = "running"
    DONE = "done"
    WARNING = "warning"
    NOT_CONVERGED = "not converged"
    OUT_OF_DATE = "out of date"
    FAILED = "failed"
    ACCEPTED = "accepted"


class _Edit(QUndoCommand):
    def __init__(self, label: str, redo: Callable[[], object], undo: Callable[[], object]) -> None:
        super().__init__(label.replace("&", "&&"))
        self._redo, self._undo = redo, undo

    def redo(self) -> None:
        self._redo()

    def undo(self) -> None:
        self._undo()


class Document(QObject):
    changed = Signal()

    def __init__(
        self, project: Project, path: Path | None = None, stamp: str | None = None
    ) -> None:
        super().__init__()
        self.project = project
        self.path = path
        self.stamp = stamp  # of the file when it was last read or written
        self.saved: Project | None = project  # None if what is shown was never stored
        self.history = QUndoStack(self)
        self._results = {run.identity: [run.result] for run in project.runs if run.result}
        self._fingerprints: dict[int, str | None] = {}
        self._running: set[int] = set()
        self._failures: dict[int, tuple[str | None, str]] = {}

    @property
    def modified(self) -> bool:
        if self.project != self.saved:
            return True
        now, saved = (
            [run.result for part in (one, *one.accepted) for run in part.runs]
            for one in (self.project, self.saved)
        )
        return any(a is not b for a, b in zip(now, saved, strict=True))

    def edit(self, label: str, after: Project) -> None:
        """Projects never change in place, so an edit is just the project before and after."""
        if after != self.project:
            self.history.push(
                _Edit(label, partial(self._turn_to, after), partial(self._turn_to, self.project))
            )

    def change_figure(self, label: str, card: Card, changes: Changes) -> None:
        """An edit that reaches an accepted run too, since it alters none of its numbers."""

        def put(wanted: Changes) -> None:
            self._show(self.project.with_figure(card, wanted))

        before = self.project.home_of(card.runs).figures.get(card, {})
        if changes != before:
            self.history.push(_Edit(label, partial(put, changes), partial(put, before)))

    def _turn_to(self, project: Project) -> None:
        """Whatever has been accepted since stays accepted."""
        self._show(accepting.with_all_accepted(project, self.project.accepted))

    def accept(self, frozen: Project) -> Project:
        """It is no edit, so Undo passes it by. Returns it under the names that it was given."""
        before, after = self.project, accepting.with_accepted(self.project, frozen)
        self._show(after)
        return next(one for one in after.accepted if one.run_names[0] not in before.accepted_names)

    def release(self, frozen: Project) -> None:
        held = [frozen]

        def drop() -> None:
            self._show(accepting.release(self.project, held[-1].run_names[0]))

        label = f"release {frozen.run_names[0]}"
        self.history.push(_Edit(label, drop, lambda: held.append(self.accept(held[-1]))))

    def mark_saved(self, project: Project, path: Path, stamp: str | None) -> None:
        self.saved, self.path, self.stamp = project, path, stamp
        self.changed.emit()

    def find(self, identity: int) -> Run | None:
        return next((run for run in self.project.runs if run.identity == identity), None)

    def fingerprint(self, run: Run) -> str | None:
        if run.identity not in self._fingerprints:
            self._fingerprints[run.identity] = self.project.fingerprint(run)
        return self._fingerprints[run.identity]

    def is_current(self, run: Run) -> bool:
        return run.result is not None and run.result.fingerprint == self.fingerprint(run)

    def previous(self, run: Run) -> Result | None:
        """The latest of the run's results from other data or settings than its shown one."""
        others = [one for one in self._results.get(run.identity, []) if one is not run.result]
        return others[-1] if others else None

    def failure(self, run: Run) -> str:
        """Why the run last failed, until its inputs change."""
        fingerprint, message = self._failures.get(run.identity, (None, ""))
        return message if message and fingerprint == self.fingerprint(run) else ""

    def state(self, run: Run) -> State:
        if run.identity in self._running:
            return State.RUNNING
        if self.failure(run):
            return State.FAILED
        if run.result is None:
            return State.NOT_RUN
        if not self.is_current(run):
            return State.OUT_OF_DATE
        if not run.result.converged:
            return State.NOT_CONVERGED
        return State.WARNING if run.result.warnings else State.DONE

    def set_running(self, identity: int, running: bool) -> None:
        (self._running.add if running else self._running.discard)(identity)
        if running:
            self._failures.pop(identity, None)
        self.changed.emit()

    def record_failure(self, identity: int, fingerprint: str | None, message: str) -> None:
        self._failures[identity] = fingerprint, message
        self.changed.emit()

    def record_result(self, identity: int, result: Result) -> None:
        """Results are not edits: Undo takes back the change, and the matching result returns."""
        others = [r for r in self._results.get(identity, []) if r.fingerprint != result.fingerprint]
        self._results[identity] = [*others[1 - _RESULTS_KEPT :], result]
        self._show(self.project)

    def _show(self, project: Project) -> None:
        if project is not self.project:
            same_stock = (
                project.stock == self.project.stock
                and project.definitions == self.project.definitions
            )
            unchanged = {
                run.identity
                for run in project.runs
                if same_stock and run == self.find(run.identity) and not is_management(run.model)
            }
            self._fingerprints = {k: v for k, v in self._fingerprints.items() if k in unchanged}
        self.project = project
        self.project = replace(project, runs=tuple(map(self._with_best_result, project.runs)))
        self.changed.emit()

    def _with_best_result(self, run: Run) -> Run:
        known = self._results.setdefault(run.identity, [run.result] if run.result else [])
        if not known:
            return run
        matching = (at for at, one in enumerate(known) if one.fingerprint == self.fingerprint(run))
        at = next(matching, -1)
        if known[at].name != run.name:
            known[at] = replace(known[at], name=run.name)
        if run.model in MODELS:
            known[at] = MODELS[run.model].relabelled(run.settings, known[at])
        return replace(run, result=known[at])
