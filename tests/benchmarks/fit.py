"""M1_O3 with standard errors beside TMB, and the cost of ten times the years."""

import os
import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

from measuring import peak_megabytes, seconds
from support import SAMPLE, SHARED, objective, simulate

import halibut_engine as engine


def against_tmb():
    project, script = engine.open_project(SAMPLE), SHARED / "peers" / "tmb" / "ssm.R"
    if not (shutil.which("Rscript") and script.exists()):
        print(f"M1_O3: {seconds(lambda: engine.run(project)):.3f} s. TMB is not here to compare.")
        return
    os.environ["F_YOUNG"] = project.find_run("M1_O3").settings["f_young"]  # ssm.R reads it
    folder, pairs = Path(tempfile.gettempdir()) / "halibut-tmb", []
    for _ in range(3):
        printed = subprocess.check_output(["Rscript", script, folder, "M1_O3"], text=True)
        _, nll, _, theirs, *_ = printed.splitlines()[-1].split()
        pairs.append((float(theirs), seconds(lambda: engine.run(project), 3)))
    theirs, ours = map(statistics.median, zip(*pairs, strict=True))
    print(f"M1_O3: TMB {theirs:.2f} s (nll {nll}); ours {ours:.3f} s ", end="")
    print(f"(nll {engine.run(project).statistics['nll']:.4f}); {theirs / ours:.1f} times as fast")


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
    (time, memory), (more_time, more_memory) = with_more_years(41), with_more_years(410)
    print(
        f"Gradient, 41 and 410 years: {1e3 * time:.2f} and {1e3 * more_time:.2f} ms; "
        f"x{more_time / time:.1f}"
    )
    print(
        f"Peak memory of a fit: {memory:.1f} and {more_memory:.1f} MB; x{more_memory / memory:.1f}"
    )
