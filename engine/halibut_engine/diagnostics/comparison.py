"""Assessments side by side. They may be of any models."""

import hashlib
from collections.abc import Sequence
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import exact_text, quoted, spans
from halibut_engine.diagnostics.quantities import QUANTITIES
from halibut_engine.diagnostics.refits import Tables
from halibut_engine.result import Result

_STATISTICS = ["observations", "parameters", "nll", "ssq", "aic"]
_CENSORING = (".detection_limit", "zero_catch")  # these say what a zero means, so they are data
_BIOLOGY = {
    "natural_mortality": "Natural mortality",
    "catch_weights": "Catch weights",
    "stock_weights": "Stock weights",
    "maturity": "Maturity",
}


def tables(results: Sequence[Result]) -> Tables:
    names = [result.name for result in results]
    for result in results:
        if not {"summary", "residuals"} <= set(result.tables):
            raise InputError(f"{result.name} is not a fitted assessment, so it cannot be compared.")
        if names.count(result.name) > 1:
            raise InputError(f"Two of the results are named {quoted(result.name)}.")
    if len(results) < 2:
        raise InputError("A comparison needs two assessments or more.")
    return {
        "series": _stacked(
            results,
            "summary",
            ["year", *(q + e for q in QUANTITIES for e in ("", "_low", "_high"))],
        ),
        "statistics": _statistics(results),
        "parameters": _stacked(
            results, "parameters", ["parameter", "description", "estimate", "low", "high"]
        ),
        "settings": _differences("setting", results, [_settings(one) for one in results]),
        "data": _differences("source", results, _data(results)),
    }


def _stacked(results: Sequence[Result], table: str, columns: list[str]) -> pd.DataFrame:
    frames = [
        one.tables[table].reindex(columns=columns).assign(run=one.name, converged=one.converged)
        for one in results
        if table in one.tables
    ]
    whole = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    return whole.reindex(columns=["run", "converged", *columns])


def _statistics(results: Sequence[Result]) -> pd.DataFrame:
    """Runs in one `aic_group` fit the same observations with the same kind of likelihood."""
    table = pd.DataFrame(
        {"run": one.name, "model": one.model, "converged": one.converged}
        | {key: one.statistics.get(key, np.nan) for key in _STATISTICS}
        for one in results
    ).astype({"observations": "Int64", "parameters": "Int64"})
    kinds = pd.Series(
        [_likelihood(one) if one.converged and "aic" in one.statistics else None for one in results]
    )
    group = pd.Series(pd.factorize(kinds.where(kinds.duplicated(keep=False)))[0])
    table["aic_group"] = [_letter(number) if number >= 0 else "" for number in group]
    table["delta_aic"] = (table["aic"] - table["aic"].groupby(group).transform("min")).where(
        group >= 0
    )
    return table


def _letter(number: int) -> str:
    return ascii_uppercase[number % 26] * (1 + number // 26)


def _observed(result: Result) -> pd.DataFrame:
    rows = result.tables["residuals"]
    return rows[rows["table"] != ""]


def _digest(rows: pd.DataFrame) -> str:
    """To ten digits, so that a result read from a file equals one just made."""
    return hashlib.sha256(rows.to_csv(index=False, float_format="%.10g").encode()).hexdigest()


def _likelihood(result: Result) -> str:
    rows = _observed(result)
    censored = set(rows.loc[rows["censored"], "table"])
    limits = [
        (key, value)
        for key, value in sorted(result.settings.items())
        if key.endswith(_CENSORING) and _table_of(key) in censored
    ]
    places = ["table", "year", "age", "plus_group", "observed", "censored"]
    return f"{result.model} {limits} {_digest(rows[places].sort_values(places[:3]))}"


def _table_of(key: str) -> str:
    return "catch_at_age" if key == "zero_catch" else key.rpartition(".")[0].replace(".", "_", 1)


def _settings(result: Result) -> dict[str, str]:
    return {"model": result.model} | {key: _text(value) for key, value in result.settings.items()}


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(_text, value)) or "none"
    return (
        "blank" if value is None else exact_text(value) if isinstance(value, float) else str(value)
    )


def _data(results: Sequence[Result]) -> list[dict[str, str]]:
    """What each run was given. Where only the values differ, their versions are numbered."""
    versions: dict[tuple[str, str], dict[str, int]] = {}
    found = []
    for result in results:
        given = {
            str(source): (_extent(rows), _digest(rows[["year", "age", "observed"]]))
            for source, rows in _observed(result).groupby("source", sort=False)
        }
        if (biology := result.tables.get("biology")) is not None:
            for column, label in _BIOLOGY.items():
                # That of a process is an estimate, and its data are among the observations.
                if label not in given and len(values := biology[column].dropna()):
                    extent = dict.fromkeys(f"{one:.4g}" for one in (values.min(), values.max()))
                    text = f"{_extent(biology, False)}; {' to '.join(extent)}"
                    given[label] = text, _digest(biology[[column]])
        for source, (text, digest) in given.items():
            known = versions.setdefault((source, text), {})
            known.setdefault(digest, len(known) + 1)
        found.append(given)
    return [
        {
            source: text
            + (f" (version {known[digest]})" if len(known := versions[source, text]) > 1 else "")
            for source, (text, digest) in given.items()
        }
        for given in found
    ]


def _extent(rows: pd.DataFrame, count: bool = True) -> str:
    ages = rows["age"].dropna().tolist()
    parts = [f"{rows['year'].min()}-{rows['year'].max()}", ages and f"ages {spans(ages)}"]
    return ", ".join(filter(None, [*parts, f"{len(rows)} values" * count]))


def _differences(
    label: str, results: Sequence[Result], texts: list[dict[str, str]]
) -> pd.DataFrame:
    """A row for each run and key on which the runs differ. A run without that key has no text."""
    rows = []
    for key in dict.fromkeys(key for own in texts for key in own):
        given = [own.get(key, "") for own in texts]
        if len(set(given if label == "source" else filter(None, given))) > 1:
            rows += [(key, one.name, text) for one, text in zip(results, given, strict=True)]
    return pd.DataFrame(rows, columns=[label, "run", "value"])
