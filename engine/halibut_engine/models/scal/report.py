"""The result tables of a fitted catch-at-length model."""

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats
from halibut_engine.data.lengths import SEXES
from halibut_engine.data.stock import Stock
from halibut_engine.models.common.tables import (
    parameter_row,
    residual_rows,
    residual_table,
    with_interval,
)
from halibut_engine.models.scal.objective import Evaluation, Objective
from halibut_engine.models.scal.settings import ScalSettings
from halibut_engine.population.dynamics import catch_at_age, survivors
from halibut_engine.population.equilibrium import HIGHEST_F
from halibut_engine.population.lengths import fleet_equilibrium
from halibut_engine.result import Remarks

SERIES = ("recruitment", "abundance", "biomass", "exploitable_biomass", "ssb", "fbar")


def series(objective: Objective, at: Evaluation) -> Floats:
    """(SERIES, years). Exploitable biomass is that of legal size, and F the fleets' total."""
    inputs, numbers = objective.inputs, at.state.numbers
    weight, n_ages = inputs.fishery.weight, inputs.life.length.shape[1]
    return np.array(
        [
            numbers[:, ::n_ages].sum(axis=1) / 1000,
            numbers.sum(axis=1) / 1000,
            numbers @ weight,
            (numbers * inputs.legal) @ weight,
            numbers @ (weight * inputs.life.maturity.ravel()),
            at.state.f.sum(axis=1),
        ]
    )


def outputs(objective: Objective, at: Evaluation) -> Floats:
    """The logs of all that is given a standard error, besides parameters."""
    return np.append(np.log(series(objective, at) + 1e-300), at.log_q)


def tables(
    objective: Objective,
    settings: ScalSettings,
    at: Evaluation,
    errors: Floats,
    output_errors: Floats,
    at_bound: set[int],
    remarks: Remarks,
) -> dict[str, pd.DataFrame]:
    inputs, state, life = objective.inputs, at.state, objective.inputs.life
    fishery, years, n_fleets = inputs.fishery, np.array(inputs.years), len(settings.fleets)
    values = series(objective, at)
    series_errors, q_errors = np.split(output_errors, [values.size])
    summary = pd.DataFrame({"year": years})
    for name, own, error in zip(SERIES, values, series_errors.reshape(values.shape), strict=True):
        summary = summary.assign(**with_interval(name, own, error))
    per_unit_f = catch_at_age(state.numbers, 1.0, state.z) * fishery.weight * fishery.retained
    landed = state.f * (per_unit_f @ at.selectivity[:n_fleets].T)
    summary = summary.assign(
        landings=fishery.landings.sum(axis=1), predicted_landings=landed.sum(axis=1)
    )
    short = 1 - landed.sum(axis=1) / np.maximum(fishery.landings.sum(axis=1), 1e-300)
    short[fishery.landings.sum(axis=1) == 0] = 0.0
    if np.abs(short).max() > 0.01:
        worst = int(np.abs(short).argmax())
        remarks.warn(
            f"The model does not remove exactly the landings: in {years[worst]} it takes "
            f"{1 - short[worst]:.0%} of them."
        )

    n_sexes, n_ages = life.length.shape
    cells = {
        "sex": np.repeat(SEXES[:2] if n_sexes == 2 else SEXES[2:], n_ages),
        "age": np.tile(np.arange(n_ages) + 1, n_sexes),
    }

    def by_cell(label: str, names: object, **columns: Floats) -> pd.DataFrame:
        keys = {label: np.repeat(np.array(names), n_sexes * n_ages)}
        count = len(keys[label]) // (n_sexes * n_ages)
        return pd.DataFrame(
            keys
            | {k: np.tile(v, count) for k, v in cells.items()}
            | {k: v.ravel() for k, v in columns.items()}
        )

    stock = fleet_equilibrium(
        life,
        at.m,
        at.selectivity[:n_fleets],
        fishery.retained[-1],
        fishery.killed[-1],
        state.f[-1],
        inputs.legal[-1],
        float(np.exp(at.x[objective.layout.recruitment])),
        settings.steepness,
    )
    points, curve = stock.msy_tables()
    if points["fbar"][0] > 0.99 * HIGHEST_F:
        remarks.warn(f"The yield curve still rises at F = {HIGHEST_F:g}, so there is no true FMSY.")
    sds = np.sqrt(np.r_[at.indices.squares, at.lengths.squares] / objective.freedom)
    sources = [table.title for table in (*inputs.surveys, *inputs.series)]
    residuals = _residuals(objective, at, sds)
    length = np.tile(life.length.ravel(), len(inputs.gears))
    return {
        "summary": summary,
        "n": by_cell("year", years, n=state.numbers / 1000),
        "fleet_f": pd.DataFrame(
            {
                "year": years.repeat(n_fleets),
                "fleet": list(settings.fleets) * len(years),
                "f": state.f.ravel(),
                "landings": fishery.landings.ravel(),
                "predicted_landings": landed.ravel(),
            }
        ),
        "parameters": pd.DataFrame(
            parameter_row(one, at.x[i], errors[i], i in at_bound)
            for i, one in enumerate(objective.layout.parameters)
        ),
        "catchability": pd.DataFrame(
            {"survey": np.array([table.name for table in inputs.surveys], dtype=str)}
            | with_interval("q", np.exp(at.log_q), q_errors)
        ),
        "selectivity": by_cell(
            "gear", list(inputs.gears), length=length, selectivity=at.selectivity
        ),
        "growth": pd.DataFrame(
            cells
            | {
                "length": life.length.ravel(),
                "sd_length": life.sd_length.ravel(),
                "stock_weights": 1000 * life.weight.ravel(),
                "maturity": life.maturity.ravel(),
                "retained": fishery.retained[-1],
            }
        ),
        "residuals": residuals,
        "likelihood": pd.DataFrame(
            {
                "part": [*sources, "Priors", "Landings not taken"],
                "nll": at.parts,
                "residual_sd": [*sds, np.nan, np.nan],
            }
        ),
        "reference_points": pd.DataFrame(points),
        "equilibrium": pd.DataFrame(curve),
    }


def left_out(objective: Objective, at: Evaluation, stock: Stock) -> dict[str, pd.DataFrame]:
    """The predictions of the index values that were left out, if any were."""
    inputs, indices, sources = objective.inputs, objective.inputs.indices, []
    for survey, table in enumerate(inputs.surveys):
        observed = stock[table.key].block(inputs.years)[:, 0]
        if (out := (observed > 0) & np.isnan(indices.log_index[survey])).any():
            alive = survivors(at.state.numbers[out], indices.timing[survey] * at.state.z[out])
            seen = indices.per_fish[survey] * at.selectivity[indices.gear[survey]]
            predicted, years = np.exp(at.log_q[survey]) * alive @ seen, np.array(inputs.years)[out]
            sources.append(
                residual_rows(
                    table.title, table.key, years, None, observed[out], predicted, years * np.nan
                )
            )
    return {"left_out": residual_table(sources)} if sources else {}


def _residuals(objective: Objective, at: Evaluation, sds: Floats) -> pd.DataFrame:
    inputs, years = objective.inputs, np.array(objective.inputs.years)
    lengths, sources, bins = inputs.lengths, [], []
    for survey, table in enumerate(inputs.surveys):
        seen = ~np.isnan(inputs.indices.log_index[survey])
        observed, residual = (
            table.block(inputs.years)[seen, 0],
            at.indices.residual.reshape(-1, len(years))[survey, seen],
        )
        sources.append(
            residual_rows(
                table.title,
                table.key,
                years[seen],
                None,
                observed,
                observed * np.exp(-residual),
                residual / sds[survey],
            )
        )
        bins.append(np.full(seen.sum(), np.nan))
    counts = np.diff(lengths.start)
    for number, table in enumerate(inputs.series):
        own = lengths.series.repeat(counts) == number
        observed, scaled = (
            np.exp(lengths.log_observed[own]) - lengths.constant,
            at.lengths.residual[own] / sds[len(inputs.surveys) + number],
        )
        sources.append(
            residual_rows(
                table.title,
                table.key,
                years[lengths.year.repeat(counts)[own]],
                None,
                observed,
                at.lengths.fitted[own],
                scaled,
            )
        )
        bins.append(inputs.life.bins[lengths.entry_bin[own]].round())
    table = residual_table(sources)
    table.insert(4, "length", pd.array(np.concatenate(bins), dtype="Int64"))
    return table
