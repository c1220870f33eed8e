"""Five peels of M1_O3 beside TMB's five fits, on the same cores; then the other checks.

python tests/benchmarks/diagnostics.py [CHECKOUT]

Given another checkout, it times "Check this fit" there too, in place of TMB and the long self-test.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measuring import HERE, python_in, seconds
from support import SAMPLE, SHARED

import halibut_engine as engine
from halibut_engine.basics.threads import thread_count
from halibut_engine.diagnostics import CHECKS

PROJECT = engine.open_project(SAMPLE)
FIT = engine.run(PROJECT, "M1_O3")
ALL_CHECKS = f"""
import time, halibut_engine as engine
project = engine.open_project("{SAMPLE}")
fit = engine.run(project, "M1_O3", retro=1)
start = time.perf_counter(), time.process_time()
engine.diagnose(project, fit)
print(time.perf_counter() - start[0], time.process_time() - start[1])
"""


def tmb_seconds(script):
    """One R process to a core. Starting R and compiling are not counted."""
    os.environ["F_YOUNG"] = FIT.settings["f_young"]  # ssm.R reads it
    command = ["Rscript", script, Path(tempfile.gettempdir()) / "halibut-tmb"]
    subprocess.check_output([*command, "M1_base"])

    def fit(names):
        lines = subprocess.check_output([*command, *names], text=True).splitlines()[-len(names) :]
        return sum(float(line.split()[3]) for line in lines)

    names, cores = [f"M1_O3_to_{year}" for year in range(2010, 2015)], min(5, thread_count())
    with ThreadPoolExecutor(cores) as pool:
        return max(pool.map(fit, [names[core::cores] for core in range(cores)]))


def check_this_fit(checkouts):
    for checkout in checkouts * 2:
        taken, processor = map(float, python_in(checkout, "-c", ALL_CHECKS).split())
        print(f"Check this fit, in {checkout}: {taken:.2f} s ({processor:.2f} s of processor time)")
    for check, title in CHECKS.items():
        taken = seconds(lambda check=check: engine.diagnose(PROJECT, FIT, check), 1)
        print(f"{title}: {taken:.2f} s")


def peels():
    ours = seconds(lambda: engine.diagnose(PROJECT, FIT, "retrospective"), 9)
    print(f"Five peels on {thread_count()} cores: {ours:.3f} s")
    if shutil.which("Rscript") and (script := SHARED / "peers" / "tmb" / "ssm.R").exists():
        theirs = tmb_seconds(script)
        print(f"TMB's five fits: {theirs:.1f} s; ours is {theirs / ours:.0f} times as fast")


def long_self_test():
    start = time.perf_counter()
    table = engine.diagnose(PROJECT, FIT, "self_test", simulations=200).tables["self_test"]
    print(f"200 simulations: {time.perf_counter() - start:.0f} s")
    print(table.groupby("quantity").tail(1).round(3).to_string(index=False))


if __name__ == "__main__":
    check_this_fit([HERE, *sys.argv[1:]])
    if not sys.argv[1:]:
        peels()
        long_self_test()
