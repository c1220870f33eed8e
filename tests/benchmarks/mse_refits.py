"""A refit in the loop beside a cold fit, and two workers beside one. It needs two idle cores."""

import os
import tempfile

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
from halibut_engine.result import Remarks

FITS, ITERATIONS = 20, 10  # an iteration of the sample has 20 fits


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
    for name, measure in (("threads", on_threads), ("Dask workers", on_dask)):
        one, two = measure(work, 1), measure(work, 2)
        print(f"Fits a second on {name}: {one:.1f} on one, {two:.1f} on two; x{two / one:.2f}")


if __name__ == "__main__":  # Dask's workers import this file
    main()
