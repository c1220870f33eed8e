"""The Bayes model, with its defaults, on the ICES stocks of the reference data.

python tests/benchmarks/bayes.py [CHECKOUT ...]

Other checkouts take turns with this one. Times are the processor's, on one thread.
"""

import sys

from measuring import HERE, python_in
from support import SHARED

RUN = """
import sys, time
import halibut_engine as engine

project = engine.import_project(sys.argv[1], warn=lambda _: None).with_run("B", model="bayes")
engine.run(project.with_run("B", {"iterations": 20, "chains": 2}), "B")
start = time.process_time()
result = engine.run(project, "B")
print(f"{time.process_time() - start:.1f} s. {result.verdict}", end="")
"""


def compare(stock, checkouts):
    for checkout in checkouts:
        printed = python_in(checkout, "-c", RUN, stock, HALIBUT_THREADS="1")
        print(f"{stock.name}, {checkout}: {printed}", flush=True)


if __name__ == "__main__":
    for stock in sorted((SHARED / "data" / "ices").iterdir()):
        compare(stock, [HERE, *sys.argv[1:]])
