"""A refit in the loop beside a cold fit, and two workers beside one. It needs two idle cores.

Given the folder of another checkout, it also compares the fits a second on one thread.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from measuring import seconds
from refits import batch, sampled
from support import SAMPLE

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.management.mse.refits import workers
from halibut_engine.management.mse.refits.assessed_loop import run_iteration
from halibut_engine.models.base import Context
from halibut_engine.models.state_space.fit import fit_inputs
from halibut_engine.models.state_space.m1.likelihood import formulation
from halibut_engine.numerics import warm_search
from halibut_engine.result import Remarks

FITS, ITERATIONS = 20, 10  # an iteration of the sample has 20 fits
# It uses only what every release has. The first run loads the kernels and records the likelihoods.
TIMED = """
import time, halibut_engine as engine
project = engine.open_project("sample:greenland-halibut-2015")
for seed, iterations in ((2, 1), (1, 6)):
    settings = {"operating_models": "OM1", "iterations": iterations, "seed": seed}
    started = time.process_time()
    fits = engine.run(project.with_run("MSE-SSM", settings), "MSE-SSM").statistics["fits"]
print(fits / (time.process_time() - started))
"""


def of_checkout(root):
    """Fits for each second of processor time, in a whole run."""
    with tempfile.TemporaryDirectory() as home:
        paths = os.pathsep.join(map(str, (root / "engine", root)))
        own = os.environ | {"PYTHONPATH": paths, "HALIBUT_HOME": home, "HALIBUT_THREADS": "1"}
        return float(subprocess.check_output([sys.executable, "-c", TIMED], env=own, cwd=home))


def beside(other):
    roots = Path(__file__).resolve().parents[2], Path(other).resolve()
    pairs = [[of_checkout(root) for root in roots] for _ in range(3)]
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    print(f"Fits a second on one thread: {ours:.1f}, and {theirs:.1f} there; x{ours / theirs:.2f}")


def share_with_the_lock(iteration):
    """At most: it counts all but the search, though NumPy lets go of the lock at times."""
    search, free = warm_search._search, []

    def timed(*arguments):
        started = time.thread_time()
        found = search(*arguments)
        free.append(time.thread_time() - started)
        return found

    with patch.object(warm_search, "_search", timed):
        started = time.thread_time()
        for _ in range(3):
            iteration()
        return 1 - sum(free) / (time.thread_time() - started)


def fits_a_second(work, cluster=None):
    def afresh():
        with tempfile.TemporaryDirectory() as os.environ["HALIBUT_HOME"]:
            workers.run_batches([work], ITERATIONS, cluster, Remarks(), UNWATCHED)

    return FITS * ITERATIONS / seconds(afresh, 3)


def on_threads(work, count):
    os.environ["HALIBUT_THREADS"] = str(count)
    return fits_a_second(work)


def on_dask(work, count):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as local:
        return fits_a_second(work, local.scheduler_address)


def main():
    project = engine.open_project(SAMPLE)
    work = batch(project, "MSE-SSM")
    form, halfway = formulation(work.trial.refitter.settings), sampled(work, 0, 18)[0]
    iterations = iter(range(100))

    def iteration():
        number = next(iterations)
        run_iteration(work.trial, work.future(number), number)

    refit = seconds(iteration) / FITS
    same = seconds(lambda: fit_inputs(form, halfway, Context(project.stock), Remarks(), UNWATCHED))
    real = seconds(lambda: engine.run(project, "M1_O4"))
    print(
        f"A year in the loop, with sampling, refit and forecast: {refit:.3f} s. That is "
        f"{refit / same:.2f} of a cold fit with standard errors to as many years ({same:.3f} s), "
        f"and {refit / real:.2f} of M1_O4 ({real:.3f} s)."
    )
    print(f"At most {share_with_the_lock(iteration):.0%} of it holds Python's lock.")
    for other in sys.argv[1:]:
        beside(other)
    for name, measure in (("threads", on_threads), ("Dask workers", on_dask)):
        one, two = measure(work, 1), measure(work, 2)
        print(f"Fits a second on {name}: {one:.1f} on one, {two:.1f} on two; x{two / one:.2f}")


if __name__ == "__main__":  # Dask's workers import this file
    main()
