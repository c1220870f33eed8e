"""Runs work on threads, and brings its outcome back to the window's thread."""

import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from threading import Event
from typing import Any

from PySide6.QtCore import QObject, Signal

from halibut_engine import Cancelled, FitError, InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import core_count


@dataclass(eq=False)
class Job:
    title: str
    work: Callable[[Monitor], Any]
    done: Callable[[Any], None] = lambda outcome: None
    failed: Callable[[str], None] | None = None  # told of bad input, or of a fit that broke down
    ended: Callable[[], None] = lambda: None  # called first, however it ends
    heavy: bool = False  # waits for a free core
    can_cancel: bool = True
    quiet: bool = False  # not the user's doing, so it is neither listed nor cancelled
    fraction: float = 0.0
    text: str = "Waiting"
    cancelled: Event = field(default_factory=Event)


class JobRunner(QObject):
    changed = Signal()
    refused = Signal(str)  # bad input that the job itself does not report
    crashed = Signal(str)  # a traceback
    _finished = Signal(object, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.jobs: list[Job] = []
        self._heavy = ThreadPoolExecutor(core_count(), "fit")
        self._light = ThreadPoolExecutor(4, "file")
        self._finished.connect(self._deliver)

    def start(self, job: Job) -> Job:
        self.jobs.append(job)
        (self._heavy if job.heavy else self._light).submit(self._work, job)
        self.changed.emit()
        return job

    def cancel(self, job: Job) -> None:
        """The job is over at once for the user; its thread stops at its next check."""
        if job in self.jobs and job.can_cancel and not job.quiet:
            job.cancelled.set()
            self._end(job)

    def cancel_all(self) -> None:
        for job in self.jobs[::-1]:
            self.cancel(job)

    def wait(self) -> None:
        self.cancel_all()
        self._heavy.shutdown()
        self._light.shutdown()

    def _work(self, job: Job) -> None:
        def progress(fraction: float, text: str) -> None:
            job.fraction, job.text = fraction, text  # read by the window on a timer

        try:
            monitor = Monitor(progress, job.cancelled)
            monitor.report(0, "Starting")
            outcome = job.work(monitor)
        except Exception as error:
            outcome = error
        self._finished.emit(job, outcome)

    def _end(self, job: Job) -> None:
        self.jobs.remove(job)
        job.ended()
        self.changed.emit()

    def _deliver(self, job: Job, outcome: Any) -> None:
        if job not in self.jobs:
            return
        self._end(job)
        if isinstance(outcome, InputError | FitError):
            (job.failed or self.refused.emit)(str(outcome))
        elif not isinstance(outcome, Exception):
            job.done(outcome)
        elif not isinstance(outcome, Cancelled):
            self.crashed.emit("".join(traceback.format_exception(outcome)))
