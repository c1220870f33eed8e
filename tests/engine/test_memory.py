"""Work that would exhaust memory is refused, and the estimates match what runs take."""

import re
import subprocess
import sys
import tracemalloc
from threading import Event

import numpy as np
import pytest
from support import ATLANTIC, SAMPLE

import halibut_engine as engine
from halibut_engine import InputError
from halibut_engine.basics import memory
from halibut_engine.numerics import nuts
from halibut_engine.project.registry import model_named

MAHE, PATTERSON = "sample:greenland-halibut-2007", "sample:greenland-halibut-1999"


def demand(project, name):
    run = project.find_run(name)
    return model_named(run.model).memory(project.context(run), project.values(run))


def room(monkeypatch, size):
    monkeypatch.setattr(memory, "free_bytes", lambda: size)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_a_limit_on_addresses_refuses_an_evaluation_at_the_command_line():
    command = f"-m halibut_desktop run {SAMPLE} MSE --set iterations=100000 last_year=2315"
    done = subprocess.run(
        ["sh", "-c", f'ulimit -v 4000000; exec "$0" {command}', sys.executable],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert re.search(r"room for [0-3]\.\d GB.*\(iterations\).*\(last_year\)", done.stderr)


@pytest.mark.parametrize(
    ("sample", "name", "key", "count"),
    [
        (SAMPLE, "MSE", "iterations", 100_000),
        (SAMPLE, "MSE-SSM", "iterations", 100_000),
        (ATLANTIC, "HAL", "iterations", 100_000),
        (ATLANTIC, "SCAL_posterior", "iterations", 100_000),
        (PATTERSON, "Bayes", "iterations", 100_000),
        (MAHE, "B-ADAPT", "bootstrap", 10_000),
        (MAHE, "Catch options", "iterations", 100_000),
    ],
)
def test_a_refusal_gives_a_count_that_is_accepted(monkeypatch, sample, name, key, count):
    room(monkeypatch, 200e6)
    project = engine.open_project(sample).with_run(name, {key: count})
    with pytest.raises(InputError, match=rf"\({key}\) from {count:,} to") as refusal:
        engine.run(project, name)
    most = int(re.search(r"to ([\d,]+) or less", str(refusal.value))[1].replace(",", ""))
    assert 150e6 < demand(project.with_run(name, {key: most}), name).total < 200e6


def test_the_assessment_that_a_run_must_fit_first_counts_too(monkeypatch):
    room(monkeypatch, 200e6)
    project = engine.open_project(MAHE).with_run("B-ADAPT", {"bootstrap": 10_000})
    with pytest.raises(InputError, match="bootstrap"):
        engine.run(project.with_run("Catch options", {"assessment": "B-ADAPT"}), "Catch options")


def test_runs_at_once_share_the_room_and_give_it_back(monkeypatch):
    room(monkeypatch, 1e9)
    large = memory.Demand(600, 1e6, "Iterations")
    with (
        memory.reserved(large),
        pytest.raises(InputError, match=r"room for 400 MB.*Other runs"),
        memory.reserved(large),
    ):
        pass
    cancelled = Event()
    cancelled.set()
    project = engine.open_project(MAHE).with_run("Catch options", {"iterations": 100_000})
    with pytest.raises(engine.Cancelled):
        engine.run(project, "Catch options", lambda *_: None, cancelled)
    with memory.reserved(memory.Demand(1000, 1e6, "Iterations")):
        pass


def test_small_runs_go_ahead_however_little_is_free(monkeypatch):
    room(monkeypatch, -1e6)
    assert engine.run(engine.open_project(MAHE), "Catch options").converged


def test_running_out_after_all_is_put_in_words():
    with pytest.raises(InputError, match="ran out of memory"), memory.reserved(None):
        raise MemoryError


@pytest.mark.parametrize(
    ("line", "folder", "limit", "in_use"),
    [
        ("0::/job/step", "job", "memory.max", "anon"),
        ("4:memory:/job/step", "memory/job", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_containers_limit_is_found(tmp_path, monkeypatch, line, folder, limit, in_use):
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    (tmp_path / folder / "step").mkdir(parents=True)
    for place, most in ((tmp_path / folder, "5000"), (tmp_path / folder / "step", "max")):
        (place / limit).write_text(most + "\n")
        (place / "memory.stat").write_text(f"file 900\n{in_use} 1200\n")
    (tmp_path / "groups").write_text(f"1:cpu:/\n{line}\n")
    assert list(memory._cgroup_room(tmp_path / "groups")) == [3800]


def near_the_mode(travel, centre, covariance, n_chains, n_draws, seed, monitor):
    """Draws of the right shape, without the minutes that sampling takes."""
    draws = np.random.default_rng(seed).multivariate_normal(
        centre, covariance / 100, (n_chains, n_draws)
    )
    return nuts.Chains(draws, np.zeros((n_chains, n_draws), bool), 0.8, 3.0)


@pytest.mark.parametrize(
    ("sample", "name", "settings"),
    [
        (SAMPLE, "MSE", {"iterations": 2000, "last_year": 2080, "operating_models": "OM1"}),
        (ATLANTIC, "HAL", {"iterations": 1500, "tacs": 2000, "target_fs": 0.1}),
        (ATLANTIC, "SCAL_posterior", {"iterations": 300}),
        (PATTERSON, "Bayes", {"iterations": 3000}),
        (MAHE, "NFT1", {"bootstrap": 400}),
        (MAHE, "Catch options", {"iterations": 10_000, "tacs": 9000}),
    ],
)
def test_the_estimate_is_near_the_measured_peak(monkeypatch, sample, name, settings):
    monkeypatch.setenv("HALIBUT_THREADS", "1")  # so that the peak is the same each time
    monkeypatch.setattr(nuts, "sample", near_the_mode)
    project = engine.open_project(sample).with_run(name, settings)
    count = "bootstrap" if "bootstrap" in settings else "iterations"
    engine.run(project.with_run(name, {count: 100}), name)  # loads the kernels
    tracemalloc.start()
    try:
        engine.run(project, name)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.95 < demand(project, name).total / peak < 1.6
