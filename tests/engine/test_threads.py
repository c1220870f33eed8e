import threading

import pytest
import scipy.linalg  # noqa: F401  # so that its BLAS is counted from the start
from support import simulate
from threadpoolctl import threadpool_info, threadpool_limits

import halibut_engine as engine
from halibut_engine.basics import threads
from halibut_engine.basics.monitor import UNWATCHED, Monitor


def blas_threads():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}


def test_blas_keeps_to_one_thread_until_the_last_job_ends():
    threads._blas.cache_clear()
    wider = threads._apart(lambda: threadpool_limits(2, user_api="blas"))
    try:
        for _ in range(2):
            with threads.one_blas_thread():
                with threads.one_blas_thread():
                    assert blas_threads() == {1}
                assert blas_threads() == {1}
            assert blas_threads() == {2}
    finally:
        threads._apart(wider.restore_original_limits)


def test_a_fit_is_the_same_on_any_number_of_threads(monkeypatch):
    project, fits = simulate(15)[0], []
    for count in "13":
        monkeypatch.setenv("HALIBUT_THREADS", count)
        fits.append(engine.run(project))
    assert fits[0].statistics == fits[1].statistics and fits[0].notes == fits[1].notes
    assert all(table.equals(fits[1].tables[name]) for name, table in fits[0].tables.items())


def test_work_that_is_one_of_several_starts_no_more_threads(monkeypatch):
    monkeypatch.setenv("HALIBUT_THREADS", "2")

    def threads_used(_):
        used = threads.side_by_side([lambda _: threading.get_ident()] * 2, UNWATCHED)
        used += threads.parallel_map(lambda _: threading.get_ident(), range(4), UNWATCHED, "")
        return set(used) - {threading.get_ident()}

    assert threads_used(None)
    assert not any(threads.parallel_map(threads_used, range(2), UNWATCHED, ""))


def test_cancelling_stops_a_job_that_outlasts_the_first(monkeypatch):
    monkeypatch.setenv("HALIBUT_THREADS", "2")
    cancel = threading.Event()

    def waits(monitor):
        assert monitor.cancel.wait(60)
        monitor.check()

    with pytest.raises(engine.Cancelled):
        threads.side_by_side([lambda _: cancel.set(), waits], Monitor(None, cancel))
