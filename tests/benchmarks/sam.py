"""Every reference assessment beside SAM's result and TMB's speed, and its export read back."""

import os
import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import measuring  # noqa: F401
from sam_stocks import STOCKS, checked_differences, imported, refitted_from_export
from support import SAMPLE, SHARED

import halibut_engine as engine


def tmb_fit():
    """The seconds that it gives for M1_O3, and its process's share of a core."""
    os.environ["F_YOUNG"] = engine.open_project(SAMPLE).find_run("M1_O3").settings["f_young"]
    command = ["Rscript", SHARED / "peers/tmb/ssm.R", Path(tempfile.gettempdir()) / "halibut-tmb"]
    before, start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    printed = subprocess.check_output([*command, "M1_O3"], text=True)
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return float(printed.splitlines()[-1].split()[3]), used / (time.perf_counter() - start)


def main():
    engine.run(imported(STOCKS[0]), "SAM")  # so that compiling is not timed
    elapsed = processor = 0.0
    print(
        f"{'':32}{'nll':>11}{'less SAM':>10}{'estimates':>10}{'errors':>9}{'CPU s':>7}{'export':>9}"
    )
    for stock in STOCKS:
        project, start, used = imported(stock), time.perf_counter(), time.process_time()
        result = engine.run(project, "SAM")
        used, elapsed = time.process_time() - used, elapsed + time.perf_counter() - start
        processor, nll = processor + used, result.statistics["nll"]
        off, estimates, errors = checked_differences(stock, result)
        with tempfile.TemporaryDirectory() as folder:
            back = refitted_from_export(project, result, folder).statistics["nll"] - nll
        print(
            f"{stock:32}{nll:11.4f}{off:10.0e}{estimates:10.0e}{errors:9.0e}{used:7.2f}{back:9.0e}",
            flush=True,
        )
        assert abs(back) < 1e-4
    print(f"All {len(STOCKS)}: {elapsed:.1f} s, and {processor:.1f} s of processor time.")
    if not shutil.which("Rscript"):
        print("TMB is not here to compare.")
        return
    seconds, share = tmb_fit()
    print(f"TMB's M1_O3: {seconds:.2f} s, and {seconds * share:.2f} s of processor time.")
    print(f"That is {elapsed / seconds:.1f} of its fits, or {processor / seconds / share:.1f}.")
    assert processor <= 6 * seconds * share


if __name__ == "__main__":
    main()
