"""The settings that the state-space models share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from halibut_engine.data.precision import precision_of
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.common import settings as common
from halibut_engine.models.common.peels import (
    LAST_CATCH_YEAR,
    LAST_MODEL_YEAR,
    OWN_YEARS,
    SAME_YEARS,
)
from halibut_engine.settings.conditions import Condition
from halibut_engine.settings.declaring import setting
from halibut_engine.settings.kinds import Choice

BOTH_STARTS = "both"
START_F = {"heavy fishing": 1.0, "light fishing": 0.1}  # at the oldest age
USUAL_SEARCH: dict[str, Any] = {
    "start": BOTH_STARTS,
    "max_iterations": 500,
    "peels": SAME_YEARS,
    "rho_year": LAST_MODEL_YEAR,
}
INDEPENDENT, EQUAL, AR1, UNSTRUCTURED = "independent", "equal", "AR1", "unstructured"
UNWEIGHTED, RELATIVE, AS_GIVEN = "none", "relative", "as given"
SEVERAL_AGES = Condition(
    "with two ages or more",
    lambda run: run["ages"] is None or run["ages"].first != run["ages"].last,
)


def weighting() -> Any:
    return setting(
        "Weighting by precision",
        Choice((UNWEIGHTED, RELATIVE, AS_GIVEN)),
        "How its table of CVs, variances or weights is used. Relative: it scales the estimated SD. "
        "As given: it is the SD. A value that it lacks has the estimated SD.",
        Condition("if there is a table of its precision", lambda run: run["weighting"]),
        neutral=UNWEIGHTED,
    )


def usual_weighting(stock: Stock, table: str, given: str | None) -> str | None:
    """None if there is no precision to use. CVs cover sampling alone, so they must be asked for."""
    precision = precision_of(stock, table)
    usual = {"weight": RELATIVE, "variance": AS_GIVEN, "CV": UNWEIGHTED}
    return (given or usual[precision.unit]) if precision else None


def precisions_used(
    stock: Stock, prefixes: Mapping[str, str], values: Mapping[str, Any]
) -> list[Table]:
    """`prefixes` are those of each fitted table's settings, by its key."""
    weighted = [
        key
        for key, own in prefixes.items()
        if values.get(own + "weighting") not in (None, UNWEIGHTED)
    ]
    return [table for key in weighted if (table := precision_of(stock, key))]


@dataclass(frozen=True)
class StateSpaceSettings(common.StockSettings):
    start: str = setting(
        "Start from",
        Choice((BOTH_STARTS, *START_F)),
        "The search starts from a stock whose oldest fish are heavily or lightly fished. "
        "Trying both reveals a second optimum.",
        group=common.FITTING,
    )
    max_iterations: int = common.max_iterations()
    peels: str = setting(
        "Years that a peel drops",
        Choice((SAME_YEARS, OWN_YEARS)),
        "The same calendar years of every table, or as in SAM the last years of each fleet and "
        "survey, counted from its own last year.",
        group=common.FITTING,
        neutral=SAME_YEARS,
    )
    rho_year: str = setting(
        "Year of Mohn's rho",
        Choice((LAST_MODEL_YEAR, LAST_CATCH_YEAR)),
        "The year of each peel that is compared with the full fit. The two differ if a survey runs "
        "a year beyond the catch (lag 0 or 1 in SAM's mohn).",
        group=common.FITTING,
        neutral=LAST_MODEL_YEAR,
    )
