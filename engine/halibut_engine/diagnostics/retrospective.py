"""Refits with the latest years peeled off, and Mohn's rho."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell
from halibut_engine.errors import FitError, InputError
from halibut_engine.models.base import Context, Model
from halibut_engine.monitor import Monitor
from halibut_engine.result import Result
from halibut_engine.wording import spans

QUANTITIES = ["recruitment", "abundance", "biomass", "exploitable_biomass", "ssb", "fbar"]


def with_retrospective(
    full: Result,
    model: Model,
    stock: Stock,
    values: Mapping[str, Any],
    peels: int,
    monitor: Monitor,
) -> Result:
    """Add the tables `retrospective` and `mohns_rho`. Rho uses the peels that converged."""
    summary = full.tables["summary"].set_index("year")
    if not 0 < peels <= len(summary) - 5:
        raise InputError(f"The number of peels must be from 1 to {len(summary) - 5}, not {peels}.")
    fits, failed = [], []
    for peel in range(1, peels + 1):
        stage = monitor.part((peel - 1) / peels, peel / peels)
        try:
            cut, shortened = _peeled(model, stock, values, peel)
            fit = model.fit(Context(cut), shortened, stage)
        except (InputError, FitError):
            failed.append(peel)
            continue
        if not fit.converged:
            failed.append(peel)
        fits.append(
            fit.tables["summary"][["year", *QUANTITIES]].assign(peel=peel, converged=fit.converged)
        )
    warnings = full.warnings
    if failed:
        warnings += (f"Mohn's rho leaves out peel {spans(failed)}, which did not converge.",)
    columns = ["peel", "converged", "year", *QUANTITIES]
    series = pd.concat(fits, ignore_index=True)[columns] if fits else pd.DataFrame(columns=columns)
    ends = series[series["converged"].astype(bool)].groupby("peel").last().set_index("year")
    bias = ends[QUANTITIES] / summary.loc[ends.index, QUANTITIES] - 1
    used = spans(set(range(1, peels + 1)) - set(failed))
    rho = pd.DataFrame({"quantity": QUANTITIES, "rho": bias.mean().to_numpy(float), "peels": used})
    tables = {**full.tables, "retrospective": series, "mohns_rho": rho}
    return replace(full, tables=tables, warnings=warnings)


def _peeled(
    model: Model, stock: Stock, values: Mapping[str, Any], peel: int
) -> tuple[Stock, dict[str, Any]]:
    """Every observation loses the same calendar years, so a survey keeps its lead on the catch."""
    observed = [table for table in model.tables_used(stock, values) if table.role.is_observed]
    fishery = [table for table in observed if table.role in (Role.CATCH, Role.LANDINGS, Role.FLEET)]
    last_year = values["last_year"]
    last_catch = min(last_year, max(year for table in fishery for year in table.years_with_data()))
    cut = [
        table.without(Cell(table.key, year) for year in table.years if year > last_catch - peel)
        for table in fishery
    ]
    return stock.with_tables(cut), {**values, "last_year": last_year - peel, "posterior": False}
