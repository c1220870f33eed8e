"""Stopping and resuming, and a Dask cluster that the tests start on loopback."""

import os
import signal
import socket
import sys
from threading import Event

import pytest
from refits import SMALL, assert_identical, changed, run

import halibut_engine as engine
from halibut_engine.management.mse.refits import cluster, kept_replicates, run_time, workers
from halibut_engine.project.workload import workload

LONGER = changed(iterations=12)


@pytest.fixture(scope="module")
def on_one_thread(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HALIBUT_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("HALIBUT_THREADS", "1")
        return run(LONGER)


@pytest.fixture
def started(monkeypatch):
    """The iterations that this process computes."""
    found, original = [], workers.run_iteration

    def counting(case, future, iteration, monitor):
        found.append(iteration)
        return original(case, future, iteration, monitor)

    monkeypatch.setattr(workers, "run_iteration", counting)
    return found


def kept():
    return sorted(kept_replicates.folder().glob("*/*-*.npz"))


def test_a_stopped_run_resumes_with_the_same_results(on_one_thread, started, monkeypatch):
    monkeypatch.setenv("HALIBUT_THREADS", "3")
    cancel = Event()
    with pytest.raises(engine.Cancelled):
        engine.run(LONGER, "MSE", lambda *_: len(kept()) >= 3 and cancel.set(), cancel)
    done = kept()
    assert 3 <= len(done) < 12
    done[0].write_bytes(done[0].read_bytes()[:200])  # as a crash might leave it
    started.clear()
    assert_identical(run(LONGER), on_one_thread)
    assert len(started) == 12 - len(done) + 1


def test_kept_iterations_serve_only_the_same_case(started):
    run(iterations=1)
    run(iterations=2, risk_target=0.4, procedures="M, Index", procedure__Index__rule="slope")
    assert started == [0, 1]
    for project in (
        changed(seed=2),
        changed(procedure__M__mu=0.9),
        changed(om__Base__catch_factor=1.1),
        changed(survey__S1__biomass_conversion=2),
        SMALL.with_run("SSM", {"sd_landings": 0.2}),
    ):
        started.clear()
        run(project, iterations=1)
        assert started == [0]


def test_iterations_unused_for_a_month_are_removed():
    run(iterations=1)
    (old,) = kept()
    os.utime(old.parent, (0, 0))
    run(iterations=1, seed=2)
    assert len(kept()) == 1 and not old.exists()


def test_a_folder_that_cannot_be_written_only_warns(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("HALIBUT_HOME", str(tmp_path / "file"))
    result = run(iterations=1)
    assert result.converged and "could not be kept" in " ".join(result.warnings)


def test_the_expected_time_follows_the_last_runs_pace(monkeypatch):
    assert workload(SMALL, "SSM").fits == 0
    assert workload(changed(procedure__M__rule="combined"), "MSE").text == ""
    monkeypatch.setattr(workers, "_TIMED_SECONDS", 0)
    project = changed(procedure__M__interval=2)
    result, expected = run(project), workload(project, "MSE")
    assert expected.fits == result.statistics["fits"] == 12
    assert 0 < expected.seconds < result.seconds
    assert engine.expected_seconds(project, "MSE") == expected.seconds
    longer = workload(changed(project, iterations=400), "MSE")
    assert longer.seconds == pytest.approx(100 * expected.seconds)
    assert longer.text.startswith(f"1,200 fits: about {run_time.duration(longer.seconds)} on ")


@pytest.fixture(scope="module")
def dask(on_one_thread):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def on(dask, project=LONGER, progress=None, cancel=None):
    return engine.run(project, "MSE", progress, cancel, cluster=dask.scheduler.address)


def test_a_cluster_gives_the_same_results_after_a_stop_and_resume(dask, on_one_thread, started):
    cancel = Event()
    with pytest.raises(engine.Cancelled):
        on(dask, progress=lambda *_: len(kept()) >= 2 and cancel.set(), cancel=cancel)
    assert len(kept()) < 12
    assert_identical(on(dask), on_one_thread)
    assert started == []


def test_a_worker_with_another_version_is_refused(dask):
    def pretend(version):
        from halibut_engine.management.mse.refits import kept_replicates

        kept_replicates.VERSION = version
        kept_replicates.engine_version.cache_clear()

    worker = [*dask.nthreads()][:1]
    dask.run(pretend, "0.0.1", workers=worker)
    try:
        with pytest.raises(engine.InputError, match=f"{worker[0]} has engine version 0.0.1"):
            on(dask)
        with pytest.MonkeyPatch.context() as patch:  # as if it had joined after the check
            patch.setattr(cluster.Cluster, "_check_workers", lambda _: None)
            with pytest.raises(engine.InputError, match=r"A worker has engine version 0\.0\.1"):
                on(dask)
    finally:
        dask.run(pretend, engine.__version__, workers=worker)


def test_a_cluster_gives_the_same_results_when_a_worker_is_killed(dask, on_one_thread):
    victims = [*dask.run(os.getpid).values()][:1]

    def kill_one(*_):
        if victims and 2 <= len(kept()) < 12:
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    assert_identical(on(dask, progress=kill_one), on_one_thread)
    assert victims == []


def test_a_scheduler_that_stops_ends_the_run_with_a_message(on_one_thread):
    distributed = pytest.importorskip("distributed")
    local = distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with local, pytest.raises(engine.FitError, match=r"could not finish.*run again"):
        engine.run(
            SMALL,
            "MSE",
            lambda _, text: text == "Waiting for a worker" and local.close(),
            cluster=local.scheduler_address,
        )


def test_a_cluster_that_cannot_be_used_says_why(monkeypatch):
    with pytest.raises(engine.InputError, match="like tcp://HOST:8786"):
        engine.run(SMALL, "MSE", cluster="my cluster")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with monkeypatch.context() as patch, pytest.raises(engine.InputError, match="needs Dask"):
            patch.setitem(sys.modules, "distributed", None)
            engine.run(SMALL, "MSE", cluster=address)
        pytest.importorskip("distributed")
        with pytest.raises(engine.InputError, match="No Dask scheduler answers"):
            engine.run(SMALL, "MSE", cluster=address)
