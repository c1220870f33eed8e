"""Fit ADAPT or B-ADAPT, and bootstrap its residuals."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import parallel_map
from halibut_engine.basics.wording import counted
from halibut_engine.models.base import Context
from halibut_engine.models.common.at_age import cohorts, report
from halibut_engine.models.common.at_age.estimation import Search, SquaresFit, estimate
from halibut_engine.models.common.at_age.indices import survey_series, with_two_points
from halibut_engine.models.common.starting import as_asked
from halibut_engine.models.vpa.adapt import Adapt
from halibut_engine.models.vpa.catches import complete_inputs
from halibut_engine.models.vpa.settings import WEIGHTINGS, AdaptSettings, BAdaptSettings
from halibut_engine.numerics.random_streams import generator
from halibut_engine.result import Remarks, Result

_BATCH = 25  # refits; more would outgrow the processor's cache


@dataclass(frozen=True)
class Tuned:
    """The arrays are by observation."""

    model: Adapt
    found: SquaresFit
    root_weight: Floats
    residual: Floats

    @property
    def variances(self) -> Floats:
        return self.model.indices.variances(self.residual)

    def resampled(self, batch: int) -> Floats:
        """Targets whose residuals are drawn, with replacement, from their own series."""
        indices, random = (
            self.model.indices,
            generator(self.model.settings.seed, batch, "bootstrap"),
        )
        sizes = indices.sizes.astype(np.int64)
        first, count = (np.cumsum(sizes) - sizes)[indices.of_row], sizes[indices.of_row]
        drawn = self.residual[indices.fitted][
            first + random.integers(count, size=(_BATCH, len(count)))
        ]
        return self.model.target(indices.log_observed - self.residual + drawn, self.root_weight)


def build(context: Context, settings: AdaptSettings, remarks: Remarks) -> Adapt:
    inputs = complete_inputs(context.stock, settings, remarks)
    series = with_two_points(survey_series(context.stock, settings, inputs, remarks), remarks)
    model = Adapt(inputs, series, settings)
    model.check()
    cohorts.warn_of(model.unseen, inputs, remarks)
    return model


def tune(whole: Adapt, context: Context, monitor: Monitor) -> Tuned:
    model, parameters = whole.shortened(), as_asked(whole.parameters(), context)
    indices, settings = model.indices, model.settings
    freedom = _observations(model) - len(parameters)

    def tuned(root_weight: Floats, stage: Monitor) -> Tuned:
        search = Search(partial(model.fitted, root_weight), parameters, settings.max_iterations)
        found = estimate(search, model.target(indices.log_observed, root_weight), freedom, stage)
        fish = indices.log_fish(*model.population(found.theta))
        return Tuned(model, found, root_weight, indices.centred(indices.log_observed - fish))

    first, power = tuned(indices.fitted * 1.0, monitor.part(0, 0.5)), WEIGHTINGS[settings.weighting]
    if not power or not first.found.verdict.converged:
        return first
    parameters = [
        replace(one, start=at) for one, at in zip(parameters, first.found.theta, strict=True)
    ]
    root_weight = indices.fitted * first.variances[indices.of_row] ** (-power / 2)
    second = tuned(root_weight, monitor.part(0.5, 1))
    if power == 1:
        return second
    variances = root_weight**2 * second.variances[indices.of_row]
    return replace(second, found=second.found.with_variances(variances))


def _observations(model: Adapt) -> int:
    return int(model.indices.fitted.sum()) + len(model.multiplied) + len(model.unseen)


def bootstrap(tuned: Tuned, count: int, monitor: Monitor) -> Floats:
    """The parameters of those refits that converge."""
    search, start = tuned.found.search, tuned.found.theta

    def refit(batch: int) -> Floats:
        targets = tuned.resampled(batch)[: count - batch * _BATCH]
        minima = search.minima(targets, start, 1e-3, monitor.silent())
        return search.whole(minima.theta[minima.converged])

    return np.concatenate(parallel_map(refit, range(-(-count // _BATCH)), monitor, "Bootstrapping"))


def fit(context: Context, settings: AdaptSettings, monitor: Monitor) -> Result:
    remarks, count = Remarks(), 0 if context.quick else settings.bootstrap
    model = build(context, settings, remarks)
    tuned = tune(model, context, monitor.part(0, 0.02 if count else 1))
    found, inputs, indices = tuned.found, model.inputs, model.indices
    statistics = found.statistics(_observations(model), len(found.search.free))
    thetas = None if context.quick else found.nudged()
    parameters = report.parameter_table(found)
    if count and found.verdict.converged:
        draws = bootstrap(tuned, count, monitor.part(0.02, 1))
        statistics["bootstrap_refits"] = len(draws)
        if len(draws) < count:
            failed = counted(count - len(draws), "bootstrap refit")
            remarks.warn(f"{failed} did not converge; the intervals leave them out.")
        if len(draws):
            thetas = draws
            remarks.note(f"The intervals are percentiles of {counted(len(draws), 'refit')}.")
            parameters["low"], parameters["high"] = np.exp(
                np.quantile(draws, [0.025, 0.975], axis=0)
            )
            parameters["bootstrap_bias"] = np.exp(draws - found.theta).mean(axis=0) - 1

    best, others = (
        model.population(found.theta),
        None if thetas is None else model.population(thetas),
    )
    cohorts.warn_if_hardly_fished(inputs, best.f, remarks)
    weighted = tuned.root_weight * tuned.residual
    parts = report.survey_parts(indices, weighted**2)
    penalties = tuned.model.fitted(tuned.root_weight, found.theta)[len(weighted) :] ** 2
    smoothing, unseen = np.split(penalties, [len(model.multiplied)])
    for name, squares in (("Catch smoothing", smoothing), (cohorts.PART, unseen)):
        parts += [(name, len(squares), float(squares.sum()))] if len(squares) else []
    multipliers = np.exp(model.log_multipliers(found.theta))
    rows = report.survey_rows(
        inputs, indices, indices.log_observed - tuned.residual, weighted / found.mean_square**0.5
    )
    q = report.solved_q(indices, best, others, tuned.variances)
    sd = report.sample_sd(np.sqrt(tuned.variances), indices.sizes - 1)
    tables = {
        **report.stock_tables(inputs, settings, best, others, multipliers * inputs.landings),
        "parameters": parameters,
        **report.survey_tables(inputs, indices, q, sd),
        **report.residual_tables(rows),
        "likelihood": pd.DataFrame(parts, columns=["part", "rows", "ssq"]),
    }
    if len(model.multiplied):
        tables["catch_multipliers"] = _multiplier_table(model, multipliers, thetas)
    return Result(
        model="b-adapt" if isinstance(settings, BAdaptSettings) else "adapt",
        converged=found.verdict.converged,
        verdict=found.verdict.text,
        statistics=statistics,
        tables=tables,
        warnings=(*found.warnings, *remarks.warnings),
        notes=tuple(remarks.notes),
        seed=settings.seed if count else None,
        covariance=report.terminal_covariance(others),
    )


def _multiplier_table(model: Adapt, multipliers: Floats, thetas: Numeric | None) -> pd.DataFrame:
    rows, reported = model.multiplied, model.inputs.landings[model.multiplied]
    others = None if thetas is None else np.exp(thetas[:, model.n_survivors :])
    return pd.DataFrame(
        {"year": rows + model.inputs.years[0]}
        | report.with_spread("multiplier", multipliers[rows], others)
        | {"landings": reported, "predicted_landings": reported * multipliers[rows]}
    )
