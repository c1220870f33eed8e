"""How often refits fail on real stocks, and how near the truth they come.

Give the number of iterations, and then folders under the shared data, as FOLDER or FOLDER:RUN.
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

HERRING = ["ices/north-sea-herring", "sam/north-sea-herring-2021:SAM"]


def report(project, assessment, iterations):
    settings = MODEL_BASED | {"iterations": iterations, "despite_failures": True}
    settings |= {"assessment": assessment}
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
            folder, _, named = folder.partition(":")
            project = engine.import_project(shared(f"data/{folder}"), warn=lambda _: None)
            for name in [named] if named else project.run_names:
                try:
                    said = report(project, name, int(iterations))
                except (engine.InputError, engine.FitError) as error:
                    said = str(error)
                print(f"{folder}, {name}: {said}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
