"""Run XSA, and set out its estimates and diagnostics."""

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.basics.errors import FitError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import counted, listed, spans
from halibut_engine.data.stock import Stock
from halibut_engine.models.common.at_age import cohorts, report
from halibut_engine.models.common.at_age.indices import Indices, survey_series
from halibut_engine.models.common.at_age.inputs import CatchAtAge
from halibut_engine.models.common.at_age.report import StockAtAge
from halibut_engine.models.common.tables import parameter_row, with_interval
from halibut_engine.models.vpa.catches import complete_inputs, with_plus_group
from halibut_engine.models.vpa.settings import F_SHRINKAGE, N_SHRINKAGE, XsaSettings
from halibut_engine.models.vpa.xsa import Iteration, SurvivorEstimates, Xsa, tuning_series
from halibut_engine.numerics.least_squares import STEP
from halibut_engine.numerics.parameters import Parameter
from halibut_engine.result import Remarks, Result


def build(stock: Stock, settings: XsaSettings, remarks: Remarks) -> tuple[CatchAtAge, Xsa]:
    inputs = complete_inputs(stock, settings, remarks)
    series = survey_series(stock, settings, inputs, remarks)
    indices = Indices(tuning_series(series, settings, inputs, remarks), inputs)
    return inputs, Xsa(inputs, indices, settings)


def fit(stock: Stock, settings: XsaSettings, monitor: Monitor) -> Result:
    remarks = Remarks()
    inputs, xsa = build(stock, settings, remarks)
    with np.errstate(all="ignore"):
        state, iterations, change = xsa.solve(monitor)
    if not (np.isfinite(state.log_survivors).all() and np.isfinite(state.f).all()):
        raise FitError("XSA diverged. Shrink more strongly, or do without the power model.")

    def population(log_survivors: Numeric) -> StockAtAge:
        shape = (*log_survivors.shape[:-1], *xsa.shape)
        return with_plus_group(inputs, *(part.reshape(shape) for part in xsa.vpa(log_survivors)))

    best, indices = population(state.started_from), xsa.indices
    survivors, estimates = _survivor_tables(inputs, xsa, state)
    errors = survivors[["se_internal", "se_external"]].max(axis=1).fillna(0).to_numpy()
    steps = np.eye(xsa.n_cohorts)[::-1][: inputs.n_true] * errors[:, None]
    _warn(inputs, xsa, state, remarks)
    cohorts.warn_if_hardly_fished(inputs, best.f, remarks)

    slope, squares = state.slope[indices.of_row], xsa.taper * state.residual**2
    freedom = xsa.total_taper - 1 - xsa.power
    sd = np.sqrt(indices.sums(squares) / freedom)
    q_error = np.where(xsa.power, np.nan, (sd / np.sqrt(xsa.total_taper))[xsa.q_from])
    q = with_interval("q", np.exp(state.log_q), q_error) | {"power": state.slope}
    rows = report.survey_rows(
        inputs,
        indices,
        indices.log_observed - slope * state.residual,
        np.sign(slope) * state.residual / sd.clip(1e-9)[indices.of_row],
    )
    parts = pd.DataFrame(report.survey_parts(indices, squares), columns=["part", "rows", "ssq"])
    next_year = inputs.years[-1] + 1
    parameters = [
        parameter_row(
            Parameter(f"n:{age + 1}", f"N at age {age + 1} in {next_year}", 0.0),
            np.log(number),
            error or np.nan,
            False,
        )
        for age, number, error in zip(survivors["age"], survivors["survivors"], errors, strict=True)
    ]
    converged = change < settings.tolerance
    moved = f"the last year's F changed by {change:.1g}, summed over ages"
    return Result(
        model="xsa",
        converged=converged,
        verdict=f"Converged. In iteration {iterations} {moved}."
        if converged
        else f"Not converged. After {counted(iterations, 'iteration')} {moved}; it should be "
        f"under {settings.tolerance:g}. Allow more iterations, or shrink more strongly.",
        statistics={
            "ssq": float(parts["ssq"].sum()),
            "observations": int(indices.fitted.sum()),
            "iterations": iterations,
        },
        tables={
            **report.stock_tables(inputs, settings, best, None, inputs.landings),
            "parameters": pd.DataFrame(parameters),
            "survivors": survivors,
            "survivor_estimates": estimates,
            **report.survey_tables(
                inputs, indices, q, report.sample_sd(sd * np.abs(state.slope), freedom)
            ),
            **report.residual_tables(rows),
            "likelihood": parts,
        },
        warnings=tuple(remarks.warnings),
        notes=tuple(remarks.notes),
        covariance=report.terminal_covariance(
            population(state.started_from + 1j * STEP * steps), "survivors' standard errors"
        ),
    )


def _warn(inputs: CatchAtAge, xsa: Xsa, state: Iteration, remarks: Remarks) -> None:
    oldest = inputs.years[0] - inputs.ages[inputs.n_true - 1]
    if len(unknown := np.flatnonzero(state.weight == 0)):
        classes = spans((oldest + unknown).tolist())
        remarks.warn(
            f"No survey or shrinkage estimates the year classes {classes}, so their survivors are "
            "arbitrary: as many as their last catch."
        )
    if falling := [xsa.indices.series[at].label for at in np.flatnonzero(state.slope <= 0)]:
        remarks.warn(
            f"The index falls as the stock grows for {listed(falling, separator='; ')}, so the "
            "power model makes no sense there."
        )


def _survivor_tables(
    inputs: CatchAtAge, xsa: Xsa, state: Iteration
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For the last year's cohorts: the survivors, and what each source makes of them."""
    names = np.array([one.survey.name for one in xsa.indices.series])[xsa.indices.of_row]
    shrinkages = {F_SHRINKAGE: state.f_shrinkage, N_SHRINKAGE: state.population_shrinkage}
    overall, by_source = [], []
    for at, age in enumerate(inputs.ages[: inputs.n_true]):
        cohort = xsa.n_cohorts - 1 - at
        seen = (state.fleets.cohort == cohort) & (state.fleets.weight > 0)
        sources = [
            (name, _rows(state.fleets, seen & (names == name), state.unfished))
            for name in dict.fromkeys(names[seen].tolist())
        ]
        sources += [
            (name, _rows(part, part.cohort == cohort))
            for name, part in shrinkages.items()
            if cohort in part.cohort
        ]
        for name, own in sources:
            mean, share = np.average(own[0], weights=own[1]), own[1].sum() / state.weight[cohort]
            count = own.shape[1]
            by_source.append((age, name, np.exp(mean), *_errors(own, mean, count), count, share))
        repeats = min(at + 1, len(inputs.years)) if xsa.settings.flxsa_errors else 1
        counted_in = [np.tile(own, repeats if name == F_SHRINKAGE else 1) for name, own in sources]
        mean, count = state.log_survivors[cohort], int(seen.sum())
        errors = _errors(np.hstack(counted_in), mean, count) if sources else (np.nan, np.nan)
        overall.append((age, np.exp(mean), *errors, count, state.f[xsa.last_cell[cohort]]))
    shared = ["survivors", "se_internal", "se_external", "estimates"]
    return (
        pd.DataFrame(overall, columns=["age", *shared, "f"]),
        pd.DataFrame(by_source, columns=["age", "source", *shared, "scaled_weight"]),
    )


def _rows(part: SurvivorEstimates, chosen: Numeric, unfished: Floats | float = 1.0) -> Floats:
    """The estimates, their weights, and the weights' share in the internal variance."""
    return np.array([part.value, part.weight, part.weight * unfished])[:, chosen]


def _errors(rows: Floats, mean: float, count: int) -> tuple[float, float]:
    """Internal, from the estimates' own errors; external, from their scatter."""
    value, weight, share = rows
    scatter = np.average((value - mean) ** 2, weights=weight)
    external = np.sqrt(scatter / (count - 1)) if count > 1 else np.nan
    return np.sqrt(share.sum()) / weight.sum(), external
