"""The tidy tables that every assessment model's result is made of."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from halibut_engine.basics.arrays import Floats
from halibut_engine.numerics.parameters import Parameter

Z95 = 1.959963984540054


def with_interval(name: str, value: Floats, se_log: Floats) -> dict[str, Floats]:
    """Columns for an estimate, its lognormal 95% interval and the standard error of its log."""
    with np.errstate(over="ignore", invalid="ignore"):
        factor = np.exp(Z95 * se_log)
        return {
            name: value,
            f"{name}_low": value / factor,
            f"{name}_high": value * factor,
            f"{name}_se_log": se_log,
        }


def by_year_and_age(years: range, ages: range, columns: dict[str, Floats]) -> pd.DataFrame:
    keys = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def catch_proportions(observed: Floats, predicted: Floats) -> dict[str, Floats]:
    """Columns for both sets of proportions, of the same ages: those observed, if any were."""
    missing = np.isnan(observed)
    alike = np.where(missing & ~missing.all(axis=1, keepdims=True), np.nan, predicted)
    columns = {}
    for name, catch in (("observed", observed), ("predicted", alike)):
        total = np.nansum(catch, axis=1, keepdims=True)
        columns[f"{name}_proportion"] = catch / np.where(total > 0, total, np.nan)
    return columns


def parameter_row(
    parameter: Parameter, link: float, error: float, at_bound: bool
) -> dict[str, Any]:
    """`link` and its standard error are on the parameter's log or logit scale."""
    natural = parameter.scale.to_natural
    error = np.nan if parameter.fixed or at_bound else error
    low, high = np.sort([natural(link - Z95 * error), natural(link + Z95 * error)]).tolist()
    return {
        "parameter": parameter.name,
        "description": parameter.label,
        "estimate": natural(link),
        "low": low,
        "high": high,
        "scale": parameter.scale.value,
        "link_estimate": np.nan if parameter.fixed else link,
        "link_se": error,
        "status": "fixed" if parameter.fixed else "at bound" if at_bound else "estimated",
    }


def residual_rows(
    source: str,
    table: str,
    year: ArrayLike,
    age: ArrayLike | None,
    observed: Floats,
    predicted: Floats,
    residual: Floats,
    censored: ArrayLike = False,
    plus_group: ArrayLike = False,
) -> dict[str, Any]:
    """Columns for `residual_table`. `table` is the input table's key; empty for a process."""
    columns = {
        "source": source,
        "table": table,
        "year": year,
        "age": np.nan if age is None else age,
        "plus_group": plus_group,
        "observed": observed,
        "predicted": predicted,
        "residual": residual,
        "censored": censored,
    }
    return {name: np.broadcast_to(values, residual.shape) for name, values in columns.items()}


def residual_table(sources: list[dict[str, Any]]) -> pd.DataFrame:
    columns = {name: np.concatenate([rows[name] for rows in sources]) for name in sources[0]}
    return pd.DataFrame(columns | {"age": pd.array(columns["age"], dtype="Int64")})
