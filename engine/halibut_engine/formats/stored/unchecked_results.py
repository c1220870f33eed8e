"""Results of format 1, which has no checksums, tested against what they must contain.

These are facts about what that format's program wrote, so they do not follow today's models.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats
from halibut_engine.result import Result
from halibut_engine.settings.kinds import Range

_BY_YEAR_AND_AGE = ("n", "f", "biology", "catch")
_RESIDUAL_FOR_EACH_OBSERVATION = ("ssm", "sam", "xsa", "scal")
# Two tables that must have rows for the same cases.
_SAME_CASES = [
    ("catch_options", "forecast", ["option"]),
    ("projections", "forecast", ["option"]),
    ("performance", "projections", ["procedure", "om"]),
    ("n", "summary", ["year"]),
]


def tables_at_fault(result: Result) -> list[str]:
    tables = result.tables
    return list(_lacking_rows(result)) or (
        list(_not_adding_up(result)) if "biology" in tables and "summary" in tables else []
    )


def _rows(table: pd.DataFrame, columns: list[str]) -> list[tuple[object, ...]]:
    return list(table[columns].itertuples(index=False, name=None))


def _lacking_rows(result: Result) -> Iterator[str]:
    tables, settings, statistics = result.tables, result.settings, result.statistics
    if "summary" in tables and settings.get("first_year") and settings.get("last_year"):
        years = range(settings["first_year"], settings["last_year"] + 1)
        if tables["summary"]["year"].tolist() != list(years):
            yield "summary"
            return
        if "biology" in tables:
            cells = list(product(years, range(settings["first_age"], settings["last_age"] + 1)))
            for name in _BY_YEAR_AND_AGE:
                if name in tables and _rows(tables[name], ["year", "age"]) != cells:
                    yield name
    for one, other, columns in _SAME_CASES:
        if one in tables and other in tables and set(columns) <= set(tables[one]):
            cases = {name: set(_rows(tables[name], columns)) for name in (one, other)}
            if cases[one] != cases[other]:
                yield min(cases, key=lambda name: len(cases[name]))
    if "forecast" in tables and tables["forecast"].groupby("option").size().nunique() != 1:
        yield "forecast"
    if "performance" in tables:
        sizes = tables["performance"].groupby(["procedure", "om"]).size()
        if sizes.groupby("om").nunique().max() != 1:
            yield "performance"
    if (
        result.model in _RESIDUAL_FOR_EACH_OBSERVATION
        and len(tables["residuals"]) < statistics["observations"]
    ):
        yield "residuals"


def _not_adding_up(result: Result) -> Iterator[str]:
    """The summary of a model at age follows from its numbers, F and biology."""
    tables, settings = result.tables, result.settings
    summary, ages = tables["summary"], np.arange(settings["first_age"], settings["last_age"] + 1)

    def at_age(table: str, column: str) -> Floats:
        return tables[table][column].to_numpy().reshape(len(summary), len(ages))

    def among(key: str) -> Floats:
        span = Range().read(settings[key])
        return np.array([span.holds(age) for age in ages], dtype=float)

    n, f, m = at_age("n", "n"), at_age("f", "f"), at_age("biology", "natural_mortality")
    with np.errstate(all="ignore"):
        biomass = n * at_age("biology", "stock_weights")
        z = f * at_age("biology", "f_before_spawning") + m * at_age("biology", "m_before_spawning")
        weights = among("fbar_ages") * (n if settings["fbar_weighting"] == "numbers" else 1.0)
        expected = {
            "recruitment": n[:, 0],
            "abundance": n.sum(axis=1),
            "biomass": biomass.sum(axis=1),
            "exploitable_biomass": (biomass * among("exploitable_ages")).sum(axis=1),
            "ssb": (biomass * at_age("biology", "maturity") * np.exp(-z)).sum(axis=1),
            "fbar": (weights * f).sum(axis=1) / weights.sum(axis=-1),
        }
        agree = all(
            (np.isclose(summary[name], values, rtol=1e-9, atol=0) | ~np.isfinite(values)).all()
            for name, values in expected.items()
        )
    if not agree:
        yield from ("summary", "n", "f", "biology")
