"""Suggestions from SAM's defaults, beside the experts' configurations of the same stocks.

Name stocks to run only those, and to see their steps; or `simulated`, for the test of recovery.
"""

import os
import statistics
import sys
import time
from dataclasses import replace

import measuring  # noqa: F401
import numpy as np
import pandas as pd
from known_structure import MAIN, added, recovered, simulated
from sam_stocks import STOCKS, imported
from support import SHARED

import halibut_engine as engine

os.environ.setdefault("HALIBUT_THREADS", "1")
# All else says what is observed and reported, and is kept.
STRUCTURE = ("keys", "correlation", "heavy_tails", "recruitment", "recruitment_breaks", "extra_sd")


def with_defaults(project):
    """SAM's default structure, on the ages that the experts fitted."""
    run = project.find_run("SAM")
    kept = {key: one for key, one in run.settings.items() if not key.endswith(STRUCTURE)}
    for key, row in run.settings.items():
        if key.endswith(("f_keys", ".q_keys")):
            used = np.array(row) >= 0
            own = np.minimum(used.cumsum() - 1, used.sum() - (2 if used.sum() > 2 else 1))
            taken = [max(one) for name, one in kept.items() if name.endswith(".q_keys")]
            first = 1 + max(taken, default=-1) if key.endswith(".q_keys") else 0
            kept[key] = np.where(used, first + own, -1).tolist()
    return project.put_run(replace(run, settings=kept, imported_fit=None))


def is_plain(stock):
    folder = SHARED / "data/sam" / stock
    return not (folder / "extra").exists() and not any(
        key.endswith("_model") for key in imported(stock).find_run("SAM").settings
    )


def compared(stock, show):
    fit, accepted = (
        pd.read_csv(SHARED / f"data/sam/{stock}/results/sam-{name}.csv")
        for name in ("fit", "summary")
    )
    experts = 2 * fit["nll"][0] + 2 * fit["parameters"][0]
    project, used = with_defaults(imported(stock)), time.process_time()
    default = engine.run(project, "SAM")
    _, result = engine.suggest(project.with_result(default), "SAM")
    used = time.process_time() - used
    assert result.statistics["observations"] == fit["observations"][0]
    steps = result.tables["steps"]
    if show:
        print(steps[["change", "aic", "gain", "ssb_change"]].to_string(), *result.notes[:2])
    before, after = (one.tables["summary"]["ssb"] / accepted["ssb"] for one in (default, result))
    return {
        "steps": len(steps) - 1,
        "default": default.statistics["aic"] - experts,
        "suggested": result.statistics["aic"] - experts,
        "ssb before": before.median(),
        "ssb after": after.median(),
        "last before": before.iloc[-1],
        "last after": after.iloc[-1],
        "rho before": steps["rho_ssb"].iloc[0],
        "rho after": steps["rho_ssb"].iloc[-1],
        "at bounds": (result.tables["parameters"]["status"] == "at bound").sum(),
        "converged": result.converged,
        "dropped": any("had to be dropped" in note for note in result.notes),
        "CPU s": used,
    }


def recovery(seeds=10):
    for criterion in ("AIC", "BIC"):
        found, wrong = [], []
        for seed in range(seeds):
            project = simulated(seed)
            start = engine.run(project, "SAM")
            _, result = engine.suggest(project.with_result(start), "SAM", criterion=criterion)
            found += recovered(result)
            wrong.append(len(added(result, start)))
        print(f"{criterion}, of {seeds}:", {name: found.count(name) for name in MAIN})
        print(f"It adds {statistics.mean(wrong):.1f} others on average, and at most {max(wrong)}.")


def main():
    if sys.argv[1:] == ["simulated"]:
        return recovery()
    engine.run(imported("north-sea-whiting-2018"), "SAM")  # so that compiling is not timed
    print("AIC less the experts', and SSB over theirs: its median, and in the last year.")
    rows = []
    for stock in sys.argv[1:] or filter(is_plain, STOCKS):
        rows.append(row := compared(stock, bool(sys.argv[1:])))
        if len(rows) == 1:
            print(" " * 30, *(f"{name:>11}" for name in row))
        print(f"{stock:30}", *(f"{one:11.2f}" for one in row.values()), flush=True)
    near = sum(row["suggested"] <= 10 for row in rows)
    seconds = statistics.median(row["CPU s"] for row in rows)
    print(f"{near} of {len(rows)} are at most 10 above. The median takes {seconds:.1f} s.")
    assert near >= 0.8 * len(rows)
    assert seconds < 60


if __name__ == "__main__":
    main()
