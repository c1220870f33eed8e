"""What a forecast assumes, as notes and as a table."""

from dataclasses import replace

import pandas as pd

from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.management.forecast.averages import selectivity_rows
from halibut_engine.management.forecast.settings import CURVES, MEDIAN, RESAMPLED
from halibut_engine.management.forecast.starting_point import StartingPoint
from halibut_engine.management.forecast.targets import Aim, Target
from halibut_engine.models.base import Values
from halibut_engine.population.state import StockState
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.result import Remarks

_NOTABLE = 0.1  # a share of the biomass


def tell(
    values: Values, state: StockState, fished: range, start: StartingPoint, remarks: Remarks
) -> None:
    settings = start.settings
    remarks.note(
        f"Status-quo F is that of {_status_quo(state, fished, start)}. Weights, "
        f"maturity and M are those of {spans(fished[-settings.biology_years :])}."
    )
    if state.smoothed:
        names = listed(Role(key).label for key in state.smoothed)
        remarks.note(f"The assessment's own prediction for each year replaces the mean of {names}.")
    first, origin = settings.mean_recruitment_from or state.years[-1] + 1, _recruits(start)
    if settings.recruitment not in (RESAMPLED, *CURVES):
        origin = f"{start.recruits.mean:,.0f} thousand" + f", {origin}" * (
            settings.recruits is None
        )
    remarks.note(f"Recruitment from {first} is {origin}.")
    if start.recruits.curve and not start.recruits.lag and start.usual.f_before_spawning.any():
        remarks.note(
            "Fishing precedes spawning, so recruits of age 0 come from the SSB that the F of the "
            "year before would leave. Where F changes, that is not the SSB in the tables."
        )
    if state.sizes:
        remarks.note(
            "F is the fleets' total, and exploitable biomass is that of legal size. Catch is the "
            "landings and the discards that die."
        )
    else:
        remarks.note(
            f"Mean F is of ages {values['fbar_ages']}, and exploitable biomass of ages "
            f"{values['exploitable_ages']}."
        )
    if start.ranges.fbar_by_numbers and settings.reference_points:
        remarks.note(
            "An option at a reference point has that point's F at age. Mean F is weighted by "
            "numbers, so the option's differs from the point's own, which is at equilibrium."
        )
    if start.uncertainty:
        process = ", its process error" * bool(start.process_sd.any())
        remarks.note(
            f"Intervals and risks come from the assessment's {start.uncertainty}{process} and the "
            "spread of recruitment."
        )
    if settings.results == MEDIAN:
        remarks.note("The tables give medians, so their parts need not add up exactly.")
    if settings.discard_rate:
        remarks.note(
            f"The assessment's catch is taken as landings, and discards as "
            f"{settings.discard_rate:g}% of the whole catch. F does not include them."
        )


def effect_of_means(state: StockState, fished: range, start: StartingPoint) -> str:
    """A jump into the forecast's first year may come from the mean biology, and not from fish."""
    if start.year <= state.years[-1] or state.smoothed:
        return ""
    biology, f = start.years[start.year].biology, start.level * start.selectivity
    last = {name: getattr(state.biology, name)[-1] for name in ("stock_weights", "maturity")}
    unchanged = replace(start.years[start.year], biology=replace(biology, **last))
    with_means, with_last = (
        one.biomass(start.year, start.numbers, f)
        for one in (start, replace(start, years={start.year: unchanged}))
    )
    if not abs(with_means - with_last) > _NOTABLE * with_last > 0:
        return ""
    what = "weights and maturity" if BIOMASSES[start.settings.biomass] == "ssb" else "weights"
    return (
        f"The biomass in {start.year} has the mean {what} of "
        f"{spans(fished[-start.settings.biology_years :])}. With those of {state.years[-1]}, it "
        f"would be {with_last:,.0f} t."
    )


def warn_of_later_biology(stock: Stock, state: StockState, remarks: Remarks) -> None:
    """Whoever types next year's weights expects them to be used."""
    roles = (Role.CATCH_WEIGHTS, Role.STOCK_WEIGHTS, Role.MATURITY, Role.NATURAL_MORTALITY)
    ends = [year for one in stock.of_role(Role.CATCH) for year in one.years_with_data()]
    last = max([state.years[-1], *ends])  # a fit that stops early leaves later rows on purpose
    later = {
        table.title: [y for y in table.years_with_data() if y > last]
        for table in filter(None, map(stock.get, roles))
    }
    if named := [f"{title} ({spans(years)})" for title, years in later.items() if years]:
        remarks.warn(
            f"Rows after the assessment's years are not used: {listed(named)}. The forecast "
            "takes the mean of the last years fished (biology_years)."
        )


def table(
    advice: pd.DataFrame, state: StockState, fished: range, start: StartingPoint
) -> pd.DataFrame:
    """`advice` is the advised option, by year."""
    settings, rows = start.settings, []
    by_year, biomass = advice.set_index("year"), BIOMASSES[settings.biomass]
    for year, aim in enumerate(start.intermediate, start.year):
        given = {Target.CATCH: "catch", Target.LANDINGS: "landings"}.get(aim.target)
        split = f"With the share landed in {spans(fished[-settings.biology_years :])}"
        if settings.discard_rate:
            split = f"With a discard rate of {settings.discard_rate:g}%"
        bases = {
            "fbar": _f_basis(aim, _status_quo(state, fished, start)),
            "catch": f"From F in {year}",
        } | dict.fromkeys(("landings", "discards") * bool(by_year["discards"].any()), split)
        rows += [(name, year, "Given" if name == given else why) for name, why in bases.items()]
    rows.append((biomass, start.advice_year, "Forecast"))
    replaced = settings.mean_recruitment_from or state.years[-1] + 1
    origin = _recruits(start)
    rows += [
        ("recruitment", year, origin[0].upper() + origin[1:] if year >= replaced else "Assessment")
        for year in range(start.year, start.advice_year + 1)
    ]
    return pd.DataFrame(
        {"quantity": name, "year": year, "value": by_year.loc[year, name], "basis": basis}
        for name, year, basis in rows
    )


def _status_quo(state: StockState, fished: range, start: StartingPoint) -> str:
    years = state.years[selectivity_rows(state, fished, start.settings)]
    return spans(years) + f", scaled to {years[-1]}" * (start.settings.rescaled and len(years) > 1)


def _f_basis(aim: Aim, status_quo: str) -> str:
    if aim.target is Target.MULTIPLIER:
        return f"{aim.value:g} × " * (aim.value != 1) + f"F of {status_quo}"
    if aim.target is Target.BIOMASS:
        return f"To leave {aim.value:,.12g} t a year later"
    return "Given" if aim.target is Target.MEAN_F else f"To take the {aim.target.name.lower()}"


def _recruits(start: StartingPoint) -> str:
    settings, years = start.settings, start.settings.recruitment_years
    if settings.recruitment in CURVES:
        return f"from a {settings.recruitment} curve fitted to {years}"
    if settings.recruitment == RESAMPLED:
        return f"resampled from {years}" + ", at their geometric mean" * (
            settings.results != MEDIAN
        )
    return f"the {settings.recruitment} of {years}" if settings.recruits is None else "given"
