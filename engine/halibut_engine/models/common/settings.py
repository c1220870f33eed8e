"""The settings that several models share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, Table
from halibut_engine.models.common.conditions import CATCH_ENDS_EARLY
from halibut_engine.settings.conditions import Condition
from halibut_engine.settings.declaring import Setting, declared, setting, survey_prefix
from halibut_engine.settings.kinds import (
    AGE,
    SEED,
    YEAR,
    Choice,
    Number,
    Observations,
    Range,
    Span,
    Switch,
)

FROM_TABLE, FROM_CATCH = "landings table", "sum of products"
FITTING = "Fitting"
_AT_AGE = (
    *(Role.CATCH, Role.CATCH_WEIGHTS, Role.STOCK_WEIGHTS, Role.MATURITY, Role.NATURAL_MORTALITY),
    *(Role.F_BEFORE_SPAWNING, Role.M_BEFORE_SPAWNING),
)


@dataclass(frozen=True)
class SurveyAges:
    use: bool = setting("Use", Switch(), "Whether this run fits the survey.")
    ages: Span = setting(
        "Ages", Range("1-8"), "The ages that are fitted, or that an aggregate index covers."
    )
    plus_group: bool = setting(
        "Last age is a plus group", Switch(), "Whether the last age fitted holds all older fish."
    )


@dataclass(frozen=True)
class StockSettings:
    """Those that every model at age has."""

    first_year: int = setting("First year", YEAR, "Earlier data are not used.", group="Stock")
    last_year: int = setting(
        "Last year",
        YEAR,
        "Later data are not used. It may be a survey year after the last catch.",
        group="Stock",
    )
    first_age: int = setting("Recruitment age", AGE, "The youngest age modelled.", group="Stock")
    last_age: int = setting(
        "Oldest age", AGE, "Older ages in the tables are summed into it.", group="Stock"
    )
    plus_group: bool = setting(
        "Oldest age is a plus group", Switch(), "If not, older fish leave the model.", group="Stock"
    )
    plus_group_varies: bool = setting(
        "Catch's plus group varies",
        Switch(),
        "In a year whose oldest ages of catch are blank, the last age filled holds all older fish.",
        CATCH_ENDS_EARLY,
        group="Stock",
    )
    natural_mortality: float | None = setting(
        "Natural mortality",
        Number(0, 5),
        "One M for all ages and years, in place of the table.",
        group="Stock",
        unit="per year",
        blank="from the table",
    )
    fbar_ages: Span = setting("Mean F ages", Range(), "The ages in mean F.", group="Stock")
    fbar_weighting: str = setting(
        "Mean F weighting",
        Choice(("numbers", "equal")),
        "NAFO's paper weights F by numbers at age; ICES takes the plain mean.",
        group="Stock",
    )
    exploitable_ages: Span = setting(
        "Exploitable ages", Range(), "The ages in exploitable biomass.", group="Stock"
    )

    left_out: tuple[Cell, ...] = setting(
        "Left out",
        Observations(),
        "Observations that this run does not fit, as TABLE:YEAR or TABLE:YEAR:AGE.",
        group=FITTING,
    )


@dataclass(frozen=True)
class Sampling:
    """Those of a posterior."""

    iterations: int = setting(
        "Draws in each chain",
        Number(20, 100_000, whole=True),
        "After a warm-up of half as many.",
    )
    chains: int = setting("Chains", Number(2, 64, whole=True), "They run in parallel.")
    seed: int = setting("Seed", SEED, "The same seed gives the same draws.")


def max_iterations() -> Any:
    most = Number(1, 100_000, whole=True)
    return setting("Most iterations", most, "Where the search gives up.", group=FITTING)


def sd_landings() -> Any:
    about = "How well the total catch is known (σC)."
    return setting("SD of log total catch", Number(0.0001, 10), about, group="Fishery")


def like(settings_class: type, key: str, *applies: Condition, group: str = "") -> Any:
    """A setting as another model declares it, but for when it applies."""
    one = next(one for one in declared(settings_class) if one.key == key)
    details = {"group": group or one.group, "unit": one.unit, "blank": one.blank}
    return setting(one.label, one.kind, one.help, *applies, **details)


def fitting_last(known: list[Setting]) -> list[Setting]:
    return sorted(known, key=lambda one: one.group == FITTING)


def tables_used(stock: Stock, values: Mapping[str, Any]) -> list[Table]:
    def used(table: Table) -> bool:
        if table.role is Role.SURVEY:
            return bool(values[survey_prefix(table.name) + "use"])
        if table.role is Role.LANDINGS:
            return bool(values.get("total_catch") == FROM_TABLE)
        if table.role not in _AT_AGE:
            return False
        return table.role is not Role.NATURAL_MORTALITY or values["natural_mortality"] is None

    return [table for table in stock.tables if used(table)]
