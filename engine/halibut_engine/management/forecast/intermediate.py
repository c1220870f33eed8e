"""The years between the assessment's last catch and the first year of the options."""

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.management.assessment import landed_tables
from halibut_engine.management.forecast.settings import ForecastSettings
from halibut_engine.management.forecast.targets import Aim, Target
from halibut_engine.models.base import Values
from halibut_engine.models.common.at_age.settings import last_catch_year
from halibut_engine.population.state import StockState
from halibut_engine.result import Remarks

_COMPARED_YEARS, _LIKE = 5, 0.15  # totals this close to the fit's catches measure the same thing


def tables_used(stock: Stock, values: Values) -> list[Table]:
    """Beyond those of the assessment: what is landed, and a total that outlasts the ages."""
    is_later = last_catch_year(stock, (Role.LANDINGS,)) > last_catch_year(stock, (Role.CATCH,))
    return ([stock[Role.LANDINGS]] if is_later else []) + landed_tables(stock)


def aims(
    stock: Stock, state: StockState, fished: range, settings: ForecastSettings, remarks: Remarks
) -> dict[int, Aim]:
    """Of each intermediate year: its own target, its catch, or a multiple of status-quo F."""
    known = _catches(stock, state, fished, settings, remarks)
    targets, first = {one.year: one for one in settings.targets}, min(known)
    if early := [year for year in targets if year < first]:
        raise InputError(
            f"Targets by year (targets) has {spans(early)}, but the forecast starts in "
            f"{first}. Remove what is earlier."
        )
    if first in targets and settings.intermediate_catch is not None:
        raise InputError(
            f"{first} has both a target (targets) and a Catch (intermediate_catch). Clear one."
        )
    if first in targets and not known.keys() - targets and settings.intermediate_multiplier != 1:
        remarks.warn(f"The F multiplier (intermediate_multiplier) gives way to {targets[first]}.")
    fleets = [
        one for one in stock.of_role(Role.FLEET) if max(one.years_with_data(), default=0) >= first
    ]
    if state.sizes and fleets:
        remarks.warn(
            f"The forecast does not use the landings after {fished[-1]} in "
            f"{listed(one.title for one in fleets)}. Give their total as a target (targets)."
        )
    # A total in the tables is of what the assessment counts.
    counts_landings = settings.intermediate_catch is None and (settings.discard_rate or state.sizes)
    taking = Target.LANDINGS if counts_landings else Target.CATCH
    by_f = Aim(Target.MULTIPLIER, settings.intermediate_multiplier)
    found = {year: by_f if one is None else Aim(taking, one) for year, one in known.items()}
    return {year: targets[year].aim if year in targets else aim for year, aim in found.items()}


def _catches(
    stock: Stock, state: StockState, fished: range, settings: ForecastSettings, remarks: Remarks
) -> dict[int, float | None]:
    """Each intermediate year's catch in tonnes, or None where it follows from F."""
    first = max(state.years[-1], fished[-1] + 1)
    given, table = {first: settings.intermediate_catch}, stock.get(Role.LANDINGS)
    later = [year for year in table.years_with_data() if year > fished[-1]] if table else []
    if table is None or not later:
        return given
    recorded = dict(zip(later, table.in_standard_units().block(later)[:, 0].tolist(), strict=True))

    def recorded_in(years: list[int]) -> str:
        totals = listed(f"{recorded[year]:,.6g} t in {year}" for year in years)
        return f"The table {table.title} has {totals}"

    if passed := [year for year in later if year < first]:
        remarks.warn(
            f"{recorded_in(passed)}, which the forecast cannot use: the assessment runs on to "
            f"{first} with an F of its own. To use it, set the assessment's last_year to "
            f"{fished[-1] + 1}."
        )
    if not (later := later[len(passed) :]):
        return given
    if settings.intermediate_catch is not None:
        (remarks.note if later == [first] else remarks.warn)(
            f"{recorded_in(later)}. The forecast takes the catch given for {first} instead "
            f"(intermediate_catch), and its options start in {first + 1}."
        )
        return given
    if last_catch_year(stock, (Role.CATCH,)) > fished[-1]:
        remarks.warn(
            f"{recorded_in(later)}. The forecast leaves that out, as the assessment leaves out "
            f"the catch at age after {fished[-1]}. To fix the catch of {first}, give it as "
            "intermediate_catch."
        )
        return given

    taken = {year: recorded.get(year) for year in range(first, later[-1] + 1)}
    if targeted := [one.year for one in settings.targets if one.year in later]:
        remarks.note(f"{recorded_in(targeted)}. The forecast takes the target instead (targets).")
        if not (later := [year for year in later if year not in targeted]):
            return taken
    (remarks.note if all(recorded[year] for year in later) else remarks.warn)(
        f"{recorded_in(later)}. The forecast takes that as caught, and its options start in "
        f"{max(taken) + 1}. If it is not a whole year's catch, correct it or give "
        "intermediate_catch."
    )
    multiplier = f"{settings.intermediate_multiplier:g}"
    if gaps := [
        year for year in taken if year not in {*recorded, *(one.year for one in settings.targets)}
    ]:
        remarks.warn(
            f"The table {table.title} has no value for {spans(gaps)}, so F there is {multiplier} "
            "times status quo."
        )
    elif settings.intermediate_multiplier != 1:
        remarks.warn(
            f"The F multiplier of {multiplier} (intermediate_multiplier) had no effect, since the "
            f"catch of {spans(later)} is recorded."
        )
    _compare(table, stock[Role.CATCH], state, fished, remarks)
    return taken


def _compare(
    table: Table, at_age: Table, state: StockState, fished: range, remarks: Remarks
) -> None:
    """The forecast takes a total for all removals, which landings alone may not be."""
    years = [year for year in table.years_with_data() if year in fished][-_COMPARED_YEARS:]
    fitted = state.history.set_index("year")["predicted_landings"][years].sum()
    ratio = table.in_standard_units().block(years).sum() / fitted if fitted > 0 else np.nan
    if abs(ratio - 1) > _LIKE:
        doubt = f"In {spans(years)}, the table {table.title} is {ratio:.2g} times the fit's catch."
    elif np.isnan(ratio) and at_age.includes_discards and not table.includes_discards:
        doubt = f"The catch at age includes discards, but the table {table.title} does not."
    else:
        return
    remarks.warn(
        f"{doubt} The forecast takes its later values for the whole catch. Check its unit, and if "
        "it lacks discards or unreported catch, give the whole as intermediate_catch."
    )
