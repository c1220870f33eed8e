"""Our matrices are small, so BLAS runs on one thread and whole jobs run side by side."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from halibut_engine.basics.monitor import Monitor

T = TypeVar("T")
R = TypeVar("R")
_lock = Lock()
_limits: list[Any] = []


@cache
def _blas() -> ThreadpoolController:
    """Found once, since the search takes as long as a small fit."""
    import scipy.linalg  # noqa: F401  # it has its own BLAS, which can be limited only once loaded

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
    """`work` on each item, on all cores, in order. The first error ends it."""
    pool = ThreadPoolExecutor(thread_count())
    try:
        results = []
        for result in pool.map(work, items):
            results.append(result)
            monitor.report(len(results) / len(items), text)
        return results
    finally:
        pool.shutdown(cancel_futures=True)
