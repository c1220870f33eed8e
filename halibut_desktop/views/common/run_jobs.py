"""Starting a document's runs in the background, and recording how they end."""

from collections.abc import Callable
from functools import partial
from typing import Any

import halibut_engine as engine
from halibut_desktop.document.document import Document
from halibut_desktop.jobs.runner import Job, JobRunner
from halibut_desktop.views.common.preferences import cluster_address
from halibut_engine.basics.monitor import Monitor
from halibut_engine.project.project import Run


class RunJobs:
    def __init__(self, document: Document, runner: JobRunner) -> None:
        self._document, self._runner = document, runner
        self._jobs: dict[int, Job] = {}
        self._waiting: dict[int, list[Callable[[], None]]] = {}  # for each job's success
        self._if_failed: dict[int, list[Callable[[], None]]] = {}

    def start(self, identity: int) -> None:
        """The run works on the project as it is now, whatever is edited meanwhile."""
        self.cancel(identity)
        project, run = self._document.project, self._document.find(identity)
        if run is not None:
            cluster = cluster_address()
            self.begin(
                run,
                lambda monitor: engine.run(
                    project, run.name, monitor.progress, monitor.cancel, cluster=cluster
                ),
                partial(self._document.record_failure, identity, self._document.fingerprint(run)),
            )

    def start_then(
        self, identity: int, then: Callable[[], None], failed: Callable[[], None]
    ) -> None:
        """A job that is under way is waited for, and not started again."""
        if identity not in self._jobs:
            self.start(identity)
        self._waiting[identity].append(then)
        self._if_failed[identity].append(failed)

    def diagnose(self, identity: int, checks: list[str] | None, **options: Any) -> None:
        """It waits for the run's job under way, and fits first if the result is not current."""
        project, run = self._document.project, self._document.find(identity)
        if run is None:
            return
        if identity in self._jobs or not self._document.is_current(run):
            if identity not in self._jobs:
                self.start(identity)
            self._waiting[identity].append(partial(self.diagnose, identity, checks, **options))
            return

        def work(monitor: Monitor) -> engine.Result:
            assert run.result is not None
            return engine.diagnose(
                project, run.result, checks, monitor.progress, monitor.cancel, **options
            )

        self.begin(run, work)

    def begin(
        self,
        run: Run,
        work: Callable[[Monitor], engine.Result],
        failed: Callable[[str], None] | None = None,
    ) -> None:
        identity = run.identity
        waiting = self._waiting[identity] = []
        if_failed = self._if_failed[identity] = []

        def report(message: str) -> None:
            (failed or self._runner.refused.emit)(message)
            for tell in if_failed:
                tell()

        def done(result: engine.Result) -> None:
            self._document.record_result(identity, result)
            for resume in waiting:
                resume()

        ended = partial(self._ended, identity)
        self._jobs[identity] = self._runner.start(
            Job(run.name, work, done, report, ended, heavy=True)
        )
        self._document.set_running(identity, True)

    def aside(self, job: Job) -> Job:
        """Start work for a view. Its outcome is no run's result."""
        return self._runner.start(job)

    def _ended(self, identity: int) -> None:
        del self._jobs[identity]
        self._document.set_running(identity, False)

    def cancel(self, identity: int) -> None:
        if identity in self._jobs:
            self._runner.cancel(self._jobs[identity])

    def cancel_all(self) -> None:
        for identity in list(self._jobs)[::-1]:
            self.cancel(identity)
