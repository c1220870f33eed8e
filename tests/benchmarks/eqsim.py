"""EqSim's 41 F x 1,000 replicates x 200 years beside NumPy, and its answers beside ICES's."""

import os

import measuring
import numpy as np
import pandas as pd
from eqsim_cases import HIGHEST_F, POINTS, assert_meets_msy, prepared, project_of
from eqsim_in_numpy import project as project_in_numpy

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.basics.threads import core_count
from halibut_engine.management.eqsim import simulation


def timed(work, threads, repeats=3):
    os.environ["HALIBUT_THREADS"] = str(threads)
    return measuring.seconds(work, repeats)


def measure(name):
    project, cores = project_of(name, highest_f=HIGHEST_F[name]), core_count()
    stock, drawn = prepared(project)
    case = np.linspace(0, HIGHEST_F[name], 41), POINTS[name]["btrigger"], 50

    def ours():
        return simulation.outcomes(stock, drawn, *case, UNWATCHED)

    def theirs():
        return project_in_numpy(stock, drawn.fits, drawn.futures, *case)

    def whole(seed=1):
        return engine.run(project.with_run("EqSim", {"seed": seed}), "EqSim")

    assert np.allclose(ours(), theirs(), rtol=1e-6)
    one, several, numpy = timed(ours, 1), timed(ours, cores), timed(theirs, 1, 1)
    peak = measuring.peak_megabytes(whole)
    print(
        f"{name}: one simulation takes {one:.2f} s on one thread and {several:.2f} s on {cores}; "
        f"NumPy takes {numpy:.2f} s, {numpy / one:.1f} times as long as one thread.\n"
        f"The whole run, with three: {timed(whole, cores):.2f} s; its arrays peak at {peak:.0f} MB."
    )
    assert numpy > 3 * one and peak < 500
    results = [whole(seed) for seed in range(1, 6)]
    for result in results:
        assert_meets_msy(name, result)
    points = pd.concat(result.tables["f_points"] for result in results)
    print(points.groupby("reference_point", sort=False).agg(["mean", "std"]).round(3).to_string())


for name in POINTS:
    measure(name)
