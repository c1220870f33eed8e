"""An evaluation's tables for a reader. Those that an older result lacks are made from the rest."""

import math
from collections import defaultdict
from functools import lru_cache
from typing import Any

import pandas as pd

from halibut_engine.management.mse.setup import effects
from halibut_engine.management.mse.setup.operating_model_settings import OperatingModelSettings
from halibut_engine.management.performance import formulas, objective_settings
from halibut_engine.management.performance.scorecard import REFERENCE, from_performance
from halibut_engine.management.performance.statistic_settings import STATISTIC, StatisticSettings
from halibut_engine.result import Result
from halibut_engine.settings.declaring import declared


def _typed(result: Result, settings_class: type, listing: str, family: str) -> dict[str, Any]:
    """Its settings, with those of one family read back from how they are stored."""
    values: dict[str, Any] = defaultdict(lambda: None, result.settings)
    for name in result.settings.get(listing) or ():
        for one in declared(settings_class, f"{family}{name}."):
            values[one.key] = one.read(values[one.key])
    return values


@lru_cache(maxsize=4)
def operating_models(result: Result) -> pd.DataFrame:
    """With at least the columns om, set, weight, description and sentence."""
    if "operating_models" in result.tables:
        return result.tables["operating_models"].fillna({"description": "", "sentence": ""})
    names = result.tables["performance"]["om"].unique().tolist()
    table = pd.DataFrame({"om": names, "set": REFERENCE, "weight": 1.0, "description": ""})
    if "operating_models" not in result.settings:  # their names say all
        return table.assign(sentence="")
    values = _typed(result, OperatingModelSettings, "operating_models", "om.")
    return table.assign(sentence=[effects.sentence(values, name) for name in names])


def in_set(result: Result, which: str) -> pd.DataFrame:
    table = operating_models(result)
    return table[table["set"] == which]


def sentences(result: Result) -> dict[str, str]:
    """What each operating model is, where its name may not say."""
    table = operating_models(result)
    return {om: text for om, text in zip(table["om"], table["sentence"], strict=True) if text}


def explained(result: Result, oms: list[str]) -> str:
    """Such as "OM10: Recruits halved in 2022-2029.", for a caption."""
    return " ".join(f"{om}: {text}." for om, text in sentences(result).items() if om in oms)


def statistics(result: Result) -> pd.DataFrame:
    """One row for each: objective, name, statistic (its formula), better and definition."""
    table = result.tables["performance"].drop_duplicates("statistic")
    known = {}
    if "base_year" in result.settings:
        values = _typed(result, StatisticSettings, "statistics", STATISTIC)
        rows = objective_settings.rows(values)
        known = {
            formula: (name, rows[name].direction, formulas.definition(rows[name], values))
            for name, formula in objective_settings.formulas(values).items()
        }
    found = [known.get(one) or formulas.read_back(one) for one in table["statistic"]]
    return pd.DataFrame(found, columns=["name", "better", "definition"]).assign(
        objective=table["objective"].to_numpy(), statistic=table["statistic"].to_numpy()
    )[["objective", "name", "statistic", "better", "definition"]]


def plain_names(result: Result) -> dict[str, str]:
    """By formula."""
    table = performance(result)
    return dict(zip(table["statistic"], table["name"], strict=True))


def performance(result: Result) -> pd.DataFrame:
    table = result.tables["performance"]
    if "name" in table:
        return table
    return table.merge(statistics(result)[["statistic", "name", "better"]], "left", "statistic")


def scorecard(result: Result) -> pd.DataFrame:
    if "scorecard" in result.tables:
        return result.tables["scorecard"]
    return from_performance(performance(result))


def shares(result: Result) -> dict[str, float]:
    """Of the reference set's weight."""
    table = in_set(result, REFERENCE)
    total = table["weight"].sum() or math.nan
    return dict(zip(table["om"], table["weight"] / total, strict=True))
