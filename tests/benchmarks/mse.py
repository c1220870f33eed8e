"""The sample's MSE beside NumPy, on one thread and on two, and at ten times the size."""

import os

from measuring import peak_megabytes, seconds
from mse_in_numpy import joined
from mse_in_numpy import project as project_in_numpy
from support import SAMPLE, study

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.management.mse import evaluation
from halibut_engine.management.mse.closed_loop import loop, procedures
from halibut_engine.result import Remarks

project = engine.open_project(SAMPLE)
small, large = study(project), study(project.with_run("MSE", {"iterations": 10_000}))
blocks = evaluation.draw_futures(small, UNWATCHED)
rule = small.settings.rules["Combined"]
cases = [
    (one.dynamics, blocks[one.name], procedures.plan(rule, one, small.observed, small.settings))
    for one in small.models
]
whole = [(dynamics, joined(own), plan) for dynamics, own, plan in cases]


def everything(chosen, threads):
    os.environ["HALIBUT_THREADS"] = str(threads)
    return lambda: evaluation.simulate_all(chosen, Remarks(), UNWATCHED)


ours = seconds(
    lambda: [loop.project(dynamics, block, plan) for dynamics, own, plan in cases for block in own]
)
theirs = seconds(lambda: [project_in_numpy(*case) for case in whole])
print(
    f"The loop, 12 x 1,000: ours {ours:.3f} s, NumPy {theirs:.3f} s; {theirs / ours:.1f} "
    "times as fast"
)
one, two = (seconds(everything(small, threads)) for threads in (1, 2))
print(f"With draws and statistics: {one:.3f} s on one thread, {two:.3f} s on two; x{one / two:.2f}")
more = seconds(everything(large, 2), 3)
print(
    f"10,000 iterations: {more:.2f} s, x{more / two:.1f}; peak "
    f"{peak_megabytes(everything(large, 2)):.0f} MB"
)
