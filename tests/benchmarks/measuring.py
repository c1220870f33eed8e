"""Shared by the benchmarks. Import it first: it puts every library on one thread."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ[variable] = "1"
HERE = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(HERE / "tests"))


def seconds(work, repeats=5):
    """The median time, after a first call that is not counted."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def python_in(checkout, *arguments, **variables):
    """What this Python prints when it has that checkout's code, and a user's BLAS threads."""
    root = Path(checkout).resolve()
    own = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    own.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed copy has its bytecode
    own["PYTHONPYCACHEPREFIX"] = str(Path(tempfile.gettempdir()) / "halibut-bytecode")
    with tempfile.TemporaryDirectory() as links:
        Path(links, "halibut_samples").symlink_to(root / "sample_projects")
        own["PYTHONPATH"] = os.pathsep.join(
            map(str, (root, root / "engine", root / "tests", links))
        )
        command = [sys.executable, "-P", *arguments]
        return subprocess.check_output(
            command, env=own | variables, stderr=subprocess.DEVNULL, text=True
        )


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
