"""Background work for a view that follows the user's hand."""

from collections.abc import Callable
from functools import partial
from typing import Any

from halibut_desktop.jobs.runner import Job
from halibut_desktop.views.common.run_jobs import RunJobs
from halibut_engine.basics.monitor import Monitor

Work = Callable[[Monitor], Any]


class Latest:
    """One job at a time. Of those asked for meanwhile, only the last is done."""

    def __init__(
        self, run_jobs: RunJobs, done: Callable[[Any], None], failed: Callable[[str], None]
    ) -> None:
        self._run_jobs, self._done, self._failed = run_jobs, done, failed
        self._job: Job | None = None
        self._next: Work | None = None
        self._is_unseen = False

    @property
    def is_busy(self) -> bool:
        return self._job is not None

    def ask(self, work: Work, unseen: bool = False) -> None:
        """Nothing is told of how `unseen` work ends."""
        self._next, self._is_unseen = work, unseen
        if self._job is None:
            self._start()

    def drop(self) -> None:
        """What is under way is stopped, and its outcome never comes."""
        self._next = None
        if self._job:
            self._job.cancelled.set()

    def _start(self) -> None:
        work, self._next, self._job = self._next, None, None
        is_unseen = self._is_unseen

        def tell(listener: Callable[[Any], None], outcome: Any) -> None:
            if not (is_unseen or job.cancelled.is_set()):
                listener(outcome)

        if work is not None:
            job: Job = Job(
                "",
                work,
                partial(tell, self._done),
                partial(tell, self._failed),
                self._start,
                quiet=True,
            )
            self._job = self._run_jobs.aside(job)
