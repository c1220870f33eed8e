"""The result tables of a VPA or a separable model.

Intervals come from `others`: the same arrays with one more axis in front. Real ones are draws, of a
bootstrap or a posterior. Complex ones are steps along the covariance's axes: the delta method.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Flags, Floats, Numeric
from halibut_engine.basics.uncertainty import Block, Covariance
from halibut_engine.data.roles import CATCH_TITLE, Role
from halibut_engine.data.stock import Stock
from halibut_engine.models.common.at_age.estimation import SquaresFit
from halibut_engine.models.common.at_age.indices import Indices
from halibut_engine.models.common.at_age.inputs import CatchAtAge
from halibut_engine.models.common.at_age.settings import TOKEN, AtAgeSettings
from halibut_engine.models.common.at_age.state import age_ranges
from halibut_engine.models.common.tables import (
    by_year_and_age,
    catch_proportions,
    parameter_row,
    residual_rows,
    residual_table,
    with_interval,
)
from halibut_engine.numerics.least_squares import STEP
from halibut_engine.population.totals import stock_totals

_DRAWS_KEPT = 1000


class StockAtAge(NamedTuple):
    """Both are (..., years, ages)."""

    numbers: Numeric
    f: Numeric


def with_spread(name: str, value: Floats, others: Numeric | None) -> dict[str, Floats]:
    if others is None:
        return with_interval(name, value, np.full(value.shape, np.nan))
    if np.iscomplexobj(others):
        return with_interval(name, value, np.linalg.norm(_log_slopes(others), axis=0))
    low, high = np.quantile(others, [0.025, 0.975], axis=0)
    spread = np.log(others.clip(1e-300)).std(axis=0)
    return with_interval(name, value, spread) | {f"{name}_low": low, f"{name}_high": high}


def _log_slopes(others: Numeric) -> Floats:
    return others.imag / STEP / np.where(others.real == 0, np.inf, others.real)


def series(
    inputs: CatchAtAge, settings: AtAgeSettings, population: StockAtAge
) -> dict[str, Numeric]:
    """The summary's estimates, as (..., years)."""
    numbers, f = population
    return {
        "recruitment": numbers[..., 0],
        "abundance": numbers.sum(axis=-1),
        **stock_totals(numbers, f, inputs.biology, age_ranges(vars(settings))),
    }


def stock_tables(
    inputs: CatchAtAge,
    settings: AtAgeSettings,
    best: StockAtAge,
    others: StockAtAge | None,
    predicted_landings: Floats,
) -> dict[str, pd.DataFrame]:
    spreads = series(inputs, settings, others) if others else {}
    summary: dict[str, Any] = {"year": np.array(inputs.years)}
    for name, values in series(inputs, settings, best).items():
        summary |= with_spread(name, values, spreads.get(name))
    summary |= {"landings": inputs.landings, "predicted_landings": predicted_landings}
    other_n, other_f = others or (None, None)
    selectivity = best.f / best.f.max(axis=1, keepdims=True).clip(1e-300)
    at_age = {
        "n": with_spread("n", best.numbers, other_n),
        "f": with_spread("f", best.f, other_f) | {"selectivity": selectivity},
        "biology": vars(inputs.biology),
    }
    tables = {"summary": pd.DataFrame(summary)}
    tables |= {name: by_year_and_age(inputs.years, inputs.ages, at_age[name]) for name in at_age}
    if others and not np.iscomplexobj(others.f):
        draws = _last_year(others)[:: -(-len(others.f) // _DRAWS_KEPT)]
        columns = [f"{name}:{age}" for name in ("n", "f") for age in inputs.ages]
        tables["terminal_draws"] = pd.DataFrame(draws, columns=columns)
    return tables


def _last_year(population: StockAtAge) -> Numeric:
    return np.hstack([part[:, -1] for part in population])


def terminal_covariance(others: StockAtAge | None, source: str = "covariance") -> Covariance | None:
    """Of the last year's N and F. Draws are kept as a table instead."""
    if others is None or not np.iscomplexobj(others.f):
        return None
    slopes, n_ages = _log_slopes(_last_year(others)), others.f.shape[-1]
    return Covariance(source, slopes.T @ slopes, {Block.N: n_ages, Block.F: n_ages})


def catch_table(inputs: CatchAtAge, predicted: Floats) -> pd.DataFrame:
    """A year of placeholders has no observed proportions."""
    most = np.nan_to_num(inputs.catch).max(axis=1, keepdims=True)
    aged = np.where(most > TOKEN * most.max(), inputs.catch, np.nan)
    columns = {"observed": inputs.catch, "predicted": predicted} | catch_proportions(
        aged, predicted
    )
    return by_year_and_age(inputs.years, inputs.ages, columns)


def parameter_table(found: SquaresFit) -> pd.DataFrame:
    size, free = len(found.theta), found.search.free
    errors, at_bound = np.zeros(size), np.zeros(size, dtype=bool)
    errors[free], at_bound[free] = np.diag(found.verdict.covariance) ** 0.5, found.optimum.at_bound
    return pd.DataFrame(map(parameter_row, found.search.parameters, found.theta, errors, at_bound))


def survey_tables(
    inputs: CatchAtAge, indices: Indices, q: dict[str, Floats], sd: dict[str, Floats]
) -> dict[str, pd.DataFrame]:
    """The columns of `q` and `sd` are by series."""
    labels = pd.DataFrame(
        [
            (one.survey.name, inputs.years[one.year[0]], inputs.years[one.year[-1]], one.age)
            for one in indices.series
        ],
        columns=["survey", "first_year", "last_year", "age"],
    ).astype({"age": "Int64"})
    for column, end in (("first_year", "min"), ("last_year", "max")):  # of the survey's one period
        labels[column] = labels.groupby("survey")[column].transform(end)
    ages = ["" if one.age is None else f"{one.age}{'+' * one.plus}" for one in indices.series]
    return {
        "catchability": labels.assign(**q),
        "survey_sd": labels[["survey"]].assign(ages=ages, **sd),
    }


def sample_sd(sd: Floats, freedom: Floats) -> dict[str, Floats]:
    """With the rough error of an SD that is taken from residuals."""
    return with_interval("sd", sd, (2 * freedom) ** -0.5)


def solved_q(
    indices: Indices, best: StockAtAge, others: StockAtAge | None, variance: Floats
) -> dict[str, Floats]:
    """Each q is its series' mean ratio, so the error of that mean adds to the population's."""

    def solved(population: StockAtAge) -> Numeric:
        return np.exp(indices.means(indices.log_observed - indices.log_fish(*population)))

    q = solved(best)
    from_stock = with_spread("q", q, solved(others) if others else None)["q_se_log"]
    return with_interval("q", q, np.sqrt(from_stock**2 + variance / indices.sizes))


def survey_rows(
    inputs: CatchAtAge, indices: Indices, log_predicted: Floats, standardised: Floats
) -> list[dict[str, Any]]:
    return [
        residual_rows(
            one.survey.title,
            one.survey.key,
            inputs.years[0] + one.year,
            one.age,
            one.observed,
            np.exp(log_predicted[indices.of_row == number]),
            np.where(one.fitted, standardised[indices.of_row == number], np.nan),
            plus_group=one.plus,
        )
        for number, one in enumerate(indices.series)
    ]


def total_title(stock: Stock) -> str:
    """Without a table of its own, the total is the sum of products."""
    total = stock.get(Role.LANDINGS)
    return total.title if total and total.years_with_data() else CATCH_TITLE


def landings_rows(
    title: str, inputs: CatchAtAge, fitted: Flags, predicted: Floats, sd: float
) -> dict[str, Any]:
    observed, predicted = inputs.landings[fitted], predicted[fitted]
    years, residual = np.array(inputs.years)[fitted], np.log(observed / predicted) / sd
    return residual_rows(title, Role.LANDINGS.value, years, None, observed, predicted, residual)


def residual_tables(sources: list[dict[str, Any]]) -> dict[str, pd.DataFrame]:
    """A row with no residual was left out."""
    table = residual_table(sources)
    table["log_ratio"] = np.log((table["observed"] / table["predicted"]).where(lambda x: x > 0))
    left_out = table["residual"].isna()
    tables = {"residuals": table[~left_out], "left_out": table[left_out]}
    return {name: rows.reset_index(drop=True) for name, rows in tables.items() if len(rows)}


def survey_parts(indices: Indices, by_row: Floats) -> list[tuple[str, int, float]]:
    """Each survey's title, its number of fitted rows, and the sum of `by_row` over them."""
    titles = np.array([one.survey.title for one in indices.series])[indices.of_row]
    chosen = {str(title): indices.fitted & (titles == title) for title in dict.fromkeys(titles)}
    return [(title, int(rows.sum()), float(by_row[rows].sum())) for title, rows in chosen.items()]
