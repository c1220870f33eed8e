"""M1_O3 with standard errors beside TMB, and the cost of more ages, more years and a new process.

python tests/benchmarks/fit.py [CHECKOUT]

Given another checkout, it times that too. The sides take turns, so that both meet the same load.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import HERE, peak_megabytes, python_in, seconds
from support import SAMPLE, SHARED, objective, simulate

import halibut_engine as engine
from halibut_engine.basics.threads import core_count

MANY_AGES = """
import time, halibut_engine as engine, support
engine.run(support.simulate()[0])
project = support.simulate(40, {}, 2)[0]
start = time.process_time()
print(engine.run(project).statistics["nll"], time.process_time() - start)
"""


def on_threads(project, count):
    os.environ["HALIBUT_THREADS"] = str(count)
    return seconds(lambda: engine.run(project), 5)


def tmb(script, project):
    """Its nll and its seconds, without starting R or compiling."""
    os.environ["F_YOUNG"] = project.find_run("M1_O3").settings["f_young"]  # ssm.R reads it
    command = ["Rscript", script, Path(tempfile.gettempdir()) / "halibut-tmb", "M1_O3"]
    _, nll, _, taken, *_ = subprocess.check_output(command, text=True).splitlines()[-1].split()
    return float(nll), float(taken)


def against_tmb():
    project, script = engine.open_project(SAMPLE), SHARED / "peers" / "tmb" / "ssm.R"
    has_tmb, turns = shutil.which("Rscript") and script.exists(), []
    for _ in range(3):
        theirs = tmb(script, project) if has_tmb else (0, 0)
        turns.append((*theirs, on_threads(project, 1), on_threads(project, 2)))
    del os.environ["HALIBUT_THREADS"]
    nll, theirs, one, two = map(statistics.median, zip(*turns, strict=True))
    print(f"M1_O3 on one thread: {one:.3f} s (nll {engine.run(project).statistics['nll']:.4f})")
    if has_tmb:
        print(f"TMB: {theirs:.2f} s (nll {nll:.4f}); ours is {theirs / one:.1f} times as fast")
    else:
        print("TMB is not here to compare.")
    print(f"On two threads, with {core_count()} cores: {two:.3f} s; {one / two:.2f} times as fast")


def whole_process(checkouts):
    def once(checkout):
        start = time.perf_counter()
        python_in(checkout, "-m", "halibut_desktop", "run", SAMPLE, "M1_O3")
        return time.perf_counter() - start

    turns = [[once(checkout) for checkout in checkouts] for _ in range(6)][1:]
    for checkout, times in zip(checkouts, zip(*turns, strict=True), strict=True):
        print(f"halibut run, in {checkout}: {statistics.median(times):.2f} s")


def many_ages(checkouts):
    for n_ages in (10, 30, 60):
        code, times = MANY_AGES.format(n_ages), []
        for checkout in checkouts:
            nll, taken = map(float, python_in(checkout, "-c", code, HALIBUT_THREADS="1").split())
            times.append(taken)
            ratio = f"; ours takes {times[0] / taken:.2f} of that" if times[1:] else ""
            print(f"{n_ages} ages, one thread, in {checkout}: {taken:.2f} s (nll {nll:.3f}){ratio}")


def with_more_years(n_years):
    project = simulate(n_years, n_ages=10, n_surveys=5)[0]
    laplace, theta, _ = objective(project)
    laplace.evaluate(theta)
    laplace.accept()
    return seconds(lambda: laplace.evaluate(theta + 1e-3), 40), peak_megabytes(
        lambda: engine.run(project)
    )


if __name__ == "__main__":
    against_tmb()
    whole_process([HERE, *sys.argv[1:]])
    many_ages([HERE, *sys.argv[1:]])
    (short, memory), (long, more_memory) = with_more_years(41), with_more_years(410)
    print(
        f"Gradient, 41 and 410 years: {1e3 * short:.2f} and {1e3 * long:.2f} ms; "
        f"x{long / short:.1f}"
    )
    print(
        f"Peak memory of a fit: {memory:.1f} and {more_memory:.1f} MB; x{more_memory / memory:.1f}"
    )
