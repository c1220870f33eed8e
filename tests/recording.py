"""The results that a rebuild must not move: every sample's runs, and each model on another stock.

`python tests/recording.py` records them anew, after a change that is meant to move one.
"""

import json
from functools import cache

import numpy as np
from support import ROOT, simulate

import halibut_engine as engine

RECORD = ROOT / "tests" / "stored" / "recorded.json"
SAMPLES = [*(f"greenland-halibut-{year}" for year in (2015, 2007, 1999)), "atlantic-halibut-2013"]
SHORTER = {
    "MSE": {"iterations": 100},
    "MSE-SSM": {"iterations": 1},
    "HAL": {"iterations": 100},
    "Bayes": {"iterations": 20},
    "Bayes with catch at age": {"iterations": 20},
    "SCAL_posterior": {"iterations": 20, "chains": 2},
}
SIMULATED = {
    "correlated": ("ssm", {"correlated_process": True, "survey.S1.ages": "2-4"}),
    "SAM": ("sam", {}),
    "SAM Ricker": ("sam", {"recruitment": "Ricker", "f_correlation": "equal"}),
    "XSA": ("xsa", {}),
    "ADAPT": ("adapt", {}),
    "separable": ("separable", {}),
}
# They follow a search's path or a chain's, which turn on the last bit.
UNSTABLE = {"max_gradient", "iterations", "seconds"}
# An evaluation's further series, whose rows would shift the weights of the others.
DERIVED = ["abundance", "plus_biomass_share", "plus_catch_share", "landings", "discards"]
OF_CHAINS = {"chains", "draws", "posterior", "posterior_summary", "terminal_draws"}
OF_CHAINS |= {"status_quo_catch", "f_biomass_correlations"}


@cache
def projects():
    found = {name: engine.open_project(f"sample:{name}") for name in SAMPLES}
    for name, project in found.items():
        for run in set(SHORTER) & set(project.run_names):
            found[name] = found[name].with_run(run, SHORTER[run])
    project = simulate()[0].with_run("MSE", {"iterations": 50}, model="mse")
    for name, (model, settings) in SIMULATED.items():
        project = project.with_run(name, settings, model=model)
        project = project.with_run(f"from {name}", {"assessment": name}, model="forecast")
    return found | {"simulated": project}


def cases():
    return [(name, run) for name, project in projects().items() for run in project.run_names]


def figures(result):
    """For each column of numbers, a mean whose weights differ from row to row."""
    sampled = "max_r_hat" in result.statistics
    found = {key: value for key, value in result.statistics.items() if key not in UNSTABLE}
    if sampled:
        found = {key: found[key] for key in ("nll", "objective") if key in found}
    for name, table in result.tables.items():
        if name == "projections" and "om" in table:
            table = table[~table["quantity"].isin(DERIVED)]
        for column, values in table.select_dtypes("number").items():
            values = np.abs(values.to_numpy(float))
            values = values[np.isfinite(values)]
            is_limit = column.endswith(("low", "high"))  # their errors are recorded
            unstable = column in UNSTABLE or (sampled and (name in OF_CHAINS or "se" in column))
            if len(values) and not is_limit and not unstable:
                weights = np.linspace(1, 2, len(values))
                found[f"{name}.{column}"] = np.average(np.arcsinh(values * 1e3), weights=weights)
    return {key: float(f"{value:.7g}") for key, value in found.items() if np.isfinite(value)}


if __name__ == "__main__":
    lines = []
    for name, run in cases():
        result = engine.run(projects()[name], run)
        record = {"fingerprint": result.fingerprint, "figures": figures(result)}
        lines.append(f"{json.dumps(f'{name}: {run}')}: {json.dumps(record)}")
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
