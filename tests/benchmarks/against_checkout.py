"""Every recorded run beside another checkout: each cell of each table, and the time that it takes.

python tests/benchmarks/against_checkout.py CHECKOUT [PART OF A RUN'S NAME ...]

The other checkout must be set up. The two take turns, so that both meet the same load.
"""

import pickle
import subprocess
import sys
import time
from pathlib import Path

import measuring  # noqa: F401
import numpy as np
from recording import UNSTABLE, cases, projects
from support import ROOT

import halibut_engine as engine


def serve():
    while True:
        try:
            name, run = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        started = time.process_time()
        result = engine.run(projects()[name], run)
        seconds = time.process_time() - started
        words = (result.fingerprint, result.converged, result.warnings, result.notes)
        pickle.dump((seconds, dict(result.tables), words), sys.stdout.buffer)
        sys.stdout.flush()


def ask(side, case):
    pickle.dump(case, side.stdin)
    side.stdin.flush()
    return pickle.load(side.stdout)


def largest_difference(theirs, ours):
    """As a share of the column's largest value. Limits follow from estimates and errors."""
    gaps = [(0.0, "")]
    for name, table in theirs.items():
        for column in table.columns.difference(UNSTABLE):
            a, b, place = table[column], ours[name][column], f"{name}.{column}"
            if a.dtype.kind != "f" or not a.isna().equals(b.isna()):
                gaps.append((0.0 if a.equals(b) else np.inf, place))
            elif not column.endswith(("low", "high")) and (known := np.isfinite(a)).any():
                gaps.append(((a - b)[known].abs().max() / (a[known].abs().max() or 1), place))
    return max(gaps)


def compare(checkout, *parts):
    script = Path(__file__).resolve().relative_to(ROOT)
    sides = [
        subprocess.Popen(
            [root / ".venv/bin/python", root / script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        for root in (Path(checkout), ROOT)
    ]
    for case in cases():
        if parts and not any(part in ": ".join(case) for part in parts):
            continue
        turns = [[ask(side, case) for side in sides]]
        repeats = 6 if min(seconds for seconds, *_ in turns[0]) < 3 else 1
        turns += [[ask(side, case) for side in sides] for _ in range(repeats)]
        theirs, ours = (min(turn[side][0] for turn in turns) for side in (0, 1))
        (_, their_tables, their_words), (_, our_tables, our_words) = turns[0]
        gap, place = largest_difference(their_tables, our_tables)
        words = "" if their_words == our_words else "; the fingerprint or the remarks differ"
        times = f"{theirs:6.2f} s, now x{ours / theirs:.2f}"
        print(f"{': '.join(case):52} {times}; {gap:.0e} {place}{words}", flush=True)
    for side in sides:
        side.communicate()


if __name__ == "__main__":
    compare(*sys.argv[1:]) if sys.argv[1:] else serve()
