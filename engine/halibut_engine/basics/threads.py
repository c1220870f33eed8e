"""Our matrices are small, so BLAS runs on one thread and whole jobs run side by side."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from threading import Event, Lock, local
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from halibut_engine.basics.monitor import Monitor

T = TypeVar("T")
R = TypeVar("R")
_lock = Lock()
_limits: list[Any] = []
_own = local()
_GLANCE = 0.05  # seconds


@cache
def _blas() -> ThreadpoolController:
    """Found once, since the search takes as long as a small fit."""
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        import scipy.linalg  # noqa: F401  # it has its own BLAS, which must be loaded to be limited

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the last job to end lifts it."""
    blas = _blas()
    with _lock:
        _limits.append(None if _limits else _apart(lambda: blas.limit(limits=1)))
    try:
        yield
    finally:
        with _lock:
            if limit := _limits.pop():
                _apart(limit.restore_original_limits)


def _apart(call: Callable[[], R]) -> R:
    """threadpoolctl lets no other thread change a limit while the one that set it lives."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(call).result()


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """HALIBUT_THREADS limits the threads that one run uses."""
    wanted = os.environ.get("HALIBUT_THREADS", "")
    return max(1, int(wanted)) if wanted.isdecimal() else core_count()


def parallel_map(
    work: Callable[[T], R], items: Sequence[T], monitor: Monitor, text: str
) -> list[R]:
    """`work` on each item, on all cores, in order. The first error ends it.

    Work that is itself one of several at once has no cores to spare, and takes its items in turn.
    """
    threads = min(_spare_threads(), len(items))
    pool = ThreadPoolExecutor(threads, initializer=_join_others) if threads > 1 else None
    try:
        results = []
        for result in (pool.map if pool else map)(work, items):
            results.append(result)
            monitor.report(len(results) / len(items), text)
        return results
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)


def side_by_side(jobs: Sequence[Callable[[Monitor], R]], monitor: Monitor) -> list[R]:
    """A few long jobs that report their own progress. It is shown as if they ran in turn."""
    stages = [monitor.part(at / len(jobs), (at + 1) / len(jobs)) for at in range(len(jobs))]
    if (threads := min(_spare_threads(), len(jobs))) < 2:
        return [job(stage) for job, stage in zip(jobs, stages, strict=True)]
    stop, latest = Event(), dict[int, tuple[float, str]]()

    def run(at: int) -> R:
        return jobs[at](Monitor(lambda *report: latest.update({at: report}), stop))

    with ThreadPoolExecutor(threads - 1, initializer=_join_others) as pool:
        try:
            others = [pool.submit(run, at) for at in range(1, len(jobs))]
            results = [jobs[0](stages[0])]
            for at, other in enumerate(others, 1):
                while not wait([other], _GLANCE).done:
                    stages[at].report(*latest[at]) if at in latest else monitor.check()
                results.append(other.result())
        except BaseException:
            stop.set()
            raise
    return results


def _spare_threads() -> int:
    return 1 if getattr(_own, "is_one_of_several", False) else thread_count()


def _join_others() -> None:
    _own.is_one_of_several = True
