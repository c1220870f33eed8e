"""Starting a document's runs in the background, and recording how they end."""

from functools import partial

import halibut_engine as engine
from halibut_desktop.document.document import Document
from halibut_desktop.jobs.runner import Job, JobRunner
from halibut_engine.monitor import Monitor


class Fits:
    def __init__(self, document: Document, runner: JobRunner) -> None:
        self._document, self._runner = document, runner
        self._jobs: dict[int, Job] = {}

    def start(self, identity: int, retro: int = 0) -> None:
        """The run works on the project as it is now, whatever is edited meanwhile."""
        self.cancel(identity)
        document, project, run = (
            self._document,
            self._document.project,
            self._document.find(identity),
        )
        if run is None:
            return

        def work(monitor: Monitor) -> engine.Result:
            return engine.run(project, run.name, monitor.progress, monitor.cancel, retro=retro)

        self._jobs[identity] = self._runner.start(
            Job(
                run.name,
                work,
                done=partial(document.record_result, identity),
                failed=partial(document.record_failure, identity, document.fingerprint(run)),
                ended=partial(self._ended, identity),
                heavy=True,
            )
        )
        document.set_running(identity, True)

    def _ended(self, identity: int) -> None:
        del self._jobs[identity]
        self._document.set_running(identity, False)

    def cancel(self, identity: int) -> None:
        if identity in self._jobs:
            self._runner.cancel(self._jobs[identity])

    def cancel_all(self) -> None:
        for identity in list(self._jobs)[::-1]:
            self.cancel(identity)
