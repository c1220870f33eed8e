import scipy.linalg  # noqa: F401  # so that its BLAS is counted from the start
from threadpoolctl import threadpool_info, threadpool_limits

from halibut_engine.basics import threads


def blas_threads():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}


def test_blas_keeps_to_one_thread_until_the_last_job_ends():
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
