"""SCAL's gradient and fit beside finite differences, its posterior beside TMB, and HAL.

python tests/benchmarks/scal.py [CHECKOUT ...]

Other checkouts' fits are timed too. Times are the processor's, on one thread.
"""

import os
import shutil
import sys
import time
import timeit
from dataclasses import replace

import numpy as np
from measuring import HERE, python_in, seconds
from sam import tmb_fit
from support import ATLANTIC, SHARED, assert_posterior_starts_hal, scal_objective

import halibut_engine as engine

SAMPLE = engine.open_project(ATLANTIC)


def gradient_cost(project):
    objective = scal_objective(project)
    x, none = objective.layout.start, np.zeros(len(objective.inputs.years))
    works = (lambda: objective.evaluate(x), lambda: objective.gradient(objective.evaluate(x), none))
    return [min(timeit.repeat(one, timer=time.process_time, number=50)) / 50 for one in works]


def ten_times(project):
    tables = [
        replace(one, years=range(1970, 2410), values=np.tile(one.block(range(1970, 2014)), (10, 1)))
        for one in project.stock.tables
    ]
    return replace(project, stock=project.stock.with_tables(tables))


def gradients():
    (value, gradient), (_, longer) = gradient_cost(SAMPLE), gradient_cost(ten_times(SAMPLE))
    print(f"G {1e3 * value:.2f} ms; with its gradient {1e3 * gradient:.2f} ms")
    print(f"With ten times the years {1e3 * longer:.2f} ms, x{longer / gradient:.1f}")


def fits(checkouts):
    for checkout in checkouts:
        printed = python_in(checkout, HERE / "tests/benchmarks/scal_fits.py", OMP_NUM_THREADS="1")
        print(f"{checkout}:\n{printed}")


def posteriors():
    has_tmb = shutil.which("Rscript") and (SHARED / "peers" / "tmb").exists()
    engine.run(SAMPLE.with_run("SCAL_posterior", {"iterations": 20}), "SCAL_posterior")
    for seed in (1, 2, 3):
        project, start = SAMPLE.with_run("SCAL_posterior", {"seed": seed}), time.process_time()
        result = engine.run(project, "SCAL_posterior")
        ours = time.process_time() - start
        print(f"The posterior, seed {seed}: {ours:.1f} s. {result.verdict}")
        if has_tmb:
            theirs = np.prod(tmb_fit())
            print(f"TMB's M1_O3: {theirs:.1f} s; the posterior is {ours / theirs:.1f} of its fits")
        assert_posterior_starts_hal(project, result)


if __name__ == "__main__":
    os.environ["HALIBUT_THREADS"] = "1"
    gradients()
    fits([HERE, *sys.argv[1:]])
    print(f"HAL, 32 x 1,000: {seconds(lambda: engine.run(SAMPLE, 'HAL'), 1):.1f} s")
    posteriors()
