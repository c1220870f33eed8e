"""Iterations on a Dask cluster. Dask schedules them, and repeats those of a worker that is lost."""

import concurrent.futures
import logging
import pickle
import re
from typing import Any

from halibut_engine.basics.errors import FitError, InputError
from halibut_engine.basics.threads import one_blas_thread
from halibut_engine.basics.wording import quoted
from halibut_engine.management.mse.closed_loop.loop import Future
from halibut_engine.management.mse.refits.assessed_loop import (
    AssessedTrial,
    Replicate,
    run_iteration,
)
from halibut_engine.management.mse.refits.kept_replicates import engine_version

_CONNECT_SECONDS = 10


class Cluster:
    def __init__(self, address: str) -> None:
        if not re.fullmatch(r"((tcp|tls)://)?[\w.\-:\[\]]+:\d{1,5}", address):
            raise InputError(
                f"A cluster's address is like tcp://HOST:8786, not {quoted(address)}. "
                "The Dask scheduler prints it when it starts."
            )
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'A cluster needs Dask. It comes with the Python package\'s extra "cluster", '
                "but not with the installers."
            ) from None
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Check the address, and that it is "
                f"running. Dask says: {error}"
            ) from None
        try:
            self._check_workers()
        except BaseException:
            self._client.close()
            raise
        self._executor = self._client.get_executor(pure=False)

    def _check_workers(self) -> None:
        def version() -> str:  # it is sent whole, so it runs where the engine is missing too
            try:
                from halibut_engine.management.mse.refits.kept_replicates import engine_version
            except ImportError:
                return "none"
            return engine_version()

        for worker, found in self._client.run(version, on_error="return").items():
            if not isinstance(found, OSError):  # else it is gone, and will get no work
                _require_version(engine_version(), str(found), f"The worker {worker}")

    def threads(self) -> int:
        try:
            if self._client.status == "running":
                return sum(self._client.nthreads().values())
        except (OSError, concurrent.futures.CancelledError):
            pass
        raise self._broken("the connection was lost")

    def submit(
        self, trial: AssessedTrial, future: Future, iteration: int
    ) -> concurrent.futures.Future[Replicate]:
        work = pickle.dumps((trial, future, iteration))
        try:
            return self._executor.submit(_work, engine_version(), work)
        except Exception as error:
            raise self._broken(error) from error

    def result(self, task: concurrent.futures.Future[Replicate]) -> Replicate:
        try:
            return task.result()
        except InputError:
            raise
        except Exception as error:
            raise self._broken(str(error) or "the connection was lost") from error

    def _broken(self, reason: Any) -> FitError:
        return FitError(
            f"The cluster at {self._address} could not finish: {reason}. The finished iterations "
            "are kept, so run again to go on, there or on this computer."
        )

    def close(self) -> None:
        """The scheduler drops the work of a client that has left."""
        log = logging.getLogger("distributed.client")
        log.addFilter(silence := lambda _: False)  # a lost scheduler gets our message, no traceback
        try:
            self._client.close()
        finally:
            log.removeFilter(silence)


def _require_version(wanted: str, found: str, who: str) -> None:
    if found != wanted:
        raise InputError(
            f"{who} has engine version {found}, and this computer has {wanted}. "
            "Install the same version on every worker."
        )


def _work(version: str, work: bytes) -> Replicate:
    """Workers may join at any time, so each task checks before it unpacks its work."""
    _require_version(version, engine_version(), "A worker")
    with one_blas_thread():
        return run_iteration(*pickle.loads(work))
