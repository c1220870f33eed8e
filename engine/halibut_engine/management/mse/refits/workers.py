"""Getting many iterations done: from those kept, and the rest on threads or a cluster."""

import concurrent.futures
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from threading import Event

import numpy as np

from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import thread_count
from halibut_engine.management.mse.closed_loop.loop import Future
from halibut_engine.management.mse.refits import kept_replicates, run_time
from halibut_engine.management.mse.refits.assessed_loop import (
    AssessedTrial,
    Replicate,
    run_iteration,
)
from halibut_engine.management.mse.refits.cluster import Cluster
from halibut_engine.management.mse.refits.kept_replicates import KeptReplicates
from halibut_engine.management.mse.refits.refit_report import PILOT, check_pilot
from halibut_engine.numerics.random_streams import BLOCK
from halibut_engine.result import Remarks

_Task = concurrent.futures.Future[Replicate]
_FEWEST_QUEUED = 32  # a cluster that grows on demand must see work waiting
_TIMED_SECONDS = 5  # a shorter run says little about the speed


@dataclass(frozen=True)
class Batch:
    trial: AssessedTrial
    blocks: list[Future]
    cells: int  # fitted in one iteration

    def future(self, iteration: int) -> Future:
        block, at = divmod(iteration, BLOCK)
        return Future._make(array[..., at : at + 1].copy() for array in self.blocks[block])


class Threads:
    def __init__(self) -> None:
        self._pool, self._stop = concurrent.futures.ThreadPoolExecutor(thread_count()), Event()

    def threads(self) -> int:
        return thread_count()

    def submit(self, trial: AssessedTrial, future: Future, iteration: int) -> _Task:
        return self._pool.submit(
            run_iteration, trial, future, iteration, Monitor(cancel=self._stop)
        )

    def result(self, task: _Task) -> Replicate:
        return task.result()

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)


def run_batches(
    batches: Sequence[Batch],
    iterations: int,
    cluster: str | None,
    remarks: Remarks,
    monitor: Monitor,
    despite_failures: bool = False,
) -> list[list[Replicate]]:
    """Each assessment's first iterations come first, and end a long run if too many fits fail."""
    stores = [KeptReplicates(batch.trial) for batch in batches]
    kept_replicates.remove_unused()
    wanted = [(at, i) for at in range(len(batches)) for i in range(iterations)]
    firsts = {batch.trial.assessment: at for at, batch in reversed(list(enumerate(batches)))}
    pilots = {
        name: [(at, i) for i in range(PILOT)]
        for name, at in firsts.items()
        if iterations > 2 * PILOT and not despite_failures
    }
    wanted.sort(key=lambda key: not (key[1] < PILOT and key[0] in firsts.values()))
    replicates: dict[tuple[int, int], Replicate] = {}

    def check_pilots() -> None:
        for name, keys in list(pilots.items()):
            if all(key in replicates for key in keys):
                check_pilot(name, joined([replicates[key] for key in pilots.pop(name)]))

    for at, i in wanted:
        monitor.report(len(replicates) / len(wanted), "Looking for finished iterations")
        if replicate := stores[at].read(batches[at].future(i), i):
            replicates[at, i] = replicate
    check_pilots()
    if missing := [key for key in wanted if key not in replicates]:
        clock = _Clock(sum(batches[at].cells for at, _ in missing))
        waiting, running = iter(missing), dict[_Task, tuple[int, int]]()
        with closing(Cluster(cluster) if cluster else Threads()) as workers:
            while len(replicates) < len(wanted):
                threads = workers.threads()
                text = f"{len(replicates):,} of {len(wanted):,} iterations{clock.left()}"
                monitor.report(
                    len(replicates) / len(wanted), text if threads else "Waiting for a worker"
                )
                for at, i in islice(waiting, max(0, 2 * threads + _FEWEST_QUEUED - len(running))):
                    running[workers.submit(batches[at].trial, batches[at].future(i), i)] = at, i
                for task in concurrent.futures.wait(running, 0.2, "FIRST_COMPLETED").done:
                    at, i = running.pop(task)
                    replicates[at, i] = workers.result(task)
                    clock.done += batches[at].cells
                    _keep(stores[at], batches[at].future(i), i, replicates[at, i], remarks)
                check_pilots()
        if clock.seconds > _TIMED_SECONDS:
            run_time.remember(cluster, clock.done, clock.seconds)
    return [[replicates[at, i] for i in range(iterations)] for at in range(len(batches))]


def _keep(
    store: KeptReplicates, future: Future, iteration: int, replicate: Replicate, remarks: Remarks
) -> None:
    try:
        store.write(future, iteration, replicate)
    except OSError as error:
        remarks.warn(
            f"Finished iterations could not be kept in {kept_replicates.folder()}: "
            f"{error.strerror}. The results are whole, but a run that is stopped must start again."
        )


class _Clock:
    def __init__(self, cells: int) -> None:
        self._started, self._cells, self.done = time.monotonic(), cells, 0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def left(self) -> str:
        if not self.done or self.seconds < _TIMED_SECONDS:
            return ""
        return f", {run_time.duration(self.seconds * (self._cells / self.done - 1))} left"


def joined(replicates: Sequence[Replicate]) -> Replicate:
    return Replicate(*(np.concatenate(part, axis=-1) for part in zip(*replicates, strict=True)))
