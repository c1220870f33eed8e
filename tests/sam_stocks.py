"""The reference folders that SAM has fitted, for the tests and the benchmark."""

from functools import cache

import numpy as np
import pandas as pd
from support import SHARED, shared

import halibut_engine as engine

STOCKS = sorted(path.parent.name for path in SHARED.glob("data/sam/*/results"))
_SERIES = {"ssb": "ssb", "fbar": "fbar", "recruitment": "r"}


@cache
def imported(stock):
    return engine.import_project(shared(f"data/sam/{stock}"), warn=lambda _: None)


def checked_differences(stock, result):
    """From SAM's nll, and the largest relative ones of the estimates and their errors."""
    fit, theirs = (
        pd.read_csv(shared(f"data/sam/{stock}/results/sam-{name}.csv"))
        for name in ("fit", "summary")
    )
    ours = result.tables["summary"]
    assert result.converged, result.verdict
    assert list(ours["year"]) == list(theirs["year"])

    def largest(own_ending, ending):
        pairs = _SERIES.items()
        return np.abs([ours[a + own_ending] / theirs[b + ending] - 1 for a, b in pairs]).max()

    found = result.statistics["nll"] - fit["nll"][0], largest("", ""), largest("_se_log", "_log_sd")
    assert (np.abs(found) < (0.01, 0.001, 0.02)).all(), (stock, found)
    return found


def refitted_from_export(project, result, folder):
    engine.export_sam(project, result, folder)
    return engine.run(engine.import_project(folder, warn=lambda _: None), "SAM")
