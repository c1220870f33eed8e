"""What a results workbook can be asked to hold. This loads no large library."""

from collections.abc import Iterable

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted

RESULTS, SETTINGS, INPUTS = "results", "settings", "inputs"
GROUPS = {
    RESULTS: "Estimates, advice and performance",
    "fit": "Fitted values and residuals",
    "checks": "Checks of the fit",
    "draws": "Simulated futures and draws",
    SETTINGS: "Settings",
    INPUTS: "Input tables",
}
_TABLES = {
    "fit": "residuals catch tags likelihood",
    "checks": "checks retrospective mohns_rho leave_one_out jitter profile profile_parts self_test "
    "residual_tests hindcast mase starts",
    "draws": "projections trajectories final_status draws terminal_draws f_biomass_correlations",
}


def group_of(table: str) -> str:
    return next((key for key, names in _TABLES.items() if table in names.split()), RESULTS)


def chosen_contents(given: str | Iterable[str] | None, tables: Iterable[str]) -> set[str]:
    """The groups and the result tables that are asked for, each group with its tables."""
    tables = list(tables)
    names = GROUPS if given is None else given.split(",") if isinstance(given, str) else given
    wanted = {name.strip().lower() for name in names}
    for name in sorted(wanted) or [""]:
        if name not in GROUPS and name not in tables:
            raise InputError(
                f"The workbook cannot hold {quoted(name)}. Choose from: {', '.join(GROUPS)}; or "
                f"from the results' tables: {', '.join(tables) or 'none'}."
            )
    return wanted | {name for name in tables if group_of(name) in wanted}
