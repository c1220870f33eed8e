"""Which checks a fit has had, which it lacks, and how to make the same ones of a new fit."""

from dataclasses import replace
from typing import Any

import pandas as pd

from halibut_engine import Result
from halibut_engine.diagnostics import CHECKS, JITTER, NOT_JUDGED, PROFILE, RESIDUALS, RETROSPECTIVE

_TABLES = {key: key for key in CHECKS} | {RESIDUALS: "residual_tests"}


def made(result: Result) -> list[str]:
    return [key for key, table in _TABLES.items() if table in result.tables]


def missing(result: Result | None) -> list[str]:
    """A check that was found not to apply is not missing."""
    if result is None:
        return list(CHECKS)
    listed = set(result.tables["checks"]["check"]) if "checks" in result.tables else set()
    return [key for key in CHECKS if key not in made(result) and CHECKS[key] not in listed]


def recipe(result: Result) -> dict[str, Any]:
    """The arguments of `diagnose` that repeat its checks. Empty if it has none."""
    if not made(result):
        return {}
    tables = result.tables
    found: dict[str, Any] = {"checks": made(result) if missing(result) else None}
    if RETROSPECTIVE in tables:
        found["peels"] = int(tables[RETROSPECTIVE]["peel"].max())
    if JITTER in tables:
        found["jitters"] = len(tables[JITTER])
    if PROFILE in tables:
        found["profile"] = dict.fromkeys(tables[PROFILE]["parameter"])
    return found


def with_skipped(result: Result, key: str, why: str) -> Result:
    """Its table of checks then says why this one does not apply."""
    row = {"check": CHECKS[key], "outcome": NOT_JUDGED, "finding": why, "threshold": ""}
    rows = pd.concat([result.tables.get("checks"), pd.DataFrame([row])], ignore_index=True)
    return replace(result, tables={**result.tables, "checks": rows})
