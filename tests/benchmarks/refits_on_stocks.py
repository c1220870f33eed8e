"""How often refits fail on real stocks, and how near the truth they come.

Give the number of iterations, and then folders under the shared data. The default is herring.
"""

import os
import sys
import tempfile
import time

import measuring  # noqa: F401
import numpy as np
from refits import MODEL_BASED
from support import shared

import halibut_engine as engine

HERRING = ["ices/north-sea-herring", "sam/north-sea-herring-2021"]


def report(folder, iterations):
    project = engine.import_project(shared(f"data/{folder}"), warn=lambda _: None)
    settings = MODEL_BASED | {"iterations": iterations, "despite_failures": True}
    project, started = project.with_run("MSE", settings, model="mse"), time.process_time()
    result = engine.run(project, "MSE")
    row, estimates = result.tables["refits"].iloc[0], result.tables["estimates"]
    ratios = np.quantile(
        estimates["estimated_biomass"] / estimates["true_biomass"], [0.1, 0.5, 0.9]
    )
    return (
        f"{row.fits} fits, {row.failed} failed, {row.restarted} restarted, "
        f"{row.steadied} steadied; "
        f"estimated over true biomass {ratios.round(2)}; {time.process_time() - started:.1f} s. "
        f"{row.steadied_states} {row.cause_of_failure}"
    )


def main(iterations=20, *folders):
    with tempfile.TemporaryDirectory() as os.environ["HALIBUT_HOME"]:
        for folder in folders or HERRING:
            try:
                print(f"{folder}: {report(folder, int(iterations))}", flush=True)
            except (engine.InputError, engine.FitError) as error:
                print(f"{folder}: {error}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
